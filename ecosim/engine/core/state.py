"""All that a run needs in order to go on, and the restart file that holds it."""

import io
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecosim.base.files import NPZ_DAMAGE, replacing
from ecosim.base.problems import InputError, refuse
from ecosim.upgrade.formats import CURRENT, upgraded


@dataclass(frozen=True, eq=False)
class State:
    month: int  # the state is that of the first day of this month number
    numbers: dict[str, np.ndarray]  # by species
    biomass: dict[str, np.ndarray]
    memory: dict[str, np.ndarray]
    notices: dict[str, str]


_PARTS = ("numbers", "biomass", "memory")


def save_state(state: State, path: Path, checksum: str) -> None:
    """Write a restart file, whole or not at all. `checksum` is of the months that led to it."""
    names = {part: list(getattr(state, part)) for part in _PARTS}
    header = {
        "format": CURRENT["restart"],
        "checksum": checksum,
        "month": state.month,
        "notices": state.notices,
        **names,
    }
    arrays = {
        f"{part}_{position}": getattr(state, part)[name]
        for part in _PARTS
        for position, name in enumerate(names[part])
    }
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez(file, header=json.dumps(header), **arrays)


def read_state(path: Path, contents: bytes | None = None) -> tuple[State, str | None]:
    """The state in a restart file, and the checksum of its months if it has one."""
    try:
        with np.load(io.BytesIO(contents or path.read_bytes())) as file:
            header = upgraded("restart", json.loads(str(file["header"])), path)
            parts = {
                part: {
                    name: file[f"{part}_{position}"] for position, name in enumerate(header[part])
                }
                for part in _PARTS
            }
        state = State(int(header["month"]), notices=dict(header["notices"]), **parts)
        return state, header["checksum"]
    except InputError:
        raise
    except NPZ_DAMAGE as error:
        cause = f" ({error.strerror})" if isinstance(error, OSError) and error.strerror else ""
        remedy = "Run again from the start, with --overwrite."
        fault = f"the restart file cannot be read{cause}, and may be damaged"
        raise refuse(path, "", fault, remedy) from None
