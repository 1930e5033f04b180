"""Text for any shell and any code page."""

import codecs
import io
import logging
import os
import re
import shlex
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

_PLAIN = re.compile(r"[\w./:+=-]+")
_SPECIAL_IN_DOUBLE_QUOTES = re.compile(r'["$`!]|\\(\\|$)')
_SPELLINGS = {
    **{"ø": "o", "Ø": "O", "æ": "ae", "Æ": "Ae", "ð": "d", "þ": "th", "°": "deg "},
    **{"⁻¹": "^-1", "⁻²": "^-2", "⁻³": "^-3", "−": "-", "–": "-", "×": "x", "≥": ">=", "≤": "<="},
}


def quoted(value: object) -> str:
    """A value as it must be typed. Only double quotes work in both cmd.exe and other shells."""
    text, on_windows = str(value), sys.platform == "win32"
    if _PLAIN.fullmatch(text.replace("\\", "/") if on_windows else text):
        return text
    if not on_windows:
        return shlex.quote(text) if _SPECIAL_IN_DOUBLE_QUOTES.search(text) else f'"{text}"'
    if re.search("[$`]", text) and "PROMPT" not in os.environ:  # cmd.exe sets it, PowerShell not
        return "'" + text.replace("'", "''") + "'"
    return '"' + re.sub(r'(\\*)("|$)', lambda end: 2 * end[1] + end[2] * 2, text) + '"'


def _respelled(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    for sign, spelling in _SPELLINGS.items():
        if error.object.startswith(sign, error.start):
            return spelling, error.start + len(sign)
    letter = error.object[error.start]
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore")
    return (bare or letter.encode("ascii", "backslashreplace")).decode(), error.start + 1


def tolerate_any_code_page() -> None:
    """Respells the letters and signs that are missing from a Windows code page."""
    codecs.register_error("ecosim.respell", _respelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.encoding.lower().startswith("utf"):
            stream.reconfigure(errors="ecosim.respell")


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.told: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self.told:
            self.told.add(text)
            print(f"Note: {text}", file=sys.stderr, flush=True)


@contextmanager
def showing_notes() -> Iterator[None]:
    """Prints what the package logs, each text once."""
    logger, notes = logging.getLogger("ecosim"), _Notes()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(notes)
    try:
        yield
    finally:
        logger.removeHandler(notes)
        logger.setLevel(level)
