"""Biomass, spawners and catch through time."""

import calendar

import numpy as np
import xarray as xr

from ecosim.results.harvest import yearly_spawners
from ecosim.views.figures.chart import Axis, Chart, Mark, Panel, Rule
from ecosim.views.figures.series import (
    Timeline,
    in_tonnes,
    members_in_words,
    scenario_lines,
    sea_means,
)
from ecosim.views.figures.subject import Subject
from ecosim.views.selection import months_of

_SPAWNING_LOSSES = ["spawning", "spawning_mortality"]


def biomass(subject: Subject) -> Chart:
    time = Timeline(subject.months)
    runs = [sea_means(subject.under(one), "biomass") for one in subject.scenarios()]
    panels = [
        _panel(subject, name, time, _of(subject, name, runs), "Biomass ({})")
        for name in subject.chosen()
    ]
    when = "as the mean of each year" if time.is_yearly else "on the first of each month"
    return Chart(panels, f"All ages in all areas, {when}.", members_in_words(subject))


def catch(subject: Subject) -> Chart:
    time = Timeline(subject.months)
    if not subject.fish:
        raise subject.not_shown("nothing is fished in this run")
    months = 12 if time.is_yearly else 1
    runs = [months * sea_means(subject.under(one), "catch") for one in subject.scenarios()]
    fished = [name for name in subject.species if np.any(_of(subject, name, runs))]
    if not fished:
        raise subject.not_shown("nothing is caught in this run")
    panels = [
        _panel(subject, name, time, _of(subject, name, runs), f"Catch ({{}}/{time.step})")
        for name in subject.chosen(fished)
    ]
    return Chart(panels, "Landed by all fleets in all areas.", members_in_words(subject))


def spawners(subject: Subject) -> Chart:
    time = Timeline(subject.months)
    panels = []
    for name in subject.chosen(subject.fish):
        runs = [spawners_of(subject.under(one), name) for one in subject.scenarios()]
        values, dates = zip(*runs, strict=True)
        stock = subject.run.stocks.get(name)
        points = {"Blim": stock.fishing.blim, "Bpa": stock.fishing.bpa} if stock else {}
        label = "Spawners ({})"
        panels.append(_panel(subject, name, time, list(values), label, dates[0], points))
    caption = "The mature fish in all areas, with the reference points that the run states."
    return Chart(panels, caption, members_in_words(subject))


def spawners_of(subject: Subject, name: str) -> tuple[np.ndarray, str]:
    """Spawners by [member, time], and their date: that at which harvest.csv counts the risks."""
    return subject.remembered("spawners", lambda: _spawners(subject))[name]


def _spawners(subject: Subject) -> dict[str, tuple[np.ndarray, str]]:
    names, time = subject.chosen(subject.fish), Timeline(subject.months)
    at = [subject.species.index(name) for name in names]
    mature = subject.by_member("spawning_biomass", ["area"], lambda one: one[:, at])
    if not time.is_yearly:
        return {name: (mature[..., at], "on the first") for at, name in enumerate(names)}
    steps = np.searchsorted(months_of(subject.whole), subject.months)
    totals = xr.Dataset(
        {"spawning_biomass": (("member", "time", "species", "area"), mature[..., None])},
        {"time": subject.whole["time"][steps], "species": names, "cause": _SPAWNING_LOSSES},
    )
    if "biomass_change" in subject.whole:
        causes = [subject.cause(cause) for cause in _SPAWNING_LOSSES]
        lost = subject.by_member("biomass_change", [], lambda one: one[..., causes][:, at])
        totals["biomass_change"] = ("member", "time", "species", "cause"), lost
    if "spawners" in subject.whole:
        counted = subject.by_member("spawners", [], lambda one: one[:, at])
        totals["spawners"] = ("member", "time", "species"), counted
    found = {}
    for position, name in enumerate(names):
        stock = subject.run.stocks.get(name)
        if stock is None:
            found[name] = time.mean(mature[..., position].T).T, "mean of the year"
            continue
        if (yearly := yearly_spawners(totals, name, stock)) is None:
            subject.require("spawners")
        assert yearly is not None
        date = stock.reference_date
        words = "at spawning" if date == "spawning" else f"on 1 {calendar.month_name[date]}"
        found[name] = yearly.transpose("member", "year").to_numpy(), words
    return found


def _of(subject: Subject, name: str, runs: list[np.ndarray]) -> list[np.ndarray]:
    return [run[..., subject.species.index(name)] for run in runs]


def _panel(
    subject: Subject,
    name: str,
    time: Timeline,
    tonnes: list[np.ndarray],
    label: str,
    note: str = "",
    points: dict[str, float | None] | None = None,
) -> Panel:
    divisor, unit = in_tonnes(*tonnes)
    scaled = [one / divisor for one in tonnes]
    marks: list[Mark] = [*scenario_lines(subject, time.x, scaled, subject.colour(name))]
    for (point, value), dash in zip((points or {}).items(), ("--", ":"), strict=False):
        marks += [Rule(value / divisor, point, dash=dash)] if value else []
    return Panel(name, time.axis, Axis(label.format(unit), "from_zero"), marks, note)
