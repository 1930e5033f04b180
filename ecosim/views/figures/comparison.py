"""One figure of several results, with a colour and a label for each."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary, ref

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecosim.base.keys import leaves
from ecosim.base.problems import InputError, refuse
from ecosim.base.units import TONNE_LABELS
from ecosim.views.figures.chart import MOST_LINES, Chart, Line, Mark, Panel, Rule, scenario_style
from ecosim.views.figures.drawing import draw_on
from ecosim.views.figures.series import short_key

COMPARABLE = ("biomass", "spawners", "catch")

_UNIT = re.compile(rf"(?<=\()({'|'.join(TONNE_LABELS)})(?=[/)])")
_MOST_KEYS_IN_A_LABEL = 2


@dataclass(frozen=True, eq=False)
class Drawn:
    """One result's chart, with what can name it."""

    figure: str
    chart: Chart
    attributes: Mapping[Any, Any]
    label: str | None = None


# By the first axes: the results that it shows, and the artists that show them.
_ON_AXES: WeakKeyDictionary[Axes, tuple[list[Drawn], list[Any]]] = WeakKeyDictionary()


def compared(results: Sequence[Drawn]) -> Chart:
    if len(results) == 1 and results[0].label is None:
        return results[0].chart
    if results[0].figure not in COMPARABLE:
        fault = f"the figure {results[0].figure!r} shows one result at a time"
        remedy = f"Draw each on its own `ax`, or choose from: {', '.join(COMPARABLE)}."
        raise refuse("", "result", fault, remedy)
    labels = _labels(results)
    panels: dict[str, list[tuple[str, Panel]]] = {}
    for label, one in zip(labels, results, strict=True):
        for panel in one.chart.panels:
            panels.setdefault(panel.title, []).append((label, panel))
    names = list(
        dict.fromkeys(
            _name(label, mark)
            for label, one in zip(labels, results, strict=True)
            for panel in one.chart.panels
            for mark in panel.marks
            if isinstance(mark, Line)
        )
    )
    if len(names) > MOST_LINES:
        fault = f"{len(names)} lines are more than the {MOST_LINES} that can be told apart"
        raise refuse("", "result", fault, "Compare fewer.")
    basis = [
        f"{label}: {words}"
        for label, one in zip(labels, results, strict=True)
        for words in one.chart.basis
    ]
    joined = [_joined(same, names) for same in panels.values()]
    return replace(results[0].chart, panels=joined, basis=basis)


def add_to_axes(results: Sequence[Drawn], axes: Sequence[Axes]) -> Figure:
    """Results that these axes already show in the same figure are drawn anew beside them."""
    shown, artists = _ON_AXES.get(axes[0], ([], []))
    present = {id(one) for ax in axes for one in ax.get_children()}
    artists = [one for reference in artists if id(one := reference()) in present]
    chart = compared(results)
    if artists and shown[0].figure == results[0].figure in COMPARABLE:
        both = compared([*shown, *results])
        if len(axes) in (1, len(both.panels)) and len(both.panels) == len(chart.panels):
            results, chart = [*shown, *results], both
            for artist in artists:
                artist.remove()
            for ax in axes:
                ax.relim()
                ax.autoscale()
    before = [one for ax in axes for one in ax.get_children()]
    figure, known = draw_on(chart, axes), {id(one) for one in before}
    added = [ref(one) for ax in axes for one in ax.get_children() if id(one) not in known]
    _ON_AXES[axes[0]] = list(results), added
    return figure


def _name(label: str, line: Line) -> str:
    return f"{label}: {line.label}" if line.label else label


def _joined(panels: Sequence[tuple[str, Panel]], names: list[str]) -> Panel:
    """The panels as one, in the largest of their units."""
    largest = max((panel for _, panel in panels), key=_tonnes)
    marks: list[Mark] = []
    for label, panel in panels:
        if panel.x != largest.x:
            raise _unlike("cover different months, and one is too short to be drawn by year")
        if panel.note != largest.note:
            raise _unlike(f"count the spawners of {panel.title} on different dates")
        factor = _tonnes(panel) / _tonnes(largest)
        for mark in panel.marks:
            if isinstance(mark, Line):
                colour, dash = scenario_style(names.index(name := _name(label, mark)))
                band = mark.band and (mark.band[0] * factor, mark.band[1] * factor)
                marks.append(Line(mark.x, mark.y * factor, colour, name, band, dash))
            elif isinstance(mark, Rule):
                marks.append(replace(mark, value=mark.value * factor))
    return replace(largest, marks=marks)


def _unlike(how: str) -> InputError:
    return refuse("", "result", f"these results {how}", "Draw each in a figure of its own.")


def _tonnes(panel: Panel) -> float:
    unit = _UNIT.search(panel.y.label)
    assert unit, panel.y.label
    return TONNE_LABELS[unit[1]]


def _labels(results: Sequence[Drawn]) -> list[str]:
    """Labels that tell the results apart: folders, or else a few keys, titles or places."""
    folders = [Path(one.attributes["result_folder"]).name for one in results]
    are_named = not any(re.fullmatch(r"ecosim-\w{8}", name) for name in folders)
    runs = [dict(leaves(json.loads(one.attributes["run"]))) for one in results]
    keys = dict.fromkeys(at for run in runs for at in run)
    differing = [at for at in keys if any(run.get(at) != runs[0].get(at) for run in runs)]
    settings = [
        ", ".join(f"{short_key('.'.join(at))} = {run.get(at)}" for at in differing) for run in runs
    ]
    are_short = len(differing) <= _MOST_KEYS_IN_A_LABEL and max(map(len, settings)) <= 80
    candidates = (
        folders * are_named,
        settings * are_short,
        [one.attributes["title"] for one in results],
        [f"run {place}" for place in range(1, len(results) + 1)],
    )
    found = next(names for names in candidates if len({*names}) == len(results))
    return [one.label or name for one, name in zip(results, found, strict=True)]
