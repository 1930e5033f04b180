"""Each scenario's difference from the control, paired member by member."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtrit

from ecosim.results.folder import DIFFERENCES_FILE
from ecosim.results.indicators import main_period
from ecosim.results.opening import open_result
from ecosim.results.spreadsheet import write_csv
from ecosim.studies.ensembles.design import CONTROL, Design

CONFIDENCE = 0.95
LAST_YEARS = 10
# For each quantity, its unit and the factor from a monthly mean to that unit.
_QUANTITIES = {"biomass": ("t", 1), "spawning_biomass": ("t", 1), "catch": ("t/year", 12)}
_COLUMNS = (
    *("scenario", "species", "quantity", "unit", "period", "members", "control_mean"),
    *("difference", "lower_95", "upper_95", "percent"),
)


def write_differences(design: Design, folder: Path) -> None:
    with open_result(folder) as result:
        rows = list(_rows(design, result))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    table = table.sort_values(
        "scenario", key=lambda names: names.map(design.names.index), kind="stable"
    )
    write_csv(table, folder / DIFFERENCES_FILE)


def _rows(design: Design, result: xr.Dataset) -> Iterator[tuple[object, ...]]:
    periods = _periods(design)
    for quantity, (unit, factor) in _QUANTITIES.items():
        if quantity not in result:
            continue
        for period, means in zip(periods, factor * _means(result[quantity], periods), strict=True):
            for position, species in enumerate(result["species"].to_numpy()):
                by_run = means[..., position]
                if not by_run.any():
                    continue  # not fished, or a pool without spawners
                for name, values in zip(design.names, by_run, strict=True):
                    figures = paired(values, by_run[CONTROL])
                    yield name, str(species), quantity, unit, period, design.members, *figures


def paired(values: np.ndarray, control: np.ndarray) -> tuple[float, ...]:
    """The control's mean; the mean difference with Student's interval for it; and its percent."""
    differences, count = values - control, len(values)
    mean, reference = differences.mean(), control.mean()
    margin = np.nan
    if count > 1:
        quantile = stdtrit(count - 1, (1 + CONFIDENCE) / 2)
        margin = quantile * differences.std(ddof=1) / np.sqrt(count)
    percent = 100 * mean / reference if reference else np.nan if mean else 0.0
    return reference, mean, mean - margin, mean + margin, percent


def _means(variable: xr.DataArray, periods: dict[str, np.ndarray]) -> np.ndarray:
    """Totals over areas, by [period, scenario, member, species]."""
    # Every run is summed by the same steps, whatever its chunk, so that equal runs stay equal.
    runs = variable.chunk(scenario=1, member="auto", time=-1, species=-1, area=-1).data
    means = np.empty((len(periods), *variable.shape[:2], variable.sizes["species"]))
    for scenario in range(len(means[0])):
        parts = (part.compute(scheduler="synchronous") for part in runs[scenario].blocks)
        for member, run in enumerate(run for part in parts for run in part):
            totals = np.ascontiguousarray(run, float).sum(axis=-1)
            means[:, scenario, member] = [totals[steps].mean(axis=0) for steps in periods.values()]
    return means


def _periods(design: Design) -> dict[str, np.ndarray]:
    """The steps of each period, by its name."""
    assert design.experiment is not None
    years = design.model.months // 12
    spans = design.experiment.periods or ()
    chosen = [np.flatnonzero((years >= first) & (years <= last)) for first, last in spans]
    if not (chosen := [steps for steps in chosen if steps.size]):
        steps = np.arange(design.shared_months, len(years))
        chosen = [steps, steps[years[steps] > years[-1] - LAST_YEARS]]
    first, last = main_period(design.model.spec, is_experiment=True)
    if (first, last) not in [(years[steps[0]], years[steps[-1]]) for steps in chosen]:
        chosen.append(np.flatnonzero((years >= first) & (years <= last)))
    return {f"{years[steps[0]]} to {years[steps[-1]]}": steps for steps in chosen}
