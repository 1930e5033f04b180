"""Ursin's weight cohorts, the plain pools below them, and the currents that carry them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ecosim.base.keys import folded
from ecosim.spec.feeding import Feeding
from ecosim.spec.section import (
    ALL_YEAR,
    Amount,
    ByWeight,
    Count,
    Month,
    Positive,
    Real,
    Season,
    Section,
    Share,
    key,
)
from ecosim.spec.sources import ByAge
from ecosim.spec.stock import Species


class InitialCohorts(Section):
    """One value for each cohort, youngest first. Animals are spread over the areas by surface."""

    weight: Annotated[tuple[Positive, ...], Field(min_length=2)] = key("g", "Weight of one.")
    density: tuple[Amount, ...] | None = key("t km⁻²", "Biomass density.", None)
    numbers: tuple[Amount, ...] | None = key("animals", "Numbers, in place of density.", None)
    scale: Amount = key("1", "Factor on the numbers.", 1.0)

    @model_validator(mode="after")
    def _one_amount_for_each_cohort(self) -> Self:
        given = [values for values in (self.density, self.numbers) if values is not None]
        if len(given) != 1 or len(given[0]) != len(self.weight):
            raise ValueError("give either density or numbers, with as many values as weight")
        return self


class CohortGrowth(Section):
    """dw/dt = assimilation × ration - metabolism w^exponent exp(slope (T - T₀)), w in g."""

    assimilation: Share = key("1", "Ursin's v.")
    metabolism: Amount = key("g year⁻¹", "Ursin's k: the loss of an animal of 1 g.")
    metabolism_exponent: Real = key("1", "Power of weight.", 5 / 6)
    metabolism_temperature_slope: Real = key("°C⁻¹", "Its logarithm's rise with temperature.", 0.0)
    metabolism_season: Season = key("1", "Relative metabolism in each month.", ALL_YEAR)
    reference_temperature: Real = key("°C", "T₀.", 0.0, role="reference")


class CohortMortality(Section):
    """M = rate + crowding × the cohort's own biomass density."""

    rate: ByAge = key("year⁻¹", "A number, or a list from the youngest cohort.", 0.0)
    crowding: ByAge = key("km² t⁻¹ year⁻¹", "A number, or a list from the youngest cohort.", 0.0)
    season: Season = key("1", "Relative mortality in each month.", ALL_YEAR)


class CohortSpawning(Section):
    """At each spawning all cohorts move up one, and the eggs become the youngest."""

    months: Annotated[tuple[Month, ...], Field(min_length=1)] = key(
        "month", "Spawning is at the end of these months, so on the first of the next."
    )
    mature_from: Count = key("cohorts", "The first cohort that spawns, counting from 0.")
    share: Annotated[Share, Field(lt=1)] = key("1", "Share of their biomass spawned.", 0.14)
    egg_weight: Positive = key("g", "Weight of an egg.")
    egg_capacity: Positive | None = key(
        "km⁻²", "K: of E eggs per km², E / (1 + E / K) survive. Default all.", None
    )


class CohortFishing(Section):
    scale: Amount = key("1", "Factor on F and D.", 1.0)
    by_weight: ByWeight = key("g, year⁻¹, year⁻¹", "Rows of weight, F and discard mortality D.", ())


class Supply(Section):
    """Animals that currents carry in. They join the oldest cohort."""

    areas: dict[str, Amount] = key("t km⁻² year⁻¹", "Supply by area.")
    weight: Positive = key("g", "Weight of one.")
    season: Season = key("1", "Relative supply in each month.", ALL_YEAR)


class Drift(Section):
    """The animals move with the run's `currents`. Those from outside join the oldest cohort."""

    inflow_density: Amount = key("t km⁻²", "Their mean density in the water from outside.", 0.0)
    season: Season = key("1", "Relative density there in each month.", ALL_YEAR)


ByMonth = Annotated[tuple[Share, ...], Field(min_length=12, max_length=12)]


class Overwintering(Section):
    """The oldest cohort rests in deep water, where it neither feeds, drifts nor is eaten."""

    areas: tuple[str, ...] | None = key("", "The areas that are deep enough; default all.", None)
    descent: ByMonth = key("1", "For each month, the share that goes down at its end.")
    ascent: ByMonth = key("1", "For each month, the share of the deep ones that comes up.")
    mortality: Amount = key("year⁻¹", "Their death rate in the deep.", 0.0)
    initial_density: Amount = key(
        "t km⁻²", "The deep stock in those areas at the start.", 0.0, role="start"
    )


class WeightCohorts(Species):
    """Numbers and biomass by cohort and area."""

    kind: Literal["weight_cohorts"]
    initial: InitialCohorts = key("", "The starting stock.", role="start")
    feeding: Feeding = key("", "Feeding.")
    growth: CohortGrowth = key("", "Growth.")
    spawning: CohortSpawning = key("", "Spawning.")
    mortality: CohortMortality = key("", "Natural mortality.", CohortMortality())
    fishing: CohortFishing = key("", "Fishing.", CohortFishing())
    supply: Supply | None = key("", "Advective supply.", None)
    drift: Drift | None = key("", "Transport by currents.", None)
    overwintering: Overwintering | None = key("", "A season in deep water.", None)
    discards_to: str | None = key("", "The pool that receives its discards.", None)
    remains_to: str | None = key("", "The pool that receives its faeces and its dead.", None)


class Pool(Species):
    """Biomass by area, with no individuals."""

    kind: Literal["pool"]
    initial_density: Amount = key("t km⁻²", "Starting density.", role="start")
    particle_weight: Positive = key("g", "Its size as prey.", 2e-9)
    production_share: Share = key("1", "Its share of the primary production.", 0.0)
    carbon_share: Annotated[Share, Field(gt=0)] = key("1", "Carbon in its wet weight.", 0.1)
    decay: Amount = key("year⁻¹", "Rate of loss from the system.", 0.0)
    settling: Amount = key("year⁻¹", "Rate at which it passes to `settles_to`.", 0.0)
    settles_to: str | None = key("", "The pool that receives it.", None)

    @model_validator(mode="after")
    def _settles_somewhere(self) -> Self:
        if self.settling and self.settles_to is None:
            raise ValueError("settling needs settles_to, the pool that receives it")
        return self


class Currents(Section):
    """Water that enters an area and does not flow on to another leaves the map from there."""

    thickness: Positive = key("m", "The layer of water that holds the plankton.", 200.0)
    inflow: dict[str, Amount] = key("Sv", "By area: what enters that layer from outside.", {})
    flows: dict[str, dict[str, Amount]] = key("Sv", "By area: what flows on to each other.", {})

    @property
    def named_areas(self) -> list[str]:
        ends = (name for onward in self.flows.values() for name in onward)
        return [*dict.fromkeys([*self.inflow, *self.flows, *ends])]

    @model_validator(mode="after")
    def _no_area_runs_dry(self) -> Self:
        for area, onward in self.flows.items():
            entering = sum(
                flow
                for source in (self.inflow, *self.flows.values())
                for name, flow in source.items()
                if folded(name) == folded(area)
            )
            if (leaving := sum(onward.values())) > entering * (1 + 1e-9):
                raise ValueError(
                    f"{leaving:g} Sv flow on from {area!r}, but only {entering:g} enter it; "
                    "add the rest to `inflow`, or lower its `flows`"
                )
        return self
