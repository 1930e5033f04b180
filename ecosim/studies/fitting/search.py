"""What all methods share: evaluating points, counting them, and remembering the best."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ecosim.studies.fitting.evaluation import Outcome
from ecosim.studies.fitting.journal import Journal
from ecosim.studies.fitting.objective import Objective
from ecosim.studies.fitting.pool import Pool

_FIRST_DERIVATIVE_STEP = 1e-4  # of a parameter's range


class OutOfEvaluations(Exception):
    """The method has made all the runs that it may."""


class Search:
    """The points that a fit has tried, and the best of them.

    `watch` is called after every evaluation. The model must not fail at `start`.
    """

    def __init__(
        self,
        objective: Objective,
        pool: Pool,
        journal: Journal,
        watch: Callable[["Search"], None],
        start: np.ndarray | None = None,
    ) -> None:
        self.objective, self.pool, self.journal, self.watch = objective, pool, journal, watch
        self.parameters = objective.parameters
        self.seen: set[bytes] = set()
        self.tried: dict[bytes, float] = {}  # the objective, but not at the derivatives' steps
        self.derivative_step = _FIRST_DERIVATIVE_STEP
        self.failures: dict[bytes, str] = {}
        self.method, self.limit = "start", np.inf
        self.best, self.lowest = self.parameters.start if start is None else start, np.inf
        self.history: list[dict[str, Any]] = []
        # The last derivatives, and the objective where they were taken.
        self.derivatives: tuple[np.ndarray, float] | None = None
        self.borrowed: np.ndarray | None = None  # those of a like fit, to take the first steps with
        self.values([self.best])

    @property
    def evaluations(self) -> int:
        return len(self.seen)

    def value(self, point: np.ndarray) -> float:
        return self.values([point])[0]

    def values(self, points: Sequence[np.ndarray]) -> list[float]:
        """The objective at each point; infinite where the model fails."""
        found = []
        for point, outcome in zip(points, self.outcomes(points), strict=True):
            found.append(np.inf if isinstance(outcome, str) else self.objective(point, outcome))
            self.tried[point.tobytes()] = found[-1]
            if found[-1] < self.lowest:
                self.best, self.lowest = point.copy(), found[-1]
                self.history.append(
                    {"evaluation": self.evaluations, "method": self.method, "objective": found[-1]}
                )
        return found

    def residuals(self, point: np.ndarray) -> np.ndarray:
        """The residuals at a point where the model has run."""
        (outcome,) = self.outcomes([point])
        assert not isinstance(outcome, str)
        return outcome

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """The derivatives by [residual, parameter]. A step that fails is tried the other way."""
        centre, directions = self.residuals(point), np.eye(len(point))
        columns, left = np.zeros((len(point), len(centre))), list(range(len(point)))
        inward = np.where(point > 0.5, -self.derivative_step, self.derivative_step)
        for steps in (inward, -inward):
            left = [one for one in left if 0 <= point[one] + steps[one] <= 1]
            outcomes = self.outcomes([point + steps * directions[one] for one in left], point)
            for one, outcome in zip(list(left), outcomes, strict=True):
                if not isinstance(outcome, str):
                    columns[one] = (outcome - centre) / steps[one]
                    left.remove(one)
        self.derivatives = columns.T, self.objective(point, centre)
        return columns.T

    def jacobian_near_best(self, tolerance: float) -> np.ndarray:
        if self.derivatives is None or self.derivatives[1] - self.lowest > tolerance:
            return self.jacobian(self.best)
        return self.derivatives[0]

    def outcomes(
        self, points: Sequence[np.ndarray], centre: np.ndarray | None = None
    ) -> list[Outcome]:
        """The outcome at each point. Each differs from `centre`, if given, in few parameters."""
        if len({point.tobytes() for point in points} - self.seen) > self.limit - self.evaluations:
            raise OutOfEvaluations
        known = [self.journal.get(point) for point in points]
        pairs = zip(points, known, strict=True)
        new = [*{point.tobytes(): point for point, outcome in pairs if outcome is None}.values()]
        near = None if centre is None else self.parameters.settings(centre)
        fresh: dict[bytes, Outcome] = {}
        for position, outcome in self.pool.outcomes([*map(self.parameters.settings, new)], near):
            fresh[new[position].tobytes()] = outcome
            self.journal.add(new[position], outcome)
            self.seen.add(new[position].tobytes())
            self.watch(self)
        outcomes = []
        for point, earlier in zip(points, known, strict=True):
            found = fresh[point.tobytes()] if earlier is None else earlier
            self.seen.add(point.tobytes())
            if isinstance(found, str):
                self.failures[point.tobytes()] = found
            outcomes.append(found)
        return outcomes
