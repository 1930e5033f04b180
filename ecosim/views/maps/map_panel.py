"""One map with its names, arrows and keys, which can be set to any frame."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patheffects import withStroke
from matplotlib.text import Text

from ecosim.base.problems import refuse
from ecosim.base.units import unit_for
from ecosim.results.folder import AREAS_FILE
from ecosim.views.maps.basemap import FAINT_INK, INK, Basemap, fill
from ecosim.views.maps.panels import Distribution, Link
from ecosim.views.maps.symbols import (
    KEY_COVERS,
    LEAST_COVER,
    LINE_SPACING,
    IceDots,
    arrow,
    lattice,
    number,
    place_names,
    scale_of,
    stopping_short,
    text_width,
    track,
)

# As shares of the map's width, so that a panel looks the same at any size.
FONT, TITLE_HEIGHT, KEY_HEIGHT = 0.02, 0.05, 0.115
NAME_FONT, WIDEST_ARROW, LEAST_HEAD = 0.0165, 0.019, 0.008
_FEW_AREAS = 8  # leave room for larger names
ARROW, _ARROW_OF_DIFFERENCE, _BORDER = "#e8590c", "#2b2b2b", "#33414f99"

AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # users' names are not formulas


def panel_shape(basemap: Basemap) -> float:
    """Height over width, with the title and the keys."""
    return basemap.height / basemap.width + TITLE_HEIGHT + KEY_HEIGHT


class MapPanel:
    """A map inside `ax`. The artists in `moving` change with the frame; `names` lie over them."""

    def __init__(
        self,
        ax: Axes,
        basemap: Basemap,
        shown: Distribution,
        peers: Sequence[Distribution],
        when: str = "",
    ) -> None:
        if set(shown.areas) != set(basemap.shapes):
            path = shown.folder / AREAS_FILE
            raise refuse(path, "", "these are not the areas of the result", "Run again.")
        self.ax, self.basemap, self.shown = ax, basemap, shown
        peers = [one for one in peers if one.species == shown.species]
        self.scale = scale_of(peers)
        self.density = shown.density
        self.font_size = self._fit_axes()
        basemap.draw(ax, self.font_size)
        shapes = [basemap.shapes[name] for name in shown.areas]
        self.areas = fill(ax, shapes, edgecolor=_BORDER, linewidth=self.font_size / 20, zorder=2)
        # Names avoid the peers' arrows too, and so stand alike in panels that are compared.
        widths: dict[Link, float] = {}
        for peer in (one for one in peers if one.areas == shown.areas):
            for link, flow in peer.flows.items():
                widths[link] = max(widths.get(link, 0), self.scale.width(np.abs(flow).max()))
        tracks = {link: track(basemap, link) for link, width in widths.items() if width}
        self.tracks = {link: points for link, points in tracks.items() if link in shown.flows}
        self.arrows = self._arrow_collection()
        self.moving: list[Artist] = [self.areas, self.arrows]
        self.ice = None
        if shown.ice is not None and any(
            one.ice is not None and one.ice.max() >= LEAST_COVER for one in peers
        ):
            points, self._area_of_dot = lattice(shapes, basemap.width)
            self.ice = IceDots(ax, points, basemap.width, self.font_size)
            self.moving.insert(1, self.ice.artist)
            self._draw_ice_key()
        self.names = self._draw_names([(tracks[link], widths[link]) for link in tracks])
        self._draw_title(when)
        self._draw_colour_key()
        self._draw_arrow_key()
        self.show(0)

    def show(self, frame: int) -> None:
        self.areas.set_facecolor(self.scale.colour(self.density[frame]))  # type: ignore[arg-type]
        if self.ice and self.shown.ice is not None:
            self.ice.show(self.shown.ice[frame, self._area_of_dot])
        flows = {link: self.shown.flows[link][frame] for link in self.tracks}
        self.arrows.set_verts(
            [
                self._arrow(self.tracks[link][:: 1 if flows[link] > 0 else -1], flows[link])
                for link in sorted(flows, key=lambda link: -abs(flows[link]))
                if self.scale.width(flows[link])
            ]
        )

    def _fit_axes(self) -> float:
        """Fit the axes to the map, and return the font size in points."""
        ax, basemap = self.ax, self.basemap
        ax.set_axis_off()
        ax.set_xlim(basemap.left, basemap.right)
        ax.set_ylim(self._below(0, KEY_HEIGHT)[1], basemap.top + TITLE_HEIGHT * basemap.width)
        ax.set_aspect("equal", adjustable="box")
        ax.apply_aspect()
        return FONT * ax.bbox.width * 72 / ax.figure.dpi

    def _below(self, across: float, down: float) -> tuple[float, float]:
        """A point by its distances from the map's lower left corner, in widths of the map."""
        basemap = self.basemap
        return basemap.left + across * basemap.width, basemap.bottom - down * basemap.width

    def _write(self, at: tuple[float, float], text: str, size: float = 0.9, **style: Any) -> Text:
        style = {"color": INK, "va": "center", **AS_TEXT, **style}
        return self.ax.text(*at, text, size=size * self.font_size, **style)

    def _arrow(self, points: np.ndarray, flow: float) -> np.ndarray:
        width = self.basemap.width
        return arrow(points, WIDEST_ARROW * width * self.scale.width(flow), LEAST_HEAD * width)

    def _arrow_collection(self) -> PolyCollection:
        colour = _ARROW_OF_DIFFERENCE if self.shown.is_difference else ARROW
        arrows = PolyCollection([], facecolor=colour, linewidth=0, zorder=3, clip_on=False)
        arrows.set_path_effects([withStroke(linewidth=self.font_size / 8, foreground="white")])
        self.ax.add_collection(arrows, autolim=False)
        return arrows

    def _draw_names(self, widest: list[tuple[np.ndarray, float]]) -> list[Artist]:
        """Names make way for the arrows where they can; elsewhere the arrows are shortened."""
        width = self.basemap.width
        covered = [
            shapely.LineString(points).buffer(
                (0.7 * WIDEST_ARROW * share + 0.3 * LEAST_HEAD) * width, cap_style="flat"
            )
            for points, share in widest
        ]
        arrows = shapely.union_all(covered) if covered else shapely.Polygon()
        size = NAME_FONT / FONT if len(self.shown.areas) > _FEW_AREAS else 1.15
        placed = place_names(
            self.basemap, size * FONT * width, arrows, [points for points, _ in widest]
        )
        self.tracks = {link: stopping_short(one, placed) for link, one in self.tracks.items()}
        leaders = LineCollection(
            [name.leader for name in placed if name.leader is not None],
            color=INK,
            linewidth=self.font_size / 20,
            zorder=4,
        )
        self.ax.add_collection(leaders, autolim=False)
        style = {
            "ha": "center",
            "linespacing": LINE_SPACING,
            "zorder": 5,
            "path_effects": [withStroke(linewidth=self.font_size / 5, foreground="#ffffffe0")],
        }
        texts = [self._write(one.box.centroid.coords[0], one.text, size, **style) for one in placed]
        return [leaders, *texts]

    def _draw_title(self, when: str) -> None:
        title, basemap = self.shown.title, self.basemap
        shrink = min(1, 0.95 / FONT / (1.35 * text_width(title, "bold") + 1.1 * text_width(when)))
        y = basemap.top + 0.3 * TITLE_HEIGHT * basemap.width
        self._write((basemap.left, y), title, 1.35 * shrink, weight="bold", va="baseline")
        self._write((basemap.right, y), when, 1.1 * shrink, ha="right", va="baseline")

    def _draw_colour_key(self) -> None:
        edges, what = (
            self.scale.edges,
            "Difference in biomass" if self.shown.is_difference else "Biomass",
        )
        self._write(self._below(0, 0.028), f"{what} (t/km²)")
        across = np.linspace(0.015, 0.585, len(edges))
        boxes = [
            shapely.box(*self._below(left, 0.074), *self._below(right, 0.05))
            for left, right in pairwise(across)
        ]
        line = self.font_size / 25
        fill(self.ax, boxes, facecolor=self.scale.colours, edgecolor=_BORDER, linewidth=line)
        labels = [number(edge) for edge in edges]
        longest = max(text_width(one + two) / 2 for one, two in pairwise(labels))
        size = min(0.85, 0.85 * (across[1] - across[0]) / FONT / longest)
        for place, label in zip(across, labels, strict=True):
            self._write(self._below(place, 0.094), label, size, ha="center")

    def _draw_ice_key(self) -> None:
        self._write(self._below(0.335, 0.028), "Sea ice", ha="right")
        places = 0.355 + 0.083 * np.arange(len(KEY_COVERS))
        points = np.array([self._below(place, 0.027) for place in places])
        IceDots(self.ax, points, self.basemap.width, self.font_size).show(np.array(KEY_COVERS))
        for place, cover in zip(places, KEY_COVERS, strict=True):
            self._write(self._below(place + 0.013, 0.028), f"{cover:.0%}", 0.85)

    def _draw_arrow_key(self) -> None:
        if not self.tracks:
            note = "No net migration" if self.shown.flows else "No migration"
            if self.shown.is_difference and self.shown.flows:
                note = "No difference in migration"
            if self.shown.flows_missing:
                note = "No arrows: they need migration\nin output.variables"
            self._write(self._below(0.65, 0.062), note, color=FAINT_INK)
            return
        divisor, unit = unit_for(self.scale.largest_flow / 20)
        what = "Extra net flow" if self.shown.is_difference else "Net flow"
        self._write(self._below(0.65, 0.028), f"{what} ({unit}/month)")
        outlines = []
        for place, flow in zip((0.65, 0.77, 0.89), self.scale.key_flows, strict=True):
            ends = np.array([self._below(place, 0.062), self._below(place + 0.08, 0.062)])
            outlines.append(self._arrow(ends, flow))
            self._write(self._below(place + 0.03, 0.094), number(flow / divisor), 0.85, ha="center")
        self._arrow_collection().set_verts(outlines)


def basemaps_of(panels: Sequence[Distribution]) -> list[Basemap]:
    """A basemap for each panel, made once for each result."""
    made = {folder: Basemap(folder) for folder in {panel.folder for panel in panels}}
    return [made[panel.folder] for panel in panels]


def grid_of(panels: Sequence[Distribution]) -> tuple[int, int]:
    """Rows and columns. Where there are several of both, a species has a row to itself."""
    count, species = len(panels), len({panel.species for panel in panels})
    if 1 < species < count:
        return species, count // species
    columns = 2 if count == 4 else min(count, 3)
    return -(-count // columns), columns
