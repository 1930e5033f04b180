"""Keeps the sections that a piece of work does not use from refusing a change to the run."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from ecosim.base.problems import InputError
from ecosim.checks.sections import section_problems
from ecosim.model.model import Model

STUDIES = ("ensemble", "fit", "experiment")


def changed_despite(
    load: Callable[[Mapping[str, Any]], Model],
    overrides: Mapping[str, Any],
    unused: Callable[[Model], Collection[str]] = lambda _: STUDIES,
) -> Model:
    """What `load` gives for the overrides, without the unused sections that object to them.

    `unused` is shown the unchanged model. A section that is faulty in that too is still refused,
    and so is one that the overrides name.
    """
    try:
        return load(overrides)
    except InputError as error:
        faulty = {problem.place.partition(".")[0] for problem in error.problems} & {*STUDIES}
        faulty -= {str(key).partition(".")[0] for key in overrides}
        if not (faulty and overrides):
            raise
        try:
            spared = sorted(faulty & {*unused(load({}))})
        except InputError:
            raise error from None
        if not spared:
            raise
    return load({**overrides, **dict.fromkeys(spared, False)})


def without_objecting(model: Model) -> Model:
    """For a model that was revised with no checks, and is only to be run."""
    objecting = [
        name
        for name in STUDIES
        if (section := getattr(model.spec, name)) and any(section_problems(section, model, name))
    ]
    return model.revised(dict.fromkeys(objecting, False)) if objecting else model
