"""Stands in for a lock on a disk that has none.

A marker names the process that holds it, and is touched while that lives. One that a kill has left
is known at once on the same machine, and on another by its age.
"""

import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ecosim.base.problems import InputError, refuse
from ecosim.results.folder import require_inside

TOUCH_SECONDS, ABANDONED_SECONDS = 5, 60


def busy(folder: Path, more: str = "") -> InputError:
    fault = "another ecosim command is working in this folder"
    return refuse(folder, "", fault, f"Wait for it to end, or name another folder.{more}")


@contextmanager
def marked(path: Path, seconds: float) -> Iterator[None]:
    """Holds the marker for the block. It waits so many `seconds` for another holder to end."""
    require_inside(path.parent, [path])
    deadline = time.monotonic() + seconds
    while not _is_taken(path):
        if _is_abandoned(path):
            path.unlink(missing_ok=True)
        elif time.monotonic() < deadline:
            time.sleep(0.05)
        else:
            more = f" This disk has no locks: if it was killed, wait {ABANDONED_SECONDS} seconds."
            raise busy(path.parent, more)
    ended = threading.Event()
    threading.Thread(target=_keep_fresh, args=(path, ended), daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        path.unlink(missing_ok=True)


def _is_taken(path: Path) -> bool:
    try:
        with path.open("x", encoding="utf-8") as file:
            json.dump({"host": socket.gethostname(), "process": os.getpid()}, file)
    except FileExistsError:
        return False
    return True


def _is_abandoned(path: Path) -> bool:
    import psutil

    with suppress(OSError, ValueError, KeyError, TypeError):  # just removed, or not yet written
        if time.time() - path.stat().st_mtime > ABANDONED_SECONDS:
            return True
        holder = json.loads(path.read_bytes())
        return holder["host"] == socket.gethostname() and not psutil.pid_exists(holder["process"])
    return False


def _keep_fresh(path: Path, ended: threading.Event) -> None:
    while not ended.wait(TOUCH_SECONDS):
        with suppress(OSError):
            os.utime(path)
