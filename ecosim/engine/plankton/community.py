"""The state of all weight cohorts and pools, and their spawning."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ecosim.base.units import GRAMS_PER_KG, KG_PER_TONNE
from ecosim.engine.core.compiled import lean_kernel
from ecosim.engine.core.context import Flows, Now, RunContext
from ecosim.engine.plankton.substep_kernels import weigh
from ecosim.spec.cohorts import Pool, WeightCohorts

STARVED_SHARE_OF_EGG = 0.01


class Community:
    """All cohorts and pools, as arrays by [category, area]. Each of them is one category."""

    def __init__(self, context: RunContext) -> None:
        self.context = context
        every = context.model.spec.species
        self.cohorts = {name: one for name, one in every.items() if isinstance(one, WeightCohorts)}
        self.pools = {name: one for name, one in every.items() if isinstance(one, Pool)}
        self.specs: dict[str, WeightCohorts | Pool] = {**self.cohorts, **self.pools}
        counts = [len(one.initial.weight) for one in self.cohorts.values()] + [1] * len(self.pools)
        ends = np.cumsum([0, *counts]).tolist()
        self.spans = {name: slice(ends[i], ends[i + 1]) for i, name in enumerate(self.specs)}
        self.index = {name: context.species.index(name) for name in self.specs}
        self.species_of = np.repeat(np.array(list(self.index.values()), dtype=np.int64), counts)

        surface = context.surface
        self.numbers, self.biomass = np.zeros((2, ends[-1], len(surface)))
        self.mature = np.zeros(ends[-1], dtype=bool)
        # Where a category is empty, its weight is taken to be the starting one.
        usual = np.zeros(ends[-1])
        for name, one in self.cohorts.items():
            span = self.spans[name]
            usual[span] = np.array(one.initial.weight) / GRAMS_PER_KG
            if one.initial.numbers:
                per_km2 = np.array(one.initial.numbers) / surface.sum()
            else:
                per_km2 = np.array(one.initial.density) * KG_PER_TONNE / usual[span]
            self.numbers[span] = one.initial.scale * np.outer(per_km2, surface)
            self.biomass[span] = self.numbers[span] * usual[span, None]
            self.mature[span][one.spawning.mature_from :] = True
        for name, pool in self.pools.items():
            usual[self.spans[name]] = pool.particle_weight / GRAMS_PER_KG
            self.biomass[self.spans[name]] = pool.initial_density * KG_PER_TONNE * surface
        self._usual_log_weight = np.log(usual)[:, None]
        self.log_weight = np.zeros_like(self.biomass)
        egg_grams = self.by_category(lambda one: one.spawning.egg_weight, lambda _: 0)
        self._least_weight = STARVED_SHARE_OF_EGG * egg_grams[:, None] / GRAMS_PER_KG
        self._spawning = [
            [
                (name, law, self.spans[name], (law.egg_capacity or np.inf) * surface)
                for name, one in self.cohorts.items()
                if month in (law := one.spawning).months
            ]
            for month in range(1, 13)
        ]

    def weigh(self) -> np.ndarray:
        """ln of the mean weight in kg."""
        self.log_weight[:] = self._usual_log_weight
        weigh(self.numbers, self.biomass, self.log_weight)
        return self.log_weight

    def by_category(self, value: Callable[[Any], Any], of_pool: Callable[[Any], Any]) -> np.ndarray:
        """A value for every category, from a function of a species' description."""
        values = np.zeros(len(self.biomass))
        for name, span in self.spans.items():
            values[span] = (of_pool if name in self.pools else value)(self.specs[name])
        return values

    def starve(self, now: Now, flows: Flows) -> None:
        """Remove the cohorts that have wasted to a fraction of an egg."""
        if not self.cohorts or not any_starved(self.numbers, self.biomass, self._least_weight):
            return
        starved = self.biomass < self._least_weight * self.numbers
        for name, span in self.spans.items():
            if not np.count_nonzero(dead := starved[span]):
                continue
            numbers, biomass = self.numbers[span], self.biomass[span]
            flows.enter(
                self.index[name], "natural_mortality", -numbers[dead].sum(), -biomass[dead].sum()
            )
            if dead[-1].any():
                text = "the adults starved to death in at least one area"
                self.context.notice(f"species.{name}", now, text)
            numbers[dead] = biomass[dead] = 0

    def spawn(self, now: Now, flows: Flows) -> None:
        for name, law, span, capacity in self._spawning[now.month - 1]:
            egg_weight = law.egg_weight / GRAMS_PER_KG
            spawners, hatched = spawn(
                self.numbers[span],
                self.biomass[span],
                law.mature_from,
                law.share,
                egg_weight,
                capacity,
            )
            flows.spawners[self.index[name]] = spawners
            flows.enter(self.index[name], "spawning", 0, -law.share * spawners)
            flows.enter(self.index[name], "recruitment", hatched, hatched * egg_weight)


@lean_kernel
def any_starved(numbers: np.ndarray, biomass: np.ndarray, least_weight: np.ndarray) -> bool:
    for category in range(numbers.shape[0]):
        for area in range(numbers.shape[1]):
            if biomass[category, area] < least_weight[category, 0] * numbers[category, area]:
                return True
    return False


@lean_kernel
def spawn(
    numbers: np.ndarray,
    biomass: np.ndarray,
    mature_from: int,
    share: float,
    egg_weight: float,
    capacity: np.ndarray,
) -> tuple[float, float]:
    """All cohorts move up one, the mature ones spawn, and the eggs become the youngest.

    Of E eggs, E / (1 + E / capacity) survive. Returns the spawners' biomass, and the survivors.
    """
    spawners = hatched = 0.0
    for area in range(numbers.shape[1]):
        for values in (numbers, biomass):
            values[-1, area] += values[-2, area]
            for cohort in range(len(values) - 2, 0, -1):
                values[cohort, area] = values[cohort - 1, area]
        mature = 0.0
        for cohort in range(mature_from, len(biomass)):
            mature += biomass[cohort, area]
            biomass[cohort, area] *= 1 - share
        eggs = share * mature / egg_weight
        eggs /= 1 + eggs / capacity[area]
        numbers[0, area], biomass[0, area] = eggs, eggs * egg_weight
        spawners, hatched = spawners + mature, hatched + eggs
    return spawners, hatched
