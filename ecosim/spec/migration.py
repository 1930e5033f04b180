"""How a stock moves between areas."""

import calendar
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from ecosim.spec.section import (
    Amount,
    FirstMonth,
    LastMonth,
    OwnLaw,
    Positive,
    Real,
    Scope,
    Section,
    Share,
    Span,
    Weights,
    key,
    own_or_usual,
)
from ecosim.spec.sources import Layout, MigrationTable, Source, TimeTable

_MONTHS = {
    name.lower(): number
    for number in range(1, 13)
    for name in (str(number), calendar.month_abbr[number], calendar.month_name[number])
}


def months_named(text: str) -> list[int]:
    """The months of `Mar`, `3` or `Nov-Feb`, from 1."""
    ends = [_MONTHS.get(part.strip().lower(), 0) for part in re.split("[-–]", text)]
    if len(ends) > 2 or not all(ends):
        raise ValueError(f"{text!r} is not a month; write it as Mar, 3 or Nov-Feb")
    return [(ends[0] - 1 + step) % 12 + 1 for step in range((ends[-1] - ends[0]) % 12 + 1)]


def each_month_once(shares: dict[str, Any]) -> dict[str, Any]:
    months = [month for text in shares for month in months_named(text)]
    if twice := [month for month in months if months.count(month) > 1]:
        raise ValueError(f"{calendar.month_name[twice[0]]} is given twice, in {', '.join(shares)}")
    return shares


_OfAMonth = Annotated[
    Annotated[Weights, Tag("<table>")] | Annotated[Literal["travel"], Tag("<word>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) else "<table>"),
]
Shares = Annotated[dict[str, _OfAMonth], Field(min_length=1), AfterValidator(each_month_once)]
Blend = Annotated[
    Annotated[Share, Tag("<number>")] | Annotated[TimeTable, Tag("<table>")],
    Discriminator(lambda value: "<table>" if isinstance(value, dict | Source) else "<number>"),
]


class SharesTable(Source):
    """Shares by month and area. With a `year`, a month's rows hold from that year on."""

    layout = Layout(("month", "area"), ("share",), ("year",))


class RouteChange(Section):
    """Another way for some years. Where changes overlap, the one that starts later holds."""

    start: FirstMonth = key("", 'Its first year or month, as `2003` or `"2003-09"`.')
    end: LastMonth | None = key("", "Its last year or month; default none.", None)
    shares: Shares | None = key("1", "These months replace the route's own; others stay.", None)
    table: MigrationTable | None = key("1", "Matrices that replace the whole route.", None)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.shares is None) == (self.table is None):
            raise ValueError("give exactly one of shares and table")
        if self.end and self.start > self.end:
            raise ValueError(f"the start, {self.start}, must not be after the end, {self.end}")
        return self


class Route(Section):
    """Either where the fish are, in `shares` and `shares_table`, or how they move, in `table`."""

    shares: Shares | None = key(
        "1",
        "For months such as `Mar` or `Nov-Jan`, each area's share, or `travel` to leave them open. "
        "They replace those months of `shares_table`.",
        None,
        displaces=("table",),
    )
    shares_table: SharesTable | None = key(
        "1", "The same by `month`, `area` and any `year`.", None, displaces=("table",)
    )
    one_way: bool = key("", "Whether fish need not return to the year's first shares.", False)
    table: MigrationTable | None = key(
        "1", "Shares by month, `from` and `to`.", None, displaces=("shares", "shares_table")
    )
    changes: dict[str, RouteChange] = key("", "One entry for each change over the years.", {})
    alternative: MigrationTable | None = key(
        "1", "The same route in a second pattern.", None, displaces=("alternative_shares",)
    )
    alternative_shares: Shares | None = key(
        "1", "That pattern as where the fish are.", None, displaces=("alternative",)
    )
    stages: tuple[str, ...] | None = key("", "The stages that follow it; default all.", None)
    ages: Span | None = key("years", "First and last age that follow it; default all.", None)

    @model_validator(mode="after")
    def _is_given_one_way(self) -> Self:
        if bool(self.table) == bool(self.shares or self.shares_table):
            raise ValueError("give either `shares` or `shares_table`, or else a `table` of moves")
        if self.alternative and self.alternative_shares:
            raise ValueError("give only one of alternative and alternative_shares")
        return self


class ThermalPreference(Section):
    """Destinations are reweighted by exp(-(T - optimum)² / (2 width²)), relative to normal."""

    optimum: Real = key("°C", "Preferred temperature.")
    width: Annotated[Real, Field(ge=0.5)] = key("°C", "Tolerance.")


class Spread(Section):
    """The pull is multiplied by (B / biomass)^exponent, for the stock's biomass B."""

    exponent: Annotated[Real, Field(ge=-10, le=10)] = key("1", "Above 0, a large stock goes there.")
    biomass: Positive = key("t", "The stock at which the routes hold as they are stated.")
    ages: Span | None = key("years", "The ages that count in B; default all.", None)
    limit: Annotated[Real, Field(ge=1)] = key(
        "1", "B counts as at most so many times above or below `biomass`.", 3.0
    )


class Pull(Scope):
    """A factor on the odds of moving to these areas, or staying in them, in these months."""

    areas: Annotated[tuple[str, ...], Field(min_length=1)] = key("", "The areas that pull.")
    factor: Positive = key("1", "Below 1, they repel.", 1.0)
    spread: Spread | None = key("", "How the pull depends on the size of the stock.", None)
    stages: tuple[str, ...] | None = key("", "The stages that feel it; default all.", None)
    ages: Span | None = key("years", "First and last age that feel it; default all.", None)


class Migration(Section):
    routes: dict[str, Route] = key("", "Every stage and age must follow exactly one.")
    blend: Blend = key("1", "Weight of the alternative pattern: a number, or a table by year.", 0.0)
    pulls: dict[str, Pull] = key("", "One entry for each pull of some areas.", {})
    thermal_preference: ThermalPreference | None = key("", "Response to temperature.", None)
    ice_avoidance: Amount = key(
        "1", "Destinations are reweighted by exp(-this × (ice cover - normal cover)).", 0.0
    )
    allow_jumps: bool = key("", "Whether fish may move between areas that do not touch.", False)


class OwnMigration(OwnLaw):
    """A Python function of your own returns the shares that move between the areas in the month."""


AnyMigration = Annotated[
    Annotated[Migration, Tag("<usual>")] | Annotated[OwnMigration, Tag("<own>")],
    Discriminator(own_or_usual),
]
