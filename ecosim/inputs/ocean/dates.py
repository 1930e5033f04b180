"""The dates of a file's records, from its time axis or its name, as fractional month numbers."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from pathlib import Path

import cftime
import numpy as np
from netCDF4 import Dataset, Variable

from ecosim.base.months import month_number
from ecosim.base.problems import refuse
from ecosim.inputs.ocean.netcdf import bounds_of, companions, numbers, text
from ecosim.inputs.ocean.request import MOST_AXIS_POINTS, Request, with_two_digits, within_limit

_ISO_DAYS = "days since 1970-01-01"
_FROM_NAMES = "The dates come from the file names:"
_CALENDARS = {  # as ROMS, MOM and others spell them
    **dict.fromkeys(("no_leap", "365_days", "365", "365.0 days in every year"), "noleap"),
    **dict.fromkeys(
        ("360_days", "360", "thirty_day_months", "360.0 days in every year"), "360_day"
    ),
    **dict.fromkeys(("gregorian_proleptic", "proleptic"), "proleptic_gregorian"),
    "365.25 days in every year": "julian",
}
ROUNDING = 1e-6  # months; keeps a stamp at midnight on the first in its own month
MONTH_DAYS = np.array([31.0, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True, eq=False)
class Dates:
    dimension: str | None
    stamps: np.ndarray  # months since the start of year 0
    month_days: np.ndarray  # length of each stamp's month
    periods: np.ndarray | None = None  # [record, 2]: start and end, where the file gives them
    climatology: bool = False
    lost_bounds: str = ""  # the name of bounds that the file promises, and does not give
    dated_by_name: bool = False
    stamped_at_start: bool = False


def month_of(stamps: np.ndarray) -> np.ndarray:
    return np.floor(stamps + ROUNDING).astype(int)


def read_dates(
    variable: Variable, spatial: tuple[str, ...], request: Request, file: str, notes: list[str]
) -> Dates:
    axis = _time_axis(variable, spatial)
    if axis is None:
        return _without_axis(variable, spatial, request, file, notes)
    within_limit(file, "time steps", axis.size, MOST_AXIS_POINTS)
    values = np.atleast_1d(numbers(axis))
    if not values.size or not np.isfinite(values).all():
        fault = "some times are missing" if values.size else "the file holds no time steps"
        raise refuse(file, axis.name, fault, "Check that the file was written to its end.")
    units = text(axis, "units")
    calendar = (text(axis, "calendar") or text(axis, "calendar_type") or "standard").lower()
    repeats = bool(text(axis, "climatology") or text(axis, "climo_period"))
    try:
        dates = _decoded(values, None, units, calendar)
        dates = _with_bounds(dates, axis, values, units, calendar, notes)
    except (ValueError, OverflowError, TypeError) as error:
        raise refuse(
            file,
            axis.name,
            f"times in {units!r} on the calendar {calendar!r} cannot be read ({error})",
            "Give the axis CF units, such as 'days since 1950-01-01', and a CF calendar.",
        ) from error
    repeats = repeats or "modulo" in axis.ncattrs()
    return replace(dates, dimension=next(iter(axis.dimensions), None), climatology=repeats)


def _time_axis(variable: Variable, spatial: tuple[str, ...]) -> Variable | None:
    axes = [
        other
        for other in companions(variable)
        if re.search(r"\ssince\s|^day as %y%m%d", text(other, "units").lower())
        and other.ndim <= 1
        and not set(other.dimensions) & set(spatial)
        and (other.ndim == 1 or "time" in f"{other.name} {text(other, 'standard_name')}".lower())
        and text(other, "standard_name") != "forecast_reference_time"
    ]

    def rank(axis: Variable) -> tuple[bool, ...]:
        # NEMO's time_counter may only count; time_centered holds the date.
        return axis.size > 1, axis.name == "time_centered", axis.name in axis.dimensions

    return max(axes, key=rank, default=None)


def _bounds(axis: Variable) -> np.ndarray | None:
    variables = axis.group().variables
    bounds = variables.get(text(axis, "climatology"), bounds_of(axis))
    if bounds is not None and bounds.size == 2 * axis.size:
        return np.sort(numbers(bounds).reshape(-1, 2))
    ends = [variables.get(name) for name in ("average_T1", "average_T2")]  # MOM's
    if all(end is not None and end.shape == axis.shape for end in ends):
        return np.column_stack([numbers(end) for end in ends if end is not None])
    return None


def _with_bounds(
    dates: Dates, axis: Variable, values: np.ndarray, units: str, calendar: str, notes: list[str]
) -> Dates:
    """The dates as the time bounds give them, since some models stamp a mean at its end."""
    promised = text(axis, "bounds") or text(axis, "climatology")
    if (bounds := _bounds(axis)) is None:
        return replace(dates, lost_bounds=promised)
    length = bounds[:, 1] - bounds[:, 0]
    # Bounds left over from other units, or never filled in, lie far from their stamps.
    good = (np.abs(bounds.mean(axis=1) - values) <= 1.1 * length) & (length > 0)
    if good.mean() < 0.5:
        return replace(dates, lost_bounds=promised)
    periods = np.empty(bounds.shape)
    periods[good] = _months(bounds[good], units, calendar)[0]
    if text(axis, "climatology") or text(axis, "climo_period"):
        # They run from the period's start in the first year to its end in the last.
        span = (periods[good, 1] - periods[good, 0]).round(3) % 12
        if not np.all((span > 0) & (span < 6)):
            return dates
        periods[good, 0] += 12 * ((dates.stamps[good] - periods[good, 0] + 0.5) // 12)
        periods[good, 1] = periods[good, 0] + span
    if not good.all():
        offsets = np.median(periods[good] - dates.stamps[good, None], axis=0)
        periods[~good] = dates.stamps[~good, None] + offsets
        notes.append(
            f"The time bounds are faulty in {np.sum(~good)} of {len(good)} records; "
            "those records are taken to lie about their stamps as the others do."
        )
    middles = periods.mean(axis=1)
    same_month = middles // 1 == dates.stamps // 1
    days = np.where(same_month, dates.month_days, _usual_days(middles, calendar))
    return Dates(None, middles, days, periods)


def _usual_days(stamps: np.ndarray, calendar: str = "") -> np.ndarray:
    if _CALENDARS.get(calendar, calendar) == "360_day":
        return np.full(stamps.shape, 30.0)
    return MONTH_DAYS[np.floor(stamps).astype(int) % 12]


def _decoded(values: np.ndarray, periods: np.ndarray | None, units: str, calendar: str) -> Dates:
    stamps, days = _months(values if periods is None else periods.mean(axis=1), units, calendar)
    if stamps.min() < 0 or stamps.max() >= month_number(10_000, 1):
        raise ValueError("they fall outside the years 0 to 9999")
    return Dates(
        None, stamps, days, None if periods is None else _months(periods, units, calendar)[0]
    )


def _months(values: np.ndarray, units: str, calendar: str) -> tuple[np.ndarray, np.ndarray]:
    """Fractional month numbers, and the days in each one's month."""
    if units.lower().startswith("day as"):
        year, month, day = values // 10_000, values // 100 % 100, values % 100
        return 12 * year + month - 1 + np.maximum(day - 1, 0) / 31, np.full(values.shape, 31.0)
    origin = re.match(r"(\w+)\s+since\s+(\d+)(?:-(\d+))?(?:-(\d+))?", units.lower())
    if origin is None:
        raise ValueError("no date follows 'since'")
    step = origin[1].removesuffix("s")
    year, month, day = int(origin[2]), int(origin[3] or 1), int(origin[4] or 1)
    if step in ("month", "year"):
        start = month_number(year, month) + max(day - 1, 0) / 31
        elapsed = (values * (12 if step == "year" else 1)).round(3)  # a twelfth is never exact
        return start + elapsed, _usual_days(start + elapsed, calendar)
    # Local midnight on the first would fall in the month before, were it turned into UTC.
    units = re.sub(r"(:\d\d(\.\d+)?)\s*[+-][\d:]+$", r"\1", units)
    calendar = _CALENDARS.get(calendar, calendar)
    if year == 0 and calendar in ("standard", "gregorian"):
        calendar = "proleptic_gregorian"  # the mixed calendar has no year zero
    with warnings.catch_warnings(action="ignore", category=cftime.CFWarning):
        first, last = cftime.num2date([values.min(), values.max()], units, calendar)
        if last.year - first.year > 10_000:
            raise ValueError("they span more than 10,000 years")
        months = np.arange(month_number(first.year, 1), month_number(last.year + 1, 2))
        starts = [
            cftime.datetime(m // 12, m % 12 + 1, 1, calendar=calendar) for m in months.tolist()
        ]
        edges = cftime.date2num(starts, units, calendar).astype(float)
    stamps = np.interp(values, edges, months)
    lengths = np.array([start.daysinmonth for start in starts], float)
    return stamps, lengths[stamps.astype(int) - months[0]]


def _without_axis(
    variable: Variable, spatial: tuple[str, ...], request: Request, file: str, notes: list[str]
) -> Dates:
    dataset = variable.group()
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    counter = next((d for d in sizes if d not in spatial and re.search("(?i)time|mon|^t$", d)), "")
    count = sizes.get(counter, 1)
    if counter.lower().startswith("mon") and counter in dataset.variables:
        months = numbers(dataset[counter])
        if np.isin(months, range(1, 13)).all():
            return Dates(counter, months - 0.5, _usual_days(months - 0.5), climatology=True)
    if count == 1 and (dates := _from_attributes(dataset)):
        return replace(dates, dimension=counter or None)
    can_repeat = count in (1, 12) and not request.several_files
    if request.climatology and can_repeat:
        if count == 12:
            notes.append(f"{counter} has no dates; its records are taken as January to December.")
        return Dates(counter or None, np.arange(count) + 0.5, MONTH_DAYS[:count], None, True)
    padded = with_two_digits(file) if request.numbered_files else file
    for name in (padded, file):
        if dates := _from_name(name, count):
            if not any(note.startswith(_FROM_NAMES) for note in notes):
                start = (period_in_name(name) or ("",))[0]
                how = "" if name == file else f", as if it were named {Path(name).name}"
                notes.append(f"{_FROM_NAMES} {Path(file).name} is taken to start on {start}{how}.")
            return replace(dates, dimension=counter or None, dated_by_name=True)
    remedy = "Give it a time axis with units such as 'days since 1950-01-01'"
    if count in (1, 12):
        example = "2010-01 or 2010-01-09" if count == 1 else "2010"
        remedy += f", or put a date such as {example} in the file's name"
    if can_repeat:
        use = "the one field for every month" if count == 1 else "them as January to December"
        remedy += f", or use {use} with {request.option('climatology')}"
    fault = f"the {count} records have no dates" if count > 1 else "there is no time axis"
    raise refuse(file, variable.name, fault, remedy + ".")


def _from_name(file: str, count: int) -> Dates | None:
    """One field, or one for each month or each day of the period in the name."""
    if (period := period_in_name(file)) is None:
        return None
    start, end = cftime.date2num([datetime.combine(day, time()) for day in period], _ISO_DAYS)
    if count == 1 and end - start == 1:  # a day, or the first day of a longer period
        day = _decoded(np.array([start]), None, _ISO_DAYS, "standard")
        return replace(day, stamped_at_start=True)
    if (count == 1 and end - start <= 370) or count == end - start:
        edges = np.linspace(start, end, count + 1)
        periods = np.column_stack([edges[:-1], edges[1:]])
        return _decoded(edges[:-1], periods, _ISO_DAYS, "standard")
    first, last = (month_number(edge.year, edge.month) for edge in period)
    if count == last - first and period[0].day == period[1].day == 1:
        stamps = np.arange(first, last) + 0.5
        return Dates(None, stamps, _usual_days(stamps))
    return None


def _from_attributes(dataset: Dataset) -> Dates | None:
    """The date in the global attributes, where satellite products often put it."""
    try:
        ends = [
            datetime.fromisoformat(text(dataset, f"time_coverage_{end}")).replace(tzinfo=None)
            for end in ("start", "end")
        ]
    except ValueError:
        return None
    period = np.array([cftime.date2num(ends, _ISO_DAYS)], float)
    length = period[0, 1] - period[0, 0]
    if length > 370:  # of a whole product or a climatology, not of this field
        return None
    return _decoded(period[:, 0], period if length > 0 else None, _ISO_DAYS, "standard")


Period = tuple[date, date]  # the first day, and the day after the last

_YEAR = r"(?P<year>(?:18|19|2[0-2])\d\d)"
_FORMS = (
    _YEAR + r"(?P<gap>[-_.]?)(?P<month>\d\d)(?P=gap)(?P<day>\d\d)(?:t?(?:\d\d){1,3})?",
    _YEAR + r"m(?P<month>\d\d)(?:d(?P<day>\d\d))?",
    _YEAR + r"[-_.]?(?P<ordinal>\d{3})",
    _YEAR + r"[-_.]?(?P<month>\d\d)",
    _YEAR,
)
_VERSION = r"(?<![a-z])[vc]\d{8}"  # the day when a file was made
_TWO_ORDINALS = r"(?<!\d)((?:19|20)\d\d[0-3]\d\d)((?:19|20)\d\d[0-3]\d\d)(?!\d)"


def period_in_name(file: str) -> Period | None:
    """The day, month or year that the name gives, or the span of its two dates."""
    name = re.sub(_VERSION, "", Path(file).name.lower())
    if (pair := re.search(_TWO_ORDINALS, name)) and 0 <= int(pair[2]) - int(pair[1]) <= 1000:
        name = f"{pair[1]} {pair[2]}"  # NASA's A20100012010008
    for form in _FORMS:
        matches = re.finditer(rf"(?<!\d){form}(?!\d)", name)
        if periods := [period for match in matches if (period := _period(match.groupdict()))]:
            in_order = len(periods) <= 2 and periods[0] <= periods[-1]
            return (periods[0][0], periods[-1][1]) if in_order else None
    return None


def _period(parts: dict[str, str | None]) -> Period | None:
    found = {name: int(part) for name, part in parts.items() if part and part.isdigit()}
    year = found["year"]
    with suppress(ValueError):
        if "ordinal" in found:
            day = date(year, 1, 1) + timedelta(found["ordinal"] - 1)
            return (day, day + timedelta(1)) if day.year == year else None
        if "day" in found:
            day = date(year, found["month"], found["day"])
            return day, day + timedelta(1)
        if "month" in found:
            month = found["month"]
            return date(year, month, 1), date(year + month // 12, month % 12 + 1, 1)
        return date(year, 1, 1), date(year + 1, 1, 1)
    return None
