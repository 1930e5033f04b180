"""What a `set`, a scenario or a later run keeps of the state before it. Every fish weighs 1 kg."""

from dataclasses import replace

import numpy as np
import pytest
from toys import fish, simulation, table, write_run

import ecosim
from ecosim.base.recorded import CAUSES
from ecosim.engine.simulation import started

pytestmark = pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")

LAW, CONTROL = "species.fish.recruitment", "species.fish.fishing.fleets.net.control"
CONSTANT = {"law": "constant", "number": 1000}
STEEP = {"law": "steepness", "steepness": 0.5, "unfished_recruits": 1000}
HALVING = np.log(2).item()


def stock(folder, ages=(0, 3), **recruitment):
    """Fish halve in a year. Unfished, 1000 recruits a year come to 1 t of parents in December."""
    return fish(
        folder,
        "age,length,number 3,15,2000",
        ages=list(ages),
        weight={"coefficient": 1000, "exponent": 1e-12},
        mortality={"rate": HALVING},
        spawning={"month": 12},
        recruitment={"month": 12, "mean_length": 5, "sd_length": 0, "curve": STEEP} | recruitment,
        fishing={"fleets": {"net": {"control": {"law": "mortality", "value": 0.0}}}},
    )


def load(folder, one, **changes):
    return ecosim.load(write_run(folder, {"fish": one}, **{"years": 6} | changes))


def recruits(run, months):
    found = [run.advance().numbers_change[0, CAUSES["recruitment"]] for _ in range(months)]
    return [one for one in found if one]


def changed(run, values, member=0):
    return started(run.model.revised(values), member, run.state())


def from_steepness(parents, unfished_recruits, unfished_parents):
    return 2 * unfished_recruits * parents / (0.5 * unfished_parents + 1.5 * parents)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({f"{LAW}.curve.unfished_recruits": 3000}, from_steepness(1, 3000, 3)),
        ({"species.fish.mortality.rate": 2 * HALVING}, from_steepness(0.5, 1000, 1 / 3)),
        ({f"{CONTROL}.value": HALVING}, from_steepness(0.5, 1000, 1)),
    ],
)
def test_unfished_parents_follow_the_values_that_they_come_from(tmp_path, values, expected):
    run = started(load(tmp_path, stock(tmp_path)))
    recruits(run, 12)
    run = changed(run, values)
    assert recruits(run, 12) == [pytest.approx(expected)]
    is_told = f"{LAW}.curve.unfished_parents" in run.context.notices
    assert is_told == ("species.fish.mortality.rate" in values)


def test_a_steepness_curve_in_strong_years_has_its_own_unfished_parents(tmp_path):
    strong = {"year": 2000, "every": 2, "curve": STEEP | {"unfished_recruits": 4000}}
    run = started(load(tmp_path, stock(tmp_path, strong_years=strong)))
    assert recruits(run, 12) == [pytest.approx(from_steepness(1, 4000, 4))]


@pytest.mark.parametrize("begin", [{}, {"begin": 2001}])
def test_a_scenario_keeps_the_start_and_the_curve_unless_it_sets_them(tmp_path, begin):
    scenarios = {
        "deadly": {"species.fish.mortality.rate": 2 * HALVING},
        "richer": {f"{LAW}.curve.unfished_recruits": 3000},
        "halved": {"species.fish.initial.scale": 0.5},
    }
    one = stock(tmp_path) | {"initial": {"equilibrium": {}}}
    model = load(tmp_path, one, years=2, experiment={"scenarios": scenarios} | begin)
    result = ecosim.experiment(model, workers=1).isel(member=0, species=0)
    first = result.biomass.isel(time=0).sum("area")
    np.testing.assert_allclose(first, [2, 2, 2, 2 if begin else 1], rtol=1e-5)
    entering = result.numbers_change.sel(cause="recruitment").isel(time=23 if begin else 11)
    expected = [1000, from_steepness(0.5, 1000, 1), from_steepness(1, 3000, 3)]
    np.testing.assert_allclose(entering[:3], expected, rtol=1e-5)


@pytest.mark.parametrize("values", [{"seed": 9}, {f"{LAW}.noise.sd": 0.1}, {f"{LAW}.noise": False}])
def test_year_classes_that_are_born_keep_their_noise(tmp_path, values):
    noise = {"sd": 0.6, "autocorrelation": 0.5}
    run = started(load(tmp_path, stock(tmp_path, (2, 3), curve=CONSTANT, noise=noise)))
    recruits(run, 24)
    theirs, ours = recruits(changed(run, values), 36), recruits(run, 36)
    assert theirs[:2] == ours[:2]
    assert theirs[2] != ours[2]


def test_members_that_share_a_past_differ_in_the_year_classes_yet_to_enter(tmp_path):
    run = started(load(tmp_path, stock(tmp_path, (2, 3), curve=CONSTANT)))
    recruits(run, 24)
    first = {recruits(changed(run, {f"{LAW}.noise.sd": 0.5}, one), 12)[0] for one in range(4)}
    assert len(first) == 4


def test_a_state_without_the_newer_entries_goes_on_as_before(tmp_path):
    warmth = {"slope": 0.1, "reference": 2}
    one = stock(tmp_path, (2, 3), noise={"sd": 0.6, "autocorrelation": 0.5}, temperature=warmth)
    run = started(load(tmp_path, one | {"spawning": {"month": 3}}))
    recruits(run, 18)
    state, older = run.state(), (".waiting", ".noise", ".parents", ".unfished_parents")
    memory = {key: value for key, value in state.memory.items() if key.endswith(older)}
    resumed = started(run.model, state=replace(state, memory=memory))
    assert recruits(resumed, 48) == recruits(run, 48)


def test_recruits_enter_once_in_a_year_in_which_their_month_moves(tmp_path):
    run = started(load(tmp_path, stock(tmp_path, curve=CONSTANT, month=6)))
    recruits(run, 7)
    assert recruits(changed(run, {f"{LAW}.month": 9}), 17) == [1000]


def test_a_month_of_recruitment_that_is_moved_into_the_past_is_reported(tmp_path):
    run = started(load(tmp_path, stock(tmp_path, curve=CONSTANT, month=6)))
    recruits(run, 4)
    recruits(run := changed(run, {f"{LAW}.month": 2}), 12)
    assert "one year had no recruits" in run.context.notices[f"{LAW}.month"]


def test_parents_in_tonnes_are_not_taken_for_eggs(tmp_path):
    one = stock(tmp_path, curve={"law": "proportional", "slope": 1}, month=6)
    run = started(load(tmp_path, one | {"spawning": {"month": 3}, "mortality": {}}))
    recruits(run, 4)
    eggs = {"coefficient": 10, "length_exponent": 0}
    run = changed(run, {"species.fish.spawning.fecundity": eggs})
    assert recruits(run, 2) == [pytest.approx(2000 * 0.5 * 10)]


def test_larval_predators_that_are_counted_already_eat_at_their_new_ages(tmp_path):
    eaters = {"fish": {"ages": [1, 1], "effect": 0.5, "month": 2}}
    one = stock(tmp_path, curve=CONSTANT, month=6, larval_predators=eaters)
    run = started(load(tmp_path, one | {"mortality": {}}))
    recruits(run, 4)
    run = changed(run, {f"{LAW}.larval_predators.fish.ages": [3, 3]})
    assert recruits(run, 2) == [pytest.approx(1000 * np.exp(-0.5 * 2))]


def test_an_equilibrium_at_a_stated_f_keeps_the_pattern_of_the_fleets_table(tmp_path):
    one = stock(tmp_path, curve=CONSTANT) | {"initial": {"equilibrium": {"mortality": HALVING}}}
    by_age = table(tmp_path, "f.csv", "age,value 0,0 1,0 2,0.1 3,0.1")
    one["fishing"]["fleets"]["net"]["control"]["value"] = by_age
    numbers = simulation(tmp_path, {"fish": one}).stocks["fish"].numbers.sum(axis=(0, 2, 3))
    np.testing.assert_allclose(numbers, [0, 1000, 500, 125 / 0.75], rtol=1e-6)


def test_a_catch_that_only_the_grown_stock_can_bear_has_its_equilibrium(tmp_path):
    """A recruit weighs 5 g, and 45 g after a year. The catch outweighs a year's recruits."""
    growth = {"law": "von_bertalanffy", "linf": 45, "k": 10}
    one = stock(tmp_path, curve=CONSTANT) | {"initial": {"equilibrium": {}}, "growth": growth}
    one["weight"] = {"coefficient": 1, "exponent": 1}
    january = [1] + [0] * 11
    one["fishing"]["fleets"]["net"] = {
        "control": {"law": "catch", "value": 0.006},
        "season": january,
    }
    run = simulation(tmp_path, {"fish": one})
    assert run.advance().catch.sum() == pytest.approx(6)


def test_a_slow_rule_does_not_ruin_a_stock_on_the_way_to_its_equilibrium(tmp_path):
    """Seals eat 200 t a year, far more than the 30 t of recruits. The rule is to spare 600 t."""
    curve = {"law": "constant", "number": 5e6}
    one = stock(tmp_path, (0, 4), curve=curve, month=9, mean_length=8, sd_length=2) | {
        "initial": {"equilibrium": {}},
        "lengths": {"minimum": 0, "maximum": 60, "width": 5},
        "weight": {"coefficient": 0.01, "exponent": 3},
        "growth": {"law": "von_bertalanffy", "linf": 50, "k": 0.3},
        "mortality": {"rate": 0.39},
    }
    rule = {"law": "escapement", "escapement": 600, "survival": 0.8, "sd": 0.2, "cost": 3}
    rule["stability"] = {"decrease": 0.2, "increase": 0.2}
    one["fishing"]["fleets"]["net"]["control"] = rule
    seal = {"kind": "known_abundance", "numbers": 182, "weight": 100, "ration": 3}
    species = {"fish": one, "seal": seal | {"prey": {"fish": {"law": "any_size"}}}}
    assert simulation(tmp_path, species, start="2000-12").stocks["fish"].biomass.sum() > 600e3


def test_earlier_parents_hold_after_a_steady_start(tmp_path):
    one = stock(tmp_path, (2, 3), earlier_parents={"1999": 0.25})
    one["recruitment"]["curve"] = {"law": "beverton_holt", "maximum": 4000, "half_saturation": 1}
    run = started(load(tmp_path, one | {"initial": {"equilibrium": {}}}))
    assert recruits(run, 24) == pytest.approx([3000, 800])


def test_sections_that_stepping_does_not_use_refuse_no_change(tmp_path):
    studies = {
        "ensemble": {"distributions": {f"{CONTROL}.value": {"law": "normal", "sd": 0.1}}},
        "experiment": {"begin": 2004, "scenarios": {"same": {}}},
    }
    sea = ecosim.start(load(tmp_path, stock(tmp_path), **studies))
    rule = {"law": "escapement", "escapement": 1.9, "survival": 1, "sd": 0, "cost": 1}
    sea.set({CONTROL: rule})
    sea.step(12)
    assert float(sea.result(tmp_path / "out").catch.sum()) == pytest.approx(0.1)
    assert ecosim.start(tmp_path / "out", years=1).months_left == 12
    path = tmp_path / "run.toml"
    assert ecosim.start(path, {CONTROL: rule}, years=2).months_left == 24
    assert float(ecosim.run(path, overrides={CONTROL: rule}, years=1).catch.sum()) > 0
    with pytest.raises(ecosim.InputError, match="is not a parameter here"):
        ecosim.run(path, overrides={CONTROL: rule}, members=2)
    with pytest.raises(ecosim.InputError, match="cannot change in mid-run"):
        sea.set({"ensemble.members": 3})


@pytest.mark.parametrize(
    ("length", "keys"),
    [(35, "`stages.all.lengths`."), (70, "`lengths` and `stages.all.lengths`.")],
)
def test_the_advice_to_widen_names_the_stage_whose_range_is_the_cause(tmp_path, length, keys):
    one = stock(tmp_path, mean_length=length)
    one["stages"] = {"all": {"mature": True, "lengths": [0, 30]}}
    with pytest.raises(ecosim.InputError, match=f"Widen {keys}"):
        load(tmp_path, one)
