"""Cuts each link of the food web in turn, fits again, and prints how much worse the fit is.

    python scripts/calibration/knock_out.py calibration

The folder is one that calibrate.py has written. The series that measure a link itself cannot be met
without it, so they are left out. The species that it joins are then fitted to the other series
twice, with the link and without it. Each refit starts from the calibration's derivatives. With
--trial it takes no fresh ones, which is far quicker but overstates what a cut link costs.
"""

import argparse
import sys
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import ecosim

COD, CAPELIN = "species.cod.feeding", "species.capelin.feeding"
MOST_NAMED = 4


class Link(NamedTuple):
    removed: tuple[str, ...]  # the sections that make the link
    measured_by: tuple[str, ...]  # how the names of its own series begin
    joins: tuple[str, ...]  # how the names of its species begin
    instead: dict[str, Any]


LINKS = {
    "cannibalism": Link((f"{COD}.prey.cod",), ("cod_eaten",), ("cod",), {}),
    "cod_on_capelin": Link(
        (f"{COD}.prey.capelin", f"{COD}.prey.maturing_capelin"),
        ("cod_diet",),
        ("cod", "capelin"),
        {},
    ),
    "capelin_on_zooplankton": Link(
        (f"{CAPELIN}.prey",),
        ("capelin_diet", "krill_eaten"),
        ("capelin", "zooplankton"),
        {f"{CAPELIN}.other_food.constant.density": 20},
    ),
}


def overrides(contents: dict[str, Any], link: Link, is_cut: bool) -> dict[str, Any]:
    removed, instead = (link.removed, link.instead) if is_cut else ((), {})
    free = {}
    for name, entry in contents["fit"]["parameters"].items():
        key = (entry.get("keys") or [name])[0]
        is_removed = key.startswith(tuple(f"{one}." for one in removed))
        if key.removeprefix("species.").startswith(link.joins) and not is_removed:
            free[name] = entry
    own = [name for name in contents["observations"] if name.startswith(link.measured_by)]
    gone = ("ensemble", *removed, *(f"observations.{name}" for name in own))
    return dict.fromkeys(gone, False) | instead | {"fit.parameters": {"replace": True, **free}}


def misfits(folder: Path, name: str, is_cut: bool, trial: bool) -> pd.Series:
    """Of each series, after a refit."""
    model = ecosim.load(folder / "fit/run.toml")
    out = folder / f"{'without' if is_cut else 'with'}_{name}"
    changes = overrides(model.contents(), LINKS[name], is_cut)
    found = ecosim.fit(model, out, overrides=changes, trial=trial, resume=out.exists())
    print(f"{out.name}: {found['verdict']}", flush=True)
    return pd.Series({series: one["objective"] for series, one in found["series"].items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder that calibrate.py wrote")
    parser.add_argument("--link", choices=LINKS, action="append", help="default all")
    parser.add_argument("--trial", action="store_true", help="make quick, untested refits")
    given = parser.parse_args()
    try:
        for name in given.link or LINKS:
            kept, cut = (
                misfits(given.folder, name, is_cut, given.trial) for is_cut in (False, True)
            )
            worse = cut - kept
            most = ", ".join(f"{one} {by:+.0f}" for one, by in worse.nlargest(MOST_NAMED).items())
            print(f"{name}: the other series' misfit changes by {worse.sum():+.0f} ({most})")
    except (ecosim.InputError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
