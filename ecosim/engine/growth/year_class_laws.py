"""The length laws that depend on a whole year class, or on the whole stock."""

from abc import ABC, abstractmethod

import numpy as np

from ecosim.base.months import month_number
from ecosim.base.units import KG_PER_TONNE
from ecosim.engine.core.context import MONTH, Now, RunContext
from ecosim.engine.core.stock import Stock
from ecosim.engine.growth.length_at_age import (
    asymptotic_length,
    length_at_age,
    moments,
    rate_response,
    standard_scores,
    steered_increments,
)
from ecosim.engine.growth.year_class_density import Density, NaturalRates
from ecosim.model.schedules import by_age, relative, schedule
from ecosim.spec.growth import (
    RESPONSE_TERMS,
    CohortCurve,
    GapClosing,
    LengthLaw,
    LengthTables,
    SteeredLaw,
)

NOTABLE_SHARE = 0.01  # of a year class's fish, or of the stock's biomass
NOTABLE_EXCESS = 0.02  # of the length that a law asks for
SLOWEST_RATE = 1e-6  # year⁻¹; stands in for a K that is not positive


class _YearClassLaw(ABC):
    """Works out a month once for all the stages that share the law, before any of them grows."""

    repeats_yearly = False

    def __init__(self, law: LengthLaw, stock: Stock, stage: int, context: RunContext) -> None:
        self.stock, self.context = stock, context
        spec = stock.spec
        own_key = spec.key_of(stage, "growth")
        self.key = f"{stock.key}.{own_key}"
        self.stages = [
            one for one in range(len(spec.stages)) if spec.key_of(one, "growth") == own_key
        ]
        self.ages, self.width = spec.age_range, spec.lengths.width
        self.max_jump = law.max_jump
        self.in_month = relative(law.season) * MONTH  # shares of the year's growth
        self.top = max(stock.midpoints[spec.length_mask(one)][-1] for one in self.stages)
        if not spec.ageing:
            fault = "this law follows year classes, and the fish do not age"
            raise context.refuse(self.key, fault, "Set `ageing = true`, or choose another law.")
        context.memory[f"{self.key}.month"] = np.array(-1)

    def require_room(self, length: float) -> None:
        if length > self.top + self.width / 2:
            fault = (
                f"fish would reach {length:.1f} cm, and the length range ends at "
                f"{self.top + self.width / 2:g} cm"
            )
            raise self.context.refuse(self.key, fault, "Widen `lengths`.")

    def notice(self, name: str, now: Now, text: str) -> None:
        self.context.notice(f"{self.key}.{name}", now, text)

    def __call__(self, now: Now) -> np.ndarray:
        memory, month = self.context.memory, month_number(now.year, now.month)
        if memory[f"{self.key}.month"] != month:
            fish = sum(self.stock.numbers[stage] for stage in self.stages)
            assert isinstance(fish, np.ndarray)
            total = fish.sum(axis=(1, 2), keepdims=True)
            shares = np.divide(fish, total, out=np.zeros_like(fish), where=total > 0)
            increments = self.increments(now, shares)
            self._report_overreach(now, shares, increments / self.width)
            memory[f"{self.key}.increments"] = increments
            memory[f"{self.key}.month"] = np.array(month)
        return memory[f"{self.key}.increments"]

    @abstractmethod
    def increments(self, now: Now, shares: np.ndarray) -> np.ndarray:
        """cm by [age, 1 or area, length], from each age's shares by [age, area, length]."""

    def _report_overreach(self, now: Now, shares: np.ndarray, jumps: np.ndarray) -> None:
        """By year class, as the youngest weigh too little to show in a stage's biomass."""
        if jumps.max() <= self.max_jump:
            return
        beyond = (shares * (jumps > self.max_jump)).sum(axis=(1, 2))
        if beyond.max() > NOTABLE_SHARE:
            text = (
                f"{beyond.max():.0%} of the fish of age {self.ages[beyond.argmax()]} were to grow "
                f"more than {self.max_jump} groups in a month, and were held to that. Raise "
                "max_jump, or use wider length groups."
            )
            self.notice("max_jump", now, text)


class GapClosingIncrements(_YearClassLaw):
    def __init__(self, law: GapClosing, stock: Stock, stage: int, context: RunContext) -> None:
        super().__init__(law, stock, stage, context)
        self.law, count = law, len(self.ages)
        self.k = by_age(law.k, count)[:, None]
        self.later_lmax = np.array(law.lmax_from_year_class).reshape(-1, 2)
        self.require_room(max([law.lmax, *self.later_lmax[:, 1]]) + 2 * law.lmax_sd)
        if response := law.response:
            self.terms = {
                name: by_age(getattr(response, name), count)[:, None] for name in RESPONSE_TERMS
            }
            self.density = response.count and Density(
                response.count, f"{self.key}.response.count", stock, context
            )
            self.temperature = context.temperature(stock.name, "growth")
            self.food = schedule(context.model, response.food_index or 0.0)
        elif (share := self.k.max() * law.scale * self.in_month.max()) > 1:
            fault = f"fish would grow {share:.2f} times the way to lmax in one month"
            raise context.refuse(f"{self.key}.k", fault, "Lower k.")

    def increments(self, now: Now, shares: np.ndarray) -> np.ndarray:
        law, midpoints = self.law, self.stock.midpoints
        closed = self._rate(now) * law.scale * self.in_month[now.month - 1]
        impossible = ((closed < 0) | (closed > 1)) & shares.any(axis=2)
        if impossible.any():
            age, area = np.argwhere(impossible)[0]
            text = (
                f"fish of age {self.ages[age]} were to grow "
                f"{np.broadcast_to(closed, impossible.shape)[age, area]:.3g} of the way to lmax "
                "in a month, and were held to between 0 and 1. Check the coefficients."
            )
            self.notice("response", now, text)
        period = np.searchsorted(self.later_lmax[:, 0], now.year - self.ages, side="right")
        lmax = np.append(law.lmax, self.later_lmax[:, 1])[period, None]
        if law.lmax_sd:
            lmax = lmax + law.lmax_sd * standard_scores(shares.sum(axis=1), midpoints, self.width)
        return closed.clip(0, 1)[:, :, None] * np.maximum(lmax - midpoints, 0)[:, None]

    def _rate(self, now: Now) -> np.ndarray:
        if (response := self.law.response) is None:
            return self.k
        density = self.density(now) if self.density else np.zeros(len(self.ages))
        return self.k + rate_response(
            response, self.terms, density, self.temperature[now.step], self.food[now.step]
        )


class _Steered(_YearClassLaw):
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
        """`progress` is the part of the way to `goal` that falls in this month."""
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
