"""What follows a run: its warnings, a table of the stocks, and what to type next.

It reads with netCDF4, as loading xarray and dask would take longer than the simulation.
"""

import json
from pathlib import Path

import netCDF4
import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ecosim.api.arguments import warn
from ecosim.base.months import month_label, parse_month
from ecosim.base.netcdf import open_netcdf
from ecosim.base.units import factor
from ecosim.cli.terminal import quoted
from ecosim.results.folder import AREAS_FILE, ECOSYSTEM_FILE
from ecosim.results.ownership import holds


def print_summary(folder: Path) -> None:
    with open_netcdf(folder / ECOSYSTEM_FILE) as result:
        result.set_auto_mask(False)
        warn(json.loads(result.warnings))
        run = json.loads(result.run)
        members = len(result.dimensions["member"]) if "member" in result.dimensions else 0
        columns = _columns(result, parse_month(run["start"]), members)
    if columns:
        heading = f"1000 t\nmean of {members}" if members else "1000 t"
        table = Table(heading, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        for name in columns:
            table.add_column(name, justify="right")
        for species, row in zip(
            run["species"], np.transpose([*columns.values()]) / factor("kt", "t"), strict=True
        ):
            table.add_row(Text(species), *(f"{kt:,.0f}" if kt >= 10 else f"{kt:.2g}" for kt in row))
        Console().print(table)
    print_next_steps(run["species"], folder)


def _columns(result: netCDF4.Dataset, first_month: int, members: int) -> dict[str, np.ndarray]:
    """Tonnes by species, under each heading."""

    def mean(name: str, months: slice) -> np.ndarray:
        variable = result[name]
        runs = (variable[k, months] for k in range(members)) if members else [variable[months]]
        return np.mean([values.sum(axis=-1).mean(axis=0) for values in runs], axis=0)

    last = (len(result["time"]) - 1) // 12 * 12  # the first one's season, so that they compare
    columns = {
        f"{label}\n{month_label(first_month + step)}": mean(name, slice(step, step + 1))
        for name, label in (("biomass", "biomass"), ("spawning_biomass", "spawners"))
        if name in result.variables
        for step in (0, last)
    }
    if "catch" in result.variables:
        columns["mean catch\nper year"] = 12 * mean("catch", slice(None))
    return columns


def print_next_steps(species: dict[str, dict], folder: Path) -> None:
    print(f"The result is in {folder}. Next:\n  ecosim report {quoted(folder)}")
    migrants = [name for name, one in species.items() if "migration" in one]
    if migrants and holds(folder, AREAS_FILE):
        print(f"  ecosim animate {quoted(folder)} --species {quoted(migrants[0])}")
