"""The units of the columns beside the main value: ages, lengths, weights and the like."""

import re

from ecosim.base.problems import refuse
from ecosim.base.units import COUNT_UNITS, LENGTH_UNITS, MASS_UNITS, factor
from ecosim.inputs.tables.grid import listing, quoted
from ecosim.inputs.tables.header import Frame
from ecosim.inputs.tables.units import length_unit, may_hide_unit, stated_unit, words_of
from ecosim.inputs.tables.unknown_words import Vocabulary
from ecosim.spec.sources import TableSource

_LENGTHS = ("mm", "cm", "dm", "m", "inch")
_CHOICES = {
    "age": ("year",),
    "length": _LENGTHS,
    "mean_length": _LENGTHS,
    "sd_length": _LENGTHS,
    "weight": ("g", "kg"),
    "mature": ("share", "%"),
    "sample_size": tuple(COUNT_UNITS),
    "sd": (*COUNT_UNITS, *MASS_UNITS, *LENGTH_UNITS, "share", "%", "index"),
}
_ALSO_KNOWN = {
    "age": ("лет", "yrs", "wr", "rings"),
    **dict.fromkeys(("length", "mean_length", "sd_length"), ("m", "м", "TL", "FL", "midpoint")),
}


def check_column_units(source: TableSource, read: set[str]) -> None:
    """Refuse an entry of `column_units` for a column that is not read, or a unit that is unfit."""
    for name, unit in source.column_units or ():
        if name not in read & _CHOICES.keys():
            fault = f"no column `{name}` with a unit of its own is read"
            remedy = "Remove it. The main value takes `unit`."
        elif unit not in _CHOICES[name]:
            fault, remedy = f"{unit!r} does not suit", f"Use one of {listing(_CHOICES[name])}."
        else:
            continue
        raise refuse(source.file, f"column_units.{name}", fault, remedy)


def given_unit(source: TableSource, name: str) -> str | None:
    unit = dict(source.column_units or ()).get(name)
    return str(unit) if unit in _CHOICES.get(name, ()) else None


def _unknown_words(name: str, heading: str) -> list[str]:
    """Those in a heading's brackets. The rest is known, or the column would not be read."""
    if not (remark := re.search(r"[(\[].*|\.{4}$", heading)):
        return []
    units = None
    if name in ("age", "length"):  # no other check looks at the unit of a key
        units = {word.casefold() for word in words_of(heading) if length_unit(f"in {word}")}
    return Vocabulary([name, *_ALSO_KNOWN.get(name, ())]).unknown(remark[0], units)


def note_unknown_words(frame: Frame, name: str, heading: str, unit: str | None) -> None:
    """Point out what is not understood in the heading of a column that is read in `unit`."""
    if words := _unknown_words(name, heading):
        frame.grid.notes.append(
            f"{listing(words)} in {quoted(heading)} is not understood, and `{name}` is read "
            f"{f'in {unit}' if unit else 'without it'}. Set `column_units.{name}` to "
            "say what its unit is, or convert the column"
        )


def centimetres(
    frame: Frame, source: TableSource, name: str, heading: str, stated: float | None
) -> float:
    """The centimetres in the unit of a column of lengths, for which the file has `stated`."""
    if (given := given_unit(source, name)) is None:
        return stated or 1.0
    if stated not in (None, factor(given, "cm")):
        _note_overruled(frame, name, heading, given)
    return factor(given, "cm")


def _note_overruled(frame: Frame, name: str, heading: str, given: str) -> None:
    if not _unknown_words(name, heading):
        frame.grid.notes.append(f"`{name}` is read in {given}, despite the unit in its heading")


def further_factor(
    frame: Frame, name: str, column: int, source: TableSource, main: str | None
) -> float:
    """The factor from the unit in a heading to the unit that the column has when none is stated."""
    targets = {
        "weight": getattr(source, "weight_unit", "kg"),  # an option of a starting stock
        "mean_length": "cm",
        "sd_length": "cm",
        "mature": "share",
        "sd": "share" if main == "%" else main or source.unit,
        "sample_size": "individuals",
    }
    heading, given = frame.headings[column], given_unit(source, name)
    stated, target = stated_unit(heading), targets.get(name)
    unit = given or stated
    if not given and not (name == "weight" and target == "g" and not stated):
        note_unknown_words(frame, name, heading, stated or target)
    if name.endswith("_length") and (given or length_unit(heading)):
        if (
            size := centimetres(frame, source, name, heading, length_unit(heading))
        ) != 1 and not given:
            frame.grid.notes.append(f"the column {quoted(heading)} is converted to cm")
        return size
    if given and stated in _CHOICES[name] and stated != given:
        _note_overruled(frame, name, heading, given)
    if name == "sd" and main == "%" and unit is None:
        frame.grid.notes.append(
            f"the column {quoted(heading)} is read in %, like the values. Set `column_units.sd` "
            "to say what its unit is"
        )
        unit = "%"
    if unit == target or (unit is None and (name == "sd" or not may_hide_unit(heading))):
        return 1.0
    if unit == "%" and target == "share":
        return factor("%", "share")
    for sizes in (MASS_UNITS, COUNT_UNITS, LENGTH_UNITS):
        if unit in sizes and target in sizes:
            if not given:
                frame.grid.notes.append(f"the column {quoted(heading)} is converted to {target}")
            return factor(unit, target)
    remedy = f"Give it in {target}" if target else "Give it with no unit of its own"
    fault = f"the unit of {quoted(heading)} does not suit `{name}`"
    frame.grid.report(frame.line, fault, f"{remedy}, or set `column_units.{name}`.")
    return 1.0
