"""Fits `barents` to catches, surveys and stomachs, and adopts the values.

    python scripts/calibration/calibrate.py ../shared/data --out calibration

OUT/inputs gets the observations and their run file, and OUT/fit the fit. The species files then get
the fitted values, and runs/barents/uncertainty.toml their covariance.
"""

import argparse
import json
import sys
from collections.abc import Iterator
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit
from adopt_fit import adopt
from tables import write_tables

import ecosim
from ecosim.spec.ensemble import Joint
from ecosim.studies.fitting.folder import rounded_root

HERE = Path(__file__).resolve().parent
BARENTS = HERE.parents[1] / "runs/barents"
COMMAND = "scripts/calibration/calibrate.py"
LAST_YEAR = 2020
WIDEST_LOG_SD = 0.6
_UNCERTAINTY = f"""\
# The hindcast with the uncertainty of its calibration, which each member draws from.
# {COMMAND} writes this file.
extends = "model.toml"
provenance.ensemble = "derived: the covariance that {COMMAND} estimates"

"""


def write_inputs(data: Path, folder: Path) -> Path:
    """Returns the run file."""
    folder.mkdir(parents=True, exist_ok=True)
    write_tables(data, folder)
    run = tomlkit.parse((HERE / "barents.toml").read_text("utf-8"))
    run["extends"] = (BARENTS / "model.toml").as_posix()
    (folder / "run.toml").write_text(tomlkit.dumps(run), "utf-8")
    return folder / "run.toml"


def unseen_year_classes(contents: dict[str, Any]) -> Iterator[str]:
    """Those after the last that is fitted vary about their curve."""
    for key, entry in contents["fit"]["parameters"].items():
        if key.endswith(".year_classes"):
            for year in range(entry["years"][1] + 1, LAST_YEAR + 1):
                deviation = f"{key.removesuffix('year_classes')}deviations.{year}"
                law = f'{{ law = "normal", sd = {entry["curve_sd"]} }}'
                yield f'"{deviation}" = {law}'


def without_vague_rates(joint: Joint) -> dict[str, Any]:
    """The others' distribution, given that those rates have their fitted values.

    The run answers to such wide draws far from linearly, so that the other values no longer make
    up for them, and the members' hindcasts would leave the data.
    """
    covariance = joint.matrix()
    is_rate = [".recruitment." not in key and ".initial." not in key for key in joint.keys]
    held = is_rate & joint.logarithmic() & (np.diag(covariance) > WIDEST_LOG_SD**2)
    shared = covariance[np.ix_(~held, held)]
    explained = shared @ np.linalg.solve(covariance[np.ix_(held, held)], shared.T)
    kept = {
        name: list(compress(getattr(joint, name), ~held))
        for name in ("keys", "mean", "lower", "upper", "log")
    }
    return kept | {"root": rounded_root(covariance[np.ix_(~held, ~held)] - explained)}


def adopt_uncertainty(fit: Path) -> Path:
    model = ecosim.load(fit / "run.toml")
    assert model.spec.ensemble.joint
    lines = [
        "[ensemble.distributions]",
        *unseen_year_classes(model.contents()),
        "",
        "[ensemble.joint]",
    ]
    for name, values in without_vague_rates(model.spec.ensemble.joint).items():
        if name in ("keys", "root"):
            rows = (json.dumps(one, separators=(",", ":")) for one in values)
            lines += [f"{name} = [", *(f"{row}," for row in rows), "]"]
        else:
            lines.append(f"{name} = {json.dumps(values)}")
    path = BARENTS / "uncertainty.toml"
    path.write_text(_UNCERTAINTY + "\n".join(lines) + "\n", "utf-8")
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of public data")
    parser.add_argument("--out", type=Path, required=True, help="a new folder")
    parser.add_argument("--retro", type=int, default=0, help="also refit without so many years")
    parser.add_argument("--resume", action="store_true", help="go on with a stopped fit")
    parser.add_argument("--keep", action="store_true", help="leave the bundled values as they are")
    given = parser.parse_args()
    inputs, fit = given.out / "inputs", given.out / "fit"
    if inputs.exists() and not given.resume:
        sys.exit(f"{inputs} exists. Name a new folder with --out, or add --resume.")
    try:
        run = inputs / "run.toml" if given.resume else write_inputs(given.data, inputs)
        found = ecosim.fit(run, fit, retro=given.retro, resume=given.resume, log=print)
        if not given.keep:
            for path in (*adopt(fit, COMMAND), adopt_uncertainty(fit)):
                print(f"Updated {path}")
    except (ecosim.InputError, OSError) as error:
        sys.exit(str(error))
    print(found["verdict"])


if __name__ == "__main__":
    main()
