"""Fleets against hand calculations. Every fish weighs 1 kg, and there are 1000 t of them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from toys import fish, simulation, table, write_run

import ecosim
from ecosim.base.recorded import CAUSES
from ecosim.engine.growth.year_classes import NaturalRates

ONE_KG = {"coefficient": 1000, "exponent": 1e-12}
ROWS = "age,length,number 1,15,400000 2,25,350000 3,45,250000"
TWO_AREAS = {"north": 1, "south": 1}
FIRST_QUARTER = [1, 1, 1] + [0] * 9


def fished(folder, fleets, rows=ROWS, surface=None, years=1, **changes):
    stock = fish(folder, rows, weight=ONE_KG, ageing=False, fishing={"fleets": fleets}, **changes)
    return simulation(folder, {"fish": stock}, surface=surface, years=years)


def by_rate(value, **keys):
    return {"control": {"law": "mortality", "value": value}, **keys}


def year_of(run):
    return [run.advance() for _ in range(12)]


def tonnes(flows, name="catch"):
    return np.array([getattr(one, name).sum() for one in flows]) / 1000


def left(run):
    """Thousands at ages 1-3."""
    return run.stocks["fish"].numbers.sum(axis=(0, 2, 3))[1:] / 1000


def test_two_fleets_rates_add(tmp_path):
    fleets = {"a": by_rate(0.3, season=FIRST_QUARTER), "b": by_rate(0.6, season=FIRST_QUARTER)}
    run = fished(tmp_path, fleets)
    caught = tonnes(year_of(run)[:3]).sum()
    assert caught == pytest.approx(1000 * (1 - np.exp(-0.9)))


def test_a_monthly_table_is_not_multiplied_by_the_season(tmp_path):
    rows = "month,value " + " ".join(f"{month},{20 * (month in (2, 7))}" for month in range(1, 13))
    control = {"law": "catch", "value": table(tmp_path, "catch.csv", rows, unit="t")}
    with pytest.warns(ecosim.ModelWarning, match="season has no effect"):
        run = fished(tmp_path, {"a": {"control": control, "season": FIRST_QUARTER}})
    np.testing.assert_allclose(tonnes(year_of(run)), 20 * np.isin(range(1, 13), (2, 7)))


def test_nor_is_a_monthly_natural_mortality(tmp_path):
    rows = "month,value " + " ".join(f"{month},{1.2 * (month == 7)}" for month in range(1, 13))
    mortality = {"rate": table(tmp_path, "m.csv", rows), "season": FIRST_QUARTER}
    year_of(run := fished(tmp_path, {}, mortality=mortality))
    assert left(run).sum() == pytest.approx(1000 * np.exp(-0.1))


def test_a_table_by_area_is_not_multiplied_by_the_fleets_areas(tmp_path):
    value = table(tmp_path, "f.csv", "area,value north,0.5 south,0.1")
    with pytest.warns(ecosim.ModelWarning, match="areas has no effect"):
        run = fished(tmp_path, {"a": by_rate(value, areas={"north": 3})}, surface=TWO_AREAS)
    assert tonnes(year_of(run)).sum() == pytest.approx(1000 - 500 * np.exp([-0.5, -0.1]).sum())


@pytest.mark.parametrize("weighted", [False, True])
def test_a_mean_f_is_met_though_the_fleet_reaches_only_part_of_the_stock(tmp_path, weighted):
    selection = {"law": "logistic", "l50": 25, "slope": 0.1}
    keys = {"areas": {"north": 1}, "reference_ages": [1, 2], "weighted_by_numbers": weighted}
    run = fished(tmp_path, {"a": by_rate(0.3, selection=selection, **keys)}, surface=TWO_AREAS)
    mean = 0
    for _ in range(12):
        before = left(run)[:2]
        assert run.advance().catch_shortfall == 0
        mean += np.average(np.log(before / left(run)[:2]), weights=before if weighted else None)
    assert mean == pytest.approx(0.3, rel=1e-9)


def test_a_mean_f_out_of_reach_is_a_shortfall(tmp_path):
    fleet = by_rate(1.2, areas={"north": 1}, reference_ages=[1, 3], season=[1] + [0] * 11)
    flows = year_of(run := fished(tmp_path, {"a": fleet}, surface=TWO_AREAS))
    assert tonnes(flows).sum() == pytest.approx(0.95 * 500)
    asked = 1000 * (1 - np.exp(-1.2))
    assert tonnes(flows, "catch_shortfall").sum() == pytest.approx(asked - 0.95 * 500)
    assert "within its reach" in run.context.notices["species.fish.fishing.fleets.a"]


@given(
    st.sampled_from(["mortality", "effort", "catch", "catch_numbers"]),
    st.floats(0.05, 0.95),
    st.booleans(),
    st.sampled_from(["fleet", "area", "table"]),
)
def test_splitting_a_fleet_an_area_or_a_table_changes_nothing(
    tmp_path_factory, law, part, is_mean, split
):
    folder = tmp_path_factory.mktemp("split")
    whole = {"catch": 300.0, "catch_numbers": 3e5}.get(law, 0.7)
    season = np.array([3, 2, 1, 0, 0, 0, 1, 1, 0, 0, 2, 2])

    def fleet(value, areas):
        keys = {"reference_ages": [1, 2]} if is_mean and law == "mortality" else {}
        selection = {"law": "logistic", "l50": 20, "slope": 0.2}
        control = {"law": law, "value": value}
        return {"control": control, "selection": selection, "areas": areas, **keys}

    surface, areas, own = TWO_AREAS, {"north": 1, "south": 0.4}, {"season": season.tolist()}
    plain = fished(folder, {"a": fleet(whole, areas) | own}, surface=surface)
    fleets = {"a": fleet(whole * part, areas) | own, "b": fleet(whole * (1 - part), areas) | own}
    if split == "area":
        surface = {"north": 1, "south": part, "rest": 1 - part}
        fleets = {"a": fleet(whole, areas | {"rest": 0.4}) | own}
    elif split == "table":
        values = whole * season / (12 if "catch" in law else 1)
        rows = " ".join(f"{month},{value:.17g}" for month, value in enumerate(values, 1))
        unit = {"catch": {"unit": "t"}, "catch_numbers": {"unit": "individuals"}}.get(law, {})
        by_month = table(folder, "t.csv", f"month,value {rows}", decimal=".", **unit)
        fleets = {"a": fleet(by_month, areas)}
    other = fished(folder, fleets, surface=surface)
    np.testing.assert_allclose(tonnes(year_of(other)), tonnes(year_of(plain)), rtol=1e-9)
    np.testing.assert_allclose(left(other), left(plain), rtol=1e-9)


def test_selection_by_age_beside_one_by_length(tmp_path):
    fleets = {
        "a": by_rate(0.5, selection={"law": "at_age", "values": [0, 0.2, 1]}),
        "b": by_rate(0.1, selection={"law": "knife_edge", "length": 40}),
    }
    caught = tonnes(year_of(run := fished(tmp_path, fleets))).sum()
    expected = [400, 350, 250] * np.exp([-0.1, -0.5, -0.6])
    np.testing.assert_allclose(left(run), expected)
    assert caught == pytest.approx(1000 - expected.sum())


def test_a_dome_spares_the_largest(tmp_path):
    dome = {"law": "dome", "peak": 25, "width_below": 10, "width_above": 10, "floor": 0.2}
    year_of(run := fished(tmp_path, {"a": by_rate(1, selection=dome)}))
    selected = np.array([np.exp(-0.5), 1, 0.2 + 0.8 * np.exp(-2)])
    np.testing.assert_allclose(left(run), [400, 350, 250] * np.exp(-selected))


@pytest.mark.parametrize(("smooth", "years_fished"), [(False, 2), (True, 1.25)])
def test_selection_changes_by_period_or_smoothly(tmp_path, smooth, years_fished):
    # The edge moves from 10 to 25 cm. Halfway it leaves a quarter of the group of 10-20 cm.
    changes = {"selection_changes": {"length": {"2000": 0, "2002": 15}}, "smooth_changes": smooth}
    fleet = by_rate(0.4, selection={"law": "knife_edge", "length": 10}, **changes)
    run = fished(tmp_path, {"a": fleet}, years=3)
    for _ in range(3):
        year_of(run)
    assert left(run)[0] == pytest.approx(400 * np.exp(-0.4 * years_fished))


def test_f_and_m_by_year_and_age(tmp_path):
    f = table(tmp_path, "f.csv", "year,age,value 2000,2,0.2 2001,2,0.5")
    rows = "year,age,value 2000,0,9 2000,1,0.1 2000,2,0.3 2001,0,9 2001,1,0.2 2001,2,0.1"
    mortality = {"rate": table(tmp_path, "m.csv", rows)}
    run = fished(tmp_path, {"a": by_rate(f)}, years=2, mortality=mortality)
    year_of(run), year_of(run)
    np.testing.assert_allclose(left(run), [400, 350, 250] * np.exp([-0.3, -1.1, -1.1]))


def test_a_table_that_lacks_an_age_is_refused(tmp_path):
    mortality = {"rate": table(tmp_path, "m.csv", "age,value 0,0.1 2,0.3")}
    with pytest.raises(ecosim.InputError, match=r"m\.csv.*no value for age 1"):
        fished(tmp_path, {}, mortality=mortality)


def test_f_by_year_replaces_the_value(tmp_path):
    control = {"law": "mortality", "value": 0.1, "by_year": {"2001": 0.5}}
    run = fished(tmp_path, {"a": {"control": control}}, years=3)
    for _ in range(3):
        year_of(run)
    assert left(run).sum() == pytest.approx(1000 * np.exp(-0.7))


def test_a_new_table_of_f_displaces_the_estimates(tmp_path):
    value = table(tmp_path, "f.csv", "year,value 2000,0.1")
    control = {"law": "mortality", "value": value, "by_year": {"2000": 0.5}}
    stock = fish(tmp_path, fishing={"fleets": {"a": {"control": control}}})
    changed = {"species.fish.fishing.fleets.a.control.value": 0.2}
    result = ecosim.run(write_run(tmp_path, {"fish": stock}), overrides=changed)
    assert result.catch.sum() == pytest.approx(0.015 * (1 - np.exp(-0.2)))


def test_a_catch_in_numbers(tmp_path):
    stock = fish(tmp_path, ROWS)
    stock["fishing"] = {"fleets": {"a": {"control": {"law": "catch_numbers", "value": 1.2e5}}}}
    flows = year_of(simulation(tmp_path, {"fish": stock}))
    assert sum(one.numbers_change[0, CAUSES["fishing"]] for one in flows) == pytest.approx(-1.2e5)


def test_discards_die_on_top_of_the_landings(tmp_path):
    discards = {"retention": {"law": "knife_edge", "length": 20}, "survival": 0.5}
    fleet = {"control": {"law": "catch", "value": 60}, "discards": discards}
    flows = (run := fished(tmp_path, {"a": fleet | {"season": [1] + [0] * 11}})).advance()
    # A tenth of the 600 t that can be kept; half of the tenth of the small fish that is caught.
    assert flows.catch.sum() == pytest.approx(60e3)
    assert flows.biomass_change[0, CAUSES["discards"]] == pytest.approx(-20e3)
    np.testing.assert_allclose(left(run), [380, 315, 225])


def test_fleets_share_one_quota(tmp_path):
    rule = {"law": "escapement", "escapement": 800, "survival": 1, "sd": 0}
    share = {"law": "quota_share", "fleet": "a", "share": 0.25}
    fleets = {
        "a": {"control": rule, "season": FIRST_QUARTER},
        "b": {"control": share, "season": [0] * 11 + [1]},
    }
    caught = tonnes(year_of(fished(tmp_path, fleets)))
    np.testing.assert_allclose(caught, [50, 50, 50, *[0] * 8, 50])
    with pytest.raises(ecosim.InputError, match=r"add up to 1\.05"):
        fished(tmp_path, fleets | {"c": {"control": share | {"share": 0.8}}})


def at_age(*values):
    return {"selection": {"law": "at_age", "values": list(values)}}


def test_an_age_that_is_fished_out_costs_other_ages_fleets_and_predators_nothing(tmp_path):
    """All fish have one length, and the seals seek a tenth of each age."""
    january = {"season": [1] + [0] * 11}
    fleets = {
        "old": {"control": {"law": "catch", "value": 360}, **at_age(0, 0, 1), **january},
        "young": {"control": {"law": "catch", "value": 80}, **at_age(0, 1, 0), **january},
    }
    rows = "age,length,number 1,25,800000 2,25,200000"
    stock = fish(tmp_path, rows, weight=ONE_KG, fishing={"fleets": fleets})
    seal = {"kind": "known_abundance", "numbers": 1200, "weight": 50, "ration": 1000 / 365.25}
    seal["prey"] = {"fish": {"law": "any_size"}}
    flows = (run := simulation(tmp_path, {"fish": stock, "seal": seal})).advance()
    # Of age 2, 1.8 + 0.1 is asked for, and half of that is met.
    assert flows.catch.sum() == pytest.approx(80e3 + 180e3, rel=1e-3)
    assert flows.consumption.sum() == pytest.approx(80e3 + 10e3, rel=1e-3)
    assert flows.ration_shortfall.sum() == pytest.approx(10e3, rel=1e-3)
    np.testing.assert_allclose(left(run), [640, 10, 0], rtol=1e-3)


def test_a_mean_f_out_of_reach_does_not_hold_back_a_fleet_on_other_fish(tmp_path):
    fleets = {
        "old": by_rate(9, areas={"north": 1}, reference_ages=[3, 3], **at_age(0, 0, 0, 1)),
        "young": by_rate(0.3, reference_ages=[1, 1], **at_age(0, 1, 0)),
    }
    year_of(run := fished(tmp_path, fleets, surface=TWO_AREAS))
    assert left(run)[0] == pytest.approx(400 * np.exp(-0.3))


@pytest.mark.parametrize(
    ("control", "rates"),
    [
        ({"law": "mortality", "value": 0.6}, [0.6 * 0.4 / 0.7, 0.6, 0.6]),
        ({"law": "effort", "value": 0.6}, -12 * np.log1p(-0.05 * np.array([0.4, 0.7, 0.7]))),
    ],
)
def test_f_counts_the_fish_that_die_and_effort_those_that_are_caught(tmp_path, control, rates):
    # Of the caught fish, 40% of the small die, and 70% of the large.
    discards = {"retention": {"law": "knife_edge", "length": 20}, "share": 0.5, "survival": 0.6}
    year_of(run := fished(tmp_path, {"a": {"control": control, "discards": discards}}))
    np.testing.assert_allclose(left(run), [400, 350, 250] * np.exp(-np.array(rates)))
    assert not run.context.notices


def test_a_fleet_that_selects_the_fish_that_survive_is_told_what_its_f_is(tmp_path):
    dome = {"law": "dome", "peak": 15, "width_below": 1, "width_above": 1}
    discards = {"retention": {"law": "knife_edge", "length": 20}, "survival": 0.75}
    with pytest.warns(ecosim.ModelWarning, match="only 25% of its F"):
        fished(tmp_path, {"a": by_rate(0.4, selection=dome, discards=discards)})


FLAT_RULE = {"law": "biomass_rule", "points": [[0, 0.4]], "natural_mortality": 0}


def share_of_a(share, **keys):
    return {"control": {"law": "quota_share", "fleet": "a", "share": share}, **keys}


def test_a_shared_quota_keeps_a_selection_that_peaks_below_one(tmp_path):
    fleets = {"a": {"control": FLAT_RULE, **at_age(0.25)}, "b": share_of_a(0.3, **at_age(0.25))}
    caught = tonnes(year_of(fished(tmp_path, fleets))).sum()
    assert caught == pytest.approx(1000 * (1 - np.exp(-0.1)))


def test_fleets_that_share_a_quota_of_different_ages_each_have_the_rules_f(tmp_path):
    fleets = {
        "a": {"control": FLAT_RULE, **at_age(0, 1, 0)},
        "b": share_of_a(0.6, selection={"law": "knife_edge", "length": 20}),
    }
    year_of(run := fished(tmp_path, fleets))
    np.testing.assert_allclose(left(run), np.array([400, 350, 250]) * np.exp(-0.4))


def test_the_forecast_has_the_season_of_the_fleet_that_takes_the_quota(tmp_path):
    fleets = {
        "a": {"control": FLAT_RULE | {"natural_mortality": 0.6}},
        "b": share_of_a(1, season=[0] * 6 + [1] + [0] * 5),
    }
    caught = tonnes(year_of(fished(tmp_path, fleets))).sum()
    assert caught == pytest.approx(1000 * np.exp(-0.3) * (1 - np.exp(-0.4)))


def test_fleets_that_share_a_quota_share_its_limit(tmp_path):
    limit = {"greatest_mortality": 0.1}
    fleets = {"a": {"control": FLAT_RULE, **limit}, "b": share_of_a(0.3, **limit)}
    caught = tonnes(year_of(fished(tmp_path, fleets))).sum()
    assert caught == pytest.approx(1000 * (1 - np.exp(-0.1)))


@pytest.mark.parametrize(
    ("fleet", "words"),
    [
        (by_rate(0.1, areas={"here": 1}, grounds={"here": 2}), "grounds .* `areas` takes"),
        (by_rate(0.1, discards={"survival": 0.5}), "survival .* nothing is discarded"),
        (by_rate(0.1, greatest_mortality=1), "greatest_mortality has no effect"),
        ({"control": FLAT_RULE | {"least_mortality": 0.1}}, "least_mortality .* no `stability`"),
        ({"control": FLAT_RULE | {"last_quota": 5}}, "last_quota .* no `stability`"),
    ],
)
def test_a_key_that_can_have_no_effect_gets_a_note(tmp_path, fleet, words):
    with pytest.warns(ecosim.ModelWarning, match=words):
        fished(tmp_path, {"a": fleet})


def test_so_does_one_that_is_laid_over_a_table_in_an_earlier_file(tmp_path):
    control = {"law": "catch", "value": table(tmp_path, "c.csv", "area,value here,1", unit="t")}
    fleets = {"a": {"control": control}, "b": share_of_a(0.5)}
    write_run(tmp_path, {"fish": fish(tmp_path, fishing={"fleets": fleets})})
    later = tmp_path / "later.toml"
    later.write_text('extends = "run.toml"\nspecies.fish.fishing.fleets.b.grounds.here = 2\n')
    with pytest.warns(ecosim.ModelWarning, match="b.grounds has no effect: the table of a is by"):
        ecosim.load(later)


def test_growth_laws_reckon_with_the_season_that_deaths_by_length_have(tmp_path):
    rows = "month,value " + " ".join(f"{month},0.12" for month in range(1, 13))
    mortality = {"rate": table(tmp_path, "m.csv", rows), "season": FIRST_QUARTER}
    run = fished(tmp_path, {}, mortality=mortality | {"by_length": [[0, 0.6]]})
    stock, january = run.stocks["fish"], run.now
    rates = NaturalRates(stock, run.context)
    run.advance()
    assert left(run).sum() == pytest.approx(1000 * np.exp(-0.01 - 0.2))
    np.testing.assert_allclose(rates.before_deaths(january, stock.numbers), [0, 4e5, 3.5e5, 2.5e5])
    yearly, from_february = rates.by_age(run.now)
    assert (yearly[1], from_february[1]) == pytest.approx((0.72, 0.11 + 0.4))
