"""What a brood meets between spawning and recruitment: the temperature, and its predators."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from ecosim.base.units import KG_PER_TONNE
from ecosim.engine.core.context import Now, RunContext
from ecosim.engine.core.stock import Stock


class Larvae:
    """The past is kept in memory as it was, so that no later change reaches back to it."""

    def __init__(self, stock: Stock, context: RunContext, stocks: Mapping[str, Stock]) -> None:
        assert stock.spec.recruitment
        self.stock, self.context = stock, context
        key = f"{stock.key}.recruitment"
        self.predators = {
            f"{key}.larval_predators.{name}": (stocks[name], law)
            for name, law in stock.spec.recruitment.larval_predators.items()
        }
        self.count_predators(lambda _: True)
        self.felt, self.felt_key = context.temperature(stock.name, "recruitment"), f"{key}.felt"
        # °C by [calendar month, area], for the last twelve months.
        context.memory[self.felt_key] = np.full((12, len(context.surface)), np.nan)

    def resume(self, now: Now, kept: Collection[str]) -> None:
        """Find from the present stocks what a state, whose entries are `kept`, did not hold."""
        for key in self.predators.keys() - {*kept}:
            self._count(key)
        if self.felt_key not in kept:
            for step in range(max(now.step - 12, 0), now.step):
                self.feel(self.context.now(step))

    def feel(self, now: Now) -> None:
        has_temperature = self.context.model.spec.forcing.temperature is not None
        felt = self.felt[now.step] if has_temperature else np.nan
        self.context.memory[self.felt_key][now.month - 1] = felt

    def mean_temperature(self, now: Now) -> np.ndarray:
        """By area, from the month of spawning to this one, as far as those were simulated."""
        spawning = self.stock.spec.spawning
        since_spawning = (now.month - spawning.month) % 12 if spawning else 0
        months = np.arange(now.month - 1 - since_spawning, now.month)
        felt = self.context.memory[self.felt_key][months]
        return felt[~np.isnan(felt[:, 0])].mean(axis=0)

    def count_predators(self, is_due: Callable[[int | None], bool]) -> None:
        for key, (_, law) in self.predators.items():
            if is_due(law.month):
                self._count(key)

    def _count(self, key: str) -> None:
        """t km⁻² by [age, area], since the ages that eat may be changed before they do."""
        kg = self.predators[key][0].biomass.sum(axis=(0, 3))
        self.context.memory[key] = kg / KG_PER_TONNE / self.context.surface

    def survival(self) -> np.ndarray:
        self.count_predators(lambda month: month is None)
        mortality = np.zeros(len(self.context.surface))
        for key, (predator, law) in self.predators.items():
            density = self.context.memory[key]
            if density.ndim > 1:  # a restart file may hold the sum alone
                density = density[predator.spec.age_mask(law.ages)].sum(axis=0)
            mortality += (law.effect * density) ** law.exponent
        return np.exp(-mortality)
