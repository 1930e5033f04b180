"""The way in: find the files, then take the averages from the cache or work them out."""

import glob
import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecosim.base import units
from ecosim.base.cache import cache_folder
from ecosim.base.files import replacing
from ecosim.base.problems import refuse
from ecosim.inputs.ocean.request import (
    MOST_FILES,
    Quantity,
    Request,
    are_numbered,
    is_store,
    within_limit,
)
from ecosim.model.areas import Areas, AreaSeries


def expand_files(files: Sequence[str]) -> list[Path]:
    """The files and Zarr stores that these paths and glob patterns name, each once."""
    found: dict[Path, Path] = {}
    for pattern in _patterns(files):
        for path in _matches(pattern):
            found.setdefault(path.resolve(), path)
        within_limit(pattern, "files", len(found), MOST_FILES)
    if not found:
        raise refuse("", "", "no ocean file was given", "Name at least one NetCDF file.")
    return list(found.values())


def read_ocean(
    files: Sequence[str],
    quantity: Quantity,
    areas: Areas,
    *,
    depth: str | None = None,
    member: str | int | None = None,
    **options: Any,
) -> AreaSeries:
    """Monthly means by area, in °C, g C m⁻² year⁻¹ or as the share under ice.

    `files` are paths or glob patterns, and the options are those of a `Request`. Whatever calls
    for care is in the result's `notes`.
    """
    first, *others = _patterns(files) or [""]
    label = f"{first} and {len(others)} more" if others else first
    if depth is not None:
        depth = "".join(str(depth).lower().split())
    member = None if member is None else str(member)
    request = Request(quantity, depth=depth, member=member, **options)
    request.check(label)
    paths = expand_files(files)
    request = replace(request, several_files=len(paths) > 1, numbered_files=are_numbered(paths))
    entry = _cache_entry(paths, request, areas)
    if (series := _cached(entry, label)) is None:
        from ecosim.inputs.ocean.series import area_series  # brings in netCDF4 and shapely

        series = area_series(paths, label, request, areas)
        _keep(entry, series)
    return series


def _patterns(files: Sequence[str]) -> list[str]:
    return [os.fspath(file) for file in ([files] if isinstance(files, str | Path) else files)]


def _matches(pattern: str) -> list[Path]:
    path = Path(os.path.expanduser(pattern))  # noqa: PTH111 (leaves an unknown ~name alone)
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        if is_store(path):
            return [path]
        ending = "*.zarr" if any(path.glob("*.zarr")) else "*.nc"
        raise refuse(pattern, "", "this is a folder", f'Name its files, as in "{path / ending}".')
    if os.path.isfile(path):  # noqa: PTH113
        return [path]
    # Folders that exist are taken literally, so brackets in their names are no pattern.
    root = next((folder for folder in path.parents if os.path.isdir(folder)), Path())  # noqa: PTH112
    rest = str(path.relative_to(root))
    for attempt in (rest, rest.replace("[", "[[]")):
        names = sorted(glob.glob(attempt, root_dir=root, recursive=True))  # noqa: PTH207
        found = (root / name for name in names)
        if matches := [match for match in found if match.is_file() or is_store(match)]:
            return matches
    fault = "no file matches this pattern" if set("*?") & set(rest) else "no such file"
    raise refuse(pattern, "", fault, "Check the path; in a run file it is relative to that file.")


def _cache_entry(paths: list[Path], request: Request, areas: Areas) -> Path:
    """Where the averages are kept. A cache that cannot be read or written only costs time."""
    # The reader's own source is part of the key, so no entry outlives the code that made it.
    source = [*sorted(Path(__file__).parent.glob("*.py")), Path(units.__file__)]
    identities = [_identity(file) for path in (*paths, *source) for file in _files_in(path)]
    digest = hashlib.sha256(ascii((identities, request, areas.names)).encode())
    for array in (areas.surface, areas.lon, areas.lat):
        digest.update(np.asarray(array, float).tobytes())
    for outline in areas.outlines or ():
        digest.update(outline)
    return cache_folder() / "ocean" / f"{digest.hexdigest()}.npz"


def _cached(entry: Path, file: str) -> AreaSeries | None:
    try:
        with entry.open("rb") as stream, np.load(stream) as kept:
            return AreaSeries(
                file,
                kept["months"],
                kept["values"],
                bool(kept["climatology"]),
                kept["coverage"],
                tuple(kept["notes"].tolist()),
            )
    except Exception:  # absent, or damaged in any of the ways that a zip file can be
        return None


def _keep(entry: Path, series: AreaSeries) -> None:
    with suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        with replacing(entry) as draft, draft.open("wb") as stream:
            np.savez(
                stream,
                months=series.months,
                values=series.values,
                climatology=series.climatology,
                coverage=np.asarray(series.coverage),
                notes=np.array(series.notes, str),
            )


def _files_in(path: Path) -> list[Path]:
    """The files of a store, or else the file itself."""
    return sorted(part for part in path.rglob("*") if part.is_file()) if path.is_dir() else [path]


def _identity(path: Path) -> tuple[str | int, ...]:
    status = path.stat()
    return (str(path.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
