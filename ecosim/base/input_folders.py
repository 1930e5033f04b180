"""Replaces and removes a stored copy of inputs, but none of the user's files in its folder.

The copy's manifest has a checksum of each file that ecosim wrote. Any other file is the user's,
and so is one that they have edited.
"""

import json
import os
import re
import shutil
import warnings
from contextlib import suppress
from pathlib import Path

from ecosim.base.checksums import checksum
from ecosim.base.files import free_name
from ecosim.base.problems import ModelWarning

MANIFEST_FILE = "manifest.json"
# What file browsers, network disks and Python leave in any folder.
LITTER = re.compile(r"\.DS_Store|Thumbs\.db|desktop\.ini|\.nfs\w+|.*\.cpython-\d+\.pyc")


def files_in(folder: Path) -> list[Path]:
    """The files and links at any depth. No link is followed."""
    found = []
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        found += files_in(path) if path.is_dir() and not path.is_symlink() else [path]
    return [path for path in found if not LITTER.fullmatch(path.name)]


def users_files(folder: Path) -> list[Path]:
    copies = _copies(folder)
    return [
        path
        for path in files_in(folder)
        if path != folder / MANIFEST_FILE
        if not path.is_file() or path.is_symlink() or copies.get(path) != checksum(path)
    ]


def edited_copies(folder: Path) -> list[Path]:
    copies = _copies(folder)
    return [path for path in users_files(folder) if path in copies]


def hand_over(old: Path, new: Path) -> None:
    """Move the user's files into the copy that takes the place of `old`, and delete the rest."""
    for path in users_files(old):
        move_users_file(path, new, path.relative_to(old))
    shutil.rmtree(old)


def move_users_file(path: Path, folder: Path, name: Path) -> Path:
    """Move a file to `name` in the folder, or to another name if that is taken."""
    target = folder / name
    steps = (folder / step for step in name.parents[:-1])
    is_blocked = any(one.is_symlink() or one.is_file() for one in steps)
    if is_blocked or os.path.lexists(target):
        target = free_name(folder / name.name if is_blocked else target)
        text = (
            f"{path} was edited or not ecosim's, and its name is taken, so it is now {target.name}"
        )
        warnings.warn(text, ModelWarning, stacklevel=2)
    target.parent.mkdir(parents=True, exist_ok=True)
    return path.rename(target)


def remove_copy(folder: Path) -> None:
    """The folder itself stays if it holds a file of the user's."""
    if not (kept := users_files(folder)):
        shutil.rmtree(folder)
        return
    # The manifest goes last, since it tells which files are ours.
    for path in sorted({*files_in(folder)} - {*kept}, key=lambda one: one.name == MANIFEST_FILE):
        path.unlink()


def _copies(folder: Path) -> dict[Path, str]:
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        copies = json.loads((folder / MANIFEST_FILE).read_bytes())["copies"]
        return {folder / name: one for name, one in copies.items()}
    return {}
