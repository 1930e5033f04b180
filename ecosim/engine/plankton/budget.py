"""Enters the sums of a month's sub-steps in the budget, and passes remains on to their pools."""

import numpy as np

from ecosim.base.recorded import CAUSES
from ecosim.engine.core.compiled import kernel
from ecosim.engine.plankton.substep_kernels import DISCARDED, LANDED, Links

_OF_CONSUMER = tuple(CAUSES[cause] for cause in ("predation", "predation", "fishing", "discards"))
_DEATH, _PRODUCTION, _GROWTH, _METABOLISM, _SETTLING, _DEPOSITION = (
    CAUSES[cause]
    for cause in (
        "natural_mortality",
        "production",
        "growth",
        "metabolism",
        "settling",
        "deposition",
    )
)


@kernel
def enter_changes(
    tallies: tuple[np.ndarray, ...],
    produced: np.ndarray,
    species_of: np.ndarray,
    settles_to: np.ndarray,
    changes: np.ndarray,
    catch: np.ndarray,
) -> None:
    """`changes` is by [numbers or biomass, species, cause]."""
    removed, dead, _, gained, respired, settled, _, _ = tallies
    for category, species in enumerate(species_of):
        for part in range(2):
            for consumer in range(len(removed)):
                changes[part, species, _OF_CONSUMER[consumer]] -= removed[
                    consumer, part, category
                ].sum()
            changes[part, species, _DEATH] -= dead[part, category].sum()
        changes[1, species, _PRODUCTION] += produced[category].sum()
        changes[1, species, _GROWTH] += gained[category].sum()
        changes[1, species, _METABOLISM] -= respired[category].sum()
        changes[1, species, _SETTLING] -= settled[category].sum()
        changes[1, species_of[settles_to[category]], _DEPOSITION] += settled[category].sum()
        for area in range(catch.shape[1]):
            catch[species, area] += removed[LANDED, 1, category, area]


@kernel
def enter_meals(
    tallies: tuple[np.ndarray, ...],
    links: Links,
    species_of: np.ndarray,
    meals: tuple[np.ndarray, ...],
) -> None:
    _, _, appetite, _, _, _, eaten, wanted = tallies
    consumption, intake, total_appetite, shortfall = meals
    predators, preys, _, _, energy = links
    for link in range(len(predators)):
        eater, prey = species_of[predators[link]], species_of[preys[link]]
        for area in range(eaten.shape[1]):
            consumption[eater, prey, area] += eaten[link, area]
            intake[eater, area] += eaten[link, area] * energy[link]
            shortfall[eater] += wanted[link, area] - eaten[link, area]
    for category, species in enumerate(species_of):
        for area in range(appetite.shape[1]):
            total_appetite[species, area] += appetite[category, area]


@kernel
def deposit(
    tallies: tuple[np.ndarray, ...],
    predators: np.ndarray,
    assimilation: np.ndarray,
    pools: np.ndarray,
    species_of: np.ndarray,
    biomass: np.ndarray,
    changes: np.ndarray,
) -> None:
    """`pools[category]` names the categories that get its discards and its remains, or is -1."""
    removed, dead, _, _, _, _, eaten, _ = tallies
    received = np.zeros_like(biomass)
    for area in range(biomass.shape[1]):
        for category in range(len(pools)):
            if pools[category, 0] >= 0:
                received[pools[category, 0], area] += removed[DISCARDED, 1, category, area]
            if pools[category, 1] >= 0:
                received[pools[category, 1], area] += dead[1, category, area]
        for link, eater in enumerate(predators):
            if pools[eater, 1] >= 0:
                received[pools[eater, 1], area] += (1 - assimilation[eater]) * eaten[link, area]
    for category, species in enumerate(species_of):
        for area in range(biomass.shape[1]):
            biomass[category, area] += received[category, area]
            changes[1, species, _DEPOSITION] += received[category, area]
