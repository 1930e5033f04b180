"""What the figures share: time axes, bands, units and names."""

import calendar
import json
import re
from collections.abc import Sequence

import numpy as np

from ecosim.base.months import month_label
from ecosim.base.units import COUNT_UNITS, TONNE_LABELS, unit_for
from ecosim.views.figures.chart import Axis, Line, scenario_style
from ecosim.views.figures.subject import Subject

_FEWEST_YEARS = 3
YEARS = Axis("Year", "whole")
MONTHS = Axis("Month", names=[name[0] for name in calendar.month_abbr[1:]])


class Timeline:
    """A time axis of whole calendar years, or months where there are too few of those."""

    def __init__(self, months: np.ndarray) -> None:
        skipped = -months[0] % 12
        years = max(len(months) - skipped, 0) // 12
        self.is_yearly = years >= _FEWEST_YEARS
        self.step = "year" if self.is_yearly else "month"
        if self.is_yearly:
            self._kept, self._length = slice(skipped, skipped + 12 * years), 12
            self.x, self.axis = months[self._kept][::12] // 12, YEARS
        else:
            self._kept, self._length = slice(None), 1
            every = -(-len(months) // 4)
            names = [month_label(one) * (at % every == 0) for at, one in enumerate(months)]
            self.x, self.axis = np.arange(len(months)), Axis("Month", names=names)

    def total(self, values: np.ndarray) -> np.ndarray:
        return values[self._kept].reshape(-1, self._length, *values.shape[1:]).sum(axis=1)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return self.total(values) / self._length


def sea_means(subject: Subject, variable: str) -> np.ndarray:
    """The total of all areas by [member, year or month, species], as the mean of its months."""
    time = Timeline(subject.months)
    return subject.remembered(variable, lambda: subject.by_member(variable, ["area"], time.mean))


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """The quotient, with NaN where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.nan)


def spread(x: np.ndarray, samples: np.ndarray, colour: str, label: str = "") -> Line:
    """The median of the rows, and their 5% to 95% range. NaN is passed over."""
    known = np.isfinite(samples).any(axis=0)
    low, middle, high = levels = np.full((3, len(x)), np.nan)
    if known.any():
        quantile = np.nanquantile if np.isnan(samples[:, known]).any() else np.quantile  # quicker
        levels[:, known] = quantile(samples[:, known], [0.05, 0.5, 0.95], axis=0)
    return Line(x, middle, colour, label, (low, high) if len(samples) > 1 else None)


def scenario_lines(
    subject: Subject, x: np.ndarray, samples: Sequence[np.ndarray], colour: str
) -> list[Line]:
    """A line for each scenario, from its samples by [member, x]. A lone one has `colour`."""
    if not subject.control:
        return [spread(x, samples[0], colour)]
    lines = []
    for position, name in enumerate(subject.scenarios()):
        own, dash = scenario_style(position)
        line = spread(x, samples[position], own)
        # More bands than two hide each other.
        band = line.band if position == 0 or len(samples) == 2 else None
        lines.append(Line(x, line.y, own, scenario_label(subject, name), band, dash))
    return lines


def member_count(subject: Subject) -> str:
    return f"{subject.members} member{'s' * (subject.members > 1)}"


def members_in_words(subject: Subject) -> list[str]:
    whose = "the control's" if len(subject.scenarios()) > 2 else "their"
    members = f"median of {subject.members} members, and {whose} 5–95% range"
    return [*subject.which_scenarios(), *([members] if subject.members > 1 else [])]


def scenario_label(subject: Subject, name: str) -> str:
    is_control = name == subject.control != "control"
    return scenario_title(subject, name) + " (control)" * is_control


def scenario_title(subject: Subject, name: str) -> str:
    """A scenario's name. A grid names them by keys; that of a stock's only F is put in words."""
    for key, words in subject.remembered("F keys", lambda: _keys_of_f(subject)).items():
        name = name.replace(f"{key}=", words)
    return short_key(name)


def _keys_of_f(subject: Subject) -> dict[str, str]:
    changes = json.loads(subject.whole.attrs.get("scenarios", "{}")).values()
    changed, found = {key for one in changes for key in one}, {}
    for name, stock in subject.run.stocks.items():
        fleets, fishing = stock.fishing.fleets, f"species.{name}.fishing"
        if [one.control.law for one in fleets.values()] == ["mortality"]:
            key = f"{fishing}.fleets.{next(iter(fleets))}.control.value"
            # Another change to the fishery, or a scale, could make the value something else.
            others = (one for one in changed - {key} if f"{one}.".startswith(f"{fishing}."))
            if stock.fishing.scale == 1 and not any(others):
                found[key] = f"{name} F="
    return found


def short_key(text: str) -> str:
    """Dotted keys without the parts that all have."""
    return re.sub(r"(?:^|(?<=, ))(species|forcing)\.|(?<=\.)fishing\.(?=fleets\.)", "", text)


def in_tonnes(*values: np.ndarray) -> tuple[float, str]:
    return unit_for(max(np.abs(one[np.isfinite(one)]).max(initial=0) for one in values))


def tonnes_in_words(value: float) -> str:
    if value < 1:
        return "under 1 t" if value > 0 else "0 t"
    rounded = float(f"{value:.3g}")
    unit = "million t" if rounded >= TONNE_LABELS["million t"] else "t"
    return f"{rounded / TONNE_LABELS[unit]:,g} {unit}"


def in_numbers(*values: np.ndarray) -> tuple[float, str]:
    largest = max(one[np.isfinite(one)].max(initial=0) for one in values)
    return unit_for(largest, COUNT_UNITS)


def in_unit(unit: str, *values: np.ndarray) -> tuple[float, str]:
    """A divisor and its name, for tonnes and individuals. Other units stay."""
    scaled = {"t": in_tonnes, "individuals": in_numbers}.get(unit)
    return scaled(*values) if scaled else (1, unit)


def by_calendar_month(values: np.ndarray, months: np.ndarray) -> np.ndarray:
    """The values by [year, month], with NaN for the months that were not run."""
    table = np.full((months[-1] // 12 - months[0] // 12 + 1, 12), np.nan)
    table[months // 12 - months[0] // 12, months % 12] = values
    return table
