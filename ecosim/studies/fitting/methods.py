"""The search methods. Each starts from the best point so far, and leaves a better one there."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from ecosim.spec.fit import Fit
from ecosim.studies.fitting.least_squares import least_squares
from ecosim.studies.fitting.search import OutOfEvaluations, Search

_FIRST_STEP, _LAST_STEP = 0.1, 1e-4  # of Hooke and Jeeves, as shares of a parameter's range
_FAILED = 1e30  # scipy's global methods need a finite value


def hooke_jeeves(search: Search, tolerance: float, seed: int) -> None:
    """Pattern search: step along each axis, repeat a move that paid, or else halve the step."""
    base, step = search.best, _FIRST_STEP
    while step >= _LAST_STEP:
        moved = _explore(search, base, step)
        if search.value(moved) > search.value(base) - tolerance * step:
            step /= 2
        while search.value(moved) < search.value(base) - tolerance * step:
            base, moved = moved, _explore(search, np.clip(2 * moved - base, 0, 1), step)


def _explore(search: Search, point: np.ndarray, step: float) -> np.ndarray:
    for along in step * np.eye(len(point)):
        trials = (np.clip(point + sign * along, 0, 1) for sign in (1, -1))
        point = next((one for one in trials if search.value(one) < search.value(point)), point)
    return point


def annealing(search: Search, tolerance: float, seed: int) -> None:
    """scipy's generalised simulated annealing, with no local search of its own."""
    optimize.dual_annealing(
        lambda point: min(search.value(point), _FAILED),
        [(0, 1)] * len(search.best),
        maxiter=10**9,
        maxfun=100 * search.limit,
        seed=seed,
        no_local_search=True,
        x0=search.best.copy(),
    )


def differential_evolution(search: Search, tolerance: float, seed: int) -> None:
    """A global search that evaluates each generation in parallel."""
    optimize.differential_evolution(
        lambda points: np.minimum(search.values(list(points.T)), _FAILED),
        [(0, 1)] * len(search.best),
        maxiter=10**6,
        popsize=5,
        tol=0,
        atol=tolerance,
        seed=seed,
        polish=False,
        x0=np.clip(search.best, 1e-9, 1 - 1e-9),
        updating="deferred",
        vectorized=True,
    )


class Method(NamedTuple):
    run: Callable[[Search, float, int], None]
    evaluations: int  # the default limit, for each parameter and one more
    is_local: bool


METHODS = {
    "least_squares": Method(least_squares, 25, True),
    "hooke_jeeves": Method(hooke_jeeves, 200, True),
    "annealing": Method(annealing, 100, False),
    "differential_evolution": Method(differential_evolution, 100, False),
}


def limits(spec: Fit, parameters: int) -> list[int]:
    """The most runs that each of a fit's methods may make."""
    return [
        spec.evaluations.get(name, METHODS[name].evaluations * (parameters + 1))
        for name in spec.methods
    ]


def run_method(
    search: Search, name: str, limit: int, tolerance: float, seed: int
) -> dict[str, Any]:
    before, converged = search.evaluations, True
    search.method, search.limit = name, before + limit
    try:
        METHODS[name].run(search, tolerance, seed % 2**32)
    except OutOfEvaluations:
        converged = False
    search.limit = np.inf
    used = {"method": name, "evaluations": search.evaluations - before, "limit": limit}
    return used | {"converged": converged, "objective": search.lowest}
