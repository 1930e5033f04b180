"""A dask cluster of worker processes on this machine."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dask
from distributed import Client, LocalCluster

START_SECONDS = 120

_LOOPBACK = "127.0.0.1"
_WORKER_ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__WORKER__USE_FILE_LOCKING": "False",  # their folder is theirs alone
}


@contextmanager
def local_client(count: int) -> Iterator[Client]:
    with ExitStack() as stack:
        scratch = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="ecosim-dask-", ignore_cleanup_errors=True)
        )
        stack.enter_context(dask.config.set({"distributed.worker.profile.enabled": False}))
        cluster = LocalCluster(
            n_workers=0,
            host=_LOOPBACK,
            protocol="tcp",
            dashboard_address=None,
            silence_logs=False,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
        )
        stack.callback(cluster.close)
        client = Client(cluster, set_as_default=False)
        stack.callback(client.close)
        workers = _LocalWorkers(cluster.scheduler_address, Path(scratch))
        stack.callback(workers.stop)
        workers.start(count, client)
        yield client


class _LocalWorkers:
    """Workers as plain commands: multiprocessing would run an unguarded script again in each."""

    def __init__(self, address: str, scratch: Path) -> None:
        self.log = scratch / "workers.log"
        self.command = [
            *(sys.executable, "-P", "-m", "distributed.cli.dask_worker", address),
            *("--nthreads=1", "--no-nanny", "--memory-limit=0", "--death-timeout=20"),
            *(f"--host={_LOOPBACK}", "--no-dashboard", f"--dashboard-address={_LOOPBACK}:0"),
            f"--local-directory={scratch}",
        ]
        self.processes: list[subprocess.Popen[bytes]] = []
        self.stopping = threading.Event()
        self.keeper = threading.Thread(target=self._replace_the_dead, daemon=True)

    def start(self, count: int, client: Client) -> None:
        for _ in range(count):
            self.processes.append(self._launch())
        deadline = time.monotonic() + START_SECONDS
        while len(client.nthreads()) < count:
            if time.monotonic() > deadline or any(one.poll() for one in self.processes):
                last_words = self.log.read_text(errors="replace").strip().rpartition("\n")[2]
                raise OSError(f"The dask workers did not start ({last_words})")
            time.sleep(0.05)
        self.keeper.start()

    def stop(self) -> None:
        self.stopping.set()
        if self.keeper.is_alive():
            self.keeper.join()
        for process in self.processes:
            process.kill()  # they hold nothing that needs saving
        for process in self.processes:
            process.wait()

    def _launch(self) -> subprocess.Popen[bytes]:
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)  # noqa: PTH100
        with self.log.open("ab") as log:
            # Its own session keeps Ctrl-C from it; it ends by itself if the scheduler does.
            return subprocess.Popen(
                self.command,
                env={**os.environ, **_WORKER_ENVIRONMENT, "PYTHONPATH": path},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def _replace_the_dead(self) -> None:
        while not self.stopping.wait(0.5):
            self.processes = [
                one if one.poll() is None else self._launch() for one in self.processes
            ]
