"""Runs the main commands with every direct dependency at its lower bound in pyproject.toml.

    python scripts/try_lowest_versions.py

It installs them in a temporary environment. Use the oldest Python that the project supports, as
old releases have no wheels for new ones.
"""

import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COMMANDS = (
    "--help",
    "check barents",
    "run barents --years 3 --out single",
    "report single",
    "animate single --species cod --period 1989-01:1989-03",
    "export single --variable biomass",
    "experiment barents --years 2 --members 2 --workers 1 --out pair "
    "--set experiment.scenarios.warm.forcing.temperature.offset=1",
    "sensitivity template --years 1 --trajectories 2 --parameter species.prey.growth.* --out rank",
    "fit fit.toml --workers 1 --out fitted",
    "forcing ocean.zarr --quantity temperature --out by-area.nc",
)
FILES = {
    "survey.csv": "year,value\n2001,900\n2002,800\n",
    "fit.toml": """
extends = "template"
years = 3
fit.parameters."species.prey.mortality.rate".bounds = [0.1, 1]

[observations.survey]
species = "prey"
quantity = "biomass"
sd = 0.2
table = { file = "survey.csv", unit = "kt" }
""",
    "make_ocean.py": """
import numpy as np, pandas as pd, xarray as xr

time = pd.date_range("2000-01", periods=12, freq="MS")
grid = {"time": time, "lat": np.arange(50.0, 90), "lon": np.arange(-40.0, 80)}
xr.DataArray(4.0, grid, list(grid), name="thetao", attrs={"units": "degC"}).to_zarr("ocean.zarr")
""",
}


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def main() -> None:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with tempfile.TemporaryDirectory() as folder:
        venv.create(Path(folder, "env"), with_pip=True)
        python = Path(folder, "env", "Scripts" if os.name == "nt" else "bin", "python")
        install = ["pip", "install", "--quiet", "--no-compile", str(ROOT), *lowest_versions()]
        for name, text in FILES.items():
            Path(folder, name).write_text(text, "utf-8")
        commands = (["ecosim", *command.split()] for command in COMMANDS)
        for words in (install, ["make_ocean"], *commands):
            print(">", *words, flush=True)
            if subprocess.run([python, "-m", *words], cwd=folder, env=environment).returncode:
                sys.exit("That command fails on the lowest versions.")
    print("The main commands work on the lowest versions.")


if __name__ == "__main__":
    main()
