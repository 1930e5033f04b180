"""What a fit found, and which parameters move each output the most."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from ecosim.base.keys import value_at
from ecosim.base.problems import InputError
from ecosim.results.folder import FIT_FILE
from ecosim.upgrade.formats import upgraded
from ecosim.views.figures.chart import (
    DOUBTED,
    GREY,
    INK,
    Axis,
    Cells,
    Chart,
    Line,
    Mark,
    Panel,
    Points,
    Rule,
    scenario_style,
)
from ecosim.views.figures.series import short_key
from ecosim.views.figures.subject import Subject
from ecosim.views.selection import refusal

_MOST_CORRELATED = 12


def findings(subject: Subject) -> dict[str, Any]:
    """The contents of fit.json, if it is this result's."""
    return subject.remembered(FIT_FILE, lambda: _read(subject))


def _read(subject: Subject) -> dict[str, Any]:
    if not (path := subject.folder / FIT_FILE).is_file():
        raise subject.not_shown("this is not a fit", "It needs the result of `ecosim fit`.")
    try:
        fit = upgraded("fit", json.loads(path.read_text("utf-8")), path)
        values = {key: one["value"] for one in fit["parameters"] for key in one["keys"]}
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        fault = f"it cannot be read ({error})"
        raise refusal(subject.whole, FIT_FILE, fault, "Fit again, or remove it.") from None
    # `ecosim run --overwrite` leaves the file of an earlier fit in its folder.
    run = json.loads(subject.whole.attrs["run"])
    try:
        is_ours = all(math.isclose(value_at(run, key), one) for key, one in values.items())
    except (LookupError, TypeError):
        is_ours = False
    if not (is_ours and fit.get("finished")):
        fault = f"the {FIT_FILE} here is not that of this result"
        raise subject.not_shown(fault, "Fit again, or remove it.", is_lacking=True)
    return fit


def single(fit: dict[str, Any]) -> list[dict[str, Any]]:
    return [one for one in fit["parameters"] if one["label"] is None]


def by_entry(fit: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """The parameters that are by year or age."""
    entries: dict[str, list[dict[str, Any]]] = {}
    for one in fit["parameters"]:
        if one["label"] is not None:
            entries.setdefault(one["entry"], []).append(one)
    return entries


def about_intervals(fit: dict[str, Any], marks: str) -> str:
    if fit["trial"]:
        return "This fit is a trial, which has no intervals."
    return f"{marks} are {fit['interval_level']:.0%} intervals, which take the model to be right."


def estimates(subject: Subject) -> Chart:
    fit = findings(subject)
    if not (entries := single(fit)):
        raise subject.not_shown("all of the fit's parameters are by year or age")
    start, value, low, high = np.array([_between_bounds(one) for one in entries]).T
    rows, doubted = np.arange(len(entries)), np.array([bool(one["warnings"]) for one in entries])
    marks: list[Mark] = [Rule(0, vertical=True), Rule(100, vertical=True)]
    marks.append(Points(start, rows, GREY, "start", hollow=True, marker="D"))
    for which, colour, label, marker in (
        (~doubted, scenario_style(2)[0], "estimate", "o"),
        (doubted, DOUBTED, "estimate with a warning", "s"),
    ):
        interval = None if fit["trial"] else (low[which], high[which])
        points = Points(value[which], rows[which], colour, label, False, marker, interval)
        marks += [points] if which.any() else []
    names = [f"{short_key(one['name'])} = {one['value']:.3g}" for one in entries]
    x = Axis("Place between the bounds (%)", limits=(-3, 103))
    caption = (
        f"{about_intervals(fit, 'Bars')} "
        "A parameter that was searched as a logarithm is placed as one."
    )
    panel = Panel("", x, Axis(names=names), marks)
    return Chart([panel], caption, height=1.1 + 0.22 * len(entries))


def _between_bounds(entry: dict[str, Any]) -> np.ndarray:
    values = np.array([*entry["bounds"], entry["start"], entry["value"], *entry["interval"]], float)
    lower, upper, *rest = np.log(values) if entry["log"] else values
    return 100 * (np.array(rest) - lower) / (upper - lower)


def correlations(subject: Subject) -> Chart:
    fit = findings(subject)
    if (total := len(fit["parameters"])) < 2:
        raise subject.not_shown("the fit has only one parameter")
    if fit["trial"]:
        raise subject.not_shown("a trial has no correlations", "Fit without `--trial`.")
    matrix = np.array(fit["correlations"], float)
    kept = _most_correlated(matrix, [one["entry"] for one in fit["parameters"]])
    at, numbers = np.arange(len(kept)), [str(one + 1) for one in range(len(kept))]
    names = [f"{short_key(fit['parameters'][one]['name'])} ({a})" for a, one in enumerate(kept, 1)]
    cells = Cells(at, at, matrix[np.ix_(kept, kept)], "Correlation", "diverging", "{:z.2f}")
    panel = Panel("", Axis("Parameter", names=numbers), Axis(names=names), [cells])
    caption = "Two parameters with a correlation near 1 or −1 can hardly be told apart by the data."
    if len(kept) < total:
        caption += (
            f" These {len(kept)} of the {total} form the strongest pairs, with one pair at most "
            "for any two entries by year or age. fit.json has them all."
        )
    return Chart([panel], caption, height=1.4 + 0.22 * len(kept))


def _most_correlated(matrix: np.ndarray, entries: list[str]) -> list[int]:
    """Neighbouring years of one entry would fill the figure and hide all else."""
    if len(entries) <= _MOST_CORRELATED:
        return list(range(len(entries)))
    pairs, kept, seen = np.transpose(np.triu_indices(len(entries), 1)), set[int](), set()
    for one, other in pairs[np.argsort(-np.abs(matrix[*pairs.T]), kind="stable")].tolist():
        if (between := (entries[one], entries[other])) not in seen:
            if len(kept | {one, other}) > _MOST_CORRELATED:
                break
            kept |= {one, other}
            seen.add(between)
    return sorted(kept)


def convergence(subject: Subject) -> Chart:
    fit = findings(subject)
    runs, best = np.array(
        [[one["evaluation"], one["objective"]] for one in fit["history"]], float
    ).T
    # The first steps are so large that a plain axis would show any search as finished.
    left = best - np.nanmin(best) + 1
    steps = Line(np.r_[runs[0], runs[1:].repeat(2), fit["evaluations"]], left.repeat(2), INK)
    y = Axis("Objective − last + 1", "log", limits=(0.8, max(10, 2 * np.nanmax(left))))
    caption = (
        "The lowest objective so far, which is the negative logarithm of likelihood times prior, "
        "as its distance from the last."
    )
    return Chart([Panel("", Axis("Model runs", "whole"), y, [steps])], caption)


MOST_SHOWN = 12
_RAISES, _LOWERS = "#0072b2", "#d55e00"


def ranking(table: pd.DataFrame, spread: float) -> Chart:
    panels = []
    for output, rows in table.groupby("output", sort=False):
        rows = rows.head(MOST_SHOWN)
        effect, margin = rows["effect"].to_numpy(), rows["margin_95"].to_numpy()
        place, raises = np.arange(len(rows)), rows["signed_effect"].to_numpy() >= 0
        low, high = np.maximum(effect - margin, 0), effect + margin
        marks: list[Mark] = [
            Points(effect[some], place[some], colour, label, False, marker, (low[some], high[some]))
            for some, colour, label, marker in (
                (raises, _RAISES, "a higher value raises the output", "^"),
                (~raises, _LOWERS, "a higher value lowers it", "v"),
            )
            if some.any()
        ]
        x = Axis("Effect (% of the output)", limits=(0, 1.05 * high.max() or 1))
        y = Axis(names=[short_key(key) for key in rows["parameter"]])
        panels.append(Panel(str(output).replace("_", " ").replace(":", " of "), x, y, marks))
    shown = min(MOST_SHOWN, table["parameter"].nunique())
    caption = (
        f"The mean size of the change in an output as a parameter goes from {spread:.0%} below its "
        f"value to {spread:.0%} above (Morris's μ*), with its 95% interval. The {shown} strongest "
        f"of {table['parameter'].nunique()} parameters are shown."
    )
    return Chart(panels, caption, columns=1, height=1.1 + 0.17 * shown)
