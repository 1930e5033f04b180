"""The words of a heading, title or unit cell that are not understood.

No list can hold every multiplier, foreign unit or transformation. So the lists here hold what is
harmless, and any other word is pointed out. A word that they lack costs a warning, never a result.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import NamedTuple

from ecosim.inputs.tables.units import UNCLEAR, bare, base_of, factor_of, is_unit_word, words_of
from ecosim.inputs.tables.words import KEYS, MONTHS, PLUS, slug

# What a column may be called. A table of one of these rates knows only its own names.
_RATES = {
    "F": r"f|fbar|fishing|pressure|harvest|fiske(dødelighet|trykk)|промыслов\w+",
    "M": r"m|natural|natmor|residual|naturlig|естествен\w+",
}
_QUANTITIES = (
    r"n|nos?|num|numbers?|counts?|abundance|population|recruit(s|ment)?|rec|r|pups|born|eggs?"
    r"|b|[st]s?b|biomass|spawn(ers|ing)|catch(es)?|landings?|landed|yield|discards?|quotas?|tac"
    r"|canum|caton|weca|west|sop|products|removals|eaten|consum(ed|ption)|food|prey|predators?"
    r"|w|wt|weights?|mass|content|size|matur(e|ing|ity)|immature|mat|ogive|shares?"
    r"|fraction|proportion|prop|monthly|index|indices|effort|cpue|exploitation|growth|k|condition"
    r"|production|primary|npp|ice|cover"
    r"|concentration|t|temp|temperature?|sst|anomal(y|ies)|sd|std|stdev|standard|deviation|sample"
    r"|(total|års|gyte|rund|snitt|middel)?(fangst(er)?|biomasse|bestand|vekt|lengde)|antall?|andel"
    r"|landinger|kvote|rekrutt(er|ering)|mod(en|ne|ning)|indeks|mengde|standardavvik"
    r"|(вы|у)лов\w*|(био)?масс[аы]|вес|запас\w*|численность|количество|пополнение|доля|индекс"
    r"|температура|(полово)?зрелость|нерестов\w+"
)
# What may be said of any quantity without changing what its numbers mean.
_QUALIFIERS = (
    r"values?|data|amount|rates?|mortality|instantaneous|units?|unique|all|total|sum|mean|average"
    r"|avg|bar|median|annual|yearly|observed|obs|estimated?s?|est|reported|official|ices|combined"
    r"|joined|preliminary|low?|lower|hi|high|upper|wet|live|round|whole|fresh|ww|stock|fish|adults?"
    r"|juveniles?|young|old|group|class|component|plus(group)?|gr?p|older|over|under|acoustic|trawl"
    r"|commercial|(north|south)?(east|west)?(ern)?|winter|spring|summer|autumn|sea|water|surface"
    r"|bottom|depth|fork|start|at|by|and|the|for|a|l|y|verdi|totalt?|samlet|levende|rund|fisk|og"
    r"|(pluss?)?gruppe|eldre|dødelighet|значение|всего|общ(ий|ая)|средн\w+|смертность|рыбы?|и"
)
_OPENERS = {"in", "i", "в", "en"}  # a unit begins after these
_LINKS = {"of", "av", "de", "x", "metric"}  # these join a unit to what may be a part of it
# These change the meaning of the values wherever they stand.
_ALTERING = (
    r"per|pr|dry|dried|dw|afdw|carbon|gutted|tørr\w*|sløyd\w*|сух\w+|log(?!book)\w*|ln\w{0,3}|sqrt"
    r"|cum(ulative)?|scaled|relative|standardi[sz]ed"
)
_LOGARITHM = r"(?i)(?<![^\W_])(log(?!book|g)|ln(?![^\W_]{4}))"

_CLASSES = (
    rf"(?<![^\W_])(?:(?:sub)?area|division|område|район)[\s_.]*\d\w?(?![^\W_])|\d+[\s_]?{PLUS}"
    r"|(?<![^\W_])age[\s_.]*\d\d?(?!\d)|(?<![^\W_])(?:1[89]|20)\d\d(?!\d)"
    r"|(?<!\d)\d\d?[-–]\d\d?(?!\d)|(?:by|each|the)[\s_]month"
)
# The units in which tables that take no `unit` are read.
_CELSIUS = r"°\s*[cс]|(?<![^\W_])(?:deg(?:rees?)?[\s_.]*)?(?:c|celsius)(?![^\W_])"
_PRODUCTION = r"(?<![^\W_])g[\s_]*c[\s_/]*m\^?[-−]?2"


class _Word(NamedTuple):
    text: str
    phrase: int  # an age, a date or the like ends a phrase
    bracket: int  # 0 outside brackets


class Vocabulary:
    """The words that are understood in one table."""

    def __init__(self, names: Iterable[str], rate: str | None = None) -> None:
        """`names` are the user's own, such as areas. `rate` is F or M, for a table of that rate."""
        self.names = {word for name in names for word in _words_in_name(name)}
        self.unit_letters = {
            one for one in "KkFfRMmBb" if one.lower() not in {*self.names, (rate or "").lower()}
        }
        quantities = [_RATES[rate]] if rate else [*_RATES.values(), _QUANTITIES]
        self.pattern = re.compile("|".join((*quantities, _QUALIFIERS)))

    def knows(self, word: str) -> bool:
        lower = word.casefold()
        if lower in self.names or lower in _OPENERS | _LINKS or self.pattern.fullmatch(lower):
            return True
        if lower in KEYS or lower in MONTHS:
            return KEYS.get(lower) != "month"  # R makes t.month of t/month
        parts = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|.", word)  # StockSize, Fbar5
        return len(parts) > 1 and all(self.knows(one) or _is_small(one) for one in parts)

    def unknown(self, text: str, units: Collection[str] | None = None) -> list[str]:
        """All the unknown words. Of the words for units, only `units` are known if it is given."""
        if units is not None:
            text = unicodedata.normalize("NFKC", text)
            text = re.sub(rf"(?i){_PRODUCTION}|{_CELSIUS}|(?<![\d.,])1(?= ?/)", " ", text)
        found = []
        for at, (word, _, bracket) in enumerate(_split(text)):
            is_unit = _is_known_unit(word) if units is None else word.casefold() in units
            # After a name, K and F are more likely units than quantities.
            is_letter = units is not None and (at or bracket) and word in self.unit_letters
            if not (
                is_unit or (_is_small(word) and not bracket) or (self.knows(word) and not is_letter)
            ):
                found.append(word)
        return found + re.findall(r"\.{4}$", text)  # what R leaves of (%)

    def beside_unit(self, text: str, is_title: bool = False) -> list[str]:
        """The unknown words next to a unit or in its brackets, and any that alter the values."""
        words = _split(text if not is_title else re.sub(r"[,;:]\s|\s-\s", " | ", text))
        units = [at for at, word in enumerate(words) if _stands_as_unit(words, at)]
        brackets = {words[at].bracket for at in units} if is_title else {w.bracket for w in words}
        found = {at for at, word in enumerate(words) if word.bracket in brackets - {0}}
        for at in units:
            # What stands outside (thousands) or (kt) can hardly be a further multiplier.
            inside = [word.text for word in words if word.bracket == words[at].bracket != 0]
            is_closed = any(factor_of(one) or one.lower() == "kt" for one in inside)
            if not (is_closed or base_of(words[at].text) == "%"):
                found.update(self._neighbours(words, at, -1))
            if not (is_title and inside):
                found.update(self._neighbours(words, at, 1))
        found.update(at for at, w in enumerate(words) if re.fullmatch(_ALTERING, w.text.lower()))
        texts = (words[at].text for at in sorted(found))
        unknown = [one for one in texts if not (self.knows(one) or _is_known_unit(one))]
        # Next to a unit, k and M may be multipliers. Only the k of `k tonnes` is read as one.
        for at, word in enumerate(words[1:], 1):
            is_read = word.text in "Kk" and at + 1 in units and words[at + 1][1:] == word[1:]
            if word.text in self.unit_letters & {*"KkMm"} and {at - 1, at + 1} & {*units}:
                unknown += [] if is_read else [word.text]
        return unknown

    def _neighbours(self, words: list[_Word], unit: int, step: int) -> Iterable[int]:
        """The positions on one side of a unit, up to the first word that is understood."""
        at = unit + step
        while 0 <= at < len(words) and words[at].phrase == words[unit].phrase:
            if self.knows(words[at].text) and words[at].text.lower() not in _LINKS:
                return
            yield at
            at += step


@lru_cache(maxsize=4096)  # each table of a run has the same names
def _words_in_name(name: str) -> tuple[str, ...]:
    return (*(word.casefold() for word in words_of(bare(name))), *slug(name).split("_"))


def _is_small(word: str) -> bool:
    """Whether a word may be an age or the number of an area."""
    return word.isdecimal() and len(word) < 3


def _is_known_unit(word: str) -> bool:
    return is_unit_word(word) and base_of(word) != UNCLEAR


def _stands_as_unit(words: list[_Word], at: int) -> bool:
    """A lone letter in the midst of a text, as in `T. Hansen`, is no unit."""
    word = words[at]
    is_last = at + 1 == len(words) or words[at + 1][1:] != word[1:]
    return _is_known_unit(word.text) and bool(len(word.text) > 1 or word.bracket or is_last)


def _split(text: str) -> list[_Word]:
    text = bare(re.sub(r"(?<!\d),|,(?!\d)", " ", text))
    words, phrase, brackets, bracket = [], 0, 0, 0
    for part in re.split(r"([(\[)\],|])", re.sub(f"(?i){_CLASSES}", ",", text)):
        if part in ("(", "["):
            bracket = brackets = brackets + 1
        elif part in (")", "]"):
            bracket = 0
        elif part in (",", "|"):
            phrase += 1
        else:
            words += [_Word(word, phrase, bracket) for word in words_of(part)]
    return words


def states_celsius(text: str) -> bool:
    return bool(re.search(f"(?i){_CELSIUS}", text))


def names_logarithm(text: str) -> bool:
    return bool(re.search(_LOGARITHM, text))
