"""Work that release 1 stored, which holds no copy of its inputs.

The user's run is loaded with release 1's bundled files. It is the run that was begun if it gives
the digest that release 1 stored, or the values and checksums that a finished result records.
"""

import hashlib
import json
import sqlite3
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from ecosim.base.keys import leaves
from ecosim.base.netcdf import open_netcdf
from ecosim.base.problems import refuse
from ecosim.base.recorded import WHOLE, VariableKey
from ecosim.engine.core.state import read_state
from ecosim.inputs.release_1 import release_1_bundle
from ecosim.inputs.stored.ocean_means import MEANS_SUFFIX, all_means, label
from ecosim.model.fingerprint import decides, deciding_values
from ecosim.model.model import Model
from ecosim.results.folder import ECOSYSTEM_FILE, JOURNAL_FILE, RESTART_FILE, UNFINISHED
from ecosim.results.layout import Layout

VERSION = "0.1.0"


@cache
def _format() -> dict[str, Any]:
    """Release 1's keys by section, its table columns and its variables, each in their order."""
    return json.loads((release_1_bundle() / "format.json").read_bytes())


def stored_digests(folder: Path) -> dict[str, str]:
    """Release 1's digest of the inputs, by the kind of work that the folder holds."""
    work, found = folder / UNFINISHED, {}
    try:
        if (path := folder / JOURNAL_FILE).is_file():
            with closing(sqlite3.connect(path)) as journal:
                found["fit"] = journal.execute("SELECT inputs FROM about").fetchone()[0]
        if (path := work / "members.json").is_file():
            found["ensemble"] = json.loads(path.read_bytes())["fingerprint"]
        elif (path := folder / ECOSYSTEM_FILE).is_file():
            with open_netcdf(path) as file:
                found |= {"ensemble": file.fingerprint} if "member" in file.dimensions else {}
    except (sqlite3.Error, OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        remedy = "Start again with --overwrite, or in another folder."
        raise refuse(path, "", f"the file cannot be read ({error})", remedy) from None
    restarts = [path for place in (work, folder) if (path := place / RESTART_FILE).exists()]
    return found | ({"run": read_state(restarts[0])[1]} if restarts else {})


def with_its_means(model: Model) -> Model:
    """With the means that release 1 took of its bundled forcing, whatever today's reader gives."""
    ocean = dict(model.ocean)
    for key, series in model.ocean.items():
        means = Path(key[1].file[0]).with_suffix(MEANS_SUFFIX)
        is_bundled = len(key[1].file) == 1 and means.is_relative_to(release_1_bundle())
        if (
            is_bundled
            and means.is_file()
            and (old := all_means(means).get(label(key, model.areas)))
        ):
            ocean[key] = replace(old, file=series.file)
    return replace(model, ocean=ocean, earlier=model.earlier and with_its_means(model.earlier))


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


def is_recorded(folder: Path, models: Sequence[Model], ignored: Collection[str]) -> bool:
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


def variables(model: Model, is_ensemble: bool) -> list[VariableKey]:
    """Those that release 1 kept of this model, in its order."""
    known = _format()
    held = Layout(model, tuple(known["kept in ensembles" if is_ensemble else "kept"])).keys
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
    """Of the section that had this `law` or `kind`, and the most of these keys."""
    fitting = [
        one["keys"]
        for one in (_format()["sections"][name] for name in sections)
        if all(hasattr(value, name) for name in one["keys"])
        and all(getattr(value, name) in tags for name, tags in one["tags"].items())
    ]
    return max(fitting, key=len, default={})
