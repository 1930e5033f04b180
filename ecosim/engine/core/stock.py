"""The state of one length-structured stock, its birthdays, and the sums over it."""

import numpy as np

from ecosim.engine.core.compiled import aligned, kernel
from ecosim.engine.core.context import RunContext
from ecosim.model.routes import routes
from ecosim.model.starting_stock import initial_stock


class Stock:
    """A stock's fish. Its arrays change in place and are never replaced, so views stay valid."""

    def __init__(self, name: str, context: RunContext) -> None:
        model = context.model
        self.name = name
        self.key = f"species.{name}"
        self.index = context.species.index(name)
        self.spec = model.spec.stocks[name]
        self.stages = list(self.spec.stages)
        self.mature = np.array([stage.mature for stage in self.spec.stages.values()])
        self.midpoints = self.spec.lengths.midpoints
        self.curve = self.spec.weight.kg_at(self.midpoints)
        self.routes = routes(model, name) if self.spec.migration else None

        # By [stage, age, area, length]; and the same with areas and lengths as one axis of cells.
        if self.spec.initial.table:
            self.both = aligned(np.array(initial_stock(model, name, self.routes)))
            self.both *= self.starting_factors()
        else:
            cells = (len(self.spec.age_range), len(model.areas), len(self.midpoints))
            self.both = aligned(np.zeros((2, len(self.stages), *cells)))
        self.numbers, self.biomass = self.both
        stages, ages, areas, lengths = self.numbers.shape
        self.cell_numbers = self.numbers.reshape(stages, ages, -1)
        self.cell_biomass = self.biomass.reshape(stages, ages, -1)

        # The rest is by [stage, area, length], and is worked out anew each month.
        self.shape = (stages, areas, lengths)
        self.ration = list(np.zeros(self.shape))  # kg of standard food for each fish

    def starting_factors(self) -> np.ndarray:
        """What the starting stock is multiplied by, by [age, 1, 1]."""
        factors = self.spec.initial.factors
        return np.array([factors.get(str(age), 1.0) for age in self.spec.age_range])[:, None, None]

    def join_prey_field(
        self, numbers: np.ndarray, biomass: np.ndarray, granted: np.ndarray, spared: np.ndarray
    ) -> None:
        """Keep views of the prey field: the sums over age, the part of the demands that is met,
        and the share that is not eaten or caught."""
        self.total_numbers, self.total_biomass = numbers, biomass
        self.cell_totals = [total.reshape(len(self.stages), -1) for total in (numbers, biomass)]
        # By [stage, 1 or age, cell]. A fishery that selects by age puts its own here.
        self.granted_by_age = np.reshape(granted, (len(self.stages), 1, -1))
        self.spared_by_age = np.reshape(spared, (len(self.stages), 1, -1))

    def sum_ages(self) -> None:
        sum_over_ages(self.cell_numbers, self.cell_biomass, *self.cell_totals)

    def spawning_biomass(self) -> float:
        return sum(self.biomass[stage].sum() for stage in np.flatnonzero(self.mature))

    def mean_weight(self, stage: int) -> np.ndarray:
        """A fish's kg by [age, area, length]; the curve's where there are no fish."""
        numbers = self.numbers[stage]
        usual = np.broadcast_to(self.curve, numbers.shape).copy()
        return np.divide(self.biomass[stage], numbers, out=usual, where=numbers > 0)

    def age(self) -> None:
        if self.spec.ageing:
            advance_ages(self.cell_numbers)
            advance_ages(self.cell_biomass)


@kernel
def advance_ages(values: np.ndarray) -> None:
    """Move `values[stage, age, cell]` up one age, in place. The last age is a plus group."""
    stages, ages, cells = values.shape
    for stage in range(stages):
        for age in range(ages - 1, 0, -1):
            older, younger = values[stage, age], values[stage, age - 1]
            for cell in range(cells):
                older[cell] += younger[cell]
                younger[cell] = 0


@kernel
def sum_over_ages(
    numbers: np.ndarray, biomass: np.ndarray, total_numbers: np.ndarray, total_biomass: np.ndarray
) -> None:
    """Sum numbers and biomass from [stage, age, cell] to [stage, cell]."""
    stages, ages, cells = numbers.shape
    total_numbers[:] = 0
    total_biomass[:] = 0
    for stage in range(stages):
        for age in range(ages):
            for cell in range(cells):
                total_numbers[stage, cell] += numbers[stage, age, cell]
                total_biomass[stage, cell] += biomass[stage, age, cell]


@kernel
def sum_to_middle(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Σ weights[i] values[i, j, k] for each j, such as a stock's biomass by area."""
    totals = np.zeros(values.shape[1])
    for i in range(values.shape[0]):
        for j in range(values.shape[1] if weights[i] else 0):
            total = 0.0
            for k in range(values.shape[2]):
                total += values[i, j, k]
            totals[j] += weights[i] * total
    return totals


@kernel
def sum_of_products(one: np.ndarray, other: np.ndarray) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total
