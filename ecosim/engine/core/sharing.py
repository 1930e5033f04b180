"""What all consumers have in common: a predator's search effort, and the limit on all demands."""

import numpy as np

from ecosim.engine.core.compiled import clear, copy_into, inlined, kernel, lean_kernel

MOST_TAKEN = 0.95  # of a cell in one step
_LEAST_FOOD = 1e-100  # kg; less counts as none, so that effort stays finite where H is 0


@inlined
def search_effort(appetite: float, food: float, half_saturation: float) -> float:
    """Holling's type II response as R / (φ + H), so that effort × suitable food φ is the ration."""
    effort = appetite / (food + half_saturation)
    return effort if food > _LEAST_FOOD else 0.0


@lean_kernel
def grant(asked: np.ndarray, granted: np.ndarray, spared: np.ndarray) -> None:
    """Limit the shares `asked[consumer, cell]`: fill the part that is met, and what is left."""
    clear(spared)
    for consumer in range(asked.shape[0]):
        for cell in range(len(granted)):
            spared[cell] += asked[consumer, cell]
    for cell in range(len(granted)):
        total = spared[cell]
        granted[cell] = MOST_TAKEN / max(total, MOST_TAKEN)
        spared[cell] = 1 - min(total, MOST_TAKEN)


@kernel
def grant_by_age(
    eaten: np.ndarray,
    caught: np.ndarray,
    numbers: np.ndarray,
    biomass: np.ndarray,
    granted: np.ndarray,
    spared: np.ndarray,
    of_numbers: np.ndarray,
    of_biomass: np.ndarray,
) -> None:
    """As `grant`, for predators' `eaten[stage, cell]` and `caught[fleet, stage, age, cell]`.

    Predators see no ages, so the part that they get `of_numbers` and `of_biomass` is a mean over
    the ages in a cell.
    """
    stages, ages, cells = numbers.shape
    for stage in range(stages):
        sums = np.zeros((4, cells))
        for age in range(ages):
            total = spared[stage, age]
            copy_into(total, eaten[stage])
            for fleet in range(len(caught)):
                for cell in range(cells):
                    total[cell] += caught[fleet, stage, age, cell]
            for cell in range(cells):
                granted[stage, age, cell] = met = MOST_TAKEN / max(total[cell], MOST_TAKEN)
                spared[stage, age, cell] = 1 - min(total[cell], MOST_TAKEN)
                sums[0, cell] += numbers[stage, age, cell]
                sums[1, cell] += numbers[stage, age, cell] * met
                sums[2, cell] += biomass[stage, age, cell]
                sums[3, cell] += biomass[stage, age, cell] * met
        for cell in range(cells):
            of_numbers[stage, cell] = sums[1, cell] / sums[0, cell] if sums[0, cell] > 0 else 1.0
            of_biomass[stage, cell] = sums[3, cell] / sums[2, cell] if sums[2, cell] > 0 else 1.0


@lean_kernel
def share_out(
    asked: np.ndarray,
    of_numbers: np.ndarray,
    granted: np.ndarray,
    numbers: np.ndarray,
    biomass: np.ndarray,
    runs: np.ndarray,
    taken: np.ndarray,
    lost: np.ndarray,
) -> None:
    """Sum what each consumer gets. A run is a first cell, an end, and their species and area.

    The part `granted` of its demands on the biomass is met, and `of_numbers` on the numbers.
    `taken[consumer, species, area]` becomes the biomass taken. `lost[:, species, consumer]`
    becomes the numbers taken, the biomass taken and the biomass denied.
    """
    clear(taken)
    clear(lost)
    for consumer in range(asked.shape[0]):
        for run in range(len(runs)):
            species, area = runs[run, 2], runs[run, 3]
            count = mass = denied = 0.0
            for cell in range(runs[run, 0], runs[run, 1]):
                count += asked[consumer, cell] * of_numbers[cell] * numbers[cell]
                mass += asked[consumer, cell] * granted[cell] * biomass[cell]
                denied += asked[consumer, cell] * (1 - granted[cell]) * biomass[cell]
            taken[consumer, species, area] += mass
            lost[0, species, consumer] += count
            lost[1, species, consumer] += mass
            lost[2, species, consumer] += denied
