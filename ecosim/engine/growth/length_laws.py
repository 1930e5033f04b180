"""The laws that set a month's length increment directly, and the growth of a stage by them."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from ecosim.engine.core.context import MONTH, Flows, Now, RunContext
from ecosim.engine.core.stock import Stock, sum_of_products
from ecosim.engine.growth.length_at_age import CohortCurveIncrements, LengthTablesIncrements
from ecosim.engine.growth.length_jumps import LARGER_JUMPS, OF_NUMBERS, Plan, StageGrowth
from ecosim.engine.growth.year_classes import Density, YearClassLaw, standard_scores
from ecosim.engine.own_laws.processes import OwnIncrements
from ecosim.model.schedules import by_age, relative, schedule, season_beside, varies_by
from ecosim.spec.growth import (
    RESPONSE_TERMS,
    CohortCurve,
    GapClosing,
    LengthLaw,
    LengthTables,
    OwnGrowth,
    Power,
    RateResponse,
    VonBertalanffy,
)
from ecosim.spec.sources import TimeTable


class Increments(Protocol):
    repeats_yearly: bool  # if so, its twelve months are worked out and checked before the run

    def __call__(self, now: Now) -> np.ndarray:
        """cm by [1 or age, 1 or area, length]; never negative."""


class VonBertalanffyIncrements:
    repeats_yearly = True

    def __init__(self, law: VonBertalanffy, stock: Stock, stage: int, context: RunContext) -> None:
        self.room = np.maximum(law.linf - stock.midpoints, 0).reshape(1, 1, -1)
        self.share = -np.expm1(-law.k * relative(law.season) * MONTH)

    def __call__(self, now: Now) -> np.ndarray:
        return self.room * self.share[now.month - 1]


class PowerIncrements:
    def __init__(self, law: Power, stock: Stock, stage: int, context: RunContext) -> None:
        self.repeats_yearly = not varies_by(context.model, law.k, "year")
        months = np.arange(12) if self.repeats_yearly else context.model.months
        k = schedule(context.model, law.k, months=months)[:, 0]
        self.k_dt = (
            law.scale * k * season_beside(context.model, law.k, law.season)[months % 12] * MONTH
        )
        self.lengths, self.power = stock.midpoints.reshape(1, 1, -1), 1 - law.exponent

    def __call__(self, now: Now) -> np.ndarray:
        k_dt = self.k_dt[now.month - 1 if self.repeats_yearly else now.step]
        if self.power == 0:
            return self.lengths * np.expm1(k_dt)
        gain = np.log1p(self.power * k_dt / self.lengths**self.power) / self.power
        return self.lengths * np.expm1(gain)


class GapClosingIncrements(YearClassLaw):
    def __init__(self, law: GapClosing, stock: Stock, stage: int, context: RunContext) -> None:
        super().__init__(law, stock, stage, context)
        self.law, count = law, len(self.ages)
        self.k = by_age(law.k, count)[:, None]
        self.later_lmax = np.array(law.lmax_from_year_class).reshape(-1, 2)
        self.require_room(max([law.lmax, *self.later_lmax[:, 1]]) + 2 * law.lmax_sd)
        if response := law.response:
            self.terms = {
                name: by_age(getattr(response, name), count)[:, None] for name in RESPONSE_TERMS
            }
            self.density = response.count and Density(
                response.count, f"{self.key}.response.count", stock, context
            )
            self.temperature = context.temperature(stock.name, "growth")
            self.food = schedule(context.model, response.food_index or 0.0)
        elif (share := self.k.max() * law.scale * self.in_month.max()) > 1:
            fault = f"fish would grow {share:.2f} times the way to lmax in one month"
            raise context.refuse(f"{self.key}.k", fault, "Lower k.")

    def increments(self, now: Now, shares: np.ndarray) -> np.ndarray:
        law, midpoints = self.law, self.stock.midpoints
        closed = self._rate(now) * law.scale * self.in_month[now.month - 1]
        impossible = ((closed < 0) | (closed > 1)) & shares.any(axis=2)
        if impossible.any():
            age, area = np.argwhere(impossible)[0]
            text = (
                f"fish of age {self.ages[age]} were to grow "
                f"{np.broadcast_to(closed, impossible.shape)[age, area]:.3g} of the way to lmax "
                "in a month, and were held to between 0 and 1. Check the coefficients."
            )
            self.notice("response", now, text)
        period = np.searchsorted(self.later_lmax[:, 0], now.year - self.ages, side="right")
        lmax = np.append(law.lmax, self.later_lmax[:, 1])[period, None]
        if law.lmax_sd:
            lmax = lmax + law.lmax_sd * standard_scores(shares.sum(axis=1), midpoints, self.width)
        return closed.clip(0, 1)[:, :, None] * np.maximum(lmax - midpoints, 0)[:, None]

    def _rate(self, now: Now) -> np.ndarray:
        if (response := self.law.response) is None:
            return self.k
        density = self.density(now) if self.density else np.zeros(len(self.ages))
        return self.k + rate_response(
            response, self.terms, density, self.temperature[now.step], self.food[now.step]
        )


def rate_response(
    law: RateResponse,
    terms: dict[str, np.ndarray],
    density: np.ndarray,
    temperature: np.ndarray,
    food: np.ndarray,
) -> np.ndarray:
    """What is added to k, by [age, area]. `terms` are the law's coefficients by [age, 1]."""
    slope = terms["density"] + terms["temperature_density"] * temperature
    slope = slope + terms["food_density"] * food
    curvature = terms["density_squared"]
    x = density[:, None] / law.density_unit
    if law.hold_minimum:
        turns = (curvature > 0) & (slope < 0)
        x = np.minimum(x, np.where(turns, -slope / np.where(turns, 2 * curvature, 1), np.inf))
    return (
        (slope + curvature * x) * x
        + (terms["temperature"] + terms["temperature_squared"] * temperature) * temperature
        + (terms["food"] + terms["food_squared"] * food) * food
        + terms["temperature_food"] * temperature * food
    )


LENGTH_LAWS: dict[type, Callable[[Any, Stock, int, RunContext], Increments]] = {
    VonBertalanffy: VonBertalanffyIncrements,
    Power: PowerIncrements,
    GapClosing: GapClosingIncrements,
    LengthTables: LengthTablesIncrements,
    CohortCurve: CohortCurveIncrements,
    OwnGrowth: OwnIncrements,
}


class ByLength(StageGrowth):
    def __init__(self, law: LengthLaw, stock: Stock, stage: int, context: RunContext) -> None:
        super().__init__(law, stock, stage, context)
        self.increments = LENGTH_LAWS[type(law)](law, stock, stage, context)
        self.condition = law.condition
        self.by_month: list[tuple[Plan, np.ndarray]] = []
        if isinstance(law.condition, TimeTable):
            self.condition_by_step = schedule(context.model, law.condition)[:, 0]
            if not self.condition_by_step.all():
                fault = "the table has a condition of 0"
                raise context.refuse(f"{self.key}.condition", fault, "Give values near 1.")
        elif self.increments.repeats_yearly:
            self._plan_year()

    def _mean_jump(self, now: Now) -> np.ndarray:
        return self.increments(now) * self.held / self.width

    def _plan_year(self) -> None:
        distinct: dict[tuple[bytes, float], tuple[Plan, np.ndarray]] = {}
        for month in range(1, 13):
            mean_jump = self._mean_jump(now := Now(0, 0, month))
            if (largest := mean_jump.max()) > self.max_jump:
                fault = f"fish would grow {largest:.2f} groups a month, beyond {self.max_jump}"
                raise self.context.refuse(f"{self.key}.max_jump", fault, LARGER_JUMPS)
            inputs = (mean_jump.tobytes(), self._next_condition(now))
            if inputs not in distinct:
                distinct[inputs] = self._plan(mean_jump, now)
            self.by_month.append(distinct[inputs])

    def _next_condition(self, now: Now) -> float:
        if isinstance(self.condition, TimeTable):
            return self.condition_by_step.take(now.step + 1, mode="clip")
        return self.condition[now.month % 12] if self.condition else 1.0

    def _plan(self, mean_jump: np.ndarray, now: Now) -> tuple[Plan, np.ndarray]:
        """The plan, and what each fish adds to the biomass by [1 or age, cell].

        Fish land on the curve, and carry their departure from it unless the law sets it.
        """
        if mean_jump.shape[1] == 1:
            mean_jump = mean_jump.repeat(self.block_areas, axis=1)
        plan = self.empty_plan(*mean_jump.shape[:2])
        self.spread(mean_jump, plan)
        curve, condition = (
            np.tile(self.stock.curve, mean_jump.shape[1]),
            self._next_condition(now),
        )
        carries = self.condition is None
        for row, value in enumerate((carries, -curve * carries, 1, curve * condition)):
            plan.rule[row] = value
        added = plan.expected_weight * condition + plan.rule[OF_NUMBERS]
        cells = self.stock.cell_numbers.shape[2]
        return plan, added.take(np.arange(cells), axis=1, mode="wrap")

    def __call__(self, now: Now, flows: Flows) -> None:
        stock, stage = self.stock, self.stage
        if self.by_month:
            plan, added = self.by_month[now.month - 1]
        else:
            mean_jump = self._mean_jump(now)
            if mean_jump.max() > self.max_jump:
                self.report_overreach(now, mean_jump)
            plan, added = self._plan(mean_jump, now)
        numbers = stock.cell_numbers[stage] if len(added) > 1 else stock.total_numbers[stage]
        gain = sum_of_products(numbers.ravel(), added.ravel())
        if self.condition:
            gain -= stock.total_biomass[stage].sum()
        flows.enter(stock.index, "growth", 0, gain)
        self.move(plan)
