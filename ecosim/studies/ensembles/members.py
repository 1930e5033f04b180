"""What a worker does: it simulates one member of one scenario, and touches no file."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ecosim.base.problems import raise_any
from ecosim.base.recorded import VariableKey
from ecosim.checks import consistency
from ecosim.engine.core.state import State
from ecosim.engine.recording.recorder import Recorder
from ecosim.engine.simulation import Simulation, started
from ecosim.model.model import Model
from ecosim.results.blocks import packed_member
from ecosim.results.writing import Block
from ecosim.spec.ensemble import Ensemble
from ecosim.studies.ensembles.draws import DRAW, drawn_in_the_past
from ecosim.studies.ensembles.shared_start import from_control, same_curves
from ecosim.studies.single_run import require_finite

BLOCK_MONTHS = 12
CONTROL = 0  # its position among the scenarios

STORED_AS = "f4"


@dataclass(frozen=True, eq=False)
class Plan:
    """The models and states that all members need, which each worker is sent once."""

    models: list[Model]  # by scenario
    states: list[State | None]  # what each starts from
    keys: list[VariableKey]


class Stretch(NamedTuple):
    """The first months of a member."""

    block: Block
    state: State


def without_studies(model: Model) -> Model:
    """Drops the sections that do not act in a run, but would object to a key being removed."""
    unused = {"experiment": None, "fit": None, "ensemble": Ensemble()}
    return replace(model, spec=model.spec.model_copy(update={**unused, "observations": {}}))


def with_draws(model: Model, values: Mapping[str, float]) -> Model:
    if not values:
        return model
    drawn = without_studies(model).revised(values, DRAW)
    raise_any(consistency.problems(drawn))
    return drawn


def run_past(plan: Plan, scenario: int, member: int, values: Mapping[str, float]) -> Stretch:
    """The runs that a scenario continues, with one member's draws and noise."""
    state = None
    for model, keys in drawn_in_the_past(plan.models[scenario]):
        own = {key: value for key, value in values.items() if key in keys}
        simulation = started(with_draws(model, own), member, state)
        while simulation.months_left:
            simulation.advance()
        state = simulation.state()
    assert state
    return Stretch({}, state)


def spin_up(
    plan: Plan,
    scenario: int,
    member: int,
    values: Mapping[str, float],
    months: int,
    before: Stretch | None = None,
) -> Stretch:
    state = before.state if before else plan.states[scenario]
    simulation = started(with_draws(plan.models[scenario], values), member, state)
    return Stretch(_recorded(simulation, plan.keys, months), simulation.state())


def run_member(
    plan: Plan,
    scenario: int,
    member: int,
    values: Mapping[str, float],
    control_values: Mapping[str, float] | None = None,
    before: Stretch | None = None,
) -> bytes:
    """The member's file, ready to be written, so that the client has little to do.

    `control_values` are the control's draws, for a scenario that parts from it.
    """
    state = before.state if before else plan.states[scenario]
    model, curves = with_draws(plan.models[scenario], values), []
    if control_values is not None:
        control = with_draws(plan.models[CONTROL], control_values)
        curves = same_curves(model, control)
        if not (before and before.block):
            state = from_control(model, control, member, state)
    simulation = started(model, member, state, curves)
    block = _recorded(simulation, plan.keys, simulation.months_left)
    if before and before.block:
        block = {key: np.concatenate([before.block[key], block[key]]) for key in block}
    return packed_member(block, simulation.context.notices)


def _recorded(simulation: Simulation, keys: list[VariableKey], months: int) -> Block:
    recorder = Recorder(simulation, keys)
    whole: Block = {}
    for done in range(0, months, BLOCK_MONTHS):
        first = simulation.step
        with np.errstate(over="ignore"):
            rows = recorder.months(min(BLOCK_MONTHS, months - done))
            block = {key: values.astype(STORED_AS) for key, values in rows.items()}
        require_finite(block, simulation.model, first)
        for key, values in block.items():
            if key not in whole:
                whole[key] = np.empty((months, *values.shape[1:]), STORED_AS)
            whole[key][done : done + len(values)] = values
    return whole
