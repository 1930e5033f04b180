"""Spreads numbers, lists, tables and scopes over the months, areas and ages of a run."""

import calendar
from collections.abc import Sequence

import numpy as np

from ecosim.base.keys import folded
from ecosim.base.months import parse_month
from ecosim.base.problems import InputError, Problem, choices, raise_any, refuse
from ecosim.model.model import Model
from ecosim.model.tables import Table, missing_years_problem
from ecosim.spec.forcing_changes import Heatwave, Ramp
from ecosim.spec.known_predators import KnownAbundance
from ecosim.spec.migration import months_named
from ecosim.spec.section import Scope
from ecosim.spec.sources import ScheduleTable, Source

MOST_ROW_PROBLEMS = 10


def positions(table: Table, column: str, names: Sequence[str]) -> np.ndarray:
    """Where each row's area or stage stands in `names`."""
    known = {folded(name): position for position, name in enumerate(names)}
    written, first_row, of_row = np.unique(table.keys[column], True, True)
    what = "stage" if column == "stage" else "area"
    raise_any(
        [
            Problem(
                table.file,
                f"line {table.lines[row]}",
                f"unknown {what} {str(name)!r}",
                choices(str(name), names),
            )
            for name, row in zip(written, first_row, strict=True)
            if folded(name) not in known
        ][:MOST_ROW_PROBLEMS]
    )
    return np.array([known[folded(name)] for name in written], dtype=np.int64)[of_row]


def varies_by(model: Model, value: object, column: str) -> bool:
    if not isinstance(value, Source) or (column == "age" and "age" in dict(value.where)):
        return False  # one chosen age stands for the whole
    return column in model.tables[value].keys


def season_beside(model: Model, value: object, season: Sequence[float]) -> np.ndarray:
    """The factor by calendar month on a value. A table with months has its season already."""
    return np.ones(12) if varies_by(model, value, "month") else relative(season)


def schedule(
    model: Model, value: float | ScheduleTable, unit: float = 1.0, months: np.ndarray | None = None
) -> np.ndarray:
    """Values by [month, area], with a single column unless the table has areas.

    `unit` converts a plain number; tables are converted as they are read.
    """
    months = model.months if months is None else months
    if not isinstance(value, ScheduleTable):
        return np.full((len(months), 1), value * unit)
    return _spread(model, model.tables[value], months)


def schedule_by_age(
    model: Model, value: ScheduleTable, ages: np.ndarray, younger: float | None = None
) -> np.ndarray:
    """Values by [month, age, 1 or area]. Older fish take the table's last age.

    Fish below its first age take `younger`, or are refused if that is None.
    """
    table = model.tables[value]
    given = table.keys["age"]
    wanted = np.minimum(ages, given.max())
    if lacking := [a for a in wanted if a not in given and (younger is None or a > given.min())]:
        remedy = f"Give every age from {ages[0]} on; the last one holds for older fish too."
        raise refuse(table.file, "", f"there is no value for age {lacking[0]}", remedy)
    by_age = {
        age: _spread(model, table, model.months, age)
        for age in {*wanted.tolist(), given.max()} & {*given.tolist()}
    }
    too_young = np.full_like(by_age[given.max()], younger or 0.0)
    return np.stack([by_age.get(age, too_young) for age in wanted.tolist()], axis=1)


def _spread(model: Model, table: Table, months: np.ndarray, age: int | None = None) -> np.ndarray:
    nowhere = np.zeros(len(table.main), dtype=np.int64)
    years, year_of_row = np.unique(table.keys.get("year", nowhere), return_inverse=True)
    by_year, by_month, by_area = (name in table.keys for name in ("year", "month", "area"))

    grid = np.full((len(years), 12 if by_month else 1, len(model.areas) if by_area else 1), np.nan)
    month_of_row = table.keys["month"] - 1 if by_month else nowhere
    area_of_row = positions(table, "area", model.areas.names) if by_area else nowhere
    kept = slice(None) if age is None else table.keys["age"] == age
    grid[year_of_row[kept], month_of_row[kept], area_of_row[kept]] = table.main[kept]

    wanted = months // 12 * by_year
    if gap := missing_years_problem(table, np.unique(wanted).tolist()):
        raise InputError(gap)
    values = grid[np.searchsorted(years, wanted), months % 12 * by_month]
    if (gaps := np.argwhere(np.isnan(values))).size:
        month, area = months[gaps[0, 0]], gaps[0, 1]
        place = [str(month // 12), calendar.month_name[month % 12 + 1], model.areas.names[area]]
        named = [
            part for part, used in zip(place, (by_year, by_month, by_area), strict=True) if used
        ]
        named += [] if age is None else [f"age {age}"]
        line = _line_of(table, {"year": month // 12, "month": month % 12 + 1, "age": age})
        remedy = "Give every value that the run needs; write 0 for none."
        raise refuse(table.file, line, f"there is no value for {', '.join(named)}", remedy)
    return values


def _line_of(table: Table, cell: dict[str, int | None]) -> str:
    """The line of a wide table on which a blank cell stands, if its neighbours show it."""
    matches = {name: table.keys[name] == cell[name] for name in cell.keys() & table.keys.keys()}
    starts = np.unique(table.lines, return_index=True)[1]
    first_in_line = starts[np.searchsorted(table.lines[starts], table.lines)]
    on_line = np.full(len(table.lines), len(starts) < len(table.lines))
    for name, is_same in matches.items():
        if (table.keys[name] == table.keys[name][first_in_line]).all():  # it runs down the table
            on_line &= is_same
    lines = np.unique(table.lines[on_line])
    return f"line {lines[0]}" if len(lines) == 1 else ""


def known_numbers(model: Model, predator: KnownAbundance) -> np.ndarray:
    """By [month, area], for the run's months and the one after them."""
    months, numbers = np.append(model.months, model.months[-1] + 1), predator.numbers
    try:
        counts = schedule(model, numbers, months=months)
    except InputError:  # the table ends with the run
        counts = schedule(model, numbers)[[*range(len(model.months)), -1]]
    shares = np.ones((12, 1))
    if not varies_by(model, numbers, "area"):
        shares = shares * model.area_shares(None) * (predator.distribution is None)
        for text, weights in (predator.distribution or {}).items():
            shares[np.array(months_named(text)) - 1] = model.area_shares(weights)
    return counts * (shares * np.array(predator.presence)[:, None])[months % 12]


def by_age(values: float | tuple[float, ...], count: int) -> np.ndarray:
    """One value for each age. The last of a short list repeats."""
    listed = np.atleast_1d(np.asarray(values, dtype=float))
    return listed[np.minimum(np.arange(count), len(listed) - 1)]


def relative(season: Sequence[float]) -> np.ndarray:
    """A seasonal pattern with a mean of 1."""
    return np.asarray(season) / np.mean(season)


def scope_weights(scope: Scope, model: Model, months: np.ndarray) -> np.ndarray:
    """By [month, area]: 1 where it applies in full, and 0 where it does not."""
    season = np.isin(months % 12 + 1, scope.months or range(1, 13))
    place = model.by_area(dict.fromkeys(scope.areas or model.areas.names, 1.0))
    return np.outer(season * _in_period(scope, model, months), place)


def _in_period(scope: Scope, model: Model, months: np.ndarray) -> np.ndarray:
    if isinstance(scope, Ramp):
        begin, full = parse_month(scope.start or model.spec.start), parse_month(scope.end)
        return np.clip(1 + (months - full) / max(full - begin, 1), 0, 1)
    first = parse_month(scope.start) if scope.start else -np.inf
    within = (months >= first) & (months <= (parse_month(scope.end) if scope.end else np.inf))
    if isinstance(scope, Heatwave):
        since = months - parse_month(scope.start)
        return within & ((since % (12 * scope.every) if scope.every else since) < scope.duration)
    return within
