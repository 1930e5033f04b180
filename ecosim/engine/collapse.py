"""Reports a species that collapses or explodes, with the date and the main cause."""

import zlib
from collections.abc import Callable, Iterable

import numpy as np

from ecosim.base.recorded import CAUSES
from ecosim.base.units import KG_PER_TONNE
from ecosim.engine.core.context import Flows, Now, RunContext
from ecosim.spec.cohorts import Pool
from ecosim.spec.known_predators import KnownAbundance

FACTOR = 100  # from the starting biomass; capelin's natural swings stay within it
_START, _PEAK, _LAST = range(3)  # columns of the levels

# Weight that is gained and lost by the same fish counts as one term.
_OWN_WEIGHT = [CAUSES[cause] for cause in ("growth", "metabolism", "spawning")]
_WORDS = {
    "natural_mortality": "natural mortality",
    "spawning_mortality": "deaths after spawning",
    "rescaling": "rescaling to known recruits",
    "advection": "the currents",
    "overwintering": "its winter in the deep",
}

Arrays = Callable[[], Iterable[tuple[str, np.ndarray, np.ndarray]]]


class CollapseWatch:
    """Watches each species' biomass on anniversaries of the start, so that seasons do not count."""

    def __init__(self, context: RunContext, arrays: Arrays) -> None:
        self.context, self.arrays = context, arrays
        # A run that continues another with other species begins its own watch.
        self.key = f"collapse.{zlib.crc32(repr((context.species, list(CAUSES))).encode())}"
        self.levels_key, self.months_key = f"{self.key}.levels", f"{self.key}.months"
        self.changes_key, self.eaten_key = f"{self.key}.changes", f"{self.key}.eaten"
        species = context.model.spec.species.values()
        self.watched = [
            i for i, one in enumerate(species) if not isinstance(one, Pool | KnownAbundance)
        ]

    def begin(self) -> None:
        memory, count = self.context.memory, len(self.context.species)
        if self.levels_key not in memory:
            memory[self.levels_key] = np.tile(self._biomass()[:, None], 3)
            memory[self.months_key] = np.array(0)
            # This year's changes; and earlier ones over each year's biomass.
            memory[self.changes_key] = np.zeros((2, count, len(CAUSES)))
            memory[self.eaten_key] = np.zeros((count, count, len(self.context.surface)))

    def __call__(self, now: Now, flows: Flows) -> None:
        memory = self.context.memory
        this_year = memory[self.changes_key][0]
        this_year += flows.biomass_change
        memory[self.eaten_key] += flows.consumption
        count = memory[self.months_key]
        count[()] = months = int(count) + 1  # far quicker than arithmetic on the array
        if months % 12 == 0:
            self._review(now)

    def _biomass(self) -> np.ndarray:
        return np.array([biomass.sum() for _, _, biomass in self.arrays()])

    def _review(self, now: Now) -> None:
        memory, biomass = self.context.memory, self._biomass()
        levels, (year, relative) = memory[self.levels_key], memory[self.changes_key]
        scale = np.maximum(levels[:, _LAST], biomass)[:, None]
        relative += np.divide(year, scale, out=np.zeros_like(year), where=scale > 0)
        eaten = memory[self.eaten_key].sum(axis=2)
        for position in self.watched:
            start, peak = levels[position, _START], levels[position, _PEAK]
            found = biomass[position]
            if found < max(start / FACTOR, peak / FACTOR / 10):
                text = self._collapse(
                    max(start, peak), found, relative[position], eaten[:, position]
                )
            elif found > start * FACTOR > 0:
                text = self._explosion(start, found, relative[position])
            else:
                continue
            self.context.notice(f"species.{self.context.species[position]}.biomass", now, text)
        # A species that starts empty is measured from its first year with any biomass.
        levels[:, _START] = np.where(levels[:, _START] > 0, levels[:, _START], biomass)
        levels[:, _PEAK], levels[:, _LAST] = np.maximum(levels[:, _PEAK], biomass), biomass
        year[:] = memory[self.eaten_key][:] = 0

    def _collapse(self, was: float, found: float, changes: np.ndarray, eaten: np.ndarray) -> str:
        terms = _terms(changes)
        losses = sum(-one for one in terms.values() if one < 0) or np.inf
        cause = min(terms, key=terms.__getitem__)
        words = "loss of weight from hunger" if cause == "growth" else _WORDS.get(cause, cause)
        if cause == "predation" and eaten.any():
            words += f", most of it by {self.context.species[int(eaten.argmax())]}"
        gains = sum(one for one in terms.values() if one > 0)
        return (
            f"the stock collapsed from {_tonnes(was)} to {_tonnes(found)}. The main cause was "
            f"{words} ({-terms[cause] / losses:.0%} of its losses); recruits and growth made up "
            f"for {gains / losses:.0%} of them"
        )

    def _explosion(self, was: float, found: float, changes: np.ndarray) -> str:
        terms = _terms(changes)
        cause = max(terms, key=terms.__getitem__)
        share = terms[cause] / (sum(one for one in terms.values() if one > 0) or np.inf)
        return (
            f"the stock exploded from {_tonnes(was)} to {_tonnes(found)}. The main cause was "
            f"{_WORDS.get(cause, cause)} ({share:.0%} of its gains). Check its recruitment, food "
            "and mortality against its starting size"
        )


def _terms(changes: np.ndarray) -> dict[str, float]:
    terms = {cause: changes[at] for cause, at in CAUSES.items() if at not in _OWN_WEIGHT}
    return terms | {"growth": changes[_OWN_WEIGHT].sum()}


def _tonnes(kg: float) -> str:
    tonnes = kg / KG_PER_TONNE
    return f"{tonnes:,.0f} t" if 100 <= tonnes < 1e15 else f"{tonnes:.3g} t"
