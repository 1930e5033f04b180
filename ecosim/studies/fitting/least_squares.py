"""Levenberg and Marquardt's method within bounds, made to spend few runs on derivatives.

A set of derivatives costs a run for each parameter, and a step costs one. So each set serves for
many steps, and is corrected by what each of them showed (Broyden 1965). scipy's solver cannot be
given such corrections, nor weights that change, but it does solve each step within the bounds.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg, optimize

from ecosim.studies.fitting import slopes
from ecosim.studies.fitting.search import FIRST_DERIVATIVE_STEP, Search

_FIRST_RADIUS, _MOST_RADIUS = 0.07, 0.25  # of the trust region, as shares of a parameter's range
_LEAST_DAMPING, _FIRST_DAMPING = 1e-9, 1e-3  # as shares of each parameter's curvature
_LEAST_CURVATURE = 100.0  # so that a parameter with little effect is damped too
_MOST_STEPS, _MOST_FAILURES = 30, 3  # with one set of derivatives
_WORTH_A_STEP = 0.002  # of what those derivatives have gained so far
_LEAST_GAIN = 1e-4  # of the tolerance: no step is tried that promises less
_MOST_TRIALS = 4  # of one step: the first, and its second-order corrections
_GOOD_GAIN_RATIO = 0.5  # a step is corrected until it gains this share of what was predicted


def least_squares(search: Search, tolerance: float, seed: int) -> None:
    """Descend until fresh derivatives lead to a gain of less than `tolerance`."""
    damping = _FIRST_DAMPING
    if search.inherited and search.evaluations == 1:  # they belong to the start
        damping = search.stage("inherited round", partial(_inherited_round, search, tolerance))
        if search.is_trial:
            return
    while True:
        before, work = search.lowest, partial(_round, search, tolerance, damping)
        damping, is_coarse = search.stage(f"round {damping:.17g}", work)
        if is_coarse:
            slopes.make_finer(search)
        elif before - search.lowest < tolerance:
            return


def _inherited_round(search: Search, tolerance: float) -> float:
    return descend(search, search.inherited_jacobian(), _LEAST_GAIN * tolerance)


def _round(search: Search, tolerance: float, damping: float) -> tuple[float, bool]:
    """The damping to go on with, and whether the first step of the derivatives is too long."""
    point = search.best
    jacobian = search.jacobian(point)
    is_first_step = search.derivative_step == FIRST_DERIVATIVE_STEP
    is_coarse = is_first_step and slopes.are_false(search, [slopes.valley(search, point)])[0]
    return descend(search, jacobian, _LEAST_GAIN * tolerance, damping), is_coarse


def descend(
    search: Search, jacobian: np.ndarray, least_gain: float, damping: float = _FIRST_DAMPING
) -> float:
    """Step downhill for as long as these derivatives serve. Returns the damping to go on with."""
    jacobian, first, failures, fresh_damping = jacobian.copy(), search.lowest, 0, None
    trust_radius = _FIRST_RADIUS
    for _ in range(_MOST_STEPS):
        point, before, residuals = search.best, search.lowest, search.residuals(search.best)
        gradient, curvature = search.objective.quadratic(point, residuals, jacobian)
        scale = curvature.diagonal() + _LEAST_CURVATURE
        root = linalg.cholesky(curvature + np.diag(damping * scale))
        solve = partial(_step, point, root, trust_radius)
        step = solve(gradient)
        predicted = -(gradient @ step + step @ curvature @ step / 2)
        if predicted < max(least_gain, _WORTH_A_STEP * (first - before)):
            if damping == _LEAST_DAMPING or failures:
                break
            damping = max(damping / 10, _LEAST_DAMPING)
            continue
        _try_with_second_order_correction(search, step, jacobian, solve, predicted)
        if (gain := before - search.lowest) > 0:
            step = search.best - point
            unforeseen = search.residuals(search.best) - residuals - jacobian @ step
            jacobian += np.outer(unforeseen, scale * step / (scale @ step**2))
            fresh_damping = min(fresh_damping or np.inf, damping)
            damping = max(damping * max(0.2, 1 - (2 * gain / predicted - 1) ** 3), _LEAST_DAMPING)
            trust_radius = min(trust_radius * (1.5 if gain > 0.75 * predicted else 1), _MOST_RADIUS)
            continue
        damping, trust_radius = max(damping, 1e-5) * 3, np.abs(step).max() / 2.5
        failures += 1
        if failures >= _MOST_FAILURES * (1 if fresh_damping else 3):
            break
    return fresh_damping or _FIRST_DAMPING


def _try_with_second_order_correction(
    search: Search,
    step: np.ndarray,
    jacobian: np.ndarray,
    solve: Callable[[np.ndarray], np.ndarray],
    predicted: float,
) -> None:
    """Try a step. If the residuals bend enough to spoil it, solve again with their bend added."""
    point, before, lowest = search.best, search.lowest, np.inf
    for _ in range(_MOST_TRIALS):
        tried = np.clip(point + step, 0, 1)
        value = search.value(tried)
        if value >= lowest or before - value > _GOOD_GAIN_RATIO * predicted:
            return
        lowest, shifted = value, search.residuals(tried) - jacobian @ step
        step = solve(search.objective.gradient(point, shifted, jacobian))


def _step(
    point: np.ndarray, root: np.ndarray, trust_radius: float, gradient: np.ndarray
) -> np.ndarray:
    """The best step within the bounds and the trust radius.

    `root` is the Cholesky factor of the damped curvature.
    """
    target = -linalg.solve_triangular(root, gradient, trans="T")
    step = linalg.solve_triangular(root, target)
    low, high = np.maximum(-point, -trust_radius), np.minimum(1 - point, trust_radius)
    if ((step >= low) & (step <= high)).all():
        return step
    return optimize.lsq_linear(root, target, (low, high), method="bvls").x
