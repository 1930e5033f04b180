"""The laws that steer each year class to a mean and an SD of length at its age."""

import numpy as np

from ecosim.base.units import KG_PER_TONNE
from ecosim.engine.core.context import Now, RunContext
from ecosim.engine.core.stock import Stock
from ecosim.engine.growth.year_classes import (
    NOTABLE_SHARE,
    Density,
    NaturalRates,
    YearClassLaw,
    moments,
    standard_scores,
)
from ecosim.model.schedules import by_age, schedule
from ecosim.spec.growth import CohortCurve, LengthTables, SteeredLaw

NOTABLE_EXCESS = 0.02  # of the length that a law asks for
SLOWEST_RATE = 1e-6  # year⁻¹; stands in for a K that is not positive


class _Steered(YearClassLaw):
    """Leads the mean and SD of each year class to what the law asks for at the year's end."""

    def __init__(self, law: SteeredLaw, stock: Stock, stage: int, context: RunContext) -> None:
        super().__init__(law, stock, stage, context)
        self.sd = None if law.sd is None else by_age(law.sd, len(self.ages))
        self.left = self.in_month[::-1].cumsum()[::-1]  # of the year's growth, from each month on
        if self.sd is not None and self.sd.min() < self.width / 2:
            fault = f"groups of {self.width:g} cm cannot show an SD of {self.sd.min():g} cm"
            raise context.refuse(f"{self.key}.sd", fault, "Use narrower length groups.")

    def require_room_for(self, means: np.ndarray) -> None:
        self.require_room((means + (0 if self.sd is None else 2 * self.sd)).max())

    def steer(
        self, now: Now, shares: np.ndarray, goal: np.ndarray, progress: np.ndarray | float
    ) -> np.ndarray:
        """This month's increments, which go the part `progress` of the way to `goal`."""
        midpoints = self.stock.midpoints
        mean, sd = moments(shares, midpoints)
        self._report_excess(now, mean, goal)
        gain = np.maximum(goal - mean, 0) * progress * shares.any(axis=1)
        if self.sd is None or not gain.any():
            return gain[:, None, None] * np.ones(len(midpoints))
        sd = sd + progress * (self.sd - sd)
        return steered_increments(shares, midpoints, self.width, gain, sd)[:, None]

    def _report_excess(self, now: Now, mean: np.ndarray, goal: np.ndarray) -> None:
        too_long = mean > goal * (1 + NOTABLE_EXCESS)
        if now.month != 12 or not too_long.any():
            return
        biomass = self.stock.biomass.sum(axis=(0, 2, 3))
        if biomass @ too_long > NOTABLE_SHARE * biomass.sum():
            age = (biomass * too_long).argmax()
            text = (
                f"fish of age {self.ages[age]} are {mean[age]:.1f} cm long where the law asks for "
                f"{goal[age]:.1f} cm. They cannot shrink, and so stay longer than it says."
            )
            self.notice("law", now, text)


class LengthTablesIncrements(_Steered):
    def __init__(self, law: LengthTables, stock: Stock, stage: int, context: RunContext) -> None:
        super().__init__(law, stock, stage, context)
        self.biomasses = law.sparse.biomass, law.dense.biomass
        self.sparse, self.dense = (
            by_age(state.lengths, len(self.ages)) for state in (law.sparse, law.dense)
        )
        self.require_room_for(np.maximum(self.sparse, self.dense))
        self.rates = NaturalRates(stock, context)
        context.memory[f"{self.key}.biomass"] = np.array(np.nan)

    def increments(self, now: Now, shares: np.ndarray) -> np.ndarray:
        memory, key = self.context.memory, f"{self.key}.biomass"
        least, most = self.biomasses
        if now.month == 1 or np.isnan(memory[key]):
            tonnes = self.rates.before_deaths(now, self.stock.biomass).sum() / KG_PER_TONNE
            memory[key] = np.array(tonnes)
            if not least <= tonnes <= most:
                text = (
                    f"the stock of {tonnes:,.0f} t is outside the tables' {least:,.0f} to "
                    f"{most:,.0f} t, so the nearer table is used as it stands"
                )
                self.notice("sparse" if tonnes < least else "dense", now, text)
        goal = self.sparse + np.interp(memory[key], (least, most), (0, 1)) * (
            self.dense - self.sparse
        )
        share = self.in_month[now.month - 1]
        progress = share / self.left[now.month - 1] if share else 0.0
        return self.steer(now, shares.sum(axis=1), goal, progress)


class CohortCurveIncrements(_Steered):
    def __init__(self, law: CohortCurve, stock: Stock, stage: int, context: RunContext) -> None:
        super().__init__(law, stock, stage, context)
        self.law = law
        self.density = Density(law.count, f"{self.key}.count", stock, context)
        longest = np.array(law.linf_range[1] if law.density_slope else law.linf)
        ends = np.append(self.ages[:-1] + 1, np.inf)
        self.require_room_for(length_at_age(longest, np.array(law.k), law.t0, ends))
        if effect := law.covariate:
            self.covariate = np.ones(len(context.surface)) * (
                context.temperature(stock.name, "growth")
                if effect.values is None
                else schedule(context.model, effect.values)
            )
            # By age: the sum of what the year class has met, and the number of months.
            context.memory[f"{self.key}.covariate"] = np.zeros((2, len(self.ages)))

    def increments(self, now: Now, shares: np.ndarray) -> np.ndarray:
        by_length = shares.sum(axis=1)
        linf, k = self._linf(now, by_length.any(axis=1)), self._k(now, shares.sum(axis=2))
        goal = length_at_age(linf, k, self.law.t0, self.ages + 1)
        closed = -np.expm1(-k * self.in_month[now.month - 1])
        closed_by_year_end = -np.expm1(-k * self.left[now.month - 1])
        progress = np.divide(closed, closed_by_year_end, out=np.zeros_like(k), where=closed > 0)
        # The plus group has no one age, so it simply goes on along the curve.
        mean = by_length[-1] @ self.stock.midpoints
        goal[-1] = mean + max(linf[-1] - mean, 0) * closed_by_year_end[-1]
        return self.steer(now, by_length, goal, progress)

    def _linf(self, now: Now, present: np.ndarray) -> np.ndarray:
        density, (shortest, longest) = self.density(now), self.law.linf_range
        linf = asymptotic_length(self.law, density)
        if (outside := np.flatnonzero(present & ((linf < shortest) | (linf > longest)))).size:
            age = outside[0]
            text = (
                f"a density of {density[age]:.3g} fish gives the year class of "
                f"{now.year - self.ages[age]} an asymptotic length of {linf[age]:.1f} cm, which "
                f"was held to the range {shortest:g} to {longest:g} cm"
            )
            self.notice("linf_range", now, text)
        return linf.clip(shortest, longest)

    def _k(self, now: Now, by_area: np.ndarray) -> np.ndarray:
        k = np.full(len(self.ages), self.law.k)
        if (effect := self.law.covariate) is None:
            return k
        met = self.context.memory[f"{self.key}.covariate"]
        if now.month == 1:
            met[:, 1:], met[:, 0] = met[:, :-1], 0
        if now.month in effect.months:
            exposed = self.stock.spec.age_mask(effect.ages) & by_area.any(axis=1)
            met[0] += exposed * (by_area @ self.covariate[now.step] - effect.reference)
            met[1] += exposed
        k += effect.slope * met[0] / np.maximum(met[1], 1)
        if k.min() <= 0:
            text = f"K fell to {k.min():.3g} at age {self.ages[k.argmin()]}, so growth stopped"
            self.notice("covariate", now, text)
        return np.maximum(k, SLOWEST_RATE)


def steered_increments(
    shares: np.ndarray, midpoints: np.ndarray, width: float, gain: np.ndarray, sd: np.ndarray
) -> np.ndarray:
    """cm by [age, length] that raise each mean by `gain` and bring each SD to `sd`.

    The increment is a straight line in length, cut off at zero. Its slope allows for the variance
    that the split between two whole jumps adds. The mean is met exactly, the SD as far as
    fish that never shrink can meet it.
    """
    present_sd = moments(shares, midpoints)[1]
    scores = standard_scores(shares, midpoints, width)
    increments = gain[:, None] * np.ones(len(midpoints))
    for _ in range(2):
        part = increments / width % 1
        added = np.vecdot(shares, part * (1 - part)) * width**2
        widening = np.sqrt(np.maximum(sd**2 - added, 0)) - present_sd
        increments = np.maximum(gain[:, None] + widening[:, None] * scores, 0)
        mean = np.vecdot(shares, increments)
        increments *= np.divide(gain, mean, out=np.zeros_like(mean), where=mean > 0)[:, None]
    return increments


def asymptotic_length(law: CohortCurve, density: np.ndarray) -> np.ndarray:
    """Stenevik et al., equation 1, before any bound. The density is in fish."""
    return law.linf + law.density_slope * np.log(np.maximum(density, 1) / law.reference_density)


def length_at_age(linf: np.ndarray, k: np.ndarray, t0: float, age: np.ndarray) -> np.ndarray:
    return -linf * np.expm1(-k * (age - t0))
