"""Result folders as release 1 left them: which files are its own, and its unfinished work.

The names of files are those of release 1, and must not follow later changes.
"""

import io
import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from ecosim.base.files import NPZ_DAMAGE, write_whole
from ecosim.base.netcdf import open_netcdf
from ecosim.base.problems import refuse
from ecosim.base.recorded import WHOLE, VariableKey

ECOSYSTEM_FILE, RESTART_FILE = "ecosystem.nc", "restart.npz"
JOURNAL_FILE, UNFINISHED = "fit-evaluations.sqlite", "ecosim-unfinished"
MEMBERS_FILE = "members.json"
_INDICATOR_FILES = ("harvest.csv", "distribution.csv", "overlap.csv", "yield_curves.csv")
_MONTHS_AT_ONCE = 12

# Release 1 did not name the causes of its budget in unfinished work.
_CAUSES = (
    *("recruitment", "rescaling", "advection", "production", "growth", "metabolism", "spawning"),
    *("predation", "fishing", "discards", "natural_mortality", "spawning_mortality", "settling"),
    "deposition",
)

# Release 1 kept no record, so its files are told by what the result is and how they begin.
_TABLE_HEADINGS = {
    "observations.csv": "series,species,quantity,unit,",
    "differences.csv": "species,quantity,unit,period,",
    "harvest.csv": "species,first_year,last_year,",
    "distribution.csv": "species,year,month,lon,lat",
    "overlap.csv": "predator,prey,year,month,",
    "yield_curves.csv": "species,",
}
_BEGINNINGS = {
    "areas.geojson": b'{"type": "FeatureCollection", "features": [{"type": "Feature", "prop',
    "report.html": b"<!-- Written by ecosim report",
    "run.toml": b"# Written by ecosim fit.",
}


def unrecorded_files(folder: Path) -> list[str]:
    """The files that ecosim wrote in a folder which has no record of them."""
    found = list(_result_files(folder))
    if (folder / JOURNAL_FILE).is_file():
        found += [JOURNAL_FILE, "fit.json", "run.toml"]
    return [name for name in found if _begins_as_ours(folder / name)]


def _result_files(folder: Path) -> Iterator[str]:
    if not (folder / ECOSYSTEM_FILE).is_file():
        return
    try:
        with open_netcdf(folder / ECOSYSTEM_FILE) as file:
            run, species = json.loads(file.run), json.loads(file.species_files)
            dims = set(file.dimensions)
    except (AttributeError, ValueError):  # a NetCDF file, but not ours
        return
    except OSError:  # damaged
        if (folder / RESTART_FILE).is_file():
            yield from (ECOSYSTEM_FILE, RESTART_FILE, "areas.geojson")
            yield from ("observations.csv", *(one.name for one in folder.glob("species-*.nc")))
        return
    yield from (ECOSYSTEM_FILE, "report.html", *species.values())
    yield from _INDICATOR_FILES if "member" in dims else [RESTART_FILE]
    yield from ["differences.csv"] * ("scenario" in dims)
    yield from ["areas.geojson"] * ("file" in run["areas"])
    yield from ["observations.csv"] * bool(run["observations"])


def _begins_as_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(200)
    if heading := _TABLE_HEADINGS.get(path.name):
        return start.replace(b"scenario,", b"", 1).startswith(heading.encode("utf-8-sig"))
    return _BEGINNINGS.get(path.name, b"") in start


def upgrade_unfinished(folder: Path, keys: Sequence[VariableKey]) -> None:
    """Give the members and months of unfinished work today's form, before it is resumed.

    A member is replaced whole, and the months are copied, so a kill loses nothing.
    """
    work = folder / UNFINISHED
    if (work / MEMBERS_FILE).exists():
        for path in work.glob("scenario-*-member-*.npz"):
            _name_causes(path)
    blocks = sorted(work.glob(f"months-{'[0-9]' * 6}.npz"))
    if blocks and (work / RESTART_FILE).exists() and not any(work.glob(f"pass-*/{RESTART_FILE}")):
        place = work / "pass-0"
        shutil.rmtree(place, ignore_errors=True)
        place.mkdir()
        _write_months(place, keys, _months(folder, blocks, keys))
        write_whole(place / RESTART_FILE, (work / RESTART_FILE).read_bytes())


def _name_causes(member: Path) -> None:
    parts = {}
    # A damaged member is reported when it is read.
    with suppress(*NPZ_DAMAGE), member.open("rb") as stream, np.load(stream) as file:
        parts = {} if "causes" in file else {"notices": "{}", **file, "causes": json.dumps(_CAUSES)}
    if parts:
        np.savez(packed := io.BytesIO(), **parts)
        write_whole(member, packed.getvalue(), durable=True)


def _months(
    folder: Path, paths: list[Path], keys: Sequence[VariableKey]
) -> Iterator[list[np.ndarray]]:
    """Blocks of months: those of a result that was being made longer, and then the new ones."""
    path = folder / ECOSYSTEM_FILE
    try:
        if count := int(paths[0].stem.removeprefix("months-")):
            with open_netcdf(path) as file:
                names = {WHOLE: ECOSYSTEM_FILE, **json.loads(file.species_files)}
            for first in range(0, count, _MONTHS_AT_ONCE):
                months = slice(first, min(first + _MONTHS_AT_ONCE, count))
                yield [_read(folder / Path(names[one]).name, name, months) for one, name in keys]
        for path in paths:
            with path.open("rb") as stream, np.load(stream) as block:
                yield [block[f"arr_{position}"] for position in range(len(keys))]
    except (*NPZ_DAMAGE, AttributeError) as error:
        remedy = "Run again from the start, with --overwrite."
        raise refuse(path, "", f"the file is missing or damaged ({error})", remedy) from None


def _read(path: Path, name: str, months: slice) -> np.ndarray:
    with open_netcdf(path) as file:
        file.set_auto_mask(False)
        return file[name][months]


def _write_months(
    place: Path, keys: Sequence[VariableKey], blocks: Iterator[list[np.ndarray]]
) -> None:
    """As much of a result's files as it takes to read the months back."""
    names = {species: f"{position}.nc" for position, (species, _) in enumerate(keys) if species}
    with ExitStack() as stack:
        files = {
            species: stack.enter_context(open_netcdf(place / name, "w"))
            for species, name in {WHOLE: ECOSYSTEM_FILE, **names}.items()
        }
        whole = files[WHOLE]
        whole.species_files = json.dumps(names)
        whole.createDimension("cause", len(_CAUSES))
        whole.createVariable("cause", str, ("cause",))[:] = np.array(_CAUSES, object)
        for block in blocks:
            for (species, name), values in zip(keys, block, strict=True):
                if name not in (file := files[species]).variables:
                    sizes = enumerate([None, *values.shape[1:]])
                    dims = [file.createDimension(f"{name}_{at}", size) for at, size in sizes]
                    file.createVariable(name, values.dtype, dims)
                done = len(file[name])
                file[name][done : done + len(values)] = values
