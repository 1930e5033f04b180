"""A program written against release 1 finds every name, argument, flag, key and variable."""

import inspect
import json
from pathlib import Path

import pytest
import typer

import ecosim
from ecosim.base.recorded import CAUSES
from ecosim.cli.main import app
from ecosim.results import layout
from ecosim.spec.run import Run
from ecosim.spec.validation import section_types

THEN = json.loads((Path(__file__).parent / "1/interface.json").read_text())


def test_the_names_runs_and_causes_remain():
    assert {*THEN["names"]} <= {*ecosim.__all__}
    assert {*THEN["runs"]} <= {*ecosim.runs()}
    assert {*THEN["causes"]} <= {*CAUSES}


@pytest.mark.parametrize("function", THEN["arguments"])
def test_the_arguments_keep_their_names_places_and_defaults(function):
    now = inspect.signature(getattr(ecosim, function)).parameters
    for position, (name, kind, *default) in enumerate(THEN["arguments"][function]):
        if kind == "POSITIONAL_OR_KEYWORD":
            assert (list(now)[position], now[name].kind.name) == (name, kind)
        assert not default or json.dumps(now[name].default) == json.dumps(default[0])
    added = now.keys() - {name for name, *_ in THEN["arguments"][function]}
    assert all(now[name].default is not inspect.Parameter.empty for name in added)


@pytest.mark.parametrize("command", THEN["flags"])
def test_the_flags_remain(command):
    options = typer.main.get_command(app).commands[command].params
    assert {*THEN["flags"][command]} <= {flag for one in options for flag in one.opts}


def lost_keys(name, section):
    """What a section of today lacks, or newly demands, of the one that release 1 called `name`."""
    then, now = THEN["keys"][name], section.model_fields
    lost = [f"{name}.{key}" for key in then if key not in now]
    for key, field in now.items():
        old = then.get(key, {})
        is_changed = "default" in old and json.dumps(old["default"]) != json.dumps(
            field.default, default=str
        )
        if is_changed or (field.is_required() and "required" not in old):
            lost.append(f"the default of {name}.{key}")
        for inner in old.get("sections", ()):
            tries = (lost_keys(inner, one) for one in section_types(field.annotation))
            lost += min(tries, key=len, default=[inner])
    return lost


def test_the_keys_remain_with_their_defaults():
    assert lost_keys("run.Run", Run) == []


@pytest.mark.parametrize("group", THEN["variables"])
def test_the_variables_keep_their_dimensions_and_units(group):
    now = {name: [list(one.dims), one.unit] for name, one in getattr(layout, group).items()}
    assert {name: now.get(name) for name in THEN["variables"][group]} == THEN["variables"][group]
