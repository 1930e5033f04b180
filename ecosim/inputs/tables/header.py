"""Finding the row of headings among titles, comments and footnotes."""

import re
from dataclasses import dataclass

from ecosim.inputs.tables.cells import BLANKS, NUMERIC_KEYS, is_key, is_number
from ecosim.inputs.tables.grid import MAX_COLUMNS, Grid, Row, listing, quoted, too_large
from ecosim.inputs.tables.units import stated_unit, without_unit
from ecosim.inputs.tables.words import KEYS, corner, meaning, tidy
from ecosim.spec.sources import Layout, TableSource

MAX_TITLE_ROWS = 100


@dataclass(frozen=True)
class Frame:
    """A grid split at its headings."""

    grid: Grid
    titles: list[Row]
    line: int
    headings: list[str]
    body: list[Row]

    def filled(self, column: int) -> list[str]:
        cells = (row.cells[column] for row in self.body if column < len(row.cells))
        return [cell for cell in cells if cell.lower() not in BLANKS]

    def is_numeric(self, column: int) -> bool:
        """Whether a column is meant for numbers, even if they are written badly, as in `135 t`."""
        return any(re.match(r"\W?\d", cell) for cell in self.filled(column))

    def label(self, column: int) -> str:
        """A heading without a unit in brackets. Other brackets may be part of a name."""
        heading = self.headings[column]
        found = re.fullmatch(r"(.+?) ?[(\[]([^(\[]*)[)\]]", heading)
        return found[1] if found and _is_unit(found[2]) else heading

    def named(self, columns: list[int]) -> str:
        return listing(self.headings[column] for column in columns)


def expected_names(source: TableSource, layout: Layout) -> set[str]:
    given = [name for name, _ in source.where] + ([source.column] if source.column else [])
    keys = set(KEYS.values()) - {"fleet"}  # `survey` is too common a word in other rows
    return {*keys, *layout.values, *layout.optional_values, *map(meaning, given)}


def best_header(rows: list[Row], names: set[str]) -> tuple[int, int] | None:
    """The position of the row with most known headings, and its score."""
    best, position = (0, 0, False), 0
    for index, (_, cells) in enumerate(rows[:MAX_TITLE_ROWS]):
        words = [cell for cell in cells[:MAX_COLUMNS] if cell and not cell[0].isdigit()]
        found = {(corner(word) or (meaning(word),))[0] for word in words} & names
        known = sum(3 if name in KEYS else 2 for name in found)
        below = rows[index + 1].cells if index + 1 < len(rows) else []
        if not known and not cells[0] and len(cells) > 2:
            known = all(map(_is_label, cells[1:]))
        if not (known := known or (index == 0 and _lacks_corner(cells, below))):
            continue
        score = (known, sum(map(bool, cells)), any(map(is_number, below)))
        if score > best and not (best[0] and _is_comment(cells)):
            best, position = score, index
    return (position, best[0]) if best[0] else None


def _is_label(cell: str) -> bool:
    return is_key("month", cell) or is_key("length", cell.lstrip("X"))


def _lacks_corner(headings: list[str], below: list[str]) -> bool:
    """R's write.table leaves out the cell above a matrix's row names."""
    is_short = len(below) == len(headings) + 1 > 2 and all(below)
    return is_short and all(map(_is_label, headings))


def split_at_header(grid: Grid, source: TableSource, layout: Layout) -> Frame:
    if not grid.rows:
        raise grid.error(1, "the table is empty", "Give a row of headings and rows of values.")
    names = expected_names(source, layout)
    plain = [row for row in grid.rows if not _is_comment(row.cells)]
    rows = plain if best_header(plain, names) else grid.rows  # numpy comments out its headings
    found = best_header(rows, names)
    if found is None:
        example = ",".join((*(layout.keys or layout.optional_keys[:1]), *layout.values))
        fault = f"no row of headings was found; the file starts with {listing(rows[0].cells, 6)}"
        raise grid.error(rows[0].line, fault, f"Start the table with a row such as `{example}`.")
    header = rows[found[0]]
    if len(header.cells) > MAX_COLUMNS:
        raise too_large(grid.file, f"{MAX_COLUMNS} columns")
    titles = rows[: found[0]]
    for line, cells in titles:
        if sum(map(bool, cells)) > 1 and all(is_number(cell) for cell in cells if cell):
            fault = f"these numbers stand above the headings of {grid.place(header.line)}"
            raise grid.error(line, fault, "Keep one table, with its headings first.")
    headings = [tidy(cell) for cell in header.cells]
    headings[0] = headings[0].lstrip("# ")
    if rows[found[0] + 1 :] and _lacks_corner(headings, rows[found[0] + 1].cells):
        headings.insert(0, "")
    grid.remarks += [
        " ".join(row.cells) for row in grid.rows if _is_comment(row.cells) and row is not header
    ]
    body = [row for row in grid.rows if row.line > header.line and _is_data(row, header)]
    if body and _is_unit_row(body[0].cells):
        for column, unit in enumerate(body.pop(0).cells[: len(headings)]):
            headings[column] += f" ({unit.strip('()[]')})" if unit else ""
    while body and _is_footnote(body[-1].cells, headings):
        line, cells = body.pop()
        grid.remarks.append(cells[0])
        grid.notes.append(f"{grid.place(line)} is taken as a footnote: {quoted(cells[0])}")
    if not body:
        raise grid.error(header.line, "no rows follow the headings", "Add the rows of values.")
    return Frame(grid, titles, header.line, headings, body)


def _is_comment(cells: list[str]) -> bool:
    # Not a spreadsheet's error, such as #REF! or #N/A.
    return cells[0][:1] == "#" and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|#{3,}", cells[0])


def _is_data(row: Row, header: Row) -> bool:
    if _is_comment(row.cells):  # unless it is a name, such as area #1
        named = meaning(header.cells[0]) in ("area", "from", "to", "stage", "fleet")
        return named and len(row.cells) > 1 and bool(re.fullmatch(r"#\d+", row.cells[0]))
    return row.cells != header.cells


def _is_unit_row(cells: list[str]) -> bool:
    """Whether a row holds only units, such as `kt` or `(°C)`."""
    return not any(map(is_number, cells)) and all(
        _is_unit(cell) or re.fullmatch(r"[(\[].*[)\]]", cell) or meaning(cell) == "year"
        for cell in cells
    )


def _is_unit(text: str) -> bool:
    return bool(re.fullmatch(r"°.|-?", text) or (stated_unit(text) and not without_unit(text)))


def _is_footnote(cells: list[str], headings: list[str]) -> bool:
    first = cells[0]
    if re.match(r"\w+:", first) and meaning(first.split(":")[0]) == "comment":
        return True
    # Where the first column holds names, a lone word is a short row.
    numeric = meaning(headings[0]) in NUMERIC_KEYS or first.startswith("*")
    prose = bool(re.match(r"\D.*\s", first)) and not is_key("month", first)
    return numeric and prose and not any(cells[1:])
