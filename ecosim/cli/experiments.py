"""The command that runs scenarios, and the short table that follows it."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecosim.api import studies
from ecosim.cli import options
from ecosim.cli.options import ResumableOptions, out_folder, progress_bar, with_work_options

if TYPE_CHECKING:
    import xarray as xr

_MOST_SCENARIOS = 12


@with_work_options
def experiment(
    work: ResumableOptions,
    run: options.Run,
    out: options.Out = None,
    members: options.Members = None,
    years: options.Years = None,
) -> None:
    """Run scenarios and compare them with their control."""
    from ecosim.cli.summary import print_next_steps

    folder = out_folder(out, run)
    with progress_bar(f"Running the scenarios of {run}") as progress:
        result = studies.experiment(
            run, folder, members=members, years=years, **work.arguments(), progress=progress
        )
    species = json.loads(result.attrs["run"])["species"]
    _print_differences(result, species, folder)
    print_next_steps(species, folder)


def _print_differences(result: "xr.Dataset", species: dict[str, dict], folder: Path) -> None:
    """Prints the change in the fish in the main period. The file has all species and periods."""
    from ecosim.results.folder import DIFFERENCES_FILE
    from ecosim.results.indicators import main_period
    from ecosim.results.spreadsheet import read_csv
    from ecosim.spec.run import Run

    rows = read_csv(folder / DIFFERENCES_FILE, ("scenario", "species", "period"))
    control = result.attrs["control"]
    rows = rows[(rows["scenario"] != control) & (rows["quantity"] != "spawning_biomass")]
    fish = [name for name, one in species.items() if one["kind"] == "length_structured"]
    rows = rows[rows["species"].isin(fish or list(species))]
    if rows.empty:
        return
    period = "{} to {}".format(*main_period(Run.model_validate_json(result.attrs["run"]), True))
    if period not in {*rows["period"]}:  # a finished result of an earlier version
        period = rows["period"].iloc[-1]
    names = rows["scenario"].unique()
    rows = rows[(rows["period"] == period) & rows["scenario"].isin(names[:_MOST_SCENARIOS])]
    members = result.sizes["member"]
    basis = f"mean of {members} members, with its 95% interval" if members > 1 else "one member"
    print(f"Change from {control!r} in {period} ({basis}):")
    cells = rows.assign(text=[_change(row) for row in rows.itertuples()])
    left, width = cells["species"].str.len().max() + 2, max(cells["text"].str.len().max(), 7) + 3
    quantities = list(rows["quantity"].unique())
    print(" " * left + "".join(f"{one:>{width}}" for one in quantities))
    for scenario, its_cells in cells.groupby("scenario", sort=False):
        print(scenario)
        for name, found in its_cells.groupby("species", sort=False):
            texts = dict(zip(found["quantity"], found["text"], strict=True))
            line = "".join(f"{texts.get(one, ''):>{width}}" for one in quantities)
            print(f"  {name}".ljust(left) + line)
    more = f"{len(names) - _MOST_SCENARIOS} more scenarios, " * (len(names) > _MOST_SCENARIOS)
    print(f"{folder / DIFFERENCES_FILE} has {more}all species and all periods.")


def _change(row: Any) -> str:
    """A difference in percent, or in the quantity's unit where the control has none."""
    scale, unit = (100 / row.control_mean, "%") if row.control_mean else (1, f" {row.unit}")
    text = f"{scale * row.difference:+z,.1f}{unit}"
    if row.lower_95 < row.upper_95:
        text += f" ({scale * row.lower_95:+z,.1f} to {scale * row.upper_95:+z,.1f})"
    return text
