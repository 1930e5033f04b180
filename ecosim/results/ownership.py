"""Which files in a result folder are ecosim's own. No other file is ever replaced or deleted.

The record has a line of JSON for the result, and one for each addition, such as an export. A file
that people open and save is recorded with its checksum, and is theirs once they have changed it.
"""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PurePosixPath

from ecosim.base.bundled import FIT_INPUTS, STORED_INPUTS
from ecosim.base.files import write_whole
from ecosim.results import folder as names
from ecosim.results.folder import is_inside, require_inside
from ecosim.upgrade.folders import unrecorded_files

RECORD_FILE = "ecosim-files.jsonl"
RECORD_FORMAT = 1

Record = dict[str, str | None]  # the checksum, if any, by relative path

_INPUT_FOLDERS = (STORED_INPUTS, FIT_INPUTS)
_KNOWN_BY_NAME = (
    *_INPUT_FOLDERS,
    names.RESTART_FILE,
    names.FIT_FILE,
    names.JOURNAL_FILE,
    names.DERIVATIVES_FILE,
)


def entry(path: Path) -> str | None:
    """What the record holds of a file."""
    if _is_known_by_name(path.name):
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_known_by_name(name: str) -> bool:
    is_species = name.startswith("species-") and name.endswith(".nc")
    return is_species or name in (names.ECOSYSTEM_FILE, *_KNOWN_BY_NAME)


def write_record(folder: Path, record: Record) -> None:
    write_whole(folder / RECORD_FILE, json.dumps({"format": RECORD_FORMAT, "files": record}) + "\n")


def add_to_record(folder: Path, paths: Iterable[Path]) -> None:
    """Several commands may add at once, so each appends a line."""
    home = folder.resolve()
    added = {path.resolve().relative_to(home).as_posix(): entry(path) for path in paths}
    require_inside(folder, [folder / RECORD_FILE])
    with (folder / RECORD_FILE).open("ab") as file:
        file.write(json.dumps({"format": RECORD_FORMAT, "added": added}).encode() + b"\n")


def recorded(folder: Path) -> Record:
    files: Record | None = None
    added: Record = {}
    path = folder / RECORD_FILE
    for line in path.read_bytes().splitlines() if path.is_file() else ():
        with suppress(ValueError, TypeError, AttributeError):  # a damaged line claims nothing
            found = json.loads(line)
            files = dict(found["files"]) if "files" in found else files
            added |= found.get("added", {})
    if files is None:
        files = {name: entry(folder / name) for name in unrecorded_files(folder)}
    return files | added


def own_files(folder: Path) -> Record:
    """The recorded files that are still there, and still as they were written."""
    return {name: kept for name, kept in recorded(folder).items() if _is_own(folder, name, kept)}


def is_users(folder: Path, path: Path) -> bool:
    """Whether a file in the result's folder is not one of those that ecosim wrote and left so."""
    if not is_inside(folder, path):
        return False
    name, record = path.resolve().relative_to(folder.resolve()).as_posix(), recorded(folder)
    return name not in record or not _is_own(folder, name, record[name])


def holds(folder: Path, name: str) -> bool:
    """Whether the result has this file. A view must not take one of the user's for it."""
    is_recorded = not (folder / RECORD_FILE).is_file() or name in recorded(folder)
    return is_recorded and (folder / name).is_file()


def _is_own(folder: Path, name: str, checksum: str | None) -> bool:
    path = folder / name
    if ".." in PurePosixPath(name).parts or path.is_symlink() or not is_inside(folder, path):
        return False
    if name in _INPUT_FOLDERS:
        return path.is_dir()
    return path.is_file() and entry(path) == checksum
