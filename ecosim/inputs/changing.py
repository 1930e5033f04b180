"""A model that is already loaded or stored, brought up to date or changed."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecosim.base.bundled import STORED_INPUTS
from ecosim.base.keys import leaves
from ecosim.base.problems import InputError
from ecosim.checks import consistency
from ecosim.checks.idle_keys import idle_notes
from ecosim.inputs.loading import STEPPED_NOTE, load, reload
from ecosim.inputs.run_files import functions_by_label, with_absolute_paths
from ecosim.inputs.stored.manifest import RUN_FILE
from ecosim.model.climate import ocean_keys
from ecosim.model.model import Model
from ecosim.model.own_code import NamedFunction


def changed(model: Model, overrides: Mapping[str, Any]) -> Model:
    """As `reload`, but no file is read unless the overrides call for it."""
    values = with_absolute_paths(overrides)
    if not any(".".join(at).rpartition(".")[2] == "file" for at, _ in leaves(values)):
        with suppress(InputError):  # `reload` tells of it
            new = replace(
                model.revised(values), functions={**model.functions, **functions_by_label(values)}
            )
            if {*ocean_keys(new.spec)} <= model.ocean.keys() and not consistency.problems(new):
                return replace(new, notes=tuple(dict.fromkeys([*new.notes, *idle_notes(new)])))
    return reload(model, overrides)


def refreshed(model: Model) -> Model:
    """A function may refer to values that have changed since the model was loaded."""
    stale = {
        ".".join(at): now
        for at, label in (leaves(model.contents()) if model.functions else ())
        if isinstance(label, str) and label in model.functions
        if (now := NamedFunction(model.functions[label].function)) != label
    }
    return reload(model, stale) if stale else model


def load_stored(folder: Path, overrides: Mapping[str, Any]) -> Model:
    """The model that a result ended with."""
    model = load(folder / STORED_INPUTS / RUN_FILE, overrides)
    return replace(model, notes=tuple(note for note in model.notes if note != STEPPED_NOTE))
