"""Growth of a length-structured stock from what it eats."""

import numpy as np

from ecosim.engine.core.compiled import exp, kernel, log

TRACE = 1e-30  # fish; a smaller number gives no reliable mean weight


@kernel
def balance(
    numbers: np.ndarray,
    biomass: np.ndarray,
    gain: np.ndarray,
    loss_by_area: np.ndarray,
    loss_by_length: np.ndarray,
    kept: np.ndarray,
    fed: np.ndarray,
) -> tuple[float, float]:
    """W' = (W + gain) / (1 + loss), by [area, length]. The implicit loss keeps W positive.

    Fills `kept` with 1 / (1 + loss) and `fed` with the new biomass. Returns the biomass gained,
    and the biomass respired.
    """
    gained = respired = 0.0
    for area in range(numbers.shape[0]):
        for length in range(numbers.shape[1]):
            loss, food = (
                loss_by_area[area] * loss_by_length[length],
                numbers[area, length] * gain[area, length],
            )
            kept[area, length] = 1 / (1 + loss)
            fed[area, length] = (biomass[area, length] + food) * kept[area, length]
            gained += food
            respired += fed[area, length] * loss
    return gained, respired


@kernel
def lengthen(
    numbers: np.ndarray,
    biomass: np.ndarray,
    threshold_weight: np.ndarray,
    groups_in_length: np.ndarray,
    power: np.ndarray,
    mean_jump: np.ndarray,
) -> float:
    """Fill `mean_jump[area, length]` from the biomass after feeding, and return the largest.

    Fish heavier than the threshold turn part of the excess into length:
    L' = L (W / threshold)^power, where power = (1 - exp(-lengthening dt)) / b for W ∝ L^b.
    """
    areas, lengths = numbers.shape
    powers, most = np.empty((areas, lengths)), np.zeros(lengths)
    for area in range(areas):
        for length in range(lengths):
            needed = numbers[area, length] * threshold_weight[length]
            grows = (numbers[area, length] > TRACE) & (biomass[area, length] > needed)
            mean_jump[area, length] = biomass[area, length] / needed if grows else 1.0
            powers[area, length] = power[area]
    # The costly part has long loops of its own, which leave few cells to do one by one.
    stretch, exponent = mean_jump.reshape(-1), powers.reshape(-1)
    for cell in range(len(stretch)):
        stretch[cell] = exponent[cell] * log(stretch[cell])
    for cell in range(len(stretch)):
        stretch[cell] = exp(stretch[cell])
    for area in range(areas):
        for length in range(lengths):
            mean_jump[area, length] = groups_in_length[length] * (mean_jump[area, length] - 1)
            most[length] = max(most[length], mean_jump[area, length])
    return most.max()
