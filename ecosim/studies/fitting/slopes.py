"""Tests a search's latest derivatives by steps far shorter than those that they were taken with.

A bend spoils only a long step, so this tells false derivatives from a skewed objective. The steps
start where the derivatives were taken, since in a bent valley they soon differ elsewhere.
"""

from collections.abc import Sequence

import numpy as np

from ecosim.studies.fitting.search import Search
from ecosim.studies.fitting.uncertainty import BOUNDS_PRECISION

_SLOPE_ERROR = 0.5  # of the change in the residuals
_FINER, _FINEST_STEP = 100, 1e-8  # for the step of the derivatives


def are_false(search: Search, ways: Sequence[np.ndarray]) -> list[bool]:
    """Whether a run belies the derivatives along each way, which is about as long as an SD."""
    centre, objective = search.centre, search.objective
    assert centre is not None
    jacobian, residuals = search.jacobian(centre), search.residuals(centre)
    shares = [min(search.derivative_step / np.abs(way).max(), 1) / 10 for way in ways]
    near = [np.clip(centre + share * way, 0, 1) for share, way in zip(shares, ways, strict=True)]

    def is_false(point: np.ndarray, share: float, outcome: np.ndarray) -> bool:
        claimed, real = jacobian @ (point - centre) / share, (outcome - residuals) / share
        error, size = (objective.size(one, residuals) for one in (real - claimed, claimed))
        return error > _SLOPE_ERROR * max(size, 1)

    return [
        not isinstance(outcome, str) and is_false(point, share, outcome)
        for point, share, outcome in zip(near, shares, search.outcomes(near), strict=True)
    ]


def valley(search: Search, point: np.ndarray) -> np.ndarray:
    """One SD along the way on which the parameters' effects cancel most, and their errors don't."""
    curvature = search.objective.quadratic(point, search.residuals(point), search.jacobian(point))[
        1
    ]
    curvature += BOUNDS_PRECISION * np.eye(len(point))
    scale = np.sqrt(curvature.diagonal())
    values, vectors = np.linalg.eigh(curvature / np.outer(scale, scale))
    return vectors[:, 0] / scale / np.sqrt(max(values[0], np.finfo(float).eps))


def can_be_finer(search: Search) -> bool:
    return search.derivative_step > 2 * _FINEST_STEP


def make_finer(search: Search) -> None:
    search.derivative_step /= _FINER
