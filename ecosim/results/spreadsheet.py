"""CSV files that open correctly in a spreadsheet, and the names of exported files."""

from __future__ import annotations

import csv
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_ENCODING = "utf-8-sig"  # the byte-order mark tells Excel that ø is UTF-8
_MONTH = r"(jan|feb|mar|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cs])[a-z]*"
# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_KEPT_AS_TEXT = re.compile(
    rf"[\s=+\-@'].*|[\d\s.,:/%$€()+-]*\d[\d\s.,:/%$€()+-]*(e[+-]?\d+)?|true|false"
    rf"|\d+[ ./-]?{_MONTH}[ ./-]?\d*|{_MONTH}[ ./-]?\d+",
    re.IGNORECASE | re.DOTALL,
)


def as_text(value: object) -> object:
    """A leading apostrophe keeps a name such as `=A1` or `1-2` as text."""
    return f"'{value}" if isinstance(value, str) and _NOT_KEPT_AS_TEXT.fullmatch(value) else value


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """For each name a part of a file's name that is safe on every system, and keeps its letters."""
    stems: dict[str, str] = {}
    for name in names:
        letters = re.sub(r"\W+", "-", unicodedata.normalize("NFC", name).lower())
        stem = letters.strip("-")[:60] or "unnamed"
        while stem.casefold() in (one.casefold() for one in stems.values()):
            stem += "-2"
        stems[name] = stem
    return stems


def write_csv(frames: pd.DataFrame | Iterable[pd.DataFrame], path: Path) -> None:
    """Write a table, or the pieces of a long one, without its index."""
    import pandas as pd

    pieces = [frames] if isinstance(frames, pd.DataFrame) else frames
    with path.open("w", encoding=_ENCODING, newline="") as file:
        for position, frame in enumerate(pieces):
            safe = frame.copy()
            for name in frame.select_dtypes(exclude=["number", "bool", "datetime"]):
                safe[name] = frame[name].map({one: as_text(one) for one in frame[name].unique()})
            safe.rename(columns=as_text).to_csv(file, index=False, header=position == 0)


def write_columns(pieces: Iterable[Mapping[str, Any]], path: Path) -> None:
    """As `write_csv`, for a run, which should not wait for pandas to be imported.

    Each piece has an array or one value for each column. NaN and None are left blank.
    """
    with path.open("w", encoding=_ENCODING, newline="") as file:
        writer = csv.writer(file, lineterminator=os.linesep)
        for position, piece in enumerate(pieces):
            if position == 0:
                writer.writerow(map(as_text, piece))
            columns = np.broadcast_arrays(*(_cells(np.asarray(one)) for one in piece.values()))
            writer.writerows(zip(*columns, strict=True))


def _cells(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "f":
        return np.where(np.isnan(values), np.array(None), values)
    return np.asarray(np.frompyfunc(as_text, 1, 1)(values), object)


def read_csv(path: Path, text_columns: Iterable[str]) -> pd.DataFrame:
    """Read back what `write_csv` wrote, with the names as they were."""
    import pandas as pd

    restore = dict.fromkeys(text_columns, lambda text: text.removeprefix("'"))
    # Only a blank is missing: "None" and "NA" are names.
    return pd.read_csv(
        path, encoding=_ENCODING, converters=restore, keep_default_na=False, na_values=[""]
    )
