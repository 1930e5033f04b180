"""The unit of a table's main value, and what is not understood beside it."""

import re
from pathlib import Path
from typing import NamedTuple

from ecosim.base.units import COUNT_UNITS, LENGTH_UNITS, MASS_UNITS
from ecosim.inputs.tables.cells import BLANKS
from ecosim.inputs.tables.columns import Columns
from ecosim.inputs.tables.grid import Row, listing, quoted
from ecosim.inputs.tables.header import Frame
from ecosim.inputs.tables.units import (
    UNCLEAR,
    is_ratio,
    may_hide_unit,
    stated_period,
    stated_unit,
    stated_units,
)
from ecosim.inputs.tables.unknown_words import Vocabulary, names_logarithm, states_celsius
from ecosim.inputs.tables.wide import Names
from ecosim.inputs.tables.words import KEYS, named_ages, slug
from ecosim.spec.sources import TableSource

Texts = dict[str, int]  # with the line of each
_AMOUNTS = MASS_UNITS | COUNT_UNITS
_NOT_CELSIUS = r"°f|deg ?f|fahrenheit|tenths|0[.,]1 °|[x×] ?10|[*/]10"


class Scale(NamedTuple):
    unit: str | None = None
    doubt: str | None = None  # a text that may state a unit, which the option `unit` has settled
    note: str | None = None  # the warning that the option `unit` has silenced


class UnitFinder:
    """Finds the unit of a table's main value.

    Headings and a unit column state it, and so do the titles of a table of one quantity.
    Any other text in the file that disagrees with the unit in use is pointed out.
    """

    def __init__(
        self, frame: Frame, columns: Columns, rows: list[Row], source: TableSource, names: Names
    ) -> None:
        self.frame, self.grid, self.columns, self.source = frame, frame.grid, columns, source
        self.accepted = getattr(source, "units", _AMOUNTS)
        self.headings, self.cells = self._headings(), self._unit_cells(rows)
        self.own = self.headings | self.cells
        self.names = [name for group in names.values() for name in group]
        self.names += [str(value) for _, value in source.where]
        if columns.spread:
            self.names += [word for word, key in KEYS.items() if key == columns.spread.key]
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
        if not self.accepted:
            self.check_plain(("%", "percent", "percentage", "pct", "prosent"))
        unknown = self._unknown_words(text) if self.accepted else {}
        if unknown and text and unit and self.source.unit and _disagree(unit, self.source.unit):
            return self._overruled(text)
        used = unit or self.source.unit
        self._check_period(used)
        doubt = self._note_disagreements(used)
        hiding = (text for text in self.own if may_hide_unit(text) and used in _AMOUNTS)
        return Scale(unit, None if unit else next(hiding, doubt), self._warn(unknown, used))

    def _unknown_words(self, stating: str | None) -> dict[str, list[str]]:
        """By text, the words that may change the unit. `column` vouches for a column's name."""
        known = Vocabulary(self.names)
        found = {text: known.beside_unit(text) for text in self.own}
        for text in self.cells if self.source.column else self.own:
            found[text] = list(dict.fromkeys(known.unknown(text) + found[text]))
        for title in self.titles if self.is_alone else ():
            if title == stating or self._title_units(title):
                found[title] = known.beside_unit(title, is_title=True)
        if len({tuple(found[text]) for text in self.cells}) > 1:
            self.grid.notes.append(
                f"the rows are read in one unit, though they have {listing(self.cells)}. "
                "Convert them to one, or choose rows with `where`"
            )
        return {text: words for text, words in found.items() if words and not is_ratio(text)}

    def _warn(self, unknown: dict[str, list[str]], used: str | None) -> str | None:
        """Note the unknown words, or return the note if `unit` has settled them."""
        if not unknown or not used:
            return None
        text, words = next(iter(unknown.items()))
        note = (
            f"{listing(words)} in {quoted(text)} is not understood, and the values are read as "
            f"{used}. Set `unit` beside `file` to say what they are in, or convert them"
        )
        if self.source.unit:
            return note
        self.grid.notes.append(note)
        return None

    def _overruled(self, text: str) -> Scale:
        """The option `unit` outranks a unit that is only partly understood."""
        phrases = re.split(r"[()\[\]]", text)
        known = Vocabulary(self.names)
        if not any(stated_units(f"({phrase})") and known.unknown(phrase) for phrase in phrases):
            note = f"the values are read as {self.source.unit}, despite {quoted(text)}"
            self.grid.notes.append(note)
        self._check_period(self.source.unit)
        return Scale(doubt=text)

    def check_plain(self, units: tuple[str, ...] = ()) -> None:
        """Note what is not understood about values that take no `unit`, such as rates."""
        column = self.source.column or ""
        known = Vocabulary([*self.names, column], getattr(self.source, "rate", None))
        for text in self.own:
            words = known.unknown(text, units)
            if states_celsius(text) and not is_ratio(text):  # the rest is the name of a place
                words = [
                    word for word in words if word in known.beside_unit(text) or len(word) == 1
                ]
            if is_ratio(text) and stated_period(text) not in (None, "year"):
                words.append(f"per {stated_period(text)}")
            if not words or slug(text) == slug(column):
                continue
            name = text.replace(",", " ").strip("_. ") if self.columns.spread else text
            option = "where.unit" if text in self.cells else "column"
            self.grid.notes.append(
                f"{listing(words)} in {quoted(name)} is not understood, and the values are read as "
                f'they stand. If that is right, set `{option} = "{name}"`'
            )
            return

    def check_logarithms(self) -> None:
        """No unit makes logarithms right, so only choosing the column by its name settles them."""
        for text in filter(names_logarithm, self.headings):
            if self.source.unit and not names_logarithm(self.source.column or ""):
                self.grid.notes.append(
                    f"{quoted(text)} may hold logarithms, but is read as plain {self.source.unit}. "
                    "Convert the values, or set `column` to this heading if they are plain"
                )
                return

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
            remedy = "Set `unit`, or convert the values if no unit fits them."
            if not self.accepted:
                remedy = "Give the values with no unit or multiplier."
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
        for text in (*self.own, *(title for title in self.titles if self._title_units(title))):
            if (period := stated_period(text)) in (None, own) or is_ratio(text):
                continue
            fault = f"{quoted(text)} is per {period}, but the values are read as per {own}"
            if text not in self.own:  # a title may speak of more than the rows' period
                if self.is_alone and re.search(r"/|[-−⁻][1¹]", text):
                    self.grid.notes.append(fault)
            elif unit in _AMOUNTS:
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
