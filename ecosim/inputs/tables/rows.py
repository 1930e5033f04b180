"""The rows of a table, checked and made tidy."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ecosim.base.problems import refuse
from ecosim.base.units import COUNT_UNITS, MASS_UNITS, UNITS
from ecosim.inputs.tables.cells import (
    NUMERIC_KEYS,
    BadCell,
    Key,
    Numbers,
    TwoReadings,
    key_parser,
    stated_edges,
)
from ecosim.inputs.tables.column_units import further_factor
from ecosim.inputs.tables.columns import Columns
from ecosim.inputs.tables.grid import MAX_VALUES, Merged, Row, listing, quoted, too_large
from ecosim.inputs.tables.header import Frame
from ecosim.inputs.tables.scales import Scale, UnitFinder, check_temperature_unit
from ecosim.inputs.tables.wide import Names
from ecosim.inputs.tables.words import KEYS, fold, meaning, named_ages
from ecosim.model.tables import Table
from ecosim.spec.sources import Layout, TableSource

_MISSING_CODES = frozenset((-99.0, -99.9, -99.99, -999.0, -999.9, -9999.0, -99999.0))
_KEY_TYPES = {"year": int, "month": int, "age": int, "length": float}


def _comparable(key: Key) -> Key:
    return key.casefold() if isinstance(key, str) else key


class RowReader:
    """Reads the rows under known columns into a Table, and reports every bad cell."""

    def __init__(
        self, frame: Frame, columns: Columns, source: TableSource, layout: Layout, names: Names
    ) -> None:
        self.frame, self.columns, self.source, self.layout = frame, columns, source, layout
        self.grid, self.names = frame.grid, names
        self.numbers = Numbers(frame.grid, source.decimal)
        self.across = columns.spread.key if columns.spread else None
        allowed = (*layout.keys, *layout.optional_keys)
        self.key_names = [key for key in allowed if key in columns.keys or key == self.across]
        self.conditions = {
            meaning(name): self._wanted(name, value)
            for name, value in source.where
            if meaning(name) not in columns.undivided
        }
        self.parsed: dict[tuple[str, str], Key] = {}
        self.ambiguous = False

    def read(self) -> Table:
        frame, columns, grid = self.frame, self.columns, self.grid
        if len(frame.body) * len(columns.main) > MAX_VALUES:
            raise too_large(grid.file, f"{MAX_VALUES:,} values")
        mains = self._main_columns()
        chosen = list(self._chosen_rows())
        rows = [row for row, _ in chosen]
        self._check_plus_group(rows)
        finder = UnitFinder(frame, columns, rows, self.source, self.names)
        if self.layout.signed:
            check_temperature_unit(frame, columns)
            finder.check_plain()
        finder.check_logarithms()
        unit, doubt, silenced = Scale() if self.layout.signed else finder.find()
        factors = {
            column: further_factor(frame, name, column, self.source, unit)
            for name, column in columns.further.items()
        }
        records = list(
            self._records(chosen, mains, UNITS["%"].size if unit == "%" else 1.0, factors)
        )
        grid.raise_problems()
        if not records:
            raise self._nothing_read(bool(rows))
        if unit == "%" and "share" in finder.accepted and not self.source.unit:
            unit = "share"
        lines, keys, values = zip(*records, strict=True)
        by_name = dict(zip(self.key_names, zip(*keys, strict=True), strict=True))
        self._note_blank_ages(chosen, mains, by_name.get("age", ()))
        edges = stated_edges(by_name["length"], grid.notes) if "length" in by_name else None
        return Table(
            file=grid.file,
            keys={
                name: np.array(column, dtype=_KEY_TYPES.get(name, str))
                for name, column in by_name.items()
            },
            values=dict(
                zip((self.layout.values[0], *columns.further), np.array(values).T, strict=True)
            ),
            lines=np.array(lines),
            unit=unit
            if unit in {*MASS_UNITS, *COUNT_UNITS, *getattr(self.source, "units", ())}
            else None,
            notes=tuple(dict.fromkeys(grid.notes)),
            plus_ages=self._plus_ages(rows),
            length_edges=edges,
            usual_month=grid.usual_month,
            unit_doubt=doubt,
            unit_note=silenced,
            named_ages=None if "age" in self.key_names else self._one_age(rows) or finder.ages(),
        )

    def _note_blank_ages(
        self,
        chosen: list[tuple[Row, dict[str, Key]]],
        mains: list[tuple[int, dict[str, Key]]],
        read: Iterable[Key],
    ) -> None:
        """A rate has a default for the youngest and the oldest fish, which would hide a gap."""
        if getattr(self.source, "rate", None) and "age" in self.key_names:
            listed = {keys["age"] for _, keys in (*chosen, *mains) if "age" in keys}
            for age in sorted(listed.difference(read)):
                self.grid.notes.append(f"age {age} has no values, and is read as if not listed")

    def _one_age(self, rows: list[Row]) -> tuple[int, int] | None:
        """The age of all the rows, in a table that is not read by age."""
        age = self.conditions.get("age")
        for column in self.columns.ignored:
            texts = {row.cells[column] for row in rows}
            if meaning(self.frame.headings[column]) == "age" and len(texts) == 1:
                return named_ages(f"age {texts.pop()}")
        return (age, age) if isinstance(age, int) and not self._plus_ages(rows) else None

    def _plus_ages(self, rows: list[Row]) -> frozenset[int]:
        texts: set[str] = set()
        if self.columns.spread and self.across == "age":
            texts = {*self.columns.spread.labels.values()}
        elif column := self.columns.keys.get("age"):
            texts = {row.cells[column.index] for row in rows}
        return frozenset(int(key_parser("age")(text)) for text in texts if text.endswith("+"))

    def _records(
        self,
        chosen: list[tuple[Row, dict[str, Key]]],
        mains: list[tuple[int, dict[str, Key]]],
        main_factor: float,
        factors: dict[int, float],
    ) -> Iterator[tuple[int, list[Key], tuple[float, ...]]]:
        """The line, keys and values for each main value that is not blank."""
        seen: dict[tuple[Key, ...], Row] = {}
        for row, found in chosen:
            further = [self._value(row, *item) for item in factors.items()]
            for column, spread_key in mains:
                found.update(spread_key)
                key = [found[name] for name in self.key_names]
                first = seen.setdefault(tuple(map(_comparable, key)), row)
                if first is not row and column == mains[0][0]:
                    self._report_duplicate(row, first, found)
                if not math.isnan(value := self._value(row, column, main_factor)):
                    yield row.line, key, (value, *further)
                elif "year" not in self.key_names and not self.across:
                    place = self.grid.place(row.line)
                    self.grid.notes.append(f"{place} has no value and is left out")

    def _wanted(self, name: str, value: Key) -> Key:
        try:
            return _comparable(key_parser(meaning(name))(str(value)))
        except BadCell as bad:
            raise refuse(self.grid.file, f"where.{name}", *bad.args) from None

    def _main_columns(self) -> list[tuple[int, dict[str, Key]]]:
        """The columns to read, each with the key that its heading gives."""
        spread = self.columns.spread
        if spread is None:
            return [(self.columns.main[0], {})]
        wanted = self.conditions.get(spread.key)
        chosen = [c for c in spread.labels if wanted in (None, _comparable(spread.value(c)))]
        if not chosen:
            remedy = f"Set `where` to one of {listing(spread.labels.values())}."
            raise self.grid.error(self.frame.line, f"no column has {spread.key} {wanted}", remedy)
        return [(column, {spread.key: spread.value(column)}) for column in chosen]

    def _chosen_rows(self) -> Iterator[tuple[Row, dict[str, Key]]]:
        headings = self.frame.headings
        width = max(column for column, heading in enumerate(headings) if heading) + 1
        # A first column with no heading holds the row numbers of R or pandas.
        unheaded = [column for column in range(1, width) if not headings[column]]
        for row in self.frame.body:
            line, cells = row
            if len(cells) < width:
                fault = f"the row is short: it has {len(cells)} of {width} cells"
                self.grid.report(line, fault, "Add the missing cells; they may be blank.")
            elif extra := [
                cell for cell in (*cells[width:], *(cells[c] for c in unheaded)) if cell
            ]:
                remedy = "Give the column a heading, or remove the cell."
                if self.grid.separator == ",":
                    remedy += " Numbers with decimal commas need semicolons between the columns."
                self.grid.report(line, f"the cell {quoted(extra[0])} has no heading", remedy)
            elif (found := self._keys(row)) is not None and all(
                _comparable(found.get(name, wanted)) == wanted
                for name, wanted in self.conditions.items()
            ):
                yield row, found

    def _keys(self, row: Row) -> dict[str, Key] | None:
        found = {}
        for name, column in self.columns.keys.items():
            text = row.cells[column.index]
            if (key := self.parsed.get((name, text))) is None:
                if name in NUMERIC_KEYS and meaning(text) == "total":
                    self.grid.notes.append(f"{self.grid.place(row.line)} is a total, and left out")
                    return None
                try:
                    if not text and name in KEYS:
                        raise BadCell(f"`{name}` is blank", "Fill it in on every row.")
                    key = self.parsed[name, text] = column.parse(text)
                except BadCell as bad:
                    self.grid.report(row.line, *bad.args)
                    continue
            found[name] = key
        return found if len(found) == len(self.columns.keys) else None

    def _value(self, row: Row, column: int, factor: float) -> float:
        text = row.cells[column]
        try:
            if isinstance(text, Merged):
                raise BadCell("the cell is merged with the one above", "Give each row its value.")
            value = self.numbers.read(text)
            if value < 0 and not self.layout.signed:
                raise BadCell(f"{text} is negative", "Correct it; leave a missing value blank.")
            if value in _MISSING_CODES:
                raise BadCell(f"{text} looks like a code for missing", "Leave the cell blank.")
        except BadCell as bad:
            if not (self.ambiguous and isinstance(bad, TwoReadings)):  # one option settles them all
                fault, remedy = bad.args
                heading = quoted(self.frame.headings[column])
                self.grid.report(row.line, f"in column {heading}, {fault}", remedy)
            self.ambiguous |= isinstance(bad, TwoReadings)
            return math.nan
        return value if text.endswith("%") else value * factor  # 25% is a share already

    def _report_duplicate(self, row: Row, first: Row, found: dict[str, Key]) -> None:
        what = ", ".join(f"{name} {found[name]}" for name in self.key_names if name != self.across)
        fault = f"{what or 'the row'} is a duplicate of {self.grid.place(first.line)}"
        for column in sorted(
            self.columns.ignored, key=lambda c: meaning(self.frame.headings[c]) not in KEYS
        ):
            heading, cell = self.frame.headings[column], first.cells[column]
            key_like = meaning(heading) in (*KEYS, "season", "iter") or not self.frame.is_numeric(
                column
            )
            if key_like and fold(cell) != fold(row.cells[column]):
                name = heading if heading.isascii() and heading.isidentifier() else f'"{heading}"'
                value = cell if cell.isdigit() else f'"{cell}"'
                fault += f"; they differ in {quoted(heading)}, by which this table is not read"
                remedy = f"Choose rows with `where = {{{name} = {value}}}`, or combine them."
                self.grid.report(row.line, fault, remedy)
                self.grid.raise_problems()  # every further row would say the same
        if not self.frame.headings[0] and not self.columns.keys:
            remedy = "Give it one, such as `year`, `age` or `length`."
            raise self.grid.error(self.frame.line, "the first column has no heading", remedy)
        self.grid.report(row.line, fault, "Remove or correct one of the two.")

    def _check_plus_group(self, rows: list[Row]) -> None:
        """Ages above a plus group would be counted twice. It may differ from year to year."""
        if "age" not in self.key_names or "year" in self.key_names:
            return
        if self.columns.spread and self.across == "age":
            texts = dict.fromkeys(self.columns.spread.labels.values(), self.frame.line)
        elif self.key_names == ["age"]:
            texts = {row.cells[self.columns.keys["age"].index]: row.line for row in rows}
        else:
            return
        ages = {text: int(key_parser("age")(text)) for text in texts}
        for text, age in ages.items():
            if text.endswith("+") and age < max(ages.values()):
                fault = f"the plus group {text} overlaps age {max(ages.values())}"
                self.grid.report(texts[text], fault, "Keep the plus for the oldest age only.")

    def _nothing_read(self, rows_matched: bool) -> Exception:
        frame = self.frame
        if rows_matched or not self.conditions:
            fault = f"there are no values under {frame.named(self.columns.main)}"
            return self.grid.error(frame.line, fault, "Fill them in, or choose others.")
        held = "; ".join(
            f"{name} is {listing(frame.filled(key.index))}"
            for name, key in self.columns.keys.items()
            if name in self.conditions
        )
        asked = ", ".join(f"{name} = {value!r}" for name, value in self.source.where)
        return self.grid.error(frame.line, f"no row has {asked}", f"Correct `where`: {held}.")
