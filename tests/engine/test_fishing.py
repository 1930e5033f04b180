"""Fleets against hand calculations. Every fish weighs 1 kg, and there are 1000 t of them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from toys import fish, simulation, table, write_run

import ecosim
from ecosim.base.recorded import CAUSES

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
        keys = {"reference_ages": [1, 2]} if is_mean else {}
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
