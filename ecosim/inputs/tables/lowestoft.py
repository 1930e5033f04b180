"""ICES Lowestoft (VPA) files and their tuning fleets, rewritten as long tables."""

import re
from collections.abc import Collection
from dataclasses import replace

from ecosim.base.units import KG_PER_TONNE, MASS_UNITS
from ecosim.inputs.tables.cells import BLANKS, BadCell, Numbers, is_number
from ecosim.inputs.tables.grid import MAX_VALUES, Exact, Grid, Row, listing, quoted, too_large
from ecosim.inputs.tables.units import stated_unit
from ecosim.inputs.tables.words import fold, meaning
from ecosim.spec.sources import Layout, TableSource


def whole_numbers(line: str) -> list[int]:
    """The numbers that start a line; a remark may follow them."""
    number = r"-?\d{1,9}(?:\.0*)?\+?"
    found = re.match(rf"[\s,;]*({number}([\s,;]+|$))+", line)
    return [int(one) for one in re.findall(r"(?<![.\d])-?\d+", found[0])] if found else []


def is_span_of_years(line: str) -> bool:
    ends = whole_numbers(line)
    return len(ends) == 2 and min(ends) > 1000


def span(grid: Grid, row: Row, what: str) -> range:
    ends = whole_numbers(" ".join(row.cells))
    if len(ends) != 2 or not -9 <= ends[0] <= ends[1] <= 9999:
        fault = f"{quoted(' '.join(row.cells))} is not a range of {what}s"
        raise grid.error(row.line, fault, f"Write the first and the last {what}.")
    return range(ends[0], ends[1] + 1)


def age_labels(row: Row, ages: range) -> list[str]:
    return [*map(str, ages[:-1]), f"{ages[-1]}{'+' * row.cells[1].endswith('+')}"]


def is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() in BLANKS


def without_remarks(grid: Grid, rows: list[Row], width: int) -> list[Row]:
    """The rows without the words that may follow their values, or follow the last row."""
    rows = list(rows)
    while rows and not is_value(rows[-1].cells[0]):
        grid.remarks.append(" ".join(rows.pop().cells))
    for position, (line, cells) in enumerate(rows):
        if (
            len(cells) > width
            and re.match(r"[^\d.+-]", cells[width])
            and not is_value(cells[width])
        ):
            grid.remarks.append(" ".join(cells[width:]))
            rows[position] = Row(line, cells[:width])
    return rows


def records(grid: Grid, rows: list[Row], years: range | None, width: int, stated: Row) -> list[Row]:
    """A row of `width` values for each of the years, or a single one."""
    count = len(years) if years else 1
    rows = _unwrapped(without_remarks(grid, rows, width), count, width)
    lengths = [len(row.cells) for row in rows]
    # One long row among right ones is a slip, but most rows with the same surplus are a layout.
    if len(rows) == count and width <= min(lengths) and width < (longest := max(lengths)):
        usual = max(lengths, key=lengths.count)
        if usual > width and 2 * lengths.count(usual) + (min(lengths) > width) > count:
            rows = _trimmed(grid, rows, years, width, longest - width)
    for line, cells in rows:
        if len(cells) != width:
            size = "short" if len(cells) < width else "long"
            fault = f"the row is {size}: it has {len(cells)} values, not {width}"
            grid.report(line, fault, "Give one value for each age; write NA for a missing one.")
    if len(rows) != count:
        fault = f"the heading calls for {count} rows of values, but {len(rows)} follow"
        grid.report(stated.line, fault, "Correct the range of years, or the rows.")
    grid.raise_problems()
    return rows


def _unwrapped(rows: list[Row], count: int, width: int) -> list[Row]:
    """Rows made whole: older programs wrap long ones, or write a column as a row."""
    lengths = [len(row.cells) for row in rows]
    if width == 1 and sum(lengths) == count:
        return [Row(line, [cell]) for line, cells in rows for cell in cells]
    parts, remainder = divmod(len(rows), count)
    if parts > 1 and not remainder and lengths == lengths[:parts] * count:
        groups = (rows[first : first + parts] for first in range(0, len(rows), parts))
        if sum(lengths[:parts]) == width:
            return [Row(g[0].line, [cell for row in g for cell in row.cells]) for g in groups]
    return rows


def holds_years(rows: list[Row], column: int, years: range | None) -> bool:
    return [row.cells[column] for row in rows] == [*map(str, years or ())]


def _trimmed(grid: Grid, rows: list[Row], years: range | None, width: int, extra: int) -> list[Row]:
    """Rows cut to the heading's ages, which come first, as in the assessment programs."""
    first = int(holds_years(rows, 0, years))
    if unread := extra - (first or holds_years(rows, -1, years)):
        amount = f"up to {unread}" if len({len(row.cells) for row in rows}) > 1 else unread
        grid.notes.append(
            f"each row from {grid.place(rows[0].line)} has {amount} more than the {width} values "
            "that its heading calls for. They are left out, and are not added to a plus group"
        )
    return [Row(line, cells[first : first + width]) for line, cells in rows]


Fleet = tuple[str, list[Row]]  # its name, and its lines from the years on


def starts_fleet(lines: list[str]) -> bool:
    """Whether lines are a fleet's years, time of year and ages."""
    if len(lines) < 3 or not is_span_of_years(lines[0]):
        return False
    ages = whole_numbers(lines[2])
    is_timed = len(re.findall(r"[\d.]+", lines[1])) >= 4 and whole_numbers(lines[1])[:1] < [10]
    return is_timed and len(ages) >= 2 and max(ages[:2]) < 100


def _fleets(grid: Grid, names: dict[int, str]) -> list[Fleet]:
    """The file's fleets. `names` has each line's text; the one before the years names a fleet."""
    rows = grid.rows
    texts = [" ".join(row.cells) for row in rows]
    starts = [
        at
        for at, text in enumerate(texts)
        if starts_fleet(texts[at : at + 3])
        or (at and is_span_of_years(text) and not all(map(is_value, rows[at - 1].cells)))
    ]
    fleets = []
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        name_line = max((line for line in names if line < rows[start].line), default=0)
        if end < len(rows):  # the next fleet's name, unless it was written as a comment
            end -= rows[end - 1].line == max(line for line in names if line < rows[end].line)
        fleets.append((names.get(name_line, ""), rows[start:end]))
    return fleets


def _chosen(grid: Grid, fleets: list[Fleet], wanted: str | None) -> Fleet:
    """The fleet with that name or number, or with that part of `FLT15: Trawl (Catch: Number)`."""
    if wanted is None:
        matches = fleets
    else:
        matches = [one for one in fleets if fold(one[0]) == fold(wanted)]
        parts = (one for one in fleets if fold(wanted) in map(fold, re.split(r"[:(]", one[0])))
        numbered = (one for number, one in enumerate(fleets, 1) if str(number) == wanted)
        matches = matches or list(parts) or list(numbered)
    if len(matches) != 1:
        fault = f"no single fleet is called {quoted(wanted)}" if wanted else "no fleet is chosen"
        remedy = (
            f'Set `where = {{fleet = "..."}}` to one of {listing(name for name, _ in fleets)}, '
            f"or to its number from 1 to {len(fleets)}."
        )
        raise grid.error(fleets[0][1][0].line, fault, remedy)
    return matches[0]


def survey_rows(
    grid: Grid, names: dict[int, str], wanted: str | None, numbers: Numbers
) -> list[Row]:
    name, block = _chosen(grid, _fleets(grid, names), wanted)
    if len(block) < 4:
        raise grid.error(block[0].line, "the fleet has no values", "Add its ranges and rows.")
    grid.remarks.append(name)
    year_row, timing, age_row, *body = block
    years = span(grid, year_row, "year")
    ages = span(grid, Row(age_row.line, age_row.cells[:2]), "age")
    month, by_age = _survey_month(grid, timing), [[one] for one in age_labels(age_row, ages)]
    lengths = {len(row.cells) for row in without_remarks(grid, body, 2)}
    if ages[0] < 0:  # SAM's mark for an index of the whole stock
        by_age = [[]]
    elif len(ages) > 1 and lengths == {2} and len(body) < 2 * len(years):
        grid.notes.append(f"each year has one value, taken as that of ages {ages[0]}-{ages[-1]}")
        by_age, grid.ages = [[]], (ages[0], ages[-1])
    rows = [Row(1, ["fleet", *["month"] * len(month), "year", *["age"] * len(by_age[0]), "value"])]
    found = records(grid, body, years, len(by_age) + 1, year_row)
    if has_no_effort := holds_years(found, 0, years):
        grid.notes.append("each row starts with its year, so the values are not divided by effort")
    for year, (line, cells) in zip(years, found, strict=True):
        try:
            effort, *catches = (numbers.read(cell) for cell in cells)
        except BadCell as bad:
            grid.report(line, *bad.args)
            continue
        effort = 1 if has_no_effort else effort
        if effort > 0 and effort != 1:
            grid.notes.append("the survey's values are divided by the effort that starts each row")
        for age, catch in zip(by_age, catches, strict=True):
            # Assessment programs mark what is missing with a negative number or no effort.
            index = Exact(catch / effort) if effort > 0 and catch >= 0 else ""
            rows.append(Row(line, [wanted or name or "1", *month, str(year), *age, index]))
    return rows


def _survey_month(grid: Grid, timing: Row) -> list[str]:
    """The month of the survey's midpoint, or nothing if it lasts all year."""
    ends = [cell.replace(",", ".") for cell in timing.cells[2:4]]
    if len(timing.cells) == 2 or [end.upper() for end in ends] == ["NA", "NA"]:
        grid.notes.append("the fleet's time of year is not given, so it is taken to last all year")
        ends = ["0", "1"]
    start, end = map(float, ends) if len(ends) == 2 and all(map(is_number, ends)) else (1.0, 0.0)
    if not 0 <= start <= end <= 1:
        remedy = "Write two codes, then its start and end as fractions of the year: 1 1 0.1 0.2."
        raise grid.error(timing.line, "the time of the survey cannot be read", remedy)
    # The margin takes 0.083 for one twelfth.
    grid.usual_month = min(12, int((start + end) * 6 + 0.05) + 1)
    return [] if end - start > 0.95 else [str(grid.usual_month)]


# The fifth line says what the values vary with: (year, age).
_FORMS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}
_TOTALS = (1, 21, 24)  # the kinds of file that hold landings, discards or catch of all ages
_MOST_TITLE_LINES = 20


def read_lowestoft(text: str, source: TableSource, layout: Layout) -> Grid | None:
    """The file as a grid, or None if it is not in this format."""
    start = list(_lines(text[:10_000]).values())
    tests, places = (_starts, _starts_without_form), range(_MOST_TITLE_LINES)
    position = next((at for test in tests for at in places if test(start[at:])), None)
    if position is None:
        return None
    lines = _lines(text)
    first, by_age = list(lines)[position], not starts_fleet(start[position:])
    marks = r"[\s;,]+" if "," in lines[first] else r"[\s;]+"
    split = (Row(n, list(filter(None, re.split(marks, line)))) for n, line in lines.items())
    grid = Grid(source.file, [row for row in split if row.line >= first])
    written = {
        number: tidied
        for number, line in enumerate(text.split("\n"), 1)
        if (tidied := " ".join(line.replace('"', "").split()).strip("#,; "))
    }
    titles = [Row(n, [line]) for n, line in written.items() if n < first and not _is_codes(line)]
    chosen = {meaning(name): str(value) for name, value in source.where}
    used = {*layout.keys, *layout.optional_keys, *chosen}
    if by_age:
        grid.titles = titles
        kind = whole_numbers(start[position - 1])[1:2] if position else []
        rows = _by_year_and_age(grid, used, kind, layout.signed)
    else:
        grid.remarks += [row.cells[0] for row in titles[:1]]
        rows = survey_rows(grid, written, chosen.get("fleet"), Numbers(grid, source.decimal))
    grid.raise_problems()
    rows[0].cells[-1] = layout.values[0]
    if source.column:
        grid.notes.append("`column` has no effect on a Lowestoft file")
    return replace(grid, rows=_without_labels(rows, used))


def _lines(text: str) -> dict[int, str]:
    """The file's lines by number, without comments and empty lines."""
    bare = (line.partition("#")[0].replace('"', "") for line in text.split("\n"))
    return {number: line for number, line in enumerate(bare, 1) if re.search(r"[^\s,;]", line)}


def _is_codes(line: str) -> bool:
    return bool(re.fullmatch(r"[\d\s,;]+(#.*)?", line))


def _starts(lines: list[str]) -> bool:
    """Whether lines are the years, ages and form of a file by age, or begin a fleet."""
    if len(lines) < 4 or not is_span_of_years(lines[0]):
        return False
    ages, form = whole_numbers(lines[1]), whole_numbers(lines[2])
    is_by_age = len(ages) == 2 and max(ages) < 1000 and len(form) == 1 and 0 <= form[0] < 10
    return is_by_age or starts_fleet(lines)


def _starts_without_form(lines: list[str]) -> bool:
    """Whether lines are the years and ages of a file by age, and then a row of values."""
    if len(lines) < 3 or not is_span_of_years(lines[0]):
        return False
    years, ages = whole_numbers(lines[0]), whole_numbers(lines[1])
    is_headed = years[0] <= years[1] < 2400 and len(ages) == 2 and ages[0] <= ages[1] < 100
    return is_headed and is_value(re.split(r"[\s;,]+", lines[2].strip())[0])


def _form(grid: Grid, rows: list[Row], years: range) -> tuple[int, list[Row]]:
    """The form and the rows of values. With no line for the form, there must be a row a year."""
    first = rows[0]
    codes = whole_numbers(" ".join(first.cells))
    has_values = len(first.cells) > 1 and all(map(is_value, first.cells))
    if len(without_remarks(grid, rows, MAX_VALUES)) == len(years) and (has_values or not codes):
        grid.notes.append("there is no line for the Lowestoft form, so each row is read as a year")
        return 1, rows
    if len(codes) != 1 or codes[0] not in _FORMS:
        fault = (
            f"the Lowestoft form {codes[0]} is unknown"
            if len(codes) == 1
            else "the line for the Lowestoft form is missing"
        )
        remedy = "Use 1 (by year and age), 2 (one row), 3 (one value) or 5 (one value a year)."
        raise grid.error(first.line, fault, remedy)
    return codes[0], rows[1:]


def _without_labels(rows: list[Row], used: Collection[str]) -> list[Row]:
    """Drop a survey's name and month unless they are asked for."""
    kept = [name in used or name not in ("fleet", "month") for name in rows[0].cells]
    return [Row(n, [c for c, keep in zip(cells, kept, strict=True) if keep]) for n, cells in rows]


def _by_year_and_age(grid: Grid, used: Collection[str], kind: list[int], signed: bool) -> list[Row]:
    year_row, age_row, *body = grid.rows
    years, ages = span(grid, year_row, "year"), span(grid, age_row, "age")
    if len(years) * len(ages) > MAX_VALUES:
        raise too_large(grid.file, f"{MAX_VALUES:,} values")
    form_row = body[0]
    form, body = _form(grid, body, years)
    by_year, by_age = _FORMS[form]
    units = (stated_unit(row.cells[0]) or "" for row in grid.titles)
    in_tonnes = any(MASS_UNITS.get(unit, 0) >= KG_PER_TONNE for unit in units)
    totals = ages[0] < 0 or (form == 5 and (in_tonnes or any(one in _TOTALS for one in kind)))
    by_age = by_age and not totals
    width, stated = len(ages) if by_age else 1, year_row if by_year else form_row
    found = records(grid, body, years if by_year else None, width, stated)
    # A value that is the same for all years or ages is repeated only where they are asked for.
    with_year, with_age = by_year or "year" in used, by_age or ("age" in used and not totals)
    rows = [Row(1, ["year"] * with_year + ["age"] * with_age + ["value"])]
    labels, missing = age_labels(age_row, ages), dict[int, str]()
    for down, year in enumerate(years if with_year else years[:1]):
        line, cells = found[down if by_year else 0]
        for across, age in enumerate(labels if with_age else labels[:1]):
            cell = cells[across if by_age else 0]
            if not signed and re.match(r"-.*[1-9]", cell) and is_number(cell):
                missing[line], cell = cell, ""
            rows.append(Row(line, [*[str(year)] * with_year, *[age] * with_age, cell]))
    if missing:
        line, cell = next(iter(missing.items()))
        grid.notes.append(f"negative values, such as {cell} in line {line}, are taken as missing")
    return rows
