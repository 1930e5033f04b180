"""From a file of any supported format to a table."""

from dataclasses import replace
from pathlib import Path

from ecosim.base.problems import InputError, refuse
from ecosim.inputs.tables.columns import ColumnFinder
from ecosim.inputs.tables.formats import is_workbook, read_delimited, read_workbook
from ecosim.inputs.tables.grid import CODE_PAGES, Grid, decode, read_bytes, unknown_code_page
from ecosim.inputs.tables.header import expected_names, split_at_header
from ecosim.inputs.tables.lowestoft import read_lowestoft
from ecosim.inputs.tables.rows import RowReader
from ecosim.inputs.tables.wide import Names
from ecosim.inputs.tables.words import has_native_word
from ecosim.model.tables import Table
from ecosim.spec.sources import Layout, TableSource


def read_table(source: TableSource, layout: Layout, names: Names | None = None) -> Table:
    """Read a table, or raise an InputError with all its problems.

    `names` gives the model's names by key, such as `{"area": [...], "stage": [...]}`. With them,
    a table that has a column for each area or stage is recognised without the option `across`.
    """
    names = names or {}
    data = read_bytes(Path(source.file))
    if is_workbook(data):
        grid = read_workbook(data, source.file, source.sheet, expected_names(source, layout))
        return _from_grid(grid, source, layout, names)
    if source.sheet is not None:
        raise refuse(source.file, "", "`sheet` is set, but this is no workbook", "Remove `sheet`.")
    text = decode(data, source.file, source.encoding)
    if text is None:
        return _from_unknown_code_page(data, source, layout, names)
    return _from_text(text, source, layout, names)


def _from_grid(grid: Grid, source: TableSource, layout: Layout, names: Names) -> Table:
    frame = split_at_header(grid, source, layout)
    columns = ColumnFinder(frame, source, layout, names).find()
    return RowReader(frame, columns, source, layout, names).read()


def _from_text(text: str, source: TableSource, layout: Layout, names: Names) -> Table:
    if grid := read_lowestoft(text, source, layout):
        return _from_grid(grid, source.model_copy(update={"column": None}), layout, names)
    grid = read_delimited(text, source.file, expected_names(source, layout))
    return _from_grid(grid, source, layout, names)


def _from_unknown_code_page(
    data: bytes, source: TableSource, layout: Layout, names: Names
) -> Table:
    """Read on only if a known word proves the code page, or if the page changes nothing."""
    texts = {}
    for page in CODE_PAGES:
        try:
            texts[page] = decode(data, source.file, page) or ""
        except InputError:
            continue  # the page lacks one of the bytes
    known = [name for group in names.values() for name in group]
    proven = [page for page, text in texts.items() if has_native_word(text[:100_000], known)]
    if len(proven) == 1:
        table = _from_text(texts[proven[0]], source, layout, names)
        note = f"the file is read as {proven[0]}, the code page in which its words are known"
        return replace(table, notes=(*table.notes, note))
    tables, errors = [], []
    for text in texts.values():
        try:
            tables.append(_from_text(text, source, layout, names))
        except InputError as error:
            errors.append(error)
    if not errors and len({_content(table) for table in tables}) == 1:
        return tables[0]
    if not tables and len({str(error) for error in errors}) == 1:
        raise errors[0]
    remedy = 'Set `encoding = "cp1252"` or `encoding = "cp1251"`, or save the file as UTF-8.'
    raise unknown_code_page(data, source.file, remedy)


def _content(table: Table) -> tuple[object, ...]:
    columns = table.keys | table.values
    return table.unit, *((name, column.tobytes()) for name, column in columns.items())
