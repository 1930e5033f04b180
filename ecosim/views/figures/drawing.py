"""Lays a Chart out on a matplotlib figure, or on the user's axes."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from ecosim.base.problems import refuse
from ecosim.views.figures.axes import as_text, draw_panel, is_slanted, is_web
from ecosim.views.figures.chart import GREY, INK, Cells, Chart, Panel, Web
from ecosim.views.figures.marks import SMALL, sample
from ecosim.views.figures.titles import in_words
from ecosim.views.maps.map_panel import AS_TEXT

_WIDTH, _PANEL_WIDTH = 11.0, 5.5  # inches
_NARROW = 3.4  # inches, which a phone shows at full size
_LETTERS_PER_INCH = 14.5  # at 9 points
_LINE_HEIGHT, _NOTE_HEIGHT = 0.18, 0.15  # inches
_TITLE: dict[str, Any] = {"size": 10, "weight": "bold", "color": INK, **AS_TEXT}
_NOTE: dict[str, Any] = {"size": SMALL, "color": GREY, **AS_TEXT}


def caption_of(chart: Chart) -> str:
    basis = "; ".join(chart.basis)
    return f"{chart.caption} {basis[:1].upper()}{basis[1:]}." if basis else chart.caption


def draw_figure(chart: Chart, figure: Figure, title: str = "", with_legend: bool = True) -> Figure:
    """Fill an empty figure. With a title, it carries its caption too."""
    rows, columns = _grid(chart)
    width = _WIDTH if is_wide(chart) else min(_WIDTH, _PANEL_WIDTH * columns + 1)
    entries = legend_entries(chart.panels) if with_legend else {}
    longest = max(map(len, entries), default=0) + 8
    across = max(1, min(len(entries), int(width * _LETTERS_PER_INCH / longest)))
    caption = textwrap.wrap(caption_of(chart), int(width * _LETTERS_PER_INCH)) if title else []
    top = 0.4 + _LINE_HEIGHT * len(caption) if title else 0
    bottom = 0.1 + 0.21 * -(-len(entries) // across) if entries else 0
    height = (
        rows * chart.height * (1.25 if columns == 1 and not is_wide(chart) else 1) + top + bottom
    )
    figure.set_size_inches(width, height)
    rect = (0, bottom / height, 1, 1 - (top + bottom) / height)
    figure.set_layout_engine("constrained", rect=rect, h_pad=0.08, wspace=0.05)
    grid = figure.add_gridspec(rows, columns)
    _draw_panels(chart, [figure.add_subplot(grid[at]) for at in range(len(chart.panels))], columns)
    if entries:
        labels, handles = list(entries), list(entries.values())
        as_text(figure.legend(handles, labels, loc="lower center", ncols=across, frameon=False), 9)
    if title:
        style = {"va": "top", **AS_TEXT}
        figure.text(0.1 / width, 1 - 0.1 / height, title, size=12, weight="bold", **style)
        figure.text(0.1 / width, 1 - 0.36 / height, "\n".join(caption), size=9, c=GREY, **style)
    return figure


def draw_on(chart: Chart, axes: Sequence[Axes]) -> Figure:
    """On one axes for each panel, or on one that is divided among them."""
    host, count, columns = axes[0], len(chart.panels), 1
    if len(axes) == 1 < count:
        rows, columns = _grid(chart)
        host.set_axis_off()
        places = ((at % columns, rows - 1 - at // columns) for at in range(count))
        axes = [
            host.inset_axes(((x + 0.2) / columns, (y + 0.2) / rows, 0.74 / columns, 0.62 / rows))
            for x, y in places
        ]
    elif len(axes) != count:
        fault = f"{len(axes)} axes were given for {count} panels"
        raise refuse("", "ax", fault, "Give one for each panel, or one for all.")
    _draw_panels(chart, axes, columns)
    if entries := legend_entries(chart.panels):
        # A panel's own key is a fixed artist, so this does not replace it.
        as_text(axes[0].legend(list(entries.values()), list(entries), framealpha=0.7), SMALL)
    if chart.basis:
        label = axes[0].xaxis.label
        style = {"ha": "center", "va": "top", "size": 7, "color": GREY, **AS_TEXT}
        basis = textwrap.fill("; ".join(chart.basis), 60)
        axes[0].annotate(basis, (0.5, 0), (0, -2), label, "offset points", **style)
    return host.figure.figure  # also from a subfigure


def draw_alone(panel: Panel, figure: Figure, chart: Chart) -> Figure:
    """One of the chart's panels on a narrow figure, with its text wrapped to fit."""
    (title, note), height = _heading(panel), min(chart.height, 2.6)
    headings = [_heading(one) for one in chart.panels]
    top = max(_LINE_HEIGHT * len(one) + _NOTE_HEIGHT * len(other) for one, other in headings)
    if all(panel.y.names or [""]):
        names = [_wrapped(name) for name in panel.y.names]
        lines = max(name.count("\n") + 1 for name in names)
        panel = replace(panel, y=replace(panel.y, names=names))
        height = max(0.8 + len(names) * (0.06 + 0.135 * lines), 2)
        if not isinstance(panel.marks[0], Cells) and lines == 1:
            height = max(height, chart.height - 0.4)
    height = 7.5 if is_web(panel) else height + 0.7 * is_slanted(panel, is_narrow=True)
    figure.set_size_inches(_NARROW, height := height + top)
    room = Bbox.from_extents(0.01, 0.01, 0.99, 1 - (top + 0.02) / height)
    draw_panel(ax := figure.add_axes((0.17, 0.2, 0.8, room.y1 - 0.2)), panel, is_narrow=True)
    for _ in range(2 if panel.x.names else 1):  # slanted names reach less far from a narrower axes
        _fit(ax, room)
    at = 1 - 0.02 / height
    for line, step, style in (
        *((line, _LINE_HEIGHT, _TITLE) for line in title),
        *((line, _NOTE_HEIGHT, _NOTE) for line in note),
    ):
        figure.text(0.015, at, line, va="top", **style)
        at -= step / height
    return figure


def _fit(ax: Axes, room: Bbox) -> None:
    """Place the axes so that its labels just fill the room. A layout engine is slower."""
    outer, inner = ax.get_tightbbox(), ax.get_position()
    assert outer
    margins = inner.get_points() - ax.figure.transFigure.inverted().transform(outer.get_points())
    # The last label on an axis may come to lie at its very end.
    margins[1] = np.minimum(margins[1], (-0.04, -0.015))
    ax.set_position(Bbox(room.get_points() + margins))


def is_wide(chart: Chart) -> bool:
    """Whether its panels share a column of names, or need the room."""
    names = chart.panels[0].y.names
    are_shared = bool(names) and all(panel.y.names == names for panel in chart.panels)
    return are_shared or is_web(chart.panels[0])


def _heading(panel: Panel) -> tuple[list[str], list[str]]:
    return _wrapped(in_words(panel.title), 36).splitlines(), textwrap.wrap(panel.note, 50)


def _wrapped(name: str, most: int = 22) -> str:
    """A key is broken after a dot."""
    lines = [""]
    for piece in re.findall(rf"[^ .]{{1,{most}}}(?:\.\d+(?:e[-+]\d+)?\b)?[ .]*|.", name):
        if lines[-1] and len((lines[-1] + piece).rstrip()) > most:
            lines.append("")
        lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines)


def _grid(chart: Chart) -> tuple[int, int]:
    count = len(chart.panels)
    columns = 2 if count == 4 else min(count, chart.columns)
    return -(-count // columns), columns


def _draw_panels(chart: Chart, axes: Sequence[Axes], columns: int) -> None:
    notes = [textwrap.wrap(panel.note, 48 if columns > 2 else 80) for panel in chart.panels]
    pad = 6 + 10 * max(map(len, notes))
    for position, (ax, panel, note) in enumerate(zip(axes, chart.panels, notes, strict=True)):
        draw_panel(ax, panel)
        if is_wide(chart) and position % columns:
            ax.tick_params(labelleft=False)
        title = _wrapped(in_words(panel.title), 34 if columns > 2 else 56)
        ax.set_title(title, loc="left", y=1, pad=pad, **_TITLE)
        if note:
            place = (0, 1), (0, 5), "axes fraction", "offset points"
            ax.annotate("\n".join(note), *place, va="bottom", in_layout=False, **_NOTE)


def legend_entries(panels: Sequence[Panel]) -> dict[str, Artist]:
    """One for each label. A label whose colour differs between marks is shown in grey."""
    labelled: dict[str, list[Any]] = {}
    for mark in (mark for panel in panels for mark in panel.marks):
        if not isinstance(mark, Cells | Web) and mark.label:
            labelled.setdefault(mark.label, []).append(mark)
    entries = {}
    for label, marks in labelled.items():
        colours = {getattr(mark, "colour", GREY) for mark in marks}
        entries[label] = sample(marks[0], GREY if len(colours) > 1 else colours.pop())
    return entries
