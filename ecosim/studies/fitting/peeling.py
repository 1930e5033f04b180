"""A model as it would have been with fewer years of data, and its forecast of the rest."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ecosim.base.keys import leaves, value_at
from ecosim.base.months import MONTH
from ecosim.base.units import KG_PER_TONNE
from ecosim.model.model import Model
from ecosim.model.observed_points import NONE, observed_points
from ecosim.model.schedules import relative
from ecosim.model.stock_schedule import (
    FleetSchedule,
    StockSchedule,
    YearClass,
    amended,
    stock_schedule,
)
from ecosim.spec.declarations import Series, labelled, series_at
from ecosim.spec.recruitment import Constant
from ecosim.spec.run import Run

GREATEST_MORTALITY = 3.0  # in a forecast, so that the real catch cannot empty a stock thought small


def later_than(model: Model, last: int) -> Callable[[Series, Any], bool]:
    """A test of whether the value of a series for a year belongs to the time after `last`."""
    assert model.spec.fit
    born = {name: last - stock.ages[0] for name, stock in model.spec.stocks.items()}
    # If the whole fit leaves the year classes too young to be seen to the curve, so does a refit.
    for entry, free in model.spec.fit.parameters.items():
        series = series_at(model.contents(), entry) if free.years else None
        if free.years and series and series.index.from_curve and series.section(model.spec).curve:
            latest, youngest = _latest_year_and_youngest_age(model, series.species)
            unseen = min(latest - free.years[1], youngest)
            born[series.species] = min(born[series.species], last - unseen)

    def is_later(series: Series, label: int) -> bool:
        limit = born[series.species] if series.index.by == "year of birth" else last
        return series.index.by != "age" and label > limit

    return is_later


def _latest_year_and_youngest_age(model: Model, name: str) -> tuple[int, int]:
    latest, ages = NONE, []
    for series in model.spec.observations.values():
        if series.fitted and series.species == name:
            points = observed_points(model, series)
            latest = max(latest, points.year.max(initial=NONE))
            ages += points.age[points.age != NONE].tolist()
    return latest, min(ages, default=0)


def peeled(model: Model, last: int) -> Model:
    """The model in which nothing that was observed or estimated after the year `last` counts."""
    spec, is_later = model.spec, later_than(model, last)
    assert spec.fit
    first = spec.fit.years[0] if spec.fit.years else 0
    observations = {
        name: series
        for name, series in spec.observations.items()
        if "year" in model.tables[series.table].keys or (series.years and series.years[1] <= last)
    }
    fit = spec.fit.model_copy(update={"years": (first, last)})
    model = replace(model, spec=spec.model_copy(update={"fit": fit, "observations": observations}))
    for name in spec.stocks:
        model = amended(model, name, partial(_counted_until, last))
    return _without(model, is_later)


def _counted_until(last: int, schedule: StockSchedule) -> StockSchedule:
    if not (recruits := schedule.recruits) or not recruits.counted_at:
        return schedule
    born = last - recruits.counted_at[0]

    def uncounted(year: int, one: YearClass) -> YearClass:
        return YearClass(one.curve) if year > born and one.counted is not None else one

    return replace(schedule, recruits=recruits.changed(uncounted))


def _without(model: Model, is_dropped: Callable[[Series, int], bool]) -> Model:
    """Without some of the values that its keys have by year or age."""
    contents = model.contents()
    for at, _ in list(leaves(contents["species"], ("species",))):
        if (found := labelled(contents, ".".join(at))) and is_dropped(*found):
            del value_at(contents, ".".join(at[:-1]))[at[-1]]
    species = Run.model_validate(contents).species
    return replace(model, spec=model.spec.model_copy(update={"species": species}))


def without_unseen(model: Model, unseen: Collection[str]) -> Model:
    """Year classes that no data have seen come from the curve, or else are the others' mean."""

    def is_unseen(series: Series, label: int) -> bool:
        return series.index.by == "year of birth" and f"{'.'.join(series.at)}.{label}" in unseen

    model = _without(model, is_unseen)
    for name in model.spec.stocks:
        model = amended(model, name, _with_a_curve)
    return model


def _with_a_curve(schedule: StockSchedule) -> StockSchedule:
    if not (recruits := schedule.recruits) or recruits.usual_curve:
        return schedule
    if not (given := [one.number for one in recruits.by_birth.values() if one.number]):
        return schedule
    mean = Constant(law="constant", number=float(np.exp(np.log(given).mean())))
    return replace(schedule, recruits=recruits.changed(lambda _, one: one._replace(curve=mean)))


def landings(model: Model) -> dict[tuple[str, str], str]:
    """By stock and fleet: the observed series that gives the fleet's whole catch in each year."""
    found = {}
    for name, series in model.spec.observations.items():
        stock = model.spec.stocks.get(series.species)
        parts = (
            series.ages,
            series.lengths,
            series.stages,
            series.areas,
            series.months,
            series.together_with,
        )
        if stock and series.quantity == "catch" and not any(parts):
            fleets = series.fleets or tuple(stock.fishing.fleets)
            if {*model.tables[series.table].keys} == {"year"} and len(fleets) == 1:
                found[series.species, fleets[0]] = name
    return found


def forecasting(model: Model, last: int, end: int, notes: list[str]) -> Model:
    """From the year after `last` to `end`: fleets take their real catch, with no noise."""
    for name in model.spec.stocks:
        schedule = stock_schedule(model, name)
        ahead = StockSchedule(
            schedule.recruits and replace(schedule.recruits, noise=None),
            {
                fleet: _fleet_ahead(model, name, fleet, one, range(last + 1, end + 1), notes)
                for fleet, one in schedule.fleets.items()
            },
        )
        model = amended(model, name, lambda _, ahead=ahead: ahead)  # type: ignore[misc]
    return model


def _fleet_ahead(
    model: Model, stock: str, name: str, fleet: FleetSchedule, years: range, notes: list[str]
) -> FleetSchedule:
    if fleet.measure not in ("mortality", "effort"):
        return fleet
    law, tonnes, steps = model.spec.stocks[stock].fishing.fleets[name], {}, model.months // 12
    if series := landings(model).get((stock, name)):
        points = observed_points(model, model.spec.observations[series])
        tonnes = dict(zip(points.year.tolist(), points.observed.tolist(), strict=True))
    if tonnes.keys() >= {*years}:
        season = relative(law.season)
        kg = KG_PER_TONNE * np.array([tonnes.get(year, 0.0) for year in steps.tolist()])
        return replace(
            fleet,
            measure="catch",
            amounts=(kg * MONTH * season[model.months % 12])[:, None],
            season=season,
            mean_of=np.zeros_like(fleet.mean_of),
            greatest_mortality=GREATEST_MORTALITY,
        )
    at, kept = f"species.{stock}.fishing.fleets.{name}", "the F or effort that the run gives it"
    if held := getattr(law.control, "by_year", {}).get(str(years[0] - 1)):
        values = {f"{at}.control.by_year.{year}": held for year in years}
        fleet, kept = (
            stock_schedule(model.revised(values), stock).fleets[name],
            "its last estimated F",
        )
    notes.append(f"{at} has no observed yearly `catch` of its own, so forecasts use {kept}")
    return fleet
