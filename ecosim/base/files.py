"""Writes a file whole or not at all, and tells a damaged one when it is read."""

import atexit
import os
import shutil
import tempfile
import tokenize
import uuid
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

DRAFT_SUFFIX = ".tmp"
# What NumPy and zipfile raise on a file with wrong bytes in it.
NPZ_DAMAGE = (
    *(OSError, EOFError, LookupError, TypeError, ValueError, RuntimeError, SyntaxError),
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError),
)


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
        draft.replace(path)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def temporary_folder() -> Path:
    """A new folder that lasts until Python ends."""
    folder = tempfile.mkdtemp(prefix="ecosim-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def write_whole(path: Path, contents: bytes | str, durable: bool = False) -> None:
    with replacing(path, durable) as draft:
        draft.write_bytes(contents.encode() if isinstance(contents, str) else contents)
