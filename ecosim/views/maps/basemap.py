"""The still part of a map: the areas, land and graticule, projected once. Nothing downloads."""

import json
from functools import cache
from pathlib import Path

import cartopy.crs as ccrs
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator
from shapely import Geometry

from ecosim.base.bundled import BUNDLED
from ecosim.base.problems import refuse
from ecosim.results.folder import AREAS_FILE

SEA, LAND, COAST, GRID, INK, FAINT_INK = (
    "#eaf0f4", "#ddd9d0", "#a39e93", "#c3ccd3", "#1c2530", "#5d6873",
)  # fmt: skip

_DEGREES = ccrs.PlateCarree()
_MARGIN = 0.03
_NEAR_SIDE = 8.9e6  # m; on an equal-area map, a little less than a quarter of the way round
_FLATTEST, _TALLEST = 0.6, 1.0  # height over width


class Basemap:
    """A result's map. `shapes`, `anchors`, `land` and `window` are in `projection`'s units."""

    def __init__(self, folder: Path, projection: ccrs.Projection | None = None) -> None:
        outlines = read_outlines(folder)
        self.projection = projection or _centred_on(list(outlines.values()))
        shapes = [self._projected(outline) for outline in outlines.values()]
        self.window = _window(shapely.total_bounds(shapes))
        self.left, self.bottom, self.right, self.top = self.window.bounds
        self.width, self.height = self.right - self.left, self.top - self.bottom
        self._grain = self.width / 3000
        self.shapes = {
            name: _without_seam(shape, self._grain).simplify(self._grain)
            for name, shape in zip(outlines, shapes, strict=True)
        }
        self.anchors = {name: _middle(shape) for name, shape in self.shapes.items()}

        x, y = np.meshgrid(*np.linspace((self.left, self.bottom), (self.right, self.top), 40).T)
        seen = _DEGREES.transform_points(self.projection, x.ravel(), y.ravel())[:, :2]
        self._seen = seen[np.isfinite(seen).all(axis=1)]
        land = _bundled_land()
        charted = shapely.box(*land.bounds[:3], 90)  # no land lies farther north
        self.is_charted = bool(shapely.intersects_xy(charted, self._seen).all())
        nearby = shapely.box(*self._seen.min(axis=0) - 5, *self._seen.max(axis=0) + 5)
        self.sea = self.window if self.is_charted else self._visible(charted & nearby)
        self.land = self._visible(land & nearby)

    def draw(self, ax: Axes, font_size: float) -> None:
        """Draw beneath everything else. Where no coastline is bundled, the map stays white."""
        line = font_size / 20
        fill(ax, [self.sea], facecolor=SEA, linewidth=0, zorder=1)
        fill(ax, [self.land], facecolor=LAND, edgecolor=COAST, linewidth=line, zorder=1.1)
        self._draw_graticule(ax, font_size)
        fill(ax, [self.window], facecolor="none", edgecolor=COAST, linewidth=2 * line, zorder=1.3)
        if not self.is_charted:
            inset = self.width / 100
            note = "Land is drawn only from 75°W to 120°E, north of 45°N"
            style = {"size": 0.75 * font_size, "color": FAINT_INK, "ha": "right", "va": "top"}
            ax.text(self.right - inset, self.top - inset, note, style)

    def _draw_graticule(self, ax: Axes, font_size: float) -> None:
        lon, lat = self._seen.T
        if np.ptp(lon % 360) < np.ptp(lon) - 1:
            lon = lon % 360
        along = [np.linspace(values.min() - 1, values.max() + 1, 200) for values in (lon, lat)]
        along[1] = along[1].clip(-88, 88)
        lines, inset = [], self.width / 200
        for values, signs in ((lon, "WE"), (lat, "SN")):
            meridian = signs == "WE"
            locator = MaxNLocator(14 if meridian else 8, steps=[1, 2, 5, 10])
            for tick in locator.tick_values(values.min(), values.max()):
                level = np.full(200, tick)
                points = (level, along[1]) if meridian else (along[0], level)
                xy = self.projection.transform_points(_DEGREES, *points)[:, :2]
                leaps = np.flatnonzero(~(np.hypot(*np.diff(xy, axis=0).T) < self.width / 4))
                pieces = [piece for piece in np.split(xy, leaps + 1) if len(piece) > 1]
                line = shapely.MultiLineString(pieces) & self.window
                lines += [shapely.get_coordinates(part) for part in shapely.get_parts(line)]
                degrees = (tick + 180) % 360 - 180
                name = f"{abs(degrees):g}°{signs[int(degrees > 0)] if degrees % 180 else ''}"
                for x, y in shapely.get_coordinates(line.boundary) if line.length else ():
                    on_edge = abs(y - self.bottom if meridian else x - self.left) < self._grain
                    room = (x - self.left, self.right - x, y - self.bottom, self.top - y)
                    if on_edge and sorted(room)[1] > self.width / 20:
                        style = {"size": 0.7 * font_size, "color": FAINT_INK, "va": "bottom"}
                        ax.text(x + inset, y + inset, name, style, zorder=1.4)
        grid = LineCollection(lines, color=GRID, linewidth=font_size / 22, zorder=1.2)
        ax.add_collection(grid, autolim=False)

    def _projected(self, shape: Geometry) -> Geometry:
        parts = [part for part in shapely.get_parts(shape) if part.area]
        dense = shapely.MultiPolygon(parts).segmentize(0.5)
        projected = self._point_by_point(dense) or self.projection.project_geometry(dense, _DEGREES)
        if projected.is_valid:
            return projected
        return shapely.make_valid(projected, method="structure", keep_collapsed=False)

    def _point_by_point(self, shape: Geometry) -> Geometry | None:
        """The quick way, for a shape on the near side of the globe, where no edge can cut it."""
        if not isinstance(self.projection, ccrs.LambertAzimuthalEqualArea):
            return None
        points = self.projection.transform_points(_DEGREES, *shapely.get_coordinates(shape).T)[
            :, :2
        ]
        centre = np.mean([self.projection.x_limits, self.projection.y_limits], axis=1)
        if not (np.hypot(*(points - centre).T) < _NEAR_SIDE).all():
            return None
        return shapely.transform(shape, lambda _: points)

    def _visible(self, shape: Geometry) -> Geometry:
        return (self._projected(shape) & self.window).simplify(self._grain)


def fill(ax: Axes, shapes: list[Geometry], **style: object) -> PathCollection:
    """Draw projected shapes as one artist, whose colours can be changed for each frame."""
    collection = PathCollection([_outline(shape) for shape in shapes], **style)  # type: ignore[arg-type]
    collection.set_clip_on(False)
    ax.add_collection(collection, autolim=False)
    return collection


def read_outlines(folder: Path) -> dict[str, Geometry]:
    """A result's areas by name, in longitude and latitude."""
    path = folder / AREAS_FILE
    try:
        features = json.loads(path.read_text("utf-8"))["features"]
        return {
            one["properties"]["name"]: shapely.from_geojson(json.dumps(one["geometry"]))
            for one in features
        }
    except (OSError, ValueError, KeyError, TypeError, shapely.GEOSException) as error:
        raise refuse(path, "", f"the file cannot be read ({error})", "Run again.") from None


@cache
def _bundled_land() -> Geometry:
    parts = shapely.from_geojson((BUNDLED / "areas" / "land.geojson").read_text("utf-8"))
    return shapely.multipolygons(shapely.get_parts(parts))


def _centred_on(outlines: list[Geometry]) -> ccrs.Projection:
    """An equal-area projection, so that the amount of a colour is true to the biomass."""
    corners = shapely.segmentize(shapely.envelope(outlines), 1)
    lon, lat = np.radians(shapely.get_coordinates(corners).T)
    points = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    middle = (points.min(axis=1) + points.max(axis=1)) / 2
    x, y, z = middle
    if (middle @ points).min() <= 0:  # more than a hemisphere
        return ccrs.EqualEarth()
    return ccrs.LambertAzimuthalEqualArea(
        *np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    )


def _window(bounds: np.ndarray) -> Geometry:
    centre, (width, height) = (bounds[:2] + bounds[2:]) / 2, bounds[2:] - bounds[:2]
    size = np.array([max(width, height / _TALLEST), max(height, width * _FLATTEST)])
    half = size / 2 + _MARGIN * size.max()
    return shapely.box(*centre - half, *centre + half)


def _without_seam(shape: Geometry, grain: float) -> Geometry:
    """The shape in one piece: an area across 180° is stored in two halves."""
    if shapely.get_num_geometries(shape) == 1:
        return shape
    return shape.buffer(grain / 10, quad_segs=1)


def _middle(shape: Geometry) -> np.ndarray:
    """The centroid if it lies well inside, and else the point farthest from the border."""
    radius = shapely.maximum_inscribed_circle(shape, np.sqrt(shape.area) / 50)
    centroid = shape.centroid
    is_inside = shape.contains(centroid) and shape.boundary.distance(centroid) > 0.7 * radius.length
    return shapely.get_coordinates(centroid if is_inside else radius)[0]


def _outline(shape: Geometry) -> Outline:
    parts = [part for part in shapely.get_parts(shapely.orient_polygons(shape)) if part.area]
    rings = shapely.get_rings(parts) if parts else ()
    return Outline.make_compound_path(*(Outline(ring.coords, closed=True) for ring in rings))
