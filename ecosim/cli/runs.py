"""The commands that list, copy, check and run."""

from pathlib import Path
from typing import Annotated

import typer

from ecosim.api import running
from ecosim.api.arguments import model_for, with_length_and_seed
from ecosim.cli import options
from ecosim.cli.options import (
    ResumableOptions,
    out_folder,
    overrides,
    progress_bar,
    with_work_options,
)
from ecosim.cli.terminal import quoted


def list_runs() -> None:
    """List the bundled runs."""
    runs = running.runs()
    width = max(map(len, runs))
    for name, title in runs.items():
        print(f"{name:<{width}}  {title}")


def new(
    run: options.Run,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Make an editable copy of a run and all its files.

    To start small, with two species in three areas: ecosim new template DIR
    """
    path = running.new(run, folder)
    print(f"Copied to {folder}. Edit its files, and then:\n  ecosim run {quoted(path)}")


def check(run: options.Run, settings: options.Settings = None) -> None:
    """Report every problem in a run's inputs, and whether its stocks can last."""
    model = running.load(run, overrides(settings), trial=True)
    counts = f"{len(model.spec.species)} species, {len(model.areas)} areas, {model.period}"
    if experiment := model.spec.experiment:
        counts += f", {len(experiment.changes(model.contents()))} scenarios"
    print(f"No problems: {counts}.")


@with_work_options
def run(
    work: ResumableOptions,
    run: options.Run,
    out: options.Out = None,
    years: options.Years = None,
    members: options.Members = None,
) -> None:
    """Run a model, or an ensemble of it, and write its result."""
    from ecosim.cli.summary import print_summary

    folder = out_folder(out, run)
    with progress_bar(f"Running {run}") as progress:
        values = with_length_and_seed(overrides(work.settings), years, work.seed)
        model = model_for("run", run, values, folder if work.resume else None, members)
        running.simulate(
            model,
            folder,
            members,
            work.resume,
            work.overwrite,
            work.scheduler,
            work.workers,
            progress,
        )
    print_summary(folder)
