"""A length-structured stock as a predator.

    ration = R(L, T) φ / (φ + H),  φ = Σ S B

R is the greatest ration at length L and temperature T, B the biomass of a prey, S its suitability
and H the half saturation. From Ursin (1974), and the closed life-cycle cod model, equations 22-26.
"""

import numpy as np

from ecosim.base.units import KG_PER_TONNE
from ecosim.engine.core.context import Flows, Now, RunContext
from ecosim.engine.core.formulas import ration_factor
from ecosim.engine.core.stock import Stock
from ecosim.engine.feeding.diets import diets
from ecosim.engine.feeding.known_predators import KnownPredator
from ecosim.engine.feeding.predation import search, tally_meals
from ecosim.engine.feeding.prey_field import PreyField
from ecosim.model.schedules import schedule, varies_by
from ecosim.spec.feeding import Feeding, Prey


def predators_of(
    stock: Stock | KnownPredator, prey_field: PreyField, context: RunContext
) -> list["Predator"]:
    """Stages that feed alike are one predator, as a meal then depends on length alone."""
    if isinstance(stock, KnownPredator):
        return [Predator(stock.spec.feeding, stock.spec.prey, [0], stock, prey_field, context)]
    alike: dict[tuple[str, ...], tuple[Feeding, dict[str, Prey], list[int]]] = {}
    for stage, law in enumerate(stock.spec.by_stage("feeding")):
        if law:
            links = {
                entry: link
                for entry, link in law.prey.items()
                if stock.spec.stage_mask(link.eaten_by)[stage]
            }
            same = (stock.spec.key_of(stage, "feeding"), *links)
            alike.setdefault(same, (law, links, []))[2].append(stage)
    return [Predator(*feeding, stock, prey_field, context) for feeding in alike.values()]


class Predator:
    def __init__(
        self,
        law: Feeding,
        links: dict[str, Prey],
        stages: list[int],
        stock: Stock | KnownPredator,
        prey_field: PreyField,
        context: RunContext,
    ) -> None:
        self.stock, self.stages, self.prey_field = stock, stages, prey_field
        self.size_factor = (stock.midpoints / law.reference_size) ** law.exponent
        self.ration_factor = ration_factor(law, stock.name, context)
        self.other_food, self.other_biomass = _other_food(law, context)
        self.interference = law.interference
        self.when_alone = law.half_saturation * KG_PER_TONNE * context.surface
        self.half_saturation = self.when_alone

        # By [area, length].
        self.numbers, self.ration, self.appetite = np.zeros((3, *stock.shape[1:]))
        self.food, self.effort, self.joint_effort = np.zeros((3, *stock.shape[1:]))
        self.diets = diets(stock, self.numbers, links, prey_field)
        for stage in stages:
            stock.ration[stage] = self.ration

    def ask(self, now: Now, asked: np.ndarray) -> None:
        """Add these stages' demands to their species' shares of every cell of prey."""
        self.numbers[:] = self.stock.total_numbers[self.stages[0]]
        for stage in self.stages[1:]:
            self.numbers += self.stock.total_numbers[stage]
        for diet in self.diets:
            diet.turn_to(now)
        self._find(now, self.prey_field.biomass, self.food)
        if self.interference:
            rivals = np.einsum("sal->a", self.stock.total_biomass)
            self.half_saturation = self.when_alone + self.interference * rivals
        search(
            self.numbers,
            self.ration_factor[now.step],
            self.size_factor,
            self.food,
            self.half_saturation,
            self.appetite,
            self.effort,
            self.joint_effort,
        )
        for diet in self.diets:
            diet.claim(self.joint_effort, asked)

    def eat(self, now: Now, on_offer: np.ndarray | None, flows: Flows) -> None:
        """Set the ration. `on_offer` is the prey's biomass, cut where demands were not met."""
        food, index = self.food, self.stock.index
        if on_offer is not None:
            self._find(now, on_offer, food := np.empty_like(food))
        sums = (flows.appetite[index], flows.intake[index], flows.other_food[index])
        outside = self.other_biomass[now.step]
        tally_meals(self.numbers, self.appetite, self.effort, food, outside, self.ration, sums)

    def _find(self, now: Now, biomass: np.ndarray, food: np.ndarray) -> None:
        food[:] = self.other_food[now.step, :, None]
        for diet in self.diets:
            diet.find(diet.access, biomass, food)

    def eaten_of(self, biomass: np.ndarray) -> np.ndarray:
        """What one fish takes this month of some biomass in the prey field, by [area, length]."""
        food = np.zeros_like(self.food)
        for diet in self.diets:
            diet.find(diet.overlap, biomass, food)
        return food * self.effort


def _other_food(law: Feeding, context: RunContext) -> tuple[np.ndarray, np.ndarray]:
    """Suitable outside food by [step, area], in kg: as standard food, and as it weighs."""
    model, surface = context.model, context.surface
    standard, weighed = np.zeros((2, len(model.months), len(surface)))
    for food in law.other_food.values():
        biomass = schedule(model, food.biomass, KG_PER_TONNE)
        if not varies_by(model, food.biomass, "area"):
            biomass = biomass * surface / surface.sum()
        suitable = food.suitability * (biomass + food.density * KG_PER_TONNE * surface)
        standard += suitable * food.energy
        weighed += suitable
    return standard, weighed
