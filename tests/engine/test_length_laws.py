"""The length laws on toy stocks, against hand calculations."""

import numpy as np
import pytest
from herring_runs import advance, begin, lengths, only_stock
from pytest import approx
from toys import fish, simulation, table

import ecosim
from ecosim.base.problems import InputError
from ecosim.base.recorded import CAUSES
from ecosim.engine.core.state import read_state, save_state
from ecosim.engine.simulation import started
from ecosim.spec.provenance import UNSTATED, parameters

RUNS = ["hermod", "systmod2", "herring-density-growth"]
JANUARY = [1] + [0] * 11
GAP = {"law": "gap_closing", "k": 0.1, "lmax": 30.5, "season": JANUARY}
TABLES = {
    "law": "length_tables",
    "sparse": {"biomass": 0.01, "lengths": [10, 20, 30]},
    "dense": {"biomass": 0.03, "lengths": [8, 16, 24]},
}
CURVE = {
    "law": "cohort_curve",
    "linf": 30,
    "k": 0.5,
    "density_slope": -1,
    "reference_density": 1000,
    "count": {"age": 2},
    "linf_range": [20, 40],
}


def toy(folder, growth, rows="1,10.5,1000", run=None, **changes):
    groups = {"minimum": 0, "maximum": 50, "width": 1}
    changes = {"ages": [0, 5], "lengths": groups, "growth": growth} | changes
    stock = fish(folder, f"age,length,number {rows}", **changes)
    return simulation(folder, {"fish": stock}, **{"years": 3} | (run or {}))


def mean_after(months, sea, age=1):
    advance(sea, months)
    return lengths(sea)[0][age]


def test_linear_power_growth_follows_each_years_k(tmp_path):
    k = table(tmp_path, "k.csv", "year,k 2000,6 2001,12 2002,0")
    sea = toy(tmp_path, {"law": "power", "k": k, "exponent": 0, "scale": 0.5})
    assert mean_after(12, sea, age=2) == approx(13.5)
    assert mean_after(24, sea, age=4) == approx(19.5)


@pytest.mark.parametrize(
    ("exponent", "k", "expected"),
    [(0.5, 0.6, (10.5**0.5 + 0.3) ** 2), (1, 0.2, 10.5 * np.exp(0.2)), (-1, 20, 150.25**0.5)],
)
def test_power_growth_is_integrated_exactly(tmp_path, exponent, k, expected):
    law = {"law": "power", "k": k, "exponent": exponent, "season": JANUARY, "max_jump": 12}
    assert mean_after(1, toy(tmp_path, law)) == approx(expected)


@pytest.mark.parametrize(("k", "shares"), [(0.06, [0, 0.8, 0.2]), (0.075, [0, 0.5, 0.5])])
def test_a_move_is_split_between_the_two_nearest_whole_jumps(tmp_path, k, shares):
    sea = toy(tmp_path, GAP | {"k": k})  # 1.2 and 1.5 cm
    sea.advance()
    assert only_stock(sea).numbers[0, 1, 0, 10:13] / 1000 == approx(shares)


@pytest.mark.parametrize(
    ("term", "variable"),
    [
        *[("density", 2), ("temperature", 3), ("food", 5)],
        *[("density_squared", 4), ("temperature_squared", 9), ("food_squared", 25)],
        *[("temperature_density", 6), ("temperature_food", 15), ("food_density", 10)],
    ],
)
def test_each_term_of_the_general_law_adds_to_k(tmp_path, term, variable):
    response = {term: 0.002, "count": {"age": 1}, "density_unit": 500, "food_index": 5}
    warm = {"forcing": {"temperature": {"value": 3}}}
    sea = toy(tmp_path, GAP | {"response": response}, run=warm)
    assert mean_after(1, sea) == approx(10.5 + 20 * (0.1 + 0.002 * variable))


def test_k_follows_the_temperature_of_each_area(tmp_path):
    warmth = table(tmp_path, "t.csv", "area,value cold,0 warm,10")
    run = {"surface": {"cold": 1, "warm": 1}, "forcing": {"temperature": {"table": warmth}}}
    sea = toy(tmp_path, GAP | {"response": {"temperature": 0.01}}, run=run)
    sea.advance()
    assert only_stock(sea).numbers[0, 1, [0, 1], [12, 14]] == approx([500, 500])


def test_a_later_year_class_can_have_another_lmax(tmp_path):
    law = GAP | {"lmax_from_year_class": [[1999, 20.5]]}
    sea = toy(tmp_path, law, "1,10.5,1000 2,10.5,1000")
    sea.advance()
    assert lengths(sea)[0][1:3] == approx([11.5, 12.5])


@pytest.mark.parametrize("sd", [0, 1.5, 3])
def test_old_fish_have_the_mean_and_sd_of_lmax(tmp_path, sd):
    law = {"law": "gap_closing", "k": 0.6, "lmax": 30.5, "lmax_sd": sd}
    sea = toy(tmp_path, law, run={"years": 15})
    assert mean_after(180, sea, age=5) == approx(30.5, abs=0.1)
    assert lengths(sea)[1][5] == approx(sd, abs=0.15)


def test_mean_length_is_interpolated_in_the_january_biomass(tmp_path):
    # 2000 fish of 10.5 g are 55% of the way from 10 to 30 kg. Later deaths do not count.
    sea = toy(tmp_path, TABLES, "1,10.5,2000", mortality={"rate": 1})
    assert mean_after(12, sea, age=2) == approx(20 - 0.55 * 4)
    assert not sea.context.notices


def test_stages_that_share_a_law_are_steered_as_one_year_class(tmp_path):
    stages = {
        "all": {"maturation": {"law": "knife_edge", "length": 11, "into": "old", "months": [2]}},
        "old": {"mature": True},
    }
    start = table(
        tmp_path, "two.csv", "age,stage,length,number 1,all,10.5,2000", unit="individuals"
    )
    sea = toy(tmp_path, TABLES | {"sd": 2}, stages=stages, initial={"table": start})
    assert mean_after(12, sea, age=2) == approx(17.8)
    assert lengths(sea)[1][2] == approx(2, abs=0.02)
    assert only_stock(sea).numbers.sum(axis=(1, 2, 3)).min() > 100


def test_a_young_year_class_is_projected_with_m_and_then_keeps_its_count(tmp_path):
    late = {
        "control": {
            "law": "mortality",
            "value": table(tmp_path, "f.csv", "year,F 2000,0 2001,0 2002,2"),
        }
    }
    sea = toy(tmp_path, CURVE, mortality={"rate": 0.5}, fishing={"fleets": {"late": late}})
    for age in (2, 3, 4):  # ln(N / 1000) is -0.5 at age 2
        assert mean_after(12, sea, age) == approx(30.5 * (1 - np.exp(-0.5 * age)))


@pytest.mark.parametrize(("counted", "density"), [("same_age", 1 + 3 * np.e), ("same_day", 4)])
def test_the_earlier_year_class_is_counted_at_the_same_age_or_day(tmp_path, counted, density):
    law = CURVE | {"count": {"age": 2, "year_classes": 2, "counted": counted}}
    sea = toy(tmp_path, law, "2,17.5,1000 3,20.5,3000", mortality={"rate": 1})
    assert mean_after(12, sea, age=3) == approx((30 - np.log(density)) * (1 - np.exp(-1.5)))


def test_k_follows_the_mean_covariate_of_the_young_years(tmp_path):
    values = table(tmp_path, "x.csv", "year,value 2000,6 2001,8 2002,-50")
    effect = {"slope": 0.02, "reference": 4, "values": values, "ages": [0, 2]}
    sea = toy(tmp_path, CURVE | {"covariate": effect})
    for age, k in ((2, 0.54), (3, 0.56), (4, 0.56)):
        assert mean_after(12, sea, age) == approx(30 * (1 - np.exp(-k * age)))


def test_the_covariate_is_the_temperature_by_default(tmp_path):
    sea = toy(tmp_path, CURVE | {"covariate": {"slope": 0.05, "reference": 2}})
    assert mean_after(12, sea, age=2) == approx(30 * (1 - np.exp(-0.4 * 2)))


def test_the_plus_group_goes_on_growing_towards_linf(tmp_path):
    sea = toy(tmp_path, CURVE | {"density_slope": 0}, "5,27.5,1000")
    assert mean_after(36, sea, age=5) == approx(30 - 2.5 * np.exp(-1.5))


@pytest.mark.parametrize(
    ("law", "fault"),
    [
        ({"law": "power", "k": 100, "exponent": 0}, "beyond 5"),
        (GAP | {"lmax": 60}, "length range ends at 50"),
        (GAP | {"lmax": 45, "lmax_sd": 4}, "would reach 53"),
        (GAP | {"k": 1.5}, "1.50 times the way"),
        (GAP | {"k": [0.1] * 7}, "7 values are given for 6 ages"),
        (GAP | {"response": {"density": 1}}, "need `count`"),
        (GAP | {"response": {"temperature_food": 1}}, "need `food_index`"),
        (TABLES | {"dense": {"biomass": 0.001, "lengths": [8]}}, "more biomass"),
        (TABLES | {"dense": {"biomass": 1, "lengths": [8, 7]}}, "falls with age"),
        (TABLES | {"dense": {"biomass": 1, "lengths": [8, 70]}}, "would reach 70"),
        (TABLES | {"sd": 0.1}, "cannot show an SD"),
        (TABLES | {"sd": 1, "dispersion": 5}, "give one"),
        (CURVE | {"linf": 19}, "hold linf"),
        (CURVE | {"linf_range": [20, 55]}, "would reach 55"),
        (CURVE | {"count": {"age": 5}}, "before the plus group"),
        (CURVE | {"covariate": {"slope": 1, "reference": 0, "ages": [8, 9]}}, "none of these"),
    ],
)
def test_impossible_parameters_are_refused(tmp_path, law, fault):
    with pytest.raises(InputError, match=fault) as refusal:
        toy(tmp_path, law)
    assert refusal.value.problems[0].place.startswith("species.fish.growth")


@pytest.mark.parametrize(
    ("law", "rows", "key"),
    [
        (GAP | {"k": 0.5}, "1,10.5,1 5,30.5,1000000", "max_jump"),
        (GAP | {"response": {"food": -1, "food_index": 1}}, "1,10.5,1000", "response"),
        (TABLES, "1,10.5,10", "sparse"),
        (TABLES, "1,10.5,9000", "dense"),
        (TABLES, "1,25.5,1000", "law"),
        (CURVE, "1,10.5,1e9", "linf_range"),
        (CURVE | {"covariate": {"slope": 1, "reference": 2}}, "1,10.5,1000", "covariate"),
    ],
)
def test_a_limit_that_bites_during_the_run_is_reported(tmp_path, law, rows, key):
    sea = toy(tmp_path, law, rows)
    advance(sea, 12)
    assert f"species.fish.growth.{key}" in sea.context.notices


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize("months", [12, 19])
def test_a_restart_is_exact(tmp_path, run, months):
    effect = {
        "slope": 0.01,
        "reference": 1,
        "values": table(tmp_path, "x.csv", "year,value 2020,1 2021,2 2022,3"),
    }
    whole = begin(run, **({"years": 3, "growth__covariate": effect} if "density" in run else {}))
    advance(whole, months)
    save_state(whole.state(), tmp_path / "restart.npz", "")
    resumed = started(whole.model, state=read_state(tmp_path / "restart.npz")[0])
    for sea in (whole, resumed):
        advance(sea, 36 - months)
    assert np.array_equal(only_stock(whole).biomass, only_stock(resumed).biomass)


@pytest.mark.parametrize("run", RUNS)
def test_the_budget_closes(run):
    sea = begin(run)
    before = only_stock(sea).biomass.sum()
    change = sum(flows.biomass_change[0] for flows in advance(sea, 24))
    assert change[CAUSES["growth"]] > 0
    assert before + change.sum() == approx(only_stock(sea).biomass.sum(), rel=1e-10)


@pytest.mark.parametrize("run", RUNS)
def test_every_parameter_says_where_it_comes_from(run):
    model = ecosim.load(run)
    rows = parameters(model.spec, model.origins)
    assert len(rows) > 20
    assert [row.key for row in rows if row.provenance == UNSTATED] == []
