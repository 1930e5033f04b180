"""How far a simulated series lies from the observed one.

Every likelihood is put as residuals, whose squares sum to twice the negative log-likelihood
apart from a constant. Where their scale is not given, it is estimated for each series.
"""

import numpy as np

from ecosim.model.model import Model
from ecosim.model.observed_points import Points
from ecosim.studies.observing.catchability import NEXT_TO_NOTHING, Catchability

_MOST_ROUNDS = 200


class Deviance:
    """The signed root of 2 (O ln(O / E) - O + E), for fixed observations O.

    With `least`, a smaller E counts as that in the logarithm, as in Gadget's multinomial. The
    sum can then be negative for a small O. It is raised by a constant there, and keeps one sign.
    """

    def __init__(self, observed: np.ndarray, least: np.ndarray | None = None) -> None:
        self.seen = np.flatnonzero(observed > 0)  # in a large table, most are 0
        self.observed = seen = observed[self.seen]
        self.least = np.zeros(len(seen)) if least is None else least[self.seen]
        lowest = 0 * seen if least is None else seen * (np.log(seen / self.least) - 1)
        self.constant = np.maximum(-lowest, 0) - seen
        self.raised = np.flatnonzero(lowest < 0)
        self.sign_of_raised = (seen - self.least)[self.raised]

    def __call__(self, expected: np.ndarray) -> np.ndarray:
        misfit, own = -np.sqrt(2 * expected), expected[self.seen]
        logs = np.log(self.observed / np.maximum(own, self.least))
        sign = self.observed - own
        sign[self.raised] = self.sign_of_raised
        halves = np.maximum(self.observed * logs + self.constant + own, 0)
        misfit[self.seen] = np.copysign(np.sqrt(2 * halves), sign)
        return misfit


def student(residuals: np.ndarray, freedom: float) -> np.ndarray:
    """Residuals of scale 1, shrunk so that their squares follow Student's t."""
    return np.copysign(np.sqrt((freedom + 1) * np.log1p(residuals**2 / freedom)), residuals)


def student_scale(residuals: np.ndarray, freedom: float, count: int) -> float:
    """The most likely scale of Student's t, from `count` independent values."""
    squares = residuals[np.isfinite(residuals)] ** 2
    if not squares.any():
        return 1.0
    variance = squares.sum() / count
    least = 1e-12 * variance  # the scale has no floor of its own if most values match exactly
    for _ in range(_MOST_ROUNDS):
        parts = squares / (freedom * variance + squares)
        excess, slope = (freedom + 1) * parts.sum() - count, (freedom + 1) * parts @ (1 - parts)
        step = np.clip(excess / slope, -1, 1)  # Newton's, in the logarithm
        variance *= np.exp(step)
        if abs(step) < 1e-10 or variance < least:
            break
    return float(np.sqrt(variance))


Solved = float | dict[str, float]  # one number, or one for each class
_MOST_RESCALINGS = 100


class Likelihood:
    """`expected` and `residuals` take values by [..., point]."""

    def __init__(self, model: Model, name: str, points: Points) -> None:
        self.spec = spec = model.spec.observations[name]
        self.name, self.points, self.law = name, points, spec.likelihood
        self.unit = spec.unit_factor(model)
        self.offset = spec.offset * self.unit
        observed = points.observed
        self.floor: float | np.ndarray = NEXT_TO_NOTHING * (observed.mean() or 1.0)
        # Catchability and scale come from the fitted points alone, so that the rest test them.
        self.basis = points.fitted if points.fitted.any() else np.ones(len(points), dtype=bool)

        self.shared_over = spec.shared_over(model.tables[spec.table].keys)
        self.samples = points.samples(self.shared_over)
        self.totals = np.ones(len(points))
        if self.shared_over:
            self.sample_totals = np.bincount(self.samples, observed)
            self.totals = self.sample_totals[self.samples]
            self.floor = NEXT_TO_NOTHING * self.totals / np.bincount(self.samples)[self.samples]
        self.is_binomial = self.law == "multinomial" and not self.shared_over
        if self.law == "multinomial":
            least = spec.least_share * self.totals if spec.least_share else None
            self.deviance = Deviance(observed, least)
            self.deviance_of_rest = Deviance(1 - observed) if self.is_binomial else None
        self.shifted = np.where(observed + self.offset > 0, observed + self.offset, np.nan)

        sd, self.scale_is_given = self._given_sd()
        self.sd = sd * np.ones(len(points))
        by_total = {"multinomial": np.sqrt(self.totals), "squared_shares": self.totals}
        self.divisor = self.sd * by_total.get(self.law, 1.0)
        self.solves = spec.solves_catchability and not self.shared_over
        self.response = Catchability(spec, points, self.basis / self.sd**2, self.is_binomial)
        # The independent values among the points, less the catchabilities that they solve.
        used = self.response.count if self.solves else 0
        if self.shared_over:
            used = len(np.unique(self.samples[self.basis]))
        self.freedom = int(self.basis.sum()) - used

    def _given_sd(self) -> tuple[np.ndarray | float, bool]:
        """Each point's SD, and whether that is absolute, or only relative to the others'."""
        spec, points = self.spec, self.points
        if spec.sample_size:
            sizes = self.totals if spec.sample_size == "observed" else spec.sample_size
            return sizes**-0.5, True
        of_mean = np.nan_to_num(points.sample_size, nan=1.0) ** -0.5
        if spec.sd:
            return spec.sd * of_mean * (self.unit if self.law == "normal" else 1.0), True
        if self.law not in ("normal", "log_normal") or np.isnan(points.sd).all():
            return of_mean, self.law == "multinomial" and not np.isnan(points.sample_size).all()
        if self.law == "normal":
            return points.sd * of_mean, True
        variation = points.sd * of_mean / np.maximum(points.observed + self.offset, self.floor)
        return np.sqrt(np.log1p(variation**2)), True

    def expected(self, simulated: np.ndarray, model: Model) -> np.ndarray:
        """What the observations should be. Shares take each sample's total as given."""
        if simulated.ndim > 1:
            return np.apply_along_axis(self.expected, -1, simulated, model)
        if self.shared_over:
            totals = np.bincount(self.samples, simulated)
            totals[totals < np.finfo(float).tiny ** 0.5] = np.inf  # no fish: all shares are 0
            return simulated * (self.sample_totals / totals)[self.samples]
        if self.solves:
            return self._solved(simulated, model)[0]
        return self.response.given(simulated, *self._given(model))

    def _given(self, model: Model) -> tuple[float, float]:
        """The catchability and its power as `model` gives them, and 1 for what it does not."""
        spec = model.spec.observations[self.name]
        factor, power = (
            1.0 if value is None or value == "solved" else value
            for value in (spec.catchability, spec.catchability_power)
        )
        return factor, power

    def _solved(self, simulated: np.ndarray, model: Model) -> tuple[np.ndarray, ...]:
        power, freedom = self._given(model)[1], self.spec.degrees_of_freedom
        is_scaled = self.scale_is_given or not freedom

        def cost(expected: np.ndarray) -> np.ndarray:
            misfit = self._misfit(expected)
            return (student(misfit / scale, freedom) if freedom else misfit) ** 2

        # The scale of Student's t decides what is an outlier, so the two are solved in turn.
        scale = 1.0 if is_scaled else 1e3 * (self.points.observed.max() + 1)  # none at first
        for _ in range(_MOST_RESCALINGS):
            found = self.response.solved(simulated, power, cost)
            if is_scaled:
                break
            before, scale = scale, self._student_scale(self._misfit(found[0]))
            if abs(scale / before - 1) < 1e-6:
                break
        return found

    def catchability(self, simulated: np.ndarray, model: Model) -> np.ndarray:
        """At each point: as `model` gives it, or else the value that fits best."""
        if self.solves:
            return self._solved(simulated, model)[1]
        return np.full(len(simulated), self._given(model)[0])

    def solved_values(self, simulated: np.ndarray, model: Model) -> tuple[Solved, Solved]:
        """The solved catchability, which for a survey is in its table's unit, and its power."""
        _, factor, power = self._solved(simulated, model)
        factor = factor / (self.unit if self.spec.is_survey else 1.0)
        if not (columns := [getattr(self.points, name) for name in self.spec.solved_by]):
            return float(factor[0]), float(power[0])
        labels = [", ".join(map(str, row)) for row in zip(*columns, strict=True)]
        return dict(zip(labels, factor, strict=True)), dict(zip(labels, power, strict=True))

    def residuals(self, expected: np.ndarray) -> np.ndarray:
        """Positive where the observation is the greater; divided by the SD if that is given."""
        if expected.ndim > 1:
            return np.apply_along_axis(self.residuals, -1, expected)
        misfit = self._misfit(expected)
        if not (freedom := self.spec.degrees_of_freedom):
            return misfit
        if self.scale_is_given:
            return student(misfit, freedom)
        # With S the sum of squares of these, (n / 2) log S is the t's negative log-likelihood
        # at its best scale, as it is the normal's for plain residuals.
        scale = self._student_scale(misfit)
        shrunk = student(misfit / scale, freedom)
        mean_square = np.nansum(shrunk[self.basis] ** 2) / max(self.freedom, 1) or 1.0
        return shrunk * scale * np.sqrt(np.exp(mean_square - 1) / mean_square)

    def standardised(self, expected: np.ndarray) -> np.ndarray:
        """Residuals in SDs, or in the scale of Student's t. Outliers are not shrunk."""
        misfit = self._misfit(expected)
        if self.spec.degrees_of_freedom and not self.scale_is_given:
            return misfit / self._student_scale(misfit)
        return misfit / self.scale(misfit)

    def scale(self, residuals: np.ndarray) -> float:
        """What the residuals must still be divided by to have an SD of 1."""
        if self.scale_is_given:
            return 1.0
        return float(np.sqrt(np.nansum(residuals[self.basis] ** 2) / max(self.freedom, 1))) or 1.0

    def _student_scale(self, misfit: np.ndarray) -> float:
        assert self.spec.degrees_of_freedom
        return student_scale(misfit[self.basis], self.spec.degrees_of_freedom, max(self.freedom, 1))

    def _misfit(self, expected: np.ndarray) -> np.ndarray:
        observed = self.points.observed
        expected = np.maximum(expected, self.floor)
        if self.law in ("normal", "squared_shares"):
            misfit = observed - expected
        elif self.law == "log_normal":
            misfit = np.log(self.shifted / (expected + self.offset))
        elif self.law == "pearson":
            divisor = (expected / self.unit) ** self.spec.power + self.spec.offset
            misfit = (observed - expected) / self.unit / np.sqrt(divisor)
        else:
            misfit = self.deviance(expected)
            if self.deviance_of_rest:
                rest = self.deviance_of_rest(np.maximum(1 - expected, self.floor))
                misfit = np.copysign(np.hypot(misfit, rest), misfit)
        return misfit / self.divisor
