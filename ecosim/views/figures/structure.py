"""A stock by length and age, and its growth. All are read once a year, in the first month."""

import calendar
from collections.abc import Callable
from functools import reduce

import numpy as np

from ecosim.base.problems import choices
from ecosim.base.units import GRAMS_PER_KG, factor
from ecosim.spec.cohorts import Pool
from ecosim.spec.known_predators import KnownAbundance
from ecosim.views.figures.chart import Axis, Cells, Chart, Line, Panel
from ecosim.views.figures.series import YEARS, ratio, spread
from ecosim.views.figures.subject import Subject

_ALL_BUT_AGE = ("stage", "area")
_MILLION = factor("millions", "individuals")
_DECADES = 6  # shown below the commonest group; the model carries far smaller fractions of fish
_RANGE = "The line is the median of the years, and the band their 5–95% range."


def lengths(subject: Subject) -> Chart:
    def panel(name: str) -> Panel:
        numbers = subject.mean("numbers_at_length", ["area"], name)[::12] / _MILLION
        x = subject.coordinate("length", name)
        width = subject.run.stocks[name].lengths.width
        line = spread(x, numbers / width, subject.colour(name))
        top = (line.band[1] if line.band else line.y).max()
        y = Axis("Number (millions/cm)", "from_zero")
        if top > 0:
            y = Axis(y.label, "log", limits=(top / 10**_DECADES, 2 * top))
        return Panel(name, Axis("Length (cm)", "from_zero"), y, [line])

    return _chart(subject, panel, _RANGE, with_lengths=True)


def ages(subject: Subject) -> Chart:
    def panel(name: str) -> Panel:
        numbers = subject.mean("numbers_at_age", _ALL_BUT_AGE, name)[::12] / _MILLION
        shown = np.where(numbers > numbers.max() / 10 ** (2 * _DECADES), numbers, np.nan)
        years, age = subject.months[::12] // 12, subject.coordinate("age", name)
        cells = Cells(years, age, shown.T, "Number (millions)", "log")
        return Panel(name, YEARS, _age_axis(subject, name), [cells])

    caption = "A strong year class shows as a rising diagonal. The oldest age is a plus group."
    return _chart(subject, panel, caption)


def growth(subject: Subject) -> Chart:
    def panel(name: str) -> Panel:
        subject.require("biomass_at_age", "numbers_at_age", species=name)
        tonnes = subject.mean("biomass_at_age", _ALL_BUT_AGE, name)
        grams = _per_animal(subject, name, factor("t", "g") * tonnes)
        divisor, unit = (GRAMS_PER_KG, "kg") if np.any(grams > 2 * GRAMS_PER_KG) else (1, "g")
        y = Axis(f"Mean weight ({unit})", "from_zero")
        return Panel(name, _age_axis(subject, name), y, [_by_age(subject, name, grams / divisor)])

    return _chart(subject, panel, f"{_RANGE} The oldest age is a plus group.")


def length_at_age(subject: Subject) -> Chart:
    def panel(name: str) -> Panel:
        subject.require("mean_length", "numbers_at_age", species=name)
        members = zip(
            subject.each_member("mean_length", species=name),
            subject.each_member("numbers_at_age", species=name),
            strict=True,
        )
        total = reduce(np.add, ((length * count).sum(axis=(1, 3)) for length, count in members))
        line = _by_age(subject, name, _per_animal(subject, name, total / subject.members))
        return Panel(name, _age_axis(subject, name), Axis("Mean length (cm)", "from_zero"), [line])

    return _chart(subject, panel, f"{_RANGE} The oldest age is a plus group.", with_lengths=True)


def _per_animal(subject: Subject, name: str, total: np.ndarray) -> np.ndarray:
    return ratio(total, subject.mean("numbers_at_age", _ALL_BUT_AGE, name))[::12]


def _by_age(subject: Subject, name: str, values: np.ndarray) -> Line:
    return spread(subject.coordinate("age", name), values, subject.colour(name))


def _age_axis(subject: Subject, name: str) -> Axis:
    species = subject.run.species[name]
    in_years = name in subject.run.stocks or len(species.spawning.months) == 1  # type: ignore[union-attr]
    return Axis("Age (years)" if in_years else "Cohort (spawnings since birth)", "whole")


def _chart(
    subject: Subject, panel: Callable[[str], Panel], caption: str, with_lengths: bool = False
) -> Chart:
    aged = [
        name
        for name, one in subject.run.species.items()
        if not isinstance(one, Pool | KnownAbundance)
    ]
    possible, what = (list(subject.run.stocks), "lengths") if with_lengths else (aged, "ages")
    if not possible:
        raise subject.not_shown(f"no species of this run has {what}")
    names = subject.chosen([name for name in possible if name in subject.fish] or possible)
    if others := [name for name in names if name not in possible]:
        raise subject.not_shown(f"{others[0]} has no {what}", choices("", possible))
    date = f"All areas on 1 {calendar.month_name[subject.months[0] % 12 + 1]}."
    return Chart([panel(name) for name in names], f"{date} {caption}", subject.basis())
