"""Tables of yield, risk, distribution and overlap that are written beside a result."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ecosim.model.model import Model
from ecosim.results import harvest
from ecosim.results.folder import INDICATOR_FILES
from ecosim.results.indicators import (
    area_shares,
    centre_of_gravity,
    displacement,
    main_period,
    overlap,
)
from ecosim.results.spreadsheet import write_csv
from ecosim.spec.declarations import with_values
from ecosim.spec.run import Run
from ecosim.studies.ensembles.yield_tables import yield_curve_table

_ICES_PERIODS = (slice(None), slice(5), slice(5, 15), slice(15, None))


def write_indicators(model: Model, result: xr.Dataset, folder: Path) -> list[str]:
    """Write each table that applies. Returns what the user must be warned of."""
    specs = _scenario_specs(model, result)
    yearly = _yearly(specs, result)
    spans = _periods(model, yearly) if yearly else []
    curves, warnings = yield_curve_table(model, specs, yearly)
    tables = (
        [_harvest(name, yearly[name], span) for name in yearly for span in spans],
        list(_distributions(model, result)),
        list(_overlaps(model, result)),
        curves,
    )
    for name, frames in zip(INDICATOR_FILES, tables, strict=True):
        if frames:
            write_csv(pd.concat(frames), folder / name)
    return warnings


def _scenario_specs(model: Model, result: xr.Dataset) -> dict[str, Run]:
    """A scenario may change a reference point or a date. A plain run has one, with no name."""
    if "scenario" not in result.dims or not model.spec.experiment:
        return {"": model.spec}
    contents = model.contents()
    changes = model.spec.experiment.changes(contents)
    del contents["experiment"]
    specs = {}
    for name in result["scenario"].to_numpy().tolist():
        laws = {dotted: one for dotted, one in changes[name].items() if dotted.endswith(".law")}
        specs[name] = Run.model_validate(with_values(contents, laws | changes[name]))
    return specs


def _yearly(specs: Mapping[str, Run], result: xr.Dataset) -> dict[str, xr.Dataset]:
    """For each fished stock: catch and spawners by year, and its reference points."""
    if "catch" not in result or not harvest.has_whole_year(result):
        return {}
    found = {}
    for name in next(iter(specs.values())).stocks:
        stocks = [spec.stocks[name] for spec in specs.values()]
        if not any(stock.fishing.fleets or stock.fishing.blim for stock in stocks):
            continue
        catch = harvest.yearly_catch(result, name).compute()
        counted: dict[object, xr.DataArray] = {}
        rows = []
        for scenario, stock in zip(specs, stocks, strict=True):
            way = repr((stock.fishing.reference_date, stock.spawning))
            if way not in counted:
                spawners = harvest.yearly_spawners(result, name, stock)
                counted[way] = catch * np.nan if spawners is None else spawners.compute()
            points = {one: getattr(stock.fishing, one) or np.nan for one in ("blim", "bpa")}
            row = xr.Dataset({"catch": catch, "spawners": counted[way], **points})
            rows.append(row.sel(scenario=scenario) if scenario else row)
        found[name] = xr.concat(rows, "scenario") if "" not in specs else rows[0]
    return found


def _periods(model: Model, yearly: Mapping[str, xr.Dataset]) -> list[tuple[int, int]]:
    """The experiment's own, or else all and ICES's short, medium and long term; then the main."""
    years, experiment = next(iter(yearly.values()))["year"].to_numpy(), model.spec.experiment
    if experiment and experiment.periods:
        parts = [years[(years >= first) & (years <= last)] for first, last in experiment.periods]
    else:
        begin = int(experiment.begin[:4]) if experiment and experiment.begin else years[0]
        parts = [years[years >= begin][period] for period in _ICES_PERIODS]
    first, last = main_period(model.spec, "scenario" in next(iter(yearly.values())).dims)
    parts.append(years[(years >= first) & (years <= last)])
    return list(dict.fromkeys((int(part[0]), int(part[-1])) for part in parts if part.size))


def _harvest(name: str, yearly: xr.Dataset, span: tuple[int, int]) -> pd.DataFrame:
    part = yearly.sel(year=slice(*span))
    columns = harvest.yield_statistics(part["catch"])
    if part["spawners"].notnull().any():
        columns.update(harvest.spread(part["spawners"], "spawners"))
    columns.update({"blim": part["blim"], **harvest.risks(part["spawners"], part["blim"])})
    columns.update(
        {"bpa": part["bpa"], "below_bpa": harvest.risks(part["spawners"], part["bpa"])["risk_1"]}
    )
    members = yearly.sizes.get("member", 1)
    return _frame(columns, species=name, first_year=span[0], last_year=span[1], members=members)


def _distributions(model: Model, result: xr.Dataset) -> Iterator[pd.DataFrame]:
    if "biomass" not in result or "lon" not in result.coords or len(model.areas) == 1:
        return
    for name in model.spec.stocks:
        # Every member counts alike, however large its stock.
        shares = _mean_of_members(area_shares(result["biomass"].sel(species=name)))
        centre = centre_of_gravity(shares).compute()
        if "scenario" in centre.dims and "control" in result.attrs:
            moved = displacement(centre, centre.sel(scenario=result.attrs["control"], drop=True))
            centre.update({f"km_{way}_of_control": moved[way] for way in ("north", "east")})
        yield _frame(centre.round(4), species=name)


def _overlaps(model: Model, result: xr.Dataset) -> Iterator[pd.DataFrame]:
    if "biomass" not in result or len(model.areas) == 1:
        return
    for name, stock in model.spec.stocks.items():
        diets = [feeding.prey for feeding in stock.by_stage("feeding") if feeding]
        eaten = [link.species or entry for diet in diets for entry, link in diet.items()]
        if prey := [one for one in dict.fromkeys(eaten) if one != name]:
            biomass = result["biomass"]
            indices = overlap(biomass.sel(species=name), biomass.sel(species=prey))
            means = _mean_of_members(indices.to_dataarray()).to_dataset("variable")
            yield _frame(means.compute().round(6).rename(species="prey"), predator=name)


def _mean_of_members(values: xr.DataArray) -> xr.DataArray:
    return values.mean("member") if "member" in values.dims else values


def _frame(columns: xr.Dataset, **labels: object) -> pd.DataFrame:
    """A row for each point, led by the scenario and the labels, with time as year and month."""
    columns = columns.reset_coords(drop=True)
    order = [dim for dim in ("scenario", "prey", "time") if dim in columns.dims]
    if order:
        frame = columns.to_dataframe(order).reset_index()
    else:
        frame = pd.DataFrame([{name: one.item() for name, one in columns.items()}])
    if "time" in order:
        dates = columns.indexes["time"]
        for part in ("year", "month"):
            values = np.tile(getattr(dates, part), len(frame) // len(dates))
            frame.insert(list(frame).index("time"), part, values)
        del frame["time"]
    for position, (name, label) in enumerate(labels.items(), "scenario" in order):
        frame.insert(position, name, label)
    return frame
