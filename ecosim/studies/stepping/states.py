"""A simulation's state as xarray. All are copies, in the units of results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ecosim.base.months import month_label
from ecosim.base.problems import choices, refuse
from ecosim.base.recorded import WHOLE
from ecosim.base.units import KG_PER_TONNE
from ecosim.engine.simulation import Simulation
from ecosim.results.layout import Coordinate

Coordinates = Mapping[str, Mapping[str, Coordinate]]  # by species and name

_Values = dict[str, tuple[str, np.ndarray]]  # dimensions and values, by name


def state_of(simulation: Simulation, coordinates: Coordinates, species: str | None) -> xr.Dataset:
    names = simulation.context.species
    if species is not None and species not in names:
        raise refuse("", "species", f"there is no {species!r}", choices(str(species), names))
    if species is None:
        each = [_totals(simulation, name) for name in names]
        values = {name: ("species area", np.array([one[name] for one in each])) for name in each[0]}
    else:
        values = _of_species(simulation, species)
    dims = {dim for its_dims, _ in values.values() for dim in its_dims.split()}
    labels = coordinates.get(species or WHOLE, coordinates[WHOLE])
    variables: dict[str, Any] = {}
    for name, (its_dims, array) in values.items():
        divisor, unit = (KG_PER_TONNE, "t") if "biomass" in name else (1, "1")
        variables[name] = its_dims.split(), array / divisor, {"units": unit}
    coords = {
        name: (one.dim, one.values.copy(), one.attributes)
        for name, one in labels.items()
        if one.dim in dims
    }
    month = simulation.model.spec.first_month + simulation.step
    return xr.Dataset(variables, coords, {"date": f"{month_label(month)}-01"})


def _of_species(simulation: Simulation, name: str) -> _Values:
    values: _Values = {key: ("area", one) for key, one in _totals(simulation, name).items()}
    if stock := simulation.stocks.get(name):
        cube = "stage age length area"
        return values | {
            "numbers": (cube, stock.numbers.swapaxes(2, 3)),
            "biomass": (cube, stock.biomass.swapaxes(2, 3)),
            "numbers_at_age": ("stage age area", stock.numbers.sum(axis=3)),
            "biomass_at_age": ("stage age area", stock.biomass.sum(axis=3)),
            "numbers_at_length": ("length area", stock.numbers.sum(axis=(0, 1)).T),
        }
    if name in simulation.community.cohorts:
        for key, array in zip(("numbers", "biomass"), _arrays(simulation, name), strict=True):
            values[key] = values[f"{key}_at_age"] = "stage age area", array[None]
    return values


def _arrays(simulation: Simulation, name: str) -> list[np.ndarray]:
    return next(both for species, *both in simulation.arrays() if species == name)


def _totals(simulation: Simulation, name: str) -> dict[str, np.ndarray]:
    """A species' totals by area."""
    numbers, biomass = _arrays(simulation, name)
    community, mature = simulation.community, np.zeros(len(biomass), bool)
    if stock := simulation.stocks.get(name):
        numbers, biomass, mature = numbers.sum(axis=(1, 3)), biomass.sum(axis=(1, 3)), stock.mature
    elif name in community.spans:
        mature = community.mature[community.spans[name]]
    return {
        "numbers": numbers.sum(axis=0),
        "biomass": biomass.sum(axis=0),
        "spawning_biomass": biomass[mature].sum(axis=0),
    }
