import errno
import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
from types import SimpleNamespace

import dask
import numpy as np
import psutil
import pytest
import xarray as xr
from ensemble_toys import RATE, RECRUITS, Reports, loopback_scheduler, noisy_run, varied

import ecosim
from ecosim.studies.cluster import dask_client
from ecosim.studies.ensembles.design import DEFAULT_VARIABLES, Design

MEMBERS = 16
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture(scope="module")
def scheduler():
    with loopback_scheduler() as address:
        yield address


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    ensemble = varied(RATE, "uniform", lower=0.1, upper=0.5)
    output = {"variables": ["biomass", "numbers", "catch", "numbers_at_age"]}
    return noisy_run(tmp_path_factory.mktemp("run"), ensemble=ensemble, output=output, years=6)


@pytest.fixture(scope="module")
def whole(run, scheduler):
    return ecosim.run(run, members=MEMBERS, scheduler=scheduler)


def saved(folder):
    return len(list(folder.glob("ecosim-unfinished/*member-*.npz")))


def assert_resumes(run, folder, scheduler, whole):
    with pytest.raises(ecosim.InputError, match="unfinished"):
        ecosim.open(folder)
    assert not (folder / "ecosystem.nc").exists()
    kept, reports = saved(folder), Reports()
    members = max(MEMBERS, kept + 5)  # a command may get far before its signal comes
    assert kept > 0
    result = ecosim.run(
        run, folder, members=members, resume=True, scheduler=scheduler, progress=reports
    )
    assert reports[1:] == list(range(kept + 1, members + 1))
    xr.testing.assert_equal(result.isel(member=slice(MEMBERS)), whole)


def workers_of(process):
    return [one for one in process.children() if "dask_worker" in " ".join(one.cmdline())]


def test_each_member_uses_the_value_that_is_stored_for_it(whole):
    rates = whole["parameter_value"].sel(parameter=RATE).to_numpy()
    in_june = whole["numbers"].isel(time=5).squeeze()
    assert in_june.to_numpy() == pytest.approx(1000 * np.exp(-(rates + 0.3) * 5 / 12), rel=1e-6)
    assert len({*rates}) == MEMBERS
    assert whole["biomass"].dims == ("member", "time", "species", "area")
    assert whole["biomass"].chunks


def test_a_member_is_the_same_whatever_the_members_and_workers(run, whole):
    xr.testing.assert_equal(ecosim.run(run, members=3, workers=1), whole.isel(member=slice(3)))


def test_noise_differs_between_members_and_the_first_is_the_single_run(tmp_path, scheduler):
    run = noisy_run(tmp_path, ensemble={"members": 3})
    result, single = (
        ecosim.run(run, scheduler=scheduler),
        ecosim.run(run, overrides={"ensemble.members": 0}),
    )
    assert len({*result["biomass"].isel(time=-1).to_numpy().flat}) == 3
    assert np.array_equal(result["biomass"][0], single["biomass"].astype("f4"))


def test_identical_members_and_their_notices_are_reported(tmp_path, scheduler):
    greedy = {"fleets": {"all": {"control": {"law": "catch", "value": 1000}}}}
    run = noisy_run(tmp_path, {"recruitment": {"noise": False}, "fishing": greedy})
    with pytest.warns(ecosim.ModelWarning) as caught:
        ecosim.run(run, tmp_path / "out", members=2, scheduler=scheduler)
        ecosim.run(run, tmp_path / "out", members=3, scheduler=scheduler, resume=True)
    texts = "\n".join(str(one.message) for one in caught)
    assert "all 3 members are identical" in texts
    assert texts.count("in 3 of 3 members, such as member 0: species.fish.fishing") == 1


def test_a_long_ensemble_says_early_that_nothing_varies(tmp_path, scheduler):
    run = noisy_run(tmp_path, {"recruitment": {"noise": False}})
    with warnings.catch_warnings():
        warnings.simplefilter("error", ecosim.ModelWarning)
        with pytest.raises(ecosim.ModelWarning, match="the first two members are identical"):
            ecosim.run(run, members=1000, scheduler=scheduler)


def test_resuming_adds_members_to_a_finished_result(run, tmp_path, scheduler, whole):
    ecosim.run(run, tmp_path, members=2, scheduler=scheduler)
    (exported,) = ecosim.export(tmp_path, variables="catch")
    reports = Reports()
    more = ecosim.run(run, tmp_path, members=4, scheduler=scheduler, resume=True, progress=reports)
    assert reports == [2, 3, 4]
    for species in (None, "fish"):
        expected = ecosim.open(whole, species).isel(member=slice(4))
        xr.testing.assert_equal(ecosim.open(more, species), expected)
    assert not exported.exists()
    for changes, message in (
        ({"members": 3}, "members=4 or more"),
        ({"members": 5, "seed": 1}, "have changed"),
        ({}, "not the result of a single run"),
    ):
        with pytest.raises(ecosim.InputError, match=message):
            ecosim.run(run, tmp_path, resume=True, **changes)
    assert ecosim.open(tmp_path).sizes["member"] == 4


def test_killing_workers_leaves_the_result_unchanged(run, whole):
    others = {*workers_of(psutil.Process())}
    killed = []

    def kill():
        for worker in {*workers_of(psutil.Process())} - others:
            worker.kill()
            killed.append(worker)

    result = ecosim.run(run, members=MEMBERS, workers=2, progress=Reports(5, kill))
    assert len(killed) == 2
    xr.testing.assert_equal(result, whole)


@posix_only
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
@pytest.mark.parametrize("count", [1, 2])
def test_a_stopped_command_resumes_with_what_is_missing(
    run, tmp_path, scheduler, whole, name, status, count
):
    options = ["--members", "1000", "--workers", str(count), "--out", tmp_path]
    with subprocess.Popen(
        [sys.executable, "-m", "ecosim", "run", run, *options],
        stderr=subprocess.PIPE,
        # A shell makes its background jobs ignore Ctrl-C, and the tests may be one.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        text=True,
        start_new_session=True,
    ) as command:
        while saved(tmp_path) < 2 and command.poll() is None:
            time.sleep(0.01)
        workers = workers_of(psutil.Process(command.pid))
        os.killpg(command.pid, getattr(signal, name))
        said = command.stderr.read()
    assert command.returncode == status
    assert "Traceback" not in said
    with pytest.raises(ecosim.InputError, match="have changed"):
        ecosim.run(run, tmp_path, members=MEMBERS, resume=True, overrides={RECRUITS: 5})
    assert_resumes(run, tmp_path, scheduler, whole)
    assert len(workers) == (count if count > 1 else 0)
    deadline = time.monotonic() + 60
    while any(one.is_running() and one.status() != psutil.STATUS_ZOMBIE for one in workers):
        assert time.monotonic() < deadline, "a worker outlived its command"
        time.sleep(0.1)


def test_a_full_disk_loses_no_finished_member(run, tmp_path, scheduler, whole, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    fill = Reports(13, lambda: monkeypatch.setattr(os, "fsync", full))
    with pytest.raises(OSError, match="No space"):
        ecosim.run(run, tmp_path, members=MEMBERS, scheduler=scheduler, progress=fill)
    monkeypatch.undo()
    assert saved(tmp_path) == 13
    assert_resumes(run, tmp_path, scheduler, whole)


@posix_only
def test_running_out_of_room_while_joining_members_loses_none(run, tmp_path, scheduler, whole):
    limited = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000));"
        "from ecosim.cli.main import main; main()"
    )
    options = ["--members", str(MEMBERS), "--scheduler", scheduler, "--out", tmp_path]
    command = [sys.executable, "-B", "-c", limited, "run", run, *options]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert "--resume" in done.stderr and "Traceback" not in done.stderr
    assert saved(tmp_path) == MEMBERS
    assert_resumes(run, tmp_path, scheduler, whole)


@pytest.mark.parametrize("is_here", [True, False])
def test_a_failed_member_is_named_with_its_cause_and_the_others_are_kept(
    tmp_path, scheduler, is_here
):
    where = {"workers": 1} if is_here else {"scheduler": scheduler}
    run = noisy_run(tmp_path, ensemble=varied(RECRUITS, "choice", values=[1e3, 1e3, 1e300]))
    design = Design(ecosim.load(run), 8, with_scenarios=False)
    doomed = np.flatnonzero(design.draws[0][RECRUITS] > 1e3)
    with pytest.raises(ecosim.InputError) as caught:
        ecosim.run(run, tmp_path / "out", members=8, **where)
    *failures, _ = caught.value.problems
    assert [one.place for one in failures] == [f"member {member} failed" for member in doomed]
    assert "overflowed" in failures[0].fault and "1e+300" in failures[0].remedy
    assert 0 < saved(tmp_path / "out") == 8 - len(doomed)
    with pytest.raises(ecosim.InputError, match="unfinished"):
        ecosim.open(tmp_path / "out")


def test_only_the_member_that_kills_its_workers_is_blamed(tmp_path):
    (tmp_path / "rule.py").write_text(
        "import os\ndef quota(stock, x):\n    return x or os._exit(1)"
    )
    rule = {"law": "function", "file": "rule.py", "function": "quota", "arguments": {"x": 1e-3}}
    grid = {"species.fish.fishing.fleets.all.control.arguments.x": [1e-3, 0, 2e-3]}
    fishing = {"fleets": {"all": {"control": rule}}}
    run = noisy_run(tmp_path, {"fishing": fishing}, experiment={"grid": grid}, years=1)
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        pytest.raises(ecosim.InputError, match="2 of 3 runs are kept") as caught,
    ):
        ecosim.experiment(run)  # by default, an own law is run on workers
    failure, _ = caught.value.problems
    assert failure.place.endswith("x=0' failed") and "died" in failure.fault


@pytest.mark.parametrize(
    ("module", "name", "message"),
    [(shutil, "disk_usage", "GB of disk"), (psutil, "virtual_memory", "MB of memory")],
)
def test_what_cannot_fit_is_refused_before_anything_is_touched(
    run, tmp_path, monkeypatch, module, name, message
):
    ecosim.run(run, tmp_path, years=1)
    before = sorted(tmp_path.rglob("*"))
    monkeypatch.setattr(module, name, lambda *_: SimpleNamespace(free=1e8, available=1e8))
    with pytest.raises(ecosim.InputError, match=rf"[\d.]+ {message}, and 100 MB"):
        ecosim.run(run, tmp_path, members=100_000, overwrite=True)
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")
def test_the_default_variables_keep_a_thousand_members_of_fifty_years_under_5_gb():
    design = Design(ecosim.load("barents"), 1000, with_scenarios=False)
    assert design.job_bytes / len(design.model.months) * 600 * 1000 < 4.5e9
    assert {"biomass", "catch", "biomass_change"} <= {*DEFAULT_VARIABLES}


def test_a_fault_in_dasks_event_loop_shows_no_traceback(scheduler, caplog):
    """Dask has one when Ctrl-C falls between the start of a call and its first step."""
    with dask_client(scheduler, None) as client:
        client.loop.add_callback(lambda: 1 / 0)
        client.nthreads()
    assert not [one for one in caplog.records if one.exc_info]
