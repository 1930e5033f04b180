"""How well the data determine the parameters, allowing for correlated residuals."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ecosim.model.observed_points import Points
from ecosim.studies.fitting.objective import Objective

LEVEL = 0.95
QUANTILE = NormalDist().inv_cdf((1 + LEVEL) / 2)  # half an interval's width, in SDs
_AXES = ("year", "month", "age", "length", "area")
_MOST_CORRELATION = 0.95
BOUNDS_PRECISION = 12.0  # the bounds alone leave the variance of a uniform draw, 1/12


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The parameters are those of the unit cube."""

    covariance: np.ndarray
    sd_without_priors: np.ndarray
    has_effect: np.ndarray
    autocorrelation: np.ndarray  # of each series' residuals, from one year to the next
    history_sd: np.ndarray  # of the logs in the stock history

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    @property
    def correlation(self) -> np.ndarray:
        return np.clip(self.covariance / np.outer(self.sd, self.sd), -1, 1)


def uncertainty(objective: Objective, residuals: np.ndarray, jacobian: np.ndarray) -> Uncertainty:
    """The sandwich H⁻¹ V H⁻¹, with H the objective's curvature and V its gradient's variance.

    It stays right when the weights are not the inverse variances, as with Pearson's.
    """
    weights = objective.weights(residuals)
    ends = np.cumsum(objective.sizes).tolist()
    rows = [slice(end - size, end) for end, size in zip(ends, objective.sizes, strict=True)]
    curvatures = [w * jacobian[own].T @ jacobian[own] for w, own in zip(weights, rows, strict=True)]
    of_bounds = BOUNDS_PRECISION * np.eye(jacobian.shape[1])
    priors = objective.prior_jacobian(jacobian)
    of_priors = priors.T @ priors + of_bounds
    inverse = np.linalg.inv(sum(curvatures) + of_priors)

    variance, autocorrelation = np.zeros_like(inverse), []
    for likelihood, weight, own, curvature in zip(
        objective.likelihoods, weights, rows, curvatures, strict=True
    ):
        grid, count = _Grid(likelihood.points), len(likelihood.points)
        absorbed = count - likelihood.freedom + np.trace(inverse @ curvature)
        correlations = grid.correlations(residuals[own], absorbed)
        spread = weight * grid.correlated_product(jacobian[own], correlations)
        # The fit has absorbed part of the noise, and more of it the more that is correlated.
        left = max(likelihood.freedom - np.trace(inverse @ spread), likelihood.freedom / 4, 0.25)
        noise = residuals[own] @ residuals[own] / left
        variance += weight * spread * (max(noise, 1) if likelihood.scale_is_given else noise)
        autocorrelation.append(correlations[0])

    covariance = inverse @ (variance + of_priors) @ inverse
    history = jacobian[objective.of_history]
    # A year class's pull to its curve is a prior on the year class, but data on the curve.
    of_curves = jacobian[objective.of_penalty].T @ jacobian[objective.of_penalty]
    is_year_class = np.array([bool(one.curve_sd) for one in objective.parameters.specs])

    def sd_alone(more: np.ndarray) -> np.ndarray:
        alone = np.linalg.inv(sum(curvatures) + more)
        return np.sqrt(np.diag(alone @ (variance + more) @ alone))

    return Uncertainty(
        (covariance + covariance.T) / 2,
        np.where(is_year_class, sd_alone(of_bounds), sd_alone(of_bounds + of_curves)),
        np.diag(sum(curvatures)) + ~is_year_class * np.diag(of_curves) > 1e-8,
        np.array(autocorrelation),
        np.sqrt(np.maximum(np.vecdot(history @ covariance, history), 0)),
    )


def interval(point: np.ndarray, found: Uncertainty) -> tuple[np.ndarray, np.ndarray]:
    margin = QUANTILE * found.sd
    return point - margin, point + margin


class Linearised:
    """The objective about a point, as it would be if the residuals were straight lines."""

    def __init__(
        self, objective: Objective, point: np.ndarray, residuals: np.ndarray, jacobian: np.ndarray
    ) -> None:
        self.objective, self.point = objective, point
        self.residuals, self.jacobian = residuals, jacobian
        self.value = objective(point, residuals)
        gradient, curvature = objective.quadratic(point, residuals, jacobian)
        self.inverse = np.linalg.inv(curvature + BOUNDS_PRECISION * np.eye(len(point)))
        self.unbounded = point - self.inverse @ gradient

    def rise(self, point: np.ndarray) -> float:
        residuals = self.residuals + self.jacobian @ (point - self.point)
        return self.objective(point, residuals) - self.value

    def promise(self) -> float:
        """What is left to gain."""
        return -self.rise(self.best_with({}))

    def best_with(self, held: dict[int, float]) -> np.ndarray:
        """The lowest point with some parameters held, and others at bounds that they meet."""
        inverse, lowest = self.inverse, self.unbounded
        while True:
            at, found = list(held), lowest
            if held:
                shift = np.linalg.solve(inverse[np.ix_(at, at)], [*held.values()] - lowest[at])
                found = lowest + inverse[:, at] @ shift
                found[at] = [*held.values()]
            beyond = np.maximum(-found, found - 1)
            if beyond[worst := int(beyond.argmax())] <= 0:
                return found
            held = held | {worst: float(found[worst] > 1)}


class _Grid:
    """A series' points by year, month, age, length and area."""

    def __init__(self, points: Points) -> None:
        self.places = tuple(points.groups(axis) for axis in _AXES)
        self.shape = tuple(place.max() + 1 for place in self.places)

    def correlations(self, residuals: np.ndarray, absorbed: float) -> list[float]:
        """Between neighbours along each axis. No mean is removed: a lasting bias counts too."""
        values = np.full(self.shape, np.nan)
        values[self.places] = residuals
        found = []
        for axis in range(len(_AXES)):
            along = np.moveaxis(values, axis, 0)
            pairs = np.isfinite(along[1:] * along[:-1])
            one, other = along[1:][pairs], along[:-1][pairs]
            if len(one) < 3 or not (size := np.linalg.norm(one) * np.linalg.norm(other)):
                found.append(0.0)
                continue
            plain = one @ other / size
            # Fitting biases the estimate down; for a fitted mean, by (1 + 3 r) / n.
            unbiased = plain + (absorbed + (2 + absorbed) * plain) / len(residuals)
            found.append(float(np.clip(unbiased, 0, _MOST_CORRELATION)))
        return found

    def correlated_product(self, jacobian: np.ndarray, correlations: list[float]) -> np.ndarray:
        """Jᵀ R J, where correlation falls geometrically along each axis but that of areas."""
        values = np.zeros((*self.shape, jacobian.shape[1]))
        values[self.places] = jacobian
        for axis, (name, correlation) in enumerate(zip(_AXES, correlations, strict=True)):
            positions = np.arange(self.shape[axis])
            apart = np.abs(positions[:, None] - positions)
            matrix = correlation ** (np.minimum(apart, 1) if name == "area" else apart)
            values = np.moveaxis(np.tensordot(matrix, values, (1, axis)), 0, axis)
        return jacobian.T @ values[self.places]
