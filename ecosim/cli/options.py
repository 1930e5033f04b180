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

from ecosim.base.problems import refuse
from ecosim.cli import options

Run = Annotated[
    str, typer.Argument(metavar="RUN", help="A bundled name, or the path of a run file.")
]
Result = Annotated[Path, typer.Argument(metavar="RESULT", help="The folder that --out named.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The result folder. Default: NAME-result.")
]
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
Seed = Annotated[int | None, typer.Option(min=0, help="The seed of all random draws.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A running dask scheduler to work on.")
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Worker processes here. Default: one for each core."),
]

INTERRUPTED = 130


def overrides(settings: list[str] | None) -> dict[str, Any]:
    """Values are read as TOML where they are TOML, and as text otherwise."""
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
) -> Iterator[Callable[[int, int], None]]:
    """A bar on standard error. It appears with the first report, so after any input error."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True))
    task = bar.add_task(escape(label))

    def report(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        try:
            yield report
        finally:
            if bar.live.is_started:
                bar.stop()
    except KeyboardInterrupt:
        print(stopped, file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


@dataclass(frozen=True)
class WorkOptions:
    settings: options.Settings = None
    seed: options.Seed = None
    resume: Annotated[bool, typer.Option("--resume", help="Go on with interrupted work.")] = False
    overwrite: options.Overwrite = False
    scheduler: options.Scheduler = None
    workers: options.Workers = None

    def arguments(self) -> dict[str, Any]:
        """As the Python functions take them."""
        values = vars(self).copy()
        return {"overrides": options.overrides(values.pop("settings")), **values}


def with_work_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command these options, and hands them to it as its first argument."""
    shared = inspect.signature(WorkOptions).parameters
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def typed(**values: Any) -> None:
        work = WorkOptions(**{name: values.pop(name) for name in shared})
        command(work, **values)

    parameters = [*own, *shared.values()]
    typed.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    typed.__annotations__ = {one.name: one.annotation for one in parameters}
    return typed
