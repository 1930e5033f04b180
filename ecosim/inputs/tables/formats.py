"""The cells of a sheet in an xlsx workbook, or of text that commas or other marks separate."""

import csv
import io
import re
import warnings
import zipfile
from datetime import date
from typing import Any

from ecosim.base.problems import InputError, refuse
from ecosim.inputs.tables.grid import (
    MAX_BYTES,
    MAX_COLUMNS,
    MAX_VALUES,
    Exact,
    Grid,
    Merged,
    Row,
    listing,
    too_large,
)
from ecosim.inputs.tables.header import MAX_TITLE_ROWS, best_header
from ecosim.inputs.tables.words import fold


def read_delimited(text: str, file: str, names: set[str]) -> Grid:
    if text.count("\n") > MAX_VALUES + MAX_TITLE_ROWS:
        raise too_large(file, f"{MAX_VALUES:,} lines")
    separator = _separator(text, names)
    return Grid(file, _split(text, separator, file), separator)


def _separator(text: str, names: set[str]) -> str:
    """The separator that gives the best headings. Counting marks would take decimal commas."""
    lines = [line for line in text[:200_000].split("\n") if line.strip()][:MAX_TITLE_ROWS]
    sample = "".join(lines)
    present = [mark for mark in ";\t,|" if mark in sample]
    if len(present) == 1 and all(present[0] in line for line in lines):
        return present[0]
    for marks in (present, [" "]):
        ranks = {mark: rank for mark in marks if (rank := _rank(lines, mark, names))}
        if ranks:
            return max(ranks, key=ranks.__getitem__)
    return ";"  # a single column, in which a comma is a decimal mark


def _rank(lines: list[str], mark: str, names: set[str]) -> tuple[bool, int] | None:
    kept = [line for line in lines if not line.startswith("#")]
    for sample in (kept, lines):
        rows = [
            Row(0, [cell.strip(' "') for cell in line.strip("# ").split(mark)]) for line in sample
        ]
        if (found := best_header(rows, names)) and (width := len(rows[found[0]].cells)) > 1:
            below = [len(row.cells) for row in rows[found[0] + 1 :]]
            if mark != " " or max(below, default=0) > 1:
                return below[:1] == [width], found[1]
    return None


def _split(text: str, separator: str, file: str) -> list[Row]:
    if separator == " ":
        text = "\n".join(line.strip(" ") for line in re.sub(r"(?m)^# +", "#", text).split("\n"))
    if "#" in text:  # a quotation mark in a comment opens no cell
        text = re.sub(r'(?m)^#[^"\n]*"[^"\n]*$', "#", text)
    lines = io.StringIO(text).readlines()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows, done = [], 0
    try:
        for record in reader:
            if reader.line_num > done + 1:
                # A stray quotation mark would otherwise swallow the rows after it.
                span = lines[done : reader.line_num]
                list(csv.reader(span, delimiter=separator, skipinitialspace=True, strict=True))
            cells = [cell.strip() for cell in record]
            if any(cells):
                rows.append(Row(done + 1, cells))
            done = reader.line_num
    except csv.Error:
        fault = "a quotation mark is not closed, or a cell is far too long"
        raise refuse(file, f"line {done + 1}", fault, "Close or remove the quotation.") from None
    return rows


_SAVE_AGAIN = "Save it from a spreadsheet as xlsx with no password, or as CSV."


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(data: bytes, file: str, sheet: str | None, names: set[str]) -> Grid:
    values, formulas = _load(data, file)
    titles = [page.title for page in values.worksheets]
    if sheet is not None:
        chosen = [title for title in titles if fold(title) == fold(sheet)]
        if not chosen:
            remedy = f"Set `sheet` to one of {listing(titles)}."
            raise refuse(file, "", f"there is no sheet {sheet!r}", remedy)
        titles = chosen
    grids = [_grid(values[title], formulas[title], file) for title in titles]
    tables = [grid for grid in grids if best_header(grid.rows, names)]
    if len(tables) > 1:
        remedy = f"Set `sheet` to one of {listing(str(grid.sheet) for grid in tables)}."
        raise refuse(file, "", "several sheets hold tables", remedy)
    filled = [grid for grid in grids if grid.rows]
    grid = (tables or filled or [Grid(file, [])])[0]
    if len(filled) > 1:
        grid.notes.append(f"the sheet {grid.sheet!r} is read, as no other has known headings")
    beside = (other for other in filled if other is not grid)
    grid.remarks += [" ".join(row.cells) for other in beside for row in other.rows[:MAX_TITLE_ROWS]]
    return grid


def _load(data: bytes, file: str) -> tuple[Any, Any]:
    """The workbook with its formulas' results, and with the formulas themselves."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                raise too_large(file, f"{MAX_BYTES // 10**6} MB when unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return (
                openpyxl.load_workbook(io.BytesIO(data), data_only=True),
                openpyxl.load_workbook(io.BytesIO(data)),
            )
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        fault = "this is not an xlsx workbook, or it is damaged or locked"
        raise refuse(file, "", fault, _SAVE_AGAIN) from error


def _grid(sheet: Any, formulas: Any, file: str) -> Grid:
    # Only the stored cells: one formatted cell far away would make iter_rows build millions.
    texts = {place: _text(cell) for place, cell in sheet._cells.items()}
    for place, cell in formulas._cells.items():
        result = sheet._cells[place]
        if cell.data_type == "f" and result.value is None and result.data_type == "n":
            texts[place] = f"{cell.value} (a formula saved with no result)"
    for merged in sheet.merged_cells.ranges:
        top = texts.get((merged.min_row, merged.min_col), "")
        for line in range(merged.min_row + 1, merged.max_row + 1):
            texts[line, merged.min_col] = Merged(top)
    places = [place for place, text in texts.items() if text]
    lines = sorted({line for line, _ in places})
    columns = sorted({column for _, column in places})
    if len(columns) > MAX_COLUMNS or len(lines) * len(columns) > 5 * MAX_VALUES:
        raise too_large(file, f"{MAX_COLUMNS} columns or {5 * MAX_VALUES:,} cells in a sheet")
    rows = [Row(line, [texts.get((line, column), "") for column in columns]) for line in lines]
    grid = Grid(file, rows, sheet=sheet.title, remarks=[sheet.title])
    formats = {cell.number_format for cell in sheet._cells.values() if cell.value is not None}
    grid.remarks += sorted(text for form in formats for text in re.findall(r'"(.+?)"', form))
    if any(re.search(r"[0#],+(?![,0#?])", form) for form in formats):
        grid.notes.append("some cells are shown in thousands or millions, but are read as stored")
    return grid


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if cell.number_format.endswith("%") and not cell.number_format.endswith("\\%"):
        return Exact(f"{value * 100:.15g}%")
    return Exact(str(value).removesuffix(".0"))
