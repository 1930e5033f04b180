"""The parameters to fit, and how to search for them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ecosim.spec.section import (
    SIGMA_R,
    AgeRange,
    Count,
    Interval,
    Positive,
    Range,
    Real,
    Section,
    Span,
    key,
)

Method = Literal["least_squares", "annealing", "hooke_jeeves", "differential_evolution"]

MOST_FREE_VALUES = 2000  # each costs a run in every set of derivatives
MOST_FREE_KEYS = 20_000  # tied keys count one by one
MOST_EVALUATIONS = 10_000_000
MOST_METHODS = 20


class FreeParameter(Section):
    """A number to fit. Its name is its dotted key, in quotes, unless `keys` is given."""

    bounds: Range = key("", "Least and greatest value, in the key's own unit.")
    keys: Annotated[tuple[str, ...], Field(min_length=1)] | None = key(
        "", "Several dotted keys that all take this one value.", None
    )
    log: bool = key("", "Whether the search, the prior and the interval use its log.", False)
    start: Real | None = key("", "Where the search starts; default the run's own value.", None)
    prior_sd: Positive | None = key("", "SD of a normal prior; of the log if `log` is set.", None)
    prior_mean: Real | None = key("", "Centre of the prior; default the starting value.", None)
    years: Span | None = key("", "For a key by year: each of these years has its own value.", None)
    ages: AgeRange | None = key(
        "", "For `initial.factors`: each of these ages has its own value.", None
    )
    every: Interval = key("", "With `years`: only every so many of them, from the first.", 1)
    step_sd: Positive | None = key(
        "", "SD of the change from one of those values to the next.", None
    )
    curve_sd: Positive | None = key(
        "",
        "For `year_classes`: sigmaR, the SD of the log of each over the recruitment curve's.",
        None,
        known_as=SIGMA_R,
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.bounds[0] == self.bounds[1]:
            raise ValueError("the two bounds must differ")
        if self.log and min(self.bounds[0], 1 if self.prior_mean is None else self.prior_mean) <= 0:
            raise ValueError("with `log`, the bounds and `prior_mean` must be above 0")
        if self.prior_mean is not None and self.prior_sd is None:
            raise ValueError("`prior_mean` needs `prior_sd`")
        if self.years and self.ages:
            raise ValueError("give `years` or `ages`, not both")
        if not (self.years or self.ages) and (self.every != 1 or self.step_sd or self.curve_sd):
            raise ValueError("`every`, `step_sd` and `curve_sd` need `years`")
        if self.count > MOST_FREE_VALUES:
            raise ValueError(
                f"`years = {list(self.years or ())}` frees {self.count} values, and a fit can have "
                f"at most {MOST_FREE_VALUES}. Give only the run's own years"
            )
        return self

    @property
    def labels(self) -> range:
        """The years or ages that each have a value, if any do."""
        span = self.years or self.ages
        return range(span[0], span[1] + 1, self.every) if span else range(0)

    @property
    def count(self) -> int:
        return len(self.labels) or 1


class Fit(Section):
    """What `ecosim fit` estimates from the run's observations."""

    parameters: Annotated[dict[str, FreeParameter], Field(min_length=1)] = key(
        "", f"One entry for each free parameter; at most {MOST_FREE_VALUES} values in all."
    )
    years: Span | None = key("", "First and last year that count; others are only scored.", None)
    methods: Annotated[tuple[Method, ...], Field(min_length=1, max_length=MOST_METHODS)] = key(
        "", "Searches to run in turn, each from the best point so far.", ("least_squares",)
    )
    evaluations: dict[Method, Annotated[Count, Field(le=MOST_EVALUATIONS)]] = key(
        "", f"The most runs that a method may make, up to {MOST_EVALUATIONS:,}.", {}
    )
    tolerance: Positive = key("", "A local search ends when the objective gains less.", 0.02)

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        entries = self.parameters.values()
        values = sum(one.count for one in entries)
        keys = sum(one.count * len(one.keys or [None]) for one in entries)
        if values > MOST_FREE_VALUES or keys > MOST_FREE_KEYS:
            raise ValueError(
                f"it frees {values} values for {keys} keys, and a fit can have at most "
                f"{MOST_FREE_VALUES} for {MOST_FREE_KEYS}. Free fewer years, or use `every`"
            )
        return self
