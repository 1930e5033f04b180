"""What English, Norwegian and Russian tables call their columns, months and ages."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from ecosim.inputs.tables.units import without_unit

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))


def _by_word(words: dict[str, str]) -> dict[str, str]:
    return {word: name for name, others in words.items() for word in (name, *others.split())}


KEYS = _by_word(
    {
        "year": "years yr år aar årstall год годы года",
        "month": "months mon måned maaned maned månad måneder mnd месяц месяцы мес",
        "date": "time dato tid дата",
        "age": "ages age_group age_class alder aldersgruppe возраст",
        "length": "lengths len lengde lengd длина",
        "area": "areas area_name region område omraade omrade områder район область",
        "stage": "stages stadium stadie стадия",
        "from": "from_area origin fra frå fra_område из от откуда",
        "to": "to_area destination til til_område в куда",
        "fleet": "survey flåte tokt флот съемка",
    }
)
VALUES = _by_word(
    {
        "value": "values verdi значение",
        "number": "numbers n abundance antall antal численность количество",
        "share": "fraction proportion andel доля",
        "weight": "wt mean_weight stock_weight stock_wt vekt snittvekt вес масса",
        "mean_length": "middellengde snittlengde gjennomsnittslengde средняя_длина",
        "sd_length": "length_sd sd_lengde",
        "mature": "maturity moden modne modning зрелость половозрелость",
        "sd": "std stdev standard_deviation standardavvik",
    }
)
_OTHERS = _by_word(
    {
        "comment": "comments note notes remark remarks source sources reference provenance "
        "kommentar kommentarer merknad merknader notat kilde kjelde "
        "комментарий примечание примечания источник",
        "unit": "units enhet eining единица единицы ед_изм",
        "total": "totals sum totalt i_alt итого всего сумма",
    }
)
_MEANINGS = KEYS | VALUES | _OTHERS

# In a remark, these make `age` or `year` mean something else.
_NOT_THE_KEY = {
    "age": {word for word, key in KEYS.items() if key == "month"}
    | {"days", "d", "weeks", "quarters", "dager", "døgn", "uker", "сут", "дни", "месяцев"},
    "year": {"class", "cohort", "birth", "årsklasse", "рождения", "поколение"},
}

_MONTH_NAMES = (
    "january januar январь января i",
    "february februar февраль февраля ii",
    "march mars март марта iii",
    "april апрель апреля iv",
    "may mai май мая v",
    "june juni июнь июня vi",
    "july juli июль июля vii",
    "august август августа viii",
    "september sept сентябрь сентября сент ix",
    "october oktober октябрь октября x",
    "november ноябрь ноября нояб xi",
    "december desember декабрь декабря xii",
)
MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3], name[:4])
} | {"vii": 7}  # also the first three letters of viii


def tidy(text: str) -> str:
    """A name without its invisible differences."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def fold(text: str) -> str:
    """A name as it is compared."""
    return tidy(text).casefold()


def slug(heading: str) -> str:
    """A heading without its letter case and punctuation."""
    return "_".join(re.findall(r"[^\W_]+", fold(heading).replace("ё", "е")))


@lru_cache(maxsize=4096)
def meaning(heading: str) -> str:
    """The standard name of a column if it has one, else its heading without the unit."""
    whole = slug(heading)
    if whole in _MEANINGS:
        return _MEANINGS[whole]
    bare = slug(without_unit(tidy(heading))) or whole
    name = _MEANINGS.get(bare, bare)
    if name in KEYS and name != "length":
        # `age (years)` is the key, but `Area G` and `age (months)` are not.
        remark = re.search(r"[(\[](.*)", heading)
        words = slug(remark[1]).split("_") if remark else []
        if not remark or _NOT_THE_KEY.get(name, set()).intersection(words):
            return whole
    return name


def corner(heading: str) -> tuple[str, str] | None:
    """The keys down and across that a heading such as `year/age` names."""
    parts = [meaning(part) for part in re.split(r"[/\\]", heading)]
    if len(parts) == 2 and all(part in KEYS for part in parts):
        return parts[0], parts[1]
    return None


def has_native_word(text: str, names: Iterable[str]) -> bool:
    """Whether a known heading or name with letters beyond ASCII occurs: proof of a code page."""
    words = {word for word in KEYS if len(word) > 2} | {"år"}  # shorter ones arise by chance
    known = words | {word for name in names for word in slug(name).split("_") if len(word) > 2}
    return any(not word.isascii() for word in known & set(slug(text).split("_")))


OLDEST = 999  # stands for the open end of a plus group

PLUS = r"(?:\+|pluss?|p(?![^\W_])|(?:and|og|&)[ _](?:older|over|up|eldre)|и[ _]старше)"
_AGE = r"(?:ages?|alder|возрасте?)[ _.:=]*"
_YEARS = r"[ _-]*(?:years?[ _-]olds?|group|gruppe|åringer|år(?![^\W_])|групп\w*|лет(?![^\W_]))"
_NUMBER = r"(?<![\d.,])(\d\d?)(?!\d|[.,]\d)"
_SPAN = rf"{_NUMBER}(?:[ _]?({PLUS})|[ ]?(?:[-–_]|to|til)[ ]?(\d\d?)(?!\d)(\+)?)?"
_NO_SIZE = r"(?![ _]?(?:[cm]m|[см]м|k?g)(?![^\W_]))"
_FORMS = (
    rf"(?<![^\W_]){_AGE}{_SPAN}",
    rf"{_SPAN}{_YEARS}",
    rf"{_NUMBER}[ _]?(\+|plus)(?!\d){_NO_SIZE}()()",
)


def named_ages(text: str) -> tuple[int, int] | None:
    """The first and last age, as in `N at age 3`, `ages 5-10`, `0-group` or `3+ biomass`."""
    for form in _FORMS:
        spans = {
            (int(first), OLDEST if plus or last_plus else int(last or first))
            for first, plus, last, last_plus in re.findall(form, text, re.IGNORECASE)
        }
        if spans:
            first, last = min(spans)
            return (first, last) if len(spans) == 1 and first <= last else None
    return None
