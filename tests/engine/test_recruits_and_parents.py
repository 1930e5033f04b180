"""Who spawns, whose recruits enter when, and steady states. Every fish weighs 1 kg."""

import numpy as np
import pandas as pd
import pytest
from toys import fish, simulation, table, write_run

import ecosim
from ecosim.base.recorded import CAUSES
from ecosim.engine.reproduction.recruitment import temperature_factor
from ecosim.spec.recruitment import TemperatureEffect

ONE_KG = {"coefficient": 1000, "exponent": 1e-12}
ONE_FOR_A_TONNE = {"law": "proportional", "slope": 1}


def stock(folder, ages=(2, 6), spawns=3, enters=6, **recruitment):
    """1000 t of spawners that halve each year. Recruits never mature."""
    return fish(
        folder,
        "stage,age,length,number old,6,15,1000000",
        ages=list(ages),
        weight=ONE_KG,
        stages={"all": False, "young": {}, "old": {"mature": True}},
        mortality={"rate": np.log(2).item()},
        spawning={"month": spawns},
        recruitment={"month": enters, "mean_length": 5, "sd_length": 0, **recruitment},
    )


def recruits(run):
    found = [run.advance().numbers_change[0, CAUSES["recruitment"]] for _ in range(run.months_left)]
    return np.reshape(found, (-1, 12)).sum(axis=1)


@pytest.mark.parametrize(("spawns", "enters"), [(3, 6), (9, 2)])
def test_recruits_of_age_two_have_the_parents_of_two_years_before(tmp_path, spawns, enters):
    earlier = {"1998": 11, "1999": 22}
    one = stock(tmp_path, (2, 6), spawns, enters, curve=ONE_FOR_A_TONNE, earlier_parents=earlier)
    run = simulation(tmp_path, {"fish": one}, years=4)
    first = 1000 * 0.5 ** (spawns / 12)
    np.testing.assert_allclose(recruits(run), [11, 22, first, first / 2])
    assert not run.context.notices


def test_parents_before_the_run_are_assumed_aloud(tmp_path):
    species = {"fish": stock(tmp_path, curve=ONE_FOR_A_TONNE)}
    with pytest.warns(ecosim.ModelWarning, match="parents of 1998-1999.*starting stock's 1000 t"):
        run = simulation(tmp_path, species, years=2)
    np.testing.assert_allclose(recruits(run), 1000)
    species = {"fish": stock(tmp_path, (0, 6), curve=ONE_FOR_A_TONNE)}
    with pytest.warns(ecosim.ModelWarning, match="parents of 2000, before the run"):
        simulation(tmp_path, species, start="2000-05")


def test_year_classes_and_deviations_enter_at_the_youngest_age(tmp_path):
    given = {"year_classes": {"1998": 7}, "deviations": {"2000": 0.5}, "noise": {"sd": 1.0}}
    one = stock(tmp_path, curve={"law": "constant", "number": 100}, **given)
    found = recruits(simulation(tmp_path, {"fish": one}, years=3))
    np.testing.assert_allclose(found[[0, 2]], [7, 100 * np.exp(0.5)])


def test_year_classes_are_not_rescaled_until_known_recruits_are_changed(tmp_path):
    counts = table(tmp_path, "r.csv", "year,value 2001,50 2002,50", unit="individuals")
    given = {"known": {"table": counts, "age": 1}, "year_classes": {"2000": 8, "2001": 8}}
    run = write_run(tmp_path, {"fish": stock(tmp_path, (0, 6), **given)}, years=2)
    assert not ecosim.run(run).numbers_change.sel(cause="rescaling").any()
    changed = ecosim.run(run, overrides={"species.fish.recruitment.known.survival": 0.5})
    assert changed.numbers_change.sel(cause="recruitment").sum() == pytest.approx(200)


@pytest.mark.parametrize("month", [1, 3, 12])
def test_risk_counts_those_that_spawned_and_not_those_that_mature_after(tmp_path, month):
    maturation = {"into": "old", "law": "knife_edge", "length": 0, "months": [month]}
    one = fish(
        tmp_path,
        "stage,age,length,number old,2,15,500000 young,1,15,3000000",
        weight=ONE_KG,
        stages={"all": False, "young": {"maturation": maturation}, "old": {"mature": True}},
        spawning={"month": month, "mortality": 1.0},
        fishing={"blim": 1000},
    )
    with pytest.warns(ecosim.ModelWarning):
        ecosim.run(
            write_run(tmp_path, {"fish": one}, years=2), tmp_path / "out", members=1, workers=1
        )
    row = pd.read_csv(tmp_path / "out/harvest.csv").iloc[0]
    assert (row.spawners_mean, row.risk_1) == pytest.approx((1750, 0.5))


def test_a_rule_goes_by_the_spawners_where_the_reference_points_do(tmp_path):
    # 1000 t spawn in March and half die. In July the rule must see 1000 t, and set F to 0.4.
    rule = {
        "law": "biomass_rule",
        "month": 7,
        "points": [[0, 0], [1000, 0.4]],
        "natural_mortality": 0,
    }
    fleets = {"a": {"control": rule | {"last_quota": 0}}}
    rows, spawning = "age,length,number 1,15,1000000", {"month": 3, "mortality": 0.5}
    one = fish(tmp_path, rows, weight=ONE_KG, spawning=spawning, fishing={"fleets": fleets})
    run = simulation(tmp_path, {"fish": one})
    july = [run.advance() for _ in range(7)][-1]
    assert 12 * july.catch.sum() == pytest.approx(500e3 * (1 - np.exp(-0.4)))


def steady(folder, mortality, steepness=0.7):
    """M is 0.3. Recruits enter on 31 December, and spawn on each 31 December after that."""
    curve = {"law": "steepness", "steepness": steepness, "unfished_recruits": 1e6}
    one = fish(
        folder,
        weight=ONE_KG,
        mortality={"rate": 0.3},
        spawning={"month": 12},
        recruitment={"month": 12, "mean_length": 5, "sd_length": 0, "curve": curve},
        fishing={"fleets": {"a": {"control": {"law": "mortality", "value": mortality}}}},
    )
    return one | {"initial": {"equilibrium": {"mortality": mortality}}}


@pytest.mark.parametrize("mortality", [0.0, 0.25])
def test_a_fished_equilibrium_with_steepness(tmp_path, mortality):
    run = simulation(tmp_path, {"fish": steady(tmp_path, mortality)}, years=3)
    survival = np.exp(-0.3 - mortality)
    per_recruit = np.expm1(0.3) / np.expm1(0.3 + mortality)  # over the unfished
    expected = 1e6 * (4 * 0.7 * per_recruit - 0.3) / ((5 * 0.7 - 1) * per_recruit)
    by_age = expected * np.array([0, 1, survival, survival**2 / (1 - survival)])
    np.testing.assert_allclose(run.stocks["fish"].numbers.sum(axis=(0, 2, 3)), by_age, rtol=1e-6)
    np.testing.assert_allclose(recruits(run), expected, rtol=1e-6)


def test_a_stock_that_cannot_bear_its_fishing_has_no_equilibrium(tmp_path):
    with pytest.raises(ecosim.InputError, match="dies out"):
        simulation(tmp_path, {"fish": steady(tmp_path, 2.0, steepness=0.3)})


def test_starting_numbers_take_a_factor_for_each_age(tmp_path):
    one = fish(tmp_path, "age,length,number 1,15,10 2,15,10", initial={"factors": {"2": 3}})
    numbers = simulation(tmp_path, {"fish": one}).stocks["fish"].numbers
    np.testing.assert_allclose(numbers.sum(axis=(0, 2, 3)), [0, 10, 30, 0])


def test_warmth_helps_recruits_up_to_an_optimum_and_none_survive_the_limit():
    law = TemperatureEffect(slope=0.4, reference=5, optimum=7, upper_limit=11)
    found = [temperature_factor(law, degrees) for degrees in (4, 5, 6, 7, 9, 11, 13)]
    np.testing.assert_allclose(
        found, np.exp([-0.4, 0, 0.3, 0.4, 0.4, 0, 0]) * [1, 1, 1, 1, 0.75, 0, 0]
    )
