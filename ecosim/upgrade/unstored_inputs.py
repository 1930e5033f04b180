"""Finds the inputs of work that release 1 stored, which holds no copy of them.

The user's run is loaded with release 1's bundled files. It is the run that was begun if it gives
the digest that release 1 stored, or the values and checksums that a finished result records.
This happens once, since resumed work gets its copy.
"""

import hashlib
import json
import sqlite3
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from pydantic import BaseModel

from ecosim.base.files import NPZ_DAMAGE
from ecosim.base.keys import leaves
from ecosim.base.netcdf import open_netcdf
from ecosim.base.problems import InputError, refuse
from ecosim.base.recorded import WHOLE, VariableKey
from ecosim.model.areas import AreaSeries
from ecosim.model.fingerprint import decides, deciding_values, means_label
from ecosim.model.model import Model
from ecosim.upgrade.folders import (
    ECOSYSTEM_FILE,
    JOURNAL_FILE,
    MEMBERS_FILE,
    RESTART_FILE,
    UNFINISHED,
)
from ecosim.upgrade.run_files import in_release_1, release_1_bundle

VERSION = "0.1.0"
_START_AGAIN = "Start again with --overwrite, or in another folder."

_Locate = Callable[[str], str]  # gives the path to read in place of one that is named


class Study(Protocol):
    """The work that the user asks to go on with."""

    kind: str
    free_keys: tuple[str, ...]

    def models(self, model: Model) -> list[Model]: ...
    def arrangement(self, model: Model) -> list[Any]: ...
    def keys(self, model: Model, variables: tuple[str, ...]) -> list[VariableKey]: ...
    def other_kind(self, folder: Path) -> InputError: ...


class Begun(NamedTuple):
    model: Model
    version: str  # of ecosim
    variables: list[VariableKey]


def bundled_files_of(folder: Path) -> _Locate | None:
    """Where the bundled files lie that work without a copy of its inputs was begun with."""
    return in_release_1 if _stored_digests(folder) else None


def recovered(folder: Path, study: Study, load: Callable[[_Locate], Model]) -> Begun | None:
    """What the work in the folder was begun with; None if it is not release 1's.

    `load` reads the user's run. Raises InputError if that is not the run which was begun.
    """
    is_finished = (folder / ECOSYSTEM_FILE).is_file()
    with suppress(OSError), open_netcdf(folder / ECOSYSTEM_FILE) as file:
        if "result_id" in file.ncattrs():
            return None
    if not (digests := _stored_digests(folder)) and not is_finished:
        return None
    if not (stored := digests.get("ensemble" if _has_members(study) else study.kind)):
        raise study.other_kind(folder)
    candidates = []
    with suppress(InputError):  # the run names what release 1 did not have
        then = load(in_release_1)
        # On another processor, today's reader may come nearer to its means than the stored ones.
        candidates = [_with_its_means(then), then]
    begun = next((one for one in candidates if _digest_of_work(one, study) == stored), None)
    is_comparable = is_finished and study.kind != "fit"  # a fit records its fitted run
    for one in candidates if is_comparable else ():
        if begun is None and _is_recorded(folder, study.models(one), study.free_keys):
            begun = one
    if begun is None:
        fault = f"the inputs have changed since ecosim {VERSION} began this"
        if not is_comparable:
            fault += ", or one of your files is read otherwise by this version"
        remedy = "Restore them, or start again with --overwrite or in another folder."
        raise refuse(folder, "", fault, remedy)
    return Begun(begun, VERSION, _variables(begun, study))


def _has_members(study: Study) -> bool:
    return study.kind in ("ensemble", "experiment")


def _digest_of_work(model: Model, study: Study) -> str:
    if not _has_members(study):
        return digest(model, study.free_keys)
    scenarios = [digest(one, ("ensemble.members", "experiment")) for one in study.models(model)[1:]]
    parts = [scenarios, *study.arrangement(model), _variables(model, study)]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


@cache
def _format() -> dict[str, Any]:
    """Release 1's keys by section, its table columns and its variables, each in their order."""
    return json.loads((release_1_bundle() / "format.json").read_bytes())


def _stored_digests(folder: Path) -> dict[str, str]:
    """Release 1's digest of the inputs, by the kind of work that the folder holds."""
    work, found = folder / UNFINISHED, {}
    try:
        if (path := folder / JOURNAL_FILE).is_file():
            with closing(
                sqlite3.connect(f"{path.absolute().as_uri()}?nolock=1", uri=True)
            ) as journal:
                found["fit"] = journal.execute("SELECT inputs FROM about").fetchone()[0]
        if (path := work / MEMBERS_FILE).is_file():
            found["ensemble"] = json.loads(path.read_bytes())["fingerprint"]
        elif (path := folder / ECOSYSTEM_FILE).is_file():
            with open_netcdf(path) as file:
                found |= {"ensemble": file.fingerprint} if "member" in file.dimensions else {}
        if restarts := [one for place in (work, folder) if (one := place / RESTART_FILE).exists()]:
            with (path := restarts[0]).open("rb") as stream, np.load(stream) as restart:
                found["run"] = json.loads(str(restart["header"])).get("fingerprint", "")
    except (*NPZ_DAMAGE, sqlite3.Error, AttributeError) as error:
        raise refuse(path, "", f"the file cannot be read ({error})", _START_AGAIN) from None
    return found


def _with_its_means(model: Model) -> Model:
    """The model with release 1's own means of its bundled forcing, whatever is read today."""
    ocean = dict(model.ocean)
    for key, series in model.ocean.items():
        means = Path(key[1].file[0]).with_suffix(".area-means.npz")
        if len(key[1].file) == 1 and means.is_relative_to(release_1_bundle()) and means.is_file():
            with np.load(means) as file:
                (entry,) = json.loads(str(file["header"]))["means"]
                parts = entry["others"] | {part: file[f"{part}_0"] for part in entry["arrays"]}
            if entry["label"] == means_label(key, model.areas):
                ocean[key] = AreaSeries(series.file, **parts | {"notes": tuple(parts["notes"])})
    return replace(model, ocean=ocean, earlier=model.earlier and _with_its_means(model.earlier))


def digest(model: Model, ignored: Collection[str] = ()) -> str:
    """What release 1 would have stored for this model."""
    settings = deciding_values(_contents(model), ignored)
    found = hashlib.sha256(json.dumps([VERSION, settings, model.areas.names]).encode())
    arrays = [model.areas.surface]
    for table in model.tables.values():
        columns = {**table.keys, **table.values}
        known = [name for name in columns if name in _format()["columns"]]
        found.update(json.dumps(known).encode())
        arrays += [columns[name] for name in known]
    for series in model.ocean.values():
        arrays += [series.months, series.values]
    for array in arrays:
        found.update((np.asarray(array, str) if array.dtype == object else array).tobytes())
    for code in model.scripts.values():
        found.update(code.encode())
    if model.earlier:
        found.update(digest(model.earlier).encode())
    return found.hexdigest()


def _is_recorded(folder: Path, models: Sequence[Model], ignored: Collection[str]) -> bool:
    """Whether a finished result records these inputs. This does not depend on any reader."""
    with open_netcdf(folder / ECOSYSTEM_FILE) as file:
        run, checksums = json.loads(file.run), json.loads(file.input_checksums)
    model, known = models[0], {*checksums.values()}
    read = {path: one for other in models for path, one in other.checksums.items()}
    # A run file counts by its values, unless it is that of a continued run.
    files = [one for path, one in read.items() if Path(path).suffix.lower() not in _NOT_SUMMED]
    files += [one for other in models if other.earlier for one in other.earlier.checksums.values()]
    now, then = (
        list(_with_checksums(contents, sums, ignored))
        for contents, sums in ((_contents(model), read), (run, checksums))
    )
    return now == then and known.issuperset(files)


_NOT_SUMMED = (".toml", ".shx", ".dbf", ".prj", ".cpg")


def _with_checksums(
    contents: Mapping[str, Any], checksums: Mapping[str, str], ignored: Collection[str]
) -> Iterator[tuple[Any, Any]]:
    for at, value in leaves(contents):
        if at[-1].rpartition(".")[2] == "file":
            value = [checksums.get(one) for one in ([value] if isinstance(value, str) else value)]
        if decides(at, ignored):
            yield at, value


def _variables(model: Model, study: Study) -> list[VariableKey]:
    """The variables that release 1 kept of this model, in its order."""
    known = _format()
    held = study.keys(model, tuple(known["kept in ensembles" if _has_members(study) else "kept"]))
    keys = [(WHOLE, name) for name in known["ecosystem"]]
    for species in model.spec.species:
        kind = "stock" if species in model.spec.stocks else "cohorts"
        keys += [(species, name) for name in known[kind]]
    return [key for key in keys if key in held]


def _contents(model: Model) -> dict[str, Any]:
    return _as_then(model.spec, model.contents(), ["run.Run"])


def _as_then(value: Any, dumped: Any, sections: Sequence[str]) -> Any:
    """The dumped value without the later keys that are at their defaults."""
    if isinstance(value, BaseModel) and isinstance(dumped, dict):
        keys = _keys_of(value, sections)
        then = {
            name: _as_then(getattr(value, name), dumped[name], inner)
            for name, inner in keys.items()
            if name in dumped
        }
        fields = type(value).model_fields
        later = (name for name in dumped if name not in keys)
        return then | {
            name: dumped[name]
            for name in later
            if getattr(value, name) != fields[name].get_default(call_default_factory=True)
        }
    if isinstance(value, dict) and sections:
        return {name: _as_then(value[name], inner, sections) for name, inner in dumped.items()}
    if isinstance(value, tuple) and isinstance(dumped, list) and sections:
        return [_as_then(*pair, sections) for pair in zip(value, dumped, strict=True)]
    return dumped


def _keys_of(value: BaseModel, sections: Sequence[str]) -> dict[str, list[str]]:
    """The keys of the section that had this `law` or `kind`, and the most of these keys."""
    fitting = [
        one["keys"]
        for one in (_format()["sections"][name] for name in sections)
        if all(hasattr(value, name) for name in one["keys"])
        and all(getattr(value, name) in tags for name, tags in one["tags"].items())
    ]
    return max(fitting, key=len, default={})
