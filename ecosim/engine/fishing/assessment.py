"""A stock as a harvest rule sees it, and the catch that the rule forecasts from that."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ecosim.base.units import KG_PER_TONNE
from ecosim.engine.core.context import MONTH, Now
from ecosim.engine.core.stock import Stock
from ecosim.model.schedules import by_age
from ecosim.spec.fishing import ByBiomassRule, ByEscapement, Fleet, Stability


def target_mortality(rule: ByBiomassRule, spawning_biomass: float) -> float:
    return float(np.interp(spawning_biomass, *np.transpose(rule.points)))


def escapement_quota(rule: ByEscapement, mature: float, predators: dict[str, float]) -> float:
    """(B s exp(-z sd) - escapement) / cost, in tonnes, for the normal quantile z."""
    further_mortality = sum(
        law.mortality * (predators[name] / law.biomass - 1) for name, law in rule.predators.items()
    )
    margin = NormalDist().inv_cdf(rule.probability) * rule.sd
    assured = mature * rule.survival * np.exp(-further_mortality - margin)
    return max(0.0, assured - rule.escapement) / rule.cost


def stabilised(
    quota: float, last: float | None, limit: Stability, spawning_biomass: float
) -> float:
    # A limit relative to zero would keep a closed fishery closed for ever.
    if not last or spawning_biomass < limit.above:
        return quota
    return min(max(quota, last * (1 - limit.decrease)), last * (1 + limit.increase))


@dataclass(frozen=True, eq=False)
class Forecast:
    """A short-term forecast by age, with no recruits. Arrays are by [month ahead, cohort]."""

    numbers: np.ndarray  # by cohort, today
    selection: np.ndarray
    weight: np.ndarray  # of a caught fish
    natural_mortality: np.ndarray  # in the month
    in_reference: np.ndarray | None  # the cohorts whose mean F is meant
    weighted_by_numbers: bool
    season: np.ndarray  # each month's part of a year's F

    def catch(self, mortality: float) -> float:
        """The mean yearly catch at this F. As in the engine, each month's fishing comes first."""
        numbers, total = self.numbers, 0.0
        for month, selection in enumerate(self.selection):
            rate = mortality * self.season[month]
            if self.in_reference is not None:
                counted = self.in_reference[month] * (
                    numbers if self.weighted_by_numbers else numbers > 0
                )
                exposed = counted @ selection
                rate = rate * counted.sum() / exposed if exposed > 0 else 0.0
            caught = numbers * -np.expm1(-rate * selection)
            total += caught @ self.weight[month]
            numbers = (numbers - caught) * np.exp(-self.natural_mortality[month])
        return float(total * 12 / len(self.selection))


def growing_into(values: np.ndarray, known: np.ndarray, years_ahead: np.ndarray) -> np.ndarray:
    """By [month ahead, cohort]: each cohort takes on the values that older ones have today."""
    ages = np.arange(len(values))
    if not known.any():
        return np.zeros((len(years_ahead), len(ages)))
    return np.interp(ages + years_ahead[:, None], ages[known], values[known])


class Pattern(NamedTuple):
    """How a quota is fished."""

    dead: np.ndarray  # the selection for deaths, by [stage, age, length]
    landed: np.ndarray  # the part of it that is landed
    season: np.ndarray  # by calendar month, with a mean of 1


Selected = Callable[[Now], Pattern]


@dataclass(frozen=True, eq=False)
class Assessment:
    """What a user's rule is given. Biomass and catch are in tonnes."""

    year: int
    month: int
    spawning_biomass: float  # the mature fish today
    spawners: float  # the mature fish when they last spawned
    biomass: float
    ages: np.ndarray
    numbers_at_age: np.ndarray
    biomass_at_age: np.ndarray
    last_quota: float | None
    others: dict[str, float]  # the true biomass of the other length-structured stocks
    catch_at: Callable[..., float]  # (F, natural_mortality, years=1): the mean yearly catch


def forecast(
    stock: Stock,
    fleet: Fleet,
    selected: Selected,
    now: Now,
    natural_mortality: float | tuple[float, ...],
    years: int,
) -> Forecast:
    """Of the whole stock, in kg: a quota takes no heed of where the fleet may fish."""
    spec = stock.spec
    dead, landed, season = selected(now)
    by_length = stock.numbers.sum(axis=2)
    numbers = by_length.sum(axis=(0, 2))
    exposed = np.einsum("sgl,sgl->g", by_length, dead)
    exposed_kg = np.einsum("sgl,sgl->g", stock.biomass.sum(axis=2), landed)

    ahead, cohorts = np.arange(12 * years), np.arange(len(numbers))
    birthdays = (now.month - 1 + ahead) // 12 * spec.ageing
    age = np.minimum(cohorts + birthdays[:, None], cohorts[-1])
    older = ahead * MONTH * spec.ageing
    with np.errstate(invalid="ignore", divide="ignore"):
        return Forecast(
            numbers=numbers,
            selection=growing_into(exposed / numbers, numbers > 0, older),
            weight=growing_into(exposed_kg / exposed, exposed > 0, older),
            natural_mortality=by_age(natural_mortality, len(cohorts))[age] * MONTH,
            in_reference=spec.age_mask(fleet.reference_ages)[age] if fleet.reference_ages else None,
            weighted_by_numbers=fleet.weighted_by_numbers,
            season=season[(now.month - 1 + ahead) % 12] * MONTH,
        )


def assess(
    stock: Stock,
    fleet: Fleet,
    selected: Selected,
    now: Now,
    error: float,
    last_quota: float | None,
    others: dict[str, float],
    spawners: float,
) -> Assessment:
    """All numbers are `error` times the true ones."""
    factor = error / KG_PER_TONNE
    biomass = factor * np.einsum("sgal->g", stock.biomass)

    def catch_at(mortality: float, natural_mortality: float, years: int = 1) -> float:
        return factor * forecast(stock, fleet, selected, now, natural_mortality, years).catch(
            mortality
        )

    return Assessment(
        year=now.year,
        month=now.month,
        spawning_biomass=float(factor * stock.spawning_biomass()),
        spawners=factor * spawners,
        biomass=float(biomass.sum()),
        ages=stock.spec.age_range,
        numbers_at_age=error * np.einsum("sgal->g", stock.numbers),
        biomass_at_age=biomass,
        last_quota=last_quota,
        others=others,
        catch_at=catch_at,
    )
