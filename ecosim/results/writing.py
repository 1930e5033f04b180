"""Writes results as CF NetCDF-4, a block of months at a time."""

import errno
import json
import re
import uuid
from collections.abc import Mapping
from contextlib import ExitStack
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import netCDF4
import numpy as np

from ecosim.base.bundled import STORED_INPUTS
from ecosim.base.cache import cached_text, versions
from ecosim.base.files import replacing
from ecosim.base.netcdf import NETCDF_LOCK, netcdf_handle, open_netcdf
from ecosim.base.recorded import WHOLE, VariableKey
from ecosim.model.areas import Areas
from ecosim.model.model import Model
from ecosim.model.summary import title_as_run
from ecosim.results.folder import (
    AREAS_FILE,
    ECOSYSTEM_FILE,
    OBSERVATIONS_FILE,
    UNFINISHED,
    species_files,
)
from ecosim.results.layout import Coordinate, Layout, declared
from ecosim.spec.provenance import parameters
from ecosim.upgrade.formats import CURRENT

Block = dict[VariableKey, np.ndarray]  # each by [month, ...]

_TIMING = {
    "point": "The state on the first of the month.",
    "sum": "The total over the month.",
    "mean": "The mean over the month.",
}


CHECKSUM_PREFIX = "sum of values "


def result_names(model: Model, layout: Layout) -> list[str]:
    """The names of the files that a run and an ensemble both write."""
    names = [ECOSYSTEM_FILE, *_species_files(layout).values(), STORED_INPUTS]
    names += [AREAS_FILE] * bool(model.areas.outlines)
    return names + [OBSERVATIONS_FILE] * bool(model.spec.observations)


def _species_files(layout: Layout) -> dict[str, str]:
    return species_files(name for name in layout.coordinates if name != WHOLE)


class ResultWriter:
    """Writes all the files of a result into one folder.

    `leading` coordinates, such as scenario and member, add dimensions ahead of time. Without
    `months_per_chunk`, each variable is one stretch of its file.
    """

    def __init__(
        self,
        folder: Path,
        model: Model,
        layout: Layout,
        attributes: Mapping[str, Any],
        leading: Mapping[str, Coordinate] | None = None,
        dtype: str = "f8",
        months_per_chunk: int | None = None,
    ) -> None:
        self.folder, self.layout, self.leading = folder, layout, dict(leading or {})
        self.dtype, self.months_per_chunk = dtype, months_per_chunk
        self.files: dict[str, netCDF4.Dataset] = {}
        self._sum = 0
        by_species = _species_files(layout)
        if model.areas.outlines:
            _write_areas(folder / AREAS_FILE, model.areas)
        shared = _attributes(model) | {"species_files": json.dumps(by_species), **attributes}
        with NETCDF_LOCK, ExitStack() as stack:
            stack.push(self)
            for species, name in {WHOLE: ECOSYSTEM_FILE, **by_species}.items():
                self.files[species] = file = netcdf_handle(folder / name, "w")
                file.set_fill_off()  # every value is written, and filling would write it twice
                file.setncatts(shared | ({"species": species} if species else {}))
                _write_time(file, model.months)
                self._declare(file, species)
                file.set_auto_maskandscale(False)
            stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        for file in self.files.values():
            try:
                with NETCDF_LOCK:
                    file.close()
            except RuntimeError as failure:
                error = error or failure
        if isinstance(error, RuntimeError) and "NetCDF" in str(error):
            raise cannot_write(error, self.folder) from None

    @property
    def checksum(self) -> str:
        """A sum of all the values written, however they were cut into blocks."""
        return f"{CHECKSUM_PREFIX}{self._sum % 2**64:016x}"

    def write(self, block: Block, first_step: int = 0, at: tuple[int, ...] = ()) -> None:
        """`at` is the position along the leading dimensions."""
        for (species, name), values in block.items():
            steps = slice(first_step, first_step + len(values))
            with NETCDF_LOCK:
                self.files[species][name][(*at, steps)] = values
            if not self.leading:
                self._sum += int(values.view(np.uint64).sum())

    def flush(self) -> None:
        with NETCDF_LOCK:
            for file in self.files.values():
                file.sync()

    def finish(self, attributes: Mapping[str, str]) -> None:
        with NETCDF_LOCK:
            for file in self.files.values():
                file.setncatts(attributes)

    def _declare(self, file: netCDF4.Dataset, species: str) -> None:
        keys = [key for key in self.layout.keys if key[0] == species]
        leading = list(dict.fromkeys(one.dim for one in self.leading.values()))
        used = {"area", *leading, *(dim for key in keys for dim in declared(key).dims)}
        coordinates = {**self.leading, **self.layout.coordinates[species]}
        coordinates = {name: one for name, one in coordinates.items() if one.dim in used}
        for name, one in coordinates.items():
            _write_coordinate(file, name, one)
        for key in keys:
            declaration = declared(key)
            dims = (*leading, "time", *declaration.dims)
            if self.months_per_chunk:
                chunks = (*(1 for _ in leading), self.months_per_chunk, *self.layout.shape(key))
                variable = file.createVariable(key[1], self.dtype, dims, chunksizes=chunks)
                variable.set_var_chunk_cache(size=1)  # whole chunks are written, so none is kept
            else:
                variable = file.createVariable(key[1], self.dtype, dims, contiguous=True)
            variable.setncatts(
                {
                    "long_name": declaration.meaning,
                    "units": declaration.unit,
                    "cell_methods": f"time: {declaration.timing}",
                    "comment": _TIMING[declaration.timing],
                }
            )
            beside = [
                name for name, one in coordinates.items() if one.dim in dims and name != one.dim
            ]
            if beside:
                variable.coordinates = " ".join(beside)


def cannot_write(error: RuntimeError, folder: Path) -> OSError:
    """netCDF4 does not pass on the system's reason."""
    text = f"The result cannot be written ({error}); the disk may be full"
    return OSError(errno.EIO, text, _as_published(str(folder / "x"))[:-2])


def compress(path: Path) -> None:
    """Rewrite a file of a single run, a year at a time."""
    with replacing(path) as draft:
        try:
            with open_netcdf(path) as source, open_netcdf(draft, "w") as target:
                target.setncatts(vars(source))
                for name, dimension in source.dimensions.items():
                    target.createDimension(name, len(dimension))
                for variable in source.variables.values():
                    _copy_compressed(variable, target)
        except RuntimeError as error:
            raise cannot_write(error, path.parent) from None


def _copy_compressed(source: netCDF4.Variable, file: netCDF4.Dataset) -> None:
    is_monthly = source.dimensions[0] == "time"
    step = min(12, len(source)) if is_monthly else len(source)
    chunks = (step, *source.shape[1:]) if is_monthly else None
    target = file.createVariable(
        source.name,
        source.dtype,
        source.dimensions,
        zlib=is_monthly,
        complevel=1,
        chunksizes=chunks,
    )
    for variable in (source, target):
        variable.set_auto_maskandscale(False)
        variable.set_auto_chartostring(False)
    for first in range(0, len(source), step):
        target[first : first + step] = source[first : first + step]
    target.setncatts(vars(source))


def _as_published(text: str) -> str:
    """Paths in the work folder, as they will be once its files are in place."""
    return re.sub(rf"{UNFINISHED}[/\\]+(pass-\d+[/\\]+)?", "", text)


def _attributes(model: Model) -> dict[str, Any]:
    made = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    own_laws = {
        at: {"function": law.function, "file": law.file} for at, law in model.spec.own_laws.items()
    }
    return {
        "Conventions": "CF-1.8",
        "title": title_as_run(model.spec) or "An ecosim run",
        "source": f"ecosim {version('ecosim')}",
        "history": f"{made} simulated by ecosim",
        "format_version": np.int32(CURRENT["result"]),
        "ecosim_version": version("ecosim"),
        "result_id": uuid.uuid4().hex,
        "seed": model.spec.seed,
        "run": _as_published(json.dumps(model.contents())),
        "parameters": _as_published(
            json.dumps([row._asdict() for row in parameters(model.spec, model.origins)])
        ),
        **({"own_laws": _as_published(json.dumps(own_laws))} if own_laws else {}),
        "input_checksums": _as_published(json.dumps(dict(model.checksums))),
    }


def _write_time(file: netCDF4.Dataset, months: np.ndarray) -> None:
    edges = np.append(months, months[-1] + 1) - 12 * 1970
    days = edges.astype("datetime64[M]").astype("datetime64[D]").astype(float)
    file.createDimension("time", len(months))
    file.createDimension("bounds", 2)
    time = file.createVariable("time", "f8", ("time",))
    time.setncatts(
        {
            "standard_name": "time",
            "long_name": "First day of the month",
            "units": "days since 1970-01-01",
            "calendar": "proleptic_gregorian",
            "axis": "T",
            "bounds": "time_bounds",
        }
    )
    time[:] = days[:-1]
    file.createVariable("time_bounds", "f8", ("time", "bounds"))[:] = np.c_[days[:-1], days[1:]]


def _write_coordinate(file: netCDF4.Dataset, name: str, coordinate: Coordinate) -> None:
    values = coordinate.values
    if coordinate.dim not in file.dimensions:
        file.createDimension(coordinate.dim, len(values))
    if values.dtype.kind != "U":
        variable = file.createVariable(name, values.dtype, (coordinate.dim,))
        variable[:] = values
    else:
        # CF forbids strings in a coordinate variable but allows characters, which xarray joins.
        encoded = np.char.encode(values, "utf-8")
        width = f"string{encoded.itemsize}"
        if width not in file.dimensions:
            file.createDimension(width, encoded.itemsize)
        variable = file.createVariable(name, "S1", (coordinate.dim, width))
        variable[:] = encoded.view("S1").reshape(len(values), -1)
        variable._Encoding = "utf-8"
    variable.setncatts(coordinate.attributes)


def _write_areas(path: Path, areas: Areas) -> None:
    """The text is cached, which spares a run the import of shapely."""
    text = cached_text("outlines", lambda: _ingredients(areas), lambda: _as_geojson(areas))
    path.write_text(text, "utf-8")


def _ingredients(areas: Areas) -> list[bytes]:
    code = [Path(__file__).read_bytes(), versions("shapely")]
    return [*code, json.dumps(areas.names).encode(), *(areas.outlines or ())]


def _as_geojson(areas: Areas) -> str:
    import shapely

    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": json.loads(shapely.to_geojson(shapely.from_wkb(outline))),
        }
        for name, outline in zip(areas.names, areas.outlines or (), strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})
