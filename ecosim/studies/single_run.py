"""One run, written straight into its result files, which can be resumed or made longer.

The files are laid out in full before the first month, so that writing a month changes nothing
but its own values, and a kill cannot spoil the months before. Each attempt writes a folder of
its own, a pass, and begins by copying the months that are done.
"""

import json
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ecosim.base.bundled import STORED_INPUTS
from ecosim.base.compiling import listen_to_numba
from ecosim.base.months import month_label
from ecosim.base.netcdf import open_netcdf
from ecosim.base.problems import refuse
from ecosim.engine.core.state import save_state
from ecosim.engine.recording.recorder import Recorder
from ecosim.engine.simulation import Simulation, started
from ecosim.inputs.copying import InputCopy
from ecosim.model.model import Model
from ecosim.results.claim import Claim, claimed
from ecosim.results.folder import RESTART_FILE, require_space
from ecosim.results.layout import Layout
from ecosim.results.writing import Block, ResultWriter, compress, result_names
from ecosim.studies.interruption import Progress, deferred_interrupt, no_progress
from ecosim.studies.resuming.decision import Study, Work, work_to_do
from ecosim.studies.resuming.months import MonthsDone, months_done, new_pass, remove_earlier

BLOCK_BYTES, MOST_YEARS_IN_BLOCK = 20e6, 10
# Compressing takes longer than simulating, and pays only for the variables by cell.
LARGEST_UNCOMPRESSED_CELL_BYTES = 64e6

listen_to_numba()  # every study imports this file


def run_once(
    model: Model,
    folder: Path,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> None:
    with claimed(folder, resume, overwrite) as claim:
        work = work_to_do(claim, model, Study("run"))
        done = months_done(claim, work.model) if work.variables is not None else None
        run = SingleRun(work, done)
        if not run.simulation.months_left and not claim.work.exists():
            work.say_nothing_is_left()
            return
        run.require_room(claim)
        claim.begin()
        place = run.write(claim, progress)
        with deferred_interrupt():
            claim.publish(place.iterdir())


class SingleRun:
    """A run that is checked and ready to start. Nothing is written before `write`."""

    def __init__(self, work: Work, done: MonthsDone | None = None) -> None:
        self.work, self.model, self.done = work, work.model, done
        self.layout = Layout(self.model, kept=work.variables)
        self.simulation = started(self.model, state=done.state if done else None)
        month_bytes = 8 * max(self.layout.values_per_month, 1)
        self.size = month_bytes * len(self.model.months)
        years = min(max(BLOCK_BYTES // (12 * month_bytes), 1), MOST_YEARS_IN_BLOCK)
        self.block_months = 12 * int(years)

    @property
    def is_compressed(self) -> bool:
        return self.model.spec.output.cells and self.size > LARGEST_UNCOMPRESSED_CELL_BYTES

    def require_room(self, claim: Claim) -> None:
        names = [*result_names(self.model, self.layout), RESTART_FILE]
        claim.require_free(names, self.model.checksums)
        require_space(claim.folder, self.size * (1 + self.is_compressed))

    def write(self, claim: Claim, progress: Progress = no_progress) -> Path:
        """Returns the folder that holds the whole result, ready to be published."""
        model, simulation = self.model, self.simulation
        InputCopy(model).write(claim.work / STORED_INPUTS, self.work.manifest(self.layout.keys))
        place = new_pass(claim.work)
        try:
            with ResultWriter(place, model, self.layout, {}) as writer:
                if self.done:
                    self.done.copy_to(writer, self.block_months)
                    _checkpoint(simulation, writer, place)
                remove_earlier(claim, place)
                self._simulate(writer, place, progress)
                notes = [*model.notes, *simulation.context.notices.values()]
                if model.spec.observations:
                    from ecosim.studies.observing.comparison import compare_files

                    notes += compare_files(model, writer.files, place)
                writer.finish({"warnings": json.dumps(notes)})
        finally:
            if not (place / RESTART_FILE).exists():
                shutil.rmtree(place, ignore_errors=True)
        for path in sorted(place.glob("species-*.nc")) if self.is_compressed else ():
            compress(path)
        return place

    def _simulate(self, writer: ResultWriter, place: Path, progress: Progress) -> None:
        simulation = self.simulation
        recorder = Recorder(simulation, self.layout.keys)
        while simulation.months_left:
            with deferred_interrupt() as interrupted:
                first = simulation.step
                block = recorder.months(self.block_months - first % self.block_months, interrupted)
                require_finite(block, self.model, first)
                writer.write(block, first)
                _checkpoint(simulation, writer, place)
            progress(simulation.step, len(self.model.months))


def _checkpoint(simulation: Simulation, writer: ResultWriter, place: Path) -> None:
    writer.flush()
    save_state(simulation.state(), place / RESTART_FILE, writer.checksum)


def require_finite(block: Block, model: Model, first_step: int) -> None:
    """Parameters far out of range can overflow; such numbers must never pass for a result."""
    for (species, name), values in block.items():
        if not np.isfinite(values).all():
            step = first_step + np.argwhere(~np.isfinite(values))[0, 0]
            fault = f"{species} {name} overflowed in {month_label(model.months[step])}".strip()
            remedy = "Look for a rate, exponent or slope that is far too large."
            raise refuse(model.origins.run_file, "", fault, remedy)


def add_comparison(model: Model, folder: Path, warnings: Sequence[str] = ()) -> None:
    """The NetCDF files in `folder` must be whole. `warnings` are added to them."""
    if model.spec.observations:
        from ecosim.studies.observing.comparison import write_comparison

        warnings = [*warnings, *write_comparison(model, folder)]
    for path in folder.glob("*.nc") if warnings else ():
        with open_netcdf(path, "a") as file:
            file.warnings = json.dumps([*json.loads(file.warnings), *warnings])
