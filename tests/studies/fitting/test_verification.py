"""A fit's claims are tested by real runs. One count of 1000 exp(-M) fish gives hand answers."""

import sqlite3

import numpy as np
import pytest
from toys import fish, table, write_run

import ecosim
from ecosim.studies.fitting import methods
from ecosim.studies.fitting.journal import Journal

RATE = "species.fish.mortality.rate"


def counted(folder, count, sd, free, years=2, **changes):
    source = table(folder, "n.csv", f"year,value 2001,{count}", unit="individuals")
    series = {"species": "fish", "quantity": "numbers", "table": source}
    series |= {"likelihood": "normal", "sd": sd}
    stock = fish(folder, mortality={"rate": 0.8}, **changes)
    fit = {"parameters": free, "tolerance": 1e-4}
    return write_run(folder, {"fish": stock}, years=years, observations={"n": series}, fit=fit)


def test_a_sound_interval_passes_with_the_rise_of_a_normal_curve(tmp_path):
    found = ecosim.fit(counted(tmp_path, 500, 5, {RATE: {"bounds": [0, 5]}}), workers=1)
    assert found["converged"] and not found["warnings"]
    assert found["parameters"][0]["rise_at_ends"] == pytest.approx([1.96**2 / 2] * 2, rel=0.04)


def test_an_interval_beyond_which_the_fit_is_as_good_is_named(tmp_path):
    # No M, however high, misses a count of 50 ± 50 by more than one SD.
    path = counted(tmp_path, 50, 50, {RATE: {"bounds": [0, 20]}})
    with pytest.warns(ecosim.ModelWarning, match="rate has an interval that is too narrow"):
        found = ecosim.fit(path, tmp_path / "fit", workers=1)
    (rate,) = found["parameters"]
    at_end = (50 - 1000 * np.exp(-rate["interval"][1])) ** 2 / 50**2 / 2
    assert rate["rise_at_ends"][1] == pytest.approx(at_end, abs=1e-3)
    assert f"intervals cannot be trusted: 1 of 1 ({RATE})" in found["verdict"]
    assert "too narrow" in ecosim.report(tmp_path / "fit").read_text("utf-8")


def test_a_step_too_long_for_the_derivatives_is_shortened(tmp_path):
    # The first step in M is 2, over which the count falls by 86%.
    path = counted(tmp_path, 400, 10, {RATE: {"bounds": [0, 20_000]}})
    with pytest.warns(ecosim.ModelWarning, match="lower bound"):
        found = ecosim.fit(path, workers=1, overrides={"fit.evaluations.least_squares": 200})
    (rate,) = found["parameters"]
    assert found["converged"]
    assert rate["value"] == pytest.approx(np.log(2.5), abs=1e-3)
    assert rate["standard_error"] == pytest.approx(10 / 400, rel=0.02)


@pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")
@pytest.mark.parametrize(("stalls", "converges"), [(1, True), (99, False)])
def test_a_search_that_stalls_is_not_taken_at_its_word(tmp_path, monkeypatch, stalls, converges):
    real, calls = methods.METHODS["least_squares"], []

    def stalling(*given):
        calls.append(1)
        if len(calls) > stalls:
            real.run(*given)

    monkeypatch.setitem(methods.METHODS, "least_squares", real._replace(run=stalling))
    if not converges:
        monkeypatch.setattr("ecosim.studies.fitting.verification.descend", lambda *given: None)
    found = ecosim.fit(counted(tmp_path, 100, 1, {RATE: {"bounds": [0, 5]}}), workers=1)
    assert found["converged"] == converges
    if converges:
        assert found["parameters"][0]["value"] == pytest.approx(np.log(10), abs=1e-3)
    else:
        assert found["warnings"][0].startswith("neither the fit's convergence nor its intervals")


@pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")
def test_warnings_come_one_of_a_kind_and_the_worst_first(tmp_path):
    free = {
        "species.fish.initial.factors": {"ages": [2, 3], "bounds": [0.1, 10]},
        "species.fish.energy": {"bounds": [0.5, 2]},
        RATE: {"bounds": [0, 20]},
    }
    narrow, idle, collapse = ecosim.fit(counted(tmp_path, 50, 50, free), workers=1)["warnings"]
    assert "too narrow" in narrow and "collapsed" in collapse
    assert idle.startswith("3 values cannot be identified")
    assert idle.endswith("species.fish.initial.factors for 2-3; species.fish.energy")


RECRUITS = {"month": 6, "mean_length": 5, "sd_length": 1, "curve": {"law": "constant", "number": 9}}
CLASSES, FACTORS = "species.fish.recruitment.year_classes", "species.fish.initial.factors"


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        (CLASSES, {"years": [0, 10**9]}, "at most 99999"),
        (CLASSES, {"years": [2000, 9000]}, "7001 values.*at most 2000"),
        (CLASSES, {"years": [2000, 2900]}, r"899 of the 901 .* within \[2000, 2001\]"),
        (CLASSES, {"years": [1950, 1952]}, "3 of the 3 free years"),
        (FACTORS, {"ages": [0, 10**9]}, "at most 500"),
        (FACTORS, {"ages": [7, 9]}, r"within \[0, 3\]"),
    ],
)
def test_free_values_far_beyond_the_run_are_refused(tmp_path, name, keys, message):
    path = counted(tmp_path, 1, 1, {name: keys | {"bounds": [1, 20]}}, recruitment=RECRUITS)
    with pytest.raises(ecosim.InputError, match=message):
        ecosim.fit(path, workers=1)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("fit.years", [0, 10**12], "at most 99999"),
        ("observations.n.years", [0, 10**12], "at most 99999"),
        ("observations.n.ages", [0, 10**30], "at most 99999"),
        ("fit.evaluations.annealing", 10**12, "10000000"),
        ("fit.methods", ["annealing"] * 21, "at most 20"),
        ("fit.parameters", {CLASSES: {"sigmaR": 0.6}}, "Here it is called `curve_sd`"),
        ("species.fish.recruitment.noise.sigma_r", 0.6, "Here it is called `sd`"),
        ("species.fish.recruitment.sigma_r", 0.6, "`curve_sd`.*`recruitment.noise.sd`"),
    ],
)
def test_a_refusal_states_the_limit_or_the_name(tmp_path, key, value, message):
    path = counted(tmp_path, 1, 1, {RATE: {"bounds": [0, 5]}}, recruitment=RECRUITS)
    with pytest.raises(ecosim.InputError, match=message):
        ecosim.load(path, {key: value})


def test_changes_of_a_selection_by_age_need_not_be_listed_to_be_free(tmp_path):
    fleet = {"control": {"law": "mortality", "value": 1}}
    fleet["selection"] = {"law": "at_age", "values": [0, 0.2, 1]}
    name = "species.fish.fishing.fleets.net.selection_changes.values.1"
    free = {name: {"years": [2000, 2000], "bounds": [-0.2, 0.8]}}
    path = counted(tmp_path, 1000 * np.exp(-1.3), 1, free, fishing={"fleets": {"net": fleet}})
    assert ecosim.fit(path, workers=1)["parameters"][0]["value"] == pytest.approx(0.3, abs=1e-3)


def test_the_journal_asks_for_no_lock(tmp_path):
    path = tmp_path / "runs å%20#.sqlite"
    Journal(path).close()
    holder = sqlite3.connect(path)
    holder.execute("BEGIN EXCLUSIVE")
    journal = Journal(path)
    journal.add(np.zeros(1), "failed")
    assert journal.get(np.zeros(1)) == "failed"
    journal.close()
    holder.close()
