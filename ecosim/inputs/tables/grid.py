"""A file's bytes, text and cells before they are understood, whatever its format and encoding."""

import codecs
import re
import stat
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ecosim.base.problems import InputError, Problem, raise_any, refuse

MAX_VALUES = 1_000_000
MAX_COLUMNS = 2_000
MAX_PROBLEMS = 20


class Exact(str):
    """A number that was stored as one, so that its point is certainly a decimal point."""


class Merged(str):
    """A cell that only repeats the one above, with which it is merged."""


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Grid:
    """Rows that are not empty, with their cells trimmed, and what was found while reading them."""

    file: str
    rows: list[Row]
    separator: str = ""
    sheet: str | None = None
    titles: list[Row] = field(default_factory=list)  # those that are not among the rows
    remarks: list[str] = field(default_factory=list)  # comments and other text that is not read
    usual_month: int | None = None
    ages: tuple[int, int] | None = None  # that the values are for, if they are not by age
    notes: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def place(self, line: int) -> str:
        return f"sheet {self.sheet!r}, row {line}" if self.sheet else f"line {line}"

    def error(self, line: int, fault: str, remedy: str) -> InputError:
        return refuse(self.file, self.place(line), fault, remedy)

    def report(self, line: int, fault: str, remedy: str) -> None:
        """Record a problem and go on, until there are more than anyone would read."""
        problem = Problem(self.file, self.place(line), fault, remedy)
        if len(self.problems) == MAX_PROBLEMS:
            rest = "more problems follow", f"Fix the {MAX_PROBLEMS} above first."
            raise InputError(*self.problems, Problem(self.file, problem.place, *rest))
        if problem not in self.problems:
            self.problems.append(problem)

    def raise_problems(self) -> None:
        raise_any(sorted(self.problems, key=lambda problem: int(problem.place.split()[-1])))


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(names: Iterable[str], most: int = 20) -> str:
    distinct = list(dict.fromkeys(names))
    rest = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(quoted(name) for name in distinct[:most]) + rest


MAX_BYTES = 50_000_000

# Windows, Mac and DOS pages for Norwegian and Russian.
CODE_PAGES = ("cp1252", "cp1251", "mac_roman", "cp865", "cp866", "koi8_r")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, with plain newlines. A byte-order mark outranks `encoding`."""
    data = read_bytes(path)
    text = decode(data, str(path), encoding)
    if text is None:
        raise unknown_code_page(data, str(path), "Save the file as UTF-8.")
    return text


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise refuse(path, "", "this is not a file", "Give the path of a file.")
        if status.st_size > MAX_BYTES:
            raise too_large(str(path), f"{MAX_BYTES // 10**6} MB")
        return path.read_bytes()
    except FileNotFoundError:
        raise refuse(path, "", "the file does not exist", "Check the path.") from None
    except OSError as error:
        fault = f"the file cannot be read ({error.strerror})"
        raise refuse(path, "", fault, "Check the path and its permissions.") from None


def too_large(file: str, limit: str) -> InputError:
    fault = f"the file is over the limit of {limit}"
    return refuse(file, "", fault, "Keep only the part that the run needs.")


def decode(data: bytes, file: str, encoding: str | None) -> str | None:
    """The text, or None if it is in a code page that neither the file nor the user names."""
    stated = _marked_encoding(data) or encoding
    try:
        text = data.decode(stated or "utf-8")
    except LookupError:
        remedy = 'Use a name such as "cp1252", "cp1251" or "utf-16".'
        raise refuse(file, "", f"the encoding {stated!r} is unknown", remedy) from None
    except UnicodeError as error:
        if stated:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            remedy = "Correct `encoding`, or save the file again as UTF-8."
            raise refuse(file, f"line {line}", f"the text is not valid {stated}", remedy) from None
        if b"\0" not in data:
            return None
        text = "\0"
    if "\0" in text:
        raise refuse(file, "", "this is not a text file", "Save it as UTF-8 text.")
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def unknown_code_page(data: bytes, file: str, remedy: str) -> InputError:
    """Show the first doubtful word as each of the two usual code pages reads it."""
    valid = re.split("[\udc80-\udcff]", data.decode(errors="surrogateescape"), maxsplit=1)[0]
    found = re.compile(rb"[\w\x80-\xff]{1,20}").match(data, len(valid.encode()))
    start, end = found.span() if found else (0, 0)
    word = re.split(rb"\W", data[max(0, start - 20) : start])[-1] + data[start:end]
    western, cyrillic = (word.decode(page, "replace") for page in CODE_PAGES[:2])
    fault = (
        "the text is not UTF-8 and its code page is unknown: "
        f"it reads {western!r} in cp1252 (Western) and {cyrillic!r} in cp1251 (Cyrillic)"
    )
    return refuse(file, f"line {len(data[: start + 1].splitlines())}", fault, remedy)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with every digit and newline.
    even, odd = data[0:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > min(len(data), 4000) / 8 and min(even, odd) * 20 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
