"""Months as whole numbers, counted from January of year 0."""

import numpy as np

MONTH = 1 / 12  # years


def month_number(year: int, month: int) -> int:
    """Months since January of year 0."""
    return 12 * year + month - 1


def month_label(number: int) -> str:
    return f"{number // 12:04d}-{number % 12 + 1:02d}"


def month_spans(numbers: np.ndarray, most: int = 6) -> str:
    """Sorted month numbers as text, such as '1988-01 to 1989-12, 1995-03'."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    spans = [
        month_label(run[0]) + (f" to {month_label(run[-1])}" if len(run) > 1 else "")
        for run in runs[:most]
    ]
    return ", ".join(spans) + (f" and {len(runs) - most} more" if len(runs) > most else "")


def parse_month(text: str) -> int:
    return month_number(int(text[:4]), int(text[5:]))


def whole_years(months: np.ndarray, first_month: int = 1) -> tuple[np.ndarray, slice]:
    """The months widened to whole years that begin in `first_month`, and where they lie in them."""
    before = int(months[0] - first_month + 1) % 12
    count = before + len(months)
    return months[0] - before + np.arange(count + -count % 12), slice(before, count)
