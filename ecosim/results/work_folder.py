"""Which files in the folder of unfinished work are ecosim's, as that folder goes in the end."""

import re
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path

from ecosim.base.bundled import FIT_INPUTS, STORED_INPUTS
from ecosim.base.input_folders import LITTER, files_in, move_users_file, users_files
from ecosim.base.problems import ModelWarning
from ecosim.results import folder as names

_PASS = re.compile(r"pass-\d+")
# What the work needs, and the result does not. Release 1 had the last three.
_SCRATCH = re.compile(
    rf"scenario-\d+-member-\d+\.npz|{_PASS.pattern}|(\..*|.*-inputs-\d)\.tmp|{LITTER.pattern}"
    rf"|{names.JOURNAL_FILE}-journal|{names.REPLACING_FILE}|{names.READY_FILE}"
    r"|months-\d+\.npz|members\.json|\d+\.nc"
)
_SPECIES_FILE = re.compile(r"species-[a-z0-9_-]+\.nc")
_RESULT_FILES = {
    *(names.ECOSYSTEM_FILE, names.AREAS_FILE, names.OBSERVATIONS_FILE, names.DIFFERENCES_FILE),
    *(names.RESTART_FILE, names.FITTED_RUN_FILE, names.FIT_FILE, names.JOURNAL_FILE),
    names.DERIVATIVES_FILE,
    *names.INDICATOR_FILES,
}


def is_scratch(path: Path) -> bool:
    return bool(_SCRATCH.fullmatch(path.name))


def strangers(work: Path, wanted: Collection[str]) -> Iterator[Path]:
    """The user's files in the work folder. `wanted` names more files that the result may have."""
    for path in sorted(work.iterdir()) if work.is_dir() else ():
        is_ours = path.name in (*_RESULT_FILES, *wanted) or _SPECIES_FILE.fullmatch(path.name)
        if path.is_symlink() or not path.is_dir():
            yield from [path] * (not is_ours and not is_scratch(path))
        elif path.name in (STORED_INPUTS, FIT_INPUTS):
            yield from users_files(path)
        elif _PASS.fullmatch(path.name):
            yield from strangers(path, wanted)
        elif not is_scratch(path):
            yield from files_in(path)


def rescue(work: Path, wanted: Collection[str]) -> None:
    """Move the files that the user put in the work folder to the result folder, and say so."""
    for path in list(strangers(work, wanted)):
        moved = move_users_file(path, work.parent, Path(names.RESCUED, path.relative_to(work)))
        text = f"{path} is not ecosim's, and that folder is emptied, so it is now {moved}"
        warnings.warn(text, ModelWarning, stacklevel=2)
