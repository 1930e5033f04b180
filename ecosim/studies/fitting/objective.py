"""The one number that a fit lowers: the negative log of likelihood times prior."""

from collections import Counter

import numpy as np

from ecosim.base.problems import raise_any
from ecosim.model.model import Model
from ecosim.studies.fitting.evaluation import Evaluator
from ecosim.studies.fitting.parameters import Parameters
from ecosim.studies.observing.likelihood import Likelihood

FEWEST_FOR_A_SCALE = 5  # with fewer values, a fit could match them exactly and gain without end
_LEAST_SCALE = 1e-6


class Objective:
    """With S a series' sum of squares, it adds S / 2, or (n / 2) log(S / n) if its scale is not
    given. The second is what remains when the scale takes its best value.
    """

    def __init__(self, model: Model, evaluator: Evaluator, parameters: Parameters) -> None:
        likelihoods = evaluator.likelihoods
        raise_any(
            model.origins.problem(
                f"observations.{one.name}",
                f"{one.freedom} free values are too few to estimate their spread",
                "Give `sd` with a normal or log-normal likelihood, or a `sample_size`.",
            )
            for one in likelihoods
            if not one.scale_is_given and one.freedom < FEWEST_FOR_A_SCALE
        )
        self.likelihoods, self.penalty, self.parameters = likelihoods, evaluator.penalty, parameters
        self.sizes = np.array([len(one.points) for one in likelihoods])
        self.series_of = np.repeat(np.arange(len(likelihoods)), self.sizes)
        self._firsts = np.cumsum(self.sizes) - self.sizes
        # The parts of an outcome.
        self.of_series = slice(0, len(self.series_of))
        self.of_penalty = slice(self.of_series.stop, self.of_series.stop + len(evaluator.penalty))
        self.of_history = slice(self.of_penalty.stop, None)
        self.given = np.array([one.scale_is_given for one in likelihoods])
        self.factors = np.array([one.spec.weight for one in likelihoods])
        self.counts = _counts(likelihoods)
        self.least = self.sizes * [
            (_LEAST_SCALE * (one.points.observed.max() or 1 if one.law == "normal" else 1)) ** 2
            for one in likelihoods
        ]
        self.least[self.given] = 0  # it only keeps the logarithm of an estimated scale finite

    def __call__(self, point: np.ndarray, residuals: np.ndarray) -> float:
        return float(self.by_series(residuals).sum() + self.of_priors(point, residuals))

    def by_series(self, residuals: np.ndarray) -> np.ndarray:
        squares = self.squares(residuals)
        estimated = self.counts * np.log(np.where(self.given, 1, squares / self.sizes))
        return self.factors * np.where(self.given, squares, estimated) / 2

    def of_priors(self, point: np.ndarray, residuals: np.ndarray) -> float:
        return float(np.sum(self._priors(point, residuals) ** 2) / 2)

    def _priors(self, point: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        return np.r_[residuals[self.of_penalty], self.parameters.prior_residuals(point)]

    def prior_jacobian(self, jacobian: np.ndarray) -> np.ndarray:
        return np.r_[jacobian[self.of_penalty], self.parameters.prior_matrix]

    def quadratic(
        self, point: np.ndarray, residuals: np.ndarray, jacobian: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The gradient, and the curvature as it is if the residuals are straight lines."""
        roots = np.sqrt(self.weights(residuals))[self.series_of]
        rows, priors = roots[:, None] * jacobian[self.of_series], self.prior_jacobian(jacobian)
        return self.gradient(point, residuals, jacobian), rows.T @ rows + priors.T @ priors

    def gradient(
        self, point: np.ndarray, residuals: np.ndarray, jacobian: np.ndarray
    ) -> np.ndarray:
        weighted = np.repeat(self.weights(residuals), self.sizes) * residuals[self.of_series]
        of_priors = self._priors(point, residuals) @ self.prior_jacobian(jacobian)
        return weighted @ jacobian[self.of_series] + of_priors

    def size(self, change: np.ndarray, residuals: np.ndarray) -> float:
        """The length of a change in the residuals, in SDs."""
        squares = np.bincount(self.series_of, change[self.of_series] ** 2)
        return float(
            np.sqrt(self.weights(residuals) @ squares + np.sum(change[self.of_penalty] ** 2))
        )

    def weights(self, residuals: np.ndarray) -> np.ndarray:
        """By series. Lowering the sum of squares with these weights lowers the objective."""
        squares = np.where(self.given, 1, self.squares(residuals))  # an exact match has 0
        return self.factors * np.where(self.given, 1, self.counts / squares)

    def squares(self, residuals: np.ndarray) -> np.ndarray:
        return np.add.reduceat(residuals[self.of_series] ** 2, self._firsts) + self.least


def _counts(likelihoods: list[Likelihood]) -> np.ndarray:
    """Each series' n. Pearson series pool theirs, and share it as in the closed life-cycle cod
    model: half to catches and half to surveys, and equally among those of each kind.
    """
    counts = np.array([one.freedom for one in likelihoods], dtype=float)
    kinds = {
        position: one.spec.quantity.startswith("catch")
        for position, one in enumerate(likelihoods)
        if one.law == "pearson"
    }
    pooled, of_kind = counts[list(kinds)].sum(), Counter(kinds.values())
    for position, kind in kinds.items():
        counts[position] = pooled / len(of_kind) / of_kind[kind]
    return counts
