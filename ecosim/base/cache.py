"""Keeps what is slow to work out from one run to the next. A failing cache only costs time."""

import hashlib
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from ecosim.base.files import write_whole


def cache_folder() -> Path:
    if folder := os.environ.get("ECOSIM_CACHE"):
        return Path(folder)
    from platformdirs import user_cache_dir

    return Path(user_cache_dir("ecosim"))


def cached_text(
    kind: str, ingredients: Callable[[], Iterable[bytes]], make: Callable[[], str]
) -> str:
    """The text that `make` gives, or gave when the ingredients were last the same.

    The ingredients must be all that the text depends on, with the code that makes it.
    """
    if (key := _key(ingredients)) is None:
        return make()
    entry = cache_folder() / kind / key
    with suppress(OSError):
        seal, _, kept = entry.read_bytes().partition(b"\n")
        if seal == _seal(key, kept):
            return kept.decode()
    text = make()
    if _key(ingredients) == key:  # or else a file was saved while it was read
        with suppress(OSError, UnicodeError):
            entry.parent.mkdir(parents=True, exist_ok=True)
            write_whole(entry, _seal(key, text.encode()) + b"\n" + text.encode())
    return text


def versions(*packages: str) -> bytes:
    """The installed versions as an ingredient, found without importing the packages."""
    return " ".join(map(version, packages)).encode()


def _key(ingredients: Callable[[], Iterable[bytes]]) -> str | None:
    try:
        digests = [hashlib.sha256(one).digest() for one in ingredients()]
    except (OSError, PackageNotFoundError):
        return None
    return hashlib.sha256(b"".join(digests)).hexdigest()


def _seal(key: str, contents: bytes) -> bytes:
    """Tells an entry that is whole, and in its right place."""
    return hashlib.sha256(key.encode() + contents).hexdigest().encode()
