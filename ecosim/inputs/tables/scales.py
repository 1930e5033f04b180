"""The unit of a table's main value, and the factors that bring other columns to standard units."""

import re
from pathlib import Path
from typing import NamedTuple

from ecosim.base.units import COUNT_UNITS, LENGTH_UNITS, MASS_UNITS, factor
from ecosim.inputs.tables.cells import BLANKS
from ecosim.inputs.tables.columns import Columns
from ecosim.inputs.tables.grid import Row, listing, quoted
from ecosim.inputs.tables.header import Frame
from ecosim.inputs.tables.units import (
    UNCLEAR,
    is_ratio,
    length_unit,
    may_hide_unit,
    stated_period,
    stated_unit,
    stated_units,
)
from ecosim.inputs.tables.words import named_ages
from ecosim.spec.sources import TableSource

Texts = dict[str, int]  # with the line of each
_AMOUNTS = MASS_UNITS | COUNT_UNITS
_NOT_CELSIUS = r"°f|deg ?f|fahrenheit|tenths|0[.,]1 °|[x×] ?10|[*/]10"


class Scale(NamedTuple):
    unit: str | None = None
    doubt: str | None = None  # a text that may state a unit, which the option `unit` has settled


class UnitFinder:
    """Finds the unit of a table's main value.

    Headings and a unit column state it, and so do the titles of a table of one quantity.
    Any other text in the file that disagrees with the unit in use is pointed out.
    """

    def __init__(
        self, frame: Frame, columns: Columns, rows: list[Row], source: TableSource
    ) -> None:
        self.frame, self.grid, self.columns, self.source = frame, frame.grid, columns, source
        self.accepted = getattr(source, "units", _AMOUNTS)
        self.own = self._headings() | self._unit_cells(rows)
        self.titles = self._titles()
        self.is_alone = not any(map(frame.is_numeric, columns.ignored))

    def _headings(self) -> Texts:
        frame, spread = self.frame, self.columns.spread
        return {
            spread.rest(frame.headings[column], column)
            if spread
            else frame.headings[column]: frame.line
            for column in self.columns.main
        }

    def _unit_cells(self, rows: list[Row]) -> Texts:
        if (column := self.columns.unit) is None:
            return {}
        texts = {row.cells[column]: row.line for row in reversed(rows)}
        texts = {text: line for text, line in texts.items() if text.lower() not in BLANKS}
        if len({bool(stated_unit(text)) for text in texts}) > 1:
            fault = f"the values are in several units: {listing(texts)}"
            self.grid.report(max(texts.values()), fault, "Convert them to one unit.")
        return texts

    def _titles(self) -> Texts:
        """The table's titles, among which the corner of a wide table counts."""
        frame = self.frame
        rows = (*self.grid.titles, *frame.titles)
        titles = {", ".join(filter(None, cells)): line for line, cells in rows}
        if self.columns.spread:
            titles |= {frame.headings[key.index]: frame.line for key in self.columns.keys.values()}
        return titles

    def _title_units(self, title: str) -> list[str]:
        """A title's units, without those that belong to a key or to a further column."""
        spread = self.columns.spread
        has_sizes = self.columns.further.keys() - {"sd", "sample_size"}
        others = {*MASS_UNITS, *LENGTH_UNITS, "%"} if has_sizes else set()
        if "length" in self.columns.keys or (spread and spread.key == "length"):
            others |= {*LENGTH_UNITS}
        return [unit for unit in stated_units(title) if unit not in others]

    def ages(self) -> tuple[int, int] | None:
        """The ages that the values are said to be for."""
        texts = [*self.own, *(self.titles if self.is_alone else ())]
        return self.grid.ages or next(filter(None, map(named_ages, texts)), None)

    def find(self) -> Scale:
        stated = {unit: text for text in self.own if (unit := stated_unit(text))}
        if len(stated) > 1:
            line = max(self.own[text] for text in stated.values())
            fault = f"the values are in several units: {listing(stated.values())}"
            self.grid.report(line, fault, "Convert them to one unit.")
            return Scale()
        if self.is_alone and not any(map(is_ratio, self.own)):
            stated = self._with_titles(stated)
        unit, text = next(iter(stated.items()), (None, None))
        if text and (len(stated) > 1 or unit == UNCLEAR):
            return self._uncertain(list(dict.fromkeys(stated.values())))
        if text and unit in ("mm", "m") and unit not in self.accepted:
            self._report(text, f"the lengths in {quoted(text)} are not in cm", "Convert them.")
        used = unit or self.source.unit
        self._check_period(used)
        doubt = self._note_disagreements(used)
        hiding = (text for text in self.own if may_hide_unit(text) and used in _AMOUNTS)
        return Scale(unit, None if unit else next(hiding, doubt))

    def _with_titles(self, stated: dict[str, str]) -> dict[str, str]:
        titled = {unit: title for title in self.titles for unit in self._title_units(title)}
        if not stated:
            noted = {", ".join(filter(None, row.cells)) for row in self.frame.titles}
            for title in noted.intersection(titled.values()):
                self.grid.notes.append(f"the unit is taken from the title {quoted(title)}")
            return titled
        (unit,) = stated
        return stated | {one: text for one, text in titled.items() if _disagree(one, unit)}

    def _uncertain(self, texts: list[str]) -> Scale:
        if self.source.unit is None:
            remedy = (
                "Set `unit`." if self.accepted else "Give the values with no unit or multiplier."
            )
            self._report(texts[0], f"the unit in {listing(texts)} is not certain", remedy)
        self._check_period(self.source.unit)
        return Scale(doubt=texts[0])

    def _report(self, text: str, fault: str, remedy: str) -> None:
        self.grid.report((self.own | self.titles)[text], fault, remedy)

    def _check_period(self, unit: str | None) -> None:
        """An amount is the total of its row's year or month, and a rate is for a year."""
        spread = self.columns.spread
        by_month = "month" in self.columns.keys or (spread and spread.key == "month")
        own = "month" if by_month and (unit in _AMOUNTS or "from" in self.columns.keys) else "year"
        for text in self.own:
            if (period := stated_period(text)) in (None, own) or is_ratio(text):
                continue
            fault = f"{quoted(text)} is per {period}, but the values are read as per {own}"
            if unit in _AMOUNTS:
                self._report(text, fault, f"Give each {own}'s total, and say so in the heading.")
            elif not self.accepted:
                self.grid.notes.append(fault)

    def _note_disagreements(self, used: str | None) -> str | None:
        """Note the texts that disagree with the unit in use, and return the first."""
        if used not in _AMOUNTS:
            return None
        for text in filter(is_ratio, self.own):
            self.grid.notes.append(f"{quoted(text)} is a ratio, but is read as plain {used}")
        remarks = [*self.grid.remarks, *self.titles, Path(self.grid.file).stem]
        for text in remarks:
            units = self._title_units(text)
            if used not in units and any(_disagree(unit, used) for unit in units):
                self.grid.notes.append(f"the values are read as {used}, despite {quoted(text)}")
                return text
        return None


def _disagree(unit: str, used: str) -> bool:
    """Whether both may be meant for the same values. A bare multiplier suits any."""
    if unit == used or (unit, used in COUNT_UNITS) == ("individuals", True):
        return False
    if unit == UNCLEAR or unit in COUNT_UNITS.keys() - {"individuals"}:
        return True
    return any(unit in sizes and used in sizes for sizes in (MASS_UNITS, LENGTH_UNITS))


def check_temperature_unit(frame: Frame, columns: Columns) -> None:
    """Values that may be negative have no unit to convert, so they must be plain."""
    for heading in (frame.headings[column] for column in columns.main if not columns.spread):
        if re.search(_NOT_CELSIUS, heading.lower()):
            fault = f"the values under {quoted(heading)} are scaled, or are not in °C"
            frame.grid.report(frame.line, fault, "Convert them.")


def further_factor(
    frame: Frame, name: str, column: int, source: TableSource, main: str | None
) -> float:
    """The factor from the unit in a heading to the unit that the column has when none is stated."""
    targets = {
        "weight": getattr(source, "weight_unit", "kg"),  # an option of a starting stock
        "mean_length": "cm",
        "sd_length": "cm",
        "sd": main or source.unit,
        "sample_size": "individuals",
    }
    heading = frame.headings[column]
    unit, target = stated_unit(heading), targets.get(name)
    if name.endswith("_length") and (size := length_unit(heading)) not in (None, 1):
        frame.grid.notes.append(f"the column {quoted(heading)} is converted to cm")
        return size or 1.0
    if unit == target or (unit is None and (name == "sd" or not may_hide_unit(heading))):
        return 1.0
    if unit == "%" and (name == "mature" or target == "share"):
        return factor("%", "share")
    for sizes in (MASS_UNITS, COUNT_UNITS, LENGTH_UNITS):
        if unit in sizes and target in sizes:
            frame.grid.notes.append(f"the column {quoted(heading)} is converted to {target}")
            return factor(unit, target)
    remedy = f"Give it in {target}." if target else "Give it with no unit of its own."
    frame.grid.report(frame.line, f"the unit of {quoted(heading)} does not suit `{name}`", remedy)
    return 1.0
