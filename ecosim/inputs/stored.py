"""What a result's copy of its inputs holds besides the files themselves.

Its manifest tells of the work that was begun, and of the user's own part of the run. Ocean files
are held as every mean by area that the run took from them.
"""

import io
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from ecosim.base.bundled import FIT_INPUTS, STORED_INPUTS, bundled_name
from ecosim.base.checksums import checksum, with_companions
from ecosim.base.files import NPZ_DAMAGE, write_whole
from ecosim.base.input_folders import MANIFEST_FILE
from ecosim.base.keys import leaves
from ecosim.base.problems import InputError, refuse
from ecosim.inputs.ocean import expand_files
from ecosim.inputs.run_files import extended_file, is_file_key, read_with_paths
from ecosim.model.areas import Areas, AreaSeries
from ecosim.model.fingerprint import means_label
from ecosim.model.model import OceanKey
from ecosim.upgrade.formats import CURRENT, upgraded

RUN_FILE = "run.toml"
STEPPED = "stepped"  # the kind of a run that a script changed on its way


@dataclass(frozen=True)
class Manifest:
    kind: str  # run, ensemble, experiment, fit or stepped
    versions: list[str]  # of ecosim: each that has done a part of the work
    variables: list[list[str]]  # the species and the name of each that the result keeps
    run_file: str = ""
    own: dict[str, Any] = field(default_factory=dict)  # as in `Request`
    overridden: list[str] = field(default_factory=list)  # keys that no file gave
    originals: dict[str, str] = field(default_factory=dict)  # checksums, by the path that was read
    copies: dict[str, str] = field(default_factory=dict)  # checksums, by the name in this folder
    # Checksums of all that each law's file reads, by the checksum of its text.
    scripts: dict[str, str] = field(default_factory=dict)

    def write(self, folder: Path) -> None:
        contents = {"format": CURRENT["manifest"], **asdict(self)}
        write_whole(folder / MANIFEST_FILE, json.dumps(contents, indent=1, default=str))


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST_FILE
    try:
        contents = upgraded("manifest", json.loads(path.read_bytes()), path)
        return Manifest(**{one.name: contents[one.name] for one in fields(Manifest)})
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        remedy = "Restore it, or start again with --overwrite."
        raise refuse(path, "", "this record of the inputs is missing or damaged", remedy) from None


def _manifest_beside(run_file: Path) -> Manifest | None:
    is_stored = run_file.name == RUN_FILE and run_file.parent.name in (STORED_INPUTS, FIT_INPUTS)
    has_manifest = is_stored and run_file.with_name(MANIFEST_FILE).is_file()
    return read_manifest(run_file.parent) if has_manifest else None


def was_stepped(run_file: Path) -> bool:
    manifest = _manifest_beside(run_file)
    return manifest is not None and manifest.kind == STEPPED


def overridden_keys(run_file: Path) -> list[str]:
    """The keys of a stored run that --set gave, which an ensemble must not draw."""
    manifest = _manifest_beside(run_file)
    return manifest.overridden if manifest else []


Setting = tuple[str, Any]  # a dotted key and its value


class OwnInputs:
    """The user's own part of a run: what their files and overrides set, and nothing bundled.

    No default enters it, and no reader, so it stays the same from one version to the next.
    `known` holds checksums by path, so that no file is read twice.
    """

    def __init__(self, known: Mapping[str, str]) -> None:
        self.known = known

    def of_file(
        self, path: Path, prefix: str = "", read: tuple[Path, ...] = ()
    ) -> Iterator[Setting]:
        if name := bundled_name(path):
            yield f"{prefix}extends", f"bundled:{name}"
        elif path.is_file() and path not in read:
            yield from self.of_contents(read_with_paths(path), path, prefix, read)

    def of_contents(
        self, contents: Mapping[str, Any], path: Path, prefix: str = "", read: tuple[Path, ...] = ()
    ) -> Iterator[Setting]:
        values = {".".join(at): value for at, value in leaves(contents) if at}
        for key in [key for key in values if key.rpartition(".")[2] == "extends"]:
            section = key.removesuffix("extends")
            parent = extended_file(str(values.pop(key)), path, is_run=not section)
            yield from self.of_file(parent, prefix + section, (*read, path))
        yield from self.of_values(values, prefix, (*read, path))

    def of_values(
        self, values: Mapping[str, Any], prefix: str = "", read: tuple[Path, ...] = ()
    ) -> Iterator[Setting]:
        for at, value in leaves(values) if values else ():
            key = prefix + ".".join(at)
            if key.endswith("continues.file") and isinstance(value, str):
                yield from self.of_file(Path(value), f"{key}.", read)
            else:
                yield key, self._by_contents(value, key)

    def _by_contents(self, value: Any, key: str) -> Any:
        if isinstance(value, Mapping):
            return {name: self._by_contents(inner, name) for name, inner in value.items()}
        if isinstance(value, list):
            return [self._by_contents(item, key) for item in value]
        if not isinstance(value, str) or not is_file_key(key) or "provenance" in key:
            return value
        if name := bundled_name(Path(value)):
            return f"bundled:{name}"
        try:
            paths = with_companions(Path(value)) if Path(value).is_file() else expand_files([value])
        except (InputError, OSError):
            return "absent"
        return " ".join(self.known.get(str(path)) or checksum(path) for path in paths)


MEANS_SUFFIX = ".area-means.npz"


def is_means(files: tuple[str, ...]) -> bool:
    return len(files) == 1 and files[0].endswith(MEANS_SUFFIX)


def packed_means(means: Mapping[str, AreaSeries]) -> bytes:
    """The contents of a file of area means. `means` are by their labels."""
    arrays: dict[str, Any] = {}
    entries = []
    for position, (name, series) in enumerate(means.items()):
        values = {one.name: getattr(series, one.name) for one in fields(series)}
        held = {part: value for part, value in values.items() if isinstance(value, np.ndarray)}
        arrays |= {f"{part}_{position}": array for part, array in held.items()}
        others = {part: values[part] for part in values if part not in (*held, "file")}
        entries.append({"label": name, "arrays": list(held), "others": others})
    header = json.dumps(
        {"format": CURRENT["area means"], "means": entries}, default=np.generic.item
    )
    np.savez(file := io.BytesIO(), header=header, **arrays)
    return file.getvalue()


def _all_means(path: Path) -> dict[str, AreaSeries]:
    try:
        with path.open("rb") as stream, np.load(stream) as file:
            header = upgraded("area means", json.loads(str(file["header"])), path)
            return {
                entry["label"]: AreaSeries(
                    str(path),
                    **{part: file[f"{part}_{position}"] for part in entry["arrays"]},
                    **{part: _frozen(value) for part, value in entry["others"].items()},
                )
                for position, entry in enumerate(header["means"])
            }
    except InputError:
        raise
    except NPZ_DAMAGE:
        remedy = "Restore it, or name the ocean files that it was made from."
        raise refuse(path, "", "these area means are missing or damaged", remedy) from None


def read_means(key: OceanKey, areas: Areas) -> AreaSeries:
    path = Path(key[1].file[0])
    if series := _all_means(path).get(means_label(key, areas)):
        return series
    fault = "this holds only the means that one run took, not those for other areas or options"
    raise refuse(path, "", fault, f"Set `file` to the NetCDF files of the {key[0]} themselves.")


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
