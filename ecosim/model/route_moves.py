"""The moves of one route in each of its periods, and where it says that the fish are."""

import calendar
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecosim.base.months import parse_month
from ecosim.base.problems import InputError, Problem, raise_any
from ecosim.model.model import Model
from ecosim.model.route_matrices import derive
from ecosim.model.schedules import MOST_ROW_PROBLEMS, positions
from ecosim.spec.migration import Route, Shares, SharesTable, months_named
from ecosim.spec.sources import MigrationTable

SUM_TOLERANCE = 0.03  # leaves room for shares that were rounded to whole per cents


class Stop(NamedTuple):
    """The shares of one month, and where they were written."""

    shares: np.ndarray
    file: str
    place: str


Stops = dict[int, Stop | None]  # by calendar month, from 0; None for one that is left open


def written_stops(model: Model, shares: Shares, at: str) -> Stops:
    stops: Stops = {}
    for text, areas in shares.items():
        key, stop = f"{at}.{text}", None
        if areas != "travel":
            raise_any(model.unknown_areas(key, areas))
            stop = Stop(model.by_area(areas), model.origins.file_of(key), key)
        stops |= {month - 1: stop for month in months_named(text)}
    return stops


def table_stops(model: Model, source: SharesTable) -> dict[int, Stops]:
    """By the year from which they hold, in order. A table without years has the year 0."""
    table = model.tables[source]
    area = positions(table, "area", model.areas.names)
    dates = 12 * table.keys.get("year", 0) + table.keys["month"] - 1
    found: dict[int, Stops] = {}
    for date in np.unique(dates).tolist():
        rows = dates == date
        shares = np.bincount(area[rows], table.main[rows], len(model.areas))
        stop = Stop(shares, table.file, f"line {table.lines[rows][0]}")
        found.setdefault(date // 12, {})[date % 12] = stop
    return found


def matrices_through(
    model: Model, given: Stops, at: str, allow_jumps: bool, one_way: bool
) -> np.ndarray:
    """By [month, from, to]."""
    if not (stops := {month: stop for month, stop in given.items() if stop}):
        fault, remedy = "no month says where the fish are", "Give the shares of one month or more."
        raise_any([model.origins.problem(at, fault, remedy)])
    raise_any([*_sum_problems(stops)][:MOST_ROW_PROBLEMS])
    stated = tuple(
        (month, tuple((stop.shares / stop.shares.sum()).tolist()))
        for month, stop in sorted(stops.items())
    )
    derived = derive(stated, None if allow_jumps else model.areas.neighbours, one_way)
    problems = []
    for since, month, area, wanted, reached in derived.unreached:
        before, stop = calendar.month_name[since + 1], stops[month]
        earlier = stops.get(since, stop)  # a one-way route starts from its own first shares
        fault = (
            f"{model.areas.names[area]} is to hold {wanted:.0%} of the fish in "
            f"{calendar.month_name[month + 1]}, but only {reached:.0%} get there from where they "
            f"are in {before} ({Path(earlier.file).name}, {earlier.place}), "
            "as they cross one border a month"
        )
        remedy = (
            "Change the shares, give the journey more time by leaving months open (as in "
            f'shares.{calendar.month_abbr[since + 1]} = "travel"), or set '
            "migration.allow_jumps = true."
        )
        problems.append(Problem(stop.file, stop.place, fault, remedy))
    raise_any(problems)
    return derived.matrices


def _sum_problems(stops: dict[int, Stop]) -> list[Problem]:
    remedy = (
        "They must sum to 1 or to 100. To drop areas that an extended file gave for that month, "
        "add `replace = true` to its shares."
    )
    return [
        Problem(stop.file, stop.place, f"the shares sum to {total:.4g}", remedy)
        for stop in stops.values()
        for total in [stop.shares.sum()]
        if min(abs(total - 1), abs(total / 100 - 1)) > SUM_TOLERANCE
    ]


ROW_SUM_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Moves:
    month: np.ndarray
    link: np.ndarray  # origin × areas + destination
    share: np.ndarray
    is_derived: bool = False


def moves_by_period(model: Model, route: Route, at: str, allow_jumps: bool) -> dict[int, Moves]:
    """By the month from which they hold, in order. The first hold from month 0.

    Periods outside the run are included, so that a longer run has the same links.
    """
    of_table = table_stops(model, route.shares_table) if route.shares_table else {}
    own = written_stops(model, route.shares or {}, f"{at}.shares")
    changes = sorted(
        (parse_month(one.start), position, parse_month(one.end) if one.end else np.inf, name)
        for position, (name, one) in enumerate(route.changes.items())
    )
    first_year = min(of_table, default=0)
    dates = {0, *(12 * year for year in of_table if year > first_year)}
    dates |= {int(one) for start, _, end, _ in changes for one in (start, end + 1) if one < np.inf}
    found = {}
    for date in sorted(dates):
        stops, table = Stops(), route.table
        for year in (year for year in of_table if year <= max(date // 12, first_year)):
            stops |= of_table[year]
        stops |= own
        for name in (name for start, _, end, name in changes if start <= date <= end):
            change, key = route.changes[name], f"{at}.changes.{name}.shares"
            if change.shares and table:
                fault = "these would replace some months of a route that is given as matrices"
                remedy = "Give the change a `table`, or state the route too as `shares`."
                raise InputError(model.origins.problem(key, fault, remedy))
            stops, table = stops | written_stops(model, change.shares or {}, key), change.table
        if table:
            found[date] = _of_table(model, table, allow_jumps)
        else:
            found[date] = _of_matrices(
                matrices_through(model, stops, at, allow_jumps, route.one_way)
            )
    return found


def alternative_moves(model: Model, route: Route, at: str, allow_jumps: bool) -> Moves | None:
    if route.alternative_shares:
        stops = written_stops(model, route.alternative_shares, f"{at}.alternative_shares")
        return _of_matrices(matrices_through(model, stops, at, allow_jumps, route.one_way))
    return _of_table(model, route.alternative, allow_jumps) if route.alternative else None


def _of_matrices(matrices: np.ndarray) -> Moves:
    shares = matrices.reshape(12, -1)
    month, link = np.nonzero(shares)
    return Moves(month, link, shares[month, link], is_derived=True)


def _of_table(model: Model, source: MigrationTable, allow_jumps: bool) -> Moves:
    table, names = model.tables[source], model.areas.names
    month, share = table.keys["month"] - 1, table.main
    origin, destination = positions(table, "from", names), positions(table, "to", names)
    sums, listed = np.zeros((12, len(names))), np.zeros((12, len(names)), dtype=bool)
    np.add.at(sums, (month, origin), share)
    listed[month, origin] = True

    problems = []
    for when, where in np.argwhere(listed & (np.abs(sums - 1) > ROW_SUM_TOLERANCE)):
        line = table.lines[(month == when) & (origin == where)][0]
        fault = (
            f"the shares from {names[where]} in {calendar.month_name[when + 1]} "
            f"sum to {sums[when, where]:.9g}"
        )
        remedy = "They must sum to 1, counting the share that stays."
        problems.append(Problem(table.file, f"line {line}", fault, remedy))
    if model.areas.neighbours is not None and not allow_jumps:
        for row in np.flatnonzero((origin != destination) & (share > 0)):
            if (origin[row], destination[row]) not in model.areas.neighbours:
                fault = f"{names[origin[row]]} does not border on {names[destination[row]]}"
                remedy = "Move fish between neighbours, or set migration.allow_jumps = true."
                problems.append(Problem(table.file, f"line {table.lines[row]}", fault, remedy))
    raise_any(problems[:MOST_ROW_PROBLEMS])

    resting_month, resting_area = np.nonzero(~listed)
    moving = share > 0
    return Moves(
        np.concatenate([month[moving], resting_month]),
        np.concatenate(
            [(origin * len(names) + destination)[moving], resting_area * (len(names) + 1)]
        ),
        # Rounding in a typed row must not make or lose fish.
        np.concatenate([(share / sums[month, origin])[moving], np.ones(len(resting_area))]),
    )
