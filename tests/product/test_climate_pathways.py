"""How warming reaches the bundled stocks."""

import numpy as np
import pytest

import ecosim
from ecosim.base.bundled import BUNDLED
from ecosim.checks.climate import forcing_warnings
from ecosim.engine.core.context import Now
from ecosim.engine.migration import reweighted, thermal_appeal
from ecosim.engine.simulation import started
from ecosim.results.indicators import centre_of_gravity, displacement
from ecosim.spec.forcing import Pathways
from ecosim.spec.migration import ThermalPreference

pytestmark = pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")

PREFERENCES = {"cod": {"optimum": 3, "width": 3}, "capelin": {"optimum": 1.5, "width": 3}}


@pytest.fixture(scope="module")
def model():
    settings = {
        "years": 2,
        "output.variables": ["biomass"],
        "forcing.temperature.file": BUNDLED / "forcing/temperature_climatology.nc",
        "forcing.temperature.fitted_range": [-10, 45],
        "species.capelin.recruitment.temperature": {"slope": 0.3, "reference": 4},
        "species.capelin.recruitment.known.until": 1988,
    }
    for name, preference in PREFERENCES.items():
        settings[f"species.{name}.migration.thermal_preference"] = preference
    return ecosim.load("barents", settings)


def warmed(model, pathways=tuple(Pathways.model_fields)):
    warming = {
        "offset": 1,
        "changes": {"more": {"law": "offset", "offset": 1}},
        "pathways": {name: name in pathways for name in Pathways.model_fields},
    }
    return model.revised({"forcing.temperature": warming})


def after_a_year(model):
    run = started(model)
    for _ in range(12):
        run.advance()
    return np.concatenate([biomass.ravel() for _, _, biomass in run.arrays()])


def test_warming_acts_through_each_pathway_and_through_no_other(model):
    control = after_a_year(model)
    np.testing.assert_array_equal(after_a_year(warmed(model, ())), control)
    for pathway in Pathways.model_fields:
        assert not np.allclose(after_a_year(warmed(model, [pathway])), control), pathway


def test_migration_is_unchanged_in_the_normal_climate_and_always_loses_no_fish(model):
    usual, warm = (started(one).migration["capelin"] for one in (model, warmed(model)))
    for step in range(12):
        now = Now(step, 1988, step + 1)
        np.testing.assert_array_equal(usual.shares(now), usual.routes.shares[step])
        for route in warm.shares(now):
            np.testing.assert_allclose(np.bincount(warm.routes.origin, route), 1, rtol=1e-12)


def test_destinations_are_reweighted_by_their_change_in_appeal():
    # Warming takes one area from the optimum to a width above it, and the other the reverse way.
    links, normal = (np.array([0, 0]), np.array([0, 1])), np.array([3.0, 1.0])
    appeal = thermal_appeal(normal + 2, normal, ThermalPreference(optimum=3, width=2))
    shares = reweighted(np.array([[0.5, 0.5]]), *links, appeal[None])
    np.testing.assert_allclose(shares, [[1 / (1 + np.e), np.e / (1 + np.e)]])


def test_cod_and_capelin_feed_farther_north_and_east_as_it_warms(model):
    usual, warm = (
        centre_of_gravity(ecosim.run(one)["biomass"].isel(time=[19, 20, 21]).mean("time"))
        for one in (model, warmed(model, ["migration"]))
    )
    moved = displacement(warm, usual).sel(species=list(PREFERENCES))
    assert (moved["north"] > 10).all() and (moved["east"] > 10).all()


def test_the_hindcast_stays_within_its_fitted_range():
    hindcast = ecosim.load("barents", {"forcing.temperature.fitted_range": [2.5, 4.4]})
    assert not forcing_warnings(hindcast)
    assert forcing_warnings(hindcast.revised({"forcing.temperature.offset": 1}))
