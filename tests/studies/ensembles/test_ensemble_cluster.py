import os
import socket
import subprocess
import sys

import psutil
import pytest
from distributed import LocalCluster
from ensemble_toys import noisy_run, varied

import ecosim
from ecosim.studies import cluster
from ecosim.studies.cluster import dask_client


def test_a_script_needs_no_main_guard_and_stays_quiet(tmp_path):
    script = tmp_path / "script.py"
    run = noisy_run(tmp_path, ensemble=varied("species.fish.initial.scale", "log_normal", sd=0.2))
    call = f"ecosim.run({str(run)!r}, members=2, workers=2)"
    script.write_text(f"import ecosim\nprint('start')\nprint({call}.sizes['member'])\n")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["start", "2"], "")


def test_local_workers_are_single_threaded_listen_on_loopback_and_end():
    with dask_client(None, 2) as client:
        assert list(client.nthreads().values()) == [1, 1]
        workers = [psutil.Process(pid) for pid in client.run(os.getpid).values()]
        sockets = [one for each in (psutil.Process(), *workers) for one in each.net_connections()]
        assert {one.laddr.ip for one in sockets if one.status == "LISTEN"} == {"127.0.0.1"}
    assert not any(one.is_running() for one in workers)


def test_an_unreachable_scheduler_is_refused_and_leaves_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ecosim.InputError, match="no dask scheduler answers"):
            ecosim.run(noisy_run(tmp_path), tmp_path / "out", members=2, scheduler=address)
    assert not (tmp_path / "out").exists()


def test_a_worker_with_another_version_is_refused(tmp_path, monkeypatch):
    (tmp_path / "ecosim-0.0.1.dist-info").mkdir()
    (tmp_path / "ecosim-0.0.1.dist-info/METADATA").write_text("Name: ecosim\nVersion: 0.0.1\n")
    monkeypatch.syspath_prepend(tmp_path)  # local workers inherit the path
    with dask_client(None, 1) as client:
        monkeypatch.undo()
        with pytest.raises(ecosim.InputError, match=r"has ecosim 0\.0\.1"):
            ecosim.run(noisy_run(tmp_path), members=2, scheduler=client.scheduler.address)


def test_a_worker_with_too_little_memory_is_refused(tmp_path):
    with LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        memory_limit="100MB",
    ) as small:
        address = small.scheduler_address
        with pytest.raises(ecosim.InputError, match=r"needs about 3\d0 MB of memory, and 100 MB"):
            ecosim.run(noisy_run(tmp_path), members=2, scheduler=address)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"members": 0}, "0 members cannot be run"),
        ({"members": 2, "workers": 0}, "Give 1 or more"),
        ({"workers": 2}, "a single run uses no workers"),
    ],
)
def test_options_that_make_no_sense_are_refused(tmp_path, options, message):
    with pytest.raises(ecosim.InputError, match=message):
        ecosim.run(noisy_run(tmp_path), **options)
