"""The simulated counterpart of an observed series, from a result's variables."""

from collections.abc import Callable, Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ecosim.base.recorded import CAUSES, WHOLE, VariableKey
from ecosim.base.units import KG_PER_TONNE
from ecosim.engine.fishing.fleet import selection
from ecosim.engine.recording.details import ratio
from ecosim.model.length_classes import share_between
from ecosim.model.model import Model
from ecosim.model.observed_points import Points, counting_age, entry_step, steps_of
from ecosim.results.layout import ECOSYSTEM, SPECIES, Layout, declared
from ecosim.spec.cohorts import WeightCohorts
from ecosim.spec.observations import Observation
from ecosim.studies.observing.sums import Axis, Sums, Term


class Total(NamedTuple):
    variables: tuple[str, ...]  # any of which can give it, the cheapest first
    weighted_by: str = ""  # length, maturity or the series' prey
    all_areas: bool = False  # whether it disregards the series' areas


class Formula(NamedTuple):
    """scale × top / the sum of the bottom; or the top alone."""

    top: Total
    bottom: tuple[Total, ...] = ()
    scale: float = 1.0


_NUMBERS = Total(("numbers", "numbers_at_age", "numbers_at_length", "numbers_in_cell"))
_BIOMASS = Total(("biomass", "biomass_at_age", "biomass_in_cell"))
_MATURE_NUMBERS = Total(("numbers_at_age", "numbers_in_cell"), "maturity")
_MATURE_BIOMASS = Total(("spawning_biomass", "biomass_at_age", "biomass_in_cell"), "maturity")
_LENGTHS = Total(("mean_length", "numbers_at_length", "numbers_in_cell"), "length")
_CATCH = Total(("catch", "catch_by_fleet", "catch_in_cell"))
_CAUGHT_BY_LENGTH = Total(("catch_at_length", "catch_at_age_and_length", "catch_numbers_in_cell"))
_CAUGHT = Total(("catch_at_age", *_CAUGHT_BY_LENGTH.variables))
_FOOD = Total(("consumption", "diet_at_length", "consumption_at_length"))
_PREY = Total(_FOOD.variables, "prey")

_FORMULAS = {
    "biomass": Formula(_BIOMASS),
    "biomass_survey": Formula(_BIOMASS),
    "spawning_biomass": Formula(_MATURE_BIOMASS),
    "spawners": Formula(Total(("spawners",))),
    "numbers": Formula(_NUMBERS),
    "survey": Formula(_NUMBERS),
    "catch": Formula(_CATCH),
    "catch_numbers": Formula(_CAUGHT),
    "mean_weight": Formula(_BIOMASS, (_NUMBERS,), KG_PER_TONNE),
    "mean_length": Formula(_LENGTHS, (_NUMBERS,)),
    "catch_mean_weight": Formula(_CATCH, (_CAUGHT,), KG_PER_TONNE),
    "catch_mean_length": Formula(
        Total(_CAUGHT_BY_LENGTH.variables, "length"), (_CAUGHT_BY_LENGTH,)
    ),
    "consumption": Formula(_PREY),
    "diet": Formula(_PREY, (_FOOD, Total(("other_food", "other_food_at_length")))),
    "eaten": Formula(Total(("eaten_at_age",))),
}


def formula(series: Observation) -> Formula:
    own = _FORMULAS[series.measured]
    if series.quantity == "area_share":
        return Formula(own.top, (own.top._replace(all_areas=True),))
    if series.quantity == "mature_share":
        mature = _MATURE_NUMBERS if series.measured == "numbers" else _MATURE_BIOMASS
        return Formula(mature, (own.top,))
    return own


# A variable at some steps, by [step, ...]. Dimensions before that, such as runs, are kept.
Read = Callable[[VariableKey, np.ndarray], np.ndarray]

_OF_RECRUITS = ("numbers_at_age", "numbers_change", "expected_recruits")


def all_variables(model: Model) -> Layout:
    return Layout(model.revised({"output.variables": [*ECOSYSTEM, *SPECIES]}))


class Series:
    """`kept` are the variables at hand. If they do not suffice, `lacking` names what would."""

    def __init__(
        self,
        model: Model,
        name: str,
        points: Points,
        layout: Layout,
        kept: Collection[VariableKey] | None = None,
    ) -> None:
        self.name, self.points, self.model = name, points, model
        self.spec = spec = model.spec.observations[name]
        labels = layout.coordinates[WHOLE] | layout.coordinates.get(spec.species, {})
        self.labels = {dim: one.values for dim, one in labels.items()}
        self.steps, self.time = self._time_axis()
        self.axes, self.selected_by = self._axes(), (None, None)
        self.filters = self._filters()

        needed = {*self.axes, *self.filters, *self._selection(model)} - {"species"}
        if spec.quantity == "recruits":
            self.totals, needed = [Total((one,)) for one in _OF_RECRUITS], set()
        else:
            top, bottom, self.scale = formula(spec)
            self.totals = [top, *bottom]
        self.keys: list[VariableKey] = []
        self.lacking: list[str] = []
        for total in self.totals:
            options = [
                (WHOLE if one in ECOSYSTEM else spec.species, one) for one in total.variables
            ]
            options = [key for key in options if key in layout.keys and _resolves(key, needed)]
            at_hand = [key for key in options if kept is None or {*_parts(key)} <= {*kept}]
            self.keys.append((at_hand or options)[0])
            self.lacking += [] if at_hand else [part[1] for part in _parts(options[0])]
        self.shapes = {key: layout.shape(key) for key in self.keys}

    def wanted(self) -> dict[VariableKey, np.ndarray]:
        """The steps at which each variable is read."""
        if self.spec.quantity == "recruits":
            counted, entered = self._recruit_steps
            steps = (counted, np.union1d(counted - 1, entered), entered)
            return dict(zip(self.keys, steps, strict=True))
        return {part: self.steps for key in self.keys for part in _parts(key)}

    def simulated(self, read: Read, model: Model) -> np.ndarray:
        """By [..., point], before catchability; NaN for a mean or share of no fish.

        The selection is taken from `model`, since a fit may vary it.
        """
        if self.spec.quantity == "recruits":
            return self._recruits(read)
        spec = model.spec.observations[self.name]
        if (laws := (spec.selection, spec.selection_at_age)) != self.selected_by:
            seen = self._selection(model)
            for sums in self._sums.values():
                sums.select(seen)
            self.selected_by = laws  # type: ignore[assignment]
        top, *rest = (
            total for key, sums in self._sums.items() for total in sums(self._values(read, key))
        )
        if not rest:
            return top
        bottom = sum(rest[1:], rest[0])
        return np.divide(self.scale * top, bottom, out=np.full_like(top, np.nan), where=bottom > 0)

    def _values(self, read: Read, key: VariableKey) -> np.ndarray:
        first, *others = (read(part, self.steps) for part in _parts(key))
        return np.multiply(first, others[0], dtype=float) if others else first

    @cached_property
    def _sums(self) -> dict[VariableKey, Sums]:
        """The totals that come from one variable are taken together. The top is the first."""
        terms: dict[VariableKey, list[Term]] = {}
        for key, total in zip(self.keys, self.totals, strict=True):
            axes, factors = dict(self.axes), dict(self.filters)
            if total.all_areas:
                axes.pop("area", None)
                factors.pop("area", None)
            for dim, weights in self._weights(total.weighted_by).items():
                factors[dim] = factors.get(dim, 1.0) * weights
            terms.setdefault(key, []).append(Term(axes, factors))
        return {
            key: Sums(dict(zip(_dims(key), self.shapes[key], strict=True)), self.time, own)
            for key, own in terms.items()
        }

    def _time_axis(self) -> tuple[np.ndarray, Axis]:
        points = self.points
        _, firsts, group = np.unique(points.groups("year", "month"), True, True)
        weights = np.zeros((len(firsts), len(self.model.months)))
        for row, first in zip(weights, firsts, strict=True):
            steps = steps_of(self.model, self.spec, points.year[first], points.month[first])
            row[steps] = 1 / (len(steps) if self.spec.is_flow else steps.size)
        used = np.flatnonzero(weights.any(axis=0))
        return used, Axis(weights[:, used], group)

    def _axes(self) -> dict[str, Axis]:
        table, points, axes = self.model.tables[self.spec.table], self.points, dict[str, Axis]()
        for dim in ("age", "length", "area"):
            if dim not in table.keys:
                continue
            _, firsts, group = np.unique(points.groups(dim), True, True)
            values = getattr(points, dim)[firsts]
            if dim == "length":
                edges = zip(points.shortest[firsts], points.longest[firsts], strict=True)
                weights = np.array([self._between(*pair) for pair in edges])
            else:
                weights = values[:, None] == self.labels[dim]
            oldest = table.keys[dim].max() if dim == "age" else None
            if dim == "age" and (self.spec.plus_group or oldest in table.plus_ages):
                weights[values == oldest] = self.labels["age"] >= oldest
            axes[dim] = Axis(weights.astype(float), group)
        return axes

    def _between(self, shortest: float, longest: float) -> np.ndarray:
        return share_between(self.model.spec.stocks[self.spec.species].lengths, shortest, longest)

    def _filters(self) -> dict[str, np.ndarray]:
        spec, labels = self.spec, self.labels
        named = {
            "species": (spec.species, *(spec.together_with or ())),
            "stage": spec.stages,
            "fleet": spec.fleets,
            "predator": spec.predator,
        }
        filters = {dim: np.isin(labels[dim], names) for dim, names in named.items() if names}
        if spec.areas:
            filters["area"] = self.model.by_area(dict.fromkeys(spec.areas, 1.0))
        if spec.ages:
            filters["age"] = (labels["age"] >= spec.ages[0]) & (labels["age"] <= spec.ages[1])
        if spec.lengths:
            filters["length"] = self._between(*spec.lengths)
        # Where the table has the column, these keys have already chosen its rows.
        return {dim: weights for dim, weights in filters.items() if dim not in self.axes}

    def _selection(self, model: Model) -> dict[str, np.ndarray]:
        spec, seen = model.spec.observations[self.name], {}
        if by_age := spec.selection_at_age:
            seen["age"] = np.take(by_age, np.arange(len(self.labels["age"])), mode="clip")
        if spec.selection:
            width = model.spec.stocks[spec.species].lengths.width
            seen["length"] = selection(spec.selection, self.labels["length"], width)
        return seen

    def _weights(self, by: str) -> dict[str, np.ndarray]:
        """A variable that lacks the dimension has the weights in it already."""
        spec, labels = self.spec, self.labels
        species = self.model.spec.species[spec.species]
        if by == "length":
            return {"length": labels["length"]}
        if by == "maturity" and isinstance(species, WeightCohorts):
            return {"age": labels["age"] >= species.spawning.mature_from}
        if by == "maturity":
            return {"stage": labels["mature"]}
        if by == "prey" and spec.prey:
            names = {"prey": labels["prey"], "prey_group": labels.get("prey_species", np.array([]))}
            return {dim: np.isin(own, spec.prey) for dim, own in names.items()}
        return {}

    @cached_property
    def _recruit_steps(self) -> tuple[np.ndarray, np.ndarray]:
        year, month = self.points.year, self.points.month
        counted = 12 * year + month - 1 - self.model.spec.first_month
        return counted, entry_step(self.model, self.spec, year)

    def _recruits(self, read: Read) -> np.ndarray:
        """The curve's recruits times the survival of those that did enter."""
        at_age, change, expected = self.keys
        counted, entered = self._recruit_steps
        species = int(self.filters["species"].argmax())
        age = counting_age(self.model, self.spec) - self.labels["age"][0]
        survivors = read(at_age, counted)[..., age, :].sum(axis=(-2, -1), dtype=float)
        survivors -= read(change, counted - 1)[..., species, CAUSES["rescaling"]]
        entrants = read(change, entered)[..., species, CAUSES["recruitment"]]
        predicted = read(expected, entered)[..., species] * ratio(survivors, entrants)
        return np.where(entrants > 0, predicted, np.nan)


def _dims(key: VariableKey) -> tuple[str, ...]:
    dims = declared(key).dims
    return ("species", *dims[1:]) if key[1] == "consumption" else dims


def _resolves(key: VariableKey, dims: set[str]) -> bool:
    return dims <= {*declared(key).dims}


def _parts(key: VariableKey) -> list[VariableKey]:
    """The variables whose product is summed: a mean length is weighted by numbers."""
    return [key, (key[0], "numbers_at_age")] if key[1] == "mean_length" else [key]
