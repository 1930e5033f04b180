import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from ensemble_toys import RATE, SCALE, Reports, loopback_scheduler, noisy_run, varied
from scipy import stats
from toys import table

import ecosim
from ecosim import experiment
from ecosim.results.spreadsheet import read_csv
from ecosim.studies.ensembles import design

UNFISHED = {"scenarios": {"unfished": {SCALE: 0}}}
CATCH = {"species": "fish", "quantity": "catch"}
CONTROL = "species.fish.fishing.fleets.all.control"


@pytest.fixture(scope="module")
def scheduler():
    with loopback_scheduler() as address:
        yield address


def differences(folder):
    rows = read_csv(folder / "differences.csv", ["scenario", "period"])
    return rows.set_index(["scenario", "quantity", "period"]).sort_index()


def test_scenarios_share_their_draws_and_differ_as_paired_samples(tmp_path, scheduler):
    scenarios = {
        "same": {SCALE: 1, RATE: 0.2},
        "quoted": {SCALE: 0},
        "nested": {"species": {"fish": {"fishing": {"scale": 0}}}},
    }
    ensemble = varied(RATE, "uniform", lower=0.1, upper=0.3) | {"members": 5}
    run = noisy_run(tmp_path, ensemble=ensemble, experiment={"scenarios": scenarios}, years=12)
    result = experiment(run, tmp_path / "out", scheduler=scheduler)
    assert result.attrs["control"] == "control"
    assert result["biomass"].dims[:2] == ("scenario", "member")
    at = {name: result.sel(scenario=name, drop=True) for name in ("control", *scenarios)}
    xr.testing.assert_equal(at["same"], at["control"])
    xr.testing.assert_equal(at["nested"], at["quoted"])
    plain = ecosim.run(run, overrides={"experiment": False}, scheduler=scheduler)
    xr.testing.assert_equal(at["control"][list(plain)], plain)

    assert (tmp_path / "out/harvest.csv").exists()
    rows = differences(tmp_path / "out")
    assert not rows.loc["same", ["difference", "lower_95", "upper_95", "percent"]].any(axis=None)
    assert rows.loc[("quoted", "catch", "2000 to 2011"), "percent"] == pytest.approx(-100)
    yearly = float(at["control"]["catch"].sum()) / 12 / 5
    assert rows.loc[("quoted", "catch", "2000 to 2011"), "control_mean"] == pytest.approx(yearly)
    changed, control = (
        at[name]["biomass"].sel(time=slice("2002", None)).mean("time").squeeze().to_numpy()
        for name in ("quoted", "control")
    )
    row = rows.loc["quoted", "biomass", "2002 to 2011"]
    interval = stats.ttest_rel(changed, control).confidence_interval()
    assert [row["lower_95"], row["upper_95"]] == pytest.approx(list(interval), rel=1e-4)


@pytest.mark.filterwarnings("ignore:the yield of fish")
def test_a_grid_has_its_values_as_coordinates_and_the_run_as_control(tmp_path, scheduler):
    grid = {SCALE: [0, 1], "species": {"fish": {"mortality": {"rate": [0.2, 0.6]}}}}
    result = experiment(noisy_run(tmp_path, experiment={"grid": grid}), scheduler=scheduler)
    assert result.attrs["control"] == f"{SCALE}=1, {RATE}=0.2"
    assert result.sizes["scenario"] == 4
    total = 0.3 * result["species_fish_fishing_scale"] + result["species_fish_mortality_rate"]
    in_june = result["numbers"].isel(time=5).squeeze().to_numpy()
    assert in_june == pytest.approx(1000 * np.exp(-total.to_numpy() * 5 / 12), rel=1e-6)


def test_scenarios_follow_the_control_until_they_begin(tmp_path, scheduler):
    run = noisy_run(tmp_path, experiment=UNFISHED | {"begin": "2001-04"})
    result = experiment(run, tmp_path / "out", members=2, scheduler=scheduler)
    control, unfished = result["catch"].to_numpy()
    assert np.array_equal(control[:, :15], unfished[:, :15])
    assert control.all() and not unfished[:, 15:].any()
    xr.testing.assert_equal(experiment(run, members=2, workers=1), result)
    plain = ecosim.run(run, members=2, overrides={"experiment": False}, scheduler=scheduler)
    xr.testing.assert_equal(result.sel(scenario="control", drop=True)[list(plain)], plain)
    assert set(differences(tmp_path / "out").index.get_level_values("period")) == {"2001 to 2002"}


def test_the_run_that_scenarios_continue_is_computed_once(tmp_path, scheduler, monkeypatch):
    past = noisy_run(tmp_path, years=1).rename(tmp_path / "past.toml")
    run = noisy_run(tmp_path, start="2001-01", continues={"file": "past.toml"}, experiment=UNFISHED)
    calls, original = [], design.starting_state
    monkeypatch.setattr(design, "starting_state", lambda one: calls.append(1) or original(one))
    result = experiment(run, members=2, scheduler=scheduler)
    assert len(calls) == 1
    expected = float(ecosim.run(past, years=2)["biomass"][12].sum())
    assert result["biomass"].isel(time=0).to_numpy() == pytest.approx(expected, rel=1e-6)


def test_a_scenario_moves_a_distribution_about_the_run_and_holds_any_other(tmp_path, scheduler):
    ensemble = varied(RATE, "log_normal", sd=0.3)
    ensemble["distributions"] |= varied(SCALE, "uniform", lower=1, upper=2)["distributions"]
    scenarios = {"changed": {RATE: 0.4, SCALE: 0}}
    run = noisy_run(tmp_path, ensemble=ensemble, experiment={"scenarios": scenarios})
    with pytest.warns(ecosim.ModelWarning, match=f"{SCALE} keeps the value set for it in"):
        result = experiment(run, members=2, scheduler=scheduler)
    control, changed = result["parameter_value"].sel(parameter=RATE).to_numpy()
    assert changed == pytest.approx(2 * control)
    assert not result["catch"].sel(scenario="changed").any()


def test_no_point_of_a_grid_draws_the_key_that_is_swept(tmp_path):
    ensemble = varied(RATE, "uniform", lower=1, upper=2)
    run = noisy_run(tmp_path, ensemble=ensemble, experiment={"grid": {RATE: [0.1, 0.2, 0.3]}})
    with pytest.warns(ecosim.ModelWarning, match="and 2 more, and is not drawn"):
        model = ecosim.load(run)
    assert design.Design(model, 2, with_scenarios=True).draws == [{}, {}, {}]


def test_a_scenario_may_remove_what_is_fitted_or_drawn(tmp_path):
    noise = "species.fish.recruitment.noise"
    run = noisy_run(
        tmp_path,
        ensemble=varied(f"{noise}.sd", "uniform", lower=0, upper=1),
        fit={"parameters": {f"{noise}.sd": {"bounds": [0.1, 1]}}},
        observations={
            "catch": CATCH | {"table": table(tmp_path, "c.csv", "year,value 2000,1", unit="t")}
        },
        experiment={"scenarios": {"steady": {noise: False}}},
    )
    control, steady = design.Design(ecosim.load(run), 2, with_scenarios=True).draws
    assert (list(control), steady) == ([f"{noise}.sd"], {})


def test_loading_passes_on_a_warning_that_only_a_scenario_causes(tmp_path):
    warm = {"scenarios": {"warm": {"forcing.temperature.offset": 3}}}
    run = noisy_run(tmp_path, forcing={"temperature": {"fitted_range": [-1, 1]}}, experiment=warm)
    with pytest.warns(ecosim.ModelWarning, match="in scenario 'warm': forcing.temperature"):
        ecosim.load(run)


def test_a_scenario_without_effect_is_reported(tmp_path, scheduler):
    run = noisy_run(tmp_path, experiment={"scenarios": {"idle": {"substeps": 3}}})
    with pytest.warns(ecosim.ModelWarning, match="'idle' gives exactly the control's result"):
        experiment(run, scheduler=scheduler)


def test_files_that_scenarios_name_are_read_and_copied(tmp_path, scheduler):
    source = tmp_path / "source"
    source.mkdir()
    for name, degrees in (("a.csv", 3), ("b.csv", 5)):
        table(source, name, f"year,value 2000,{degrees} 2001,{degrees} 2002,{degrees}")
    dotted = "forcing.temperature.table.file"
    scenarios = {"a": {dotted: "a.csv"}}
    run = noisy_run(source, experiment={"scenarios": scenarios, "grid": {dotted: ["b.csv"]}})
    copy = ecosim.new(run, tmp_path / "copy")
    shutil.rmtree(source)
    result = experiment(copy, scheduler=scheduler)
    assert result["scenario"].to_numpy().tolist() == ["control", "a", f"{dotted}=b.csv"]
    assert result["temperature"].mean("time").squeeze().to_numpy().tolist() == [0, 3, 5]


def test_a_scenario_may_change_a_law_in_any_order(tmp_path, scheduler):
    scenarios = {"quota": {f"{CONTROL}.value": 0.0012, f"{CONTROL}.law": "catch"}}
    run = noisy_run(tmp_path, experiment={"scenarios": scenarios})
    catch = experiment(run, scheduler=scheduler)["catch"].sel(scenario="quota")
    assert float(catch.sum()) == pytest.approx(3 * 0.0012, rel=1e-5)


def test_an_interrupted_experiment_resumes_unless_a_scenario_has_changed(tmp_path, scheduler):
    def interrupt():
        raise KeyboardInterrupt

    run, out = noisy_run(tmp_path, experiment=UNFISHED | {"begin": 2001}), tmp_path / "out"
    options = {"members": 3, "scheduler": scheduler}
    with pytest.raises(KeyboardInterrupt):
        experiment(run, out, progress=Reports(3, interrupt), **options)
    other = {f"experiment.scenarios.unfished.{SCALE}": 0.5}
    with pytest.raises(ecosim.InputError, match="have changed"):
        experiment(run, out, overrides=other, resume=True, **options)
    reports = Reports()
    resumed = experiment(run, out, resume=True, progress=reports, **options)
    assert reports == [3, 4, 5, 6]
    xr.testing.assert_equal(resumed, experiment(run, **options))


def test_the_problems_of_all_scenarios_are_reported_before_any_runs(tmp_path):
    table(tmp_path, "short.csv", "year,value 2000,1")
    bad = {
        "unknown key": {"forcing.temperature.ofset": 1},
        "unknown area": {"species.fish.recruitment.areas": {"there": 1}},
        "2001": {"forcing.temperature.table.file": "short.csv"},
        "coordinate": {"areas.surface.there": 1},
        "all scenarios share": {"years": 5},
    }
    run = noisy_run(tmp_path, experiment={"scenarios": bad})
    for call in (ecosim.load, lambda run: experiment(run, tmp_path / "out")):
        with pytest.raises(ecosim.InputError) as caught:
            call(run)
        for name, problem in zip(bad, caught.value.problems, strict=True):
            assert problem.place.startswith(f"scenario {name!r}") and name in problem.fault
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"control": "unfishd"}, "Did you mean 'unfished'"),
        ({"begin": 2010}, "outside the run"),
        ({"periods": [[2001, 2005]]}, "not within the run"),
        ({"grid": {SCALE: [1, 1]}}, "twice"),
    ],
)
def test_a_bad_experiment_section_is_refused(tmp_path, changes, message):
    with pytest.raises(ecosim.InputError, match=message):
        ecosim.load(noisy_run(tmp_path, experiment=UNFISHED | changes))


def test_a_shortened_trial_compares_what_is_left_of_the_periods(tmp_path, scheduler):
    run = noisy_run(tmp_path, experiment=UNFISHED | {"periods": [[2001, 2002], [2002, 2002]]})
    with pytest.warns(ecosim.ModelWarning, match="cut to fit"):
        experiment(run, tmp_path / "out", years=2, scheduler=scheduler)
    periods = set(differences(tmp_path / "out").index.get_level_values("period"))
    assert periods == {"2001 to 2001", "2000 to 2001"}  # a remainder is not the main period


def test_each_command_points_to_the_other_where_that_is_meant(tmp_path):
    with pytest.raises(ecosim.InputError, match="has no scenarios"):
        experiment(noisy_run(tmp_path))
    with pytest.warns(ecosim.ModelWarning, match="`ecosim.experiment`"):
        assert "scenario" not in ecosim.run(noisy_run(tmp_path, experiment=UNFISHED)).dims


def test_the_command_prints_the_differences(tmp_path, scheduler):
    run = noisy_run(tmp_path, experiment={"scenarios": {"[red]no fishing": {SCALE: 0}}})
    options = ["--members", "2", "--scheduler", scheduler, "--out", tmp_path / "out"]
    command = [sys.executable, "-m", "ecosim", "experiment", run, *options]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "[red]no fishing" in printed and "-100.0%" in printed
