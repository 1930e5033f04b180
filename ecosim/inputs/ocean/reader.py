"""The way in: find the files, then take the averages from the cache or work them out."""

import glob
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ecosim.base.problems import refuse
from ecosim.inputs.ocean import cache
from ecosim.inputs.ocean.netcdf import is_store
from ecosim.inputs.ocean.request import MOST_FILES, Quantity, Request, within_limit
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
    variable: str | None = None,
    depth: str | None = None,
    units: str | None = None,
    fill: str | None = None,
    climatology: bool | None = None,
    member: str | int | None = None,
    stamps: str | None = None,
    section: str | None = None,
) -> AreaSeries:
    """Monthly means by area, in °C, g C m⁻² year⁻¹ or as the share under ice.

    `files` are paths or glob patterns. `depth` is a range in metres such as "0:200", "surface"
    or "bottom". `variable` and `units` settle what a file leaves open. `fill` is "nearest" or,
    for production and ice, "zero". `climatology` says whether the months repeat every year; by
    default the time axis decides. `member` picks one of an ensemble. `stamps` is "start" or "end",
    for means without time bounds. `section` is the run file's key, for remedies. Whatever calls
    for care is in the result's `notes`.
    """
    first, *others = _patterns(files) or [""]
    label = f"{first} and {len(others)} more" if others else first
    if depth is not None:
        depth = "".join(str(depth).lower().split())
    member = None if member is None else str(member)
    request = Request(quantity, variable, depth, units, fill, climatology, member, stamps, section)
    request.check(label)
    paths = expand_files(files)
    request = replace(request, several_files=len(paths) > 1)
    key = cache.key(paths, request, areas)
    if (series := cache.load(key, label)) is None:
        from ecosim.inputs.ocean.series import area_series  # brings in netCDF4 and shapely

        series = area_series(paths, label, request, areas)
        cache.store(key, series)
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
