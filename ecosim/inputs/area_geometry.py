"""Geometry of areas in longitude and latitude, where an edge is straight in those two."""

import numpy as np
import pyproj
import shapely
from shapely import Geometry, Polygon

WORLD = shapely.box(-180, -90, 180, 90)
# Borders that were drawn or rounded apart seldom coincide. About 100 m, in degrees.
BORDER_TOLERANCE = 1e-3


def surface_km2(shapes: np.ndarray) -> np.ndarray:
    """Surface on the WGS 84 ellipsoid, by way of a projection that keeps it."""
    equal_area = pyproj.Proj("+proj=cea +ellps=WGS84 +over")
    flat = shapely.transform(shapely.segmentize(shapes, 0.05), equal_area, interleaved=False)
    return shapely.area(flat) / 1e6


def polygons_in(shape: Geometry | None) -> list[Polygon]:
    if isinstance(shape, Polygon):
        return [] if shape.is_empty else [shape]
    return [polygon for part in getattr(shape, "geoms", ()) for polygon in polygons_in(part)]


def repaired(shape: Geometry) -> Geometry:
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


def jumps_the_seam(shape: Geometry) -> bool:
    """Whether an edge leaps from one end of the longitudes to the other."""
    if shape.bounds[2] - shape.bounds[0] <= 180:
        return False
    rings = shapely.get_rings(polygons_in(shape))
    steps = np.concatenate([np.abs(np.diff(ring.xy[0])) for ring in rings])
    leaps = steps[steps > 180]
    is_belt = np.allclose(leaps, 360) and shape.is_valid  # drawn right round the Earth
    return bool(leaps.size) and not is_belt


def unwrapped(shape: Geometry) -> Geometry:
    """The shape with each edge taken the short way round, cut at 180°."""
    return shapely.union_all(
        [
            _enclosed(polygon.exterior) - shapely.union_all([*map(_enclosed, polygon.interiors)])
            for polygon in polygons_in(shape)
        ]
    )


def _enclosed(ring: shapely.LinearRing) -> Geometry:
    points = shapely.get_coordinates(ring)
    points[:, 0] = np.unwrap(points[:, 0], period=360)
    start, end = points[[0, -1], 0]
    if abs(end - start) > 180:  # the ring goes round a pole
        pole = np.copysign(90, points[:, 1].mean())
        points = np.vstack([points, [end, pole], [start, pole]])
    return within_180(repaired(Polygon(points)))


def within_180(shape: Geometry) -> Geometry:
    """A valid shape moved to longitudes from -180 to 180, in two parts if it lies across 180°."""
    if shape.is_empty or WORLD.covers(shape.envelope):
        return shape
    turns = [shapely.affinity.translate(shape, turn) & WORLD for turn in (-360, 0, 360)]
    return shapely.union_all([polygon for turn in turns for polygon in polygons_in(turn)])


def neighbours(shapes: np.ndarray) -> frozenset[tuple[int, int]]:
    """Pairs that share a stretch of border or overlap, in both orders. A corner is not enough."""
    at_seam = np.flatnonzero(shapely.bounds(shapes)[:, 2] >= 180 - BORDER_TOLERANCE)
    owner = np.concatenate([np.arange(len(shapes)), at_seam])
    shapes = np.concatenate([shapes, shapely.transform(shapes[at_seam], lambda xy: xy - (360, 0))])
    first, second = _close_pairs(shapes, BORDER_TOLERANCE)
    borders = shapely.boundary(shapes)
    joined = (
        shapely.length(shapely.intersection(borders[first], borders[second])) > BORDER_TOLERANCE
    )
    joined[~joined] = _run_together(shapes[first[~joined]], shapes[second[~joined]])
    pairs = zip(owner[first[joined]].tolist(), owner[second[joined]].tolist(), strict=True)
    return frozenset(pair for a, b in pairs if a != b for pair in ((a, b), (b, a)))


def _run_together(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Whether the smaller's border stays in or by the larger for longer than a corner would."""
    first_is_smaller = shapely.area(first) < shapely.area(second)
    small = np.where(first_is_smaller, first, second)
    large = np.where(first_is_smaller, second, first)
    margin = np.minimum(BORDER_TOLERANCE, np.sqrt(shapely.area(small)) / 100)
    # Only the nearby part is widened, because widening a long coastline is slow.
    nearby = shapely.intersection(large, shapely.buffer(shapely.envelope(small), margin))
    border = shapely.intersection(
        shapely.boundary(small), shapely.buffer(nearby, margin, quad_segs=2)
    )
    return shapely.length(border) > 20 * margin


def overlaps(shapes: np.ndarray) -> list[tuple[int, int, float]]:
    """Each pair of shapes that cover the same ground, with its extent in km²."""
    first, second = _close_pairs(shapes, 0)
    inside = shapely.relate_pattern(shapes[first], shapes[second], "2********")
    first, second = first[inside], second[inside]
    common = surface_km2(shapely.intersection(shapes[first], shapes[second]))
    return list(zip(first.tolist(), second.tolist(), common.tolist(), strict=True))


def _close_pairs(shapes: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray]:
    first, second = shapely.STRtree(shapes).query(shapes, "dwithin", distance)
    return first[first < second], second[first < second]
