"""Tests a fit's convergence and intervals against the objective itself.

Both rest on derivatives, which mislead where a step crosses a kink, as at a catch shortfall, or
where the run answers very steeply, as near a collapse. So the model is run at both ends of every
interval, with the other parameters where the curvature says that they do best. Those runs also
give derivatives over whole intervals, for a search that small kinks cannot stop.
"""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from ecosim.studies.fitting import slopes
from ecosim.studies.fitting.least_squares import descend
from ecosim.studies.fitting.methods import METHODS, run_method
from ecosim.studies.fitting.search import Search
from ecosim.studies.fitting.uncertainty import Linearised, Uncertainty, interval, uncertainty

_TOO_FLAT = 0.25  # of the expected rise: the interval should then be at least twice as long
_LEAST_RISE = 0.1  # an end with less is set by the bounds, and claims nothing of the data
_MOST_SLOPES = 8  # ends towards which the derivatives are checked: those that were foreseen worst
_WORTH_A_TRY = 0.1  # of the tolerance, since a gain below the tolerance is discarded
_PROMISED_TOLERANCES, _LEAST_PROMISE = 25, 0.5  # a gain that is too large to leave unexplained
_MOST_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Verification:
    """What real runs showed. The arrays are by parameter, and then by lower and upper end."""

    rise: np.ndarray  # of the objective; infinite where the model fails
    expected: np.ndarray  # the rise if the residuals were straight lines
    as_good: np.ndarray  # the farthest place beyond the interval that fits too well, or NaN
    has_false_slope: np.ndarray
    promise: float  # what the derivatives say is left to gain, if that is too much; or else 0
    gain: float  # of the best run, if that is above the tolerance; or else 0

    @property
    def doubts_derivatives(self) -> bool:
        return bool(self.has_false_slope.any() or self.promise)

    @property
    def confirms_convergence(self) -> bool:
        return not (self.doubts_derivatives or self.gain)


def verified(
    search: Search, done: dict[str, Any], tolerance: float, seed: int
) -> tuple[Uncertainty, Verification | None]:
    """The uncertainty at the best point, and its test if the last method claims to have converged.

    While a test finds a better point or false derivatives, that method goes on within its limit,
    and its record `done` is kept up to date.
    """
    tested = None
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        if not (done["converged"] and METHODS[done["method"]].is_local):
            return _uncertainty(search, tolerance), None
        tested = _test(search, tolerance)
        is_refined = tested.doubts_derivatives and slopes.can_be_finer(search)
        if not (tested.gain or (is_refined and rounds_left)):
            break
        if is_refined:
            slopes.make_finer(search)
            search.centre = None
        left = done["limit"] - done["evaluations"]
        more = run_method(search, done["method"], left, tolerance, seed)
        done |= more | {"limit": done["limit"], "evaluations": done["evaluations"]}
        done["evaluations"] += more["evaluations"]
    else:
        assert tested
        tested = replace(tested, as_good=np.full_like(tested.as_good, np.nan))
    return _uncertainty(search, tolerance), tested


def _uncertainty(search: Search, tolerance: float) -> Uncertainty:
    search.method = "uncertainty"
    jacobian = search.jacobian_near_best(tolerance)
    return uncertainty(search.objective, search.residuals(search.best), jacobian)


def _test(search: Search, tolerance: float) -> Verification:
    """The search keeps its best point unless a run gains more than the tolerance."""
    best, lowest, steps = search.best, search.lowest, search.history[:]
    search.method = "verification"
    shown = search.stage(f"verification {tolerance}", lambda: _run_ends(search, tolerance))
    limits, rise, expected, has_false_slope, promise = map(np.array, shown)
    if (gain := lowest - search.lowest) <= tolerance:
        search.best, search.lowest, search.history, gain = best, lowest, steps, 0.0
    is_large = promise > max(_PROMISED_TOLERANCES * tolerance, _LEAST_PROMISE)
    as_good = _as_good(search, best, lowest, limits, expected)
    return Verification(rise, expected, as_good, has_false_slope, float(promise * is_large), gain)


def _run_ends(search: Search, tolerance: float) -> list[Any]:
    """The intervals, the real and the expected rise at their ends, false slopes and the promise."""
    best, lowest, residuals = search.best, search.lowest, search.residuals(search.best)
    jacobian = search.jacobian_near_best(tolerance)
    linear = Linearised(search.objective, best, residuals, jacobian)
    found = uncertainty(search.objective, residuals, jacobian)
    limits = np.clip(np.column_stack(interval(best, found)), 0, 1)
    ends = np.array(
        [
            [linear.best_with({position: end}) for end in pair]
            for position, pair in enumerate(limits)
        ]
    )
    expected = np.array([[linear.rise(end) for end in pair] for pair in ends])
    rise = np.reshape(search.values([*ends.reshape(-1, len(best))]), (-1, 2)) - lowest
    has_false_slope = _false_slopes(search, best, ends, rise, expected)
    descend(search, _wide_jacobian(search, best, jacobian, ends, rise), _WORTH_A_TRY * tolerance)
    return [limits, rise, expected, has_false_slope, linear.promise()]


def _false_slopes(
    search: Search,
    best: np.ndarray,
    ends: np.ndarray,
    rise: np.ndarray,
    expected: np.ndarray,
) -> np.ndarray:
    """By parameter: whether a short step towards an end belies the derivatives."""
    ratio = np.maximum(rise, 1e-9) / np.maximum(expected, _LEAST_RISE)
    surprise = np.where(expected > _LEAST_RISE, np.abs(np.log(ratio)), 0)
    worst = np.argsort(-surprise, axis=None, kind="stable")[:_MOST_SLOPES]
    chosen = [divmod(one, 2) for one in worst.tolist() if surprise.flat[one] > np.log(2)]
    is_false = np.zeros(len(best), dtype=bool)
    found = slopes.are_false(search, [ends[one] - best for one in chosen])
    is_false[[position for position, _ in compress(chosen, found)]] = True
    return is_false


def _wide_jacobian(
    search: Search, best: np.ndarray, jacobian: np.ndarray, ends: np.ndarray, rise: np.ndarray
) -> np.ndarray:
    """The derivatives, corrected to match the change across each interval at whose ends it ran."""
    pairs = ends[np.isfinite(rise).all(axis=1)]
    if not len(pairs):
        return jacobian
    ways = pairs[:, 1] - pairs[:, 0]
    changes = np.array([search.residuals(high) - search.residuals(low) for low, high in pairs])
    return jacobian + (np.linalg.pinv(ways, 1e-6) @ (changes - ways @ jacobian.T)).T


def _as_good(
    search: Search, best: np.ndarray, lowest: float, limits: np.ndarray, expected: np.ndarray
) -> np.ndarray:
    """Every point that the fit has tried is a witness, not only the ends."""
    points = np.array([np.frombuffer(one) for one in search.tried])
    rises = np.array([*search.tried.values()]) - lowest
    found = np.full(limits.shape, np.nan)
    is_claimed = (expected > _LEAST_RISE) & (limits > 0) & (limits < 1)
    for position, side in np.argwhere(is_claimed):
        reach = (points[:, position] - best[position]) / (limits[position, side] - best[position])
        too_low = np.minimum(_TOO_FLAT * reach**2, 1) * expected[position, side]
        if (is_witness := (reach >= 1) & (rises < too_low)).any():
            found[position, side] = points[np.where(is_witness, reach, 0).argmax(), position]
    return found
