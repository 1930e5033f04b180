"""One command's hold on a result folder, from its first check to the finished result.

All is written in the work folder. What was in the result folder stays until the new files are
whole, and they are then moved into place by a plan that survives an interruption.
"""

import json
import os
import shutil
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from ecosim.base.bundled import FIT_INPUTS, STORED_INPUTS
from ecosim.base.files import set_aside, write_whole
from ecosim.base.input_folders import edited_copies, files_in, hand_over, remove_copy
from ecosim.base.netcdf import let_go
from ecosim.base.problems import InputError, ModelWarning, Problem, raise_any, refuse
from ecosim.results import folder as names
from ecosim.results.folder import READY_FILE, REPLACING_FILE, UNFINISHED, require_inside
from ecosim.results.locking import locked
from ecosim.results.ownership import RECORD_FILE, Record, entry, own_files, recorded, write_record
from ecosim.results.work_folder import is_scratch, rescue, strangers

FIT_FILES = (
    names.FITTED_RUN_FILE,
    names.FIT_FILE,
    names.JOURNAL_FILE,
    names.DERIVATIVES_FILE,
    FIT_INPUTS,
)

_ELSEWHERE = "Name another folder with --out"
_MOVE_IT = f"Move it. Or {_ELSEWHERE.lower()}."
_INPUT_FOLDERS = (STORED_INPUTS, FIT_INPUTS)


@contextmanager
def claimed(folder: Path, resume: bool, overwrite: bool) -> Iterator["Claim"]:
    """Locks a folder for one command. Nothing that it holds is lost before `Claim.begin`."""
    with held(folder, resume, overwrite):
        yield Claim(folder, resume, overwrite)


@contextmanager
def held(folder: Path, resume: bool, overwrite: bool) -> Iterator[None]:
    """Makes a folder and locks it. One that is left empty is removed again."""
    if resume and overwrite:
        raise refuse(folder, "", "--resume and --overwrite contradict each other", "Give one.")
    if folder.exists() and not folder.is_dir():
        raise refuse(folder, "", "this is a file, not a folder", "Name another with --out.")
    made = [one for one in (folder, *folder.parents) if not one.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        fault = f"the folder cannot be made ({error.strerror})"
        raise refuse(folder, "", fault, "Name another with --out.") from None
    try:
        with locked(folder):
            yield
    finally:
        with suppress(OSError):
            for one in made:
                one.rmdir()  # only if nothing came of the work


class Claim:
    def __init__(self, folder: Path, resume: bool, overwrite: bool) -> None:
        self.folder, self.work = folder, folder / UNFINISHED
        self.wanted = set[str]()  # the names that the result may need
        require_inside(folder, [self.work, folder / RECORD_FILE])
        require_inside(folder, self.work.rglob("*"))
        if (self.work / READY_FILE).exists():
            self._move_into_place()
        self.own, self.inputs = own_files(folder), set[str]()
        is_used = self.work.exists() or names.ECOSYSTEM_FILE in self.own
        if is_used and not (resume or overwrite):
            state = "an unfinished" if self.work.exists() else "a"
            remedy = f"{_ELSEWHERE}, go on with --resume, or replace it with --overwrite."
            raise refuse(folder, "", f"this folder holds {state} result", remedy)
        self.is_resuming = resume and is_used

    @property
    def is_replacing(self) -> bool:
        """Whether the folder holds a finished result that is no part of this work."""
        if self.is_resuming:
            return (self.work / REPLACING_FILE).exists()
        return names.ECOSYSTEM_FILE in self.own

    @property
    def finished(self) -> Path | None:
        """The folder, if it holds a finished result that this work goes on from."""
        is_ours = self.is_resuming and not self.is_replacing
        return self.folder if is_ours and (self.folder / names.ECOSYSTEM_FILE).is_file() else None

    def require_free(self, wanted: Iterable[str], inputs: Collection[str]) -> None:
        """Refuse to write under the name of one of the user's files, or of one that is read."""
        self.inputs |= {*inputs}
        self.wanted |= {*(wanted := list(wanted))}
        fault = "this file was edited or is not ecosim's, and its folder goes when the work ends"
        problems = [Problem(str(one), "", fault, _MOVE_IT) for one in strangers(self.work, wanted)]
        for name in wanted:
            path = self.folder / name
            if name in _INPUT_FOLDERS and name in self.own:
                fault = (
                    "this copy was edited after ecosim wrote it, and the result would replace it"
                )
                problems += [Problem(str(one), "", fault, _MOVE_IT) for one in edited_copies(path)]
            if path.is_file() and str(path.resolve()) in inputs:
                fault = "the run reads this file, and its result would replace it"
            elif path.is_symlink() or (path.exists() and name not in self.own):
                is_edited = name in recorded(self.folder) and not path.is_symlink()
                state = "was edited after ecosim wrote it" if is_edited else "is not ecosim's"
                fault = f"this file {state}, and the result would replace it"
            else:
                continue
            problems.append(Problem(str(path), "", fault, _MOVE_IT))
        raise_any(problems)

    def begin(self) -> None:
        """Work that is not being resumed is given up here."""
        rescue(self.work, self.wanted)
        if not self.is_resuming and self.work.exists():
            _remove(self.work)
        self.work.mkdir(exist_ok=True)
        if self.is_replacing:
            (self.work / REPLACING_FILE).touch()

    def reserve(self, wanted: Iterable[str]) -> None:
        """Record files that are written outside the work folder before the work ends."""
        self.own |= dict.fromkeys(wanted)
        write_record(self.folder, recorded(self.folder) | self.own)

    def staged(self) -> list[Path]:
        """The files in the work folder that would be part of the result."""
        rescue(self.work, self.wanted)
        filled = (path for path in sorted(self.work.iterdir()) if path.is_file() or files_in(path))
        return [path for path in filled if not is_scratch(path)]

    def unstage(self) -> None:
        """Remove what an earlier attempt left of the result's files, but not its inputs."""
        for path in self.staged():
            if path.name not in (STORED_INPUTS, *FIT_FILES):
                _remove(path)

    def publish(self, more: Iterable[Path] = (), kept: Iterable[str] = ()) -> None:
        """Put the staged files and `more` in place, and delete our others unless `kept`."""
        moves = {path.name: path for path in self.staged()}
        moves |= {path.name: path for path in more if path.is_file() and not is_scratch(path)}
        own = own_files(self.folder)
        kept = {*kept, *self._still_needed(own)}
        files: Record = {name: own[name] for name in own if name in kept}
        plan = {
            "files": files | {name: entry(path) for name, path in moves.items()},
            "moves": {name: path.relative_to(self.work).as_posix() for name, path in moves.items()},
        }
        # The record must name the old files for as long as any of them is there.
        write_record(self.folder, own)
        write_whole(self.work / READY_FILE, json.dumps(plan))
        self._move_into_place()
        if names.ECOSYSTEM_FILE in own:
            self._warn_of_leftovers()

    def _still_needed(self, own: Record) -> Iterator[str]:
        """Files that the new run has read, and those that a fitted run which stays relies on."""
        read = [name for name in own if str((self.folder / name).resolve()) in self.inputs]
        yield from read
        run = names.FITTED_RUN_FILE
        is_edited = run not in own and (self.folder / run).exists()
        if run in read or self.finished:
            yield from FIT_FILES
        elif is_edited:
            yield FIT_INPUTS

    def _move_into_place(self) -> None:
        moves, files = self._plan()
        own = own_files(self.folder)
        left = {name: path for name, path in moves.items() if path.exists()}
        # The old result must not be taken for whole once any part of it is gone.
        gone = [name for name in own if name in left or name not in files]
        for name in sorted(gone, key=lambda name: name != names.ECOSYSTEM_FILE):
            path = self.folder / name
            if name not in _INPUT_FOLDERS:
                _remove(path)
            elif name in left:
                _patiently(partial(hand_over, new=left[name]), path)
            else:
                _patiently(remove_copy, path)
            with suppress(OSError):
                for parent in path.relative_to(self.folder).parents[:-1]:
                    (self.folder / parent).rmdir()
        for name in sorted(left, key=lambda name: name == names.ECOSYSTEM_FILE):
            if os.path.lexists(target := self.folder / name):
                set_aside(target)
            _patiently(lambda path, target=target: path.replace(target), left[name])  # type: ignore[misc]
        write_record(self.folder, files)
        rescue(self.work, moves)
        for path in sorted(self.work.iterdir(), key=lambda path: path.name == READY_FILE):
            _remove(path)
        self.work.rmdir()

    def _plan(self) -> tuple[dict[str, Path], Record]:
        path = self.work / READY_FILE
        try:
            plan = json.loads(path.read_bytes())
            moves = {name: self.work / source for name, source in plan["moves"].items()}
            files = dict(plan["files"])
        except (ValueError, KeyError, TypeError, AttributeError):
            raise _damaged(path) from None
        if any(
            name != one.name or not names.is_inside(self.work, one) for name, one in moves.items()
        ):
            raise _damaged(path)
        return moves, files

    def _warn_of_leftovers(self) -> None:
        found = [path for one in ("csv/*.csv", "*.gif", "*.mp4") for path in self.folder.glob(one)]
        if listed := ", ".join(sorted(str(path.relative_to(self.folder)) for path in found)[:5]):
            text = (
                f"{self.folder} still holds files that may show the earlier result: {listed}"
                f"{' and more' * (len(found) > 5)}. They were edited or not recorded, so they stay"
            )
            warnings.warn(text, ModelWarning, stacklevel=2)


def _damaged(path: Path) -> InputError:
    return refuse(
        path, "", "this file is damaged", f"Delete the folder {UNFINISHED}, and run again."
    )


def _remove(path: Path) -> None:
    _patiently(shutil.rmtree if path.is_dir() and not path.is_symlink() else Path.unlink, path)


def _patiently(change: Callable[[Path], object], path: Path) -> None:
    """Elsewhere than on Windows, a dataset can go on reading a file that has been replaced."""
    try:
        change(path)
    except PermissionError:
        let_go(path)
        try:
            change(path)
        except PermissionError as error:
            text = f"{error.strerror}; another program, such as a notebook, may have it open"
            raise PermissionError(error.errno, text, str(path)) from None
