"""The table of an assessment, by year and age, from what the engine recorded of each cohort.

In a month a cohort of N loses C to fleets and E to predators, and S of the rest survive:

    F = z C / (C + E),  M2 = z E / (C + E),  z = ln(N / (N - C - E)),  M1 = ln((N - C - E) / S)

These add up to ln(N / S), and a year's rate is the sum of its months'.
"""

import json

import numpy as np
import xarray as xr

from ecosim.base.problems import choices, refuse
from ecosim.base.units import KG_PER_TONNE
from ecosim.results.opening import Result, open_result
from ecosim.results.tidy import as_given

_MEANINGS = {
    "numbers": ("1", "Number on 1 January; of recruits, as they enter"),
    "weight": ("kg", "Mean weight of those fish"),
    "maturity": ("1", "Share of those fish that are mature"),
    "spawning_biomass": ("t", "Biomass of the mature fish on 1 January"),
    "catch_numbers": ("1", "Number landed"),
    "catch_weight": ("kg", "Mean weight of the landed fish"),
    "discard_numbers": ("1", "Number discarded dead"),
    "discard_weight": ("kg", "Mean weight of those discards"),
    "F": ("year-1", "Fishing mortality, with dead discards"),
    "M1": ("year-1", "Natural mortality other than predation, with deaths after spawning"),
    "M2": ("year-1", "Predation mortality"),
    "rescaling": ("1", "Logarithm of the factor by which fish were added to a living cohort"),
    "survivors": ("1", "Number at the end of the year"),
}
_KEPT = (
    *("cohort_numbers", "cohort_biomass", "cohort_flows", "cohort_discards"),
    *("eaten_at_age", "catch_by_fleet"),
)
_ORDER = ("scenario", "member", "year", "age", "predator")


def stocks_of(result: xr.Dataset) -> list[str]:
    species = json.loads(result.attrs["run"])["species"]
    return [name for name, one in species.items() if one["kind"] == "length_structured"]


def stock_table(result: Result, species: str, chunked: bool = True) -> xr.Dataset:
    """Unless it is `chunked`, it is worked out at once, which is quicker for a single run."""
    kept = _whole_years(_recorded(result, species, chunked))
    start = kept["cohort_numbers"].sum("stage")
    landed, discarded, surviving, recruited, rescaled = (
        kept["cohort_flows"].sel(term=term, drop=True) for term in kept["term"].to_numpy()
    )
    nobody = start.expand_dims(predator=np.array([], str))
    eaten = kept.get("eaten_at_age", nobody.chunk(predator=-1) if chunked else nobody)
    removed = landed + discarded + eaten.sum("predator")
    rate, natural = _rate(removed, start), _rate(start - removed - surviving, start - removed)

    is_first = (start > 0) & ((start > 0).cumsum("month") == 1)
    numbers, end = (start * is_first).sum("month"), surviving + recruited + rescaled
    tonnes = kept["cohort_biomass"].sum("stage")
    mature = (kept["cohort_numbers"] * kept["mature"]).sum("stage")
    caught = kept.get("catch_by_fleet", 0 * kept["cohort_biomass"].expand_dims("fleet"))
    survivors = end.isel(month=-1)
    # Recruits of December are in no month's state before their birthday.
    is_late = (numbers == 0) & (recruited.isel(month=-1) > 0)
    weight = KG_PER_TONNE * _ratio((tonnes * is_first).sum("month"), numbers)
    on_entry = KG_PER_TONNE * _ratio(kept["recruitment"], recruited).isel(month=-1)
    weight = weight.where(~is_late, on_entry)
    maturity = _ratio((mature * is_first).sum("month"), numbers)
    found = {
        "numbers": numbers.where(numbers > 0, survivors),
        "weight": weight,
        "maturity": maturity.where(~is_late, kept.attrs["recruits_are_mature"]),
        "spawning_biomass": (kept["cohort_biomass"] * kept["mature"]).isel(month=0).sum("stage"),
        "catch_numbers": landed.sum("month"),
        "catch_weight": KG_PER_TONNE
        * _ratio(caught.sum(["fleet", "stage", "month"]), landed.sum("month")),
        "discard_numbers": discarded.sum("month"),
        "discard_weight": _discard_weight(kept, discarded.sum("month"), weight),
        "F": (rate * _ratio(landed + discarded, removed)).sum("month"),
        "M1": natural.sum("month"),
        "M2": (rate * _ratio(eaten, removed)).sum("month"),
        "rescaling": _log1p(_ratio(end - surviving, surviving).where(end > 0, 0)).sum("month"),
        "survivors": survivors,
    }
    for name, (unit, meaning) in _MEANINGS.items():
        found[name].attrs = {"long_name": meaning, "units": unit}
    table = xr.Dataset(found, attrs={"species": species})
    return table.transpose(*_ORDER, missing_dims="ignore")


def _discard_weight(kept: xr.Dataset, numbers: xr.DataArray, weight: xr.DataArray) -> xr.DataArray:
    """A result without the discarded tonnes by age has their sum shared by the stock's `weight`."""
    if "cohort_discards" in kept:
        return KG_PER_TONNE * _ratio(kept["cohort_discards"].sum("month"), numbers)
    kg = -KG_PER_TONNE * kept["discards"].sum("month", skipna=False)
    factor = _ratio(kg, (numbers * weight).sum("age")).fillna(1)
    return (weight * factor).where(numbers > 0, 0)


def _rate(dead: xr.DataArray, alive: xr.DataArray) -> xr.DataArray:
    """Infinite if all die."""
    share = _ratio(dead, alive).clip(0, 1)
    return abs(_log1p(-share.where(share < 1, 0))).where(share < 1, np.inf)


def _log1p(values: xr.DataArray) -> xr.DataArray:
    return values.copy(data=np.log1p(values.data))


def _ratio(top: xr.DataArray, bottom: xr.DataArray) -> xr.DataArray:
    return (top / bottom.where(bottom > 0, 1)).where(bottom > 0, 0)


def _recorded(result: Result, species: str, chunked: bool) -> xr.Dataset:
    with open_result(result, None, chunked) as whole:
        folder, stocks = whole.attrs["result_folder"], stocks_of(whole)
        files, run = (json.loads(whole.attrs[name]) for name in ("species_files", "run"))
        budget = whole.get("biomass_change")
    if species not in stocks:
        fault = f"there is no length-structured stock {species!r}"
        raise refuse(folder, "species", fault, choices(str(species), stocks))
    stored = open_result(result, species, chunked) if species in files else xr.Dataset()
    if "cohort_flows" not in stored:
        remedy = "Run again with --set output.stock_table=true."
        raise refuse(folder, "", "this result does not keep the stock table", remedy)
    causes = ("recruitment", "discards")
    unknown = xr.full_like(stored["cohort_flows"].isel(term=0, age=0, drop=True), np.nan)
    for cause in causes:
        term = unknown if budget is None else budget.sel(species=species, cause=cause, drop=True)
        stored[cause] = term.variable
    if isinstance(result, xr.Dataset):
        if not np.array_equal(result.coords.get("area", stored["area"]), stored["area"]):
            fault = "the stock table covers all areas, and the dataset only some"
            raise refuse(folder, "area", fault, "Give the whole result.")
        chosen = result.drop_vars("area", errors="ignore").assign_coords(area=stored["area"].data)
        stored = as_given(chosen.assign_attrs(species=None), stored)
    kept = stored[[name for name in (*_KEPT, *causes) if name in stored]].astype(float)
    stage = (run["species"][species].get("recruitment") or {}).get("stage")
    mature = kept["mature"].sel(stage=stage) if stage else kept["mature"][0]
    return kept.assign_attrs(recruits_are_mature=float(mature))


def _whole_years(kept: xr.Dataset) -> xr.Dataset:
    """The whole calendar years, by `year` and `month`."""
    years = np.atleast_1d(kept["time"].dt.year)
    found, counts = np.unique(years, return_counts=True)
    if not (whole := found[counts == 12]).size:
        fault = "the stock table needs a whole calendar year, and there is none"
        raise refuse(kept.attrs["result_folder"], "", fault, "Run from January to December.")
    months = kept.isel(time=np.flatnonzero(np.isin(years, whole))).sortby("time").drop_vars("time")
    by_year = months.coarsen(time=12).construct(time=("year", "month"))
    return by_year.assign_coords(year=whole)
