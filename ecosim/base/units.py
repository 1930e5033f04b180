"""The one table of units: what each measures, what it is worth, and how files spell it."""

import re
from collections.abc import Mapping
from typing import NamedTuple


class Unit(NamedTuple):
    """A unit and its spellings, which are regular expressions for text in lower case.

    Tables and ocean files are spelt apart, as they disagree: a lone `m` is a metre in an ocean
    file, but may mean millions or mortality in a heading.
    """

    dimension: str
    size: float  # in individuals, g, cm, cm³, years, °C or shares
    in_tables: str = ""  # chiefly English, Nordic and Russian
    in_ocean_files: str = ""
    offset: float = 0.0  # added after the size is applied


DAYS_PER_YEAR = 365.25
TONNE_WORDS = r"tonnes?|tons?|tonn"

UNITS = {
    "individuals": Unit(
        "count",
        1.0,
        r"individuals?|inds?|indiv|individer|stk|экз|экземпляр\w*|шт|штук\w*|особ(и|ей)",
    ),
    "thousands": Unit(
        "count",
        1e3,
        r"thousands?|thous?|ths|thsd|thsnd|tsd|tus|tus[ei]nd?e?r?|tusenvis|tausend|þús(und)?"
        r"|milliers?|migliaia|mil[lh]ares|duizend|tuhat(ta)?|tys|tysi[ąę]c\w*|tis[íi]c\w*"
        r"|тыс|тысяч\w*|1?000s?|1e3|ne3",
    ),
    "millions": Unit(
        "count",
        1e6,
        r"millions?|million[ea]r|millionen|miljoner|mill|milj|mio|mln|mn|млн|миллион\w*"
        r"|millones|milhões|milioni|miljoen|1?000000s?|1e6|ne6",
    ),
    "billions": Unit(
        "count",
        1e9,
        r"billions?|milliard[esa]?[rn]?|miljarder|mrd|mlrd|mia|bn|bln|млрд|миллиард\w*"
        r"|1000000000|1e9|ne9",
    ),
    "g": Unit("mass", 1.0, r"g|gr|grams?|grammes?|г|гр|грамм\w*", "g|gram"),
    "kg": Unit("mass", 1e3, r"kgs?|kilos?|kilograms?|kilogrammes?|кг|килограмм\w*"),
    "t": Unit("mass", 1e6, rf"t|{TONNE_WORDS}|т|тонн\w*", "t|tonne"),
    "kt": Unit("mass", 1e9, rf"kt|(k|kilo)({TONNE_WORDS})|кт|килотонн\w*"),
    "Mt": Unit("mass", 1e12, rf"mega({TONNE_WORDS})|мегатонн\w*"),
    "mol C": Unit("mass", 12.011, "", "mol|mole"),
    "mm": Unit("length", 0.1, r"mm|millimet(er|re)s?|мм|миллиметр\w*"),
    "cm": Unit("length", 1.0, r"cm|centimet(er|re)s?|см|сантиметр\w*", "cm|centimet(er|re)"),
    "inch": Unit("length", 2.54),
    "dm": Unit("length", 10.0),
    "m": Unit("length", 100.0, "met(er|re)s?", "m|met(er|re)"),
    "km": Unit("length", 1e5, "", "km|kilomet(er|re)"),
    "litre": Unit("volume", 1e3, "", "l|lit(er|re)"),
    "year": Unit("time", 1.0, "years?|yr|y|a|annum|år|год", "a|y|yr|year"),
    "month": Unit("time", 1 / 12, "months?|mo|mon|måned|mnd|месяц|мес", "mon|month"),
    "quarter": Unit("time", 1 / 4, "quarter|kvartal|квартал"),
    "week": Unit("time", 7 / DAYS_PER_YEAR, "weeks?|wk|uke|неделю"),
    "day": Unit("time", 1 / DAYS_PER_YEAR, "days?|d|dag|døgn|день|сутки|сут", "d|day"),
    "hour": Unit("time", 1 / (24 * DAYS_PER_YEAR), "", "h|hr|hour"),
    "second": Unit("time", 1 / (86400 * DAYS_PER_YEAR), "", "s|sec|second"),
    "°C": Unit("temperature", 1.0, "", "o?c|cel[sc]ius|centigrade"),
    "K": Unit("temperature", 1.0, "", "k|kelvins?", -273.15),
    "°F": Unit("temperature", 5 / 9, "", "f|fahrenheit", -32 * 5 / 9),
    "share": Unit(
        "share", 1.0, "", r"1(\.0*)?|-|none|fraction.*|\(?0 ?(-|to) ?1\)?|m2/m2|\w+less|nondim\w*"
    ),
    "tenths": Unit("share", 0.1, "", "tenths"),
    "%": Unit(
        "share",
        0.01,
        r"%|percent|percentages?|pct|prosent|процент\w*",
        r"%|per ?cent(age)?|0\.01|1e-0?2",
    ),
}

# Ocean files put these before grams and moles.
PREFIXES = {"k": 1e3, "kilo": 1e3, "mega": 1e6, "giga": 1e9, "tera": 1e12, "peta": 1e15}
PREFIXES |= {"m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9}


def factor(unit: str, to: str) -> float:
    """The number of `to` in one `unit`.

    >>> factor("kt", "t")
    1000.0
    """
    if UNITS[unit].dimension != UNITS[to].dimension:
        raise ValueError(f"{unit} cannot be converted to {to}")
    return UNITS[unit].size / UNITS[to].size


def spelt(word: str, where: str, *dimensions: str) -> str | None:
    """The unit of those dimensions that a word names `"in_tables"` or `"in_ocean_files"`."""
    for name, unit in UNITS.items():
        spelling = getattr(unit, where)
        if unit.dimension in dimensions and spelling and re.fullmatch(spelling, word):
            return name
    return None


def _factors_to(target: str) -> dict[str, float]:
    dimension = UNITS[target].dimension
    alike = (name for name, unit in UNITS.items() if unit.dimension == dimension and unit.in_tables)
    return {name: factor(name, target) for name in alike}


# The units that a table can state, with their factors to the engine's own.
COUNT_UNITS, MASS_UNITS, LENGTH_UNITS = map(_factors_to, ("individuals", "kg", "cm"))
KG_PER_TONNE, GRAMS_PER_KG = factor("t", "kg"), factor("kg", "g")

# Tonnes as figures and maps name them.
TONNE_LABELS = {"t": 1.0, "1000 t": factor("kt", "t"), "million t": factor("Mt", "t")}


def unit_for(largest: float, units: Mapping[str, float] = TONNE_LABELS) -> tuple[float, str]:
    """The divisor and name of the greatest unit in which `largest` is at least 2."""
    fitting = [(size, name) for name, size in units.items() if size == 1 or largest >= 2 * size]
    return max(fitting)
