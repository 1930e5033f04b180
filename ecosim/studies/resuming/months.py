"""The months that a stored single run has done, and the state that they end in."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from ecosim.base.months import month_label
from ecosim.base.problems import InputError, refuse
from ecosim.engine.core.state import State, read_state
from ecosim.model.model import Model
from ecosim.results.blocks import stored_result
from ecosim.results.claim import Claim
from ecosim.results.folder import RESTART_FILE
from ecosim.results.writing import ResultWriter

_START_AGAIN = "Run again from the start, with --overwrite."


@dataclass(frozen=True)
class MonthsDone:
    state: State
    count: int
    checksum: str | None  # of their values, if the restart file has one
    folder: Path  # of the NetCDF files that hold them

    def copy_to(self, writer: ResultWriter, months_at_once: int) -> None:
        copied, layout = 0, writer.layout
        with stored_result(self.folder, layout.keys) as stored:
            for first in range(0, self.count, months_at_once):
                block = stored.read((slice(first, min(first + months_at_once, self.count)),))
                if any(rows.shape[1:] != layout.shape(key) for key, rows in block.items()):
                    raise self._damaged()
                writer.write(block, copied)
                copied += max(map(len, block.values()), default=months_at_once)
        if copied < self.count or self.checksum not in (None, writer.checksum):
            raise self._damaged()

    def _damaged(self) -> InputError:
        fault = "the months stored here are damaged, or are not those that led to the restart file"
        return refuse(self.folder, "", fault, _START_AGAIN)


def months_done(claim: Claim, model: Model) -> MonthsDone | None:
    """What a resumed run has done; None if it was stopped before any month was stored."""
    places = [*reversed(_passes(claim.work)), *filter(None, [claim.finished])]
    place = next((one for one in places if (one / RESTART_FILE).exists()), None)
    if place is None and claim.finished:
        fault = "the restart file is missing, so the run cannot go on"
        raise refuse(claim.folder / RESTART_FILE, "", fault, _START_AGAIN)
    if place is None:
        return None
    state, checksum = read_state(place / RESTART_FILE)
    count = state.month - model.spec.first_month
    if count > len(model.months):
        fault = f"this has already run to {month_label(state.month - 1)}, beyond the end asked for"
        raise refuse(
            claim.folder, "", fault, "Ask for at least that length, or name another folder."
        )
    return MonthsDone(state, count, checksum, place)


def new_pass(work: Path) -> Path:
    place = work / f"pass-{max(map(_number, _passes(work)), default=0) + 1}"
    place.mkdir()
    return place


def remove_earlier(claim: Claim, place: Path) -> None:
    """Remove the earlier attempts, once the pass at `place` holds all that is done."""
    claim.unstage()  # first, since it takes the user's files out of them
    for other in _passes(claim.work):
        if other != place:
            shutil.rmtree(other)


def _passes(work: Path) -> list[Path]:
    found = (one for one in work.glob("pass-*") if one.name.removeprefix("pass-").isdecimal())
    return sorted(found, key=_number)


def _number(place: Path) -> int:
    return int(place.name.removeprefix("pass-"))
