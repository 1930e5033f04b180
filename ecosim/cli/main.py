"""Registers the commands, and turns errors and warnings into plain messages."""

import atexit
import gc
import sys
import warnings
from typing import Annotated, Any

import typer

from ecosim.base.problems import InputError, ModelWarning
from ecosim.cli import converting, experiments, fitting, runs, sensitivity, viewing
from ecosim.cli.terminal import showing_notes, tolerate_any_code_page

BAD_INPUT, FAILED = 2, 1

# Plain help starts several times faster than rich's.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"ecosim {version('ecosim')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Simulate the Barents and Norwegian Sea ecosystem. Start with: ecosim run barents"""


app.command("list")(runs.list_runs)
app.command()(runs.run)
app.command()(runs.new)
app.command()(runs.check)
app.command()(viewing.report)
app.command()(viewing.animate)
app.command()(converting.export)
app.command()(converting.forcing)
app.command()(experiments.experiment)
app.command()(fitting.fit)
app.command()(sensitivity.sensitivity)


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say(f"Warning: {message.args[0] if isinstance(message, ModelWarning) else message}")


def main() -> None:
    # Searching the libraries' many objects for garbage would add a second to every command.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    tolerate_any_code_page()
    with warnings.catch_warnings(), showing_notes():
        warnings.simplefilter("always", ModelWarning)
        warnings.showwarning = _show_warning
        try:
            app(prog_name="ecosim")
        except InputError as error:
            count = len(error.problems)
            _say(f"Found {count} problem{'s' if count > 1 else ''}:")
            for problem in error.problems:
                _say(f"- {problem}")
            sys.exit(BAD_INPUT)
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            remedy = "Put that right and try again. --resume keeps any finished work."
            _say(f"{place}{error.strerror or error}. {remedy}")
            sys.exit(FAILED)
