"""The command that ranks parameters."""

from pathlib import Path
from typing import Annotated

import typer

from ecosim.api import studies
from ecosim.cli import options
from ecosim.cli.options import ResumableOptions, option, out_folder, progress_bar, with_work_options

MOST_PRINTED = 5


@with_work_options
def sensitivity(
    work: ResumableOptions,
    run: options.Run,
    out: Annotated[Path | None, option("DIR", "Default: NAME-sensitivity.")] = None,
    parameter: Annotated[
        list[str] | None,
        option("KEY", "A key, or a pattern with *. Repeatable."),
    ] = None,
    output: Annotated[
        list[str] | None,
        option("QUANTITY:SPECIES", "Default: each stock's biomass. Repeatable."),
    ] = None,
    spread: Annotated[float, typer.Option(help="The share by which values go up and down.")] = 0.1,
    trajectories: Annotated[
        int | None, option("N", "Up to 1000; each takes a run for each parameter.")
    ] = None,
    years: options.Years = None,
) -> None:
    """Rank parameters by their effect on chosen outputs."""
    folder = out_folder(out, run, "sensitivity")
    with progress_bar(f"Varying {run}") as progress:
        table = studies.sensitivity(
            run,
            folder,
            parameters=parameter or (),
            outputs=output or (),
            spread=spread,
            trajectories=trajectories,
            years=years,
            **work.arguments(),
            progress=progress,
        )
    print(f"The change in each output as a parameter goes from -{spread:.0%} to +{spread:.0%}:")
    for name, rows in table.groupby("output", sort=False):
        print(f"\n{name}")
        for row in rows.head(MOST_PRINTED).itertuples():
            way = "up" if row.signed_effect >= 0 else "down"
            print(f"  {row.effect:6.1f}% {way:4}  {row.parameter}")
    print(f"\nAll are in {folder / studies.TABLE_FILE} and {folder / studies.FIGURE_FILE}.")
