"""Writes all that a model was made from into one folder, from which it can be run anywhere."""

import json
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import tomli_w

from ecosim.base.checksums import (
    LARGEST_HELD_BYTES,
    checksum,
    checksum_of,
    with_companions,
)
from ecosim.base.files import DRAFT_SUFFIX
from ecosim.base.problems import OVERRIDE
from ecosim.inputs.stored.manifest import MANIFEST_FILE, RUN_FILE, Manifest
from ecosim.inputs.stored.ocean_means import MEANS_SUFFIX, packed_means
from ecosim.model.areas import AreaSeries
from ecosim.model.fingerprint import means_label
from ecosim.model.model import Model

_HEADING = "# The run as ecosim resolved it. To change it, make a copy with `ecosim new`.\n"
_NOT_COPIED_UNREAD = (".nc", ".nc4", ".toml")


def stated_contents(model: Model) -> dict[str, Any]:
    return model.spec.model_dump(mode="json", exclude_none=True, exclude_defaults=True)


class InputCopy:
    """`scenarios` are the models of an experiment, whose files are held too."""

    def __init__(self, model: Model, scenarios: Sequence[Model] = ()) -> None:
        self.model = model
        self.originals = {**model.checksums}
        self._held: dict[str, bytes] = {}
        self._means: dict[tuple[str, ...], dict[str, AreaSeries]] = {}
        self._continued: dict[str, Model] = {}
        self._names: dict[tuple[str, ...], str] = {}
        self._files: dict[str, bytes | Path] = {RUN_FILE: b""}
        for one in (model, *scenarios):
            self._gather(one)

    def _gather(self, model: Model) -> None:
        self.originals |= model.checksums
        self._held |= model.held_files
        for key, series in model.ocean.items():
            self._means.setdefault(key[1].file, {})[means_label(key, model.areas)] = series
        if model.earlier and model.spec.continues:
            self._continued[model.spec.continues.file] = model.earlier
            self._gather(model.earlier)

    def write(self, folder: Path, manifest: Manifest, members: int | None = None) -> None:
        """An earlier copy there gives way only when this one is whole."""
        contents = stated_contents(self.model)
        if members:
            contents.setdefault("ensemble", {})["members"] = members
        self._files[RUN_FILE] = self._run_text(contents)
        draft, earlier = (folder.with_name(f"{folder.name}-{n}{DRAFT_SUFFIX}") for n in (1, 2))
        for leftover in (draft, earlier):
            shutil.rmtree(leftover, ignore_errors=True)
        copies = {name: _write(draft / name, source) for name, source in self._files.items()}
        replace(
            manifest,
            run_file=self.model.origins.run_file,
            own=json.loads(json.dumps(dict(self.model.request.own), default=str)),
            overridden=[key for key, by in self.model.origins.files.items() if by == OVERRIDE],
            originals=self.originals,
            copies=copies,
        ).write(draft)
        if folder.exists():
            folder.rename(earlier)
        draft.rename(folder)
        shutil.rmtree(earlier, ignore_errors=True)

    def relocated(self, contents: Any, folder: str = "", name: str = "") -> Any:
        """A run's contents, in which each path names the copy in `folder`."""
        if isinstance(contents, Mapping) and name != "provenance":
            return {key: self.relocated(value, folder, key) for key, value in contents.items()}
        is_file = name.rpartition(".")[2] == "file"
        paths = [contents] if isinstance(contents, str) else contents
        if is_file and isinstance(paths, list) and all(isinstance(one, str) for one in paths):
            if paths and (copy := self._name_of(tuple(paths))):
                return PurePosixPath(folder, copy).as_posix()
            if isinstance(contents, str):
                return contents
        if isinstance(contents, list):
            return [self.relocated(item, folder, name) for item in contents]
        # A scenario given in Python can remove a section by None, which TOML writes as false.
        return False if contents is None else contents

    def _run_text(self, contents: Mapping[str, Any]) -> bytes:
        return (_HEADING + tomli_w.dumps(self.relocated(contents))).encode(errors="replace")

    def _name_of(self, paths: tuple[str, ...]) -> str | None:
        """None for ocean files and runs that only a scenario which was not run would read."""
        if paths in self._names:
            return self._names[paths]
        path = Path(paths[0])
        if means := self._means.get(paths):
            quantity = json.loads(next(iter(means)))[0]
            name = self._free(f"{quantity}{MEANS_SUFFIX}")
            self._files[name] = packed_means(means)
        elif len(paths) > 1:
            return None
        elif earlier := self._continued.get(paths[0]):
            self._files[name := self._free("continued.toml")] = b""
            self._files[name] = self._run_text(stated_contents(earlier))
        elif paths[0] in self._held or self._is_worth_copying(path):
            name = self._free(path.name)
            parts = {*with_companions(path), *_held_companions(path, self._held)}
            for part in sorted(parts):
                self._files[Path(name).stem + part.suffix] = self._held.get(str(part), part)
        else:
            return None
        self._names[paths] = name
        return name

    def _is_worth_copying(self, path: Path) -> bool:
        if not path.is_file() or path.suffix.lower() in _NOT_COPIED_UNREAD:
            return False
        return str(path) in self.originals or path.stat().st_size <= LARGEST_HELD_BYTES

    def _free(self, name: str) -> str:
        """Letter case does not tell two names apart on Windows."""
        taken, count = {one.casefold() for one in (*self._files, MANIFEST_FILE)}, 1
        free = name
        while free.casefold() in taken:
            count += 1
            free = f"{count}-{name}"
        return free


def _held_companions(path: Path, held: Mapping[str, bytes]) -> list[Path]:
    """The parts of a shapefile that has been removed since it was read."""
    is_shapefile = path.suffix.lower() == ".shp" and not path.exists()
    paths = map(Path, held if is_shapefile else ())
    return [one for one in paths if one.with_suffix("") == path.with_suffix("")]


def _write(path: Path, source: bytes | Path) -> str:
    path.parent.mkdir(exist_ok=True)
    if isinstance(source, Path):
        shutil.copyfile(source, path)
        return checksum(path)
    path.write_bytes(source)
    return checksum_of(source)
