"""Year classes between their birth and their entry, and the noise that each is born with."""

import numpy as np

from ecosim.engine.core.context import Now, RunContext
from ecosim.engine.core.formulas import next_deviation
from ecosim.spec.recruitment import Noise


class Broods:
    """Memory holds those that wait, the next to enter first. NaN is what is not yet decided."""

    def __init__(self, key: str, wait: int, noise: Noise | None, context: RunContext) -> None:
        self.key, self.wait, self.noise, self.context = key, wait, noise, context
        self.expected_key, self.chance_key = f"{key}.waiting", f"{key}.waiting_noise"
        self.entered_key, self.deviation_key = f"{key}.entered", f"{key}.noise"

    def exchange(self, now: Now, brood: float) -> tuple[float, float]:
        """Keep this year's brood. Return the one that is due, and the factor of its noise."""
        memory = self.context.memory
        missed = max(now.year - 1 - int(memory[self.entered_key]), 0)
        if missed:
            text = "it was moved to a month that had passed, so one year had no recruits"
            self.context.notice(f"{self.key}.month", now, text)
        expected = self._waiting(self.expected_key, missed, ())
        expected[-1] = brood
        chances = self._waiting(self.chance_key, missed, (2,))
        previous = float(memory.get(self.deviation_key, np.nan))
        for ahead, chance in enumerate(chances):
            if np.isnan(chance[0]):
                chance[:] = self._draw(now.year + ahead, previous)
            previous = chance[1]
        memory[self.entered_key] = np.array(now.year)
        memory[self.expected_key], memory[self.chance_key] = expected[1:], chances[1:]
        factor, deviation = chances[0].tolist()
        if np.isnan(deviation):
            memory.pop(self.deviation_key, None)
        else:
            memory[self.deviation_key] = np.array(deviation)
        return float(expected[0]), factor

    def _waiting(self, key: str, missed: int, shape: tuple[int, ...]) -> np.ndarray:
        """By the years until entry, with an empty place for this year's brood."""
        values = np.full((self.wait + 1, *shape), np.nan)
        if key in self.context.memory:
            kept = self.context.memory[key][missed : missed + self.wait]
            values[: len(kept)] = kept
        return values

    def _draw(self, entry: int, previous: float) -> tuple[float, float]:
        """The factor, and the standard deviation from the curve that the next year follows."""
        if (noise := self.noise) is None:
            return 1.0, np.nan
        random = self.context.random(self.deviation_key, entry)
        last = None if np.isnan(previous) else previous
        deviation = next_deviation(last, noise.autocorrelation, random.standard_normal())
        factor = noise.factors[random.integers(len(noise.factors))] if noise.factors else 1.0
        spread = np.exp(noise.sd * deviation - (noise.centre == "mean") * noise.sd**2 / 2)
        return factor * spread, deviation
