"""Our CPU time for `ecosim run barents` over an earlier version's, on its inputs.

The two run in turn. `year` is the time for 33 years less that for 3, over 30. `first_run` is the
whole command with empty caches, measured once. `warm_run` and `report` are whole commands too, each
the least of three.
"""

import argparse
import json
import statistics
import tempfile
from pathlib import Path

from cpu_time import ECOSIM, Runner, command_seconds

ROOT = Path(__file__).resolve().parents[1]
SHORT, LONG = 3, 33  # years
TRIES = 3


def measure(checkout: Path, rounds: int) -> dict[str, float]:
    run = checkout / "runs/barents/run.toml"
    with Runner(checkout, run) as earlier, Runner(ROOT, run) as ours:
        years = [
            [one.seconds_per_year(SHORT, LONG) for one in (earlier, ours)] for _ in range(rounds)
        ]
    then, now = map(statistics.median, zip(*years, strict=True))
    figures = {"year": now / then, "earlier_seconds": then, "our_seconds": now}
    figures |= whole_commands(checkout, run)
    return {name: round(value, 4) for name, value in figures.items()}


def whole_commands(checkout: Path, run: Path) -> dict[str, float]:
    running = ("run", run, "--out", "result", "--overwrite")
    commands = {
        "first_run": (running, 1),
        "warm_run": (running, TRIES),
        "report": (("report", "result"), TRIES),
    }
    figures = {}
    with tempfile.TemporaryDirectory() as theirs, tempfile.TemporaryDirectory() as ours:
        places = ((checkout, Path(theirs)), (ROOT, Path(ours)))
        for name, (words, tries) in commands.items():
            times = [[seconds_of(words, *place) for place in places] for _ in range(tries)]
            then, now = map(min, zip(*times, strict=True))
            figures |= {
                name: now / then,
                f"earlier_{name}_seconds": then,
                f"our_{name}_seconds": now,
            }
    return figures


def seconds_of(words: tuple[object, ...], checkout: Path, folder: Path) -> float:
    """A command with the ecosim of a checkout, whose caches lie in `folder`."""
    caches = {"NUMBA_CACHE_DIR": str(folder / "numba"), "ECOSIM_CACHE": str(folder / "cache")}
    return command_seconds([*ECOSIM, *words], folder, PYTHONPATH=str(checkout), **caches)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="a checkout of the earlier version")
    parser.add_argument("--rounds", type=int, default=7, help="default 7")
    given = parser.parse_args()
    if not all((given.checkout / one).exists() for one in ("ecosim", "runs/barents/run.toml")):
        parser.error(f"{given.checkout} is not a checkout of ecosim.")
    if given.rounds < 1:
        parser.error("--rounds must be 1 or more.")
    print(json.dumps(measure(given.checkout.resolve(), given.rounds)))


if __name__ == "__main__":
    main()
