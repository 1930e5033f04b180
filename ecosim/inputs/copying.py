"""Makes an editable copy of a run, with every file that it names."""

import os
import shutil
from collections.abc import MutableMapping
from pathlib import Path
from typing import Any

import tomlkit

from ecosim.base.bundled import bundled_name
from ecosim.base.problems import refuse
from ecosim.inputs.run_files import absolute, bundled_runs, find_run, read_toml
from ecosim.inputs.tables import decode_text
from ecosim.upgrade.run_files import mended_paths

LARGEST_COPY_BYTES = 200 * 2**20  # larger files, and globs, are named where they lie


def copy_run(run: str | Path, folder: Path) -> Path:
    """Returns the new run file. The folder must be new or empty."""
    source = find_run(run)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise refuse(folder, "", "this exists and is not an empty folder", "Name a new folder.")
    copier = _Copier(source.parent, folder.resolve())
    copier.places[source] = copier.folder / "run.toml"
    copier.rewrite(source)
    copier.write()
    return folder / "run.toml"


class _Copier:
    def __init__(self, home: Path, folder: Path) -> None:
        self.home, self.folder = home, folder
        self.places: dict[Path, Path] = {}
        self.texts: dict[Path, str] = {}

    def rewrite(self, path: Path) -> None:
        read_toml(path)  # for its messages; tomlkit keeps the comments
        document = tomlkit.parse(decode_text(path))
        self._redirect(document, path)
        self.texts[path] = tomlkit.dumps(document)

    def _redirect(self, section: Any, path: Path) -> None:
        if isinstance(section, list):
            for item in section:
                self._redirect(item, path)
        elif isinstance(section, MutableMapping):
            for name, value in list(section.items()):
                is_file = name == "file" or name.endswith(".file")
                if (is_file or name == "extends") and isinstance(value, str):
                    section[name] = self._new_name(str(value), path)
                elif is_file and isinstance(value, list):
                    section[name] = [self._new_name(str(item), path) for item in value]
                elif name != "provenance":
                    self._redirect(value, path)

    def _new_name(self, name: str, named_in: Path) -> str:
        path = Path(absolute(mended_paths(named_in)(name), named_in.parent))
        path = path if path.is_file() else bundled_runs().get(name, path)
        if not path.is_file() or path.stat().st_size > LARGEST_COPY_BYTES:
            return path.as_posix()
        if path not in self.places:
            self.places[path] = self._free_place(path)
            if path.suffix == ".toml":
                self.rewrite(path)
        return Path(os.path.relpath(self.places[path], self.places[named_in].parent)).as_posix()

    def _free_place(self, path: Path) -> Path:
        if path.is_relative_to(self.home):
            place = self.folder / path.relative_to(self.home)
        else:
            place = self.folder / (bundled_name(path) or f"inputs/{path.name}")
        while place in self.places.values():
            place = place.parent / "more" / place.name
        return place

    def write(self) -> None:
        for path, place in self.places.items():
            place.parent.mkdir(parents=True, exist_ok=True)
            if path in self.texts:
                place.write_text(self.texts[path], encoding="utf-8")
                continue
            parts = [path]
            if path.suffix.lower() == ".shp":
                parts = [part for part in path.parent.iterdir() if part.stem == path.stem]
            elif (bundled_name(path) or "").startswith("forcing/") and path.suffix == ".nc":
                # The climatology is what carries a copy beyond the bundled years.
                parts += path.parent.glob(f"{path.stem}_climatology.nc")
            for part in parts:
                shutil.copyfile(part, place.with_name(part.name))
        for path, place in self.places.items():
            # The notes beside bundled data credit its publishers.
            if bundled_name(path) and (notes := path.with_name("README.md")).is_file():
                shutil.copyfile(notes, place.with_name(notes.name))
