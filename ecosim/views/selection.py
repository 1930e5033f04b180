"""Picks a scenario, a member, a stage, ages, months or surveyed shares from a result."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecosim.base.months import month_label, month_number, month_spans
from ecosim.base.problems import InputError, choices, refuse

Ages = str | int | tuple[int, int] | range


def names_along(dataset: xr.Dataset, dim: str) -> list[str]:
    return [str(name) for name in dataset[dim].to_numpy()] if dim in dataset.dims else []


def refusal(dataset: xr.Dataset, option: str, fault: str, remedy: str) -> InputError:
    return refuse(dataset.attrs.get("result_folder", ""), option, fault, remedy)


def require_name(dataset: xr.Dataset, dim: str, name: object) -> int:
    """The position of a species, scenario, member or stage."""
    known = names_along(dataset, dim)
    if str(name) in known:
        return known.index(str(name))
    if not known:
        raise refusal(dataset, dim, f"this result is not divided by {dim}", "Leave the option out.")
    remedy = f"Choose from {known[0]} to {known[-1]}." if dim == "member" else ""
    raise refusal(dataset, dim, f"there is no {dim} {name!r}", remedy or choices(str(name), known))


def control_of(dataset: xr.Dataset) -> str | None:
    """The scenario that the others are compared with; None for a result with no scenarios."""
    known = names_along(dataset, "scenario")
    control = dataset.attrs.get("control")
    return control if control in known else next(iter(known), None)


def one_run(
    dataset: xr.Dataset, scenario: str | None = None, member: int | None = None
) -> tuple[xr.Dataset, list[str]]:
    """One scenario (the control) and one member (their mean), with words that say which.

    The mean of members suits amounts, and not ratios such as `mean_length`.
    """
    words = []
    scenario = control_of(dataset) if scenario is None else scenario
    if scenario is not None:
        dataset = dataset.isel(scenario=require_name(dataset, "scenario", scenario), drop=True)
    if member is not None:
        dataset = dataset.isel(member=require_name(dataset, "member", member), drop=True)
        words.append(f"member {member}")
    elif "member" in dataset.dims:
        count = dataset.sizes["member"]
        words += [f"mean of {count} members"] if count > 1 else []
        dataset = dataset.mean("member", skipna=False, keep_attrs=True)
    return dataset, words


def part_of_stock(
    stock: xr.Dataset, stage: str | None = None, ages: Ages | None = None
) -> tuple[xr.Dataset, list[str]]:
    """A species' dataset cut to a stage and a span of ages, with words that say which."""
    words = []
    if stage is not None:
        stock = stock.isel(stage=[require_name(stock, "stage", stage)])
        words.append(stage)
    if ages is not None:
        oldest = int(stock["age"][-1])
        stock = stock.sel(age=slice(*_age_span(stock, ages)))
        first, last = int(stock["age"][0]), int(stock["age"][-1])
        noun = "age" if stock["age"].attrs.get("units") == "year" else "cohort"
        if last == oldest:
            words.append(f"{noun}s {first}+")
        else:
            words.append(f"{noun} {first}" if first == last else f"{noun}s {first}–{last}")
    return stock, words


def _age_span(stock: xr.Dataset, ages: Ages) -> tuple[int, int]:
    youngest, oldest = int(stock["age"][0]), int(stock["age"][-1])
    known = f"{stock.attrs['species']} has ages {youngest} to {oldest}, the last a plus group."
    if isinstance(ages, range) and ages and ages.step == 1:
        ages = (ages[0], ages[-1])
    text = ":".join(map(str, ages)) if isinstance(ages, tuple | list) else str(ages).strip()
    match = re.fullmatch(r"(\d{1,4})(?:(\+|:)|\s*[:–-]\s*(\d{1,4}))?", text)
    if not match:
        remedy = f"Write 3, 3:8 or 3+; {known}"
        raise refusal(stock, "ages", f"{text!r} is not an age or a span of ages", remedy)
    first = int(match[1])
    last = oldest if match[2] else int(match[3] or first)
    if max(first, youngest) > min(last, oldest):
        raise refusal(stock, "ages", f"{text} holds no age", f"Choose others: {known}")
    return first, last


def as_list(one_or_more: Any) -> list[Any]:
    if isinstance(one_or_more, list | tuple | np.ndarray):
        return list(one_or_more)
    return [] if one_or_more is None else [one_or_more]


Period = str | int | tuple[str | int, str | int]

_DATE = r"(\d{4})(?:-(0[1-9]|1[0-2]))?"
_SPAN = re.compile(rf"(?:{_DATE})?(?:\s*([:–-])\s*(?:{_DATE})?)?")


def months_of(data: xr.Dataset | xr.DataArray) -> np.ndarray:
    return np.array([month_number(date.year, date.month) for date in data.indexes["time"]])


def months_in(period: Period | None, available: np.ndarray) -> np.ndarray:
    """The months of `1995`, `"1995-03"`, `"1995:2004"`, `(1995, "2004-06")` or `"all"`."""
    if period is None or period == "all":
        return available
    text = ":".join(map(str, period)) if isinstance(period, tuple | list) else str(period).strip()
    covered = f"Available: {month_spans(available)}."
    match = _SPAN.fullmatch(text)
    if not text or not match:
        remedy = f"Write it as 1995, 1995-03, 1995:2004, 1995-03:1996-02 or all. {covered}"
        raise refuse("", "period", f"{text!r} is not a period", remedy)
    first_year, first_month, separator, last_year, last_month = match.groups()
    if not separator:
        last_year, last_month = first_year, first_month
    first, last = available[0], available[-1]
    # A bare year means as much of it as was run.
    if first_year and (first_month or int(first_year) != first // 12):
        first = month_number(int(first_year), int(first_month or 1))
    if last_year and (last_month or int(last_year) != last // 12):
        last = month_number(int(last_year), int(last_month or 12))
    if not (available[0] <= first <= available[-1] and available[0] <= last <= available[-1]):
        raise refuse("", "period", f"{text} reaches outside the result", covered)
    if last < first:
        raise refuse("", "period", f"{text} ends before it starts", covered)
    return np.arange(first, last + 1)


def whole_years(months: np.ndarray) -> np.ndarray:
    """The months without the odd ones at the end, which would put a trend into a mean year."""
    if len(months) < 12:
        fault = f"a mean year needs 12 months, and {month_spans(months)} has {len(months)}"
        raise refuse("", "period", fault, "Choose a longer period, or show it month by month.")
    return months[: len(months) // 12 * 12]


def period_label(months: np.ndarray) -> str:
    first, last = months[0], months[-1]
    if first % 12 == 0 and last % 12 == 11:
        return "–".join(dict.fromkeys((str(first // 12), str(last // 12))))
    return " to ".join(dict.fromkeys((month_label(first), month_label(last))))


_NOT_AMOUNTS = "mean_|mature_share|diet"  # quantities that do not add up over areas


def shares_by_series(compared: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """`observed` and `simulated` by area, from the rows of observations.csv.

    On each date both are shares of the areas that were surveyed then. All dates count alike.
    """
    found = {}
    amounts = compared[~compared["quantity"].str.contains(_NOT_AMOUNTS) & compared["area"].notna()]
    for name, rows in amounts.groupby("series", sort=False):
        dated = rows.fillna({"year": 0, "month": 0}).groupby(["year", "month", "area"], sort=False)
        sums = dated[["observed", "simulated"]].sum()
        dates = sums.groupby(["year", "month"])
        is_usable = (dates.transform("sum") > 0).all(axis=1) & (dates.transform("size") > 1)
        if is_usable.any():
            shares = (sums / dates.transform("sum"))[is_usable].groupby("area", sort=False).sum()
            found[str(name)] = shares / shares.sum()
    return found


def overlap_of(shares: pd.DataFrame) -> float:
    """Schoener's index: 1 for equal shares, and 0 for no area in common."""
    return float(np.minimum(shares["observed"], shares["simulated"]).sum())


def years_surveyed(compared: pd.DataFrame, series: str) -> str:
    years = compared.loc[compared["series"] == series, "year"].dropna()
    return "–".join(dict.fromkeys(f"{one:.0f}" for one in sorted(years)[:: max(len(years) - 1, 1)]))
