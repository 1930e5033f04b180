"""Maps that do not move: one month, a mean over months, or a survey's shares beside the run's."""

import calendar
from collections.abc import Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ecosim.base.keys import folded
from ecosim.base.months import month_spans
from ecosim.base.problems import choices, refuse
from ecosim.results.folder import AREAS_FILE, OBSERVATIONS_FILE
from ecosim.results.opening import Result, open_result
from ecosim.results.ownership import holds
from ecosim.results.spreadsheet import read_csv
from ecosim.views.maps.basemap import COAST, INK, Basemap, fill
from ecosim.views.maps.map_panel import AS_TEXT, MapPanel, basemaps_of, grid_of, panel_shape
from ecosim.views.maps.panels import Distribution
from ecosim.views.selection import (
    overlap_of,
    period_label,
    refusal,
    shares_by_series,
    years_surveyed,
)


def still_map(
    panels: Sequence[Distribution], months: np.ndarray, month: int | None, axes: Sequence[Axes]
) -> Figure:
    """The mean over `months`, or over those of them that are the calendar month `month`."""
    frames, when = _frames(months, month)
    panels = [panel.averaged([frames]) for panel in panels]
    if not axes:
        basemaps = basemaps_of(panels)
        axes = _new_axes(basemaps, *grid_of(panels))
    elif len(axes) != len(panels):
        fault = f"{len(axes)} axes were given for {len(panels)} panels"
        raise refuse("", "ax", fault, "Give one for each panel.")
    else:
        basemaps = [
            Basemap(panel.folder, getattr(ax, "projection", None))
            for panel, ax in zip(panels, axes, strict=True)
        ]
    for ax, basemap, panel in zip(axes, basemaps, panels, strict=True):
        MapPanel(ax, basemap, panel, panels, when)
    return axes[0].figure.figure  # also from a subfigure


def _frames(months: np.ndarray, month: int | None) -> tuple[np.ndarray, str]:
    frames = np.arange(len(months))
    if month is not None:
        if month not in (held := np.unique(months % 12 + 1).tolist()):
            fault = f"{month_spans(months)} has no month {month!r}"
            raise refuse("", "month", fault, f"Choose from: {', '.join(map(str, held))}.")
        frames = frames[months % 12 + 1 == month]
    first, last = months[frames[[0, -1]]]
    name = calendar.month_name[first % 12 + 1]
    if first == last:
        return frames, f"1 {name} {first // 12}"
    if month is None:
        return frames, f"Mean of {period_label(months)}"
    return frames, f"1 {name}, mean of {first // 12}–{last // 12}"


def _new_axes(basemaps: list[Basemap], rows: int, columns: int) -> list[Axes]:
    width = 7.5 if columns == 1 else 6.0
    figure = plt.figure(figsize=(columns * width, rows * width * max(map(panel_shape, basemaps))))
    figure.set_layout_engine("none")
    grid = figure.add_gridspec(
        rows, columns, left=0.02, right=0.98, bottom=0.02, top=0.98, wspace=0.04, hspace=0.04
    )
    return [
        figure.add_subplot(grid[place], projection=basemap.projection)
        for place, basemap in enumerate(basemaps)
    ]


_FONT = 9  # points


def survey_map(result: Result, species: str, series: str, axes: Sequence[Axes]) -> Figure:
    with open_result(result) as whole:
        folder = Path(whole.attrs["result_folder"])
        for name, needs in ((AREAS_FILE, "`areas.file`"), (OBSERVATIONS_FILE, "observations")):
            if not holds(folder, name):
                raise refusal(whole, "survey", f"the result has no {name}", f"Run with {needs}.")
        table = read_csv(folder / OBSERVATIONS_FILE, ("series", "species", "area"))
        found = shares_by_series(table[table["species"] == species])
        if series not in found:
            fault = f"{species} has no observed series {series!r} by area"
            raise refusal(whole, "survey", fault, choices(series, found))
    if len(axes) not in (0, 2):
        raise refuse("", "ax", f"{len(axes)} axes were given for 2 panels", "Give two.")
    basemap, shares = Basemap(folder, getattr(axes and axes[0], "projection", None)), found[series]
    if not axes:
        size = (12, 6 * basemap.height / basemap.width + 0.5)
        axes = list(plt.figure(figsize=size, layout="constrained").subplots(1, 2))
    notes = years_surveyed(table, series), f"overlap {overlap_of(shares):.2f}"
    for ax, side, note in zip(axes, ("observed", "simulated"), notes, strict=True):
        _draw(ax, basemap, shares[side], shares.to_numpy().max())
        ax.set_title(f"{series}: {side} shares", loc="left", weight="bold", size=11, **AS_TEXT)
        ax.set_title(note, loc="right", size=_FONT)
    return axes[0].figure.figure


def _draw(ax: Axes, basemap: Basemap, shares: pd.Series, greatest: float) -> None:
    """Areas that were not surveyed are left as outlines."""
    ax.set_axis_off()
    ax.set(xlim=(basemap.left, basemap.right), ylim=(basemap.bottom, basemap.top), aspect="equal")
    basemap.draw(ax, _FONT)
    by_name = {folded(str(name)): share for name, share in shares.items()}
    style = {"size": _FONT - 1, "color": INK, "ha": "center", "va": "center", **AS_TEXT}
    for name, shape in basemap.shapes.items():
        share = by_name.get(folded(name))
        colour = "none" if share is None else colormaps["YlGnBu"](0.1 + 0.6 * share / greatest)
        fill(ax, [shape], facecolor=colour, edgecolor=COAST, linewidth=0.5, zorder=2)
        if share is not None:
            halo = [withStroke(linewidth=2, foreground="white")]
            x, y = basemap.anchors[name]
            ax.text(x, y, f"{share:.0%}", style, zorder=3, path_effects=halo)
