"""Spawning, and the recruits that follow from it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ecosim.spec.section import (
    SIGMA_R,
    Age,
    Amount,
    Index,
    Interval,
    Month,
    NumberedAmounts,
    NumberedReals,
    OwnLaw,
    Positive,
    Range,
    Real,
    Section,
    Share,
    Span,
    Weights,
    Year,
    key,
)
from ecosim.spec.sources import RecruitTable


class Fecundity(Section):
    """Eggs of a female = coefficient L^length_exponent (W / Wref)^condition_exponent."""

    coefficient: Amount = key("eggs", "Eggs at 1 cm and the reference weight.")
    length_exponent: Real = key("1", "Power of length.")
    condition_exponent: Amount = key("1", "Power of relative condition.", 0.0)
    reference_coefficient: Positive = key(
        "g", "Wref = this × L^reference_exponent.", 0.01, role="reference"
    )
    reference_exponent: Real = key("1", "Power of length in Wref.", 3.0, role="reference")
    female_share: Share = key("1", "Share of the spawners that lay eggs.", 0.5)


class Spawning(Section):
    month: Month = key("month", "Mature fish spawn at the end of this month.")
    weight_loss: Annotated[Share, Field(lt=1)] = key("1", "Share of body weight spawned.", 0.0)
    mortality: Share = key("1", "Share of the spawners that then die.", 0.0)
    fecundity: Fecundity | None = key("", "If given, parents are counted in eggs, not t.", None)


class Constant(Section):
    """The same number every year, whatever the parents."""

    law: Literal["constant"]
    number: Amount = key("fish", "Recruits in a year, in all areas together.")


class Proportional(Section):
    """R = slope P."""

    law: Literal["proportional"]
    slope: Amount = key("fish per t or egg", "Recruits for each unit of parents P.")


class BevertonHolt(Section):
    """R = maximum P / (half_saturation + P)."""

    law: Literal["beverton_holt"]
    maximum: Amount = key("fish", "Recruits from a very large stock.")
    half_saturation: Positive = key("t or eggs", "Parents P that give half of that.")


class Steepness(Section):
    """Beverton-Holt as R = 4 h R₀ P / ((1 - h) P₀ + (5 h - 1) P) (Mace and Doonan 1988)."""

    law: Literal["steepness"]
    steepness: Annotated[Real, Field(gt=0.2, le=1)] = key("1", "h: the share of R₀ at 0.2 P₀.")
    unfished_recruits: Amount = key("fish", "R₀: recruits of the unfished stock.")
    unfished_parents: Positive | None = key(
        "t or eggs", "P₀; default what R₀ gives with no fishing, in the run's first year.", None
    )


class Ricker(Section):
    """R = maximum (P / peak) exp(1 - P / peak)."""

    law: Literal["ricker"]
    maximum: Amount = key("fish", "Recruits at the peak.")
    peak: Positive = key("t or eggs", "Parents P that give the most recruits.")


class Sigmoid(Section):
    """R = maximum (1 - exp(exp(-rate inflection) - exp(rate (P - inflection)))).

    Function 1 of HERMOD (Dommasnes and Hiis Hauge 1994).
    """

    law: Literal["sigmoid"]
    maximum: Amount = key("fish", "Recruits from a very large stock.")
    inflection: Amount = key("t or eggs", "Parents P at which the curve is steepest.")
    rate: Positive = key("per t or egg", "Steepness.")


class OwnCurve(OwnLaw):
    """A Python function of your own returns the recruits from the parents."""


Curve = Annotated[
    Constant | Proportional | BevertonHolt | Steepness | Ricker | Sigmoid | OwnCurve,
    Field(discriminator="law"),
]


class StrongYears(Section):
    """Another curve rules at regular intervals, as function 2B does in HERMOD."""

    curve: Curve = key("", "Recruits from parents in these years.")
    year: Year = key("year", "One such year.")
    every: Interval = key("years", "The interval between them.")
    with_noise: bool = key("", "Whether they also occur in a run that has `noise`.", True)


class TemperatureEffect(Section):
    """A factor exp(slope (T - reference)), T from spawning to entry in the areas of entry."""

    slope: Real = key("°C⁻¹", "Rise of log recruits with temperature.")
    reference: Real = key("°C", "The temperature at which the factor is 1.", role="reference")
    limits: Range | None = key("°C", "Beyond these the factor stays as it is at them.", None)
    optimum: Real | None = key("°C", "The slope fades to 0 here, and recruits then decline.", None)
    upper_limit: Real | None = key("°C", "With `optimum`: no recruits survive above this.", None)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if (self.optimum is None) != (self.upper_limit is None):
            raise ValueError("give both `optimum` and `upper_limit`, or neither")
        if self.optimum is not None and not self.reference < self.optimum < (self.upper_limit or 0):
            raise ValueError("`optimum` must lie above `reference` and below `upper_limit`")
        return self


class LarvalPredator(Section):
    """Larvae survive in an area with chance exp(-(effect × their density)^exponent)."""

    ages: Span = key("years", "First and last age that eat the larvae.")
    effect: Amount = key("km² t⁻¹", "Larval mortality for each unit of predator density.")
    month: Month | None = key(
        "month", "They are counted on the first of this month; default as the recruits enter.", None
    )
    exponent: Positive = key("1", "Above 1, few predators do little and many do much.", 1.0)


class Noise(Section):
    """A yearly random factor on the curve: log-normal, or drawn from a list, or both."""

    sd: Amount = key("1", "SD of its logarithm, often called sigmaR.", 0.0, known_as=SIGMA_R)
    centre: Literal["mean", "median"] = key(
        "",
        "Which of these is 1 for that factor. A fit sets it to what its curve stands for.",
        "mean",
    )
    autocorrelation: Annotated[Real, Field(gt=-1, lt=1)] = key("1", "From year to year.", 0.0)
    factors: tuple[Amount, ...] = key("1", "One of these is drawn each year, all alike.", ())

    @property
    def is_random(self) -> bool:
        return bool(self.sd or self.factors)


class KnownRecruits(Section):
    """Published numbers of each cohort at one age, to which the cohort is rescaled once."""

    table: RecruitTable = key("fish", "Numbers by the year in which they were counted.")
    age: Age = key("years", "The age at which they were counted.")
    month: Month = key("month", "They were counted on the first of this month.", 1)
    survival: Annotated[Share, Field(gt=0)] = key(
        "1", "Usual survival from entry to the count; a known cohort enters as count / this.", 1.0
    )
    until: Year | None = key("year", "The last count that is used; later the curve rules.", None)


class Recruitment(Section):
    month: Month = key("month", "Recruits enter the youngest age at the end of this month.")
    stage: str | None = key("", "The stage that they enter; default the first.", None)
    mean_length: Positive = key("cm", "Their mean length.")
    sd_length: Amount = key("cm", "The SD of their length.")
    areas: Weights | None = key("1", "Relative numbers by area; default by surface.", None)
    parents_month: Month | None = key(
        "month", "Parents are counted on the first of this month; default as they spawn.", None
    )
    earlier_parents: NumberedAmounts = key(
        "t or eggs",
        "Parents by year, for those before the run; default the starting stock's.",
        {},
        role="amount",
        index=Index("earlier year", "parents before the run", "Parents (t or eggs)"),
    )
    curve: Curve | None = key("", "Recruits from parents.", None)
    deviations: NumberedReals = key(
        "1",
        "By year of birth: ln(recruits over the curve's), in place of noise.",
        {},
        role="amount",
        index=Index("year of birth", "recruits against the curve", "Logarithm of the ratio", 0.0),
    )
    year_classes: NumberedAmounts = key(
        "fish",
        "By year of birth: the recruits that enter, whatever the curve says.",
        {},
        role="amount",
        index=Index("year of birth", "year classes", "Recruits", from_curve=True),
        made_for="known",
    )
    strong_years: StrongYears | None = key("", "Years in which another curve rules.", None)
    temperature: TemperatureEffect | None = key(
        "", "Effect of temperature on the curve.", None, needs_temperature=True
    )
    larval_predators: dict[str, LarvalPredator] = key("", "Species that eat the larvae.", {})
    noise: Noise | None = key("", "Random variation about the curve.", None)
    known: KnownRecruits | None = key(
        "", "Published recruits, which overrule the curve.", None, role="amount"
    )

    @model_validator(mode="after")
    def _usual_curve_given(self) -> Self:
        if self.strong_years and not self.curve:
            raise ValueError("`strong_years` needs a `curve` for the other years")
        if self.deviations and not self.curve:
            raise ValueError("`deviations` need a `curve` to deviate from")
        if both := self.deviations.keys() & self.year_classes.keys():
            raise ValueError(f"{min(both)} is in both `deviations` and `year_classes`; keep one")
        return self
