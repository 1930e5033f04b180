"""Make stored.tar.xz and interface.json for a release, as its examples.toml describes them.

    python make_examples.py RELEASE EMPTY_FOLDER

Run it once, with that release installed from its wheel. Stored work names the folders of the
installation and of the work, so put both under /home/user.
"""

import contextlib
import functools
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
from typing import Literal, get_args, get_origin

import numpy as np
import typer
import xarray as xr
from descriptions import HERE, RELEASES, WORK
from pydantic import BaseModel

import ecosim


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


def make_work(name, work):
    def stop(done, total):
        if done >= work.stopped_after:
            raise KeyboardInterrupt

    work.make(name)
    for file in work.left_out:
        Path(name, file).unlink()
    if work.stopped_after:
        with contextlib.suppress(KeyboardInterrupt):
            work.make(f"{name}-unfinished", progress=stop)
        assert not Path(f"{name}-unfinished/ecosystem.nc").exists(), f"{name} was not stopped"


def name_of(section):
    return f"{section.__module__.rpartition('.')[2]}.{section.__name__}"


def keys_below(section, section_types, found):
    found[name_of(section)] = entry = {}
    for name, field in section.model_fields.items():
        entry[name] = key = {}
        if field.is_required():
            key["required"] = True
        elif not isinstance(field.default, BaseModel):
            key["default"] = field.default
        if get_origin(field.annotation) is Literal:
            key["choices"] = get_args(field.annotation)
        if inner := list(section_types(field.annotation)):
            key["sections"] = [name_of(one) for one in inner]
        for one in inner:
            if name_of(one) not in found:
                keys_below(one, section_types, found)
    return found


def arguments_of(function):
    return [
        [one.name, one.kind.name, *([] if one.default is one.empty else [one.default])]
        for one in inspect.signature(function).parameters.values()
    ]


def stepping():
    """The methods of a started simulation with their arguments, and its attributes with None."""
    if "start" not in ecosim.__all__:
        return {}
    simulation = ecosim.start("template")
    members = {name: getattr(simulation, name) for name in dir(simulation) if name[0] != "_"}
    return {name: arguments_of(one) if callable(one) else None for name, one in members.items()}


@functools.cache  # the tests ask once for each release, and an experiment is slow to load
def period_and_species(run):
    spec = ecosim.load(run).spec
    return {
        "start": spec.start,
        "months": 12 * spec.years + spec.months,
        "species": list(spec.species),
    }


def interface(modules):
    inside = {job: import_module(f"ecosim.{name}") for job, name in modules.items()}
    commands = typer.main.get_command(import_module("ecosim.cli.main").app).commands
    exported = {name: getattr(ecosim, name) for name in ecosim.__all__}
    return {
        "names": ecosim.__all__,
        "arguments": {
            name: arguments_of(one) for name, one in exported.items() if inspect.isfunction(one)
        },
        "stepping": stepping(),
        "flags": {
            name: [flag for one in command.params for flag in one.opts if flag.startswith("-")]
            for name, command in commands.items()
        },
        "runs": {run: period_and_species(run) for run in ecosim.runs()},
        "keys": keys_below(inside["run"].Run, inside["types"].section_types, {}),
        "variables": {
            group: {
                name: [one.dims, one.unit]
                for name, one in getattr(inside["variables"], group).items()
            }
            for group in ("ECOSYSTEM", "SPECIES")
        },
        "causes": list(inside["causes"].CAUSES),
    }


def anonymous(member):
    member.uname = member.gname = ""
    return member


def main(release, folder):
    description, home = RELEASES[release], HERE / release
    assert version("ecosim") == description["version"]
    warnings.simplefilter("ignore", ecosim.ModelWarning)
    listed = interface(description["modules"])
    (home / "interface.json").write_text(json.dumps(listed, indent=1) + "\n")
    shutil.copytree(home / "files", folder, dirs_exist_ok=True)
    os.chdir(folder)
    make_forcing()
    for name, work in WORK[release].items():
        make_work(name, work)
    # The strongest preset looks far enough back to find the files that the folders share.
    with tarfile.open(home / "stored.tar.xz", "w:xz", preset=9) as archive:
        for path in sorted(Path().iterdir()):
            if not (home / "files" / path).exists():
                archive.add(path, filter=anonymous)


if __name__ == "__main__":
    main(*sys.argv[1:])
