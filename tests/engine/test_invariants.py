"""What must hold for any parameters, on the whole coupled model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mixed_models import mixed_models

import ecosim
from ecosim.base.recorded import CAUSES
from ecosim.engine.core.state import read_state, save_state
from ecosim.engine.simulation import started

FISHES = ("herring", "capelin", "cod")

rough_conditions = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 99),
        "substeps": st.sampled_from([1, 3, 10]),
        "forcing.temperature.offset": st.floats(-2, 6),
        "forcing.primary_production.scale": st.sampled_from([0, 0.3, 1, 4]),
        "species.cod.feeding.prey.capelin.vulnerability": st.sampled_from([0, 1, 100]),
        "species.cod.feeding.half_saturation": st.sampled_from([0, 1.5]),
        "species.herring.migration.blend": st.floats(0, 1),
        "species.herring.recruitment.known": st.just(False),
        "species.herring.recruitment.noise": st.just({"sd": 1, "autocorrelation": 0.5}),
        "species.capelin.fishing.fleets.all.control.value": st.sampled_from([0, 1e5, 1e9]),
        **{f"species.{name}.fishing.scale": st.sampled_from([0, 1, 300]) for name in FISHES},
        **{
            f"species.{name}.initial.scale": st.sampled_from([0, 1, 30])
            for name in (*FISHES, "zooplankton_medium")
        },
    }
)


@pytest.fixture(scope="module")
def barents():
    return ecosim.load("barents")


def totals(simulation):
    return np.array([(numbers.sum(), mass.sum()) for _, numbers, mass in simulation.arrays()]).T


def check_month(simulation):
    before, flows = totals(simulation), simulation.advance()
    now = totals(simulation)
    scale = np.maximum(np.maximum(before, now), 1e-200)
    assert (np.abs(now - before - flows.changes.sum(axis=-1)) <= 1e-9 * scale).all()

    lost, eaten = -flows.biomass_change[:, CAUSES["predation"]], flows.consumption
    assert (np.abs(lost - eaten.sum(axis=(0, 2))) <= 1e-9 * scale[1]).all()
    np.testing.assert_allclose(eaten.sum(axis=1) + flows.other_food, flows.intake, 1e-9, 1e-6)
    np.testing.assert_allclose(flows.catch.sum(axis=1), -flows.biomass_change[:, CAUSES["fishing"]])
    for _, *arrays in simulation.arrays():
        assert all(np.isfinite(values).all() and values.min() >= 0 for values in arrays)
    assert min(eaten.min(), flows.catch.min(), flows.ration_shortfall.min()) >= 0


def test_budgets_close_in_every_month_of_the_hindcast(barents):
    simulation = started(barents)
    while simulation.months_left:
        check_month(simulation)


@given(rough_conditions)
def test_budgets_close_and_nothing_is_negative_in_rough_conditions(barents, conditions):
    simulation = started(barents.revised(conditions | {"years": 2}))
    while simulation.months_left:
        check_month(simulation)


@given(mixed_models())
def test_budgets_close_whatever_features_meet(mixed):
    simulation = started(mixed.load())
    while simulation.months_left:
        check_month(simulation)


def test_migration_moves_fish_and_conserves_every_group(barents):
    simulation = started(barents)
    for _ in range(12):
        simulation.advance()
        for name, migrate in simulation.migration.items():
            numbers = simulation.stocks[name].numbers
            before = numbers.copy()
            migrate(simulation.now, None)
            assert not np.allclose(numbers, before)
            np.testing.assert_allclose(numbers.sum(axis=2), before.sum(axis=2), rtol=1e-13)


@settings(max_examples=10)
@given(rough_conditions, st.integers(1, 29))
def test_a_restart_is_exact(barents, tmp_path_factory, conditions, stop):
    model, path = barents.revised(conditions | {"years": 3}), tmp_path_factory.mktemp("r") / "r.npz"
    unbroken = started(model)
    for _ in range(stop):
        unbroken.advance()
    save_state(unbroken.state(), path, "")
    resumed = started(model, state=read_state(path)[0])
    while unbroken.months_left:
        np.testing.assert_array_equal(resumed.advance().changes, unbroken.advance().changes)
    for (_, *ours), (_, *theirs) in zip(resumed.arrays(), unbroken.arrays(), strict=True):
        np.testing.assert_array_equal(ours, theirs)
