"""Means by area as a CF dataset, which a run can read in place of the grids."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosim.base.files import replacing
from ecosim.base.months import month_number, month_spans
from ecosim.base.problems import refuse
from ecosim.inputs.ocean.reader import read_ocean
from ecosim.inputs.ocean.request import FORMAT_VERSION, NO_DEPTH_GIVEN, USUAL_LAYER, Quantity
from ecosim.model.areas import Areas, AreaSeries

if TYPE_CHECKING:
    import xarray as xr

_NOMINAL_YEAR = 2000  # of a climatology

_ATTRIBUTES = {
    "temperature": {
        "standard_name": "sea_water_temperature",
        "long_name": "sea temperature",
        "units": "degC",
    },
    "primary_production": {
        "standard_name": "net_primary_productivity_of_biomass_expressed_as_carbon",
        "long_name": "primary production of carbon",
        "units": "g m-2 year-1",
    },
    "sea_ice": {
        "standard_name": "sea_ice_area_fraction",
        "long_name": "share of the surface under ice",
        "units": "1",
    },
    "coverage": {"long_name": "share of the area's sea that the source covers", "units": "1"},
    "area": {"long_name": "area name"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "surface": {"long_name": "sea surface of the area", "units": "km2"},
    "time": {"standard_name": "time", "long_name": "first day of the month", "axis": "T"},
}


def area_forcing(
    files: Sequence[str],
    quantity: Quantity,
    areas: Areas | str | Path | None = None,
    *,
    name_column: str | None = None,
    crs: str | None = None,
    layer: str | None = None,
    select: Mapping[str, object] | None = None,
    depth: str | None = None,
    **options: Any,
) -> "xr.Dataset":
    """Average ocean NetCDF files by month and area, as `ecosim forcing` does.

    `areas` is a polygon file: by default the bundled Nordic Seas. The options are those of
    `read_areas` and `read_ocean`. The attribute `ecosim_notes` holds whatever calls for care, one
    note to a line.
    """
    if not isinstance(areas, Areas):
        from ecosim.base.bundled import BUNDLED
        from ecosim.inputs.areas import read_areas

        path = Path(areas or BUNDLED / "areas/nordic_seas.geojson").expanduser()
        areas = read_areas(path, name_column, crs=crs, layer=layer, select=select)
    series = read_ocean(files, quantity, areas, depth=depth, **options)
    gaps = np.setdiff1d(np.arange(series.months[0], series.months[-1]), series.months)
    if gaps.size:
        fault = f"no data for {month_spans(gaps)}; the files hold {month_spans(series.months)}"
        raise refuse(series.file, "time", fault, "Add the missing months, or give a shorter span.")
    dataset = _dataset(series, quantity, areas)
    if any(note.startswith(NO_DEPTH_GIVEN) for note in series.notes):
        depth = "{}:{}".format(*USUAL_LAYER)
    if depth is not None:
        dataset.attrs["ecosim_depth"] = "".join(depth.lower().split())
    if notes := (*areas.notes, *series.notes):
        dataset.attrs["ecosim_notes"] = "\n".join(notes)
    return dataset


def check_destination(out: Path, overwrite: bool) -> None:
    if out.is_dir():
        raise refuse(out, "", "this is a folder", f"Name a file, as in '{out / 'forcing.nc'}'.")
    if out.exists() and not overwrite:
        raise refuse(out, "", "the file exists", "Choose another name, or give --overwrite.")


def write_forcing(dataset: "xr.Dataset", out: str | Path, *, overwrite: bool = False) -> None:
    """Write the file whole or not at all."""
    from xarray.backends import NetCDF4DataStore

    from ecosim.base.netcdf import open_netcdf

    out = Path(out)
    check_destination(out, overwrite)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with replacing(out) as draft, open_netcdf(draft, "w") as file:
            dataset.dump_to_store(NetCDF4DataStore(file))
    except (OSError, RuntimeError) as error:
        fault = f"the file cannot be written ({getattr(error, 'strerror', None) or error})"
        raise refuse(out, "", fault, "Choose a folder where you may write.") from error


def _dataset(series: AreaSeries, quantity: Quantity, areas: Areas) -> "xr.Dataset":
    from importlib.metadata import version

    import xarray as xr

    months = series.months + (month_number(_NOMINAL_YEAR, 1) if series.climatology else 0)
    starts = (months - month_number(1970, 1)).astype("datetime64[M]")
    periods = np.column_stack([starts, starts + np.timedelta64(1, "M")]).astype("datetime64[s]")
    dataset = xr.Dataset(
        {
            quantity: (("time", "area"), series.values),
            "coverage": ("area", series.coverage),
            "time_bounds": (("time", "ends"), periods),
        },
        coords={
            "time": periods[:, 0],
            "area": np.array(areas.names, object),
            **{name: ("area", getattr(areas, name)) for name in ("lon", "lat", "surface")},
        },
        attrs={
            "Conventions": "CF-1.8",
            "title": f"Monthly {quantity.replace('_', ' ')} by area",
            "source": os.fsencode(series.file).decode(errors="replace"),
            "history": f"Averaged by ecosim {version('ecosim')}",
            "ecosim_forcing_format": np.int32(FORMAT_VERSION),
        },
    )
    for name, array in dataset.variables.items():
        array.attrs.update(_ATTRIBUTES.get(str(name), {}))
        array.encoding["_FillValue"] = None
    # CF allows no strings in a coordinate variable; as characters xarray still indexes by them.
    dataset["area"].encoding.update(dtype="S1", char_dim_name="name_length")
    for name in ("time", "time_bounds"):
        dataset[name].encoding.update(
            units="days since 1970-01-01", calendar="proleptic_gregorian", dtype="float64"
        )
    if series.climatology:
        dataset["time"].attrs.update(climatology="time_bounds", comment="The year is nominal.")
        over_time = "time: mean within years time: mean over years"
    else:
        dataset["time"].attrs["bounds"] = "time_bounds"
        over_time = "time: mean"
    dataset[quantity].attrs["cell_methods"] = over_time
    return dataset
