"""A fit's derivatives, labelled so that a later fit of a like model can start from them.

They only steer the first steps, each of which a real run must confirm. So they may be stale, or
even guessed, without making a result wrong.
"""

import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecosim.base.files import NPZ_DAMAGE, replacing
from ecosim.base.problems import InputError, refuse
from ecosim.model.free_parameters import FreeValue
from ecosim.model.model import Model
from ecosim.results.folder import DERIVATIVES_FILE, FITTED_RUN_FILE
from ecosim.studies.fitting.objective import Objective
from ecosim.upgrade.formats import CURRENT, upgraded

_CLASS = ("month", "age", "shortest", "longest", "area")
_MOST_UNKNOWN = 0.1  # share of a series' points that may have no like among the earlier ones
_MOST_GUESSED = 0.5  # share of all rows that may be taken from other years


class Inherited(NamedTuple):
    """Earlier derivatives in a later fit's unit cube, by [residual, parameter]."""

    jacobian: np.ndarray
    lacking: list[int]  # the parameters whose columns must be taken afresh


class _Rows(NamedTuple):
    """What each residual of a fit is, up to those of the stock history."""

    classes: list[str]  # each a series, its likelihood, and a month, age, length and area
    class_of: np.ndarray
    year: np.ndarray
    sd: np.ndarray  # what the misfit was divided by


@dataclass(frozen=True, eq=False)
class KeptDerivatives:
    """Of each misfit by each parameter, both in their own units, so bounds and SDs may change."""

    slopes: np.ndarray  # by [row, parameter]
    classes: np.ndarray
    class_of: np.ndarray  # by row
    year: np.ndarray  # by row
    keys: np.ndarray  # by parameter
    values: np.ndarray  # by parameter: where the derivatives were taken

    @classmethod
    def of(cls, objective: Objective, point: np.ndarray, jacobian: np.ndarray) -> "KeptDerivatives":
        parameters, rows = objective.parameters, _rows(objective)
        values = parameters.values(point)
        slopes = jacobian[: len(rows.sd)] * rows.sd[:, None]
        slopes /= parameters.width * np.where(parameters.log, values, 1)
        keys = np.array([_column_label(one) for one in parameters.free])
        classes = np.array(rows.classes)
        return cls(slopes.astype(np.float32), classes, rows.class_of, rows.year, keys, values)

    def write(self, folder: Path) -> None:
        with replacing(folder / DERIVATIVES_FILE) as draft, draft.open("wb") as file:
            np.savez(file, format=CURRENT["derivatives"], **vars(self))

    @classmethod
    def beside(cls, model: Model) -> "KeptDerivatives | None":
        """Those of the fit whose run.toml the model is, or extends."""
        own = (Path(one) for one in model.checksums if not _is_of_earlier_run(model, one))
        paths = (one.with_name(DERIVATIVES_FILE) for one in own if one.name == FITTED_RUN_FILE)
        if not (path := next((one for one in paths if one.is_file()), None)):
            return None
        try:
            with path.open("rb") as opened, np.load(opened) as file:
                upgraded("derivatives", {"format": file["format"].item()}, path)
                kept = cls(*(file[field.name] for field in fields(cls)))
            kept._require_whole()
        except InputError:
            raise
        except NPZ_DAMAGE as error:
            remedy = "Delete it, and the fit takes fresh derivatives."
            raise refuse(path, "", f"the file cannot be read ({error})", remedy) from None
        return kept

    def _require_whole(self) -> None:
        shapes = {(len(self.class_of), len(self.keys)), (len(self.year), len(self.values))}
        if shapes != {self.slopes.shape} or not np.isfinite(self.slopes).all():
            raise ValueError("its numbers do not match its labels")

    def for_fit(self, objective: Objective) -> Inherited | None:
        """None if the fits differ too much: every column is needed anew for a new series."""
        parameters, rows = objective.parameters, _rows(objective)
        source = self._like_rows(rows)
        is_known = source >= 0
        later = np.where(is_known, rows.year - self.year[source], 0)
        unknown = np.bincount(objective.series_of, ~is_known[objective.of_series])
        if (unknown > _MOST_UNKNOWN * objective.sizes).any() or np.mean(later != 0) > _MOST_GUESSED:
            return None

        place = {label: at for at, label in enumerate(self.keys.tolist())}
        jacobian = np.zeros((len(source), len(parameters)))
        for years in np.unique(later).tolist():
            # A year class is to an added year what the one before was to the year before.
            columns = np.array([place.get(_column_label(p, years), -1) for p in parameters.free])
            per_unit = parameters.width * np.where(parameters.log, self.values[columns], 1)
            own = np.flatnonzero(is_known & (later == years))
            slopes = self.slopes[np.ix_(source[own], columns)]
            jacobian[own] = slopes * np.where(columns >= 0, per_unit, 0) / rows.sd[own, None]

        columns = np.array([place.get(_column_label(one), -1) for one in parameters.free])
        # What had no effect then may have one now.
        is_usable = (columns >= 0) & self.slopes[:, columns].any(axis=0)
        is_usable &= ~parameters.log | (self.values[columns] > 0)
        return Inherited(jacobian, np.flatnonzero(~is_usable).tolist()) if is_usable.any() else None

    def _like_rows(self, rows: _Rows) -> np.ndarray:
        """For each row, the kept one of its class in the nearest year; or -1 for a new class."""
        place = {label: at for at, label in enumerate(self.classes.tolist())}
        class_of = np.array([place.get(label, -1) for label in rows.classes])[rows.class_of]
        apart = 10**6  # more than any two years are
        kept, wanted = self.class_of * apart + self.year, class_of * apart + rows.year
        order = np.argsort(kept, kind="stable")
        after = np.searchsorted(kept[order], wanted)
        before, after = order[np.maximum(after - 1, 0)], order[np.minimum(after, len(kept) - 1)]
        is_nearer = np.abs(kept[after] - wanted) < np.abs(kept[before] - wanted)
        nearest = np.where(is_nearer, after, before)
        return np.where(self.class_of[nearest] == class_of, nearest, -1)


def _is_of_earlier_run(model: Model, path: str) -> bool:
    """A run that continues a fit has other years, which its derivatives say nothing of."""
    return bool(model.earlier and path in model.earlier.checksums)


def _column_label(free: FreeValue, years_before: int = 0) -> str:
    keys = list(free.keys)
    if free.label is not None and free.spec.years and free.spec.every == 1:
        keys = [f"{key.rpartition('.')[0]}.{free.label - years_before}" for key in keys]
    return json.dumps(sorted(keys))


def _rows(objective: Objective) -> _Rows:
    classes: list[str] = []
    class_of, year, sd = [], [], []
    for one in objective.likelihoods:
        points, series = one.points, [one.name, one.spec.species, one.spec.quantity, one.law]
        groups = points.groups("month", "age", "length", "area")
        firsts = np.unique(groups, return_index=True)[1]
        labels = zip(*(getattr(points, name)[firsts].tolist() for name in _CLASS), strict=True)
        class_of.append(groups + len(classes))
        classes += [json.dumps([*series, *label]) for label in labels]
        year.append(points.year)
        sd.append(one.divisor)
    for key, spread in zip(objective.penalty.keys, objective.penalty.sd, strict=True):
        year_classes, _, born = key.rpartition(".")
        if year_classes not in classes[-1:]:
            classes.append(year_classes)
        class_of.append(np.array([len(classes) - 1]))
        year.append(np.array([int(born)]))
        sd.append(np.array([spread]))
    return _Rows(classes, *(np.concatenate(one) for one in (class_of, year, sd)))
