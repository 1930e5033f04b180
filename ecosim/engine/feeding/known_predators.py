"""Predators whose numbers are given, such as seals and whales.

    N(area) = N presence(month) share(month, area)

They feed as a stock of one size does. Nothing that they eat changes their numbers or their weight.
"""

import numpy as np

from ecosim.engine.core.context import Flows, Now, RunContext
from ecosim.model.schedules import known_numbers


class KnownPredator:
    """To a `Predator` it looks like a stock with one stage and one length group."""

    def __init__(self, name: str, context: RunContext) -> None:
        self.name, self.index = name, context.species.index(name)
        self.spec = spec = context.model.spec.known_predators[name]
        self.by_step = known_numbers(context.model, spec)
        self.midpoints, self.curve = np.array([spec.length or 1.0]), np.array([spec.weight])
        self.shape = (1, len(context.surface), 1)
        self.total_numbers, self.total_biomass = np.zeros((2, *self.shape))
        self.ration = list(np.zeros(self.shape))
        # By [1, area].
        self.numbers, self.biomass = self.total_numbers[..., 0], self.total_biomass[..., 0]
        self.numbers[:], self.biomass[:] = self.by_step[0], self.by_step[0] * spec.weight

    def begin(self, now: Now, flows: Flows) -> None:
        """The state may come from a run with other numbers."""
        self._count(now.step, flows)

    def end(self, now: Now, flows: Flows) -> None:
        self._count(now.step + 1, flows)

    def _count(self, step: int, flows: Flows) -> None:
        numbers, biomass = self.by_step[step], self.by_step[step] * self.spec.weight
        change = (numbers - self.numbers).sum(), (biomass - self.biomass).sum()
        flows.enter(self.index, "rescaling", *change)
        self.numbers[:], self.biomass[:] = numbers, biomass
