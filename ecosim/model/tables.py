"""The rows of a table once read, and the years that it lacks."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ecosim.base.problems import Problem


@dataclass(frozen=True, eq=False)
class Table:
    """Tidy rows with distinct keys. A row whose main value is blank is left out."""

    file: str
    keys: dict[str, np.ndarray]  # year, month and age: int; length: float; any other: str
    values: dict[str, np.ndarray]  # float, as written; NaN for a blank in a further column
    lines: np.ndarray  # where each row stands in the file
    unit: str | None = None  # of the main value, where the file itself states it
    notes: tuple[str, ...] = ()
    plus_ages: frozenset[int] = frozenset()  # those written as 12+
    length_edges: np.ndarray | None = None  # by [row, lower or upper]; NaN for a lone length
    usual_month: int | None = None  # the middle of the period that the file says it covers
    unit_doubt: str | None = None  # a text in the file that may state another unit than `unit`
    unit_note: str | None = None  # a warning that is due if `unit` was not given for this file
    named_ages: tuple[int, int] | None = None  # what it says its values are for, if not by age

    @property
    def main(self) -> np.ndarray:
        return next(iter(self.values.values()))


def missing_years_problem(table: Table, needed_years: Iterable[int]) -> Problem | None:
    """Name the missing years, and the line by which the first belongs.

    A table with no `year` holds for every year. A year counts as present if any row has it.
    """
    if "year" not in table.keys:
        return None
    years = table.keys["year"]
    missing = sorted(set(needed_years) - set(years.tolist()))
    if not missing:
        return None
    earlier = years[years < missing[0]]
    neighbour = earlier.max() if earlier.size else years.min()
    lines = table.lines[years == neighbour]
    side, line = ("after", lines.max()) if earlier.size else ("before", lines.min())
    subject = "the year {} is" if len(missing) == 1 else "the years {} are"
    return Problem(
        table.file,
        f"line {line}",
        f"{subject.format(_spans(missing))} missing or blank",
        f"Add {missing[0]} {side} {neighbour}, or change the period of the run.",
    )


def _spans(years: list[int]) -> str:
    runs = (
        [year for _, year in run]
        for _, run in groupby(enumerate(years), key=lambda item: item[1] - item[0])
    )
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
