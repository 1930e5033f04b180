"""What all growth laws share: spreading a mean jump over length groups, and moving the fish."""

from typing import NamedTuple

import numpy as np

from ecosim.engine.core.compiled import aligned
from ecosim.engine.core.context import Now, RunContext
from ecosim.engine.core.formulas import logistic
from ecosim.engine.core.stock import Stock
from ecosim.engine.growth.length_jumps import areas_in_block, grow, split, spread
from ecosim.spec.growth import GrowthLaw
from ecosim.spec.stock import WhileGrowing

NOTABLE_SHARE = 1e-3  # of a stage's biomass, for growth that had to be cut short
LARGER_JUMPS = "Raise max_jump, or use wider length groups."


class Plan(NamedTuple):
    arriving: np.ndarray  # [fate, 1 or age, jump, cell]
    expected_weight: np.ndarray  # [1 or age, cell]
    rule: np.ndarray  # [row, 1 or age, cell]


class StageGrowth:
    def __init__(self, law: GrowthLaw, stock: Stock, stage: int, context: RunContext) -> None:
        self.stock, self.stage, self.context = stock, stage, context
        self.key = f"{stock.key}.{stock.spec.key_of(stage, 'growth')}"
        self.max_jump, self.dispersion = law.max_jump, law.dispersion or 0.0
        self.width = stock.spec.lengths.width
        self.held = stock.spec.length_mask(stage)
        self.top = int(np.flatnonzero(self.held)[-1])
        self.block_areas = min(areas_in_block(len(stock.midpoints)), stock.shape[1])
        self.every_jump = tuple(range(law.max_jump + 1))
        self.into, self.maturing_per_jump = stage, np.zeros(len(stock.midpoints))
        maturation = stock.spec.stages[stock.stages[stage]].maturation
        if isinstance(maturation, WhileGrowing):
            self.into = stock.stages.index(maturation.into)
            ogive = logistic(maturation.slope * (stock.midpoints - maturation.l50))
            self.maturing_per_jump = ogive * maturation.slope * self.width
            self.maturing_per_jump *= stock.spec.length_mask(self.into)
        self.fates = (stage,) if self.into == stage else (stage, self.into)
        longest = np.clip(self.top - np.arange(len(stock.midpoints)), 0.0, law.max_jump)
        self.longest, self.curve = np.tile([longest, stock.curve], stock.shape[1])  # by cell

    def empty_plan(self, plans: int, areas: int) -> Plan:
        cells = areas * len(self.stock.midpoints)
        arriving = np.zeros((len(self.fates), plans, self.max_jump + 1, cells))
        return Plan(
            aligned(arriving), np.zeros((plans, cells)), aligned(np.zeros((4, plans, cells)))
        )

    def spread(self, mean_jump: np.ndarray, plan: Plan) -> None:
        """From the mean number of groups by [1 or age, area, length]."""
        if not self.dispersion and self.into == self.stage:
            mean_jump = np.ascontiguousarray(mean_jump)
            split(mean_jump, self.longest, self.curve, plan.arriving, plan.expected_weight)
            return
        spread(
            mean_jump,
            self.max_jump,
            self.dispersion,
            self.top,
            self.maturing_per_jump,
            self.stock.curve,
            plan.arriving,
            plan.expected_weight,
        )

    def report_overreach(self, now: Now, mean_jump: np.ndarray) -> None:
        biomass = self.stock.biomass[self.stage]
        beyond = (mean_jump > self.max_jump) * biomass
        if beyond.sum() > NOTABLE_SHARE * biomass.sum():
            reach = (mean_jump * (beyond > 0)).max()
            text = (
                f"growth of {reach:.1f} groups a month was cut to {self.max_jump}. {LARGER_JUMPS}"
            )
            self.context.notice(f"{self.key}.max_jump", now, text)

    def move(self, plan: Plan) -> None:
        stock = self.stock
        grow(
            stock.cell_numbers,
            stock.cell_biomass,
            self.fates,
            plan.arriving,
            plan.rule,
            self.every_jump,
            self.block_areas * stock.shape[2],
        )
