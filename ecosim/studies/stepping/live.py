"""A run that is handed over a year at a time, in memory, and keeps nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ecosim.base.problems import refuse
from ecosim.base.recorded import WHOLE
from ecosim.engine.recording.recorder import Recorder
from ecosim.engine.simulation import started
from ecosim.model.model import Model
from ecosim.results.layout import Layout, declared
from ecosim.results.writing import Block
from ecosim.studies.single_run import require_finite


@dataclass(frozen=True, eq=False)
class Year:
    """Twelve months, or the fewer that end a run, laid out as in a result."""

    ecosystem: xr.Dataset
    species: dict[str, xr.Dataset]  # the variables by age and length
    warnings: tuple[str, ...]  # those that no earlier year brought
    months_left: int


class LiveRun:
    """Runs a year each time that one is asked for. It is cancelled by asking for no more."""

    def __init__(self, model: Model, variables: Sequence[str]) -> None:
        """`model` must have the `variables` as its `output.variables`."""
        self._layout = Layout(model)
        keys = [key for key in self._layout.keys if key[1] in variables]
        if absent := [name for name in variables if name not in {held for _, held in keys}]:
            raise refuse("", "variables", f"this run has no {absent[0]}", "Leave it out.")
        self._recorder = Recorder(started(model), keys)

    def years(self) -> Iterator[Year]:
        simulation, told = self._recorder.simulation, set[str]()
        model = simulation.model
        while simulation.months_left:
            first = simulation.step
            block = self._recorder.months(12)
            require_finite(block, model, first)
            notes = dict.fromkeys([*model.notes, *simulation.context.notices.values()])
            news = tuple(note for note in notes if note not in told)
            told.update(news)
            months = model.months[first : simulation.step]
            stocks = dict.fromkeys(species for species, _ in block if species != WHOLE)
            yield Year(
                self._dataset(block, WHOLE, months),
                {species: self._dataset(block, species, months) for species in stocks},
                news,
                simulation.months_left,
            )

    def _dataset(self, block: Block, species: str, months: np.ndarray) -> xr.Dataset:
        variables = {
            key[1]: (("time", *declared(key).dims), values, {"units": declared(key).unit})
            for key, values in block.items()
            if key[0] == species
        }
        used = {dim for dims, *_ in variables.values() for dim in dims}
        labels = {
            name: (one.dim, one.values.copy(), one.attributes)
            for name, one in self._layout.coordinates[species].items()
            if one.dim in used
        }
        time = (months - 12 * 1970).astype("datetime64[M]").astype("datetime64[s]")
        return xr.Dataset(variables, {"time": time, **labels})
