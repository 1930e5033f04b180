"""The symbols of a map: colours and widths fixed over all frames, arrows, and dots of ice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from ecosim.views.maps.basemap import Basemap
from ecosim.views.maps.distribution import Distribution, Link

_CLASSES = 9
_FAINTEST_FLOW = 0.01  # of the largest; smaller flows get no arrow


@dataclass(frozen=True, eq=False)
class Scale:
    edges: np.ndarray  # of the classes of density, t/km²
    colours: np.ndarray  # RGBA by class
    largest_flow: float  # t a month
    totals: tuple[float, float]  # the least and greatest biomass of all areas together, t

    def colour(self, density: np.ndarray) -> np.ndarray:
        return self.colours[np.digitize(density, self.edges[1:-1])]

    def width(self, flow: float) -> float:
        """From 0 to 1, by the square root, so that small flows show beside large ones."""
        share = abs(flow) / self.largest_flow if self.largest_flow else 0
        return math.sqrt(share) if share >= _FAINTEST_FLOW else 0

    @property
    def key_flows(self) -> np.ndarray:
        return _round_steps(self.largest_flow * (1 + 1e-9), 7, above=False)[[1, 4, 6]]


def scale_of(panels: Sequence[Distribution]) -> Scale:
    density = np.concatenate([panel.density.ravel() for panel in panels])
    totals = np.concatenate([panel.biomass.sum(axis=1) for panel in panels])
    flow = max((np.abs(one).max() for panel in panels for one in panel.flows.values()), default=0)
    top = np.abs(density).max() or 1.0
    # Both are ColorBrewer schemes that hold up under colour blindness.
    if panels[0].is_difference:
        steps = _round_steps(top, 6)
        edges = np.r_[-steps[::-1], steps]
        colours = colormaps["RdBu_r"](np.linspace(0.04, 0.96, len(edges) - 1))
    else:
        if np.quantile(density, 0.25) > top / 10:
            edges = np.asarray(MaxNLocator(_CLASSES, steps=[1, 2, 5, 10]).tick_values(0, top))
        else:
            edges = np.r_[0, _round_steps(top, _CLASSES)]
        colours = colormaps["YlGnBu"](np.linspace(0, 0.92, len(edges) - 1))
        colours[0] = (0.99, 0.99, 0.98, 1)  # next to nothing; yellow would read as land
    return Scale(edges, colours, float(flow), (totals.min(), totals.max()))


def _round_steps(value: float, count: int, above: bool = True) -> np.ndarray:
    """Steps of 1, 2, 5, 10, ... that end just above the value, or just below."""
    power = math.floor(math.log10(value))
    steps = np.outer(10.0 ** np.arange(power - count, power + 2), (1, 2, 5)).ravel()
    return steps[: np.searchsorted(steps, value) + above][-count:]


def tonnes_unit(largest: float) -> tuple[float, str]:
    """A divisor and its name, for amounts up to `largest` tonnes."""
    if largest >= 2e6:
        return 1e6, "million t"
    return (1e3, "1000 t") if largest >= 2e3 else (1, "t")


def number(value: float) -> str:
    return f"{value:g}".replace("-", "−")


_LONGEST = 0.085  # of the map's width


def track(basemap: Basemap, link: Link) -> np.ndarray:
    """Points from the first area to the second, across their border, so as to keep to the sea."""
    start, end = (basemap.anchors[name] for name in link)
    first, second = (basemap.shapes[name] for name in link)
    border = first.boundary & second.buffer(basemap.width / 1000, quad_segs=1)
    crossing, longest = (start + end) / 2, np.inf
    if border.length:
        points = shapely.get_coordinates(border.segmentize(basemap.width / 300))
        detour = np.hypot(*(points - start).T) + np.hypot(*(points - end).T)
        off_centre = np.hypot(*(points - shapely.get_coordinates(border.centroid)).T)
        crossing, longest = points[np.argmin(detour + 0.6 * off_centre)], _LONGEST * basemap.width
    tail, tip = (
        crossing + (one - crossing) * min(0.8, longest / 2 / (np.hypot(*one - crossing) or 1))
        for one in (start, end)
    )
    control = crossing + 0.3 * (crossing - (tail + tip) / 2)
    share = np.linspace(0, 1, 16)[:, None]
    return (1 - share) ** 2 * tail + 2 * share * (1 - share) * control + share**2 * tip


def arrow(points: np.ndarray, width: float, least_head: float) -> np.ndarray:
    """The outline of an arrow of that width along a track."""
    distance = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    head = min(1.2 * width + least_head, 0.55 * distance[-1])
    stations = np.linspace(0, distance[-1] - head, 10)
    shaft = np.column_stack([np.interp(stations, distance, values) for values in points.T])
    heading = np.diff(np.vstack([shaft, points[-1]]), axis=0)
    normal = heading[:, ::-1] * (-1, 1) / np.hypot(*heading.T).clip(1e-12)[:, None]
    side, barb = normal * width / 2, normal[-1] * (0.85 * width + least_head / 2)
    return np.vstack(
        [shaft + side, shaft[-1] + barb, points[-1], shaft[-1] - barb, (shaft - side)[::-1]]
    )


def stopping_short(points: np.ndarray, names: shapely.Geometry) -> np.ndarray:
    """The track without ends that lie under a name, if most of it then remains."""
    clear = np.flatnonzero(~shapely.intersects_xy(names, points))
    return points[clear[0] : clear[-1] + 1] if len(clear) > 0.6 * len(points) else points


LEAST_COVER = 0.05  # less is not drawn
KEY_COVERS = (0.1, 0.4, 0.8)
_SPACING = 0.017  # between dots, in widths of the map
_EDGE = "#4a6f8f"
_HEXAGON = np.array([(np.cos(turn), np.sin(turn)) for turn in np.arange(6) * np.pi / 3])


class IceDots:
    """The model knows only each area's share under ice, so the dots lie evenly over the area."""

    def __init__(self, ax: Axes, points: np.ndarray, map_width: float, font_size: float) -> None:
        self.points, self.radius = points, 0.5 * _SPACING * map_width
        self.artist = PolyCollection(
            [], facecolor="white", edgecolor=_EDGE, linewidth=font_size / 28, zorder=2.5
        )
        ax.add_collection(self.artist, autolim=False)

    def show(self, cover: np.ndarray) -> None:
        """`cover` is by point."""
        drawn = cover >= LEAST_COVER
        radii = self.radius * np.sqrt(cover[drawn])
        self.artist.set_verts(self.points[drawn, None] + radii[:, None, None] * _HEXAGON)


def lattice(shapes: Sequence[shapely.Geometry], map_width: float) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spread points, and the shape that each lies in. Every shape has at least one."""
    step = _SPACING * map_width
    left, bottom, right, top = shapely.total_bounds(shapes)
    x, y = np.meshgrid(np.arange(left, right, step), np.arange(bottom, top, step * np.sqrt(0.75)))
    x[::2] += step / 2
    everywhere = np.column_stack([x.ravel(), y.ravel()])
    points = []
    for shape in shapes:
        inside = everywhere[shapely.contains_xy(shape, everywhere)]
        points.append(inside if len(inside) else shapely.get_coordinates(shape.point_on_surface()))
    return np.concatenate(points), np.repeat(np.arange(len(shapes)), [*map(len, points)])
