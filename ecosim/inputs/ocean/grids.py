"""Where a file's cells lie: regular, curvilinear or projected."""

import hashlib
import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from netCDF4 import Variable

from ecosim.base.problems import refuse
from ecosim.inputs.ocean.netcdf import Packing, bounds_of, companions, numbers, text
from ecosim.inputs.ocean.request import MOST_AXIS_POINTS, MOST_CELLS, within_limit
from ecosim.inputs.ocean.units import metres

_NAMES = {
    "longitude": "lons?|long|longitude|nav_lon|lon_rho|tlong?|geolon(_t)?",
    "latitude": "lats?|latitude|nav_lat|lat_rho|tlat|geolat(_t)?",
}
_TRUE_POSITION = r"(?i)^(geo(lon|lat)(_t)?|tlong?|tlat|nav_(lon|lat)(_grid_t)?|(lon|lat)_rho)$"
_NOMINAL_AXIS = r"(?i)^([xy]h|[xy]t_ocean|grid_[xy]_t)$"
_TRIPOLAR_FROM = 60  # °N; MOM's grids bend a little north of here


@dataclass(frozen=True, eq=False)
class Grid:
    """Cell centres in degrees: two axes on a regular grid, else two arrays by row and column."""

    dimensions: tuple[str, str]  # of rows and of columns
    lon: np.ndarray
    lat: np.ndarray
    lon_bounds: np.ndarray | None = None
    lat_bounds: np.ndarray | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def fingerprint(self) -> bytes:
        digest = hashlib.sha256(repr(self.lon.shape).encode())
        for array in (self.lon, self.lat, self.lon_bounds, self.lat_bounds):
            digest.update(b"none" if array is None else np.ascontiguousarray(array).data)
        return digest.digest()


def read_grid(variable: Variable, file: str) -> Grid:
    lon, lat = _positions(variable)
    if lon is None or lat is None:
        grid = _projected(variable, file)
    elif lon.ndim == lat.ndim == 1 and lon.dimensions != lat.dimensions:
        within_limit(file, "points on an axis", max(lon.size, lat.size), MOST_AXIS_POINTS)
        dimensions = (lat.dimensions[0], lon.dimensions[0])
        grid = Grid(dimensions, _degrees(lon), _degrees(lat), _bounds(lon, 2), _bounds(lat, 2))
        grid = replace(grid, notes=_nominal(variable, lat, grid))
    elif lon.ndim == 2 and lon.dimensions == lat.dimensions:
        within_limit(file, "grid cells", lon.size, MOST_CELLS)
        grid = _curvilinear(lon, lat)
    else:
        raise refuse(
            file,
            variable.name,
            "the values lie at points or on an unstructured mesh, not on a grid",
            "Remap them to a grid first, for example with 'cdo remapcon'.",
        )
    _check(grid, file, variable.name)
    return grid


def _positions(variable: Variable) -> tuple[Variable | None, Variable | None]:
    """Longitude and latitude: a model's true ones before its axes, which may be nominal."""
    lons, lats = _coordinates(variable, "longitude"), _coordinates(variable, "latitude")
    named = text(variable, "coordinates").split()

    def rank(other: Variable) -> tuple[bool, ...]:
        curved = other.ndim == 2
        return (
            curved and other.name in named,
            curved and bool(re.match(_TRUE_POSITION, other.name)),
            other.ndim > 0 and other.name.lower() in ("lon", "lat", "longitude", "latitude"),
            curved,
        )

    lon, lat = (max(found, key=rank, default=None) for found in (lons, lats))
    if lon is not None and lat is not None and lon.ndim != lat.ndim:
        lon, lat = (next((a for a in found if a.ndim == 1), found[0]) for found in (lons, lats))
    return lon, lat


def _nominal(variable: Variable, lat: Variable, grid: Grid) -> tuple[str, ...]:
    named = text(variable, "coordinates").split()
    absent = [
        n for n in named if re.match(_TRUE_POSITION, n) and n not in variable.group().variables
    ]
    is_nominal = re.match(_NOMINAL_AXIS, lat.name) or "nominal" in text(lat, "long_name").lower()
    if not (absent or is_nominal) or not np.any(grid.lat > _TRIPOLAR_FROM):
        return ()
    true = " and ".join(absent or ("geolon", "geolat"))
    return (
        f"The file lacks {true}, so its axes are taken as true longitude and latitude. On a "
        "tripolar grid that puts Arctic cells in the wrong place: if the file was not remapped, "
        f"copy {true} in from the model's grid file.",
    )


def _coordinates(variable: Variable, name: str) -> list[Variable]:
    letter = "e" if name == "longitude" else "n"
    found = []
    for other in companions(variable):
        standard = text(other, "standard_name")
        if other.ndim > 2 or standard.startswith(("grid_", "projection_")):
            continue
        units = text(other, "units").lower().replace("degrees", "degree").replace("_", "")
        in_units = units.replace(" ", "").startswith(f"degree{letter}")
        if standard == name or in_units or re.fullmatch(_NAMES[name], other.name.lower()):
            found.append(other)
    return found


def _degrees(coordinate: Variable) -> np.ndarray:
    return _in_degrees(numbers(coordinate), coordinate)


def _in_degrees(angles: np.ndarray, coordinate: Variable) -> np.ndarray:
    return np.degrees(angles) if text(coordinate, "units").startswith("rad") else angles


def _bounds(coordinate: Variable, corners: int) -> np.ndarray | None:
    bounds = bounds_of(coordinate, corners)
    if bounds is None:
        return None
    # In strips and in single precision, as these are a large grid's largest arrays.
    degrees, packing = np.empty(bounds.shape, np.float32), Packing(bounds)
    for start in range(0, len(degrees), 256):
        degrees[start : start + 256] = packing.unpack(bounds[start : start + 256])
    return _in_degrees(degrees, coordinate)


def _curvilinear(lon_variable: Variable, lat_variable: Variable) -> Grid:
    rows, columns = lon_variable.dimensions
    lon, lat = _degrees(lon_variable), _degrees(lat_variable)
    lon_bounds, lat_bounds = _bounds(lon_variable, 4), _bounds(lat_variable, 4)
    if lon_bounds is None or lat_bounds is None:
        lon_bounds = lat_bounds = None
        if (lon == lon[:1]).all() and (lat == lat[:, :1]).all():
            return Grid((rows, columns), lon[0], lat[:, 0])
        if (lon == lon[:, :1]).all() and (lat == lat[:1]).all():
            return Grid((columns, rows), lon[:, 0], lat[0])
    # NEMO writes 0 or -1 for both coordinates where a processor held only land.
    for marker in (0, -1):
        blank = (lon == marker) & (lat == marker)
        if blank.sum() > 1:
            lon[blank] = lat[blank] = np.nan
    unplaced = np.isnan(lon) | np.isnan(lat) | (np.abs(lat) > 90.001) | (np.abs(lon) > 720)
    lon[unplaced] = lat[unplaced] = np.nan
    return Grid((rows, columns), lon, lat, lon_bounds, lat_bounds)


def _projected(variable: Variable, file: str) -> Grid:
    mapping = variable.group().variables.get(text(variable, "grid_mapping").split(":")[0])
    x, y = _map_axis(variable, "x", "longitude"), _map_axis(variable, "y", "latitude")
    remedy = "Add longitude and latitude variables, or a CF grid_mapping with x and y axes."
    if mapping is None or x is None or y is None:
        raise refuse(file, variable.name, "nothing gives the cells' positions", remedy)
    within_limit(file, "grid cells", x.size * y.size, MOST_CELLS)

    import pyproj

    proj4 = text(mapping, "proj4_string") or text(mapping, "proj4") or text(mapping, "proj4text")
    try:
        attributes = {name: mapping.getncattr(name) for name in mapping.ncattrs()}
        crs = pyproj.CRS(proj4) if proj4 else pyproj.CRS.from_cf(attributes)
        to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, KeyError, ValueError) as error:
        fault = f"the projection cannot be read ({error})"
        raise refuse(file, mapping.name, fault, remedy) from error
    axes = []
    for axis in (x, y):
        size = metres(text(axis, "units")) if crs.is_projected else 1.0
        if size is None:
            fault = f"the units {text(axis, 'units')!r} are not a length"
            raise refuse(file, axis.name, fault, "Give the axis the units m or km.")
        native = crs.axis_info[0].unit_conversion_factor if crs.is_projected else 1.0
        axes.append(numbers(axis) * size / native)
    lon, lat = to_degrees.transform(*np.meshgrid(*axes))
    lon[np.isinf(lon)] = lat[np.isinf(lat)] = np.nan
    return Grid((y.dimensions[0], x.dimensions[0]), lon, lat)


def _map_axis(variable: Variable, letter: str, angle: str) -> Variable | None:
    standard = (f"projection_{letter}_coordinate", f"grid_{angle}")
    for other in companions(variable):
        named = letter in (other.name.lower(), text(other, "axis").lower())
        if other.ndim == 1 and (named or text(other, "standard_name") in standard):
            return other
    return None


def _check(grid: Grid, file: str, name: str) -> None:
    if grid.lon.ndim == 1:
        placed = np.all(np.abs(grid.lat) <= 90.001) and np.all(np.abs(grid.lon) <= 720)
        axes = ((grid.lon, grid.lon_bounds), (grid.lat, grid.lat_bounds))
        sized = all(len(np.unique(axis)) > (bounds is None) for axis, bounds in axes)
    else:
        placed = np.isfinite(grid.lat).any()
        sized = grid.lon_bounds is not None or min(grid.lon.shape) > 1
    if not placed:
        fault = "the longitudes or latitudes are missing or out of range"
        raise refuse(file, name, fault, "Give them in degrees east and north.")
    if not sized:
        fault = "the grid is under two cells wide and has no bounds, so the cells' size is unknown"
        raise refuse(file, name, fault, "Cut a larger piece of the grid, or add cell bounds.")
