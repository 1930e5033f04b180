"""Made stored.tar.xz and interface.json. It runs under ecosim 0.1.0 only, installed as a wheel.

python make_examples.py EMPTY_FOLDER
"""

import contextlib
import inspect
import json
import os
import shutil
import sys
import tarfile
import warnings
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import numpy as np
import typer
import xarray as xr
from pydantic import BaseModel

import ecosim

HERE = Path(__file__).resolve().parent


def interrupted(function, *arguments, after, **options):
    def stop(done, total):
        if done >= after:
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        function(*arguments, progress=stop, **options)


def make_forcing():
    """An idealised climatology that cools northwards."""
    lat, lon = np.arange(70.25, 77, 0.5), np.arange(0.5, 50)
    season = 1.5 * np.sin(np.arange(12) * np.pi / 6 - 2)
    values = season[:, None, None] + (6 - 0.7 * (lat - 71))[:, None] + 0 * lon
    coordinates = {
        "time": np.arange("2000-01", "2001-01", dtype="datetime64[M]").astype("datetime64[ns]"),
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon, {"units": "degrees_east"}),
    }
    field = (("time", "lat", "lon"), values, {"units": "degC"})
    xr.Dataset({"temperature": field}, coordinates).to_netcdf("grid.nc")
    ecosim.forcing(
        "grid.nc", "temperature", "temperature.nc", areas="bay.geojson", climatology=True
    )
    Path("grid.nc").unlink()


def make_results():
    one = {"workers": 1}
    for function, run, name, after, options in [
        (ecosim.run, "bay.toml", "run", 60, {"overrides": {"species.sprat.fishing.scale": 0.9}}),
        (ecosim.run, "bay-ensemble.toml", "ensemble", 2, {"members": 3, **one}),
        (ecosim.experiment, "bay-experiment.toml", "experiment", 3, {"members": 2, **one}),
        (ecosim.fit, "bay-fit.toml", "fit", 5, one),
        (ecosim.run, "systmod-mine.toml", "systmod-run", 60, {}),
        (ecosim.run, "projection-mine.toml", "projection-ensemble", 1, {"members": 2, **one}),
    ]:
        function(run, name, **options)
        interrupted(function, run, f"{name}-unfinished", after=after, **options)
    ecosim.run("bay-later.toml", "later-run")
    ecosim.run("barents-mine.toml", "barents-run", overrides={"years": 0, "months": 1})
    ecosim.fit("barents-fit.toml", "barents-fit", **one)
    Path("barents-fit/restart.npz").unlink()  # it is large, and a fit does not need it
    interrupted(ecosim.fit, "barents-fit.toml", "barents-fit-unfinished", after=3, **one)


def name_of(section):
    return f"{section.__module__.rpartition('.')[2]}.{section.__name__}"


def keys_below(section, found):
    types = import_module("ecosim.model.validation").section_types
    found[name_of(section)] = entry = {}
    for name, field in section.model_fields.items():
        entry[name] = key = {}
        if field.is_required():
            key["required"] = True
        elif not isinstance(field.default, BaseModel):
            key["default"] = field.default
        if inner := list(types(field.annotation)):
            key["sections"] = [name_of(one) for one in inner]
        for one in inner:
            if name_of(one) not in found:
                keys_below(one, found)
    return found


def interface():
    variables = import_module("ecosim.results.variables")
    commands = typer.main.get_command(import_module("ecosim.cli.main").app).commands
    functions = [name for name in ecosim.__all__ if inspect.isfunction(getattr(ecosim, name))]
    return {
        "names": ecosim.__all__,
        "arguments": {
            name: [
                [one.name, one.kind.name, *([] if one.default is one.empty else [one.default])]
                for one in inspect.signature(getattr(ecosim, name)).parameters.values()
            ]
            for name in functions
        },
        "flags": {
            name: [flag for one in command.params for flag in one.opts if flag.startswith("-")]
            for name, command in commands.items()
        },
        "runs": list(ecosim.runs()),
        "keys": keys_below(import_module("ecosim.model.run").Run, {}),
        "variables": {
            group: {name: [one.dims, one.unit] for name, one in getattr(variables, group).items()}
            for group in ("ECOSYSTEM", "SPECIES")
        },
        "causes": list(import_module("ecosim.model.causes").CAUSES),
    }


def anonymous(member):
    member.uname = member.gname = ""
    return member


if __name__ == "__main__":
    assert version("ecosim") == "0.1.0"
    warnings.simplefilter("ignore", ecosim.ModelWarning)
    (HERE / "interface.json").write_text(json.dumps(interface(), indent=1) + "\n")
    shutil.copytree(HERE / "files", sys.argv[1], dirs_exist_ok=True)
    os.chdir(sys.argv[1])
    make_forcing()
    make_results()
    with tarfile.open(HERE / "stored.tar.xz", "w:xz") as archive:
        for path in sorted(Path().iterdir()):
            if not (HERE / "files" / path).exists():
                archive.add(path, filter=anonymous)
