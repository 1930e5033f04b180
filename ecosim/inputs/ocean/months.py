"""From dated records to calendar months, by the period that each record covers."""

import calendar
from dataclasses import dataclass

import numpy as np

from ecosim.base.months import month_label, month_spans
from ecosim.base.problems import refuse
from ecosim.base.units import DAYS_PER_YEAR
from ecosim.inputs.ocean.dates import MONTH_DAYS, ROUNDING, Dates, month_of
from ecosim.inputs.ocean.repeats import Timeline, with_distinct_periods, with_distinct_stamps
from ecosim.inputs.ocean.request import Request, listed

ABOUT_A_MONTH = (0.85, 1.15)
_NEAR = 0.12  # months; a period that starts and ends this near a month's is that month


@dataclass(frozen=True, eq=False)
class Shares:
    """One entry for each record and each month that it touches."""

    record: np.ndarray
    month: np.ndarray
    share: np.ndarray
    slack: np.ndarray  # the doubt in the share


def record_periods(
    files: list[Dates], distinct: np.ndarray, request: Request, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The middle, start and length in months of each distinct record; no start where unknown."""
    stamps = np.concatenate([dates.stamps for dates in files])
    lengths = _all_lengths(files)[distinct]
    starts = np.concatenate([_starts(dates) for dates in files])[distinct]
    stamps = stamps[distinct]
    free = np.isnan(starts)
    if not free.any():
        return stamps, starts, lengths
    unbounded = [dates for dates in files if dates.periods is None]
    if len(stamps) == 1:
        month = month_of(stamps - (request.stamps == "end") * 2 * ROUNDING)[0]
        notes.append(f"There is one record only; it stands for all of {month_label(month)}.")
    side = request.stamps or _side(unbounded, stamps[free], lengths[free], request, notes)
    drifting = _drift(stamps[free]) > 0.15  # as 30-day means do
    by_month = free & (lengths > ABOUT_A_MONTH[0]) & ~drifting
    if side == "end":
        stamps = np.where(by_month, stamps - 2 * ROUNDING, stamps)
    if side is None and not drifting:
        return stamps, starts, lengths
    # A record reaches to its neighbour, unless one is missing between them.
    steps = np.diff(stamps)
    steps = np.append(np.inf, steps) if side == "end" else np.append(steps, np.inf)
    placed = free & ~by_month
    lengths = np.where(placed & (steps < 1.2 * lengths), steps, lengths)
    before = {"start": 0, "end": 1}.get(side or "", 0.5)
    starts = np.where(placed, stamps - before * lengths, starts)
    return np.where(placed, starts + lengths / 2, stamps), starts, lengths


def _side(
    files: list[Dates], stamps: np.ndarray, lengths: np.ndarray, request: Request, notes: list[str]
) -> str | None:
    """Which end of its period a record without bounds is stamped at, as far as the files tell."""
    if all(dates.stamped_at_start for dates in files):
        return "start"
    on_the_first = np.abs(stamps - stamps.round()).max() < 1e-3
    if not (on_the_first and lengths.min() > ABOUT_A_MONTH[0]):
        return None
    lost = next((dates.lost_bounds for dates in files if dates.lost_bounds), "")
    february_to_january = month_of(stamps[[0, -1]]) % 12 == (1, 0)
    whole_years = february_to_january.all() and len(stamps) % 12 == 0
    lacking = f"The time bounds ({lost}) are absent or unusable" if lost else "Time has no bounds"
    if lost and (whole_years or lost == "time_bound"):  # POP's name for them
        notes.append(
            f"{lacking}. The means seem stamped at their end, so 1 February is read as January. "
            f"If it means February, give {request.option('stamps', 'start')}."
        )
        return "end"
    if lost or whole_years:
        notes.append(
            f"{lacking}, and 1 February is read as February. If the means are stamped at their "
            f"end, as in CESM and POP, give {request.option('stamps', 'end')}."
        )
    return None


def _drift(stamps: np.ndarray) -> float:
    """How far a run of roughly monthly stamps creeps through the month."""
    breaks = np.flatnonzero(np.abs(np.diff(stamps) - 1) > 0.15) + 1
    if len(breaks) > len(stamps) / 2:
        return 0.0
    return max(np.ptp(run) for run in np.split(stamps - np.arange(len(stamps)), breaks))


def month_shares(
    middles: np.ndarray, starts: np.ndarray, lengths: np.ndarray, notes: list[str]
) -> Shares:
    month, records = month_of(middles), np.arange(len(middles))
    is_month = (lengths > ABOUT_A_MONTH[0]) & (lengths < ABOUT_A_MONTH[1])
    astray = np.maximum(np.abs(starts - month), np.abs(starts + lengths - month - 1)) > _NEAR
    if (is_month & astray).any():
        is_month &= np.isnan(starts)
    whole = np.isnan(starts) | is_month
    share = np.where(is_month, 1, lengths)[whole]
    # Without bounds, a month can be a record short of its length and still be complete.
    parts = [(records[whole], month[whole], share, np.where(share < 1, share, 0))]
    if (lengths >= ABOUT_A_MONTH[1]).any():
        notes.append(
            f"Some records are means over as much as {lengths.max():.2g} months; "
            "each stands for all its months, which flattens the seasonal cycle."
        )
    start, end, bounded = starts[~whole], (starts + lengths)[~whole], records[~whole]
    counts = month_of(end) - month_of(start) + 1
    each = np.repeat(np.arange(len(start)), counts)
    touched = month_of(start)[each] + np.arange(len(each)) - (counts.cumsum() - counts)[each]
    inside = np.minimum(end[each], touched + 1) - np.maximum(start[each], touched)
    # The tail of a record does not make a month of its own.
    place = np.unique(touched, return_inverse=True)[1]
    mostly_filled = np.bincount(place, inside)[place] > 0.5
    real = (inside > ROUNDING) & (np.isin(touched, month) | mostly_filled)
    parts.append((bounded[each][real], touched[real], inside[real], np.zeros(real.sum())))
    return Shares(*(np.concatenate(part) for part in zip(*parts, strict=True)))


def _step(stamps: np.ndarray, month_days: np.ndarray) -> float | None:
    """The usual days from one record to the next."""
    moments, first = np.unique(stamps, return_index=True)
    steps = np.diff(moments) * month_days[first][:-1]
    return float(np.quantile(steps, 0.5, method="lower")) if steps.size else None


def _all_lengths(files: list[Dates]) -> np.ndarray:
    stamps = np.concatenate([dates.stamps for dates in files])
    usual = _step(stamps, np.concatenate([dates.month_days for dates in files]))
    return np.concatenate([_lengths(dates, usual) for dates in files])


def _lengths(dates: Dates, usual_step: float | None) -> np.ndarray:
    """How many months each record stands for."""
    if dates.periods is not None:
        return dates.periods[:, 1] - dates.periods[:, 0]
    step = _step(dates.stamps, dates.month_days) or usual_step or np.inf
    return np.minimum(step / dates.month_days, 1)


def _starts(dates: Dates) -> np.ndarray:
    return np.full(len(dates.stamps), np.nan) if dates.periods is None else dates.periods[:, 0]


@dataclass(frozen=True, eq=False)
class Records:
    """One file's sums by time step and area."""

    file: str
    dates: Dates
    totals: np.ndarray  # value × km²
    wet: np.ndarray  # km² that hold a value
    coverage: np.ndarray | None = None  # where the file states it
    per_month: bool = False  # amounts in each month, scaled as if all months were equally long


@dataclass(frozen=True, eq=False)
class Monthly:
    months: np.ndarray
    values: np.ndarray  # [month, area]; NaN where there are no data
    wet: np.ndarray  # mean km² that hold a value
    climatology: bool


def monthly(
    records: list[Records], request: Request, latitudes: np.ndarray, label: str, notes: list[str]
) -> Monthly:
    stamps = np.concatenate([r.dates.stamps for r in records])
    totals = np.concatenate([r.totals for r in records])
    wet = np.concatenate([r.wet for r in records])
    timeline = Timeline([r.file for r in records], [r.dates for r in records], _ratio(totals, wet))
    repeats = _is_climatology(records, stamps, request, label)
    if repeats and len(stamps) == 1 and request.climatology:
        notes.append("The one field is used for every month, so there is no seasonal cycle.")
        means = _ratio(totals, wet).repeat(12, axis=0)
        return Monthly(np.arange(12), means, wet.repeat(12, axis=0), True)

    distinct = _distinct(timeline, request, notes)
    middles, starts, lengths = record_periods(timeline.dates, distinct, request, notes)
    shares = month_shares(middles, starts, lengths, notes)
    record, month, share = distinct[shares.record], shares.month, shares.share
    months, place = np.unique(month, return_inverse=True)
    filled = np.bincount(place, share)
    allowed = np.zeros(len(months))
    np.maximum.at(allowed, place, shares.slack)
    if (doubled := filled > 1.5 + allowed).any():
        fault = f"the records overlap in {month_spans(months[doubled])}"
        raise timeline.refusal(record[doubled[place]], fault)
    if (short := filled < 0.97 - allowed).any():
        notes.append(
            f"The records fill only part of {month_spans(months[short])} (down to "
            f"{filled.min():.0%} of a month); the mean of that part stands for the whole month."
        )
    if repeats:
        months, place = np.unique(month % 12, return_inverse=True)
        _check_whole_year(months, request, label)
    is_amount = np.array([r.per_month for r in records])[timeline.files[distinct]]
    if (rows := distinct[is_amount & (lengths < ABOUT_A_MONTH[1])]).size:
        days = np.concatenate([r.dates.month_days for r in records])[distinct]
        moved = month_of(middles) != month_of(stamps[distinct])
        days = np.where(moved, MONTH_DAYS[month_of(middles) % 12], days)
        totals[rows] *= DAYS_PER_YEAR / 12 / days[np.isin(distinct, rows), None]
    counted = wet.copy()
    if request.fill == "zero" and request.quantity == "primary_production":
        counted[distinct] = _with_dark_sea(wet[distinct], middles, lengths, latitudes)
    sums, covered, seen = np.zeros((3, len(months), totals.shape[1]))
    for by_month, by_record in ((sums, totals), (covered, counted), (seen, wet)):
        np.add.at(by_month, place, share[:, None] * by_record[record])
    if np.any((covered > 1.05 * seen) & (seen > 0)):
        notes.append("In months that are partly dark, the dark days and waters count as zero.")
    means = _ratio(sums, np.where(seen > 0, covered, 0))
    return Monthly(months, means, seen / np.bincount(place, share)[:, None], repeats)


def _distinct(timeline: Timeline, request: Request, notes: list[str]) -> np.ndarray:
    """The records to use, in order of time."""
    records = with_distinct_stamps(timeline)
    middles, starts, _ = record_periods(timeline.dates, records, request, [])
    lengths = _all_lengths(timeline.dates)[records]
    months = np.where(np.isnan(starts) & (lengths > ABOUT_A_MONTH[0]), month_of(middles), np.nan)
    return with_distinct_periods(timeline, records, lengths, months, request, notes)


def _ratio(totals: np.ndarray, wet: np.ndarray) -> np.ndarray:
    return totals / np.where(wet > 0, wet, np.nan)


def _is_climatology(
    records: list[Records], stamps: np.ndarray, request: Request, label: str
) -> bool:
    if request.climatology is not None:
        return request.climatology
    declared = {r.dates.climatology for r in records}
    if len(declared) > 1:
        fault = "some of the files are climatologies and some are dated series"
        raise refuse(label, "time", fault, "Give files of one kind.")
    in_year_zero_or_one = stamps.max() < 24 and np.ptp(month_of(stamps)) < 12
    return declared.pop() or bool(in_year_zero_or_one)


def _check_whole_year(months: np.ndarray, request: Request, label: str) -> None:
    if absent := [calendar.month_name[month + 1] for month in range(12) if month not in months]:
        remedy = "Give all twelve months."
        if len(months) == 1 and not request.climatology:
            remedy += (
                f" To use a yearly mean for every month, give {request.option('climatology')}."
            )
        raise refuse(label, "time", f"the climatology lacks {listed(absent)}", remedy)


_LOW_SUN = 20  # degrees above the horizon at noon; ocean colour needs about this much
_LONG_GAP = 0.5  # months; a shorter gap in daylight is cloud


def _with_dark_sea(
    wet: np.ndarray, middles: np.ndarray, lengths: np.ndarray, latitudes: np.ndarray
) -> np.ndarray:
    """The km² that were seen or were dark, by [record in order of time, area]."""
    declination = -23.44 * np.cos(2 * np.pi * (middles % 12 + 1 / 3) / 12)
    low_sun = 90 - np.abs(latitudes - declination[:, None]) < _LOW_SUN
    counted = wet.copy()
    for area, seen in enumerate(wet.T):
        empty = seen == 0
        if empty.all():
            continue
        in_daylight = seen[~empty & ~low_sun[:, area]]
        usual = np.median(in_daylight) if in_daylight.size else seen.max()
        gap = np.cumsum(~empty)
        is_long = np.bincount(gap, lengths * empty)[gap] >= _LONG_GAP
        dark = low_sun[:, area] | (empty & is_long)
        counted[dark, area] = np.maximum(seen[dark], usual)
    return counted
