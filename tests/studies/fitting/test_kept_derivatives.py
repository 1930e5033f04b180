"""Refits from an earlier fit's derivatives, trials, and what the journal keeps."""

import shutil
import sqlite3
from contextlib import closing

import assessment_twin
import numpy as np
import pytest
import twin
from test_fit_estimates import FREE, LINE, LOGS, RATE, SCALE, TIMES, counts, decay, values
from toys import fish, table, write_run
from typer.testing import CliRunner

import ecosim
from ecosim.cli.main import app
from ecosim.studies.fitting import evaluation, procedure
from ecosim.studies.fitting.kept_derivatives import KeptDerivatives
from ecosim.studies.fitting.objective import Objective
from ecosim.studies.fitting.parameters import Parameters

pytestmark = pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")
CLASSES = "species.fish.recruitment.year_classes"


def fit(run, out=None, **options):
    return ecosim.fit(run, out, workers=1, **options)


def inherited(run, overrides):
    model = ecosim.load(run, overrides)
    parameters = Parameters(model)
    objective = Objective(model, procedure._evaluator(model, parameters), parameters)
    return KeptDerivatives.beside(model).for_fit(objective)


@pytest.fixture
def earlier(tmp_path):
    fit(decay(tmp_path, observations=counts(tmp_path, sd=0.1)), tmp_path / "fit")
    return tmp_path / "fit/run.toml"


def test_derivatives_follow_new_bounds_and_sds_and_name_the_new_parameter(earlier):
    free = {SCALE: {"bounds": [1, 5]}, "species.fish.energy": {"bounds": [0.5, 2]}}
    free[RATE] = {"bounds": [0.1, 0.1 * np.e**2], "log": True}
    changes = {"fit.parameters": {"replace": True, **free}, "observations.count.sd": 0.5}
    jacobian, lacking = inherited(earlier, changes)
    names = Parameters(ecosim.load(earlier, changes)).names
    # A residual is (ln observed - ln(1000 scale) + rate t) / SD.
    scale = np.exp(LINE.intercept) / 1000
    assert jacobian[:, names.index(SCALE)] == pytest.approx([-4 / scale / 0.5] * 8, rel=0.01)
    assert jacobian[:, names.index(RATE)] == pytest.approx(TIMES * -LINE.slope * 2 / 0.5, rel=0.01)
    assert [names[one] for one in lacking] == ["species.fish.energy"]


def test_a_new_series_inherits_nothing_and_its_trial_still_finds_the_line(earlier, tmp_path):
    more = {"observations.other": counts(tmp_path, LOGS + 0.1 * TIMES, "other", sd=0.1)["other"]}
    more["observations.other"]["table"]["file"] = str(tmp_path / "other.csv")
    assert inherited(earlier, more) is None
    found = fit(earlier, overrides=more, trial=True)
    assert values(found)[0] == pytest.approx(-LINE.slope - 0.05, abs=1e-3)


def test_an_added_year_takes_the_row_of_the_year_before_with_its_year_classes_shifted(tmp_path):
    rows = " ".join(f"{2001 + at},{number}" for at, number in enumerate([50, 80, 30, 60, 200]))
    source = table(tmp_path, "young.csv", "year,age,value " + rows.replace(",", ",1,"))
    series = {"species": "fish", "quantity": "numbers", "sd": 0.1}
    series["table"] = source | {"unit": "individuals"}
    curve = {"law": "constant", "number": 100}
    recruits = {"month": 6, "mean_length": 5, "sd_length": 1, "curve": curve}
    free = {CLASSES: {"years": [2000, 2003], "bounds": [10, 1000], "log": True}}
    section = {"parameters": free, "years": [2000, 2004]}
    stock = {"fish": fish(tmp_path, recruitment=recruits)}
    fit(
        write_run(tmp_path, stock, years=6, observations={"n": series}, fit=section), tmp_path / "a"
    )
    longer = {"fit.years": [2000, 2005], "fit.parameters": {CLASSES: {"years": [2000, 2004]}}}
    jacobian, lacking = inherited(tmp_path / "a/run.toml", longer)
    np.testing.assert_allclose(jacobian, -np.log(100) / 0.1 * np.eye(5), atol=1e-3)
    assert lacking == [4]
    assert values(fit(tmp_path / "a/run.toml", overrides=longer, trial=True))[4] == pytest.approx(
        200, rel=0.01
    )


def test_a_trial_with_one_more_year_of_an_assessment_gets_nearly_all_the_gain(tmp_path):
    def until(year):
        by_year = [name for name, one in assessment_twin.FREE.items() if "years" in one]
        free = {name: {"years": [2000, year]} for name in by_year}
        return {"fit.years": [2000, year], "fit.parameters": free}

    fit(assessment_twin.noisy_run(tmp_path, seed=0), tmp_path / "fit", overrides=until(2010))
    run, out = tmp_path / "fit/run.toml", tmp_path / "longer"
    trial = fit(run, out, overrides=until(2011), trial=True)
    whole = fit(run, out, overrides=until(2011), resume=True)
    assert whole["converged"] and trial["evaluations"] < whole["evaluations"] / 3
    assert trial["trial"]["gain"] > 0.98 * (
        whole["objective"]["start"] - whole["objective"]["total"]
    )


def test_a_trial_claims_nothing_and_can_be_finished(earlier, tmp_path):
    rows = " ".join(f"{2000 + t},{np.exp(one)}" for t, one in enumerate(LOGS - 0.02 * TIMES))
    table(tmp_path, "new.csv", f"year,value {rows}")
    mine, out = tmp_path / "mine.toml", tmp_path / "trial"
    mine.write_text('extends = "fit/run.toml"\nobservations.count.table.file = "new.csv"\n')
    typed = ["fit", str(mine), "--out", str(out), "--workers", "1", "--trial"]
    printed = CliRunner().invoke(app, typed, catch_exceptions=False)
    assert "derivatives for 2 of 2 values" in printed.stderr
    assert "This is a trial" in printed.stdout and "% interval" not in printed.stdout
    found = fit(mine, out, resume=True, trial=True)
    assert values(found)[0] == pytest.approx(0.02 - LINE.slope, abs=1e-3)
    assert not found["converged"] and not found["methods"][-1]["converged"]
    assert found["parameters"][0]["interval"] == [None, None]
    # The residuals are straight lines, along which the start is off by 0.02 t.
    promise = np.sum((0.02 * TIMES / 0.1) ** 2) / 2
    assert found["trial"] == pytest.approx({"gain": promise, "promised_gain": promise}, rel=0.01)
    assert ecosim.load(earlier).spec.ensemble.joint
    assert not ecosim.load(out / "run.toml").spec.ensemble.joint
    page = ecosim.report(out).read_text("utf-8")
    assert "This is a trial" in page and "95% interval" not in page and "standard error" not in page

    finished = fit(mine, out, resume=True)
    assert finished["converged"] and finished["trial"] is None
    assert finished["parameters"] == fit(mine)["parameters"]
    assert "a trial" not in (out / "run.toml").read_text("utf-8")


def test_a_trial_with_misleading_derivatives_says_so(earlier):
    path = earlier.with_name("fit-derivatives.npz")
    with np.load(path) as file:
        kept = dict(file)
    np.savez(path, **kept | {"slopes": -kept["slopes"]})
    assert (
        "suit this model poorly" in fit(earlier, overrides={RATE: 0.5}, trial=True)["warnings"][0]
    )
    assert values(fit(earlier, overrides={RATE: 0.5}))[0] == pytest.approx(-LINE.slope, abs=1e-3)


def test_a_refit_ends_where_a_cold_start_does(tmp_path):
    fit(twin.noisy_run(tmp_path, seed=0), tmp_path / "fit")
    run, change = tmp_path / "fit/run.toml", {"species.fish.weight.exponent": 3.03}
    trial, warm = fit(run, overrides=change, trial=True), fit(run, overrides=change)
    cold = fit(tmp_path / "run.toml", overrides=change)
    assert warm["converged"] and warm["evaluations"] < cold["evaluations"]
    for one, other in zip(warm["parameters"], cold["parameters"], strict=True):
        assert abs(one["value"] - other["value"]) < 0.1 * other["standard_error"]
        assert one["standard_error"] == pytest.approx(other["standard_error"], rel=0.03)
    start, lowest = trial["objective"]["start"], cold["objective"]["total"]
    assert trial["trial"]["gain"] > 0.98 * (start - lowest)
    assert trial["evaluations"] < cold["evaluations"] / 3


def test_unreadable_derivatives_and_trials_of_refits_are_refused(earlier):
    with pytest.raises(ecosim.InputError, match="retrospective bias"):
        fit(earlier, trial=True, retro=1)
    path = earlier.with_name("fit-derivatives.npz")
    np.savez(path, format=99)
    with pytest.raises(ecosim.InputError, match="derivatives format 99"):
        fit(earlier)
    path.write_text("damaged")
    with pytest.raises(ecosim.InputError, match=r"fit-derivatives\.npz.*Delete it"):
        fit(earlier)


def held_residuals(folder):
    with closing(sqlite3.connect(folder / "fit-evaluations.sqlite")) as journal:
        return journal.execute("SELECT count(outcome) FROM runs").fetchone()[0]


def test_a_fit_stopped_anywhere_ends_the_same_and_keeps_few_residuals(tmp_path, monkeypatch):
    series = counts(tmp_path, likelihood="normal")  # so that the search takes several rounds
    path = decay(tmp_path, FREE, series)
    whole = fit(path, tmp_path / "whole")
    assert values(whole)[0] == pytest.approx(-LINE.slope, abs=0.05)
    assert held_residuals(tmp_path / "whole") <= len(FREE) + 4 < whole["evaluations"] / 4

    runs, real = [], evaluation.Evaluator.__call__
    monkeypatch.setattr(evaluation.Evaluator, "__call__", lambda *a: runs.append(1) or real(*a))
    for last in range(3, whole["evaluations"], 5):

        def stop(done, total, last=last):
            if done == last:
                raise KeyboardInterrupt

        runs.clear()
        with pytest.raises(KeyboardInterrupt):
            fit(path, tmp_path / "parts", progress=stop)
        resumed = fit(path, tmp_path / "parts", resume=True)
        for part in ("parameters", "history", "evaluations", "verification"):
            assert resumed[part] == whole[part]
        assert len(runs) == whole["evaluations"] + 1  # the start is always checked
        shutil.rmtree(tmp_path / "parts")
