"""Every result variable, declared once, and which of them a model's result has, file by file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ecosim.base.problems import choices, raise_any
from ecosim.base.recorded import CAUSES, COHORT_TERMS, WHOLE, VariableKey
from ecosim.model.model import Model
from ecosim.model.routes import routes
from ecosim.spec.cohorts import WeightCohorts
from ecosim.spec.stock import LengthStock


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]  # after time
    unit: str
    meaning: str
    timing: Literal["point", "sum", "mean"]  # on the first of the month, or over the month
    on_request: bool = False  # written when output.cells is true


def _state(dims: str, unit: str, meaning: str, on_request: bool = False) -> Variable:
    return Variable(tuple(dims.split()), unit, meaning, "point", on_request)


def _flow(dims: str, unit: str, meaning: str, on_request: bool = False) -> Variable:
    return Variable(tuple(dims.split()), unit, meaning, "sum", on_request)


def _mean(dims: str, unit: str, meaning: str, on_request: bool = False) -> Variable:
    return Variable(tuple(dims.split()), unit, meaning, "mean", on_request)


ECOSYSTEM = {
    "biomass": _state("species area", "t", "Biomass"),
    "spawning_biomass": _state("species area", "t", "Biomass of the mature stages or cohorts"),
    "numbers": _state("species area", "1", "Number of animals; 0 for pools"),
    "catch": _flow("species area", "t", "Landed catch"),
    "consumption": _flow("predator prey area", "t", "Biomass eaten"),
    "total_consumption": _flow("predator prey", "t", "Biomass eaten in all areas"),
    "other_food": _flow("species area", "t", "Food eaten from outside the model"),
    "feeding_level": _mean("species area", "1", "Ration over greatest ration; 0 where none feed"),
    "biomass_change": _flow("species cause", "t", "Change in biomass to the next month"),
    "numbers_change": _flow("species cause", "1", "Change in numbers to the next month"),
    "catch_shortfall": _flow("species", "t", "Catch that was asked for but could not be taken"),
    "ration_shortfall": _flow("species", "t", "Food that a predator sought but did not get"),
    "expected_recruits": _flow("species", "1", "Recruits by the curve alone, without noise"),
    "spawners": _flow("species", "t", "Biomass of the spawners as they spawn; 0 in other months"),
    "temperature": _mean("area", "degC", "Sea temperature"),
    "primary_production": _mean("area", "g m-2 year-1", "Net primary production, as carbon"),
    "sea_ice": _mean("area", "1", "Share of the surface under ice, where the run has ice"),
}

# A species has those of these whose dimensions it has.
SPECIES = {
    "numbers_at_age": _state("stage age area", "1", "Number of animals"),
    "biomass_at_age": _state("stage age area", "t", "Biomass"),
    "catch_at_age": _flow("stage age area", "1", "Number landed"),
    "mean_length": _state("stage age area", "cm", "Mean length; 0 where there are no fish"),
    "sd_length": _state("age", "cm", "SD of length in all areas; 0 where there are no fish"),
    "numbers_at_length": _state("length area", "1", "Number of fish"),
    "catch_at_length": _flow("fleet length", "1", "Number landed"),
    "catch_by_fleet": _flow("fleet stage age", "t", "Landed catch"),
    "eaten_at_age": _flow("predator age", "1", "Number eaten by each predator"),
    "migration": _flow("stage age link", "t", "Biomass that moves from one area to another"),
    "cohort_numbers": _state("stage age", "1", "Number of fish in all areas"),
    "cohort_biomass": _state("stage age", "t", "Biomass in all areas"),
    "cohort_flows": _flow(
        "term age", "1", "Number landed, discarded, surviving the month, recruited and rescaled"
    ),
    "cohort_discards": _flow("age", "t", "Biomass discarded dead"),
    "numbers_in_cell": _state("stage age length area", "1", "Number of fish", True),
    "biomass_in_cell": _state("stage age length area", "t", "Biomass", True),
    "catch_in_cell": _flow("fleet stage age length area", "t", "Landed catch", True),
    "catch_at_age_and_length": _flow("fleet age length", "1", "Number landed", True),
    "catch_numbers_in_cell": _flow("fleet stage age length area", "1", "Number landed", True),
    "diet_at_length": _flow("stage length prey area", "t", "Biomass eaten", True),
    "feeding_level_at_length": _mean("stage length area", "1", "Feeding level sought", True),
    "consumption_at_length": _flow("stage length prey_group area", "t", "Biomass eaten", True),
    "other_food_at_length": _flow("stage length area", "t", "Outside food eaten", True),
}

STOCK_TABLE_VARIABLES = (
    *("cohort_numbers", "cohort_biomass", "cohort_flows", "eaten_at_age", "catch_by_fleet"),
    *("cohort_discards", "biomass_change"),
)

# Weight cohorts have no lengths, fleets or routes.
COHORT_VARIABLES = ("numbers_at_age", "biomass_at_age", "catch_at_age")


@dataclass(frozen=True, eq=False)
class Coordinate:
    dim: str
    values: np.ndarray
    attributes: dict[str, Any] = field(default_factory=dict)


def coordinate(dim: str, values: Any, meaning: str, unit: str | None = None) -> Coordinate:
    return Coordinate(
        dim, np.asarray(values), {"long_name": meaning, **({"units": unit} if unit else {})}
    )


def declared(key: VariableKey) -> Variable:
    return (ECOSYSTEM if key[0] == WHOLE else SPECIES)[key[1]]


class Layout:
    def __init__(
        self,
        model: Model,
        variables: tuple[str, ...] | None = None,
        kept: Sequence[VariableKey] | None = None,
    ) -> None:
        """`variables` are kept unless the run's own `output.variables` says otherwise.

        A resumed result has those that it has `kept` so far, whatever the run says.
        """
        output = model.spec.output
        known = [*ECOSYSTEM, *SPECIES]
        raise_any(
            model.origins.problem(
                "output.variables", f"unknown variable {name!r}", choices(name, known)
            )
            for name in output.variables or ()
            if name not in known
        )
        named = output.variables or variables
        wanted = {
            name
            for name, variable in (ECOSYSTEM | SPECIES).items()
            if (output.cells if variable.on_request else not named) or name in (named or ())
        }
        if output.stock_table or "cohort_flows" in wanted:
            wanted.update(STOCK_TABLE_VARIABLES)
        dates = [stock.reference_date for stock in model.spec.stocks.values()]
        if "spawning_biomass" in wanted and "spawning" in dates:
            wanted.add("spawners")  # the figure that risk is measured by
        wanted = wanted if kept is None else {name for _, name in kept}
        if model.spec.forcing.temperature is None:
            wanted.discard("temperature")
        if model.spec.forcing.primary_production is None:
            wanted.discard("primary_production")
        if not model.spec.forcing.has_ice:
            wanted.discard("sea_ice")

        self.coordinates = {WHOLE: _ecosystem_coordinates(model)}
        self.keys: list[VariableKey] = [(WHOLE, name) for name in ECOSYSTEM if name in wanted]
        for name, species in model.spec.species.items():
            if isinstance(species, LengthStock):
                coordinates, possible = _stock_coordinates(model, name, species), tuple(SPECIES)
            elif isinstance(species, WeightCohorts):
                coordinates, possible = _cohort_coordinates(model, species), COHORT_VARIABLES
            else:
                continue
            dims = {one.dim for one in coordinates.values() if len(one.values)}
            held = [one for one in possible if one in wanted and {*SPECIES[one].dims} <= dims]
            if held:
                self.coordinates[name] = coordinates
                self.keys += [(name, one) for one in held]
        if kept is not None:
            self.keys, species_kept = list(kept), {WHOLE, *(name for name, _ in kept)}
            self.coordinates = {
                name: one for name, one in self.coordinates.items() if name in species_kept
            }

    def shape(self, key: VariableKey) -> tuple[int, ...]:
        """The shape of one month of a variable."""
        sizes = {one.dim: len(one.values) for one in self.coordinates[key[0]].values()}
        return tuple(sizes[dim] for dim in declared(key).dims)

    @property
    def values_per_month(self) -> int:
        return sum(math.prod(self.shape(key)) for key in self.keys)


def _area_coordinates(model: Model) -> dict[str, Coordinate]:
    areas = model.areas
    coordinates = {
        "area": coordinate("area", areas.names, "Area"),
        "surface": coordinate("area", areas.surface, "Sea surface", "km2"),
    }
    if areas.outlines:
        for name, values, axis, unit in (
            ("lon", areas.lon, "longitude", "degrees_east"),
            ("lat", areas.lat, "latitude", "degrees_north"),
        ):
            coordinates[name] = coordinate("area", values, f"A {axis} inside the area", unit)
            coordinates[name].attributes["standard_name"] = axis
    return coordinates


def _ecosystem_coordinates(model: Model) -> dict[str, Coordinate]:
    names = list(model.spec.species)
    kinds = [species.kind for species in model.spec.species.values()]
    return {
        **{
            dim: coordinate(dim, names, dim.capitalize()) for dim in ("species", "predator", "prey")
        },
        "kind": coordinate("species", kinds, "How the species is structured"),
        "cause": coordinate("cause", list(CAUSES), "Term of the budget"),
        **_area_coordinates(model),
    }


def _cohort_coordinates(model: Model, species: WeightCohorts) -> dict[str, Coordinate]:
    cohorts = np.arange(len(species.initial.weight), dtype=np.int32)
    return {
        "stage": coordinate("stage", ["all"], "Stage"),
        "age": coordinate("age", cohorts, "Spawnings since birth; the last is a plus group", "1"),
        **_area_coordinates(model),
    }


def _stock_coordinates(model: Model, name: str, stock: LengthStock) -> dict[str, Coordinate]:
    hunters = model.spec.hunters
    mature = np.array([stage.mature for stage in stock.stages.values()], dtype=np.int8)
    coordinates = {
        "stage": coordinate("stage", list(stock.stages), "Stage"),
        "mature": coordinate("stage", mature, "1 for a stage that spawns", "1"),
        "age": coordinate(
            "age", stock.age_range.astype(np.int32), "Age; the last is a plus group", "year"
        ),
        "length": coordinate(
            "length", stock.lengths.midpoints, "Midpoint of the length group", "cm"
        ),
        "term": coordinate("term", COHORT_TERMS, "What is counted of a cohort"),
        "fleet": coordinate("fleet", list(stock.fishing.fleets), "Fleet"),
        "predator": coordinate("predator", hunters, "Predator"),
        **_area_coordinates(model),
    }
    if stock.migration:
        found, names = routes(model, name), np.array(model.areas.names)
        coordinates["origin"] = coordinate("link", names[found.origin[len(names) :]], "Area left")
        coordinates["destination"] = coordinate(
            "link", names[found.destination[len(names) :]], "Area entered"
        )
    if name in hunters:
        coordinates |= _prey_group_coordinates(model)
        coordinates["prey"] = coordinate("prey", list(model.spec.species), "Prey")
    return coordinates


def _prey_group_coordinates(model: Model) -> dict[str, Coordinate]:
    """Every stage and length of every stock; then every other species as a whole."""
    groups = [
        (name, stage, length)
        for name, stock in model.spec.stocks.items()
        for stage in stock.stages
        for length in stock.lengths.midpoints
    ]
    groups += [(name, "all", 0.0) for name in model.spec.species if name not in model.spec.stocks]
    species, stages, lengths = zip(*groups, strict=True)
    return {
        "prey_species": coordinate("prey_group", species, "Prey"),
        "prey_stage": coordinate("prey_group", stages, "Stage of the prey"),
        "prey_length": coordinate(
            "prey_group", lengths, "Length of the prey; 0 if it has none", "cm"
        ),
    }
