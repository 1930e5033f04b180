"""The free parameters, mapped onto a unit cube in which all searches work."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from ecosim.base.problems import InputError, Problem, raise_any
from ecosim.model.free_parameters import acting_labels, free_values, own_value
from ecosim.model.model import Model
from ecosim.spec.declarations import series_at

# Of one entry. A few are of use: with a prior, they carry uncertainty into a projection.
MOST_OUTSIDE_THE_RUN = 50


class Parameters:
    """A point has one coordinate for each parameter: 0 at its lower bound and 1 at its upper."""

    def __init__(self, model: Model, left_out: Collection[str] = ()) -> None:
        contents = model.contents()
        raise_any(_outside_the_run(model, contents))
        self.free = free = [one for one in free_values(model) if one.name not in left_out]
        self.names, self.specs = [one.name for one in free], [one.spec for one in free]
        self.keys = [one.keys for one in free]
        self.log = np.array([one.log for one in self.specs])
        self.lower, self.upper = np.array([one.bounds for one in self.specs]).T
        self.starts = np.array(
            [
                own_value(model, contents, one) if one.spec.start is None else one.spec.start
                for one in free
            ]
        )
        raise_any(self._problems(model))
        self.origin = self.scaled(self.lower)
        self.width = self.scaled(self.upper) - self.origin
        self.start = self.point(self.starts)
        self.prior_means = np.array([self._prior_mean(position) for position in range(len(free))])
        self.prior_matrix, self._prior_offset = self._priors()

    def __len__(self) -> int:
        return len(self.names)

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """The values, or their logs where those are searched."""
        return np.log(values, out=values.astype(float), where=self.log)

    def point(self, values: np.ndarray) -> np.ndarray:
        return (self.scaled(values) - self.origin) / self.width

    def values(self, point: np.ndarray) -> np.ndarray:
        scaled = self.origin + np.clip(point, 0, 1) * self.width
        return np.clip(np.exp(scaled, out=scaled, where=self.log), self.lower, self.upper)

    def settings(self, point: np.ndarray) -> dict[str, float]:
        """By dotted key."""
        pairs = zip(self.keys, self.values(point).tolist(), strict=True)
        return {key: value for keys, value in pairs for key in keys}

    def prior_residuals(self, point: np.ndarray) -> np.ndarray:
        return self.prior_matrix @ point - self._prior_offset

    def _prior_mean(self, position: int) -> float:
        """A deviation, a change or a factor is drawn towards none, wherever it starts."""
        free = self.free[position]
        if free.spec.prior_mean is not None:
            return free.spec.prior_mean
        neutral = free.series.index.neutral if free.series else None
        if neutral is not None and (neutral > 0 or not free.spec.log):
            return neutral
        return self.starts[position]

    def _priors(self) -> tuple[np.ndarray, np.ndarray]:
        """A row for each normal prior, and one for each step of a random walk."""
        rows, offsets = [], []
        centre, along = self.point(self.prior_means), np.diag(self.width)
        for position, one in enumerate(self.free):
            if one.spec.prior_sd:
                rows.append(along[position] / one.spec.prior_sd)
                offsets.append(rows[-1] @ centre)
            if one.spec.step_sd and position and self.free[position - 1].entry == one.entry:
                rows.append((along[position] - along[position - 1]) / one.spec.step_sd)
                offsets.append(0.0)
        return np.reshape(rows, (-1, len(self))), np.array(offsets)

    def _problems(self, model: Model) -> list[Problem]:
        found, tried = [], set()
        for one, start in zip(self.free, self.starts, strict=True):
            at, bounds = f"fit.parameters.{one.entry}", one.spec.bounds
            if not bounds[0] <= start <= bounds[1]:
                which = "" if one.label is None else f" for {one.label}"
                fault = f"the starting value {start:g}{which} is outside the bounds {list(bounds)}"
                found.append(model.origins.problem(at, fault, "Widen them, or set `start`."))
            for bound in bounds if one.entry not in tried else ():
                try:
                    model.revised(dict.fromkeys(one.keys, bound))
                except InputError as error:
                    # A rule that joins several keys may hold again once the others move.
                    for problem in (each for each in error.problems if each.place in one.keys):
                        fault = f"the bound {bound:g} is not a valid value"
                        found.append(model.origins.problem(at, fault, problem.remedy))
            tried.add(one.entry)
        return found


def _outside_the_run(model: Model, contents: dict[str, Any]) -> Iterator[Problem]:
    """Only a fit refuses these, since a shorter or later run may inherit its section."""
    assert model.spec.fit
    for entry, spec in model.spec.fit.parameters.items():
        found = [series_at(contents, key) for key in spec.keys or (entry,)] if spec.labels else []
        acting = [acting_labels(model, series, spec.labels) for series in found if series]
        outside = set(spec.labels).difference(*acting)
        if acting and (len(outside) == spec.count or len(outside) > MOST_OUTSIDE_THE_RUN):
            by = "years" if spec.years else "ages"
            fault = (
                f"{len(outside)} of the {spec.count} free {by} in {list(getattr(spec, by))} have "
                f"no effect on the run, which covers {model.period}"
            )
            remedy = f"Give {by} within [{acting[0].start}, {acting[0].stop - 1}]."
            yield model.origins.problem(f"fit.parameters.{entry}.{by}", fault, remedy)
