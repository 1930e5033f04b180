"""Each process with a user's function as its law.

The function gives only a rate or a share. The engine moves the fish and keeps the budget.
"""

import numpy as np

from ecosim.base.units import KG_PER_TONNE
from ecosim.engine.core.context import MONTH, Flows, Now, RunContext
from ecosim.engine.core.stock import Stock
from ecosim.engine.migration import Mover
from ecosim.engine.own_laws.calling import (
    CELLS,
    Inputs,
    OwnFunction,
    dataset,
    fish_of_stage,
    surroundings,
)
from ecosim.model.schedules import relative
from ecosim.spec.growth import OwnGrowth
from ecosim.spec.migration import OwnMigration
from ecosim.spec.section import OwnLaw
from ecosim.spec.stock import OwnMortality

_SUM_TOLERANCE = 1e-6
_ANY_PARENTS = np.geomspace(1, 1e20, 81).tolist()  # t or eggs


class _OfStage:
    what = wanted = ""

    def __init__(self, law: OwnLaw, stock: Stock, stage: int, context: RunContext) -> None:
        self.stock, self.stage, self.context = stock, stage, context
        task = f"setting the {self.what} of {stock.name}"
        wanted = f"{self.wanted}, as a number or by any of age, area and length"
        self.function = OwnFunction(law, context.model, task, wanted)


class OwnIncrements(_OfStage):
    what, wanted = "growth", "the cm that a fish grows in the month, 0 or more"
    repeats_yearly = False

    def __init__(self, law: OwnGrowth, stock: Stock, stage: int, context: RunContext) -> None:
        super().__init__(law, stock, stage, context)
        self.season = relative(law.season)

    def __call__(self, now: Now) -> np.ndarray:
        fish = fish_of_stage(self.stock, self.stage, "growth", now, self.context)
        by_length = np.full(len(self.stock.midpoints), self.season[now.month - 1])
        return self.function.values(fish, now, CELLS) * by_length


class OwnShares(_OfStage):
    what, wanted = "maturation", "the share that matures, from 0 to 1"

    def __call__(self, now: Now) -> np.ndarray:
        fish = fish_of_stage(self.stock, self.stage, None, now, self.context)
        return self.function.values(fish, now, CELLS, most=1)


class OwnDeaths(_OfStage):
    """A user's natural mortality, which acts on the fish that other deaths have left."""

    what, wanted = "natural mortality", "M for a year, 0 or more"

    def __init__(self, law: OwnMortality, stock: Stock, stage: int, context: RunContext) -> None:
        super().__init__(law, stock, stage, context)
        self.in_month = relative(law.season) * MONTH

    def __call__(self, now: Now, flows: Flows) -> None:
        stock = self.stock
        fish = fish_of_stage(stock, self.stage, None, now, self.context)
        exposure = self.function.values(fish, now, CELLS) * self.in_month[now.month - 1]
        both = stock.both[:, self.stage]
        lost = (both * np.expm1(-exposure)).sum(axis=(1, 2, 3))
        both *= np.exp(-exposure)
        stock.sum_ages()
        flows.enter(stock.index, "natural_mortality", *lost)


def own_deaths(stock: Stock, context: RunContext) -> list[OwnDeaths]:
    laws = enumerate(stock.spec.by_stage("mortality"))
    return [OwnDeaths(law, stock, at, context) for at, law in laws if isinstance(law, OwnMortality)]


class OwnRecruits:
    def __init__(self, law: OwnLaw, stock: Stock, context: RunContext) -> None:
        self.stock, self.context = stock, context
        task, wanted = f"setting the recruits of {stock.name}", "one number of fish, 0 or more"
        self.function = OwnFunction(law, context.model, task, wanted)
        self.unit = "eggs" if stock.spec.spawning and stock.spec.spawning.fecundity else "t"

    def __call__(self, parents: float, now: Now) -> float:
        inputs = surroundings(self.stock, "recruitment", now, self.context)
        given = dataset(inputs | {"parents": ("", parents, self.unit)})
        return float(self.function.values(given, now, ()))

    def greatest(self) -> float:
        """The most recruits that any parents give, in the run's first year."""
        law, first = self.stock.spec.recruitment, self.context.now(0)
        assert law
        now = self.context.now((law.month - first.month) % 12)
        return max(self(parents, now) for parents in _ANY_PARENTS)


class OwnMoves:
    """A user's migration. Each stage and age is a band, and all areas are linked."""

    def __init__(self, law: OwnMigration, stock: Stock, context: RunContext) -> None:
        assert stock.routes
        self.stock, self.context, self.routes = stock, context, stock.routes
        wanted = "the share of each area's fish that goes to each destination; they sum to 1"
        task = f"setting the migration of {stock.name}"
        self.function = OwnFunction(law, context.model, task, wanted)
        self.band = np.arange(self.routes.followed.size).reshape(self.routes.followed.shape)
        self.used = np.zeros((self.band.size, len(self.routes.origin)))  # this month's shares
        self.mover = Mover(stock, self.band)

    def __call__(self, now: Now, flows: Flows) -> None:
        self.used = self._decide(now)
        self.mover(self.used)

    def _decide(self, now: Now) -> np.ndarray:
        stock, names = self.stock, self.context.model.areas.names
        inputs: Inputs = {
            "stage": ("stage", stock.stages, ""),
            "age": ("age", stock.spec.age_range, "year"),
            "destination": ("destination", names, ""),
            "numbers": ("stage age area", stock.numbers.sum(axis=3), "1"),
            "biomass": ("stage age area", stock.biomass.sum(axis=3) / KG_PER_TONNE, "t"),
        }
        fish = dataset(surroundings(stock, "migration", now, self.context) | inputs)
        found = self.function.values(fish, now, ("stage", "age", "area", "destination"))
        found = np.broadcast_to(found, (*self.band.shape, len(names), len(names)))
        sums = found.sum(axis=3, keepdims=True)
        if (faulty := np.argwhere(np.abs(sums - 1) > _SUM_TOLERANCE)).size:
            at = tuple(faulty[0])
            raise self.function.wrong(now, f"shares from {names[at[2]]} that sum to {sums[at]:g}")
        along_links = (found / sums)[..., self.routes.origin, self.routes.destination]
        return np.ascontiguousarray(along_links.reshape(self.band.size, -1))


class OwnSuitability:
    """A user's suitability. It is asked for in the first month, so that loading runs no code."""

    def __init__(self, law: OwnLaw, task: str, sizes: Inputs, context: RunContext) -> None:
        wanted = "the suitability, 0 or more, as a number or by prey and predator"
        self.function, self.sizes = OwnFunction(law, context.model, task, wanted), sizes

    def __call__(self, now: Now) -> np.ndarray:
        return self.function.values(dataset(self.sizes), now, ("prey", "predator"))
