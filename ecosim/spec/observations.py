"""Observed series, to be set beside a run or fitted."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from ecosim.base.units import COUNT_UNITS, LENGTH_UNITS, MASS_UNITS
from ecosim.spec.fishing import Selection
from ecosim.spec.section import (
    OLDEST_AGE,
    Amount,
    Count,
    Month,
    Positive,
    Range,
    Section,
    Span,
    key,
)
from ecosim.spec.sources import Layout, LengthSource

_LENGTH_UNITS = {name: LENGTH_UNITS[name] for name in ("cm", "mm")}
BY_SHARES = {"multinomial", "squared_shares"}  # the likelihoods that compare shares


class ObservationTable(LengthSource):
    """Observed values by any of year, month, age, length and area, and how sure they are."""

    layout = Layout(
        (), ("value",), ("year", "month", "age", "length", "area"), ("sd", "sample_size")
    )
    units = COUNT_UNITS | MASS_UNITS | _LENGTH_UNITS | {"index": 1.0, "share": 1.0}


class Quantity(NamedTuple):
    unit: str  # of the comparison
    accepted: tuple[str, ...]  # units of the table
    is_flow: bool = False


_MASS, _COUNT = tuple(MASS_UNITS), tuple(COUNT_UNITS)
QUANTITIES = {
    "biomass": Quantity("t", _MASS),
    "spawning_biomass": Quantity("t", _MASS),
    "spawners": Quantity("t", _MASS, True),
    "numbers": Quantity("individuals", _COUNT),
    "survey": Quantity("index", ("index", *_COUNT)),
    "biomass_survey": Quantity("index", ("index",)),
    "catch": Quantity("t", _MASS, True),
    "catch_numbers": Quantity("individuals", _COUNT, True),
    "mean_weight": Quantity("kg", ("g", "kg")),
    "mean_length": Quantity("cm", tuple(_LENGTH_UNITS)),
    "catch_mean_weight": Quantity("kg", ("g", "kg"), True),
    "catch_mean_length": Quantity("cm", tuple(_LENGTH_UNITS), True),
    "mature_share": Quantity("share", ("share",)),
    "area_share": Quantity("share", ("share",)),
    "consumption": Quantity("t", _MASS, True),
    "diet": Quantity("share", ("share",), True),
    "eaten": Quantity("individuals", _COUNT, True),
    "recruits": Quantity("individuals", _COUNT),
}

Names = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda names: (names,) if isinstance(names, str) else names),
    Field(min_length=1),
]
Columns = Annotated[
    tuple[Literal["month", "age", "length", "area"], ...],
    BeforeValidator(lambda names: (names,) if isinstance(names, str) else names),
    Field(min_length=1),
]


def _positive_or(word: str) -> BeforeValidator:
    """Gives one message for a bad value, not one for each form."""

    def checked(value: Any) -> Any:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if value != word and not (is_number and 0 < value < float("inf")):
            raise ValueError(f'it must be a number above 0, or "{word}"')
        return value

    return BeforeValidator(checked)


PositiveOrSolved = Annotated[Positive | Literal["solved"], _positive_or("solved")]
PositiveOrObserved = Annotated[Positive | Literal["observed"], _positive_or("observed")]


class Observation(Section):
    """One observed series. What its table has no column for is summed."""

    species: str = key("", "The species; for `consumption` and `diet`, the one that eats.")
    quantity: Literal[
        "biomass",
        "spawning_biomass",
        "spawners",
        "numbers",
        "survey",
        "biomass_survey",
        "catch",
        "catch_numbers",
        "mean_weight",
        "mean_length",
        "catch_mean_weight",
        "catch_mean_length",
        "mature_share",
        "area_share",
        "consumption",
        "diet",
        "eaten",
        "recruits",
    ] = key("", "What was observed.")
    table: ObservationTable = key("", "The values, with their unit. With no year, a mean.")
    month: Month | None = key("", "A state is that on the first of this month; default 1.", None)
    months: tuple[Month, Month] | None = key(
        "",
        "First and last month over which a flow is summed (default the whole year) or a state "
        "is averaged. They may cross New Year.",
        None,
    )
    year_of: Literal["first_month", "last_month"] | None = key(
        "", "Which end of a period across New Year the table's year names; default the first.", None
    )
    duration: Annotated[Count, Field(le=12)] | None = key(
        "month", "How long each value lasts from the month in its row; default 1.", None
    )
    years: Span | None = key("", "First and last year to keep, or to take the mean over.", None)
    ages: Span | None = key("", "First and last age to keep, or to sum.", None)
    plus_group: bool = key(
        "", "Whether its oldest age is a plus group, though it lacks a +.", False
    )
    lengths: Range | None = key("", "Shortest and longest length to keep, or to sum, in cm.", None)
    stages: Names | None = key("", "The stages that count; default all.", None)
    areas: Names | None = key("", "The areas to keep, or to sum; default all.", None)
    fleets: Names | None = key("", "The fleets whose catch counts; default all.", None)
    prey: Names | None = key("", "For `consumption` and `diet`: the prey that count.", None)
    predator: Names | None = key("", "For `eaten`: the predators that count; default all.", None)
    together_with: Names | None = key("", "Further species that are added to this one.", None)
    share_of: Literal["numbers", "biomass", "spawning_biomass", "catch", "catch_numbers"] | None = (
        key(
            "",
            "What is shared: default numbers for `mature_share`, biomass for `area_share`.",
            None,
        )
    )
    selection: Selection | None = key("", "The share of fish seen, by length.", None)
    selection_at_age: (
        Annotated[tuple[Amount, ...], Field(min_length=1, max_length=OLDEST_AGE + 1)] | None
    ) = key("1", "The share seen, from the species' youngest age; the last repeats.", None)
    catchability: PositiveOrSolved | None = key(
        "1", "Observed over simulated. Default: solved for a survey, and otherwise 1.", None
    )
    catchability_by_age: bool = key("", "Whether it is solved for each age.", False)
    catchability_by: Columns | None = key("", "The columns for whose classes it is solved.", None)
    catchability_power: PositiveOrSolved | None = key(
        "1", "Power of the simulated value, to which the observed is proportional; default 1.", None
    )
    likelihood: Literal["log_normal", "normal", "pearson", "multinomial", "squared_shares"] = key(
        "", "How a misfit is measured.", "log_normal"
    )
    sd: Positive | None = key(
        "",
        "SD of the log for `log_normal`; in the table's unit for `normal`; of a share for "
        "`squared_shares`. "
        "Default: the table's `sd` column, or else estimated.",
        None,
    )
    sample_size: PositiveOrObserved | None = key(
        "",
        "For `multinomial`: effective size of each sample, or `observed` for its total. "
        "Default: the table's `sample_size` column, or else estimated.",
        None,
    )
    shares_by: Columns | None = key(
        "", "The columns over which shares sum to 1; default age and length, or else area.", None
    )
    least_share: Annotated[Positive, Field(lt=1)] | None = key(
        "1", "For `multinomial`: a simulated share counts as at least this in the logarithm.", None
    )
    degrees_of_freedom: Annotated[Positive, Field(ge=1)] | None = key(
        "1", "Makes the residuals follow Student's t, which heeds outliers less; 4 is usual.", None
    )
    offset: Amount = key(
        "", "In the table's unit: added before logs are taken, or to Pearson's divisor.", 0.0
    )
    power: Annotated[Positive, Field(le=2)] = key(
        "", "For `pearson`: power of the simulated value in the divisor.", 1.0
    )
    weight: Positive = key("", "Factor on the series' part of the objective.", 1.0)
    fitted: bool = key("", "Whether it counts in a fit; if not, it is only scored.", True)

    @property
    def measured(self) -> str:
        """The quantity, or for a share of the stock that of which it is a share."""
        usual = {"mature_share": "numbers", "area_share": "biomass"}.get(self.quantity)
        return (self.share_of or usual) if usual else self.quantity

    @property
    def is_flow(self) -> bool:
        return QUANTITIES[self.measured].is_flow

    @property
    def is_survey(self) -> bool:
        return self.quantity in ("survey", "biomass_survey")

    @property
    def is_mean(self) -> bool:
        return "mean_" in self.quantity

    @property
    def is_share(self) -> bool:
        return self.unit == "share"

    @property
    def solved_by(self) -> tuple[str, ...]:
        """The columns for whose classes a catchability is solved."""
        return tuple(
            dict.fromkeys(("age",) * self.catchability_by_age + (self.catchability_by or ()))
        )

    @property
    def solves_catchability(self) -> bool:
        if self.catchability is None and not self.solved_by:
            return self.is_survey and self.likelihood not in BY_SHARES
        return self.catchability in (None, "solved")

    def shared_over(self, columns: Collection[str]) -> tuple[str, ...]:
        """The columns within which the likelihood turns values into shares, if it does."""
        if self.likelihood not in BY_SHARES or self.quantity in ("diet", "mature_share"):
            return ()
        sizes = () if self.is_share else tuple(one for one in ("age", "length") if one in columns)
        return self.shares_by or sizes or ("area",) * ("area" in columns)

    @property
    def unit(self) -> str:
        return QUANTITIES[self.quantity].unit

    def table_unit(self, model: Any) -> str:
        return self.table.unit or model.tables[self.table].unit

    def unit_factor(self, model: Any) -> float:
        """From the table's unit to that of the comparison."""
        return self.table.units[self.table_unit(model)] / self.table.units[self.unit]
