"""Whether fleets, closures and harvest rules suit their stock."""

from collections.abc import Iterator

from ecosim.checks.faults import Fault, overlong, stock_at, unknown
from ecosim.model.model import Model
from ecosim.model.schedules import varies_by
from ecosim.spec.fishing import (
    ByBiomassRule,
    ByCatch,
    ByEscapement,
    ByMortality,
    ByNumbers,
    ByQuotaShare,
    Fishing,
    Fleet,
    QuotaRule,
)


def fishing_faults(model: Model, fishing: Fishing, at: str) -> Iterator[Fault]:
    for name, closure in fishing.closures.items():
        here = f"{at}.closures.{name}.fleets"
        yield from unknown(here, "fleet", closure.fleets or (), fishing.fleets)
    stock = stock_at(model, at)
    for name, fleet in fishing.fleets.items():
        yield from _fleet_faults(model, fleet, f"{at}.fleets.{name}", len(stock.age_range))
    yield from _sharing_faults(fishing, f"{at}.fleets")
    if fishing.reference_date == "spawning" and not stock.spawning:
        yield f"{at}.reference_date", "the stock has no spawning section", "Give a month."
    rules = (ByBiomassRule, ByEscapement)
    ruled = any(isinstance(fleet.control, rules) for fleet in fishing.fleets.values())
    if (ruled or fishing.blim) and not any(stage.mature for stage in stock.stages.values()):
        fault = "no stage is mature, so there is no spawning biomass to go by"
        yield at, fault, "Set `mature = true` on a stage."


def _fleet_faults(model: Model, fleet: Fleet, at: str, ages: int) -> Iterator[Fault]:
    control, selection = fleet.control, fleet.selection
    if isinstance(control, ByMortality) and control.by_year:
        for column in ("month", "area", "age"):
            if varies_by(model, control.value, column):
                fault = f"one F for a year cannot replace a table by {column}"
                yield f"{at}.control.by_year", fault, "Change the table, and remove this."
    yield from overlong(f"{at}.selection.values", getattr(selection, "values", None), ages)
    if fleet.selection_changes and selection is None:
        yield f"{at}.selection_changes", "the fleet has no selection", "Add one."
    elif selection:
        known = [name for name, value in selection if isinstance(value, float)]
        known += [f"values.{item}" for item in range(len(getattr(selection, "values", ())))]
        yield from unknown(f"{at}.selection_changes", "key", fleet.selection_changes, known)


def _sharing_faults(fishing: Fishing, at: str) -> Iterator[Fault]:
    leaders = [
        name
        for name, fleet in fishing.fleets.items()
        if isinstance(fleet.control, QuotaRule | ByCatch | ByNumbers)
    ]
    given = dict.fromkeys(leaders, 0.0)
    for name, fleet in fishing.fleets.items():
        if isinstance(control := fleet.control, ByQuotaShare):
            here = f"{at}.{name}.control"
            yield from unknown(f"{here}.fleet", "fleet with a quota", [control.fleet], leaders)
            given[control.fleet] = total = given.get(control.fleet, 0.0) + control.share
            if total > 1 + 1e-9:
                fault = f"the shares of the quota of {control.fleet} add up to {total:g}"
                yield f"{here}.share", fault, "Keep their sum at 1 or less."


def escapement_faults(model: Model, rule: ByEscapement, at: str) -> Iterator[Fault]:
    stocks = model.spec.stocks
    yield from unknown(f"{at}.predators", "stock", rule.predators, stocks)
    for name, predator in rule.predators.items():
        if name in stocks and predator.stages:
            here = f"{at}.predators.{name}.stages"
            yield from unknown(here, "stage", predator.stages, stocks[name].stages)
