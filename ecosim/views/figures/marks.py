"""Draws each kind of mark on a matplotlib axes, and numbers points where there is room."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from matplotlib.transforms import Bbox

from ecosim.views.figures.chart import GREY, INK, PALE, Cells, Layer, Line, Mark, Points, Rule, Web
from ecosim.views.figures.titles import in_words
from ecosim.views.maps.map_panel import AS_TEXT

SMALL = 8
# More are drawn as pixels, which keeps a page small and quick to open.
_MOST_VECTOR_POINTS, _MOST_VECTOR_DOTS = 2000, 400
_WIDEST_LINK = 8  # points


def plain_numbers() -> FuncFormatter:
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

    def text(value: float, _: object) -> str:
        digits, _, power = f"{value:.0e}".partition("e")
        short = f"{digits}×10{str(int(power)).translate(raised)}".removeprefix("1×")
        return f"{value:g}" if 1e-3 <= value < 1e5 else short

    return FuncFormatter(text)


def draw_marks(ax: Axes, marks: Sequence[Mark], is_narrow: bool = False) -> None:
    floor: Any = 0
    bands = sum(isinstance(mark, Line) and bool(mark.band) for mark in marks)
    for mark in marks:
        match mark:
            case Line():
                _line(ax, mark, shares_panel=bands > 1)
            case Points():
                _points(ax, mark)
            case Layer():
                x = mark.x if len(mark.x) > 1 else mark.x + np.array([-0.4, 0.4])
                ax.fill_between(x, floor, floor := floor + mark.y, **_filled(mark))
                ax.margins(x=0)
            case Rule():
                draw = ax.axvline if mark.vertical else ax.axhline
                draw(mark.value, color=GREY, linewidth=1, linestyle=mark.dash, zorder=1.5)
            case Cells():
                _cells(ax, mark)
            case Web():
                _web(ax, mark, is_narrow)


def sample(mark: Line | Points | Layer | Rule, colour: Any) -> Artist:
    """How a legend shows the mark."""
    match mark:
        case Layer():
            return Patch(**_filled(mark))
        case Points():
            face = "white" if mark.hollow and not mark.tag else colour
            return Line2D([], [], ls="", marker=mark.marker, ms=5, color=colour, mfc=face)
    return Line2D([], [], color=colour, ls=mark.dash, lw=1 if isinstance(mark, Rule) else 1.8)


def _filled(layer: Layer) -> dict[str, Any]:
    return {"facecolor": layer.colour, "edgecolor": "white", "lw": 0.3, "hatch": layer.hatch}


def _line(ax: Axes, line: Line, shares_panel: bool) -> None:
    heavy = len(line.x) > _MOST_VECTOR_POINTS
    if line.band:
        # Bands that overlap blend into one colour, so each is then known by its edges.
        alpha = 0.08 if shares_panel else 0.2
        ax.fill_between(line.x, *line.band, color=line.colour, alpha=alpha, lw=0, rasterized=heavy)
        for edge in line.band if shares_panel else ():
            ax.plot(line.x, edge, color=line.colour, lw=0.6, ls=line.dash, rasterized=heavy)
    marker = "_" if np.isfinite(line.y).sum() == 1 else ""  # one value makes no line
    style = {"color": line.colour, "ls": line.dash, "marker": marker, "ms": 14, "mew": 2}
    ax.plot(line.x, line.y, lw=1.6, rasterized=heavy, **style)


def _points(ax: Axes, points: Points) -> None:
    if points.tag:
        ax.margins(0.12)
    if points.x_range:
        ax.hlines(points.y, *points.x_range, color=points.colour, linewidth=1.4)
    ax.plot(
        points.x,
        points.y,
        linestyle="",
        marker=points.marker,
        markersize=6 if points.tag else 4.5 if points.x_range else 3.2,
        color=points.colour,
        markerfacecolor="white" if points.hollow else points.colour,
        markeredgewidth=1.3 if points.tag else 0.8,
        zorder=3,
        rasterized=len(points.x) > _MOST_VECTOR_DOTS,
    )


def _cells(ax: Axes, cells: Cells) -> None:
    known = cells.values[np.isfinite(cells.values)]
    top = cells.top or np.abs(known).max(initial=0) or 1
    top = max(top, 1) if cells.scale == "diverging" else top  # nothing is made of rounding errors
    colours, norm = {
        "log": ("viridis", LogNorm(known.min(initial=top / 10), top)),
        "linear": ("Blues", Normalize(0, top)),
        "diverging": ("RdBu_r", CenteredNorm(0, top)),
    }[cells.scale]
    extent = (cells.x[0] - 0.5, cells.x[-1] + 0.5, cells.y[0] - 0.5, cells.y[-1] + 0.5)
    style: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    image = ax.imshow(cells.values, colours, norm, extent=extent, **style)
    ax.grid(visible=False)
    if cells.scale == "diverging":
        ax.set_facecolor(PALE)  # a blank would read as 0
    if not cells.written:
        _colour_bar(ax, image, cells)
    for (row, column), value in np.ndenumerate(cells.values) if cells.written else ():
        if np.isfinite(value):
            text = cells.written.format(value).replace("-", "−")
            colour = "white" if abs(value) > 0.6 * top else INK
            style = {"ha": "center", "va": "center", "size": SMALL, "in_layout": False}
            ax.text(column, row, "0" if text == "+0" else text, color=colour, **style)


def _colour_bar(ax: Axes, image: AxesImage, cells: Cells) -> None:
    is_cut = cells.top and np.any(np.abs(cells.values) > cells.top)
    place = ax.inset_axes((1.02, 0, 0.04, 1))
    bar = ax.figure.colorbar(image, cax=place, extend="both" if is_cut else "neither")
    bar.set_label(cells.meaning, size=SMALL)
    bar.ax.tick_params(labelsize=SMALL)
    bar.outline.set_visible(False)  # type: ignore[operator]
    if cells.scale == "log":
        bar.ax.yaxis.set_major_locator(LogLocator(numticks=6))
        bar.ax.yaxis.set_major_formatter(plain_numbers())
        bar.ax.yaxis.set_minor_locator(NullLocator())


def _web(ax: Axes, web: Web, is_narrow: bool) -> None:
    for predator, prey in np.argwhere(web.shares * (1 - np.eye(len(web.names)))):
        width = _WIDEST_LINK * web.shares[predator, prey]
        arrow = FancyArrowPatch(
            web.places[prey],
            web.places[predator],
            arrowstyle=f"simple,tail_width={width},head_width={1.5 * width + 5},head_length=9",
            connectionstyle="arc3,rad=0.08",
            mutation_scale=1,
            shrinkA=6,
            shrinkB=9,
            color=web.colours[prey],
            alpha=0.55,
            linewidth=0.3,
        )
        ax.add_patch(arrow)
    ax.scatter(
        web.places[:, 0], web.places[:, 1], s=130, c=list(web.colours), edgecolors="white", zorder=3
    )
    backing = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
    for name, place in zip(web.names, web.places, strict=True):
        style = {"ha": "center", "size": 9, "color": INK, "bbox": backing, **AS_TEXT}
        if is_narrow:  # upright, so that neighbours do not cover each other
            style |= {"size": SMALL, "rotation": 90, "va": "bottom"}
            name = textwrap.fill(in_words(name), 11)
        ax.annotate(in_words(name), tuple(place), (0, 9), textcoords="offset points", **style)
    ax.set_xticks([])
    ax.spines["bottom"].set_visible(False)


# As shares of a small panel, since its size is not yet settled.
_LETTER, _DOT = np.array([0.028, 0.06]), np.array([0.034, 0.046])
_SIDES = ((0, 1), (1, 0), (-1, 0), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
_STYLE: dict[str, Any] = {"size": SMALL, "color": INK, "ha": "center", "va": "center_baseline"}


def draw_tags(ax: Axes, marks: Sequence[Mark]) -> None:
    """Number the points, once the limits are set. Points that lie on each other share a tag."""
    to_shares = ax.transScale + ax.transLimits
    groups: list[tuple[Bbox, list[str]]] = []
    for points in (mark for mark in marks if isinstance(mark, Points) and mark.tag):
        place = to_shares.transform((points.x[0], points.y[0]))
        dot = _box(place, _DOT)
        near = (at for at, (box, _) in enumerate(groups) if box.contains(*place))
        if (at := next(near, None)) is None:
            groups.append((dot, [points.tag]))
        else:
            groups[at] = Bbox.union([groups[at][0], dot]), [*groups[at][1], points.tag]
    taken = [box for box, _ in groups]
    for box, tags in groups:
        text = ",".join(tags) if len(tags) <= 5 else f"{tags[0]} and {len(tags) - 1} more"
        size, middle = _LETTER * (len(text) - text.count(",") / 2, 1), box.get_points().mean(0)
        for side in _SIDES:
            place = middle + side * (0.52 * (box.size + size))
            place[0] = np.clip(place[0], size[0] / 2, 1.03 - size[0] / 2)
            if (room := _box(place, size)).y0 > 0 and not room.count_overlaps(taken):
                taken.append(room)
                x, y = to_shares.inverted().transform(place)
                ax.text(x, y, text, in_layout=False, **_STYLE)
                break


def _box(middle: np.ndarray, size: np.ndarray) -> Bbox:
    return Bbox([middle - size / 2, middle + size / 2])
