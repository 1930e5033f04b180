"""The commands that show a result."""

from pathlib import Path
from typing import Annotated

import typer

from ecosim.api import viewing
from ecosim.cli import options
from ecosim.cli.options import option

_STOPPED = "Stopped. Nothing was written."


def _say_written(path: Path) -> None:
    print(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB).")


def report(result: options.Result) -> None:
    """Write RESULT/report.html, with a map and all figures.

    It works offline, for a run, an ensemble, a fit or an experiment.
    """
    with options.progress_bar("Drawing", stopped=_STOPPED) as progress:
        path = viewing.report(result, progress=progress)
    _say_written(path)


def animate(
    results: Annotated[
        list[Path],
        typer.Argument(metavar="RESULT...", help="Result folders. Several stand side by side."),
    ],
    species: Annotated[list[str] | None, option("NAME", "What to show. Repeatable.")] = None,
    out: Annotated[Path | None, option("FILE", "A .gif or .mp4. Default: RESULT/NAME.gif.")] = None,
    stage: Annotated[str | None, option("NAME", "One stage, such as mature.")] = None,
    ages: Annotated[str | None, option("SPAN", "As 3, 3:8 or 5+.")] = None,
    period: Annotated[
        str | None, option("SPAN", "Show each month of 1995, 1995:2004, 1995-03:1996-02 or all.")
    ] = None,
    mean_year: Annotated[
        bool, typer.Option("--mean-year", help="Show the mean year of the period instead.")
    ] = False,
    scenario: Annotated[
        list[str] | None, option("NAME", "Of an experiment. Repeatable. Default: the control.")
    ] = None,
    member: Annotated[int | None, option("N", "Of an ensemble. Default: their mean.")] = None,
    difference: Annotated[
        bool,
        typer.Option(
            "--difference", help="Subtract the first result or scenario, or else the control."
        ),
    ] = False,
    fps: Annotated[float | None, option("N", "Months a second.")] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Animate a species' density and migration on a map.

    With no period, it shows the mean year of the whole run.
    """
    with options.progress_bar("Drawing", stopped=_STOPPED) as progress:
        path = viewing.animate(
            results,
            species or [],
            out,
            stage=stage,
            ages=ages,
            period=period,
            mean_year=mean_year or None,
            scenario=scenario,
            member=member,
            difference=difference,
            fps=fps,
            overwrite=overwrite,
            progress=progress,
        )
    _say_written(path)
