"""Users' tables, from CSV, xlsx, Lowestoft and Standard Graphs files, as tidy rows."""

from ecosim.inputs.tables.grid import decode_text
from ecosim.inputs.tables.reader import read_table

__all__ = ["decode_text", "read_table"]
