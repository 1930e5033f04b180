"""Which of a state's memory a changed model takes over. An entry is named for its section."""

from collections.abc import Iterable, Mapping

import numpy as np

from ecosim.engine.core.context import RunContext
from ecosim.engine.reproduction.unfished import open_curves

Memory = Mapping[str, np.ndarray]

# The processes of these sections make all their entries when they are built.
_BUILT_WHOLE = ("growth", "stages", "overwintering", "recruitment.larval_predators")
_UNFISHED = ("recruitment.unfished_parents", "recruitment.strong_years.unfished_parents")


def under(memory: Memory, keys: Iterable[str]) -> dict[str, np.ndarray]:
    """The entries at these dotted keys, and below them."""
    starts = tuple(f"{key}." for key in keys)
    return {key: value for key, value in memory.items() if f"{key}.".startswith(starts)}


def of_species(memory: Memory, names: Iterable[str]) -> dict[str, np.ndarray]:
    return under(memory, (f"species.{name}" for name in names))


def lasting(memory: Memory, context: RunContext) -> dict[str, np.ndarray]:
    """Leaves out what no process of a newly built run keeps up, lest a later change revive it."""
    spec = context.model.spec
    gone = [f"species.{name}.{part}" for name in spec.species for part in _BUILT_WHOLE]
    in_use: list[str] = []
    for name, stock in spec.stocks.items():
        parts = ["fishing.fleets", *_UNFISHED]
        parts += [] if stock.spawning else ["spawners"]
        parts += [] if stock.recruitment else ["recruitment", "parents"]
        gone += [f"species.{name}.{part}" for part in parts]
        in_use += open_curves(name, stock)
        # A quota holds its own date of expiry, and shows that a stated `last_quota` has been used.
        in_use += [
            f"species.{name}.fishing.fleets.{one}.control.quota" for one in stock.fishing.fleets
        ]
        in_use += [
            f"species.{name}.fishing.fleets.{fleet}"
            for fleet, schedule in context.schedules[name].fleets.items()
            if schedule.rule and schedule.leader == fleet
        ]
    expired = under(memory, gone).keys() - under(memory, in_use).keys() - context.memory.keys()
    expired |= under(memory, ["species"]).keys() - of_species(memory, spec.species).keys()
    return {key: value for key, value in memory.items() if key not in expired}
