"""Draws one panel on a matplotlib axes: its marks, scales and key."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, ScalarFormatter

from ecosim.views.figures.chart import GREY, Axis, Panel, Web
from ecosim.views.figures.marks import SMALL, draw_marks, draw_tags, plain_numbers
from ecosim.views.maps.map_panel import AS_TEXT


def draw_panel(ax: Axes, panel: Panel, is_narrow: bool = False) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(labelsize=SMALL, color=GREY, length=3)
    ax.grid(axis="y", color="#e6e9ec", linewidth=0.7)
    ax.set_axisbelow(True)
    ax.set(**{f"{way}scale": "log" for way in "xy" if getattr(panel, way).scale == "log"})
    draw_marks(ax, panel.marks, is_narrow)
    _set_axis(ax, "x", panel.x, panel, is_narrow)
    _set_axis(ax, "y", panel.y, panel, is_narrow)
    draw_tags(ax, panel.marks)
    if panel.key:
        _draw_key(ax, panel)


def _set_axis(ax: Axes, way: str, spec: Axis, panel: Panel, is_narrow: bool) -> None:
    axis, limit = getattr(ax, f"{way}axis"), getattr(ax, f"set_{way}lim")
    room = 28 if way == "x" and panel.y.names else 44 if way == "x" else 32
    label = textwrap.fill(spec.label, room) if is_narrow else spec.label
    axis.set_label_text(label, size=9, **AS_TEXT)
    low, high = getattr(ax, f"get_{way}lim")()
    if spec.names:
        named = {at: name for at, name in enumerate(spec.names) if name}
        style: dict[str, Any] = {**AS_TEXT}
        if way == "x" and is_slanted(panel, is_narrow):
            style |= {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        labels = [name if len(name) <= 120 else f"…{name[-119:]}" for name in named.values()]
        axis.set_ticks(list(named), labels, **style)
        if way == "y":
            limit(len(spec.names) - 0.5, -0.5)
    elif spec.scale == "log":
        decades = np.log10(np.divide(*(spec.limits or (low, high))[::-1]))
        axis.set_major_locator(LogLocator(subs=(1,) if decades > 2.5 else (1, 2, 5), numticks=8))
        axis.set_major_formatter(plain_numbers())
        axis.set_minor_locator(NullLocator())
    elif not (way == "x" and is_web(panel)):
        whole = spec.scale == "whole"
        steps = [1, 2, 5, 10]
        bins = 3 if way == "x" and is_narrow and panel.y.names else 6
        axis.set_major_locator(MaxNLocator(bins, steps=steps, integer=whole, min_n_ticks=2 - whole))
        axis.set_major_formatter(ScalarFormatter(useOffset=False, useMathText=False))
        values = getattr(ax.dataLim, f"interval{way}")
        if whole and values[0] == values[1]:
            limit(values[0] - 1, values[0] + 1)
        if spec.scale == "linear" and high - low < spec.least_span:
            limit((low + high - spec.least_span) / 2, (low + high + spec.least_span) / 2)
        if spec.scale == "from_zero":
            limit(0, max(1.06 * values[1], high) if values[1] > 0 else 1)
    if spec.limits:
        limit(*spec.limits)


def _draw_key(ax: Axes, panel: Panel) -> None:
    """In a strip that is kept free above the data."""
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    rows = -(-len(panel.key) // (7 if len(panel.key[-1][0]) < 3 else 5))
    across, share = -(-len(panel.key) // rows), 0.14 * rows
    ax.set_ylim(*scale.inverted().transform(np.array([low, high + share * (high - low)])))
    # A legend is filled column by column, but is read row by row.
    entries = [entry for column in range(across) for entry in panel.key[column::across]]
    handles = [Line2D([], [], color=colour, linewidth=4) for _, colour in entries]
    tight: dict[str, Any] = {"handlelength": 0.5, "columnspacing": 0.9, "handletextpad": 0.5}
    labels = [label for label, _ in entries]
    key = Legend(
        ax,
        handles,
        labels,
        loc="upper left",
        ncols=across,
        frameon=False,
        fontsize=7,
        borderaxespad=0,
        **tight,
    )
    key.set_in_layout(False)
    ax.add_artist(as_text(key, 7))


def is_slanted(panel: Panel, is_narrow: bool) -> bool:
    """Whether the names on the x-axis would run into each other if they were level."""
    lengths = [len(name) for name in panel.x.names if name]
    room = 20 if panel.y.names and is_narrow else 36
    return len(lengths) > 1 and max(lengths) > 2 and max(lengths) * len(lengths) > room


def is_web(panel: Panel) -> bool:
    return any(isinstance(mark, Web) for mark in panel.marks)


def as_text(legend: Legend, size: float) -> Legend:
    for text in legend.get_texts():
        text.set(size=size, **AS_TEXT)
    return legend
