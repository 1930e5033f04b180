"""Steady states: a stock's starting state, and the unfished parents of the steepness form.

A steady state is found by repeating the run's first year until the stock no longer changes. The
other species begin each of those years as they begin the run.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ecosim.engine.core.state import State
from ecosim.model.model import Model
from ecosim.model.stock_schedule import StockSchedule, amended
from ecosim.spec.fishing import ByMortality, Fishing
from ecosim.spec.recruitment import Steepness
from ecosim.spec.stock import LengthStock

MOST_YEARS = 1000
_STEADY = 1e-9  # the greatest change in a year, over the largest age's numbers
_GONE = 1e-9  # of the numbers with the usual recruits

Build = Callable[[Model], Any]  # makes a Simulation, whose module imports this one


def prepare(simulation: Any, build: Build, state: State | None) -> None:
    """Work out the steady states that a simulation needs, and that `state` did not give it."""
    model, memory = simulation.model, simulation.context.memory
    for name, stock in model.spec.stocks.items():
        curve, key = stock.recruitment and stock.recruitment.curve, _unfished_key(name)
        if isinstance(curve, Steepness) and not curve.unfished_parents and key not in memory:
            unfished = build(first_year(_in_usual_climate(model), {name: 0.0}))
            _settle(unfished, [name], MOST_YEARS)
            memory[key] = unfished.context.memory[f"species.{name}.parents"]
    mortalities = {
        name: stock.initial.equilibrium.mortality
        for name, stock in model.spec.stocks.items()
        if stock.initial.equilibrium and not (state and name in state.numbers)
    }
    if mortalities:
        _start_steady(simulation, build(first_year(model, mortalities)), list(mortalities))


def _unfished_key(name: str) -> str:
    return f"species.{name}.recruitment.unfished_parents"


def _start_steady(simulation: Any, steady: Any, names: list[str]) -> None:
    context, memory = simulation.context, steady.context.memory
    memory.update(
        {key: one for key, one in context.memory.items() if key.endswith("unfished_parents")}
    )
    lifetime = max(len(steady.stocks[name].spec.age_range) for name in names)
    _settle(steady, names, lifetime)
    seeded = {name: steady.stocks[name].numbers.sum() for name in names}
    settled = _settle(steady, names, MOST_YEARS, pinned=False)
    for name in names:
        stock, key = simulation.stocks[name], f"species.{name}.initial.equilibrium"
        if steady.stocks[name].numbers.sum() <= _GONE * seeded[name]:
            remedy = "Lower its `mortality`, or raise the recruitment curve."
            raise context.refuse(key, "the stock dies out, and has no steady state", remedy)
        if not settled:
            text = f"the stock still changed after {MOST_YEARS} years, and starts as it then was"
            context.notice(key, context.now(0), text)
        stock.both[:] = steady.stocks[name].both * stock.starting_factors()
        stock.both *= stock.spec.initial.scale
        for part in ("parents", "spawners", "recruitment.waiting"):
            if (kept := f"species.{name}.{part}") in memory:
                context.memory[kept] = memory[kept]


def _settle(simulation: Any, names: list[str], most_years: int, pinned: bool = True) -> bool:
    """Repeat the year, with each curve's usual recruits if they are `pinned`."""
    for recruitment in simulation.recruitment:
        if recruitment.stock.name in names:
            recruitment.pinned = recruitment.usual() if pinned else None
    others = [
        (one, one.copy())
        for name, *both in simulation.arrays()
        if name not in names
        for one in both
    ]
    before, calm = None, 0
    # Recruits that wait for their youngest age hide a change for as many years.
    needed = 1 + max(simulation.stocks[name].spec.ages[0] for name in names)
    for _ in range(most_years):
        simulation.step = 0
        for _ in range(12):
            simulation.advance()
        for values, at_start in others:
            values[:] = at_start
        found = [simulation.stocks[name].both.sum(axis=(1, 3, 4)) for name in names]
        is_calm = before is not None and all(
            (np.abs(new - old) <= _STEADY * new.max(axis=1, keepdims=True)).all()
            for new, old in zip(found, before, strict=True)
        )
        before, calm = found, calm + 1 if is_calm else 0
        if calm > needed:
            return True
    return False


def first_year(model: Model, mortalities: Mapping[str, float | None]) -> Model:
    """The run's first year, in which the named stocks get the recruits of their usual curves."""
    species = dict(model.spec.species)
    for name, mortality in mortalities.items():
        model, stock = amended(model, name, _with_steady_recruits), model.spec.stocks[name]
        if mortality is not None:
            fishing = _at_constant_mortality(stock, mortality)
            species[name] = stock.model_copy(update={"fishing": fishing})
    spec = model.spec.model_copy(update={"species": species, "years": 1, "months": 0})
    return replace(model, spec=spec, earlier=None)


def _with_steady_recruits(schedule: StockSchedule) -> StockSchedule:
    assert schedule.recruits
    return replace(schedule, recruits=schedule.recruits.steady())


def _at_constant_mortality(stock: LengthStock, mortality: float) -> Fishing:
    control = ByMortality.model_validate({"law": "mortality", "value": mortality})
    first = list(stock.fishing.fleets.items())[:1]
    fleets = {name: fleet.model_copy(update={"control": control}) for name, fleet in first}
    return stock.fishing.model_copy(update={"fleets": fleets, "closures": {}, "scale": 1.0})


def _in_usual_climate(model: Model) -> Model:
    """A scenario must not move the recruitment curve that it is to be tested against."""
    usual: dict[str, dict[str, object]] = {
        "temperature": {"offset": 0.0, "variability": {}},
        "primary_production": {"scale": 1.0},
    }
    sources = {
        name: source.model_copy(update={"changes": {}, **values})
        for name, values in usual.items()
        if (source := getattr(model.spec.forcing, name))
    }
    forcing = model.spec.forcing.model_copy(update=sources)
    return replace(model, spec=model.spec.model_copy(update={"forcing": forcing}))
