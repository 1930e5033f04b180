"""Which key, if any, a table spreads across its headings."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import reduce

from ecosim.inputs.tables.cells import NUMERIC_KEYS, Key, is_key, key_parser, length_of
from ecosim.inputs.tables.column_units import centimetres
from ecosim.inputs.tables.grid import listing
from ecosim.inputs.tables.header import Frame
from ecosim.inputs.tables.units import length_unit
from ecosim.inputs.tables.words import KEYS, PLUS, corner, fold, meaning
from ecosim.spec.sources import Layout, TableSource

# The names that the model knows for a key, such as its areas.
Names = Mapping[str, Collection[str]]

_KEY_WORDS = "|".join(word for word, key in KEYS.items() if key in NUMERIC_KEYS)
_NUMBER = r"\d+(?:[.,]\d+)?"
_LABEL = rf"((?:[<≥]|>=)?{_NUMBER}(?:[-–]{_NUMBER})?(?:[ _.]?{PLUS})?)"
_LABELLED = re.compile(rf"(?<![^\W_])({_KEY_WORDS})[ _.]?{_LABEL}(?![^\W_])", re.IGNORECASE)
_SUFFIXED = re.compile(rf"{_LABEL} ?([cm]m|[см]м|år|years?|yr|года?|лет)", re.IGNORECASE)
# R puts an X before a number, and a point in place of a plus.
_BARE = re.compile(rf"[xX]?{_LABEL}\.?", re.IGNORECASE)
_PREFIXED = re.compile(rf"([^\W\d_]+)[ _.]?{_LABEL}\.?", re.IGNORECASE)
_PLUS_GROUP = re.compile(r"(?i)(\+|plus)[ _.-]?(gp|grp|group)?|pluss?gruppe|older|eldre")


@dataclass(frozen=True)
class Spread:
    key: str
    labels: dict[int, str]  # by column
    centimetres: float = 1.0  # in the unit of the labels, if they are lengths

    def value(self, column: int) -> Key:
        if self.key == "length":
            return length_of(self.labels[column]).times(self.centimetres)
        return key_parser(self.key)(self.labels[column])

    def rest(self, heading: str, column: int) -> str:
        """A heading without its label, which is no unit even if it is `100 cm` or `Area G`."""
        if self.key not in NUMERIC_KEYS:
            return heading.removeprefix(self.labels[column])
        rest = re.sub(_LABEL, ",", heading, count=1, flags=re.IGNORECASE)
        return re.sub(r"(?i)\b([cm]m|[см]м|года?)\b", "", rest) if self.key == "length" else rest


@dataclass(frozen=True)
class SpreadFinder:
    frame: Frame
    source: TableSource
    layout: Layout
    names: Names
    present: Collection[str]  # the keys that have columns of their own
    free: list[int]  # the columns with no known meaning

    def find(self) -> Spread | None:
        spread = self._labelled() if self.source.column else self._unnamed()
        if spread is None or spread.key not in ("age", "length"):
            return spread
        spread = self._with_plus_group(spread)
        return replace(spread, centimetres=self._length_unit(spread))

    def _with_plus_group(self, spread: Spread) -> Spread:
        """The spread with its plus group, which may be headed `5+`, `5plus`, `+gp` or `X5.`."""
        labels = {column: _with_sign(label) for column, label in spread.labels.items()}
        if not labels:
            return spread
        headings, last = self.frame.headings, max(labels)
        if re.search(r"\d\.$", headings[last]) and not headings[min(labels)].endswith("."):
            labels[last] += "+"
        if any(label.endswith("+") for label in labels.values()):
            return replace(spread, labels=labels)
        stem = re.findall(r"[^\W\d_]+[\W_]*", re.split(r"\d", headings[last])[0])
        ages = [int(label) for label in labels.values() if label.isdecimal()]
        for column in (column for column in self.free if column not in spread.labels):
            text = reduce(str.removeprefix, stem, self.frame.label(column))
            if found := re.fullmatch(rf"(?i)({_NUMBER})[ _.]?{PLUS}", text):
                # Among ages 1 to 8, a column of 3+ is their sum and no class of its own.
                if float(found[1].replace(",", ".")) > max(ages, default=0):
                    labels[column] = f"{found[1]}+"
            elif spread.key == "age" and ages and _PLUS_GROUP.fullmatch(text):
                labels[column] = f"{max(ages) + 1}+"
        return replace(spread, labels=labels)

    def _length_unit(self, spread: Spread) -> float:
        """The centimetres in the labels' unit, from the headings, the corner or the row above."""
        frame = self.frame
        texts = [f"of {frame.headings[column]}" for column in spread.labels]
        texts += [frame.headings[0], *(frame.titles[-1].cells if frame.titles else ())]
        sizes = set(filter(None, map(length_unit, texts))) if spread.key == "length" else set()
        if len(sizes) > 1:
            raise frame.grid.error(frame.line, "the lengths are in several units", "Use cm.")
        if spread.key != "length":
            return 1.0
        return centimetres(frame, self.source, "length", frame.headings[0], next(iter(sizes), None))

    def _unnamed(self) -> Spread | None:
        stated = self.source.across or self._stated_in_file()
        if stated and stated not in NUMERIC_KEYS:
            return self._by_name(stated)
        spread = self._labelled() or self._months() or self._known_names() or self._bare(stated)
        if spread and stated and spread.key != stated:
            fault = f"the headings stand for {spread.key}, not for {stated}"
            raise self.frame.grid.error(self.frame.line, fault, "Correct `across` or the headings.")
        if spread is None and self._needed() == ["to"] and self.free:
            return self._by_name("to")
        return spread

    def _needed(self) -> list[str]:
        wanted = dict.fromkeys((*self.layout.keys, *(meaning(k) for k, _ in self.source.where)))
        return [key for key in wanted if key not in self.present]

    def _stated_in_file(self) -> str | None:
        """The key in a corner such as `year/age`, or in a heading above the headings."""
        for heading in self.frame.headings:
            if keys := corner(heading):
                return keys[1]
        above = self.frame.titles[-1].cells[1:] if self.frame.titles else []
        keys_above = {meaning(cell) for cell in above if cell} - set(self.present)
        if len(keys_above) == 1 and keys_above <= KEYS.keys():
            return keys_above.pop()
        return None

    def _by_name(self, key: str) -> Spread:
        return Spread(key, {column: self.frame.label(column) for column in self.free})

    def _enough(self, spread: Spread) -> bool:
        if spread.key in self.present:
            return False
        return len(spread.labels) > (spread.key not in self._needed())

    def _labelled(self) -> Spread | None:
        """Headings such as `age 3`, `N_age3_millions` or `12 cm`."""
        groups: dict[tuple[str, str], dict[int, str]] = {}
        for column in self.free:
            heading = self.frame.headings[column]
            if found := _LABELLED.search(heading):
                rest = meaning(_LABELLED.sub("", heading, count=1))
                groups.setdefault((KEYS[found[1].lower()], rest), {})[column] = found[2].strip()
            elif found := _SUFFIXED.fullmatch(self.frame.label(column)):
                key = "length" if found[2].lower() in ("cm", "mm", "см", "мм") else "age"
                key = "year" if is_calendar_year(found[1].strip()) else key
                groups.setdefault((key, ""), {})[column] = found[1].strip()
        groups = groups or self._prefixed()
        spreads = {rest: Spread(key, labels) for (key, rest), labels in groups.items()}
        spreads = {rest: spread for rest, spread in spreads.items() if self._enough(spread)}
        if self.source.column:
            return spreads.get(meaning(self.source.column))
        if len(spreads) > 1 and not (
            chosen := spreads.get(self.layout.values[0]) or spreads.get("")
        ):
            fault = f"the headings hold several quantities: {listing(spreads)}"
            raise self.frame.grid.error(self.frame.line, fault, "Set `column` to one of them.")
        return chosen if len(spreads) > 1 else next(iter(spreads.values()), None)

    def _prefixed(self) -> dict[tuple[str, str], dict[int, str]]:
        """Headings such as `a1` or `F_1`, by key and prefix, if it is stated what they number."""
        key = self.source.across or self._stated_in_file()
        labels = {column: self.frame.label(column) for column in self.free}
        groups: dict[tuple[str, str], dict[int, str]] = {}
        if key in NUMERIC_KEYS and not any(map(_BARE.fullmatch, labels.values())):
            for column, label in labels.items():
                if found := _PREFIXED.fullmatch(label):
                    groups.setdefault((key, meaning(found[1])), {})[column] = found[2]
        return groups

    def _months(self) -> Spread | None:
        labels = {c: h for c, h in self._by_name("month").labels.items() if is_key("month", h)}
        named = [label for label in labels.values() if not label[0].isdigit()]
        # Roman numerals also name ICES areas, so it takes all twelve to make them months.
        roman = all(set(fold(label)) <= set("ivx") for label in named)
        spread = Spread("month", labels)
        sure = not roman or len(named) == 12 or (named and self.source.across == "month")
        return spread if sure and self._enough(spread) else None

    def _known_names(self) -> Spread | None:
        for key in (*self.layout.keys, *self.layout.optional_keys):
            known = {fold(name) for name in self.names.get("area" if key == "to" else key, ())}
            spread = self._by_name(key)
            hits = [label for label in spread.labels.values() if fold(label) in known]
            # Numbered areas look like ages and months, so they prove nothing.
            if key not in self.present and not all(map(_BARE.fullmatch, hits)):
                return spread
        return None

    def _bare(self, stated: str | None) -> Spread | None:
        """Headings that are only numbers."""
        matches = {column: _BARE.fullmatch(self.frame.label(column)) for column in self.free}
        labels = {column: _with_sign(found[1]) for column, found in matches.items() if found}
        if not labels:
            return None
        if any(_PLUS_GROUP.fullmatch(self.frame.label(column)) for column in self.free):
            stated = stated or ("age" if _are_ages(list(labels.values())) else None)
        key = stated or self._key_of_numbers(list(labels.values()))
        return Spread(key, labels)

    def _key_of_numbers(self, labels: list[str]) -> str:
        if "year" not in self.present and all(map(is_calendar_year, labels)):
            return "year"
        needed = [key for key in self._needed() if key != "year"]
        if len(needed) == 1 and all(self.frame.headings[:1]):
            return needed[0]
        allowed = [*needed, *self.layout.optional_keys]
        likely = [k for k in allowed if k not in self.present and self._could_be(k, labels)]
        grid = self.frame.grid
        if len(likely) == 1:
            grid.notes.append(f"the headings {labels[0]} to {labels[-1]} are read as {likely[0]}s")
            return likely[0]
        keys = likely or [key for key in allowed if key not in ("year", *self.present)]
        remedy = " or ".join(f'`across = "{key}"`' for key in keys) or "`column`"
        if "age" not in allowed:
            remedy += "; if they are ages, choose one with `where = {age = ...}`"
        fault = f"it is not clear what the headings {listing(labels, 4)} stand for"
        raise grid.error(self.frame.line, fault, f"Set {remedy}.")

    def _could_be(self, key: str, labels: list[str]) -> bool:
        if key not in NUMERIC_KEYS:
            return set(labels) <= set(self.names.get(key, ()))
        if key == "year" or not all(is_key(key, label) for label in labels):
            return False
        if key == "month":
            return len(labels) == 12 or "age" in self.layout.optional_keys
        return (
            _are_ages(labels) if key == "age" else not _are_ages(labels) and "age" in self.present
        )


def _are_ages(labels: list[str]) -> bool:
    """Age groups start young and go in steps of one."""
    ages = sorted(int(label.rstrip("+ ")) for label in labels if label.rstrip("+ ").isdecimal())
    return bool(ages) and ages[0] < 5 and ages[-1] - ages[0] == len(labels) - 1


def could_be(key: str, row_names: list[str], names: Names) -> bool:
    """Whether the names of a matrix's rows look like this key."""
    if key not in NUMERIC_KEYS:
        return set(map(fold, row_names)) <= set(map(fold, names.get(key, ())))
    if key == "year" or not all(is_key(key, name) for name in row_names):
        return False
    if key == "month":
        return len(row_names) == 12 or not row_names[0].isdecimal()
    return _are_ages(row_names) if key == "age" else not all(is_key("age", n) for n in row_names)


def name_plus_rows(frame: Frame, meanings: list[str]) -> None:
    """Rewrite `5plus` in a column of ages as `5+`, and `+gp` as the age after its year's last."""
    if "age" not in meanings and meanings[0]:
        return
    column = meanings.index("age") if "age" in meanings else 0
    year = meanings.index("year") if "year" in meanings else None
    rows = [row.cells for row in frame.body if len(row.cells) > max(column, year or 0)]
    years = ["" if year is None else cells[year] for cells in rows]
    oldest: dict[str, int] = {}
    for cells, of_year in zip(rows, years, strict=True):
        if cells[column].isdecimal() and is_key("age", cells[column]):
            oldest[of_year] = max(oldest.get(of_year, 0), int(cells[column]))
        elif is_key("age", signed := _with_sign(cells[column])):
            cells[column] = signed
    for cells, of_year in zip(rows, years, strict=True):
        if of_year in oldest and _PLUS_GROUP.fullmatch(cells[column]):
            cells[column] = f"{oldest[of_year] + 1}+"


def _with_sign(label: str) -> str:
    return re.sub(rf"(?i)[ _.]?{PLUS}$", "+", label)


def is_calendar_year(text: str) -> bool:
    return bool(re.fullmatch(r"(1[89]|2[0-3])\d\d", text))
