"""Keeps two commands from changing one folder, while several may add files to a finished result.

The operating system holds each lock, so it ends with its process, however that ends. The file by
itself means nothing. On a disk without locks, a marker stands in for the lock.
"""

import os
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path

from ecosim.base.files import NO_LOCKS, sparing
from ecosim.results.folder import is_inside, require_inside
from ecosim.results.markers import busy, marked
from ecosim.results.ownership import add_to_record, is_users

LOCK_FILE = "ecosim.lock"
_ADDING_FILE = "ecosim-adding-{}.lock"  # one for each command that is adding a file
_TURN_SECONDS = 2  # such a command holds LOCK_FILE only while it takes its own lock


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Holds a folder for one command alone."""
    with _holding(folder / LOCK_FILE):
        for path in list(folder.glob(_ADDING_FILE.format("*") + "*")):
            with _holding(path.with_suffix(".lock")):
                pass  # none holds it, so it was left by a command that was killed
        yield


@contextmanager
def adding_to(folder: Path, place: Path) -> Iterator[list[Path]]:
    """Keeps the result from being replaced while a file or a folder is written at `place`.

    Extend the list with the files written. Those in the result's folder are recorded, so that
    they go when the result does, and a file of the user's there is set aside, not replaced. A
    `place` elsewhere is none of the result's concern.
    """
    written: list[Path] = []
    steps = [place.absolute(), *place.absolute().parents]
    is_within = ".." not in place.parts and any(one.resolve() == folder.resolve() for one in steps)
    if not (is_within or is_inside(folder, place)) or not os.access(folder, os.W_OK):
        yield written
        return
    require_inside(folder, [place])
    with ExitStack() as stack:
        with _holding(folder / LOCK_FILE, _TURN_SECONDS):
            stack.enter_context(_holding(folder / _ADDING_FILE.format(uuid.uuid4().hex)))
        with sparing(partial(is_users, folder)):
            yield written
        add_to_record(folder, written)


@contextmanager
def _holding(path: Path, seconds: float = 0) -> Iterator[None]:
    from filelock import FileLock, Timeout

    require_inside(path.parent, [path])
    # A lock that is a mere file would outlast a kill.
    lock = FileLock(path, timeout=seconds, fallback_to_soft=False)
    stand_in: AbstractContextManager[None] = nullcontext()
    try:
        lock.acquire()
    except Timeout:
        raise busy(path.parent) from None
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
        stand_in = marked(path.with_name(f"{path.name}-holder"), seconds)
    try:
        with stand_in:
            yield
    finally:
        # A released file may be another's at once, but Windows deletes none that is held.
        if os.name == "nt":
            lock.release()
        with suppress(OSError):
            path.unlink()
        lock.release()
