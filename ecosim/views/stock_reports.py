"""The four reports of HERMOD (Dommasnes and Hiis Hauge 1994) as CSV, for any stock with lengths."""

import json
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecosim.base.files import replacing
from ecosim.base.problems import ModelWarning, choices, refuse
from ecosim.base.units import GRAMS_PER_KG, KG_PER_TONNE
from ecosim.results.opening import Result, open_result, result_folder
from ecosim.results.spreadsheet import write_csv

ALL = "all"  # stands for the sum over ages, or for all years together


@dataclass(frozen=True)
class _Stock:
    """One species in one scenario. Every variable has `member`, even in a single run."""

    labels: dict[str, str]
    spec: dict[str, Any]
    data: xr.Dataset

    @property
    def dates(self) -> dict[str, np.ndarray]:
        time = self.data.indexes["time"]
        return {"year": np.asarray(time.year), "month": np.asarray(time.month)}


def write_stock_reports(
    result: Result,
    out: str | Path | None = None,
    *,
    species: str | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write the reports into the folder `out`, by default the result's, and return their paths.

    They cover one species, or else every length-structured one. A report whose variables the
    result does not hold is left out, with a ModelWarning.
    """
    folder = result_folder(result)
    target = folder if out is None else Path(out).expanduser()
    stocks = list(_stocks(folder, species))
    held = set.intersection(*(set(map(str, stock.data)) for stock in stocks))
    lacking = {name: sorted({*needs} - held) for name, (_, needs) in REPORTS.items()}
    paths = [target / name for name in REPORTS if not lacking[name]]
    remedy = "Add to `output.variables` and run again:"
    if not paths:
        needed = ", ".join(sorted({*chain(*lacking.values())}))
        raise refuse(folder, "", "this result holds too little for a report", f"{remedy} {needed}.")
    for path in paths:
        if path.exists() and not overwrite:
            raise refuse(path, "", "this file exists", "Name another folder, or add --overwrite.")
    for name, variables in lacking.items():
        if variables:
            text = f"{name} was not written. {remedy} {', '.join(variables)}."
            warnings.warn(text, ModelWarning, stacklevel=2)
    try:
        target.mkdir(parents=True, exist_ok=True)
        for path in paths:
            report = REPORTS[path.name][0]
            with replacing(path) as draft:
                write_csv((_labelled(rows, one) for one in stocks for rows in report(one)), draft)
    except OSError as error:
        fault = f"the reports cannot be written ({error.strerror})"
        raise refuse(target, "", fault, "Name another folder.") from None
    return paths


def _stocks(folder: Path, species: str | None) -> Iterator[_Stock]:
    whole = open_result(folder)
    specs = json.loads(whole.attrs["run"])["species"]
    names = [name for name, spec in specs.items() if spec["kind"] == "length_structured"]
    if not names:
        remedy = "Use the result of a run that has one."
        raise refuse(folder, "", "this result has no length-structured species", remedy)
    if species is not None and species not in names:
        fault = f"{species!r} is not a length-structured species of this result"
        raise refuse(folder, "", fault, choices(species, names))
    for name in names if species is None else [species]:
        data = whole.sel(species=name, drop=True).drop_dims(["predator", "prey"], errors="ignore")
        if name in json.loads(whole.attrs["species_files"]):
            data = data.assign(open_result(folder, name).data_vars)
        data = data if "member" in data.dims else data.expand_dims(member=[0])
        if "scenario" not in data.dims:
            yield _Stock({"species": name}, specs[name], data)
            continue
        for scenario in data["scenario"].values.tolist():
            labels = {"species": name, "scenario": scenario}
            yield _Stock(labels, specs[name], data.sel(scenario=scenario, drop=True))


def _labelled(rows: pd.DataFrame, stock: _Stock) -> pd.DataFrame:
    return rows.assign(**stock.labels)[[*stock.labels, *rows.columns]]


def _over(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """The quotient, blank where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)


def _by_age(values: xr.DataArray) -> np.ndarray:
    """The values by [time, age], with the sum over ages last."""
    summed = values.astype(float).sum([dim for dim in values.dims if dim not in ("time", "age")])
    table = summed.transpose("time", "age").values
    return np.column_stack([table, table.sum(axis=1)])


def _comprehensive(stock: _Stock) -> Iterator[pd.DataFrame]:
    for member in stock.data["member"].values.tolist():
        data = stock.data.sel(member=member)
        numbers, caught = _by_age(data["numbers_at_age"]), _by_age(data["catch_at_age"])
        if "catch_by_fleet" in data:
            catch = _by_age(data["catch_by_fleet"])
        else:  # the weight is then known in total, and for ages of which none were caught
            catch = np.where(caught > 0, np.nan, 0)
            catch[:, -1] = data["catch"].astype(float).sum("area")
        mortality = -np.log1p(-_over(caught, numbers))
        mortality[:, -1] = np.fmax.reduce(mortality[:, :-1], axis=1)
        summed_length = _by_age(data["mean_length"] * data["numbers_at_age"].astype(float))
        columns = {
            "number": numbers,
            "mean length (cm)": _over(summed_length, numbers),
            "biomass (t)": _by_age(data["biomass_at_age"]),
            "spawning biomass (t)": _by_age(data["biomass_at_age"] * data["mature"]),
            "number caught": caught,
            "catch (t)": catch,
            "mean weight in catch (g)": _over(catch, caught) * KG_PER_TONNE * GRAMS_PER_KG,
            "F in the month": mortality,
        }
        ages = [*data["age"].values.tolist(), ALL]
        yield pd.DataFrame(
            {
                "member": member,
                **{name: values.repeat(len(ages)) for name, values in stock.dates.items()},
                "age": ages * len(numbers),
                **{name: values.ravel() for name, values in columns.items()},
            }
        )


def _yearly(stock: _Stock) -> pd.DataFrame:
    """The condensed report by member and year. What the result's months do not show is blank."""
    data, dates = stock.data, stock.dates
    members = data["member"].values.tolist()

    def monthly(values: xr.DataArray) -> pd.DataFrame:
        total = values.astype(float).sum([dim for dim in values.dims if dim == "area"])
        return pd.DataFrame(total.transpose("time", "member").values, dates["year"], members)

    def on_first_of(month: int, name: str) -> pd.DataFrame:
        return monthly(data[name])[dates["month"] == month].reindex(catch.index)

    catch = monthly(data["catch"]).groupby(level=0).sum()
    months = pd.Series(dates["year"]).value_counts().reindex(catch.index)
    spawning_month = stock.spec.get("spawning", {}).get("month", 1)
    december = on_first_of(12, "biomass")
    before_december = monthly(data["catch"]).cumsum().shift(1, fill_value=0)[dates["month"] == 12]
    columns = {
        "success": catch * np.nan,
        "catch (t)": catch.where(months == 12, axis=0),
        "spawning biomass (t)": on_first_of(spawning_month, "spawning_biomass"),
        "biomass in December (t)": december,
        "that and all earlier catch (t)": december + before_december,
    }
    if "expected_recruits" in data and "numbers_change" in data:
        entered, expected = (
            monthly(values).groupby(level=0).sum()
            for values in (
                data["numbers_change"].sel(cause="recruitment"),
                data["expected_recruits"],
            )
        )
        columns["success"] = entered / expected.where(expected > 0)
    table = pd.DataFrame({name: values.unstack() for name, values in columns.items()})
    return table.rename_axis(["member", "year"])


def _condensed(stock: _Stock) -> Iterator[pd.DataFrame]:
    table = _yearly(stock)
    by_year = table.groupby("year")
    yield table.reset_index()
    for label, yearly, pooled in (
        ("mean", by_year.mean(), table.mean()),
        ("sd", by_year.std(ddof=1), table.std(ddof=1)),
    ):
        rows = pd.concat([yearly, pooled.to_frame(ALL).T]).rename_axis("year").reset_index()
        yield rows.assign(member=label)[["member", *rows.columns]]


def _over_members(stock: _Stock, headings: dict[str, str]) -> Iterator[pd.DataFrame]:
    """Year by year, the mean over members and, if there are several, the SD."""
    dates = stock.dates
    for year in np.unique(dates["year"]):
        steps = np.flatnonzero(dates["year"] == year)
        part = stock.data[list(headings)].isel(time=steps).reset_coords(drop=True).astype(float)
        part = part.assign_coords(time=dates["month"][steps]).rename(time="month")
        summary = part.mean("member").rename(headings)
        if part.sizes["member"] > 1:
            sd = part.std("member", ddof=1)
            summary = summary.assign({f"SD of {text}": sd[name] for name, text in headings.items()})
        order = [dim for dim in ("month", "area", "length") if dim in summary.dims]
        rows = summary.compute().to_dataframe(order).reset_index()
        yield rows.assign(year=year)[["year", *rows.columns]]


def _lengths(stock: _Stock) -> Iterator[pd.DataFrame]:
    for rows in _over_members(stock, {"numbers_at_length": "number"}):
        yield rows[rows["number"] > 0].rename(columns={"length": "length (cm)"})


def _biomass_by_area(stock: _Stock) -> Iterator[pd.DataFrame]:
    headings = {"biomass": "biomass (t)", "spawning_biomass": "spawning biomass (t)"}
    return _over_members(stock, headings)


# By file name: the report, and the variables that it needs.
REPORTS: dict[str, tuple[Callable[[_Stock], Iterator[pd.DataFrame]], tuple[str, ...]]] = {
    "comprehensive.csv": (
        _comprehensive,
        ("numbers_at_age", "biomass_at_age", "catch_at_age", "mean_length", "catch"),
    ),
    "condensed.csv": (_condensed, ("biomass", "spawning_biomass", "catch")),
    "lengths.csv": (_lengths, ("numbers_at_length",)),
    "biomass_by_area.csv": (_biomass_by_area, ("biomass", "spawning_biomass")),
}
