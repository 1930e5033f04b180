"""Units as headings, titles and unit columns state them.

Every word that may be a unit or a multiplier counts, wherever it stands. What cannot be put
together to one known unit is UNCLEAR.
"""

import difflib
import re
import unicodedata
from functools import lru_cache

from ecosim.base.units import COUNT_UNITS, MASS_UNITS, TONNE_WORDS, UNITS, factor, spelt

# A unit is stated, but it is not a known one, or it has two meanings.
UNCLEAR = "unclear"

_DOUBTFUL = (
    rf"mt|мт|m({TONNE_WORDS})|mmt|tmt|kmt|[gt]t|[mµμuhgtp]g|мг|milligram\w*|gigatonn?\w*|lbs?|pounds|oz"
    r"|hl|hecto\w+|hekto\w+|ц|центнер\w*|пуд\w*|quintals?|cwt|‰|permille|promille|inch(es)?|dm"
    r"|mil|mille|bil|bill|th|tens|dozens|hundreds?|hundre|сот(ни|ен|нях)|trillions?|billioner|трлн"
    r"|lakhs?|crores?|ne\d+|10+s?|00+s?|1e-?\d+|log|log10|ln"
)
# These are sure only where lengths are expected.
_ONLY_LENGTHS = {"m": "m", "м": "m", "dm": "dm", "inch": "inch", "inches": "inch"}
_SPELT_OUT = ("thousands", "millions", "billions", "milliarder", "tusener", "тысяч", "миллионов")


@lru_cache(maxsize=4096)
def factor_of(word: str) -> float | None:
    """The multiplier that a word such as `thousands` or `1e6` names."""
    count = spelt(word.lower(), "in_tables", "count")
    return None if count in (None, "individuals") else COUNT_UNITS[count]


@lru_cache(maxsize=4096)
def base_of(word: str) -> str | None:
    """The unit that a word names. UNCLEAR for one that is foreign, ambiguous or misspelt."""
    if word in ("Mt", "Мт"):  # only the capital tells it from the `mt` that means metric tonne
        return "Mt"
    lower = word.lower()
    if factor_of(word):
        return None
    if base := spelt(lower, "in_tables", "count", "mass", "length", "share"):
        return base
    is_misspelt = len(word) > 4 and difflib.get_close_matches(lower, _SPELT_OUT, 1, 0.82)
    return UNCLEAR if is_misspelt or re.fullmatch(_DOUBTFUL, lower) else None


def is_unit_word(word: str) -> bool:
    return bool(factor_of(word) or base_of(word))


def unglued(word: str) -> list[str]:
    """`1000t`, `tusentonn` and `catchKt` as two words each."""
    if is_unit_word(word) or len(word) > 40:
        return [word]
    for cut in range(1, len(word)):
        head, tail = word[:cut], word[cut:]
        after_number = head.isdigit() or bool(factor_of(head))
        if after_number and base_of(tail) not in (None, UNCLEAR):
            return [head, tail]
        changes_case = head[-1].isupper() != tail[0].isupper() and tail[0].isalpha()
        if changes_case and len(tail) > 1 and base_of(tail) != UNCLEAR and is_unit_word(tail):
            return [*unglued(head), tail]
    return [word]


_FILLERS = {"in", "i", "в", "of", "av", "en", "de", "x", "metric"}
# What may stand just before a unit in its brackets.
_PLAIN_WORDS = re.compile(
    r"wet|live|round|whole|fresh|total|mean|weights?|biomass|ssb|catch(es)?|landings|numbers?|nos?"
    r"|n|units?|ww|\w*vekt|levende|fangst|antall|вес|масса|улов|вылов|численность",
    re.IGNORECASE,
)
_NOT_WET = {"c", "carbon", "karbon", "dry", "dw", "afdw", "tørrvekt", "сухой", "сухого"}
_PREFIX = re.compile(r"[kmкм]|mega|giga|short|long|us|imperial|10\d+|0\d+|500", re.IGNORECASE)

_PERIODS = [name for name, unit in UNITS.items() if unit.dimension == "time" and unit.in_tables]
_PER = r"(?:/|(?<![^\W_])(?:per|pr\.?|на)[\s_])[\s_]*"
_END = r"(?![^\W_])"
# These say how the table is divided, or what a mean is of, and not that it holds ratios.
_PER_CLASS = (
    r"ind\w*|fish|fisk|stk|экз|особь|age|alder|length|lengde|area|område|stage|fleet|flåte|class"
)
_MEASURES = (
    r"k?m[-−]?[23]|км2|м[23]|nmi?2?|nm2|ha|h|hrs?|hours?|time|час|hauls?|tows?|hal|recruit|1e\d"
)
# A number with these is a date, or a class of the fish, and no part of the unit.
_QUALIFIERS = (
    r"\d{1,4}[-/]\w{1,9}[-/]\d{2,4}|\d\d?\.\d\d\.(19|20)\d\d|\d\d?(:\d\d)+"
    r"|(?<!\d)(1[89]|20)\d\d[\s_]*гг?\b"
    r"|(\d+[-–_])?\d+([.,]\d+)?\+?[\s_]*(cm|mm|[µμu]m|см|мм|%)(?![^\W_])"
    r"|\d+[-–]\d+[\s_]*m(?![^\W_])|\d+[\s_]*m(?![\s_]*\w)|\d+[\s_]+m[\s_]+depth"
    r"|(ages?|alder|возраст|table|tabell|таблица)[\s_]*\d+([-–_]\d{1,2})?(?!\d)"
)


def stated_period(text: str) -> str | None:
    """The period in `t/year`, `per month` or `kg d-1`."""
    return next((name for name in _PERIODS if re.search(_per_period(name), _plain(text))), None)


def _per_period(name: str) -> str:
    words = UNITS[name].in_tables
    return rf"(?i)(?:{_PER}|(?<=\s)в\s)(?:{words}){_END}|(?<![^\W_])(?:{words})\^?[-−]1{_END}"


def is_ratio(text: str) -> bool:
    """Whether a text states a density or the like, such as g/m² or numbers per haul."""
    text = bare(text)
    if re.search(
        rf"(?i)({_PER}(\d+\s*)?|(?<=[\s_])(?=k?m[-−]?[23]))(?!1e)({_MEASURES}){_END}", text
    ):
        return True
    before = re.findall(rf"(?i)([^\W_]+)\.?[\s_]*{_PER}(?!\d+{_END}|1e\d)", text)
    return any(map(is_unit_word, before))


def may_hide_unit(text: str) -> bool:
    """Whether a text that states no unit has something that could be one, such as `(M)`."""
    words = words_of(bare(text))
    marked = re.findall(r"[(\[]\s*([^\W\d_]{1,2})\s*[)\]]", text)
    letters = [word for word in (*words[1:], *marked) if re.fullmatch(r"(?i)[kmbtgкмт]", word)]
    return is_ratio(text) or bool(letters)


@lru_cache(maxsize=4096)
def stated_units(text: str) -> tuple[str, ...]:
    """The units that the phrases of a text state; none for a ratio."""
    if is_ratio(text) or (len(text) == 1 and text.isupper()):
        return ()  # alone, T and G are more likely the names of quantities
    text = bare(text)
    if re.search(r"/\s*(10+|1e\d+)(?!\d)", text):
        return (UNCLEAR,)
    inside = ",".join(re.findall(r"[(\[]([^)\]]*)", text))
    outside = re.sub(r"[(\[][^)\]]*.?", ",", text)
    found = [
        _phrase_unit(words_of(phrase), is_bracketed)
        for part, is_bracketed in ((inside, True), (outside, False))
        for phrase in re.split(r"(?<!\d),|,(?!\d)|[;:]", part)
    ]
    units = tuple(dict.fromkeys(filter(None, found)))
    return tuple(unit for unit in units if unit != "individuals") or units


def stated_unit(text: str) -> str | None:
    units = stated_units(text)
    return UNCLEAR if len(units) > 1 else next(iter(units), None)


def without_unit(heading: str) -> str:
    words = words_of(re.sub(r"[(\[].*", "", _plain(heading)))
    start = _unit_start(words)
    if 0 < start < len(words) and words[start - 1] in ("k", "M"):
        start -= 1
    return " ".join(words[:start])


def _plain(text: str) -> str:
    """A text with its powers of ten as 1e3, and thousands not set apart."""
    text = re.sub(
        r"[xX×*]?10(?:\^|\*\*|(?=[²³⁰-⁹⁻]))[({]?([-−⁻+]?[\d²³⁰-⁹]+)[)}]?", r" 1e\1 ", text
    )
    text = re.sub(r"(?<=\.\.)[xX]?\.?10\.([369])\.", r" 1e\1 ", text)  # R's form of (10^3 t)
    text = re.sub(r"(?<!area_)(?<![\d-])10(_|\.\.?)[369](?=[._][^\W\d]|[._]?$)", " 1e0 ", text)
    text = re.sub(r"1(?:\.0)?[eE]\+?0?(?=\d)", "1e", unicodedata.normalize("NFKC", text))
    text = re.sub(r"(?i)1e[-−]\d+|(?<!\d)10e[-+]?\d+", "1e0", text)  # neither has a sure meaning
    text = re.sub(r"(?<![^\W_])(10[ -][369]|[eE]\+?0?[369])(?![^\W_])(?=[ )\]]|$)", "1e0", text)
    return re.sub(r"(?i)per cent", "percent", re.sub(r"(?<=\d)[ ,.'’](?=000)", "", text))


def bare(text: str) -> str:
    """A text without the dates, classes and periods that are no part of its unit."""
    text = re.sub(f"(?i){_QUALIFIERS}", ",", _plain(text))
    for name in _PERIODS:
        text = re.sub(_per_period(name), " ", text)
    return re.sub(rf"(?i){_PER}({_PER_CLASS}){_END}", ",", text)


def words_of(text: str) -> list[str]:
    """The words of a text, with a unit parted from what it is glued to."""
    words = re.findall(r"[^\W_]+|[%‰]", re.sub(r"(?<![^\W_])[xXхХ](?=1[0e])", " x ", text))
    return [part for word in words for part in unglued(word)]


def _unit_start(words: list[str]) -> int:
    start = len(words)
    while start and (
        is_unit_word(words[start - 1])
        or (start < len(words) and words[start - 1].lower() in _FILLERS)
        or (start == len(words) > 1 and words[-1].lower() in ("fish", "fisk"))
    ):
        start -= 1
    return start


def _phrase_unit(words: list[str], is_bracketed: bool) -> str | None:
    counted = _counted(words, is_bracketed)
    multiplier, bases = 1.0, []
    for position in counted:
        word, before = words[position], words[position - 1] if position else ""
        is_first = position - 1 not in counted
        if is_first and before in ("k", "K", "к"):
            multiplier *= 1e3
        elif is_first and before and _may_multiply(before, is_bracketed, position > 1):
            return UNCLEAR
        if size := factor_of(word):
            multiplier *= size
        else:
            bases.append(base_of(word) or UNCLEAR)
    if is_bracketed and _has_stray_number(words, counted):
        return UNCLEAR
    if MASS_UNITS.keys() & {*bases} and _NOT_WET.intersection(map(str.lower, words[counted[0] :])):
        return UNCLEAR
    return _combined(multiplier, bases)


def _counted(words: list[str], is_bracketed: bool) -> list[int]:
    """The positions of the unit's words. A lone letter or number needs more than itself."""
    start = _unit_start(words)

    def counts(position: int, word: str) -> bool:
        neighbours = words[max(position - 1, 0) : position] + words[position + 1 : position + 2]
        if word.isdigit() and not factor_of(word):  # such as 10 or 100
            is_alone = is_bracketed and not neighbours
            return is_alone or any(map(is_unit_word, neighbours)) or "x" in neighbours
        if position >= start or is_bracketed or any(map(is_unit_word, neighbours)):
            return True
        return len(word) > 1 or word == "%"

    return [at for at, word in enumerate(words) if is_unit_word(word) and counts(at, word)]


def _may_multiply(word: str, is_bracketed: bool, follows_others: bool) -> bool:
    """Whether the word before a unit may be a multiplier."""
    if is_bracketed:
        return word.lower() not in _FILLERS and not _PLAIN_WORDS.fullmatch(word)
    return bool(_PREFIX.fullmatch(word)) or (follows_others and word in ("B", "b"))


def _has_stray_number(words: list[str], counted: list[int]) -> bool:
    """Whether a number is left over, as in (t x 5), or in (103), which was 10³ once."""
    stray = [word for at, word in enumerate(words) if word.isdigit() and at not in counted]
    if counted:
        return any(not re.fullmatch(r"(1[89]|20)\d\d", word) for word in stray)
    return any(re.fullmatch(r"10[369]|1012|00+1", word) for word in stray)


def _combined(multiplier: float, bases: list[str]) -> str | None:
    distinct = set(bases)
    if multiplier == 1 and len(distinct) > 1:
        distinct.discard("individuals")  # the mean weight of individuals in g
    if len(distinct) > 1:
        return UNCLEAR
    if multiplier == 1:
        return next(iter(distinct), None)
    base = next(iter(distinct), "individuals")
    for sizes in (MASS_UNITS, COUNT_UNITS):
        for unit, size in sizes.items():
            if base in sizes and size == sizes[base] * multiplier:
                return unit
    return UNCLEAR


def length_unit(text: str) -> float | None:
    """The centimetres in the unit that a heading of lengths states, if it states one."""
    if re.search(r"\(in\.?\)", text):
        return factor("inch", "cm")
    for word in words_of(_plain(text))[1:]:
        if unit := _ONLY_LENGTHS.get(word.lower()) or spelt(word.lower(), "in_tables", "length"):
            return factor(unit, "cm")
    return None
