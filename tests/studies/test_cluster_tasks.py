"""Clusters that change while they work. All are on the loopback, and started here."""

import subprocess
import sys
import time
import warnings
from contextlib import contextmanager

import pytest
from distributed import LocalCluster
from toys import fish, table, write_run

import ecosim
from ecosim.studies import cluster
from ecosim.studies.cluster import TaskQueue, dask_client

pytestmark = pytest.mark.filterwarnings("ignore:the scheduler at")
HERE = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}


def in_process(workers):
    return LocalCluster(n_workers=workers, threads_per_worker=1, processes=False, **HERE)


@contextmanager
def worker(address, folder, prelude="pass"):
    code = f"import sys; {prelude}; from distributed.cli.dask_worker import main; main()"
    options = ["--nthreads=1", "--no-nanny", "--host=127.0.0.1", "--no-dashboard"]
    options += ["--dashboard-address=127.0.0.1:0", f"--local-directory={folder}"]
    command = [sys.executable, "-c", code, address, *options]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


def powers_of_two(client, count=3):
    tasks = TaskQueue(client, 2)
    return tasks.finished([(power, tasks.submit(pow, power)) for power in range(count)])


def fitted_run(folder):
    rows = " ".join(f"{2000 + year},{0.015 * 0.7**year}" for year in range(3))
    source = table(folder, "seen.csv", f"year,value {rows}", unit="t")
    seen = {"species": "fish", "quantity": "spawning_biomass", "sd": 0.1, "table": source}
    free = {"species.fish.mortality.rate": [0.1, 1], "species.fish.initial.scale": [0.5, 2]}
    return write_run(
        folder,
        {"fish": fish(folder, mortality={"rate": 0.2})},
        years=3,
        observations={"seen": seen},
        fit={"parameters": {name: {"bounds": bounds} for name, bounds in free.items()}},
    )


def test_work_waits_for_a_late_worker():
    with in_process(0) as empty, dask_client(empty.scheduler_address, None) as client:
        results = powers_of_two(client)
        empty.scale(1)
        assert sorted(results) == [(0, 1, None), (1, 2, None), (2, 4, None)]


@pytest.mark.parametrize(
    ("prelude", "message"),
    [
        ("sys.modules['ecosim'] = None", "has no ecosim"),
        ("sys.path.insert(0, {folder!r})", r"has ecosim 0\.0\.1"),
    ],
)
def test_a_late_worker_without_this_ecosim_is_refused(tmp_path, prelude, message):
    (tmp_path / "ecosim-0.0.1.dist-info").mkdir()
    (tmp_path / "ecosim-0.0.1.dist-info/METADATA").write_text("Name: ecosim\nVersion: 0.0.1\n")
    with (
        in_process(0) as empty,
        worker(empty.scheduler_address, tmp_path, prelude.format(folder=str(tmp_path))),
        pytest.raises(ecosim.InputError, match=message),
    ):
        ecosim.fit(fitted_run(tmp_path), scheduler=empty.scheduler_address)


def test_a_fit_that_loses_its_scheduler_says_so_and_resumes(tmp_path):
    run, out = fitted_run(tmp_path), tmp_path / "out"
    with in_process(1) as doomed, pytest.raises(ConnectionError, match="scheduler was lost"):
        address = doomed.scheduler_address
        ecosim.fit(
            run, out, scheduler=address, progress=lambda done, _: done > 2 and doomed.close()
        )
    found = ecosim.fit(run, out, resume=True, workers=1)
    assert found["parameters"][0]["value"] == pytest.approx(0.3567, rel=0.01)  # -ln 0.7


def test_an_adaptive_cluster_sees_enough_work_to_grow():
    with in_process(1) as small, dask_client(small.scheduler_address, None) as client:
        # Dask takes half a second for a task that it has not timed, and plans for five seconds.
        tasks, targets = TaskQueue(client, 0.5), []
        for _ in tasks.finished((k, tasks.submit(time.sleep)) for k in range(1000)):
            targets.append(client.sync(client.scheduler.adaptive_target))
            if len(targets) == 2:
                break
    assert max(targets) >= 10


def test_the_loss_of_all_workers_is_told(monkeypatch):
    monkeypatch.setattr(cluster, "IDLE_SECONDS", 0)
    with in_process(1) as small, dask_client(small.scheduler_address, None) as client:
        tasks = TaskQueue(client, 0.2)
        results = tasks.finished((k, tasks.submit(time.sleep)) for k in range(100))
        next(results)
        small.scale(0)
        with pytest.raises(ecosim.ModelWarning, match="lost all its workers"):
            warnings.simplefilter("error", ecosim.ModelWarning)
            list(results)
