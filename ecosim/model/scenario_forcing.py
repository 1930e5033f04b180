"""What is laid over the forcing, by [month, area]: scenarios' changes and yearly variability."""

import zlib

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecosim.base.months import month_spans
from ecosim.base.problems import refuse
from ecosim.base.units import DAYS_PER_YEAR
from ecosim.model.areas import AreaSeries
from ecosim.spec.forcing_changes import Delta, Pattern, ProductionChange, Shift

DAYS_PER_MONTH = DAYS_PER_YEAR / 12


def climate_and_reference(
    change: Delta, series: AreaSeries, months: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The climate model's values and its reference means; the two agree where it is not used."""
    first, last = change.reference
    if series.climatology:
        fault = "a climatology has no anomalies"
        raise refuse(series.file, "time", fault, "Give files with a value for every month.")
    if (missing := np.setdiff1d(np.arange(12 * first, 12 * last + 12), series.months)).size:
        fault = f"no data for {month_spans(missing)} of the reference years {first}-{last}"
        remedy = "Add the model's historical files to `file`, or change `reference`."
        raise refuse(series.file, "time", fault, remedy)
    used = weights.any(axis=1)
    if (missing := np.setdiff1d(months[used], series.months)).size:
        fault = f"no data for {month_spans(missing)}; the files hold {month_spans(series.months)}"
        remedy = "Shorten the run, give files that cover it, or limit the change by start and end."
        raise refuse(series.file, "time", fault, remedy)
    years = series.over(12 * first, 12 * (last - first + 1)).reshape(last - first + 1, 12, -1)
    reference = monthly_means(years)[months % 12]
    values = reference.copy()
    values[used] = series.values[np.searchsorted(series.months, months[used])]
    return values, reference


def along_path(
    change: Pattern, full: np.ndarray, midway: np.ndarray, months: np.ndarray
) -> np.ndarray:
    """°C from each area's warming where the path is 1, and at the change's `midway`."""
    years, factors = np.transpose(change.path)
    bend = change.midway.at if change.midway else 0.5

    def at(months: np.ndarray) -> np.ndarray:
        path = np.interp((months - 5.5) / 12, years, factors)
        before, beyond = np.minimum(path, bend) / bend, np.maximum(path - bend, 0) / (1 - bend)
        return np.outer(before, midway) + np.outer(beyond, full - midway)

    warming = at(months)
    if change.reference:
        first, last = change.reference
        warming -= at(np.arange(12 * first, 12 * last + 12)).mean(axis=0)
    return change.size * change.depth_factor * warming


def monthly_means(by_year: np.ndarray) -> np.ndarray:
    # Averaging departures from one year keeps a repeating climate exactly equal to its normal.
    return by_year[0] + (by_year - by_year[0]).mean(axis=0)


def shifted(production: np.ndarray, change: Shift, weights: np.ndarray) -> np.ndarray:
    """For whole calendar years. The months that the change covers keep their total."""
    years, within = (one.reshape(-1, 12, one.shape[1]) for one in (production, weights > 0))
    whole, part = divmod(change.days / DAYS_PER_MONTH, 1)
    moved = np.roll(years, int(whole), axis=1)
    moved = moved + part * (np.roll(moved, 1, axis=1) - moved)
    before, after = ((one * within).sum(axis=1, keepdims=True) for one in (years, moved))
    factor = np.divide(before, after, out=np.zeros_like(before), where=after > 0)
    return np.where(within & (after > 0), moved * factor, years).reshape(production.shape)


def resized(production: np.ndarray, change: ProductionChange, weights: np.ndarray) -> np.ndarray:
    """By the change's factor or offset."""
    if (factor := getattr(change, "factor", None)) is not None:
        return production * (1 + (factor - 1) * weights)
    return production + getattr(change, "offset", 0.0) * weights


MARGIN = 8  # years on either side that bear on a year's months
_MEMORY = 200  # years; even at the greatest autocorrelation, nothing is left of older draws


def smooth_months(yearly: np.ndarray) -> np.ndarray:
    """Months on straight lines between midsummers, such that each year keeps its mean.

    The first and last MARGIN years only shape the others, and get no months.
    """
    # A year's mean is 1/8, 6/8 and 1/8 of three midsummer values; these weights undo that.
    weights = np.sqrt(2) * (np.sqrt(8) - 3) ** np.abs(np.arange(1 - MARGIN, MARGIN))
    midsummers = (sliding_window_view(yearly, len(weights)) * weights).sum(axis=1)
    before, own, after = midsummers[:-2, None], midsummers[1:-1, None], midsummers[2:, None]
    offset = (np.arange(12) - 5.5) / 12
    return (own + np.abs(offset) * (np.where(offset < 0, before, after) - own)).ravel()


def departures(
    seed: int, member: int, name: str, autocorrelation: float, months: np.ndarray
) -> np.ndarray:
    """By month. The yearly means are a first-order autoregression with a variance of 1.

    Each calendar year has its own draw, so a month's value does not depend on the run's period.
    """
    first, last = months[0] // 12, months[-1] // 12
    random = np.random.default_rng([seed, member, zlib.crc32(f"variability {name}".encode())])
    shocks = random.standard_normal(last + 2 * MARGIN + _MEMORY)[first:]
    weights = np.sqrt(1 - autocorrelation**2) * autocorrelation ** np.arange(_MEMORY)[::-1]
    yearly = (sliding_window_view(shocks, _MEMORY) * weights).sum(axis=1)
    return smooth_months(yearly)[months - 12 * first]
