"""Mature fish spawn, and are counted as they do.

    eggs = c L^b (W / Wref)^k

for a female of length L and weight W. From the closed life-cycle cod model, equation 7.
"""

import numpy as np

from ecosim.base.units import GRAMS_PER_KG, KG_PER_TONNE
from ecosim.engine.core.context import Flows, Now, RunContext
from ecosim.engine.core.stock import Stock
from ecosim.spec.recruitment import Fecundity


def eggs_per_female(law: Fecundity, length: np.ndarray, kg: np.ndarray) -> np.ndarray:
    reference = law.reference_coefficient * length**law.reference_exponent / GRAMS_PER_KG
    return (
        law.coefficient * length**law.length_exponent * (kg / reference) ** law.condition_exponent
    )


def count_parents(stock: Stock) -> float:
    """Eggs if the stock has a fecundity, and otherwise tonnes of mature fish."""
    law = stock.spec.spawning.fecundity if stock.spec.spawning else None
    if law is None:
        return stock.spawning_biomass() / KG_PER_TONNE
    return law.female_share * sum(
        (
            stock.numbers[stage] * eggs_per_female(law, stock.midpoints, stock.mean_weight(stage))
        ).sum()
        for stage in stock.mature_stages
    )


class Spawning:
    def __init__(self, stock: Stock, context: RunContext) -> None:
        assert stock.spec.spawning
        self.stock, self.law, self.memory = stock, stock.spec.spawning, context.memory

    def __call__(self, now: Now, flows: Flows) -> None:
        stock, law = self.stock, self.law
        if now.month != law.month:
            return
        flows.spawners[stock.index] = spawners = stock.spawning_biomass()
        self.memory[f"{stock.key}.spawners"] = np.array(spawners)
        if stock.spec.recruitment and stock.spec.recruitment.parents_month is None:
            self.memory[f"{stock.key}.parents"] = np.array(count_parents(stock))
        for stage in stock.mature_stages:
            numbers, biomass = stock.numbers[stage].sum(), stock.biomass[stage].sum()
            spent = biomass * (1 - law.weight_loss)
            flows.enter(stock.index, "spawning", 0, -biomass * law.weight_loss)
            flows.enter(
                stock.index, "spawning_mortality", -numbers * law.mortality, -spent * law.mortality
            )
            stock.numbers[stage] *= 1 - law.mortality
            stock.biomass[stage] *= (1 - law.weight_loss) * (1 - law.mortality)
