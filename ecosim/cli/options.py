"""Arguments and options that several commands share."""

import functools
import inspect
import sys
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from ecosim.base.compiling import when_compiling
from ecosim.base.problems import refuse
from ecosim.studies.interruption import Progress


def option(metavar: str, meaning: str) -> Any:
    """An option that takes a value, which the help shows as `metavar`."""
    return typer.Option(metavar=metavar, help=meaning)


Run = Annotated[
    str, typer.Argument(metavar="RUN", help="A bundled name, or the path of a run file.")
]
Result = Annotated[Path, typer.Argument(metavar="RESULT", help="The folder that --out named.")]
Out = Annotated[Path | None, option("DIR", "The result folder. Default: NAME-result.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set any key of the run file. Repeatable."),
]
Years = Annotated[int | None, typer.Option(min=1, help="The length of the run.")]
Members = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="The number of members. Default: ensemble.members."),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is there.")]

INTERRUPTED = 130
COMPILING = "Compiling the engine (first run only)"


def overrides(settings: list[str] | None) -> dict[str, Any]:
    """The keys and values of --set. A value is read as TOML if it is TOML, or else as text."""
    values = {}
    for setting in settings or ():
        name, equals, text = setting.partition("=")
        if not equals or not name.strip():
            remedy = "Write KEY=VALUE, as in forcing.temperature.offset=2."
            raise refuse("--set", "", f"{setting!r} is not a key and a value", remedy)
        try:
            values[name.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            values[name.strip()] = text.strip()
    return values


def out_folder(out: Path | None, run: str, suffix: str = "result") -> Path:
    path = Path(run).resolve()
    name = path.parent.name if path.name == "run.toml" else path.name.removesuffix(".toml")
    return out or Path(f"{name}-{suffix}")


@contextmanager
def progress_bar(
    label: str, stopped: str = "Stopped. Repeat the command with --resume to go on."
) -> Iterator[Progress]:
    """A bar on standard error. It appears with the first report, so after any input error.

    While the engine is compiled, it says so in place of its label.
    """
    from rich import progress
    from rich.console import Console
    from rich.markup import escape

    bar = progress.Progress(console=Console(stderr=True))
    task = bar.add_task(escape(label), total=None)

    def report(done: int, total: int) -> None:
        bar.update(task, description=escape(label), completed=done, total=total)
        bar.start()

    @functools.cache
    def say_once() -> None:
        print(f"{COMPILING}.", file=sys.stderr, flush=True)

    def show_wait() -> None:
        if bar.console.is_interactive:
            bar.update(task, description=COMPILING)
            bar.start()
        else:  # a log shows only the bar's last state
            say_once()

    try:
        try:
            with when_compiling(show_wait):
                yield report
        finally:
            if bar.live.is_started:
                bar.stop()
    except KeyboardInterrupt:
        print(stopped, file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


@dataclass(frozen=True)
class WorkOptions:
    """The options of every command that makes runs."""

    settings: Settings = None
    seed: Annotated[int | None, typer.Option(min=0, help="The seed of all random draws.")] = None
    overwrite: Overwrite = False
    scheduler: Annotated[str | None, option("ADDRESS", "A dask scheduler to work on.")] = None
    workers: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="Worker processes; 1 is this one. Default: one for each core, for long work.",
        ),
    ] = None

    def arguments(self) -> dict[str, Any]:
        """The options as the Python functions take them."""
        values = vars(self).copy()
        return {"overrides": overrides(values.pop("settings")), **values}


@dataclass(frozen=True)
class ResumableOptions(WorkOptions):
    resume: Annotated[bool, typer.Option("--resume", help="Go on with interrupted work.")] = False


def with_work_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the options of its first argument's class, and hands them to it there."""
    first, *own = inspect.signature(command).parameters.values()
    shared = inspect.signature(first.annotation).parameters

    @functools.wraps(command)
    def typed(**values: Any) -> None:
        work = first.annotation(**{name: values.pop(name) for name in shared})
        command(work, **values)

    parameters = [*own, *shared.values()]
    typed.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    typed.__annotations__ = {one.name: one.annotation for one in parameters}
    return typed
