"""Joins finished members into one result, with what the user must be told about them."""

import json
import math
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask
import numpy as np
import xarray as xr

from ecosim.base.netcdf import open_netcdf
from ecosim.base.recorded import WHOLE
from ecosim.results.claim import Claim
from ecosim.results.folder import ECOSYSTEM_FILE
from ecosim.results.opening import open_result
from ecosim.results.writing import ResultWriter, cannot_write
from ecosim.spec.ensemble import number_at
from ecosim.studies.ensembles.design import CONTROL, Design
from ecosim.studies.ensembles.differences import write_differences
from ecosim.studies.ensembles.indicators import write_indicators
from ecosim.studies.ensembles.member_store import MemberStore
from ecosim.studies.ensembles.members import STORED_AS
from ecosim.studies.interruption import deferred_interrupt
from ecosim.studies.single_run import add_comparison

_MONTHS_PER_CHUNK = 120
_STATES = {(WHOLE, name) for name in ("biomass", "numbers", "spawning_biomass")}
_READING_THREADS = 2  # each holds a chunk and its copies


def assemble(store: MemberStore) -> None:
    design = store.design
    # The user's own dask client may have workers that cannot read these files.
    here = dask.config.set(scheduler="threads", num_workers=_READING_THREADS)
    with here, _leaving_only_members(store.claim):
        _write_members(store)
        _write_draws(design, store.work / ECOSYSTEM_FILE)
        if design.experiment:
            write_differences(design, store.work)
        with open_result(store.work) as result:
            warnings = write_indicators(design.model, result, store.work)
        add_comparison(design.model, store.work, warnings)
    with deferred_interrupt():
        store.claim.publish()


@contextmanager
def _leaving_only_members(claim: Claim) -> Iterator[None]:
    """Half-written files would take the space that the next attempt needs."""
    try:
        claim.unstage()
        yield
    except BaseException as error:
        claim.unstage()
        if isinstance(error, RuntimeError) and "NetCDF" in str(error):
            raise cannot_write(error, claim.folder) from None
        raise


def _write_members(store: MemberStore) -> None:
    design, months = store.design, len(store.design.model.months)
    notices = store.published_notices  # by key: in how many runs, the first of them, and its text
    digests = np.zeros((len(design.names), design.members), np.uint32)
    starts = np.zeros_like(digests)
    # Compressing would be the one long step that more workers cannot shorten.
    with ResultWriter(
        store.work,
        design.model,
        design.layout,
        _attributes(store),
        design.coordinates(),
        STORED_AS,
        months_per_chunk=math.ceil(months / math.ceil(months / _MONTHS_PER_CHUNK)),
    ) as writer:
        for job, block, noticed in store.members():
            writer.write(block, at=design.position(job))
            for values in block.values():
                digests[job] = zlib.crc32(np.ascontiguousarray(values).data, int(digests[job]))
            for state in block.keys() & _STATES:
                starts[job] ^= zlib.crc32(np.ascontiguousarray(block[state][0]).data)
            for key, text in noticed.items():
                kind = key.partition(" (first in ")[0]  # each member has its own date
                notices.setdefault(kind, [0, design.label(job), text])[0] += 1
        warnings = [
            *design.notes(),
            *_summary(design, notices),
            *_sameness(design, digests, starts),
        ]
        writer.finish({"warnings": json.dumps(warnings), "member_notices": json.dumps(notices)})


def _attributes(store: MemberStore) -> dict[str, str]:
    design = store.design
    attributes = {"input_checksums": json.dumps(store.inputs.originals)}
    if design.experiment:
        attributes["control"] = design.names[CONTROL]
        attributes["scenarios"] = json.dumps(design.experiment.changes(design.model.contents()))
    return attributes


def _summary(design: Design, notices: Mapping[str, Any]) -> Iterator[str]:
    runs = "runs" if design.experiment else "members"
    for count, label, text in notices.values():
        yield f"in {count} of {design.job_count} {runs}, such as {label}: {text}"


def _sameness(design: Design, digests: np.ndarray, starts: np.ndarray) -> Iterator[str]:
    if design.members > 1 and (digests == digests[:, :1]).all():
        yield (
            f"all {design.members} members are identical, because nothing random acts in this "
            "run: they show no uncertainty. Add recruitment noise or [ensemble.distributions]"
        )
    elif design.members > 1 and starts.all() and (starts == starts[:, :1]).all():
        yield (
            f"all {design.members} members start from the same state, so the bands of the first "
            "years leave out how well the stocks are known. To include that, let the run continue "
            "the run file of a fit, or draw each stock's `initial.scale`"
        )
    for position, name in enumerate(design.names):
        is_changed = design.digests[position] != design.digests[CONTROL]
        if is_changed and (digests[position] == digests[CONTROL]).all():
            yield f"scenario {name!r} gives exactly the control's result: its keys have no effect"


def _write_draws(design: Design, path: Path) -> None:
    own = design.model.spec.ensemble.drawn_keys
    if not (names := list(dict.fromkeys([*own, *design.draws[CONTROL]]))):
        return
    values = np.empty((len(design.names), design.members, len(names)))
    for scenario, model in enumerate(design.scenarios.values()):
        contents = model.contents()
        for position, name in enumerate(names):
            # A key that a scenario removed has no value, and None becomes NaN.
            used = design.draws[scenario].get(name, number_at(contents, name))
            values[scenario, :, position] = used
    meaning = {"long_name": "The value that a member used, in the key's own unit"}
    drawn = xr.Variable(("scenario", "member", "parameter"), values, meaning)
    drawn_values = xr.Dataset(
        {"parameter_value": drawn if design.experiment else drawn[0]},
        {"parameter": ("parameter", names, {"long_name": "A key that varies between members"})},
    )
    with open_netcdf(path, "a") as file:
        store = xr.backends.NetCDF4DataStore(file)
        drawn_values.dump_to_store(store, encoding={"parameter": {"dtype": "S1"}})
