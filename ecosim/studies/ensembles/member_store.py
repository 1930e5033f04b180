"""The finished members in a result folder: each in a file of its own, or in an earlier result."""

import json
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ecosim.base.bundled import STORED_INPUTS
from ecosim.base.files import write_whole
from ecosim.base.netcdf import open_netcdf
from ecosim.base.problems import refuse
from ecosim.inputs.copying import InputCopy
from ecosim.model.model import Model
from ecosim.results.blocks import read_member, stored_result
from ecosim.results.claim import Claim
from ecosim.results.folder import DIFFERENCES_FILE, ECOSYSTEM_FILE, INDICATOR_FILES
from ecosim.results.layout import Layout
from ecosim.results.writing import Block, result_names
from ecosim.studies.ensembles.design import Design, Job
from ecosim.studies.ensembles.draws import held
from ecosim.studies.resuming.decision import Study, work_to_do


class _Ensemble(Study):
    """Two designs are the same if their scenarios are."""

    def __init__(self, design: Design) -> None:
        super().__init__("experiment" if design.experiment else "ensemble")
        self.asked, self.designs = design, {design.model: design}

    def design(self, model: Model) -> Design:
        if model not in self.designs:
            self.designs[model] = Design(model, self.asked.members, bool(self.asked.experiment))
        return self.designs[model]

    def models(self, model: Model) -> list[Model]:
        return [model, *self.design(model).scenarios.values()]

    def digest(self, model: Model) -> str:
        return self.design(model).fingerprint()

    def arrangement(self, model: Model) -> list[Any]:
        design = self.design(model)
        compared = [design.shared_months, design.experiment and design.experiment.periods]
        return [design.names, compared, [held(one) for one in design.scenarios.values()]]


class MemberStore:
    """The members that are done. Its `design` is the one to go on with, where work is resumed."""

    def __init__(self, design: Design, claim: Claim) -> None:
        self.claim, self.folder, self.work = claim, claim.folder, claim.work
        study = _Ensemble(design)
        self.task = work_to_do(claim, design.model, study)
        self.design = design = study.design(self.task.model)
        if self.task.variables is not None:
            design.layout = Layout(design.model, kept=self.task.variables)
        self.inputs = InputCopy(design.model, list(design.scenarios.values()))
        self.saved: set[Job] = set()
        self.published = 0  # members in the result that is being made larger
        self.published_notices: dict[str, Any] = {}
        if self.task.variables is not None:
            self._find_published()
            self._find_saved()
        most = max([self.published, *(member + 1 for _, member in self.saved)])
        if most > design.members:
            fault = f"member {most - 1} is finished here, but only {design.members} are asked for"
            raise refuse(self.folder, "", fault, f"Give --members {most} or more.")
        names = [*result_names(design.model, design.layout), *INDICATOR_FILES]
        names += [DIFFERENCES_FILE] * bool(design.experiment)
        claim.require_free(names, self.inputs.originals)

    @property
    def done_count(self) -> int:
        return self.published * len(self.design.names) + len(self.saved)

    @property
    def missing_count(self) -> int:
        return self.design.job_count - self.done_count

    def missing(self) -> Iterator[Job]:
        jobs = self.design.jobs()
        return (job for job in jobs if job[1] >= self.published and job not in self.saved)

    def begin(self) -> None:
        self.claim.begin()
        manifest = self.task.manifest(self.design.layout.keys)
        self.inputs.write(self.work / STORED_INPUTS, manifest, self.design.members)

    def save(self, job: Job, packed: bytes) -> None:
        write_whole(self._path(job), packed, durable=True)
        self.saved.add(job)

    def are_same(self, one: Job, other: Job) -> bool:
        if not {one, other} <= self.saved:
            return False
        return self._path(one).read_bytes() == self._path(other).read_bytes()

    def members(self) -> Iterator[tuple[Job, Block, dict[str, str]]]:
        """Every member with its notices, which for published ones are `published_notices`."""
        keys = self.design.layout.keys
        with ExitStack() as stack:
            if self.published:
                earlier = stack.enter_context(stored_result(self.folder, keys))
            for job in self.design.jobs():
                if job[1] < self.published:
                    yield job, earlier.read(self.design.position(job)), {}
                else:
                    yield job, *read_member(self._path(job), keys)

    def _path(self, job: Job) -> Path:
        return self.work / f"scenario-{job[0]}-member-{job[1]}.npz"

    def _find_published(self) -> None:
        if folder := self.claim.finished:
            with open_netcdf(folder / ECOSYSTEM_FILE) as file:
                self.published = len(file.dimensions["member"])
                self.published_notices = json.loads(file.member_notices)

    def _find_saved(self) -> None:
        names = (path.name for path in self.work.glob("*.npz"))
        found = (re.fullmatch(r"scenario-(\d+)-member-(\d+)\.npz", name) for name in names)
        jobs = {(int(match[1]), int(match[2])) for match in found if match}
        self.saved = {job for job in jobs if job[1] >= self.published}
