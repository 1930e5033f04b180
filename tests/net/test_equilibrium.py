"""An equilibrium stays put, whatever the seed, and a scenario starts as its control does."""

from contextlib import contextmanager

import numpy as np
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from mixed_models import mixed_models, scratch

import ecosim
from ecosim.engine.simulation import started
from ecosim.studies.ensembles.design import Design
from ecosim.studies.ensembles.shared_start import from_control, same_curves

HALF = settings(max_examples=max(settings().max_examples // 2, 1))
FEW = settings(max_examples=max(settings().max_examples // 8, 1))

CHANCE = ["noise", "assessment error", "variability"]
BY_YEAR = ["table by year", "by year", "selection changes", "given year classes", "strong years"]
SLOW = [] if settings().max_examples >= 500 else ["own laws"]  # left to the long search
SCENARIOS = [
    {"species.fish.fishing.scale": 0},
    {"species.fish.mortality.rate": 0.7},
    {"species.fish.growth.k": 0.2},
    {"species.fish.weight.coefficient": 0.012},
    {"forcing.temperature.value": 6},
]


@contextmanager
def surviving():
    """A stock that cannot bear a fixed catch is rightly refused, and says nothing here."""
    with scratch():
        try:
            yield
        except ecosim.InputError as error:
            if "dies out" not in str(error):
                raise
            reject()


@given(mixed_models(needed=["equilibrium"], without=CHANCE + BY_YEAR + SLOW), st.integers(1, 12))
def test_an_equilibrium_stays_put_under_the_runs_own_fishing(mixed, month):
    """A stated F or last quota is a past that differs from the run's fishing, so there is none."""
    mixed.contents["start"] = f"2000-{month:02d}"
    for stock in mixed.contents["species"].values():
        if "initial" in stock:
            stock["initial"] = {"equilibrium": {}}
    for fleet in mixed.fleets.values():
        fleet["control"].pop("last_quota", None)
    with surviving():
        simulation = started(mixed.load())
    if any("still changed" in text for text in simulation.context.notices.values()):
        return  # a rule can keep a stock swinging, and the run has said so
    fish = simulation.stocks["fish"].both
    start = fish.sum(axis=(1, 3, 4))
    for _ in range(3):
        for _ in range(12):
            simulation.advance()
        np.testing.assert_allclose(fish.sum(axis=(1, 3, 4)), start, 1e-6, 1e-8 * start[1].max())


@HALF
@given(mixed_models(needed=["equilibrium", "temperature", *CHANCE], without=["own laws"]))
def test_no_noise_enters_an_equilibrium(mixed):
    if hunter := mixed.contents["species"].get("hunter"):
        hunter["recruitment"]["noise"] = {"sd": 1.0}
    with surviving():
        one, other = (started(mixed.load({"seed": seed}), seed).state() for seed in (1, 2))
    np.testing.assert_array_equal(one.biomass["fish"], other.biomass["fish"])


@HALF
@given(mixed_models(needed=["steepness"], without=["own laws"]), st.sampled_from(SCENARIOS))
def test_a_scenario_has_the_controls_fish_and_curve(mixed, change):
    mixed.contents["experiment"] = {"scenarios": {"changed": change}}
    with surviving():
        control, changed = Design(mixed.load(), 1, with_scenarios=True).scenarios.values()
        ours = started(
            changed, 0, from_control(changed, control, 0, None), same_curves(changed, control)
        ).state()
        theirs = started(control).state()
    np.testing.assert_array_equal(ours.biomass["fish"], theirs.biomass["fish"])
    parents = "species.fish.recruitment.unfished_parents"
    assert ours.memory[parents] == theirs.memory[parents]


@FEW
@given(mixed_models(needed=["equilibrium", "noise"], without=["own laws"]))
def test_a_scenario_that_changes_nothing_equals_the_control(mixed):
    mixed.contents["experiment"] = {"scenarios": {"same": {}}}
    with surviving(), ecosim.experiment(mixed.load(), members=2, workers=1) as result:
        np.testing.assert_array_equal(*result.biomass.values)
