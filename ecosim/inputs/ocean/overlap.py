"""The outlines of grid cells, and how many km² of each area lie in each cell."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ecosim.inputs.ocean.grids import Grid
from ecosim.inputs.ocean.request import MOST_CELLS, within_limit


def wrapped(lon: np.ndarray) -> np.ndarray:
    return (lon + 180) % 360 - 180


def unit_vectors(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Points on the unit sphere, where there is neither seam nor pole."""
    lon, lat = np.radians(lon, dtype=float), np.radians(lat, dtype=float)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def latitude_edges(grid: Grid) -> np.ndarray:
    """South and north of each row of a regular grid."""
    edges = grid.lat_bounds
    if edges is None or not _encloses(edges - grid.lat[:, None]):
        edges = grid.lat[:, None] + _halfway(grid.lat)
    return np.clip(np.sort(edges).astype(float), -90, 90)


def longitude_edges(grid: Grid) -> np.ndarray:
    """West and east of each column of a regular grid, about a centre between -180 and 180."""
    # A cut from a 0-360 grid may have its ends in the middle, so start after the widest gap.
    around = np.sort(grid.lon % 360)
    widest = np.argmax(np.diff(around, append=around[0] + 360))
    start = around[(widest + 1) % len(around)] - 0.001
    offsets = _halfway((grid.lon - start) % 360)
    if grid.lon_bounds is not None:
        given = np.sort(wrapped(grid.lon_bounds - grid.lon[:, None]))
        if _encloses(given):
            repeated = (offsets[:, 0] == offsets[:, 1]) & (len(offsets) > 1)
            offsets = np.where(repeated[:, None], 0, given)
    return wrapped(grid.lon)[:, None] + offsets


def _encloses(offsets: np.ndarray) -> bool:
    low, high = offsets.min(axis=1), offsets.max(axis=1)
    return bool(np.all((low <= 1e-4) & (high >= -1e-4) & (high > low)))


def _halfway(centres: np.ndarray) -> np.ndarray:
    """How far each cell reaches down and up an axis. A repeated centre gets no width."""
    _, first = np.unique(centres.round(4), return_index=True)
    offsets = np.zeros((len(centres), 2))
    if len(first) > 1:
        steps = np.diff(centres[first])
        beside = np.pad(steps, 1, mode="reflect" if len(steps) > 1 else "edge")
        usual = np.maximum(beside[:-2], beside[2:])
        steps = np.where(steps > 5 * usual, usual, steps)  # a hole, not one huge cell
        offsets[first, 0] = -np.append(steps[0], steps) / 2
        offsets[first, 1] = np.append(steps, steps[-1]) / 2
    return offsets


class CurvedCells:
    """The cells of a curvilinear grid that may reach into a region."""

    def __init__(self, grid: Grid, west: float, south: float, east: float, north: float) -> None:
        self.grid = grid
        margin = 1 + 3 * max(_largest_step(grid.lat, axis) for axis in (0, 1))
        near = (grid.lat > south - margin) & (grid.lat < north + margin)
        if near.size > 1_000_000:  # so many cells are small, and costly to keep
            lon, lat = grid.lon[near], grid.lat[near]
            beyond = np.abs(wrapped(lon - (west + east) / 2)) - (east - west) / 2
            near[near] = beyond * np.cos(np.radians(lat)) < 3
        rows, columns = np.nonzero(near)
        self.rows, self.columns = _without_repeats(grid, rows, columns)
        if not rows.size:
            self.centres, self.radii = np.empty((0, 3)), np.empty(0)
            return
        self.centres = unit_vectors(*(a[self.rows, self.columns] for a in (grid.lon, grid.lat)))
        if grid.lon_bounds is None:
            self._origin = max(rows.min() - 1, 0), max(columns.min() - 1, 0)
            window = np.s_[self._origin[0] : rows.max() + 2, self._origin[1] : columns.max() + 2]
            self._nodes = _nodes(unit_vectors(grid.lon[window], grid.lat[window]))
        batches = np.array_split(np.arange(len(self.rows)), len(self.rows) // 200_000 + 1)
        self.radii = np.concatenate([self._radii(batch) for batch in batches])

    def corners(self, cells: np.ndarray) -> np.ndarray:
        """Unit vectors by cell and corner."""
        rows, columns = self.rows[cells], self.columns[cells]
        if self.grid.lon_bounds is not None and self.grid.lat_bounds is not None:
            lon, lat = self.grid.lon_bounds, self.grid.lat_bounds
            return unit_vectors(lon[rows, columns], lat[rows, columns])
        rows, columns = rows[:, None] - self._origin[0], columns[:, None] - self._origin[1]
        return self._nodes[rows + np.array([0, 0, 1, 1]), columns + np.array([0, 1, 1, 0])]

    def _radii(self, cells: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.corners(cells) - self.centres[cells, None], axis=-1).max(axis=1)


def _largest_step(lat: np.ndarray, axis: int) -> float:
    return float(np.fmax.reduce(np.abs(np.diff(lat, axis=axis)), axis=None, initial=0))


def _without_repeats(
    grid: Grid, rows: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The cells without those that global models repeat along the rim. The inmost copy stays."""
    height, width = grid.lat.shape
    inset = np.minimum.reduce([rows, height - 1 - rows, columns, width - 1 - columns])
    rim = np.flatnonzero(inset < 5)
    rim = rim[np.argsort(-inset[rim], kind="stable")]
    lon, lat = grid.lon[rows[rim], columns[rim]], grid.lat[rows[rim], columns[rim]]
    _, first = np.unique((lon.round(4) % 360).round(4) + 1j * lat.round(4), return_index=True)
    keep = inset >= 5
    keep[rim[first]] = True
    return rows[keep], columns[keep]


def _nodes(centres: np.ndarray) -> np.ndarray:
    """Corners, each amid four centres; centres are extended past the rim and into blanks."""
    points = np.pad(centres, ((1, 1), (1, 1), (0, 0)), constant_values=np.nan)
    for lines in (points, points.swapaxes(0, 1)):
        for line in (lines, lines[::-1]):
            row, column = np.nonzero(np.isnan(line[2:, :, 0]))
            line[row + 2, column] = 2 * line[row + 1, column] - line[row, column]
    nodes = points[:-1, :-1] + points[1:, :-1]
    nodes += points[:-1, 1:]
    nodes += points[1:, 1:]
    nodes /= np.linalg.norm(nodes, axis=-1, keepdims=True)
    return nodes


_EDGE_STEP = 0.05  # degrees; edges are straight in longitude and latitude, so curved on the plane
_BATCH = 250_000  # cells

Pieces = Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]  # rows, columns, steradians


@dataclass(frozen=True, eq=False)
class Overlaps:
    """One entry for each meeting of an area and a cell, in the order of the areas."""

    areas: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    km2: np.ndarray

    def take(self, entries: np.ndarray) -> "Overlaps":
        return Overlaps(*(a[entries] for a in (self.areas, self.rows, self.columns, self.km2)))


def overlaps(grid: Grid, outlines: tuple[bytes, ...], file: str) -> Overlaps:
    shapes = shapely.from_wkb(list(outlines))
    west, south, east, north = shapely.total_bounds(shapes)
    if grid.lon.ndim == 1:
        lon, lat = longitude_edges(grid), latitude_edges(grid)
        count = len(_between(lat, south, north)) * len(_columns(lon, west, east)[0])
        within_limit(file, "grid cells around the areas", count, MOST_CELLS)
        found = (_on_regular(shape, lon, lat) for shape in shapes)
    else:
        cells = CurvedCells(grid, west, south, east, north)
        found = (_on_curved(shape, cells) for shape in shapes)
    parts = [[np.empty(0, np.int32)] for _ in range(3)] + [[np.empty(0)]]
    for area, (shape, pieces) in enumerate(zip(shapes, found, strict=True)):
        scale = _km2_per_steradian(shape.centroid.y)
        for rows, columns, shared in pieces:
            # Rounding leaves slivers where an area's edge runs along a cell's.
            real = shared > 1e-9 * shape.area * np.radians(1) ** 2 / max(len(shared), 1)
            for part, values in zip(parts, (np.full(len(rows), area), rows, columns), strict=False):
                part.append(values[real].astype(np.int32))
            parts[3].append(shared[real] * scale)
    return Overlaps(*(np.concatenate(part) for part in parts))


def _km2_per_steradian(lat: float) -> float:
    """The scale of the WGS 84 ellipsoid, so that coverage compares with an area's surface."""
    return (6356.752 / (1 - 0.00669438 * np.sin(np.radians(lat)) ** 2)) ** 2


def _between(edges: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.flatnonzero((edges[:, 1] > low) & (edges[:, 0] < high) & (edges[:, 1] > edges[:, 0]))


def _columns(lon: np.ndarray, west: float, east: float) -> tuple[np.ndarray, np.ndarray]:
    """The columns that reach between two meridians, and their edges in that convention."""
    turns = np.concatenate([lon - 360, lon, lon + 360])
    found = _between(turns, west, east)
    return found % len(lon), turns[found]


def _on_regular(shape: shapely.Geometry, lon: np.ndarray, lat: np.ndarray) -> Pieces:
    """An area's overlaps on Lambert's cylindrical projection, where cells are rectangles."""

    def project(points: np.ndarray) -> np.ndarray:
        return np.column_stack([np.radians(points[:, 0]), np.sin(np.radians(points[:, 1]))])

    west, south, east, north = shape.bounds
    outline = shapely.make_valid(shapely.transform(shape.segmentize(_EDGE_STEP), project))
    columns, edges = _columns(lon, west, east)
    all_rows = _between(lat, south, north)
    for rows in np.array_split(all_rows, len(all_rows) * len(columns) // _BATCH + 1):
        corners = np.empty((len(rows), len(columns), 4, 2))
        corners[..., 0] = np.radians(edges)[None, :, [0, 1, 1, 0]]
        corners[..., 1] = np.sin(np.radians(lat[rows]))[:, None, [0, 0, 1, 1]]
        shared = _shared(outline, corners.reshape(-1, 4, 2))
        yield np.repeat(rows, len(columns)), np.tile(columns, len(rows)), shared


def _on_curved(shape: shapely.Geometry, cells: CurvedCells) -> Pieces:
    """An area's overlaps on Lambert's azimuthal projection about it, or about each part of it."""
    west, south, east, north = shape.bounds
    lon, lat = (west + east) / 2, (south + north) / 2
    if max(east - west, north - south) > 60:
        wide = east - west > north - south
        first = (west, south, lon, north) if wide else (west, south, east, lat)
        second = (lon, south, east, north) if wide else (west, lat, east, north)
        for half in (first, second):
            if (part := shape.intersection(shapely.box(*half))).area > 0:
                yield from _on_curved(part, cells)
        return
    centre, eastward, northward = unit_vectors(
        np.array([lon, lon + 90, lon]), np.array([lat, 0, lat + 90])
    )

    def project(points: np.ndarray) -> np.ndarray:
        stretch = np.sqrt(2 / (1 + points @ centre))
        return np.stack([stretch * (points @ eastward), stretch * (points @ northward)], axis=-1)

    outline = shapely.make_valid(
        shapely.transform(shape.segmentize(_EDGE_STEP), lambda p: project(unit_vectors(*p.T)))
    )
    radius = np.linalg.norm(shapely.get_coordinates(outline), axis=1).max()
    distance = np.sqrt(np.maximum(2 - 2 * (cells.centres @ centre), 0))
    near = np.flatnonzero(distance <= radius + cells.radii)
    for start in range(0, len(near), _BATCH):
        batch = near[start : start + _BATCH]
        corners = _in_turn(project(cells.corners(batch)))
        yield cells.rows[batch], cells.columns[batch], _shared(outline, corners)


def _in_turn(corners: np.ndarray) -> np.ndarray:
    """Corners in anticlockwise order, which files do not always keep."""
    outward = corners - corners.mean(axis=1, keepdims=True)
    order = np.argsort(np.arctan2(outward[..., 1], outward[..., 0]), axis=1)
    return np.take_along_axis(corners, order[..., None], axis=1)


def _shared(outline: shapely.Geometry, corners: np.ndarray) -> np.ndarray:
    """Each cell's area inside the outline.

    The cells are halved until a group lies wholly inside or outside, so that only cells on the
    edge are clipped, and those against a short piece of it.
    """
    shared = np.zeros(len(corners))
    if not len(corners):
        return shared
    x, y = corners[..., 0], corners[..., 1]
    west, south, east, north = x.min(), y.min(), x.max(), y.max()
    frame = shapely.box(west, south, east, north)
    inside = outline.intersection(frame)
    if inside.area == 0:
        return shared
    if inside.area >= frame.area * (1 - 1e-12):
        (ax, ay), (bx, by) = (corners[:, 2] - corners[:, 0]).T, (corners[:, 3] - corners[:, 1]).T
        return np.abs(ax * by - ay * bx) / 2
    if inside.geom_type == "GeometryCollection":  # drop the lines where the two only touch
        parts = shapely.get_parts(shapely.get_parts(inside))
        inside = shapely.multipolygons(parts[shapely.area(parts) > 0])
    if len(corners) <= 64:
        return shapely.area(
            shapely.intersection(shapely.make_valid(shapely.polygons(corners)), inside)
        )
    position = x[:, 0] if np.ptp(x[:, 0]) > np.ptp(y[:, 0]) else y[:, 0]
    for half in np.array_split(np.argpartition(position, len(position) // 2), 2):
        shared[half] = _shared(inside, corners[half])
    return shared
