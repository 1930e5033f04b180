"""Units as ocean files spell them, and the values that are physically possible.

UDUNITS and pint read the C of "mg C m-2" and of "degrees C" as coulombs. UDUNITS also reads the
"a" of "g m-2 a-1" as an area, and pint cannot read "m-2". So the forms that matter are read here.
"""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np
from netCDF4 import Variable

from ecosim.base.problems import refuse
from ecosim.base.units import PREFIXES, UNITS, spelt
from ecosim.inputs.ocean.netcdf import text
from ecosim.inputs.ocean.request import Request

_PREFIXED = ("g", "mol C")
_CARBON = r"(g|gram|mol|mole|\bt|tonne)s?[\s_-]*\(?(carbon|c)\b\)?"
_BESIDE_A_FRACTION = r"(?i)fraction(?!(?:al)?(?: of (?:1|one)|\W*0 ?(?:-|to) ?1)?\W*$)\W*(.+)"
_CAPITAL_PREFIXES = {"M": "mega", "G": "giga", "T": "tera", "P": "peta"}

# Net production can dip below zero, and models can supercool, but not by much.
POSSIBLE = {
    "temperature": (-5, 45, "°C"),
    "primary_production": (-30, 50_000, "g C m⁻² year⁻¹"),
    "sea_ice": (-0.05, 1.1, "of the surface"),
}
_EXAMPLES = {
    "temperature": ("temperature", "degC or K"),
    "primary_production": ("carbon production", 'such as "mg C m-2 day-1"'),
    "sea_ice": ("ice concentration", "1 or percent"),
}


@dataclass(frozen=True)
class Conversion:
    scale: float
    offset: float = 0.0
    per_volume: bool = False
    per_month: bool = False  # the scale is then for a month of mean length


def metres(units: str) -> float | None:
    """The size of a unit of length."""
    dimension, power, size = _word(units.lower()) or ("", 0, 0.0)
    return size if (dimension, power) == ("length", 1) else None


def parse(units: str, quantity: str) -> Conversion | None:
    """The conversion to the quantity's own unit, or None if the units are not understood."""
    plain = unicodedata.normalize("NFKC", units.replace("º", "°")).replace("−", "-")
    if not plain.isupper():  # Mg is not mg, unless everything is in capitals
        capital = r"\b([MGTP])(?=(g|mol)(C|\b|_))"
        plain = re.sub(capital, lambda match: _CAPITAL_PREFIXES[match[1]], plain)
    plain = plain.lower()
    if quantity == "temperature":
        return _simple(re.sub(r"degrees?|deg|[°\s_.]", "", plain), "temperature")
    return _simple(plain or "1", "share") if quantity == "sea_ice" else _production(plain)


def conversion(variable: Variable, request: Request, file: str, notes: list[str]) -> Conversion:
    stated = text(variable, "units") or text(variable, "unit") or text(variable, "Units")
    kind, example = _EXAMPLES[request.quantity]
    remedy = f"State the units, {example}, with {request.option('units')}."
    units = request.units or stated
    if not units and request.quantity != "sea_ice":  # CF lets a fraction go without
        raise refuse(file, variable.name, "the variable has no units", remedy)
    found = parse(units, request.quantity)
    if found is None:
        raise refuse(file, variable.name, f"{units!r} is not a known unit of {kind}", remedy)
    if request.quantity == "primary_production" and not request.units:
        _check_carbon(variable, units, file, remedy, notes)
    elif not request.units and (rest := re.match(_BESIDE_A_FRACTION, units)):
        notes.append(
            f"{variable.name} is read as a fraction, but {rest[1]!r} in its units is not "
            f"understood. {remedy}"
        )
    if stated and parse(stated, request.quantity) not in (None, found):
        notes.append(f"{variable.name} is read in {units!r} as asked; the file says {stated!r}.")
    return found


def _check_carbon(variable: Variable, units: str, file: str, remedy: str, notes: list[str]) -> None:
    """Models count production in moles of carbon, nitrogen or phosphorus, and not all say which."""
    about = f"{text(variable, 'standard_name')} {text(variable, 'long_name')}"
    if re.search(r"(?i:carbon)|(\b|g|mol)C\b", about) or re.search(_CARBON, units.lower()):
        return
    others = r"nitrogen|phosphorus|silicon|oxygen|chlorophyll|(wet|dry).weight"
    if other := re.search(others, about.lower()):
        raise refuse(file, variable.name, f"{units!r} may count {other[0]}, not carbon", remedy)
    in_moles = "mol" in units.lower() and variable.name != "intpp"  # CMIP defines it as carbon
    if in_moles or re.search(r"\b(N|P|Si)\b|(?i:nitr|phosph)", about):
        notes.append(
            f"{variable.name} is in {units!r}, which is taken to count carbon, though the file "
            f"does not say so. {remedy}"
        )


def check_possible(values: np.ndarray, request: Request, file: str, name: str) -> None:
    """Refuse converted values that no sea could have."""
    lowest, highest, unit = POSSIBLE[request.quantity]
    impossible = values[(values < lowest) | (values > highest)]
    if not impossible.size:
        return
    value = impossible[0]
    if request.quantity == "temperature" and lowest < value + UNITS["K"].offset < highest:
        remedy = f"It looks like kelvin: if so, give {request.option('units', 'K')}."
    elif request.quantity == "sea_ice" and 1 < impossible.max() <= 100:
        remedy = f"It looks like percent: if so, give {request.option('units', 'percent')}."
    else:
        remedy = (
            f"If the units are wrong, state them with {request.option('units')}. If the value "
            "marks land or missing data, give the variable a missing_value attribute."
        )
    fault = f"a {request.label} of {value:.6g} {unit} is outside the possible {lowest} to {highest}"
    raise refuse(file, name, fault, remedy)


def _simple(word: str, dimension: str) -> Conversion | None:
    name = spelt(word, "in_ocean_files", dimension)
    return Conversion(UNITS[name].size, UNITS[name].offset) if name else None


def _word(word: str) -> tuple[str, int, float] | None:
    """A word's dimension, the power of that dimension, and its size in grams, metres or years."""
    for singular in (word, word.removesuffix("s")):
        if name := spelt(singular, "in_ocean_files", "mass", "time", "length", "volume"):
            dimension, size = UNITS[name][:2]
            if power := {"length": 1, "volume": 3}.get(dimension):
                return "length", power, size / UNITS["m"].size ** power
            return dimension, 1, size
        for prefix, multiplier in PREFIXES.items():
            if (
                name := spelt(singular.removeprefix(prefix), "in_ocean_files", "mass")
            ) in _PREFIXED:
                return "mass", 1, multiplier * UNITS[name].size
    return None


def _production(units: str) -> Conversion | None:
    units = re.sub(_CARBON, r"\1 ", units)
    units = re.sub(r"\^|\*\*|[{}]", "", units).replace("_", " ")
    units = re.sub(r"\bper\b", "/", units)
    # A divisor in brackets, as in mg/(m2 day), divides by each of its factors.
    units = re.sub(r"/\s*\((.*?)\)", lambda m: "/" + re.sub(r"[\s.*·]+", "/", m[1].strip()), units)
    factor = r"[\s.*·]*(/?)\s*([a-zμ]+)([-+]?\d)?"
    if re.sub(factor, "", units).strip():
        return None
    scale = 1.0
    powers: Counter[str] = Counter()
    for divided, word, exponent in re.findall(factor, units):
        if (known := _word(word)) is None:
            return None
        dimension, power, size = known
        times = int(exponent or 1) * (-1 if divided else 1)
        powers[dimension] += power * times
        scale *= size**times
    if (powers["mass"], powers["time"]) != (1, -1) or powers["length"] not in (-2, -3):
        return None
    per_month = bool(re.search(r"\bmon", units))
    return Conversion(scale, per_volume=powers["length"] == -3, per_month=per_month)
