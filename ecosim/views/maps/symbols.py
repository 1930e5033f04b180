"""The symbols of a map: the areas' names, colours and widths, arrows, and dots of ice."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator
from shapely import Geometry

from ecosim.views.maps.basemap import Basemap
from ecosim.views.maps.panels import Distribution, Link

MOST_NAMES = 60  # more cannot be read
LINE_SPACING = 1.05

_MOSTLY_INSIDE = 0.4
_TURNS = np.exp(2j * np.pi * np.arange(24) / 24)
_STEPS = np.r_[0, np.outer([0.6, 1.2, 1.9, 2.7, 3.6, 4.6, 5.6, 6.6, 7.6], _TURNS).ravel()]  # in ems
_SAMPLES = np.mgrid[-1:1:11j, -1:1:4j].reshape(2, -1).T  # points across a name's box


@dataclass(frozen=True, eq=False)
class PlacedName:
    area: str
    text: str
    box: Geometry
    leader: np.ndarray | None  # a line to the area, for a name that stands outside it


def place_names(
    basemap: Basemap, em: float, arrows: Geometry, tracks: Sequence[np.ndarray]
) -> list[PlacedName]:
    """Places for the areas' names, clear of each other and of the arrows along the tracks.

    `em` is the font size in map units. A name with no free place is left out.
    """
    if len(basemap.shapes) > MOST_NAMES:
        return []
    rough = {name: shape.simplify(em / 4) for name, shape in basemap.shapes.items()}
    everything = shapely.union_all(list(rough.values()))
    shapely.prepare([*rough.values(), everything, arrows])
    heads = np.array([points[[1, -2]] for points in tracks]).reshape(-1, 2)
    placed: list[PlacedName] = []
    taken = shapely.Polygon()
    for name in sorted(rough, key=lambda name: rough[name].area):
        anchor = basemap.anchors[name]
        centres = anchor + em * np.column_stack([_STEPS.real, _STEPS.imag])
        others = everything - rough[name].buffer(em / 2, quad_segs=1)
        shapely.prepare([taken, others])
        options = []
        for text in _wrappings(name):
            half = em * (_size(text) / 2 + 0.1)
            boxes = shapely.box(*(centres - half).T, *(centres + half).T)
            x, y = (centres[:, None] + half * _SAMPLES).T
            own, any_area, hidden = (
                shapely.contains_xy(shape, x, y).mean(axis=0)
                for shape in (rough[name], everything, arrows)
            )
            cost = (
                0.07 * np.abs(_STEPS) + 0.6 * (1 - own) + 3 * (any_area - own) + 8 * hidden
            ) + 0.05 * text.count("\n")
            cost[shapely.intersects(taken, boxes) | ~shapely.within(boxes, basemap.window)] = np.inf
            # A hidden head costs an arrow its meaning, however thin it is.
            cost += 0.7 * (np.abs(centres[:, None] - heads) < half + em / 4).all(axis=2).sum(axis=1)
            # A name outside needs a leader, which must not run through other names or areas.
            leaders = shapely.shortest_line(boxes, shapely.Point(anchor))
            is_astray = shapely.intersects(taken, leaders) | shapely.intersects(others, leaders)
            cost += 2 * (is_astray & (own < _MOSTLY_INSIDE))
            best = int(np.argmin(cost))
            options.append((cost[best], text, boxes[best], own[best]))
        least, text, box, inside = min(options, key=lambda option: option[0])
        if np.isfinite(least):
            core = rough[name].buffer(-0.7 * em) | shapely.Point(anchor)
            line = shapely.shortest_line(box, core)
            leader = (
                shapely.get_coordinates(line) if inside < _MOSTLY_INSIDE and line.length else None
            )
            placed.append(PlacedName(name, text, box, leader))
            taken |= box.buffer(em / 4, quad_segs=1)
            taken |= shapely.Polygon() if leader is None else line.buffer(em / 10, quad_segs=1)
    return placed


def _wrappings(name: str) -> list[str]:
    short = name if len(name) <= 48 else f"{name[:47]}…"
    widths = (24, max(len(short) // 2 + 2, 6))
    wrapped = (textwrap.fill(short, width, break_long_words=False) for width in widths)
    return list(dict.fromkeys(wrapped))


def text_width(text: str, weight: str = "normal") -> float:
    """The width of the longest line, in ems."""
    font = FontProperties(size=100, weight=weight)
    measure = text_to_path.get_text_width_height_descent
    return max(measure(line, font, ismath=False)[0] for line in text.split("\n")) / 100


def _size(text: str) -> np.ndarray:
    return np.array([text_width(text), LINE_SPACING * (text.count("\n") + 1)])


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
        """An arrow's width from 0 to 1, by the square root, so that small flows show too."""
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


def stopping_short(points: np.ndarray, names: Sequence[PlacedName]) -> np.ndarray:
    """The track without ends that lie under a name, if most of it then remains."""
    boxes = shapely.MultiPolygon([name.box for name in names])
    clear = np.flatnonzero(~shapely.intersects_xy(boxes, points))
    return points[clear[0] : clear[-1] + 1] if len(clear) > 0.6 * len(points) else points


LEAST_COVER = 0.05  # less is not drawn
KEY_COVERS = (0.1, 0.4, 0.8)
_SPACING = 0.017  # between dots, in widths of the map
_EDGE = "#4a6f8f"
_HEXAGON = np.array([(np.cos(turn), np.sin(turn)) for turn in np.arange(6) * np.pi / 3])


class IceDots:
    """Dots of sea ice, which lie evenly over an area, as the model knows only its share."""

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
