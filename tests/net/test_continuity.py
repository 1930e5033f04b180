"""However a run is broken up it gives the same numbers, and a change acts as in a fresh run."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mixed_models import FIRST_YEAR, mixed_models, scratch

import ecosim
from ecosim.base.months import month_label
from ecosim.engine.core.state import read_state, save_state
from ecosim.engine.simulation import started

MONTHS = 36
IS_LONG = settings().max_examples >= 500
FEW = settings(max_examples=max(settings().max_examples // 5, 1))

STEEP = {"law": "steepness", "steepness": 0.8, "unfished_recruits": 8e6}
CHANGES = [
    {"species.fish.mortality.rate": 0.45},
    {"species.fish.growth.k": 0.35},
    {"species.fish.fishing.scale": 0.4},
    {"species.fish.fishing.fleets.trawl.selection": {"law": "knife_edge", "length": 20}},
    {"species.fish.recruitment.curve": STEEP},
    {"species.fish.recruitment.noise": {"sd": 0.3, "autocorrelation": 0.2}},
    {"species.fish.recruitment.temperature": {"slope": 0.3, "reference": 3}},
    {"species.fish.recruitment.parents_month": 4},
    {"species.fish.recruitment.month": 5},
    {"species.fish.recruitment.larval_predators.fish": {"ages": [2, 4], "effect": 0.1, "month": 2}},
    {"species.fish.spawning": {"month": 3, "weight_loss": 0.1}},
    {"forcing.temperature.offset": 1.5},
    {"seed": 123},
]


@st.composite
def breakable(draw, without=()):
    """Closures become yearly, since a part that has none of a closure's months is refused."""
    # Own laws take seconds to find a steady state, so only the long search has both.
    slow = draw(st.sampled_from([["own laws"], ["own laws"], ["equilibrium", "steepness"]]))
    mixed = draw(mixed_models(without=[*without, *([] if IS_LONG else slow)]))
    for closure in mixed.fish["fishing"].get("closures", {}).values():
        if "months" in closure:
            closure["months"] = [1, 4, 12]
    if "equilibrium" in mixed.features:
        for fleet in mixed.fleets.values():
            if fleet["control"]["law"] in ("catch", "catch_numbers"):
                fleet["control"]["value"] /= 4  # or the stock may have no steady state
    return mixed


def run_on(simulation, months=None):
    for _ in range(simulation.months_left if months is None else months):
        simulation.advance()
    return simulation.state()


def assert_same_fish(one, other, rtol=1e-10):
    for name, biomass in one.biomass.items():
        np.testing.assert_allclose(biomass, other.biomass[name], rtol=rtol, atol=1e-9)


def end_of(stepper):
    stepper.step(stepper.months_left)
    return stepper._simulation.state()


def later_part(mixed, folder, month, earlier, changes=None):
    rest = {"start": month_label(12 * FIRST_YEAR + month), "years": 0, "months": MONTHS - month}
    return ecosim.load(mixed.write(folder), rest | {"continues.file": earlier} | (changes or {}))


def first_part(mixed, folder, month):
    first = mixed.copy()
    first.contents |= {"years": 0, "months": month}
    return first.write(folder / "first")


@given(breakable(), st.integers(1, MONTHS - 1))
def test_a_run_that_is_stepped_resumed_or_continued_equals_an_unbroken_one(mixed, month):
    with scratch() as folder:
        model = mixed.load()
        unbroken = started(model)
        save_state(run_on(unbroken, month), folder / "restart.npz", "")
        end = run_on(unbroken)

        stepper = ecosim.start(model)
        stepper.step(month)
        stepper.set({})
        assert_same_fish(end_of(stepper.fork()), end, rtol=0)
        resumed = started(model, state=read_state(folder / "restart.npz")[0])
        assert_same_fish(run_on(resumed), end, rtol=0)
        continuing = later_part(mixed, folder, month, first_part(mixed, folder, month))
        assert_same_fish(run_on(started(continuing)), end)


@FEW
@given(breakable(without=["own laws"]), st.integers(1, MONTHS - 1))
def test_a_run_that_goes_on_from_a_result_folder_equals_an_unbroken_one(mixed, month):
    mixed.contents["output"] = {"variables": ["biomass"]}
    with scratch() as folder:
        stepper = ecosim.start(mixed.write(folder))
        stepper.step(month)
        stepper.result(folder / "out").close()
        end = end_of(stepper)
        assert_same_fish(run_on(started(later_part(mixed, folder, month, folder / "out"))), end)


@given(breakable(without=["equilibrium", "selection changes"]), st.sampled_from(CHANGES))
def test_a_value_that_is_set_on_the_first_day_acts_as_in_a_fresh_run(mixed, change):
    """An equilibrium is a state that the old value led to, so a fresh run would have another."""
    mixed.contents["output"] = {"variables": ["biomass"]}
    with scratch():
        stepper = ecosim.start(mixed.load())
        stepper.set(change)
        assert_same_fish(end_of(stepper), run_on(started(mixed.load(change))))


@given(breakable(without=["selection changes"]), st.sampled_from(CHANGES), st.integers(1, 24))
def test_a_value_that_is_set_later_acts_as_in_a_run_that_continues_with_it(mixed, change, month):
    mixed.contents["output"] = {"variables": ["biomass"]}
    with scratch() as folder:
        stepper = ecosim.start(mixed.load())
        stepper.step(month)
        stepper.set(change)
        continuing = later_part(mixed, folder, month, first_part(mixed, folder, month), change)
        assert_same_fish(end_of(stepper), run_on(started(continuing)))


@pytest.mark.parametrize(
    ("section", "off", "entry"),
    [
        ("fishing.fleets.trawl.control", {"law": "mortality", "value": 0.1}, "trawl.control"),
        ("spawning", False, "spawners"),
        ("recruitment.larval_predators.fish", False, "larval_predators"),
        ("recruitment.curve", {"law": "constant", "number": 1e6}, "unfished_parents"),
    ],
)
@settings(max_examples=max(settings().max_examples // 12, 1))
@given(
    mixed_models(
        needed=["rule", "steepness"],
        without=["shared quota", "strong years", "own laws", "equilibrium"],
    )
)
def test_nothing_is_remembered_of_a_section_that_is_gone(section, off, entry, mixed):
    mixed.fish["spawning"] = {"month": 3}
    mixed.fish["recruitment"]["larval_predators"] = {"fish": {"ages": [2, 4], "effect": 0.01}}
    with scratch():
        state = run_on(started(mixed.load()), 14)
        changed = started(mixed.load({f"species.fish.{section}": off}), state=state)
    # A quota stays with its date of expiry, or a stated `last_quota` would return with the rule.
    before, after = (
        [key for key in one.memory if entry in key and not key.endswith(".control.quota")]
        for one in (state, changed.state())
    )
    assert before and not after
