"""Reads back what stored work has computed: members, and months of an earlier result."""

import io
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import netCDF4
import numpy as np

from ecosim.base.files import NPZ_DAMAGE
from ecosim.base.netcdf import NETCDF_LOCK, kept_open
from ecosim.base.problems import refuse
from ecosim.base.recorded import CAUSES, WHOLE, VariableKey
from ecosim.results.folder import ECOSYSTEM_FILE
from ecosim.results.layout import declared
from ecosim.results.writing import Block


def packed_member(block: Block, notices: Mapping[str, str]) -> bytes:
    file = io.BytesIO()
    np.savez(file, *block.values(), notices=json.dumps(notices), causes=json.dumps(list(CAUSES)))
    return file.getvalue()


def read_member(path: Path, keys: Sequence[VariableKey]) -> tuple[Block, dict[str, str]]:
    try:
        with path.open("rb") as stream, np.load(stream) as file:
            notices, causes = (json.loads(str(file[name])) for name in ("notices", "causes"))
            block = {key: file[f"arr_{position}"] for position, key in enumerate(keys)}
        return _with_all_causes(block, causes), notices
    except NPZ_DAMAGE as error:
        remedy = "Delete this file; --resume then computes it again."
        raise refuse(path, "", f"this member's file is damaged ({error})", remedy) from None


def _with_all_causes(block: Block, causes: Sequence[str]) -> Block:
    """A cause that the budget has gained since did not act in the stored months."""
    for key, values in block.items() if list(causes) != list(CAUSES) else ():
        if declared(key).dims[-1:] == ("cause",):
            block[key] = np.zeros((*values.shape[:-1], len(CAUSES)), values.dtype)
            block[key][..., [CAUSES[name] for name in causes]] = values
    return block


class StoredResult:
    def __init__(self, files: Mapping[str, netCDF4.Dataset], keys: Sequence[VariableKey]) -> None:
        self.files, self.keys = files, keys

    def read(self, at: tuple[int | slice, ...]) -> Block:
        """`at` is a position along the first dimensions."""
        whole = self.files[WHOLE]
        with NETCDF_LOCK:
            block = {key: self.files[key[0]][key[1]][at] for key in self.keys}
            causes = whole["cause"][:].tolist() if "cause" in whole.variables else list(CAUSES)
        return _with_all_causes(block, causes)


@contextmanager
def stored_result(folder: Path, keys: Sequence[VariableKey]) -> Iterator[StoredResult]:
    with ExitStack() as stack:
        try:
            with NETCDF_LOCK:
                files = {WHOLE: stack.enter_context(kept_open(folder / ECOSYSTEM_FILE))}
                for species, name in json.loads(files[WHOLE].species_files).items():
                    files[species] = stack.enter_context(kept_open(folder / Path(name).name))
        except (OSError, AttributeError) as error:
            fault = f"the result so far cannot be read ({error})"
            raise refuse(folder, "", fault, "Run again from the start, with --overwrite.") from None
        for file in files.values():
            file.set_auto_mask(False)
        yield StoredResult(files, keys)
