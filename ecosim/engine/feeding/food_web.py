"""The one step in which all predators and fleets meet all prey.

    taken(c) = asked(c) min(1, 0.95 / Σ asked)

asked(c) is the share of a cell that consumer c is after. The limit is Gadget's. Where a fleet
selects by age, it holds for each age of a cell.
"""

from collections.abc import Sequence

import numpy as np

from ecosim.engine.core.context import Flows, Now, RunContext
from ecosim.engine.core.sharing import grant, grant_by_age, share_out
from ecosim.engine.core.stock import Stock
from ecosim.engine.feeding.predator import KnownPredator, predators_of
from ecosim.engine.feeding.prey_field import PreyField
from ecosim.engine.fishing.fishery import Fishery
from ecosim.engine.plankton.community import Community
from ecosim.engine.plankton.substeps import Substeps


class FoodWeb:
    def __init__(self, stocks: Sequence[Stock], community: Community, context: RunContext) -> None:
        self.context, self.stocks = context, stocks
        self.prey_field = prey_field = PreyField(stocks, community, len(context.surface))
        self.substeps = Substeps(community, context) if community.biomass.size else None
        self.known_predators = {
            name: KnownPredator(name, context) for name in context.model.spec.known_predators
        }
        feeders: dict[str, Stock | KnownPredator] = {**prey_field.stocks, **self.known_predators}
        self.hunters = [feeders[name] for name in context.model.spec.hunters]
        self.predators = [
            (row, predator)
            for row, stock in enumerate(self.hunters)
            for predator in predators_of(stock, prey_field, context)
        ]

        # The share of every cell that is asked for: a row for each hunter, and one for fleets.
        self.asked = np.zeros((len(self.hunters) + 1, prey_field.size))
        self.granted = prey_field.granted
        self.fisheries = {
            stock.name: Fishery(stock, context, stocks, prey_field.of(stock, self.asked[-1]))
            for stock in stocks
            if stock.spec.fishing.fleets
        }
        self.by_age = [fishery for fishery in self.fisheries.values() if fishery.by_age]
        # Only ages that are cut unequally make the part of the numbers differ from the biomass's.
        self.granted_numbers = self.granted.copy() if self.by_age else self.granted
        self.cohorts_asked = prey_field.of_cohorts(self.asked)
        self.cohorts_granted = prey_field.of_cohorts(self.granted)
        self.taken = np.zeros((len(self.hunters), len(context.species), len(context.surface)))
        self.lost = np.zeros((3, len(context.species), len(self.hunters)))

    def __call__(self, now: Now, flows: Flows) -> None:
        """Work out every demand from the same state; then meet them all, or cut them alike.

        Cohorts and pools lose their part in the sub-steps, and stocks theirs in `Deaths`.
        """
        prey_field, asked, granted = self.prey_field, self.asked, self.granted
        for known in self.known_predators.values():
            known.begin(now, flows)
        prey_field.refill()
        asked[:] = 0
        for row, predator in self.predators:
            predator.ask(now, asked[row])
        for fishery in self.fisheries.values():
            fishery.ask(now)

        grant(asked, granted, prey_field.spared)
        if self.substeps:
            self.substeps(now, self.cohorts_asked.sum(axis=0), self.cohorts_granted, flows)
        if self.by_age:
            self._grant_by_age()

        for fishery in self.fisheries.values():
            fishery.land(now, flows)
        if not self.hunters:
            return
        share_out(
            asked[:-1],
            self.granted_numbers,
            granted,
            prey_field.numbers,
            prey_field.biomass,
            prey_field.runs,
            self.taken,
            self.lost,
        )
        # Plain lists: for so few numbers they are much quicker than NumPy.
        numbers, biomass = self.lost[:2].tolist()
        self._feed(now, flows)
        for stock in self.stocks:
            eaten = -sum(numbers[stock.index]), -sum(biomass[stock.index])
            flows.enter(stock.index, "predation", *eaten)

    def _grant_by_age(self) -> None:
        """Work the limit out anew for the stocks whose fleets tell the ages of a cell apart."""
        self.granted_numbers[:] = self.granted
        whole = (self.asked[:-1].sum(axis=0), self.granted_numbers, self.granted)
        for fishery in self.by_age:
            stock = fishery.stock
            eaten, of_numbers, of_biomass = (
                self.prey_field.of(stock, one).reshape(len(stock.stages), -1) for one in whole
            )
            grant_by_age(
                eaten, fishery.shares, stock.cell_numbers, stock.cell_biomass,
                stock.granted_by_age, stock.spared_by_age, of_numbers, of_biomass,
            )  # fmt: skip

    def _feed(self, now: Now, flows: Flows) -> None:
        by_hunter = self.lost[2].T.tolist()
        short = [sum(by_species) for by_species in by_hunter]
        for row, stock in enumerate(self.hunters):
            flows.consumption[stock.index] = self.taken[row]
            flows.ration_shortfall[stock.index] = short[row]
        on_offer = self.prey_field.biomass * self.granted if any(short) else None
        for row, predator in self.predators:
            predator.eat(now, on_offer, by_hunter[row], flows)
