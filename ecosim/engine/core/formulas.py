"""Formulas that several processes share."""

import math

import numpy as np

from ecosim.base.units import GRAMS_PER_KG
from ecosim.engine.core.context import MONTH, RunContext
from ecosim.model.schedules import relative
from ecosim.spec.cohorts import CohortGrowth
from ecosim.spec.feeding import Feeding
from ecosim.spec.growth import FromFeeding


def logistic(x: np.ndarray) -> np.ndarray:
    """The logistic function, 1 / (1 + exp(-x)), without overflow."""
    return np.exp(np.minimum(x, 0)) / (1 + np.exp(-np.abs(x)))


def share_above(midpoints: np.ndarray, width: float, length: float) -> np.ndarray:
    """The share of each length group that lies above a length."""
    return np.clip((midpoints - length) / width + 0.5, 0, 1)


def next_deviation(previous: float | None, autocorrelation: float, draw: float) -> float:
    """One step of an AR(1) series with unit variance."""
    if previous is None:
        return draw
    return autocorrelation * previous + math.sqrt(1 - autocorrelation**2) * draw


def ration_factor(law: Feeding, species: str, context: RunContext) -> np.ndarray:
    """A month's greatest ration in kg at the reference size, by [step, area]."""
    temperature = context.temperature(species, "ration")
    temperature_factor = np.exp(
        law.temperature_slope * (temperature - law.reference_temperature)
        - law.temperature_cubic * temperature**3
    )
    season = relative(law.season)[context.model.months % 12, None]
    return law.maximum / GRAMS_PER_KG * MONTH * season * temperature_factor


def metabolism_factor(
    law: FromFeeding | CohortGrowth, species: str, context: RunContext
) -> np.ndarray:
    """What season and temperature multiply metabolism by, by [step, area]."""
    above_reference = context.temperature(species, "metabolism") - law.reference_temperature
    season = relative(law.metabolism_season)[context.model.months % 12, None]
    return season * np.exp(law.metabolism_temperature_slope * above_reference)
