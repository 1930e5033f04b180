"""The steepness curves whose unfished parents the run works out, and what those depend on."""

import json
import zlib

from ecosim.base.keys import leaves, sections
from ecosim.model.model import Model
from ecosim.spec.recruitment import Steepness
from ecosim.spec.section import OwnLaw
from ecosim.spec.sources import Source
from ecosim.spec.stock import LengthStock

_LIFE = ("weight", "stages", "mortality", "growth", "feeding", "migration", "spawning")
_ENTRY = ("month", "stage", "mean_length", "sd_length", "areas", "parents_month")


def open_curves(name: str, stock: LengthStock) -> dict[str, Steepness]:
    """Those that do not state their unfished parents, by the entry in memory that holds these."""
    if (law := stock.recruitment) is None:
        return {}
    curves = {"": law.curve, "strong_years.": law.strong_years and law.strong_years.curve}
    return {
        f"species.{name}.recruitment.{at}unfished_parents": curve
        for at, curve in curves.items()
        if isinstance(curve, Steepness) and not curve.unfished_parents
    }


def in_eggs(stock: LengthStock) -> bool:
    return bool(stock.spawning and stock.spawning.fecundity)


def biology_digest(model: Model, name: str) -> int:
    """Of the stock's own life. Its fishing, the climate and the other species do not count."""
    stock = model.spec.stocks[name]
    parts = dict.fromkeys(_LIFE, True) | {"recruitment": {*_ENTRY}}
    # Without defaults and paths, the digest outlasts a new key and a moved folder.
    life = stock.model_dump(mode="json", include=parts, exclude_defaults=True)
    found: list[object] = [(at, value) for at, value in leaves(life) if at[-1] != "file"]
    for at, section in sections(stock):
        if not at or at[0] not in _LIFE:
            continue
        if isinstance(section, Source):
            table = model.tables[section]
            found += [column.tolist() for column in (*table.keys.values(), table.main)]
        elif isinstance(section, OwnLaw) and section.file:
            found.append(model.scripts[section.file].splitlines())
    return zlib.crc32(json.dumps(found, default=str).encode())
