"""The tables that a run file can name, their columns, and values that may be numbers or tables."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Discriminator, Field, PlainSerializer, Tag

from ecosim.base.units import COUNT_UNITS, MASS_UNITS
from ecosim.spec.section import Amount, Positive, Real, Section, key


def _pairs(conditions: Any) -> Any:
    return tuple(sorted(conditions.items())) if isinstance(conditions, dict) else conditions


# Written and stored as a mapping, but held as pairs so that a source can be hashed.
Conditions = Annotated[
    tuple[tuple[str, str | int | float], ...],
    BeforeValidator(_pairs),
    PlainSerializer(lambda pairs: dict(pairs)),
]


class TableSource(Section):
    """A CSV, xlsx, Lowestoft or Standard Graphs file."""

    file: str = Field(description="Path of the table.")
    column: str | None = Field(None, description="Heading of the column that holds the values.")
    unit: str | None = Field(None, description="Unit of the values, such as `millions` or `kt`.")
    column_units: Conditions | None = Field(
        None, description='Units of other columns, such as `{length = "mm", weight = "g"}`.'
    )
    sheet: str | None = Field(None, description="Sheet of a workbook.")
    encoding: str | None = Field(None, description="Code page, such as `cp1251`.")
    decimal: Literal[".", ","] | None = Field(None, description="Decimal mark.")
    where: Conditions = Field((), description="Keep only matching rows, such as `{age = 3}`.")
    across: Literal["year", "month", "age", "length", "area", "stage", "to"] | None = Field(
        None, description="What the headings of a wide table stand for."
    )


@dataclass(frozen=True)
class Layout:
    """The columns that a reader looks for. The first of `values` is the main one."""

    keys: tuple[str, ...]
    values: tuple[str, ...]
    optional_keys: tuple[str, ...] = ()
    optional_values: tuple[str, ...] = ()
    signed: bool = False  # whether negative values make sense


_TIME_AND_PLACE = ("year", "month", "area")


class Source(TableSource):
    """A table whose columns and units follow from the key that names it."""

    layout: ClassVar[Layout]
    units: ClassVar[dict[str, float]] = {}
    rate: ClassVar[Literal["F", "M"] | None] = None  # so that the one is not taken for the other


class ScheduleTable(Source):
    """Values by any of year, month and area, which must cover the run."""

    layout = Layout((), ("value",), _TIME_AND_PLACE)


class MassTable(ScheduleTable):
    units = MASS_UNITS


class SignedTable(ScheduleTable):
    layout = Layout((), ("value",), _TIME_AND_PLACE, signed=True)


class TimeTable(ScheduleTable):
    layout = Layout((), ("value",), ("year", "month"))


class CountTable(ScheduleTable):
    units = COUNT_UNITS


class FishingTable(ScheduleTable):
    """F by any of year, month, area and age."""

    layout = Layout((), ("value",), (*_TIME_AND_PLACE, "age"))
    rate = "F"


class MortalityTable(TimeTable):
    """M by any of year, month and age."""

    layout = Layout((), ("value",), ("year", "month", "age"))
    rate = "M"


class MigrationTable(Source):
    layout = Layout(("month", "from", "to"), ("share",))


class LengthSource(Source):
    """A table that may be by length."""

    lengths_are: Literal["midpoints", "lower_edges"] | None = key(
        "", "What a length stands for where it is not written as a range.", None
    )
    length_width: Positive | None = key(
        "cm", "Width of the classes of such lengths; default the least gap between them.", None
    )


class ShareAtAgeTable(Source):
    layout = Layout(("age",), ("value",))


class WeightAtAgeTable(ShareAtAgeTable):
    units = {name: MASS_UNITS[name] for name in ("g", "kg")}  # noqa: RUF012


class StockTable(LengthSource):
    """The starting stock, by age and optionally by stage, length and area."""

    layout = Layout(
        ("age",),
        ("number",),
        ("stage", "length", "area"),
        ("weight", "mean_length", "sd_length", "mature"),
    )
    units = COUNT_UNITS

    weight_unit: Literal["g", "kg"] = key("", "Unit of the `weight` column.", "kg")
    weights: WeightAtAgeTable | None = key("kg", "A table by age, in place of that column.", None)
    maturity: ShareAtAgeTable | None = key("1", "A table by age, in place of `mature`.", None)


class RecruitTable(Source):
    layout = Layout(("year",), ("value",))
    units = COUNT_UNITS


def _form(value: Any) -> str:
    if isinstance(value, dict | Source):
        return "<table>"
    return "<list>" if isinstance(value, list | tuple) else "<number>"


# Telling the forms apart first gives one message for a bad value, not one for each form.
_ONE_FORM = Discriminator(
    _form, custom_error_type="form", custom_error_message="this form is not allowed here"
)
_Number = Annotated[Amount, Tag("<number>")]
_List = Annotated[tuple[Amount, ...], Field(min_length=1), Tag("<list>")]

RateSchedule = Annotated[_Number | Annotated[ScheduleTable, Tag("<table>")], _ONE_FORM]
MassSchedule = Annotated[_Number | Annotated[MassTable, Tag("<table>")], _ONE_FORM]
CountSchedule = Annotated[_Number | Annotated[CountTable, Tag("<table>")], _ONE_FORM]
FishingSchedule = Annotated[_Number | Annotated[FishingTable, Tag("<table>")], _ONE_FORM]
TimeSchedule = Annotated[_Number | Annotated[TimeTable, Tag("<table>")], _ONE_FORM]
ByAge = Annotated[_Number | _List, _ONE_FORM]
SignedByAge = Annotated[
    Annotated[Real, Tag("<number>")]
    | Annotated[tuple[Real, ...], Field(min_length=1), Tag("<list>")],
    _ONE_FORM,
]
MonthlyOrTime = Annotated[
    Annotated[tuple[Positive, ...], Field(min_length=12, max_length=12), Tag("<list>")]
    | Annotated[TimeTable, Tag("<table>")],
    _ONE_FORM,
]
ByAgeOrTime = Annotated[_Number | _List | Annotated[MortalityTable, Tag("<table>")], _ONE_FORM]
