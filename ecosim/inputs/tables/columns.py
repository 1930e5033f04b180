"""What each column of a table is for."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from ecosim.inputs.tables.cells import BadCell, Key, key_parser, length_of, year_and_month
from ecosim.inputs.tables.column_units import (
    centimetres,
    check_column_units,
    given_unit,
    note_unknown_words,
)
from ecosim.inputs.tables.grid import listing, quoted
from ecosim.inputs.tables.header import Frame
from ecosim.inputs.tables.standard_graphs import (
    is_standard_graphs,
    series_heading,
    series_unit_column,
)
from ecosim.inputs.tables.units import length_unit, stated_unit
from ecosim.inputs.tables.wide import (
    Names,
    Spread,
    SpreadFinder,
    could_be,
    is_calendar_year,
    name_plus_rows,
)
from ecosim.inputs.tables.words import KEYS, PLUS, corner, fold, meaning, slug
from ecosim.spec.sources import Layout, TableSource


@dataclass(frozen=True)
class KeyColumn:
    index: int
    parse: Callable[[str], Key]


@dataclass
class Columns:
    keys: dict[str, KeyColumn] = field(default_factory=dict)  # also those that only `where` uses
    main: list[int] = field(default_factory=list)  # several in a wide table
    further: dict[str, int] = field(default_factory=dict)
    spread: Spread | None = None
    unit: int | None = None
    ignored: list[int] = field(default_factory=list)
    undivided: set[str] = field(default_factory=set)  # keys that are `unique` or `all` on every row


class ColumnFinder:
    """Matches a table's headings to the keys and values of a layout."""

    def __init__(self, frame: Frame, source: TableSource, layout: Layout, names: Names) -> None:
        self.frame, self.source, self.layout, self.names = frame, source, layout, names
        self.meanings = [(corner(h) or (meaning(h),))[0] for h in frame.headings]
        self.allowed = (*layout.keys, *layout.optional_keys)
        self.chosen_keys = [meaning(name) for name, _ in source.where]
        self.found = Columns()

    def find(self) -> Columns:
        found, layout = self.found, self.layout
        self._pass_over_undivided()
        name_plus_rows(self.frame, self.meanings)
        self._find_keys()
        main = self._named_main()
        if "length" in found.keys and found.keys["length"].index == main:
            del found.keys["length"]  # mean lengths, which `column` names as the values
        for name in (*layout.values[1:], *layout.optional_values):
            if (column := self._column_meaning(name)) is not None and column != main:
                found.further[name] = column
        taken = {main, *found.further.values(), *(key.index for key in found.keys.values())}
        others = [
            column
            for column, name in enumerate(self.meanings)
            if column not in taken
            and self.frame.headings[column]
            and name not in ("comment", "unit")
        ]
        if main is not None:
            found.main = [main]
        else:
            self._find_unnamed_main([c for c in others if self.meanings[c] not in KEYS])
        found.ignored = [column for column in others if column not in found.main]
        if is_standard_graphs(self.frame):
            found.unit = series_unit_column(self.frame, found.main[0])
        else:
            found.unit = self._column_meaning("unit")
        self._check_needed()
        self._check_key_units()
        self._check_ignored()
        self.frame.grid.raise_problems()
        return found

    def _report(self, fault: str, remedy: str) -> None:
        self.frame.grid.report(self.frame.line, fault, remedy)

    def _only(self, columns: list[int]) -> int | None:
        if len(columns) > 1:
            places = " and ".join(str(column + 1) for column in columns[:5])
            fault = f"columns {places} ({self.frame.named(columns)}) mean the same"
            raise self.frame.grid.error(self.frame.line, fault, "Remove or rename all but one.")
        return columns[0] if columns else None

    def _column_meaning(self, name: str) -> int | None:
        return self._only([column for column, other in enumerate(self.meanings) if other == name])

    def _pass_over_undivided(self) -> None:
        """FLR writes a column for every dimension, also for those that a stock is not split by."""
        is_flr = {"season", "iter", "data"} <= set(self.meanings)
        chosen = {meaning(name): fold(str(value)) for name, value in self.source.where}
        for column, name in enumerate(self.meanings):
            if name not in ("age", "area", "season", "iter", "unit") or name in self.layout.keys:
                continue
            labels = set(map(fold, set(self.frame.filled(column))))
            marks = {"unique", "all", *["1"] * (is_flr and name == "iter")}
            marks -= set(map(fold, self.names.get(name, ())))
            if len(labels) == 1 and labels <= marks and chosen.get(name) in (None, *labels):
                self.meanings[column] = "comment"
                self.found.undivided.add(name)
        self.chosen_keys = [name for name in self.chosen_keys if name not in self.found.undivided]

    def _check_key_units(self) -> None:
        found, frame = self.found, self.frame
        headings = {name: frame.headings[key.index] for name, key in found.keys.items()}
        if found.spread:  # in a corner such as `age/length (mm)`, the unit is that of the second
            is_corner = bool(corner(frame.headings[0]))
            headings = {name: text for name, text in headings.items() if not corner(text)}
            headings[found.spread.key] = frame.headings[0 if is_corner else found.main[0]]
        check_column_units(self.source, {*found.keys, *headings, *found.further})
        for name, unit in (("age", "years"), ("length", "cm")):
            text = headings.get(name, "")
            # The brackets in a wide table's headings may hold the unit of its values.
            of_values = (
                found.spread
                and found.spread.key == name
                and not (corner(text) and name == "length" and not stated_unit(text))
            )
            if text and not of_values and not given_unit(self.source, name):
                note_unknown_words(frame, name, text, None if length_unit(text) else unit)

    def _parser(self, name: str, heading: str) -> Callable[[str], Key]:
        if name != "length":
            return key_parser(name)
        size = centimetres(self.frame, self.source, name, heading, length_unit(heading))
        return lambda text: length_of(text).times(size)

    def _find_keys(self) -> None:
        keys, frame = self.found.keys, self.frame
        if not frame.headings[0] and "year" not in self.meanings:
            down = frame.filled(0)
            if down and all(map(is_calendar_year, down)):
                self.meanings[0] = "year"
        wanted = dict.fromkeys((*self.allowed, *self.chosen_keys))
        for name in wanted:
            if (column := self._column_meaning(name)) is not None:
                keys[name] = KeyColumn(column, self._parser(name, frame.headings[column]))
        if "year" in wanted and "year" not in keys and "date" in self.meanings:
            column = self.meanings.index("date")
            keys["year"] = KeyColumn(column, lambda text: year_and_month(text)[0])
            if "month" in wanted and "month" not in keys:
                keys["month"] = KeyColumn(column, lambda text: year_and_month(text)[1])
                frame.grid.notes.append("each date is read as its year and month")

    def _named_main(self) -> int | None:
        wanted = self.source.column
        if not wanted:
            if self.source.across and self.source.across not in self.found.keys:
                return None  # N may be the name of an area
            return self._column_meaning(self.layout.values[0])
        if not slug(wanted):
            return None  # it would match a column with no heading
        if is_standard_graphs(self.frame):
            wanted = series_heading(self.frame, wanted)
        for form in (str, fold, slug):
            if same := [c for c, h in enumerate(self.frame.headings) if form(h) == form(wanted)]:
                return self._only(same)
        return self._column_meaning(meaning(wanted))

    def _find_unnamed_main(self, free: list[int]) -> None:
        found, frame = self.found, self.frame
        present = {*found.keys, *(name for name in self.meanings if name in KEYS)}
        parts = [column for column in free if self.meanings[column] != "total"]
        spread = SpreadFinder(frame, self.source, self.layout, self.names, present, parts).find()
        if spread and spread.labels:
            found.spread, found.main = spread, list(spread.labels)
            self._check_spread(spread)
            return
        numeric = [column for column in free if frame.is_numeric(column)]
        if self.source.column:
            fault = f"there is no column {quoted(self.source.column)}"
            remedy = f"Set `column` to one of {frame.named(numeric or free)}."
        elif len(numeric or free) == 1 and not self._resembled((numeric or free)[0]):
            found.main = numeric or free
            return
        elif len(numeric) > 1:
            fault = f"several columns could hold the values: {frame.named(numeric)}"
            remedy = "Set `column` to one of them."
            numbered = [
                key
                for key in ("age", "length", "month")
                if key in {*self.allowed, *self.chosen_keys} - present
            ]
            if numbered and all(re.search(r"\d", frame.headings[column]) for column in numeric):
                options = " or ".join(f'`across = "{key}"`' for key in numbered)
                remedy += f" If their numbers are classes, set {options}."
            if "area" in self.allowed and "area" not in present and numeric == free:
                remedy += ' If they are areas, set `across = "area"`.'
        else:
            fault = f"no column of values is among {listing(frame.headings)}"
            remedy = f"Add a column `{self.layout.values[0]}`, or set `column`."
        raise frame.grid.error(frame.line, fault, remedy)

    def _check_spread(self, spread: Spread) -> None:
        if spread.key not in (*self.allowed, *self.chosen_keys):
            first = next(iter(spread.labels.values()))
            self._report(
                f"the table has a column for each {spread.key}, but is not read by {spread.key}",
                f'Choose one with `where = {{{spread.key} = "{first}"}}`, or set `column`.',
            )
        seen: dict[Key, int] = {}
        for column in spread.labels:
            try:
                value = spread.value(column)
            except BadCell as bad:
                self._report(*bad.args)
                continue
            self._only(sorted({seen.setdefault(fold(str(value)), column), column}))
        if not self.meanings[0] and (key := self._under_blank_corner(spread)):
            self.found.keys[key] = KeyColumn(0, self._parser(key, ""))

    def _under_blank_corner(self, spread: Spread) -> str | None:
        """The one key that is still missing, or else the only one that the row names could be."""
        absent = [
            key
            for key in dict.fromkeys((*self.allowed, *self.chosen_keys))
            if key not in (spread.key, *self.found.keys)
        ]
        missing = [key for key in absent if key in (*self.layout.keys, *self.chosen_keys)]
        if len(missing) == 1 and missing != ["year"]:
            return missing[0]
        down = self.frame.filled(0)
        if self.found.keys or down in ([], ["0"], ["1"]):  # the row numbers of R or pandas
            return None
        likely = [key for key in absent if could_be(key, down, self.names)]
        if len(likely) != 1:
            return None
        self.frame.grid.notes.append(f"the first column has no heading, and is read as {likely[0]}")
        return likely[0]

    def _check_needed(self) -> None:
        found = self.found
        have = {*found.keys, *found.further, found.spread.key if found.spread else None}
        among = f"among {listing(filter(None, self.frame.headings))}"
        for name in (*self.layout.keys, *self.layout.values[1:]):
            if name not in have:
                self._report(f"there is no column `{name}` {among}", "Add it, or fix its heading.")
        for name in self.chosen_keys:
            if name not in have:
                self._report(f"`where` names `{name}`, which is not {among}", "Correct `where`.")

    def _resembled(self, column: int) -> str | None:
        """The known column of which this one may be a misspelling."""
        absent = [
            name
            for name in (*self.allowed, *self.layout.optional_values)
            if name not in self.meanings
        ]
        close = difflib.get_close_matches(self.meanings[column], absent, 1, 0.75)
        return close[0] if close else None

    def _may_belong(self, column: int) -> bool:
        """Whether a column that `column` did not choose may still be a part of the values."""
        heading, spread = fold(self.frame.headings[column]), self.found.spread
        if re.search(r"multipl|множител|scale|factor|faktor", heading):
            return len(set(self.frame.filled(column))) == 1
        if not spread or not self.frame.is_numeric(column):
            return False
        ours = set(re.findall(r"\d+", " ".join(spread.labels.values())))
        is_further = set(re.findall(r"\d+", heading)) - ours or re.search(rf"{PLUS}|older", heading)
        stem = re.match(r"[^\W\d_]*", fold(self.frame.headings[self.found.main[0]]))
        return bool(is_further and stem and re.match(rf"{stem[0]}(?![^\W\d_])|\W*\d", heading))

    def _check_ignored(self) -> None:
        found, source = self.found, self.source
        if found.spread:
            strict = not (source.column or source.across or found.spread.key in self.chosen_keys)
        else:
            strict = not source.column and bool(self.layout.optional_values)
        for column in found.ignored:
            heading, close = quoted(self.frame.headings[column]), self._resembled(column)
            hint = f"Did you mean `{close}`? " if close else ""
            if (strict or (close and not source.column)) and self.meanings[column] != "total":
                option = f'`across = "{found.spread.key}"`' if found.spread else "`column`"
                known = ", ".join(
                    (*self.allowed, *self.layout.values, *self.layout.optional_values)
                )
                remedy = f"{hint}Known columns: {known}, comment. Set {option} to ignore others."
                self._report(f"the column {heading} is unknown", remedy)
            elif close or not source.column or self._may_belong(column):
                self.frame.grid.notes.append(
                    f"the column {heading} is not used. {hint}".strip(". ")
                )
