"""Titles in words, for observed series and for fitted parameters."""

import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from ecosim.spec.declarations import Series, labelled
from ecosim.spec.observations import Observation
from ecosim.spec.run import Run

_QUANTITIES = {
    "survey": "survey index",
    "biomass_survey": "survey index of biomass",
    "catch_numbers": "number caught",
    "catch_mean_weight": "mean weight in the catch",
    "catch_mean_length": "mean length in the catch",
    "mature_share": "share mature",
    "area_share": "share of the stock",
    "consumption": "food eaten",
    "diet": "share of the diet",
    "eaten": "number eaten",
}
_SAYS_NOTHING = {
    "at",
    "by",
    "of",
    "in",
    "age",
    "ages",
    "area",
    "areas",
    "length",
    "numbers",
    "catch",
}


def in_words(text: str) -> str:
    """Names such as `zooplankton_large` get spaces. Dotted keys stay as they are typed."""
    return re.sub(r"(?<![\w.])[^\W_]+(_[^\W_]+)+(?![\w.])", lambda m: m[0].replace("_", " "), text)


def listed(items: Sequence[str], most: int = 3, separator: str = ", ") -> str:
    """As in "a, b, c and 2 more"."""
    *first, last = [
        *map(in_words, items[:most]),
        *[f"{len(items) - most} more"] * (len(items) > most),
    ]
    before_last = "; and " if separator == "; " else " and "
    return f"{separator.join(first)}{before_last}{last}" if first else last


def quantity_in_words(quantity: str) -> str:
    return _QUANTITIES.get(quantity, quantity.replace("_", " "))


def series_titles(run: Run, comparison: pd.DataFrame) -> dict[str, str]:
    """What each series measures, with any words of its name that say more."""
    titles = {}
    for name, rows in comparison.groupby("series", sort=False):
        title = _measured(run.observations[name], rows)
        said = _words(title) | _SAYS_NOTHING
        more = [part for part in re.split(r"[_\s]+", name) if _words(part) - said]
        titles[name] = f"{title} ({' '.join(more)})" if any(more) else title
    counts = Counter(titles.values())
    return {
        name: in_words(f"{title} ({name})" if counts[title] > 1 else title)
        for name, title in titles.items()
    }


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.lower()))


def _measured(spec: Observation, rows: pd.DataFrame) -> str:
    words = quantity_in_words(spec.quantity)
    words += f" by {' and '.join(spec.predator)}" if spec.predator else ""
    words += f" ({', '.join(spec.prey)})" if spec.prey else ""
    classes = [name for name in ("age", "length", "area") if rows[name].nunique() > 1]
    words += f"{',' * bool(spec.predator)} by {' and '.join(classes)}" if classes else ""
    ages = (rows["age"].max(),) * 2 if rows["age"].nunique() == 1 else spec.ages
    if ages and "age" not in classes:
        first, last = map(int, ages)
        words += f", ages {first}–{last}" if last > first else f", age {first}"
    return f"{' and '.join((spec.species, *(spec.together_with or ())))}: {words}"


def entry_series(run: Run, key: str) -> Series:
    """The series by year or age that a fitted value belongs to."""
    found = labelled(run.model_dump(mode="json", include={"species"}), key)
    assert found
    return found[0]


def entry_title(entry: str, series: Series) -> str:
    """For a fit's entry by year or age, which may have a name of the user's own."""
    return in_words(series.title + f" ({entry})" * (not entry.startswith("species.")))
