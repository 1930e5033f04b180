"""Opens NetCDF files under any name, for one thread at a time.

The NetCDF library crashes when two threads are in it. That happens even in a plain script: when a
lazy read fails or is interrupted, dask's other threads read on. So every use holds `NETCDF_LOCK`.

On Windows, netCDF4 is reported to fail on a path with letters such as æ, ø and å
(netcdf4-python, issue 1482). Such a file is reached by a way that holds only ASCII.
"""

import ctypes
import mmap
import os
import sys
import tempfile
import threading
import uuid
import weakref
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

import netCDF4

from ecosim.base import HDF5_MAY_LOCK
from ecosim.base.files import lacks_locks
from ecosim.base.problems import refuse

NETCDF_LOCK = threading.RLock()
Mode = Literal["r", "a", "w"]
_LONGEST_WINDOWS_PATH = 32_768
# The files that this process holds open for its lazy datasets.
_MANAGERS: weakref.WeakKeyDictionary[Any, Path] = weakref.WeakKeyDictionary()


@contextmanager
def open_netcdf(path: str | Path, mode: Mode = "r") -> Iterator[netCDF4.Dataset]:
    """Holds the lock, so the block must neither yield nor compute a lazy dataset."""
    with NETCDF_LOCK, netcdf_handle(path, mode) as file:
        yield file


@contextmanager
def kept_open(path: str | Path) -> Iterator[netCDF4.Dataset]:
    """For a block that does other work between its reads, each of which must take the lock."""
    with NETCDF_LOCK:
        file = netcdf_handle(path)
    try:
        yield file
    finally:
        with NETCDF_LOCK:
            file.close()


def netcdf_handle(path: str | Path, mode: Mode = "r") -> netCDF4.Dataset:
    """Like `netCDF4.Dataset`, with the same errors. The caller holds the lock."""
    try:
        return netCDF4.Dataset(path, mode)
    except (OSError, UnicodeError):
        if HDF5_MAY_LOCK and lacks_locks(Path(path).absolute().parent):
            return _without_locks(Path(path), mode)
        if str(path).isascii():
            raise
        if (file := _by_another_way(Path(path).absolute(), mode)) is None:
            raise
        return file


def _by_another_way(path: Path, mode: Mode) -> netCDF4.Dataset | None:
    if path.name.isascii():
        with closing(_other_names(path.parent)) as folders:  # type: ignore[type-var]
            for folder in filter(str.isascii, folders):
                with suppress(OSError):
                    return netCDF4.Dataset(Path(folder, path.name), mode)
    with suppress(OSError):
        return _mapped(path) if mode == "r" else None
    return None


def _mapped(path: Path) -> netCDF4.Dataset:
    with path.open("rb") as file:
        is_empty = not path.stat().st_size  # which cannot be mapped
        contents = b"\0" if is_empty else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return netCDF4.Dataset("mapped.nc", memory=contents)  # type: ignore[arg-type]


def _without_locks(path: Path, mode: Mode) -> netCDF4.Dataset:
    if mode == "r":
        return _mapped(path)
    remedy = (
        "Set the environment variable HDF5_USE_FILE_LOCKING=FALSE before Python starts, "
        "or leave it unset and import ecosim before netCDF4."
    )
    raise refuse(path, "", "this disk has no locks, and HDF5 is set to need them", remedy) from None


def _other_names(folder: Path) -> Iterator[str]:
    """Its short name, and then links to it, each of which lasts until the next is asked for."""
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(_LONGEST_WINDOWS_PATH)
        if ctypes.windll.kernel32.GetShortPathNameW(str(folder), short, len(short)):
            yield short.value
    # The temporary folder has the user's name in its path on Windows, and the public one has not.
    for place in filter(None, (tempfile.gettempdir(), os.environ.get("PUBLIC"))):
        link = Path(place, f"ecosim-{uuid.uuid4().hex[:12]}")
        with suppress(OSError):
            _link(link, folder)
            try:
                yield str(link)
            finally:
                link.unlink()


def _link(link: Path, folder: Path) -> None:
    if sys.platform == "win32":
        import _winapi

        _winapi.CreateJunction(str(folder), str(link))  # unlike a link, it needs no privilege
    else:
        link.symlink_to(folder)


class Turn:
    """`NETCDF_LOCK` and then another lock, in a form that can go to a dask worker."""

    def __init__(self, other: Any = None) -> None:
        self.other = other

    def acquire(self, blocking: bool = True) -> bool:
        if not NETCDF_LOCK.acquire(blocking):
            return False
        is_taken = False
        try:
            is_taken = self.other is None or self.other.acquire(blocking)
        finally:
            if not is_taken:
                NETCDF_LOCK.release()
        return is_taken

    def release(self) -> None:
        if self.other is not None:
            self.other.release()
        NETCDF_LOCK.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()


def keep_track(manager: Any, path: Path) -> None:
    """Note one of xarray's managers, which opens its file again when it is next read."""
    _MANAGERS[manager] = path.resolve()


def let_go(path: Path) -> None:
    """Close a file, since Windows cannot replace or delete one that is open."""
    for manager, held in list(_MANAGERS.items()):
        if held.is_relative_to(path.resolve()):
            manager.close()
