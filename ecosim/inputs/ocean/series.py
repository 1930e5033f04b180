"""From files to a complete series: every area has a value in every month, or the user hears why."""

import calendar
from pathlib import Path

import numpy as np
from netCDF4 import Dataset, Variable

from ecosim.base.months import month_spans
from ecosim.base.problems import refuse
from ecosim.inputs.ocean.dates import read_dates
from ecosim.inputs.ocean.gridded import Averager
from ecosim.inputs.ocean.grids import Grid
from ecosim.inputs.ocean.meanings import CONFIRM
from ecosim.inputs.ocean.months import Monthly, Records, monthly
from ecosim.inputs.ocean.netcdf import labels, numbers, opened, text
from ecosim.inputs.ocean.overlap import unit_vectors, wrapped
from ecosim.inputs.ocean.request import (
    FORMAT_VERSION,
    MOST_AREA_STEPS,
    NO_DEPTH_GIVEN,
    Request,
    listed,
    within_limit,
)
from ecosim.inputs.ocean.units import check_possible, conversion
from ecosim.inputs.ocean.variables import choose, chosen_member
from ecosim.model.areas import Areas, AreaSeries

LOW_COVERAGE = 0.75
_USUAL_PRODUCTION = (2, 1500)  # g C m⁻² year⁻¹, from under the ice to an upwelling


def area_series(paths: list[Path], label: str, request: Request, areas: Areas) -> AreaSeries:
    notes: list[str] = []
    averager = Averager(request, areas, notes)
    records, chosen = [], []
    for path in paths:
        with opened(path) as dataset:
            variable = choose(dataset, request, str(path), notes)
            chosen.append(variable.name)
            if _is_by_area(variable):
                records.append(_read_by_area(variable, request, areas, str(path), notes))
            else:
                records.append(averager.read(variable, str(path)))
    if len(set(chosen)) > 1:
        notes.append(f"The series joins different variables: {listed(sorted(set(chosen)))}.")
    stated = [record.coverage for record in records if record.coverage is not None]
    if 0 < len(stated) < len(records):
        fault = "some of the files are gridded and some are by area"
        raise refuse(label, "", fault, "Pass the gridded ones through 'ecosim forcing' first.")
    means = monthly(records, request, areas.lat, label, notes)
    if np.isnan(means.values).all():
        raise _nothing_found(label, request, areas, averager.grid)
    values = _filled(means, request, areas, label, notes)
    coverage = np.mean(stated, axis=0) if stated else _coverage(means, areas, notes)
    if request.quantity == "primary_production":
        averager.note_barren_cells()
        values = _checked_production(values, request, notes)
    if request.quantity == "sea_ice":
        values = _checked_ice(values, request, notes)
    distinct = tuple(dict.fromkeys(notes))
    return AreaSeries(label, means.months, values, means.climatology, coverage, distinct)


def _nothing_found(label: str, request: Request, areas: Areas, grid: Grid | None) -> Exception:
    fault = f"there are no data in any of the areas ({listed(list(areas.names))})"
    if request.depth_range and request.depth_range[0] > 0:
        fault += f" at the depth {request.depth}"
    if grid is not None:
        lon = min(wrapped(grid.lon), grid.lon % 360, key=lambda a: np.nanmax(a) - np.nanmin(a))
        fault += (
            f"; the grid spans longitudes {np.nanmin(lon):.1f} to {np.nanmax(lon):.1f} "
            f"and latitudes {np.nanmin(grid.lat):.1f} to {np.nanmax(grid.lat):.1f}"
        )
    return refuse(
        label,
        "",
        fault,
        "Give a file that covers the areas, or other areas (--areas or areas.file).",
    )


def _when(means: Monthly, chosen: np.ndarray) -> str:
    """The chosen months as a phrase; empty when they are all."""
    if chosen.all():
        return ""
    if means.climatology:
        return f" in {listed([calendar.month_name[month + 1] for month in means.months[chosen]])}"
    return f" in {month_spans(means.months[chosen], most=3)}"


def _gaps(means: Monthly, empty: np.ndarray, areas: Areas) -> str:
    """Areas without data, grouped by the months that they lack."""
    groups: dict[str, list[str]] = {}
    for area in np.flatnonzero(empty.any(axis=0)):
        groups.setdefault(_when(means, empty[:, area]), []).append(areas.names[area])
    return "; ".join(listed(names) + when for when, names in groups.items())


def _filled(
    means: Monthly, request: Request, areas: Areas, label: str, notes: list[str]
) -> np.ndarray:
    empty = np.isnan(means.values)
    if not empty.any():
        return means.values
    # Zero suits the dark months of a satellite product, not an area that the file never covers.
    if request.fill == "zero" and (request.quantity == "sea_ice" or not empty.all(axis=0).any()):
        notes.append(
            f"The {request.label} is set to zero for want of data: {_gaps(means, empty, areas)}."
        )
        return np.nan_to_num(means.values)
    blank = empty.all(axis=1)
    if request.fill != "nearest" or blank.any():
        remedy = "Give a file that covers them"
        if not blank.any():
            remedy += f", or copy from the nearest area with {request.option('fill', 'nearest')}"
        if request.quantity == "primary_production" and not empty.all(axis=0).any():
            remedy += f", or count dark months as nothing with {request.option('fill', 'zero')}"
        if request.quantity == "sea_ice" and request.fill != "zero":
            remedy += f", or count them as open water with {request.option('fill', 'zero')}"
        raise refuse(label, "", f"there are no data for {_gaps(means, empty, areas)}", remedy + ".")
    values = means.values.copy()
    points = unit_vectors(areas.lon, areas.lat)
    copied = []
    for area in np.flatnonzero(empty.any(axis=0)):
        by_distance = np.argsort(-(points @ points[area]), kind="stable")
        months = np.flatnonzero(empty[:, area])
        donors = by_distance[np.argmin(empty[months][:, by_distance], axis=1)]
        values[months, area] = means.values[months, donors]
        sources = " or ".join(areas.names[donor] for donor in np.unique(donors))
        copied.append(f"{areas.names[area]} from {sources}{_when(means, empty[:, area])}")
    notes.append(f"Areas without data are filled from the nearest: {'; '.join(copied)}.")
    return values


def _coverage(means: Monthly, areas: Areas, notes: list[str]) -> np.ndarray:
    shares = np.minimum(means.wet / np.where(areas.surface > 0, areas.surface, np.inf), 1)
    coverage = shares.mean(axis=0)
    least = np.where(means.wet > 0, shares, np.inf).min(axis=0)
    low = []
    for name, usual, worst in zip(areas.names, coverage, least, strict=True):
        if 0 < usual < LOW_COVERAGE:
            low.append(f"{name} ({_percent(usual)})")
        elif worst < LOW_COVERAGE * 2 / 3:
            low.append(f"{name} ({_percent(worst)} in its worst month)")
    if low:
        notes.append(f"The data cover only part of {listed(low)}; that part stands for the whole.")
    return coverage


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def _checked_ice(values: np.ndarray, request: Request, notes: list[str]) -> np.ndarray:
    if 0 < values.max() <= 0.01 and request.units is None:
        notes.append(
            "The ice never covers more than 1% of an area. If the file holds fractions that are "
            f"labelled as percent, give {request.option('units', '1')}."
        )
    return values.clip(0, 1)


def _checked_production(values: np.ndarray, request: Request, notes: list[str]) -> np.ndarray:
    if values.min() < -0.01:
        notes.append(f"Negative means, down to {values.min():.3g} g C m⁻² year⁻¹, are set to zero.")
    values = np.maximum(values, 0)
    lowest, highest = _USUAL_PRODUCTION
    if len(values) >= 12 and not lowest <= values.mean() <= highest:
        notes.append(
            f"The mean production, {values.mean():.3g} g C m⁻² year⁻¹, is unusual for a sea. "
            f"If the units are wrong, state them with {request.option('units')}."
        )
    return values


_REMAKE = "Make the file again with 'ecosim forcing --areas', using the areas of this run."


def _is_by_area(variable: Variable) -> bool:
    return "area" in variable.dimensions and "area" in variable.group().variables


def _read_by_area(
    variable: Variable, request: Request, areas: Areas, file: str, notes: list[str]
) -> Records:
    """A file that holds values by time and area already, as `ecosim forcing` writes them."""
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
    if request.variable is not None:
        kept = [note for note in kept if CONFIRM not in note]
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
