"""The growth laws of length-structured stocks."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ecosim.spec.section import (
    ALL_YEAR,
    Age,
    Amount,
    ByLength,
    Count,
    Month,
    OwnLaw,
    Positive,
    Range,
    Real,
    Season,
    Section,
    Share,
    Span,
    key,
)
from ecosim.spec.sources import (
    ByAge,
    MonthlyOrTime,
    RateSchedule,
    SignedByAge,
    SignedTable,
    TimeSchedule,
)


class GrowthLaw(Section):
    max_jump: Annotated[Count, Field(le=100)] = key(
        "groups", "The most length groups that a fish can cross in a month.", 5
    )
    dispersion: Positive | None = key(
        "1", "β of a beta-binomial spread; default a split between the two nearest jumps.", None
    )


class LengthLaw(GrowthLaw):
    """A law that sets the length increment, from which weight follows."""

    season: Season = key("1", "Relative growth in each month.", ALL_YEAR)
    condition: MonthlyOrTime | None = key(
        "1",
        "Weight over the curve's on the first of each month: twelve values, or a table by year or "
        "month. Default: fish keep their own condition and gain the curve's increment.",
        None,
    )


class VonBertalanffy(LengthLaw):
    """dL = (linf - L) (1 - exp(-k dt))."""

    law: Literal["von_bertalanffy"]
    linf: Positive = key("cm", "Asymptotic length.")
    k: Amount = key("year⁻¹", "Growth rate.")


class Power(LengthLaw):
    """dL/dt = scale k L^exponent, integrated over the month, as in the closed cod life cycle."""

    law: Literal["power"]
    k: TimeSchedule = key("cm^(1 - exponent) year⁻¹", "A number, or a table by year or month.")
    exponent: Annotated[Real, Field(le=1)] = key("1", "Power of length; 0 is linear growth.")
    scale: Amount = key("1", "Factor on k, so that stages can share one table.", 1.0)


class YearClassCount(Section):
    """The density that a year class meets: its own numbers and those of the ones before it."""

    age: Age = key("years", "The year class is counted on 1 January at this age.")
    year_classes: Annotated[Count, Field(le=50)] = key("1", "How many are added up.", 1)
    counted: Literal["same_age", "same_day"] = key(
        "", "Whether the earlier ones are counted at that age too, or on that day.", "same_age"
    )


class RateResponse(Section):
    """Added to k: a polynomial of second order in density x, temperature T and food f.

    Each coefficient is a number, or a list from the youngest age, of which the last repeats.
    """

    density: SignedByAge = key("year⁻¹", "Coefficient of x.", 0.0)
    density_squared: SignedByAge = key("year⁻¹", "Of x².", 0.0)
    temperature: SignedByAge = key("year⁻¹ °C⁻¹", "Of T.", 0.0, needs_temperature=True)
    temperature_squared: SignedByAge = key("year⁻¹ °C⁻²", "Of T².", 0.0, needs_temperature=True)
    food: SignedByAge = key("year⁻¹", "Of f.", 0.0)
    food_squared: SignedByAge = key("year⁻¹", "Of f².", 0.0)
    temperature_density: SignedByAge = key("year⁻¹ °C⁻¹", "Of T x.", 0.0, needs_temperature=True)
    temperature_food: SignedByAge = key("year⁻¹ °C⁻¹", "Of T f.", 0.0, needs_temperature=True)
    food_density: SignedByAge = key("year⁻¹", "Of f x.", 0.0)
    count: YearClassCount | None = key("", "Which fish make up x.", None)
    density_unit: Positive = key("fish", "The number of them at which x is 1.", 1e9)
    hold_minimum: bool = key("", "Whether k stays at its least beyond the turn in x.", True)
    food_index: RateSchedule | None = key("1", "f: a number, or a table by time or area.", None)

    @model_validator(mode="after")
    def _variables_given(self) -> Self:
        for variable, source in (("density", "count"), ("food", "food_index")):
            used = any(any(_listed(self, term)) for term in RESPONSE_TERMS if variable in term)
            if used and getattr(self, source) is None:
                raise ValueError(f"the terms in {variable} need `{source}`")
        return self


RESPONSE_TERMS = tuple(RateResponse.model_fields)[:9]


class GapClosing(LengthLaw):
    """dL = k (lmax - L) G in a month that has the share G of the year's growth.

    From Systmod II (Hamre, Moen and Hamre, equations 1 and 2).
    """

    law: Literal["gap_closing"]
    k: ByAge = key("year⁻¹", "A number, or a list from the youngest age (the last repeats).")
    response: RateResponse | None = key("", "How k follows the environment.", None)
    scale: Amount = key("1", "The sum of G over the year.", 1.0)
    lmax: Positive = key("cm", "Mean greatest length.")
    lmax_sd: Amount = key(
        "cm", "Its SD. A fish's lmax lies as many SDs from the mean as its length does.", 0.0
    )
    lmax_from_year_class: ByLength = key(
        "year, cm", "Pairs of a year class and the lmax that holds from it on.", ()
    )


class SteeredLaw(LengthLaw):
    """A law for the mean length of a year class, which its survivors are led to follow."""

    sd: ByAge | None = key(
        "cm",
        "SD of length that each age has at the year's end, from the youngest (the last repeats). "
        "Default: all fish of an age gain the same.",
        None,
    )

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if self.sd is not None and self.dispersion:
            raise ValueError("`sd` and `dispersion` both set the spread; give one")
        return self


class StockState(Section):
    """Mean lengths at age in a stock of one size."""

    biomass: Amount = key("t", "Total biomass on 1 January.")
    lengths: Annotated[tuple[Positive, ...], Field(min_length=1)] = key(
        "cm", "Mean length of each age at the year's end, from the youngest (the last repeats)."
    )

    @model_validator(mode="after")
    def _never_shrinks(self) -> Self:
        for younger, older in pairwise(self.lengths):
            if older < younger:
                raise ValueError(f"the length falls with age, from {younger:g} to {older:g} cm")
        return self


class LengthTables(SteeredLaw):
    """Each January, mean length at age is interpolated in total biomass between two tables.

    From HERMOD (Dommasnes and Hiis Hauge 1994).
    """

    law: Literal["length_tables"]
    sparse: StockState = key("", "The small stock.")
    dense: StockState = key("", "The large stock.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.sparse.biomass >= self.dense.biomass:
            raise ValueError("the dense stock must have more biomass than the sparse one")
        return self


class Covariate(Section):
    """K = k + slope (x - reference), x being the mean that a year class has met so far."""

    slope: Real = key("year⁻¹", "Rise of K for each unit of x.")
    reference: Real = key(
        "unit of x", "The x at which K is k. Older starting fish have met it.", role="reference"
    )
    values: SignedTable | None = key("unit of x", "x by time or area; default temperature.", None)
    ages: Span = key("years", "First and last age at which x counts.", (0, 3))
    months: Annotated[tuple[Month, ...], Field(min_length=1)] = key(
        "month", "The months in which it counts.", (6, 7, 8)
    )


class CohortCurve(SteeredLaw):
    """L(a) = Linf (1 - exp(-K (a - t0))), Linf = linf + density_slope ln(N / reference_density).

    From Stenevik et al., equation 1. Fish are of whole age a on 1 January.
    """

    law: Literal["cohort_curve"]
    linf: Positive = key("cm", "Asymptotic length at the reference density.")
    k: Positive = key("year⁻¹", "Growth rate K.")
    t0: Annotated[Real, Field(lt=1)] = key("years", "Age at length zero.", 0.0)
    density_slope: Real = key("cm", "Change of Linf with ln N; 0 turns density off.")
    reference_density: Positive = key("fish", "The N at which Linf is `linf`.", role="reference")
    count: YearClassCount = key("", "Which fish make up N.")
    linf_range: Range = key("cm", "Linf is held to this range, with a warning.")
    covariate: Covariate | None = key("", "An effect on K.", None)

    @model_validator(mode="after")
    def _within_range(self) -> Self:
        if not 0 < self.linf_range[0] <= self.linf <= self.linf_range[1]:
            raise ValueError(f"`linf_range` must be above 0 and hold linf, {self.linf:g} cm")
        return self


def _listed(section: Section, name: str) -> tuple[float, ...]:
    value = getattr(section, name)
    return value if isinstance(value, tuple) else (value,)


class FromFeeding(GrowthLaw):
    """Weight follows the ration less metabolism; length grows out of spare condition."""

    law: Literal["feeding"]
    assimilation: Share = key("1", "Share of the ration that becomes body weight.")
    metabolism: Amount = key("year⁻¹", "Loss of body weight at the reference length and T₀.")
    metabolism_exponent: Real = key("1", "Power of length on that rate.", 0.0)
    metabolism_temperature_slope: Real = key("°C⁻¹", "Its logarithm's rise with temperature.", 0.0)
    metabolism_season: Season = key("1", "Relative metabolism in each month.", ALL_YEAR)
    reference_length: Positive = key(
        "cm", "The length that `metabolism` refers to.", 1.0, role="reference"
    )
    reference_temperature: Real = key("°C", "T₀.", 0.0, role="reference")
    condition: Positive = key("1", "Weight over the curve's above which fish lengthen.", 1.0)
    lengthening: Amount = key("year⁻¹", "Rate at which spare condition becomes length.", 12.0)
    temperature_slope: Real = key(
        "°C⁻¹", "That rate's logarithm's rise with temperature.", 0.0, needs_temperature=True
    )


class WeightFirst(GrowthLaw):
    """Gadget's `weightvb`: dW/dt = rate exp(c T) ((W / gain_weight)^m - (W / loss_weight)^n).

    Length follows as dL = f dW / (a b L^(b - 1)), with f = base + slope (W - Wc) / W held between 0
    and `greatest`. Wc is `condition` times the `reference` weight.
    """

    law: Literal["weight_von_bertalanffy"]
    rate: Amount = key("kg year⁻¹", "Gadget's q0.")
    temperature_slope: Real = key("°C⁻¹", "c, Gadget's q1.", 0.0, needs_temperature=True)
    season: Season = key("1", "Relative growth in each month.", ALL_YEAR)
    gain_weight: Positive = key("kg", "Gadget's q2.")
    loss_weight: Positive | None = key("kg", "Gadget's q3; default `gain_weight`.", None)
    gain_exponent: Real = key("1", "m, Gadget's q4.", 2 / 3)
    loss_exponent: Real = key("1", "n, Gadget's q5.", 1.0)
    condition: Positive = key("1", "Gadget's p0 + p8 (p1 + p2 p8).", 1.0)
    reference: ByLength = key(
        "cm, kg", "Pairs of length and reference weight; default the weight curve.", ()
    )
    groups_in_class: Count = key(
        "groups", "W is pooled over so many groups, and growth interpolated.", 1
    )
    base: Real = key("1", "Gadget's p3.", 1.0)
    slope: Real = key("1", "Gadget's p4.", 0.0)
    greatest: Positive = key("1", "Gadget's p5.", 1.4)
    coefficient: Positive | None = key("g", "a, Gadget's p6; default the weight curve's.", None)
    exponent: Positive | None = key("1", "b, Gadget's p7; default the weight curve's.", None)


class OwnGrowth(LengthLaw, OwnLaw):
    """A Python function of your own returns the cm that a fish grows in the month."""


Growth = Annotated[
    VonBertalanffy
    | Power
    | GapClosing
    | LengthTables
    | CohortCurve
    | FromFeeding
    | WeightFirst
    | OwnGrowth,
    Field(discriminator="law"),
]
