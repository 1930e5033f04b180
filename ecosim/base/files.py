"""Writes a file whole or not at all, and tells a damaged one when it is read."""

import atexit
import errno
import itertools
import os
import shutil
import sys
import tempfile
import tokenize
import uuid
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from ecosim.base.problems import ModelWarning

DRAFT_SUFFIX = ".tmp"
NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)
# What NumPy and zipfile raise on a file with wrong bytes in it.
NPZ_DAMAGE = (
    *(OSError, EOFError, LookupError, TypeError, ValueError, RuntimeError, SyntaxError),
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError),
)
_IS_USERS: ContextVar[Callable[[Path], bool] | None] = ContextVar("is_users", default=None)


@contextmanager
def replacing(path: Path, durable: bool = False) -> Iterator[Path]:
    """Yields a draft beside `path`, which takes its place if the block ends without an error.

    A `durable` file reaches the disk first, so that it is whole after a power cut too.
    """
    draft = path.with_name(f".ecosim-{uuid.uuid4().hex[:12]}{DRAFT_SUFFIX}")
    try:
        yield draft
        if durable:
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
        if (is_users := _IS_USERS.get()) and path.is_file() and is_users(path):
            set_aside(path)
        draft.replace(path)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def sparing(is_users: Callable[[Path], bool]) -> Iterator[None]:
    """In the block, `replacing` sets a file aside if it is the user's."""
    token = _IS_USERS.set(is_users)
    try:
        yield
    finally:
        _IS_USERS.reset(token)


def free_name(path: Path) -> Path:
    """A name beside `path` for a file of the user's that cannot have that one."""
    others = (path.with_stem(f"{path.stem}-yours-{count}") for count in itertools.count(1))
    return next(other for other in others if not os.path.lexists(other))


def set_aside(path: Path) -> None:
    """Rename a file of the user's that is in the way, and say so."""
    path.rename(free := free_name(path))
    text = f"{path} was edited or not ecosim's, and was in the way, so it is renamed {free.name}"
    warnings.warn(text, ModelWarning, stacklevel=2)


def lacks_locks(folder: Path) -> bool:
    """Whether the folder's disk offers no locks, as is common on clusters."""
    if sys.platform == "win32":
        return False
    import fcntl

    with suppress(OSError), ExitStack() as stack:
        stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
        try:
            fcntl.flock(handle, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno in NO_LOCKS
    return False


def temporary_folder() -> Path:
    """A new folder that lasts until Python ends."""
    folder = tempfile.mkdtemp(prefix="ecosim-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def write_whole(path: Path, contents: bytes | str, durable: bool = False) -> None:
    with replacing(path, durable) as draft:
        draft.write_bytes(contents.encode() if isinstance(contents, str) else contents)
