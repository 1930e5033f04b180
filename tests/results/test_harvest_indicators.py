"""Indicators, on results whose answers are known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from toys import fish, write_run

import ecosim
from ecosim.results import harvest
from ecosim.results.harvest import capped_msy, precautionary_mortality
from ecosim.results.indicators import centre_of_gravity, displacement, overlap
from ecosim.studies.ensembles.indicators import write_indicators

pytestmark = pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")

F = "species.fish.fishing.fleets.all.control.value"


def by_area(values, **coordinates):
    coordinates = {name: ("area", one) for name, one in coordinates.items()}
    return xr.DataArray(values, coordinates, ("member", "area")).chunk(member=1)


def test_the_centre_of_gravity_is_on_the_sphere_and_lazy():
    centre = centre_of_gravity(by_area([[1, 1], [0, 5], [0, 0]], lon=[135, -135], lat=[45, 45]))
    assert centre["lat"].chunks
    np.testing.assert_allclose(abs(centre["lon"]), [180, 135, np.nan])
    np.testing.assert_allclose(centre["lat"], [np.degrees(np.arctan(2**0.5)), 45, np.nan])


def test_a_degree_of_longitude_at_sixty_north_is_half_one_of_latitude():
    moved = displacement(
        xr.Dataset({"lon": -179.5, "lat": 60.5}), xr.Dataset({"lon": 179.5, "lat": 59.5})
    )
    assert [moved["north"], moved["east"]] == pytest.approx([111.2, 55.6], abs=0.01)


def test_overlap_runs_from_apart_to_alike():
    predator = by_area([[1, 0], [1, 3], [1, 1], [0, 0]], surface=[1, 3])
    found = overlap(predator, by_area([[0, 7], [2, 6], [4, 0], [1, 1]], surface=[1, 3]))
    np.testing.assert_allclose(found["overlap"], [0, 1, 0.5, np.nan])
    np.testing.assert_allclose(found["encounter"], [0, 1, 2, np.nan])


def test_the_three_risks_differ_as_ices_defines_them():
    spawners = [[1, 9, 9], [1, 1, 9], [9, 9, 1], [9, 9, 9]]
    found = harvest.risks(xr.DataArray(spawners, dims=("member", "year")).chunk(member=1), 5)
    assert found["risk_1"].chunks is not None
    assert [float(one) for one in found.values()] == pytest.approx([4 / 12, 3 / 4, 2 / 4])


def test_variability_copes_with_a_closed_year():
    found = harvest.yield_statistics(xr.DataArray([100.0, 0, 100, 120], dims="year"))
    assert found["variability"] == pytest.approx(220 / 200)
    assert [found["yield_mean"], found["years_without_catch"]] == [80, 0.25]


def test_f_p05_lies_where_the_risk_passes_five_percent():
    mortality = np.array([0.1, 0.2, 0.3])
    assert precautionary_mortality(mortality, np.array([0, 0.02, 0.14])) == pytest.approx(0.225)
    assert np.isnan(precautionary_mortality(mortality, np.zeros(3)))


@pytest.mark.parametrize(("mortality", "kept"), [(1, ["biomass_change"]), (0.9, [])])
def test_fish_that_die_of_spawning_are_counted_before_it(tmp_path, mortality, kept):
    stock = fish(
        tmp_path,
        "age,length,number 1,25,40000000",
        spawning={"month": 3, "weight_loss": 0.2, "mortality": mortality},
        fishing={"blim": 900, "fleets": {"all": {"control": {"law": "catch", "value": 120}}}},
    )
    output = {"variables": ["catch", "spawning_biomass", *kept]}
    path = write_run(tmp_path, {"fish": stock}, start="1999-11", months=3, output=output)
    model = ecosim.load(path, {"species.fish.fishing.fleets.all.season": [1] * 3 + [0] * 9})
    write_indicators(model, ecosim.run(model), tmp_path)
    (row,) = pd.read_csv(tmp_path / "harvest.csv").itertuples()
    assert (row.first_year, row.last_year, row.risk_3) == (2000, 2000, 1)
    assert (row.yield_mean, row.spawners_mean) == pytest.approx((120, 880))


def schaefer(folder, mortalities, drift=0.0):
    """An experiment's tables if B = 1000 (1 - F / r), so that F_MSY = r / 2 and MSY = 250 r."""
    fishing = {"blim": 300, "fleets": {"all": {"control": {"law": "mortality", "value": 0.1}}}}
    grid = {F: mortalities, "species.fish.initial.scale": [1, 2]}
    path = write_run(folder, {"fish": fish(folder, fishing=fishing)}, experiment={"grid": grid})
    model = ecosim.load(path, {"years": 4})
    points = model.spec.experiment.grid_points()
    f, factor = np.transpose([list(point.values()) for point in points.values()])
    biomass = np.outer(1000 * (1 - f / (0.5 * factor)), 1 + drift * np.arange(48))[..., None, None]
    biomass = biomass.clip(min=0)
    dims = ("scenario", "time", "species", "area")
    time = xr.date_range("2000-01", periods=48, freq="MS")
    result = xr.Dataset(
        {"spawning_biomass": (dims, biomass), "catch": (dims, (biomass.T * f / 12).T)},
        {"scenario": list(points), "time": time, "species": ["fish"]},
    )
    warnings = write_indicators(model, result.chunk(scenario=1), folder)
    return pd.read_csv(folder / "yield_curves.csv").groupby("held").first(), warnings


def test_each_yield_curve_of_a_grid_has_its_own_peak(tmp_path):
    curves, warnings = schaefer(tmp_path, [0.1, 0.45, 0.2, 0.4])
    np.testing.assert_allclose(curves["level_at_msy"], [0.25, np.nan])
    np.testing.assert_allclose(curves["msy"], [125, np.nan])
    assert "scale=2 is greatest at the edge" in warnings[0]
    assert len(warnings) == 2 and "could not be capped" in warnings[1]


def test_a_yield_of_zero_throughout_has_no_maximum_to_widen_the_grid_for(tmp_path):
    curves, warnings = schaefer(tmp_path, [1.1, 1.2, 1.3])
    assert curves["msy"].isna().all()
    assert len(warnings) == 2
    assert all("zero at every value" in one and "Widen" not in one for one in warnings)


def test_a_yield_that_has_not_settled_is_warned_of(tmp_path):
    assert "no long-term mean" in schaefer(tmp_path, [0.1, 0.2, 0.4], drift=0.1)[1][0]


def test_a_run_with_a_map_gets_its_distribution_and_overlap(tmp_path):
    model = ecosim.load("barents", {"years": 1, "output.variables": ["biomass"]})
    result = ecosim.run(model)
    write_indicators(model, result, tmp_path)
    centres = pd.read_csv(tmp_path / "distribution.csv").set_index(["species", "month"])
    september = centre_of_gravity(result["biomass"].sel(species="capelin", time="1988-09-01"))
    assert centres.lat["capelin", 9] == pytest.approx(float(september["lat"]), abs=1e-4)
    assert centres.lat["capelin", 9] > centres.lat["capelin", 4]  # they feed in the north
    pairs = pd.read_csv(tmp_path / "overlap.csv").groupby(["predator", "prey"])["overlap"].mean()
    assert pairs["cod", "capelin"] > pairs["cod", "herring"]
    assert not (tmp_path / "harvest.csv").exists()


def test_an_experiment_finds_the_mortality_that_catches_most(tmp_path):
    """With no growth or recruits, the second year's catch is e^-F (1 - e^-F): best at ln 2."""
    fishing = {"fleets": {"all": {"control": {"law": "mortality", "value": 0.6}}}}
    stock = fish(tmp_path, "age,length,number 1,25,40000000", fishing=fishing)
    path = write_run(tmp_path, {"fish": stock}, years=2, experiment={"grid": {F: [0.6, 0.7, 0.8]}})
    ecosim.experiment(path, tmp_path / "result", members=1, workers=1)
    curve = pd.read_csv(tmp_path / "result/yield_curves.csv")
    assert [curve["level_at_msy"][0], curve["msy"][0]] == pytest.approx([np.log(2), 250], rel=0.01)
    assert len(pd.read_csv(tmp_path / "result/harvest.csv")) == 6  # both years, and the second


LEVELS = np.array([0.1, 0.2, 0.3, 0.4])
PARABOLA = LEVELS * (0.6 - LEVELS)  # greatest at 0.3


@pytest.mark.parametrize(
    ("own_risk", "risk_under_rule", "expected"),
    [
        ([0, 0.1, 0.3, 0.5], [0, 0, 0.1, 0.3], (0.25, 0.085, "applied")),
        ([0, 0.1, 0.3, 0.5], [0, 0, 0.02, 0.3], (0.3, 0.09, "not needed")),
        ([0, 0.1, 0.3, 0.5], None, (0.3, 0.09, "unknown")),
        ([0, 0, 0.01, 0.5], None, (0.3, 0.09, "not needed")),
        ([0.2] * 4, [0.1] * 4, (0.3, 0.09, "unknown")),
        ([np.nan] * 4, None, (0.3, 0.09, "unknown")),
    ],
)
def test_fmsy_is_capped_where_the_advice_rule_has_5_percent_risk(
    own_risk, risk_under_rule, expected
):
    rule = risk_under_rule and (LEVELS, np.array(risk_under_rule))
    assert capped_msy(LEVELS, PARABOLA, np.array(own_risk), rule) == pytest.approx(expected)


def test_fmsy_takes_the_median_yield_at_constant_f_and_the_risk_under_the_rule(tmp_path):
    """One member in ten has a huge yield that rises with F, and is below Blim from some F on."""
    control = {"law": "biomass_rule", "points": [[0, 0], [500, 0.1]], "natural_mortality": 0}
    stock = fish(tmp_path, fishing={"blim": 300, "fleets": {"all": {"control": control}}})
    at = "species.fish.fishing.fleets.all.control.points.1"
    grid = {f"{at}.0": [1, 500], f"{at}.1": LEVELS.tolist()}
    model = ecosim.load(write_run(tmp_path, {"fish": stock}, experiment={"grid": grid}))
    catch, spawners = np.ones((2, 8, 10, 12, 1, 1))
    catch[:] = np.tile(PARABOLA, 2).reshape(8, 1, 1, 1, 1) / 12
    catch[:, 0] = np.tile(LEVELS, 2).reshape(8, 1, 1, 1) * 100
    spawners *= 1000
    spawners[[1, 2, 3, 6, 7], 0] = 100
    dims, time = (
        ("scenario", "member", "time", "species", "area"),
        xr.date_range("2000", periods=12, freq="MS"),
    )
    result = xr.Dataset(
        {"spawning_biomass": (dims, spawners), "catch": (dims, catch)},
        {"scenario": list(model.spec.experiment.grid_points()), "time": time, "species": ["fish"]},
    )
    assert write_indicators(model, result, tmp_path) == []
    constant = pd.read_csv(tmp_path / "yield_curves.csv").iloc[0]
    assert (constant.level_at_greatest_median, constant.level_at_msy) == pytest.approx((0.3, 0.25))
    assert np.isnan(constant.level_at_greatest_mean) and constant.cap == "applied"
