"""Sets a result beside the run's observations, in observations.csv."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ecosim.base.netcdf import NETCDF_LOCK, open_netcdf
from ecosim.base.recorded import WHOLE, VariableKey
from ecosim.model.model import Model
from ecosim.model.observed_points import NONE, observed_points
from ecosim.results.folder import ECOSYSTEM_FILE, OBSERVATIONS_FILE
from ecosim.results.spreadsheet import write_columns
from ecosim.studies.observing.likelihood import Likelihood
from ecosim.studies.observing.series import Read, Series, all_variables

BAND = (0.05, 0.95)


def write_comparison(model: Model, folder: Path) -> list[str]:
    """Returns warnings for the user. Observations outside the period are in `model.notes`."""
    if not model.spec.observations:
        return []
    with ExitStack() as stack:
        whole = stack.enter_context(open_netcdf(folder / ECOSYSTEM_FILE))
        files = {WHOLE: whole} | {
            species: stack.enter_context(open_netcdf(folder / name))
            for species, name in json.loads(whole.species_files).items()
        }
        return compare_files(model, files, folder)


def compare_files(model: Model, files: Mapping[str, netCDF4.Dataset], folder: Path) -> list[str]:
    """As `write_comparison`, with the result's files open already, by species."""
    with NETCDF_LOCK:
        kept = {(species, name) for species, file in files.items() for name in file.variables}
        series = compared_series(model, kept)
        if usable := [one for one in series if not one.lacking]:
            write_columns(_comparison(model, usable, _readers(files)), folder / OBSERVATIONS_FILE)
    if not (left := [one for one in series if one.lacking]):
        return []
    names = ", ".join(dict.fromkeys(name for one in left for name in one.lacking))
    return [
        f"the result lacks what is needed to compare {', '.join(one.name for one in left)} with "
        f"observations. Add to `output.variables`: {names}"
    ]


def compared_series(
    model: Model, kept: Collection[VariableKey] | None = None, only_fitted: bool = False
) -> list[Series]:
    """Every series that has points in the run's period."""
    layout, series = all_variables(model), []
    for name, spec in model.spec.observations.items():
        points = observed_points(model, spec)
        points = points.where(points.inside & (points.fitted | (not only_fitted)))
        if len(points):
            series.append(Series(model, name, points, layout, kept))
    return series


def _comparison(
    model: Model, series: list[Series], members: Iterable[Read]
) -> list[dict[str, Any]]:
    """The columns of each series, by point. Several members give their median and a band."""
    likelihoods = [Likelihood(model, one.name, one.points) for one in series]
    expected = [
        [
            likelihood.expected(one.simulated(read, model), model)
            for one, likelihood in zip(series, likelihoods, strict=True)
        ]
        for read in members
    ]
    return list(map(_columns, likelihoods, zip(*expected, strict=True)))


def _columns(likelihood: Likelihood, members: tuple[np.ndarray, ...]) -> dict[str, Any]:
    spec, points = likelihood.spec, likelihood.points
    low, simulated, high = np.nan, members[0], np.nan
    if len(members) > 1:
        import pandas as pd

        quantiles = pd.DataFrame(members).quantile([BAND[0], 0.5, BAND[1]])  # skips NaN quietly
        low, simulated, high = quantiles.to_numpy()

    def blanked(name: str, blank: float | None = np.nan) -> np.ndarray:
        values = getattr(points, name)
        return np.where(values == NONE, np.array(blank), values)

    longest = blanked("longest")
    return {
        "series": likelihood.name,
        "species": spec.species,
        "quantity": spec.quantity,
        "unit": spec.unit,
        **{name: blanked(name, None) for name in ("year", "month", "age")},
        "length": blanked("length"),
        "area": points.area,
        "observed": points.observed,
        "simulated": simulated,
        "low": low,
        "high": high,
        "residual": likelihood.standardised(simulated),
        "fitted": points.fitted,
        "length_from": blanked("shortest"),
        "length_to": np.where(longest == np.inf, np.nan, longest),
    }


def _readers(files: Mapping[str, netCDF4.Dataset]) -> Iterator[Read]:
    """One for each member; of an experiment, those of its first scenario, the control."""
    dims = files[WHOLE].dimensions
    for member in range(len(dims["member"]) if "member" in dims else 1):
        yield _reader(files, {"scenario": 0, "member": member})


def _reader(files: Mapping[str, netCDF4.Dataset], at: dict[str, int]) -> Read:
    @cache
    def whole(key: VariableKey) -> np.ndarray:
        variable = files[key[0]][key[1]]
        variable.set_auto_mask(False)
        return variable[tuple(at.get(dim, slice(None)) for dim in variable.dimensions)]

    return lambda key, steps: whole(key)[steps]
