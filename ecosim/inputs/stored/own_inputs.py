"""The user's own part of a run: what their files and overrides set, and nothing that is bundled.

No default enters it, and no reader, so it stays the same from one version of ecosim to the next.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ecosim.base.bundled import bundled_name
from ecosim.base.checksums import checksum, with_companions
from ecosim.base.keys import leaves
from ecosim.base.problems import InputError
from ecosim.inputs.ocean import expand_files
from ecosim.inputs.run_files import extended_file, read_with_paths

Setting = tuple[str, Any]  # a dotted key and its value


class OwnInputs:
    """`known` holds checksums by path, so that no file is read twice."""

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
        if not isinstance(value, str) or key.rpartition(".")[2] != "file" or "provenance" in key:
            return value
        if name := bundled_name(Path(value)):
            return f"bundled:{name}"
        try:
            paths = with_companions(Path(value)) if Path(value).is_file() else expand_files([value])
        except (InputError, OSError):
            return "absent"
        return " ".join(self.known.get(str(path)) or checksum(path) for path in paths)
