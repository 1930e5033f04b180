"""A month of the weight cohorts and pools, in sub-steps: feed and fish, die, grow.

    dw/dt = v f h wᵐ - k wⁿ,  dN/dt = -(M + M2 + F) N

w is the weight of one of N animals, f the feeding level, h wᵐ the greatest ration, v assimilation
and k wⁿ metabolism. M2 is the mortality from predation. From Ursin (1974).
"""

import numpy as np

from ecosim.base.units import GRAMS_PER_KG
from ecosim.engine.core.compiled import kernel
from ecosim.engine.core.context import Flows, Now, RunContext
from ecosim.engine.plankton import budget
from ecosim.engine.plankton.community import Community
from ecosim.engine.plankton.rates import CohortRates
from ecosim.engine.plankton.substep_kernels import BY_STOCKS, LANDED, run_substeps
from ecosim.engine.plankton.transport import Supply


class Substeps:
    def __init__(self, community: Community, context: RunContext) -> None:
        self.community, self.count = community, context.model.spec.substeps
        self.rates = rates = CohortRates(community, context)
        self.supply = Supply(community, context)
        shape, links = community.biomass.shape, len(rates.links[0])
        # Sums over a month's sub-steps. The removed are by consumer.
        self.by_category, self.by_link = np.zeros((14, *shape)), np.zeros((2, links, shape[1]))
        self.removed, dead = self.by_category[:8].reshape(4, 2, *shape), self.by_category[8:10]
        self.tallies = (self.removed, dead, *self.by_category[10:], *self.by_link)
        self.fixed = (
            *(rates.ration_exponent, rates.half_saturation, rates.assimilation),
            *(rates.metabolism_exponent, *self._fishing()),
            *(rates.settling, rates.settles_to, rates.turnover),
        )
        self.pools = np.full((shape[0], 2), -1)
        for name, one in community.cohorts.items():
            for column, pool in enumerate((one.discards_to, one.remains_to)):
                if pool:
                    self.pools[community.spans[name], column] = community.spans[pool].start

    def _fishing(self) -> tuple[np.ndarray, np.ndarray]:
        rows: list[tuple[float, float, float]] = []
        spans = np.zeros((len(self.community.biomass), 2), np.int64)
        for name, one in self.community.cohorts.items():
            step = one.fishing.scale * self.rates.step
            spans[self.community.spans[name]] = len(rows), len(rows) + len(one.fishing.by_weight)
            rows += [
                (grams / GRAMS_PER_KG, f * step, d * step) for grams, f, d in one.fishing.by_weight
            ]
        return np.array(rows, float).reshape(-1, 3).T.copy(), spans

    def landed_numbers(self, name: str) -> np.ndarray:
        """This month's, by [1, cohort, area]."""
        return self.removed[LANDED, :1, self.community.spans[name]].copy()

    def __call__(self, now: Now, by_stocks: np.ndarray, flows: Flows) -> np.ndarray:
        """Run the month. Returns how much of the stocks' demand on each category was met."""
        community, rates, month = self.community, self.rates, now.month - 1
        self.by_category[:] = self.by_link[:] = 0
        at_start = community.biomass.copy()
        self.supply(now, flows)
        produced = rates.production_factor * rates.production[now.step]
        monthly = (
            *(produced, rates.access[month]),
            rates.unit_ration[now.step].take(rates.row_of, axis=0),
            rates.unit_loss[now.step].take(rates.row_of, axis=0),
            *(rates.mortality[month], rates.crowding[month]),
        )
        state, species = (
            (community.numbers, community.biomass, community.log_weight),
            community.species_of,
        )
        run_substeps(
            self.count,
            state,
            rates.links,
            self.fixed,
            monthly,
            by_stocks / self.count,
            at_start,
            self.tallies,
        )
        budget.enter_changes(
            self.tallies,
            produced * self.count,
            species,
            rates.settles_to,
            flows.changes,
            flows.catch,
        )
        meals = (flows.consumption, flows.intake, flows.appetite, flows.ration_shortfall)
        budget.enter_meals(self.tallies, rates.links, species, meals)
        budget.deposit(
            self.tallies, rates.links[0], rates.assimilation, self.pools, species,
            community.biomass, flows.changes,
        )  # fmt: skip
        return share_met(self.removed[BY_STOCKS, 1], by_stocks, at_start)


@kernel
def share_met(taken: np.ndarray, asked: np.ndarray, biomass: np.ndarray) -> np.ndarray:
    """The kg `taken` over those asked for; at most 1."""
    met = np.ones(taken.shape)
    for category in range(taken.shape[0]):
        for area in range(taken.shape[1]):
            demand = asked[category, area] * biomass[category, area]
            if taken[category, area] < demand:
                met[category, area] = taken[category, area] / demand
    return met
