"""How numerous each year class is, was or will be, for the laws that depend on density."""

import numpy as np

from ecosim.engine.core.context import MONTH, Now, RunContext
from ecosim.engine.core.stock import Stock
from ecosim.engine.mortality import rate_by_step
from ecosim.model.schedules import by_age, season_beside
from ecosim.spec.growth import YearClassCount
from ecosim.spec.sources import TimeTable
from ecosim.spec.stock import Mortality, OwnMortality


class NaturalRates:
    """A stock's natural mortality, for looking back and ahead."""

    def __init__(self, stock: Stock, context: RunContext) -> None:
        self.stock = stock
        laws = [law or Mortality.model_validate({}) for law in stock.spec.by_stage("mortality")]
        if any(isinstance(law, OwnMortality) for law in laws):
            text = "its growth law reckons year classes back and ahead without your function's M"
            context.notice(f"{stock.key}.mortality", context.now(0), text)
        if any(law.hunger for law in laws):
            text = "its growth law reckons year classes back and ahead without deaths from hunger"
            context.notice(f"{stock.key}.mortality.hunger", context.now(0), text)
        seasons = [season_beside(context.model, law.rate, law.season) for law in laws]
        self.in_month = np.array(seasons) * MONTH  # [stage, month]
        self.fixed = np.zeros((len(laws), len(stock.spec.age_range), len(stock.midpoints)))
        self.by_step = np.zeros((len(laws), len(context.model.months), self.fixed.shape[1]))
        for law, fixed, by_step in zip(laws, self.fixed, self.by_step, strict=True):
            if isinstance(law.rate, TimeTable):
                by_step += rate_by_step(law.rate, stock, context.model)
            else:
                fixed += by_age(law.rate, len(fixed))[:, None]
            if law.by_length:
                fixed += np.interp(stock.midpoints, *np.transpose(law.by_length))

    def _rates(self, now: Now) -> np.ndarray:
        return self.fixed + self.by_step[:, now.step, :, None]

    def before_deaths(self, now: Now, values: np.ndarray) -> np.ndarray:
        """Numbers or biomass by age on the first of the month, less those caught or eaten since.

        Growth follows the month's deaths, so the natural ones are undone.
        """
        survival = np.exp(-self._rates(now) * self.in_month[:, now.month - 1, None, None])
        return (values.sum(axis=2) / np.maximum(survival, np.finfo(float).tiny)).sum(axis=(0, 2))

    def by_age(self, now: Now) -> tuple[np.ndarray, np.ndarray]:
        """The mean M of the fish of each age: for a whole year, and from this month's first day."""
        weights = self.stock.numbers.sum(axis=2)
        weights[:, ~weights.any(axis=(0, 2))] = 1
        by_stage = (weights * self._rates(now)).sum(axis=2) / weights.sum(axis=(0, 2))
        return by_stage.sum(axis=0), self.in_month[:, now.month - 1 :].sum(axis=1) @ by_stage


class Density:
    """Counts each year class on 1 January at the law's age, and remembers the count for life.

    A year class that is too young is projected forward with natural mortality, and one that was
    too old when the run began is projected back. The plus group goes by its youngest year class.
    """

    def __init__(self, law: YearClassCount, key: str, stock: Stock, context: RunContext) -> None:
        youngest, oldest = stock.spec.ages
        self.stock, self.memory = stock, context.memory
        self.rates = NaturalRates(stock, context)
        later = np.arange(law.year_classes) * (law.counted == "same_day")
        self.counted_at = law.age - youngest + later  # the position of each class's counting age
        if law.age < youngest or law.age + later[-1] >= oldest:
            fault = f"year classes cannot be counted at ages {law.age} to {law.age + later[-1]}"
            remedy = f"Count them from age {youngest} on, and before the plus group at {oldest}."
            raise context.refuse(f"{key}.age", fault, remedy)
        # By [row of `counted_at`, present age], going on past the plus group; NaN until counted.
        self.key = f"{key}.{law.counted}.{law.age}.{law.year_classes}"
        self.memory[self.key] = np.full((len(later), oldest - youngest + len(later)), np.nan)

    def __call__(self, now: Now) -> np.ndarray:
        """Fish, by age. Call it once in every month."""
        numbers = self.rates.before_deaths(now, self.stock.numbers)
        yearly, rest_of_year = self.rates.by_age(now)
        to_birthday = np.cumsum(yearly) - yearly
        to_today = to_birthday + yearly - rest_of_year
        exponent = np.minimum(to_today - to_birthday[self.counted_at, None], 200)
        projected = numbers * np.exp(exponent)

        counts, ages = self.memory[self.key], len(numbers)
        if np.isnan(counts).any():
            counts[:, : ages - 1] = projected[:, :-1]
            counts[:, ages - 1 :] = projected[:, -2:-1]
        elif now.month == 1:
            counts[:, 1:] = counts[:, :-1]
        for row, age in enumerate(self.counted_at + (now.month == 1)):
            counts[row, :age] = projected[row, :age]
        return np.sum([row[older : older + ages] for older, row in enumerate(counts)], axis=0)
