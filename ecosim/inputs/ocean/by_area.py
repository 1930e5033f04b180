"""Reading files that hold values by time and area already, as `ecosim forcing` writes them."""

import numpy as np
from netCDF4 import Dataset, Variable

from ecosim.base.problems import refuse
from ecosim.inputs.ocean.dates import read_dates
from ecosim.inputs.ocean.months import Records
from ecosim.inputs.ocean.netcdf import labels, numbers, text
from ecosim.inputs.ocean.request import (
    FORMAT_VERSION,
    MOST_AREA_STEPS,
    NO_DEPTH_GIVEN,
    Request,
    listed,
    within_limit,
)
from ecosim.inputs.ocean.units import check_possible, conversion
from ecosim.inputs.ocean.variables import chosen_member
from ecosim.model.areas import Areas

_REMAKE = "Make the file again with 'ecosim forcing --areas', using the areas of this run."


def is_by_area(variable: Variable) -> bool:
    return "area" in variable.dimensions and "area" in variable.group().variables


def read_by_area(
    variable: Variable, request: Request, areas: Areas, file: str, notes: list[str]
) -> Records:
    dataset = variable.group()
    version = text(dataset, "ecosim_forcing_format")
    if version not in ("", str(FORMAT_VERSION)):
        fault = f"the file has format {version}, and this ecosim reads format {FORMAT_VERSION}"
        raise refuse(file, "", fault, "Upgrade ecosim, or make the file again.")
    within_limit(file, "values", variable.size, MOST_AREA_STEPS)
    order = _match(dataset, areas, file)
    member = chosen_member(variable, request, file, notes)
    dates = read_dates(variable, ("area", *member), request, file, notes)
    units = conversion(variable, request, file, notes)
    if units.per_volume or set(variable.dimensions) - {"area", dates.dimension, *member}:
        fault = "values by area must depend on time and area alone, and production must be per m²"
        raise refuse(file, variable.name, fault, _REMAKE)
    values = numbers(variable)[tuple(member.get(n, slice(None)) for n in variable.dimensions)]
    values = np.moveaxis(
        values, [n for n in variable.dimensions if n not in member].index("area"), -1
    )
    values = np.atleast_2d(values)[:, order] * units.scale + units.offset
    check_possible(values, request, file, variable.name)
    made_for = text(dataset, "ecosim_depth")
    if request.depth not in (None, made_for):
        layer = f"the depth {made_for}" if made_for else "one layer only"
        notes.append(f"The file holds {layer}, which stands in for the depth {request.depth}.")
    kept = text(dataset, "ecosim_notes").splitlines()
    notes.extend(n for n in kept if n not in areas.notes and not n.startswith(NO_DEPTH_GIVEN))
    coverage = _by_area(dataset, "coverage", order)
    wet = np.where(np.isnan(values), 0, 1.0)
    stated = np.ones(len(areas)) if coverage is None else coverage
    return Records(file, dates, np.nan_to_num(values), wet, stated, units.per_month)


def _match(dataset: Dataset, areas: Areas, file: str) -> list[int]:
    """The file's column for each area."""
    names = labels(dataset["area"])
    differences = {
        "lacks": [name for name in areas.names if name not in names],
        "has the unknown": [name for name in names if name not in areas.names],
        "repeats": sorted({name for name in names if names.count(name) > 1}),
    }
    if faults := [f"{verb} {listed(found)}" for verb, found in differences.items() if found]:
        raise refuse(file, "area", f"the areas differ: the file {'; it '.join(faults)}", _REMAKE)
    order = [names.index(name) for name in areas.names]
    surface, lon, lat = (_by_area(dataset, name, order) for name in ("surface", "lon", "lat"))
    if areas.outlines is not None and surface is not None and lon is not None and lat is not None:
        apart = np.hypot((lon - areas.lon + 180) % 360 - 180, lat - areas.lat)
        moved = (apart > 0.1) | ~np.isclose(surface, areas.surface, rtol=0.01)
        if moved.any():
            which = listed(np.array(areas.names)[moved].tolist())
            fault = f"the file was made for areas with the same names but other outlines: {which}"
            raise refuse(file, "area", fault, _REMAKE)
    return order


def _by_area(dataset: Dataset, name: str, order: list[int]) -> np.ndarray | None:
    present = name in dataset.variables and dataset[name].dimensions == ("area",)
    return numbers(dataset[name])[order] if present else None
