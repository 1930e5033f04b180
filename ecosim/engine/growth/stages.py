"""Grows each stage of a stock by its law.

    N'(l) = Σ p(j | dL) N(l - j)

A law gives the mean increment dL, and p is the share that moves up j length groups: a split between
the two nearest jumps (Hamre, Moen and Hamre, equation 2), or Gadget's beta-binomial.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ecosim.engine.core.context import MONTH, Flows, Now, RunContext
from ecosim.engine.core.stock import Stock, sum_of_products
from ecosim.engine.growth.energy import balance, lengthen
from ecosim.engine.growth.length_jumps import OF_CARRIED, OF_NUMBERS, carry_condition
from ecosim.engine.growth.length_laws import LENGTH_LAWS
from ecosim.engine.growth.spreading import LARGER_JUMPS, Plan, StageGrowth
from ecosim.engine.growth.weight_first import ByWeight
from ecosim.model.schedules import relative, schedule
from ecosim.spec.growth import FromFeeding, LengthLaw, WeightFirst
from ecosim.spec.sources import TimeTable

STARVING_CONDITION = 0.5  # weight over the curve's
CROWDED_TOP_SHARE = 0.05  # of a stock's biomass, in the last length group


class _ByLength(StageGrowth):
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
            if (reach := mean_jump.max()) > self.max_jump:
                fault = f"fish would grow {reach:.2f} groups a month, beyond {self.max_jump}"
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


class _ByFeeding(StageGrowth):
    def __init__(self, law: FromFeeding, stock: Stock, stage: int, context: RunContext) -> None:
        super().__init__(law, stock, stage, context)
        self.assimilation = law.assimilation
        self.threshold_weight = law.condition * stock.curve
        self.groups_in_length = stock.midpoints / self.width
        size = (stock.midpoints / law.reference_length) ** law.metabolism_exponent
        self.loss_by_length = law.metabolism * MONTH * size

        # By [step, area].
        above_reference = context.temperature(stock.name, "metabolism") - law.reference_temperature
        season = relative(law.metabolism_season)[context.model.months % 12, None]
        self.loss_factor = season * np.exp(law.metabolism_temperature_slope * above_reference)
        above_reference = context.temperature(stock.name, "growth") - law.reference_temperature
        lengthening = law.lengthening * np.exp(law.temperature_slope * above_reference)
        self.power = -np.expm1(-lengthening * MONTH) / stock.spec.weight.exponent

        self.mean_jump = np.zeros((1, *stock.shape[1:]))
        self.kept, self.fed = np.zeros((2, *stock.shape[1:]))
        self.plan = self.empty_plan(1, stock.shape[1])
        self.plan.rule[OF_CARRIED] = np.tile(stock.curve, stock.shape[1])

    def __call__(self, now: Now, flows: Flows) -> None:
        stock, stage, plan = self.stock, self.stage, self.plan
        numbers, gain = stock.total_numbers[stage], self.assimilation * stock.ration[stage]
        gained, respired = balance(
            numbers,
            stock.total_biomass[stage],
            gain,
            self.loss_factor[now.step],
            self.loss_by_length,
            self.kept,
            self.fed,
        )
        flows.enter(stock.index, "growth", 0, gained)
        flows.enter(stock.index, "metabolism", 0, -respired)

        largest = lengthen(
            numbers,
            self.fed,
            self.threshold_weight,
            self.groups_in_length,
            self.power[now.step],
            self.mean_jump[0],
        )
        if largest > self.max_jump:
            self.report_overreach(now, self.mean_jump)
        self.spread(self.mean_jump, plan)
        carry_condition(self.kept, gain, plan.expected_weight, plan.rule)
        self.move(plan)


_KINDS: dict[type, Callable[[Any, Stock, int, RunContext], Any]] = {
    FromFeeding: _ByFeeding,
    WeightFirst: ByWeight,
}


class Growth:
    def __init__(self, stock: Stock, context: RunContext) -> None:
        self.stock, self.context = stock, context
        # Later stages go first, so that a fish that matures as it grows does not grow twice.
        self.stages = [
            _KINDS.get(type(law), _ByLength)(law, stock, stage, context)
            for stage, law in reversed(list(enumerate(stock.spec.by_stage("growth"))))
            if law
        ]
        self.follows_feeding = any(isinstance(stage, _ByFeeding) for stage in self.stages)

    def __call__(self, now: Now, flows: Flows) -> None:
        if now.month == 12 or now.step == len(self.context.model.months) - 1:
            self._report_crowded_top(now)
            self._report_starvation(now)
        for stage in self.stages:
            stage(now, flows)

    def _report_starvation(self, now: Now) -> None:
        stock = self.stock
        biomass, usual = stock.total_biomass.sum(), (stock.total_numbers * stock.curve).sum()
        if self.follows_feeding and biomass < STARVING_CONDITION * usual:
            text = f"the fish weigh {biomass / usual:.0%} of the usual for their length. They are "
            if any(law and law.hunger for law in stock.spec.by_stage("mortality")):
                text += "starving, and their numbers rest on `mortality.hunger`."
            else:
                text += (
                    "starving, but hunger kills none in this run, so their numbers are too high. "
                    "Set `mortality.hunger`."
                )
            self.context.notice(f"{stock.key}.growth", now, text)

    def _report_crowded_top(self, now: Now) -> None:
        biomass = self.stock.total_biomass
        at_top = sum(biomass[stage.stage, :, stage.top :].sum() for stage in self.stages)
        if at_top > CROWDED_TOP_SHARE * biomass.sum():
            text = (
                f"{at_top / biomass.sum():.0%} of the biomass is in the last length group, where "
                "fish cannot lengthen. Widen the length range."
            )
            self.context.notice(f"{self.stock.key}.lengths", now, text)
