"""The laws that set a month's length increment directly."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from ecosim.engine.core.context import MONTH, Now, RunContext
from ecosim.engine.core.stock import Stock
from ecosim.engine.growth.year_class_laws import (
    CohortCurveIncrements,
    GapClosingIncrements,
    LengthTablesIncrements,
)
from ecosim.engine.own_laws.processes import OwnIncrements
from ecosim.model.schedules import relative, schedule, season_beside, varies_by
from ecosim.spec.growth import (
    CohortCurve,
    GapClosing,
    LengthTables,
    OwnGrowth,
    Power,
    VonBertalanffy,
)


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


LENGTH_LAWS: dict[type, Callable[[Any, Stock, int, RunContext], Increments]] = {
    VonBertalanffy: VonBertalanffyIncrements,
    Power: PowerIncrements,
    GapClosing: GapClosingIncrements,
    LengthTables: LengthTablesIncrements,
    CohortCurve: CohortCurveIncrements,
    OwnGrowth: OwnIncrements,
}
