"""Decides which inputs stored work goes on with.

1. If the run loads to the same model as the stored copy of its inputs, nothing has changed.
2. If not, but the user's own inputs are as they were, the change came with ecosim. The work goes
   on with the stored copy, so that the result is of one model throughout.
3. Otherwise the user has changed the run, and it is refused.
"""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ecosim.base.bundled import BUNDLED, FIT_INPUTS, STORED_INPUTS, bundled_name
from ecosim.base.checksums import checksum, checksums
from ecosim.base.keys import value_at
from ecosim.base.problems import InputError, ModelWarning, Origins, refuse
from ecosim.base.recorded import VariableKey
from ecosim.inputs.loading import load, load_request, request_of
from ecosim.inputs.stored import RUN_FILE, STEPPED, Manifest, read_manifest
from ecosim.model.fingerprint import decides, fingerprint
from ecosim.model.model import Model, Request
from ecosim.results.claim import Claim
from ecosim.results.folder import REPLACING_FILE, UNFINISHED
from ecosim.results.layout import Layout
from ecosim.studies.resuming.own_laws import (
    changed_scripts,
    function_labels,
    script_digests,
    with_stored_labels,
)
from ecosim.upgrade.folders import upgrade_unfinished
from ecosim.upgrade.unstored_inputs import bundled_files_of, recovered

# What --resume may change, since it changes nothing that has been computed.
FREE_KEYS = {
    "run": ("years", "months"),
    STEPPED: (),
    "ensemble": ("ensemble.members",),
    "experiment": ("ensemble.members",),
    "sensitivity": (),
    "fit": ("fit.methods", "fit.evaluations", "fit.tolerance"),
}
_NAMES = {
    "run": "a single run",
    "ensemble": "an ensemble",
    "experiment": "an experiment",
    "sensitivity": "a sensitivity analysis",
}
_START_AGAIN = "start again with --overwrite or in another folder"
_BUNDLED_NOTE = (
    "the bundled inputs, or the way that ecosim reads them, have changed since this was begun. "
    "It went on with the inputs that it was begun with; a new run would use the new ones"
)


class Study:
    """What tells two pieces of work of one kind apart. An ensemble has more to it than this."""

    def __init__(self, kind: str) -> None:
        self.kind, self.free_keys = kind, FREE_KEYS[kind]

    def models(self, model: Model) -> list[Model]:
        return [model]

    def digest(self, model: Model) -> str:
        return fingerprint(model, (*self.free_keys, "experiment"))

    def arrangement(self, model: Model) -> list[Any]:
        """What decides the result besides its models."""
        return []

    def keys(self, model: Model, variables: tuple[str, ...]) -> list[VariableKey]:
        return Layout(model, variables).keys

    def other_kind(self, folder: Path) -> InputError:
        fault = f"this is not the result of {_NAMES.get(self.kind, 'a fit')}"
        return refuse(folder, "", fault, "Repeat the command that made it, or name another folder.")


@dataclass(frozen=True)
class Work:
    """The model to go on with. Its notes tell the user what has changed."""

    kind: str
    model: Model
    earlier_versions: list[str] = field(default_factory=list)
    variables: list[VariableKey] | None = None  # those that it was begun with
    notes: tuple[str, ...] = ()
    scripts: dict[str, str] = field(default_factory=dict)  # as in `Manifest`

    def manifest(self, variables: Sequence[VariableKey]) -> Manifest:
        versions = list(dict.fromkeys([*self.earlier_versions, version("ecosim")]))
        return Manifest(self.kind, versions, [list(key) for key in variables], scripts=self.scripts)

    def say_nothing_is_left(self) -> None:
        if others := [one for one in self.earlier_versions if one != version("ecosim")]:
            text = f"this was finished by ecosim {others[-1]}, and nothing is left to do"
            warnings.warn(text, ModelWarning, stacklevel=2)


def new_work(model: Model, study: Study) -> Work:
    return Work(study.kind, model, scripts=script_digests(study.models(model)))


def stored_work(folder: Path, copy: Path, model: Model, study: Study) -> Work:
    """The work to go on with, for a study that keeps the `copy` of its inputs without a claim."""
    return _with_notes(_with_copy(folder, copy, model, study))


def work_to_do(claim: Claim, model: Model, study: Study) -> Work:
    """The work to begin or go on with. Raises InputError if the folder holds other work."""
    if not claim.is_resuming:
        return new_work(model, study)
    if copy := _stored_copy(claim.folder, study.kind):
        work = _with_copy(claim.folder, copy, model, study)
    elif claim.is_replacing:
        work = new_work(model, study)  # it was stopped before it began
    else:
        work = _without_copy(claim, model, study)
    # Whatever lies in the work folder without a record of its inputs must not join the result.
    claim.is_resuming = work.variables is not None
    if work.variables is not None:
        upgrade_unfinished(claim.folder, work.variables)
    return _with_notes(work)


def _with_notes(work: Work) -> Work:
    notes = [_BUNDLED_NOTE] * (_BUNDLED_NOTE in work.model.notes)
    if others := [one for one in work.earlier_versions if one != version("ecosim")]:
        notes.append(
            f"this was begun with ecosim {', '.join(others)} and resumed with {version('ecosim')}, "
            f"which may have corrected some numbers. For the work of one version, {_START_AGAIN}"
        )
    if not notes:
        return work
    noted = replace(work.model, notes=tuple(dict.fromkeys([*work.model.notes, *notes])))
    return replace(work, model=noted, notes=tuple(notes))


def model_as_begun(run: str | Path, overrides: Mapping[str, Any], folder: Path) -> Model | None:
    """The model of stored work whose run no longer loads, since what is bundled has changed."""
    with suppress(InputError):
        request = request_of(run, overrides)
        if copy := _stored_copy(folder, "fit") or _stored_copy(folder, "run"):
            manifest = read_manifest(copy)
            if not _changed_keys(manifest, request) and _has_ecosim_changed(manifest):
                return _noted(_stored_model(copy, manifest, request, None))
        elif locate := bundled_files_of(folder):
            return _noted(load_request(request, locate))
    return None


def _stored_copy(folder: Path, kind: str) -> Path | None:
    work = folder / UNFINISHED
    places = [work] if (work / REPLACING_FILE).exists() else [work, folder]
    names = (FIT_INPUTS, STORED_INPUTS) if kind == "fit" else (STORED_INPUTS, FIT_INPUTS)
    found = (place / name for name in names for place in places)
    return next((path for path in found if path.is_dir()), None)


def _with_copy(folder: Path, copy: Path, model: Model, study: Study) -> Work:
    manifest = read_manifest(copy)
    if manifest.kind == STEPPED:
        fault = "a script changed this run on its way, so it is not the run that is asked for"
        raise refuse(folder, "", fault, "Go on from the folder with `ecosim.start` in Python.")
    if manifest.kind != study.kind:
        raise study.other_kind(folder)
    variables = [(species, name) for species, name in manifest.variables]
    as_stored = _as_stored(copy, manifest)
    model = with_stored_labels(model, as_stored)
    scripts = script_digests(study.models(model))
    if files := changed_scripts(study.models(model), scripts, manifest.scripts):
        fault = f"the inputs have changed since this was run (what {files[0]} imports or reads)"
        raise refuse(folder, "", fault, f"Restore them, or {_START_AGAIN}.")
    work = Work(study.kind, model, manifest.versions, variables, scripts=scripts)
    has_functions = function_labels(as_stored) <= model.functions.keys()
    as_stored = replace(as_stored, functions=model.functions)
    if has_functions and study.digest(model) == study.digest(as_stored):
        return work
    changed = _changed_keys(manifest, model.request)
    if not changed and _has_ecosim_changed(manifest):
        stored = _stored_model(copy, manifest, model.request, model)
        # Only the user's own Python is executed, never that of a folder which they were sent.
        if {*stored.scripts.values()} <= {*model.scripts.values()}:
            return replace(work, model=_noted(stored))
    listed = f" ({', '.join(changed[:5])}{', ...' * (len(changed) > 5)})" if changed else ""
    fault = f"the inputs have changed since this was run{listed}"
    raise refuse(folder, "", fault, f"Restore them, or {_START_AGAIN}.")


def _as_stored(copy: Path, manifest: Manifest, overrides: Mapping[str, Any] | None = None) -> Model:
    for name, expected in manifest.copies.items():
        if not (copy / name).is_file() or checksum(copy / name) != expected:
            fault = "this copy of an input is missing, or has been changed"
            raise refuse(copy / name, "", fault, f"Restore it, or {_START_AGAIN}.")
    return load(copy / RUN_FILE, overrides)


def _stored_model(copy: Path, manifest: Manifest, request: Request, now: Model | None) -> Model:
    """The stored run, with the user's present choice for the keys that --resume may change."""
    free = FREE_KEYS[manifest.kind]
    wanted, before = (
        {key: value for key, value in dict(own).items() if not decides((key,), free)}
        for own in (request.own, manifest.own)
    )
    for key in before.keys() - wanted.keys() if now else ():
        with suppress(LookupError):
            wanted[key] = value_at(now.contents(), key)  # type: ignore[union-attr]
    stored = _as_stored(copy, manifest, wanted)
    origins = Origins(manifest.run_file, stored.origins.files)
    stored = replace(stored, functions=now.functions if now else {})
    return replace(stored, request=request, origins=origins, checksums=manifest.originals)


def _changed_keys(manifest: Manifest, request: Request) -> list[str]:
    ignored = (*FREE_KEYS[manifest.kind], *["experiment"] * (manifest.kind != "experiment"))
    now, then = dict(request.own), manifest.own
    keys = (key for key in now | then if decides(tuple(key.split(".")), ignored))
    return [key for key in keys if now.get(key) != then.get(key)]


def _has_ecosim_changed(manifest: Manifest) -> bool:
    bundled = {
        str(BUNDLED / name): one
        for path, one in manifest.originals.items()
        if (name := bundled_name(Path(path)))
    }
    return manifest.versions != [version("ecosim")] or checksums(map(Path, bundled)) != bundled


def _noted(model: Model) -> Model:
    return replace(model, notes=(*model.notes, _BUNDLED_NOTE))


def _without_copy(claim: Claim, model: Model, study: Study) -> Work:
    if begun := recovered(claim.folder, study, partial(load_request, model.request)):
        is_same = {*begun.model.checksums.values()} == {*model.checksums.values()}
        then = begun.model if is_same and _BUNDLED_NOTE not in model.notes else _noted(begun.model)
        then = replace(then, request=model.request)
        return Work(study.kind, then, [begun.version], begun.variables)
    if claim.finished:
        fault = "this copy of the inputs is missing, so the work cannot be resumed"
        raise refuse(claim.folder / STORED_INPUTS, "", fault, f"Restore it, or {_START_AGAIN}.")
    return new_work(model, study)  # it was stopped before any part was done
