"""Faults in what a user supplied: each with its file, its place and its remedy."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

_SWITCHES = {"overwrite", "resume", "climatology", "reports", "difference", "stock_table"}
_SETTING = re.compile(r"(?<![^\s(`])--set ([\w.]+)=([\w.]*\w)")
_WITH_VALUE = re.compile(r"(?<![^\s(`])--([a-z]+) ([^\s()]+)(?= \(forcing\.)")
_OPTION = re.compile(r"(?<![^\s(`])--([a-z]+(?:-[a-z]+)*)(?![\w/\\])( \d+\b(?![:.]\d))?(`?)")
_COMMAND = re.compile(r"[`']ecosim (run|new|experiment|fit|forcing|report|export|sensitivity)[`']")


def in_python(text: str) -> str:
    """`--overwrite` becomes `overwrite=True`, and `ecosim fit` becomes `ecosim.fit`."""
    text = _SETTING.sub(r'overrides={"\1": \2}', text).replace(": true}", ": True}")
    text = _WITH_VALUE.sub(r'\1="\2"', text)
    text = text.replace("'ecosim forcing --areas'", "`ecosim.forcing` and its `areas`")
    return _COMMAND.sub(r"`ecosim.\1`", _OPTION.sub(_argument, text))


def _argument(option: re.Match[str]) -> str:
    name, number, closing = option[1].replace("-", "_"), option[2] or "", option[3]
    name = "overrides" if name == "set" else name
    if name in _SWITCHES:
        return f"{name}=True{number}{closing}"
    if number:
        return f"{name}={number.strip()}{closing}"
    return f"{name}`" if closing else f"`{name}`"


@dataclass(frozen=True)
class Problem:
    file: str
    place: str  # a line, a key or a variable; empty when the whole file is meant
    fault: str  # what is wrong, with the value
    remedy: str

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        text = f"{self.fault.rstrip('.')}. {self.remedy}".rstrip()
        return f"{where}: {text}" if where else text


class InputError(ValueError):
    """Bad input. `problems` holds every fault that was found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        """As Python shows it. The command line prints the problems themselves."""
        return "\n".join(in_python(str(problem)) for problem in self.problems)


class ModelWarning(UserWarning):
    """The work went on, but its result needs care."""

    def __str__(self) -> str:
        return in_python(super().__str__())


def refuse(file: object, place: str, fault: str, remedy: str) -> InputError:
    """An error with one problem, for the caller to raise."""
    return InputError(Problem(str(file), place, fault, remedy))


def raise_any(problems: Iterable[Problem]) -> None:
    if distinct := list(dict.fromkeys(problems)):
        raise InputError(*distinct)


@contextmanager
def collecting(problems: list[Problem]) -> Iterator[None]:
    """Add an error's problems to the list and go on, so that all are reported at once."""
    try:
        yield
    except InputError as error:
        problems.extend(error.problems)


def choices(name: str, known: Iterable[str], most: int = 30) -> str:
    """A remedy for an unknown name: the nearest known one, and the rest."""
    known = list(known)
    nearest = difflib.get_close_matches(name, known, 1)
    listed = ", ".join(known[:most]) + (", ..." if len(known) > most else "")
    guess = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{guess}Choose from: {listed}." if known else "There are none here; remove it."


OVERRIDE = "override"  # the origin of a value that no file gave


@dataclass(frozen=True)
class Origins:
    """Which file, or which override, gave each key its value."""

    run_file: str
    files: Mapping[str, str] = field(default_factory=dict)  # by dotted key; later ones win

    def file_of(self, dotted: str) -> str:
        while dotted:
            if dotted in self.files:
                return self.files[dotted]
            inner = [file for name, file in self.files.items() if name.startswith(f"{dotted}.")]
            if inner:
                return max(inner, key=inner.count)
            dotted = dotted.rpartition(".")[0]
        return self.run_file

    def problem(self, dotted: str, fault: str, remedy: str) -> Problem:
        return Problem(self.file_of(dotted), dotted, fault, remedy)

    def updated(self, names: Iterable[str], source: str) -> "Origins":
        names = tuple(names)
        below = tuple(f"{name}." for name in names)
        kept = {name: file for name, file in self.files.items() if not name.startswith(below)}
        return Origins(self.run_file, kept | dict.fromkeys(names, source))
