"""One fleet: what it is to take in each month, the fish that it selects, and its closures."""

import numpy as np
from pydantic import ValidationError

from ecosim.base.keys import value_at, with_values
from ecosim.base.months import whole_years
from ecosim.base.units import KG_PER_TONNE
from ecosim.engine.core.context import MONTH, Now, RunContext
from ecosim.engine.core.formulas import logistic, share_above
from ecosim.engine.core.stock import Stock
from ecosim.engine.fishing.quota import Quota
from ecosim.model.model import Model
from ecosim.model.schedules import (
    by_age,
    schedule,
    schedule_by_age,
    scope_weights,
    season_beside,
    varies_by,
)
from ecosim.spec.fishing import (
    AgeSelection,
    ByCatch,
    ByEffort,
    ByMortality,
    ByNumbers,
    ByQuotaShare,
    Discards,
    DomeSelection,
    Fishing,
    FleetSelection,
    KnifeEdgeSelection,
    QuotaRule,
    Selection,
)
from ecosim.spec.fishing import Fleet as FleetSpec
from ecosim.spec.sources import ScheduleTable


def selection(law: Selection | None, midpoints: np.ndarray, width: float) -> np.ndarray:
    if law is None:
        return np.ones(len(midpoints))
    if isinstance(law, KnifeEdgeSelection):
        return share_above(midpoints, width, law.length)
    if isinstance(law, DomeSelection):
        below = np.exp(-0.5 * ((midpoints - law.peak) / law.width_below) ** 2)
        above = np.exp(-0.5 * ((midpoints - law.peak) / law.width_above) ** 2)
        return np.where(midpoints < law.peak, below, law.floor + (1 - law.floor) * above)
    return logistic(law.slope * (midpoints - law.l50))


def by_age_and_length(law: FleetSelection | None, stock: Stock) -> np.ndarray:
    """By [1 or age, length]."""
    if isinstance(law, AgeSelection):
        return np.outer(by_age(law.values, len(stock.spec.age_range)), np.ones(len(stock.curve)))
    return selection(law, stock.midpoints, stock.spec.lengths.width)[None]


def fates(law: Discards | None, stock: Stock) -> tuple[np.ndarray, np.ndarray]:
    """By length: the share of the caught fish that die, and the share of those that is landed."""
    if law is None:
        return np.ones(len(stock.curve)), np.ones(len(stock.curve))
    kept = (1 - law.share) * selection(law.retention, stock.midpoints, stock.spec.lengths.width)
    dead = kept + (1 - kept) * (1 - law.survival)
    return dead, kept / dead


def selection_in(
    year: int, fleet: FleetSpec, key: str, context: RunContext
) -> FleetSelection | None:
    """The fleet's law with that year's changes."""
    law = fleet.selection
    if law is None or not fleet.selection_changes:
        return law
    contents = law.model_dump(mode="json")
    for name, changes in fleet.selection_changes.items():
        years, added = [*map(int, changes)], [*changes.values()]
        if fleet.smooth_changes and added:
            change = float(np.interp(year, years, added))
        else:
            change = [0.0, *added][np.searchsorted(years, year, side="right")]
        contents = with_values(contents, {name: value_at(contents, name) + change})
    try:
        return type(law).model_validate(contents)
    except ValidationError as error:
        first = error.errors()[0]
        fault = f"`{first['loc'][0]}` would be {first['input']:g} in {year}"
        raise context.refuse(f"{key}.selection_changes", fault, f"{first['msg']}.") from None


class Closures:
    def __init__(
        self, fishing: Fishing, fleet: str, model: Model, first_month: int, grounds: np.ndarray
    ) -> None:
        """The fleet's year begins in `first_month`, and it fishes the areas `grounds`."""
        self.months, self.run = whole_years(model.months, first_month)
        closed = np.zeros((2, len(self.months), len(model.areas)), dtype=bool)
        for closure in fishing.closures.values():
            if closure.fleets is None or fleet in closure.fleets:
                closed[int(closure.effort == "lost")] |= (
                    scope_weights(closure, model, self.months) > 0
                )
        displaced, lost = closed
        self.nowhere_to_go = displaced[:, grounds].all(axis=1)
        # By [step, area].
        self.displaced, self.lost = displaced[self.run], (lost & ~displaced)[self.run]
        self.any_closed: np.ndarray = np.asarray(closed.any(axis=(0, 2)))[self.run]

    def moved(self, pattern: np.ndarray) -> np.ndarray:
        """By [step, 1]: the factor that moves wholly closed months' fishing to the year's others.

        `pattern` is the relative fishing in each of `self.months`.
        """
        is_open, pattern = ~self.nowhere_to_go.reshape(-1, 12), pattern.reshape(-1, 12)
        whole, left = pattern.sum(axis=1), (pattern * is_open).sum(axis=1)
        factor = np.divide(whole, left, out=np.zeros_like(whole), where=left > 0)
        return (factor[:, None] * is_open).reshape(-1, 1)[self.run]


USUAL_GREATEST_MORTALITY = 2.0


def leader_and_part(fishing: Fishing, name: str) -> tuple[str, float]:
    """The fleet whose control sets this one's amount, and this one's part of that."""
    if isinstance(own := fishing.fleets[name].control, ByQuotaShare):
        return own.fleet, own.share
    controls = [fleet.control for fleet in fishing.fleets.values()]
    given = sum(
        one.share for one in controls if isinstance(one, ByQuotaShare) and one.fleet == name
    )
    return name, max(1 - given, 0.0)


class Fleet:
    """What a table states by month, area or age takes the place of the fleet's own pattern."""

    def __init__(self, name: str, stock: Stock, context: RunContext) -> None:
        model, fishing = context.model, stock.spec.fishing
        self.name, self.stock, self.context = name, stock, context
        self.law = law = fishing.fleets[name]
        self.key = f"{stock.key}.fishing.fleets.{name}"
        self.leader, self.part = leader_and_part(fishing, name)
        self.control = control = fishing.fleets[self.leader].control
        self.quota: Quota | None = None
        self.by_rate, self.by_effort = (
            isinstance(control, ByMortality),
            isinstance(control, ByEffort),
        )
        self.by_numbers = isinstance(control, ByNumbers)
        value = getattr(control, "value", None)

        # By [step, age, 1 or area], where a table gives F at each age.
        self.rates_at_age: np.ndarray | None = None
        if isinstance(value, ScheduleTable) and varies_by(model, value, "age"):
            self.rates_at_age = schedule_by_age(model, value, stock.spec.age_range, younger=0.0)
        self.by_age = self.rates_at_age is not None or isinstance(law.selection, AgeSelection)
        is_mean = self.by_rate and law.reference_ages is not None and self.rates_at_age is None
        self.counted = stock.spec.age_mask(law.reference_ages) & is_mean

        weights = None if varies_by(model, value, "area") else law.areas
        self.areas = model.by_area(weights) if weights else np.ones(len(model.areas))
        if law.grounds and not law.areas and not varies_by(model, value, "area"):
            self.areas = model.by_area(dict.fromkeys(model.areas.names, 1.0) | law.grounds)
        self.dead, self.landed = fates(law.discards, stock)
        years = np.unique(model.months // 12).tolist() if law.selection_changes else [None]
        self._selections = {year: self._selected_in(year) for year in years}
        self._exposed_in: object = self  # matches no date

        first_month = getattr(control, "month", 1)
        self.closures = Closures(fishing, name, model, first_month, self.areas > 0)
        season = season_beside(model, value, law.season)
        # By [step, 1 or area]: kg or fish for a catch, kg for each tonne of a quota, and otherwise
        # the rate times the step.
        self.amounts = self.part * self._stated() * season[model.months % 12, None]
        pattern = season[self.closures.months % 12]
        if varies_by(model, value, "month"):
            pattern[:] = 0
            pattern[self.closures.run] = self.amounts.sum(axis=1)
            if self.rates_at_age is not None:
                pattern[self.closures.run] *= self.rates_at_age.sum(axis=(1, 2))
        moved = self.closures.moved(pattern)
        self.amounts = np.ascontiguousarray(self.amounts * moved)

        self.greatest_mortality = law.greatest_mortality or USUAL_GREATEST_MORTALITY
        is_catch = isinstance(control, ByCatch | ByNumbers)
        self.is_limited = isinstance(control, QuotaRule) or bool(
            is_catch and law.greatest_mortality
        )
        by_year = pattern.reshape(-1, 12)
        in_month = (by_year / np.maximum(by_year.sum(axis=1, keepdims=True), 1e-300)).ravel()
        most = self.greatest_mortality * in_month[self.closures.run] * moved.ravel()
        self.greatest_share = -np.expm1(-most)

    def _stated(self) -> np.ndarray:
        model, control = self.context.model, self.control
        if isinstance(control, QuotaRule):
            return np.array(KG_PER_TONNE * MONTH)
        assert not isinstance(control, ByQuotaShare)
        value = control.value if self.rates_at_age is None else 1.0
        amounts = schedule(model, value, KG_PER_TONNE if isinstance(control, ByCatch) else 1.0)
        for year, rate in control.by_year.items() if isinstance(control, ByMortality) else ():
            january = 12 * int(year) - model.spec.first_month
            amounts[max(january, 0) : max(january + 12, 0)] = rate
        is_monthly = not (self.by_rate or self.by_effort) and varies_by(model, value, "month")
        return amounts * self.stock.spec.fishing.scale * (1.0 if is_monthly else MONTH)

    def _selected_in(self, year: int | None) -> np.ndarray:
        law = (
            self.law.selection
            if year is None
            else selection_in(year, self.law, self.key, self.context)
        )
        stages = self.stock.spec.stage_mask(self.law.stages)[:, None, None]
        if self.rates_at_age is not None:
            return stages * np.ones((1, len(self.dead)))
        return stages * by_age_and_length(law, self.stock) * self.dead

    def selected(self, year: int) -> np.ndarray:
        """The relative mortality by [stage, 1 or age, length], wherever the fish are."""
        return self._selections[year if self.law.selection_changes else None]

    def expose(self, now: Now, exposure: np.ndarray) -> bool:
        """Bring `exposure[stage, 1 or age, area, length]` up to date; say whether it changed."""
        date = now.year if self.law.selection_changes else None
        if self.rates_at_age is None and date == self._exposed_in:
            return False
        exposure[:], self._exposed_in = (
            self.selected(now.year)[:, :, None] * self.areas[:, None],
            date,
        )
        if self.rates_at_age is not None:
            exposure *= self.rates_at_age[now.step, :, :, None]
        return True

    def held_back(self, now: Now, reason: str) -> None:
        text = (
            f"{reason}, so fishing was held to its greatest_mortality of "
            f"{self.greatest_mortality:g} a year; see catch_shortfall"
        )
        self.context.notice(self.key, now, text)
