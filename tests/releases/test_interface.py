"""A program written against a release finds every name, argument, flag, key and variable."""

import inspect
import json
from typing import get_args

import pytest
import typer
from descriptions import HERE, RELEASES
from make_examples import period_and_species

import ecosim
from ecosim.base.recorded import CAUSES
from ecosim.cli.main import app
from ecosim.results import layout
from ecosim.spec.run import Run
from ecosim.spec.validation import section_types

THEN = {one: json.loads((HERE / one / "interface.json").read_text()) for one in RELEASES}

each_release = pytest.mark.parametrize("then", THEN.values(), ids=THEN)


def each_of(part):
    """Run a test for each name in a part of the interfaces, with what its release says of it."""
    cases = [
        pytest.param(name, then, id=f"{release}-{name}")
        for release, interface in THEN.items()
        for name, then in interface[part].items()
    ]
    return pytest.mark.parametrize(("name", "then"), cases)


@each_release
def test_the_names_runs_and_causes_remain(then):
    assert {*then["names"]} <= {*ecosim.__all__}
    assert {*then["runs"]} <= {*ecosim.runs()}
    assert {*then["causes"]} <= {*CAUSES}


@pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")
@each_of("runs")
def test_a_bundled_run_keeps_its_period_and_species(name, then):
    now = period_and_species(name)
    assert (now["start"], now["months"]) == (then["start"], then["months"])
    assert sorted(now["species"]) == sorted(then["species"])


def assert_takes(function, arguments):
    now = inspect.signature(function).parameters
    for position, (name, kind, *default) in enumerate(arguments):
        assert name in now
        if kind == "POSITIONAL_OR_KEYWORD":
            assert (list(now)[position], now[name].kind.name) == (name, kind)
        assert not default or json.dumps(now[name].default) == json.dumps(default[0])
    added = now.keys() - {name for name, *_ in arguments}
    assert all(now[name].default is not inspect.Parameter.empty for name in added)


@each_of("arguments")
def test_the_arguments_keep_their_names_places_and_defaults(name, then):
    assert_takes(getattr(ecosim, name), then)


@each_of("stepping")
def test_a_started_simulation_keeps_its_methods_and_attributes(name, then):
    member = getattr(ecosim.start("template"), name)
    if then is None:
        assert not callable(member)
    else:
        assert_takes(member, then)


@each_of("flags")
def test_the_flags_remain(name, then):
    options = typer.main.get_command(app).commands[name].params
    assert {*then} <= {flag for one in options for flag in one.opts}


def lost_keys(sections, name, section):
    """What a section of today lacks, or newly demands, of the one that a release called `name`."""
    then, now = sections[name], section.model_fields
    lost = [f"{name}.{key}" for key in then if key not in now]
    for key, field in now.items():
        old = then.get(key, {})
        is_changed = "default" in old and json.dumps(old["default"]) != json.dumps(
            field.default, default=str
        )
        if is_changed or (field.is_required() and "required" not in old):
            lost.append(f"the default of {name}.{key}")
        choices = get_args(field.annotation)
        lost += [f"{name}.{key} = {one}" for one in old.get("choices", ()) if one not in choices]
        for inner in old.get("sections", ()):
            tries = (lost_keys(sections, inner, one) for one in section_types(field.annotation))
            lost += min(tries, key=len, default=[inner])
    return lost


@each_release
def test_the_keys_remain_with_their_defaults_and_choices(then):
    assert lost_keys(then["keys"], "run.Run", Run) == []


@each_of("variables")
def test_the_variables_keep_their_dimensions_and_units(name, then):
    now = {key: [list(one.dims), one.unit] for key, one in getattr(layout, name).items()}
    assert {key: now.get(key) for key in then} == then
