"""The layouts that runs ask for, and short ways to read a sample."""

import pytest

from ecosim.base.problems import InputError
from ecosim.inputs.tables import read_table
from ecosim.spec.sources import Layout, TableSource

SERIES = Layout((), ("value",), ("year", "month", "area"))
TEMPERATURE = Layout((), ("value",), ("year", "month", "area"), signed=True)
STOCK = Layout(
    ("age",),
    ("number",),
    ("stage", "length", "area"),
    ("weight", "mean_length", "sd_length", "mature"),
)
MIGRATION = Layout(("month", "from", "to"), ("share",))
OBSERVATIONS = Layout(("year",), ("value",), ("month", "age", "length", "area"), ("sd",))
BY_LENGTH = Layout(("length",), ("value",), ("month",))


def read(path, content=None, layout=SERIES, names=None, **options):
    """Read the file at `path`, or write `content` into that folder and read it."""
    if content is not None:
        path = path / "Sør-Øst år.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(TableSource(file=str(path), **options), layout, names)


def refusal(*arguments, **options):
    with pytest.raises(InputError) as caught:
        read(*arguments, **options)
    return str(caught.value)


def rows(table):
    columns = (column.tolist() for column in (table.keys | table.values).values())
    return sorted(zip(*columns, strict=True))
