"""The rows of an observed series placed in a run's calendar, with notes on how they are read."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from ecosim.base.months import month_number
from ecosim.model.length_classes import are_lower_edges, class_edges, class_width
from ecosim.model.model import Model
from ecosim.model.tables import Table
from ecosim.spec.chosen_rows import unfollowed_where
from ecosim.spec.observations import Observation

if TYPE_CHECKING:
    from ecosim.model.model import Model
    from ecosim.spec.observations import Observation
    from ecosim.spec.recruitment import Recruitment

_MOST_NAMED = 3
NONE = -1  # the year, month, age or length of a point that has none
COLUMNS = ("year", "month", "age", "length", "area")
_PARTS = {"length": ("shortest", "longest")}


@dataclass(frozen=True, eq=False)
class Points:
    """One item for each observed value. Values are in t, individuals, kg or cm."""

    year: np.ndarray
    month: np.ndarray
    age: np.ndarray
    length: np.ndarray
    shortest: np.ndarray  # the edges of the length class
    longest: np.ndarray
    area: np.ndarray  # "" for the sum over areas
    observed: np.ndarray
    sd: np.ndarray  # NaN where the table gives none
    sample_size: np.ndarray  # likewise
    line: np.ndarray
    inside: np.ndarray  # whether the run covers its time
    fitted: np.ndarray  # whether it counts in a fit

    def __len__(self) -> int:
        return len(self.observed)

    def where(self, kept: np.ndarray) -> Points:
        return Points(*(getattr(self, field.name)[kept] for field in fields(self)))

    def groups(self, *columns: str) -> np.ndarray:
        """Numbers the points from 0, alike where they agree in these columns."""
        group = np.zeros(len(self), dtype=int)
        for name in (part for one in columns for part in _PARTS.get(one, (one,))):
            values, codes = np.unique(getattr(self, name), return_inverse=True)
            group = np.unique(group * len(values) + codes, return_inverse=True)[1]
        return group

    def samples(self, shared_over: Collection[str]) -> np.ndarray:
        """Numbers the sets of points whose shares sum to 1."""
        return self.groups(*(name for name in COLUMNS if name not in shared_over))


def observed_points(model: Model, series: Observation) -> Points:
    """The table's rows that the series' own `years`, `ages`, `lengths` and `areas` keep."""
    table = model.tables[series.table]
    count = len(table.main)

    def column(name: str, absent: object) -> np.ndarray:
        return table.keys.get(name, np.full(count, absent))

    year, age, length = (column(name, NONE) for name in ("year", "age", "length"))
    month = column("month", NONE if series.is_flow or series.months else _month_of(model, series))
    names, area = np.unique(column("area", ""), return_inverse=True)
    area = np.array([_area_name(model, name) for name in names.tolist()], dtype=str)[area]
    shortest, longest = length, length
    kept = _within(year, series.years) & _within(age, series.ages) & _within(length, series.lengths)
    if "length" in table.keys and (stock := model.spec.stocks.get(series.species)):
        shortest, longest = class_edges(table, series.table, stock.lengths).T
        kept &= shortest < (series.lengths[1] if series.lengths else np.inf)
    if series.areas:
        kept &= np.isin(area, ["", *(_area_name(model, name) for name in series.areas)])

    dates = list(zip(year.tolist(), month.tolist(), strict=True))
    covered = {date: _is_covered(model, series, *date) for date in set(dates)}
    fit_years = model.spec.fit.years if model.spec.fit else None
    points = Points(
        year,
        month,
        age,
        length,
        shortest,
        longest,
        area,
        table.main / series.table.units[series.unit],
        table.values.get("sd", np.full(count, np.nan)) * series.unit_factor(model),
        table.values.get("sample_size", np.full(count, np.nan)),
        table.lines,
        np.array([covered[date] for date in dates], dtype=bool),
        _within(year, fit_years) & series.fitted,
    ).where(kept)
    if shared_over := series.shared_over(table.keys):  # an empty sample has no shares
        samples = points.samples(shared_over)
        return points.where(np.bincount(samples, points.observed)[samples] > 0)
    return points


def _area_name(model: Model, name: str) -> str:
    """As the map spells it."""
    return model.areas.names[int(model.by_area({name: 1}).argmax())] if name else ""


def _within(values: np.ndarray, span: tuple[float, float] | None) -> np.ndarray:
    first, last = span or (-np.inf, np.inf)
    return (values == NONE) | ((values >= first) & (values <= last))


def _month_of(model: Model, series: Observation) -> int:
    if series.quantity == "recruits" and (known := _recruitment(model, series).known):
        return known.month
    return series.month or model.tables[series.table].usual_month or 1


def _recruitment(model: Model, series: Observation) -> Recruitment:
    recruitment = model.spec.stocks[series.species].recruitment
    assert recruitment
    return recruitment


def counting_age(model: Model, series: Observation) -> int:
    """The age at which a series counts recruits."""
    if known := _recruitment(model, series).known:
        return known.age
    assert series.ages
    return series.ages[0]


def entry_step(model: Model, series: Observation, year: np.ndarray | int) -> np.ndarray:
    """The step in which the recruits that are counted in `year` entered."""
    born = year - counting_age(model, series) + model.spec.stocks[series.species].ages[0]
    january = 12 * np.asarray(born) - model.spec.first_month
    return january + _recruitment(model, series).month - 1


def steps_of(model: Model, series: Observation, year: int, month: int) -> np.ndarray:
    """The steps that a value sums, by [year, month]. One with no year is a mean over years."""
    first, last = series.months or (1, 12)
    if month != NONE:
        first, last = month, month + (series.duration or 1) - 1
    count = (last - first) % 12 + 1
    in_run = (model.months[0] // 12, model.months[-1] // 12 + 1)
    years = (year, year) if year != NONE else series.years or in_run
    starts = np.array([month_number(one, first) for one in range(years[0], years[1] + 1)])
    starts -= 12 * (first > last and series.year_of == "last_month")
    steps = starts[:, None] + np.arange(count) - model.spec.first_month
    if year == NONE and not series.years:
        return steps[(steps[:, 0] >= 0) & (steps[:, -1] < len(model.months))]
    return steps


def _is_covered(model: Model, series: Observation, year: int, month: int) -> bool:
    steps = steps_of(model, series, year, month)
    if series.quantity == "recruits":
        steps = np.append(steps, entry_step(model, series, year))
    return bool(steps.size and steps.min() >= 0 and steps.max() < len(model.months))


def outside_period(model: Model) -> list[str]:
    """One warning for all the observations that the run does not cover, or none."""
    counts = {
        name: int((~observed_points(model, series).inside).sum())
        for name, series in model.spec.observations.items()
    }
    if not any(counts.values()):
        return []
    parts = [f"{count} of {name}" for name, count in counts.items() if count]
    in_all = f"{sum(counts.values())} values in {len(parts)} series"
    listed = ", ".join(parts) if len(parts) <= _MOST_NAMED else in_all
    return [f"observations outside the run's period, {model.period}, are not compared: {listed}"]


def table_notes(model: Model) -> list[str]:
    notes = [note for series in model.spec.observations.values() for note in _notes(model, series)]
    for name, series in model.spec.observations.items():
        is_by_area = "area" in model.tables[series.table].keys
        notes += unfollowed_where(model.spec, name, () if is_by_area else model.areas.names)
    for stock in model.spec.stocks.values():
        if stock.recruitment and (known := stock.recruitment.known):
            notes += _other_ages(model.tables[known.table], (known.age, known.age), stock.ages)
    return list(dict.fromkeys(notes))


def _notes(model: Model, series: Observation) -> Iterator[str]:
    source, table = series.table, model.tables[series.table]
    if not (stock := model.spec.stocks.get(series.species)):
        return
    if series.quantity == "recruits":
        yield from _other_ages(table, (counting_age(model, series),) * 2, stock.ages)
    elif series.ages:
        yield from _other_ages(table, series.ages, stock.ages)
    if "length" in table.keys and not source.lengths_are:
        width = class_width(table, source, stock.lengths)
        if are_lower_edges(table, source, stock.lengths):
            yield (
                f"{table.file}: the lengths are taken as the lower edges of classes of "
                f"{width:g} cm. Set `lengths_are` to say what they are."
            )


def are_same_ages(one: tuple[int, int], other: tuple[int, int], held: tuple[int, int]) -> bool:
    """Whether two spans cover the same of a species' ages."""
    first, second = ((max(span[0], held[0]), min(span[1], held[1])) for span in (one, other))
    return first == second


def ages_text(span: tuple[int, int], oldest: int) -> str:
    first, last = span
    if first == last:
        return f"age {first}"
    return f"ages {first}+" if last >= oldest else f"ages {first} to {last}"


def _other_ages(table: Table, used: tuple[int, int], held: tuple[int, int]) -> list[str]:
    if not table.named_ages or are_same_ages(table.named_ages, used, held):
        return []
    named, taken = (ages_text(span, held[1]) for span in (table.named_ages, used))
    return [f"{table.file}: the values are said to be for {named}, but are taken as {taken}"]
