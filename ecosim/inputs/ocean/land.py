"""How a file marks land and seabed: by a mask, by flags among the values, or by zeros."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
from netCDF4 import Variable

from ecosim.inputs.ocean.netcdf import Packing, companions, text
from ecosim.inputs.ocean.units import Conversion, parse

_LAND = r"land([_-]?mask|[_-]?area|[_-]?cell)?"
_WATER = r"(open[_-]?)?(water|sea|ocean)|ice[_-]?free\w*|no[_-]?ice"
_ABSENT = r"missing\w*|fill\w*|no[_-]?data"
_ROUNDING = 1e-4  # °C; single precision rounds a kelvin value by a third of this
_FINE_STEP = 0.005  # °C; in finer packing, a zero that was cut off and not rounded is still one


@dataclass(frozen=True, eq=False)
class Mask:
    """A variable whose meaning is certain, and which tells land from sea."""

    variable: Variable
    kind: Literal["binary", "fraction", "codes", "bits"]
    marks_sea: bool = False  # for a binary mask or a fraction
    whole: float = 1.0  # the fraction's value for a whole cell
    land: tuple[float, ...] = ()  # the codes or bits
    water: tuple[float, ...] = ()

    def sea_share(self, marks: np.ndarray) -> np.ndarray:
        """The share of each cell that is sea, from the mask's values."""
        if self.kind == "binary":
            return ((marks > 0.5) == self.marks_sea).astype(float)
        if self.kind == "fraction":
            share = marks / self.whole
            return np.nan_to_num(share if self.marks_sea else 1 - share, nan=1).clip(0, 1)
        if self.kind == "codes":
            return 1.0 - np.isin(marks, self.land)
        bits = np.nan_to_num(marks).astype(int)
        return 1.0 - ((bits & int(sum(self.land)) > 0) & (bits & int(sum(self.water)) == 0))


def land_mask(variable: Variable) -> Mask | None:
    """The file's mask, if it has one whose meaning is certain. A binary one comes first."""
    masks = [mask for other in companions(variable) if other.ndim >= 2 and (mask := _mask(other))]
    return min(masks, key=lambda mask: mask.kind != "binary", default=None)


def _mask(other: Variable) -> Mask | None:
    standard = text(other, "standard_name")
    meanings = text(other, "flag_meanings").lower().split()
    from_zero = text(other, "flag_values").lstrip("[").startswith("0")
    if standard == "land_binary_mask":
        return Mask(other, "binary")
    if (
        standard == "sea_binary_mask"
        or other.name in ("mask_rho", "tmask")
        or text(other, "option_0") == "land"
        or (meanings in (["land", "water"], ["land", "sea"]) and from_zero)
    ):
        return Mask(other, "binary", marks_sea=True)
    of_sea = standard == "sea_area_fraction" or other.name == "sftof"
    if of_sea or standard == "land_area_fraction" or other.name == "sftlf":
        units = text(other, "units")
        share = parse(units, "sea_ice") if units or standard else None
        return Mask(other, "fraction", of_sea, 1 / share.scale) if share else None
    if is_flags(other):
        has_bits = "flag_masks" in other.ncattrs()
        flags = Packing(other).flags("flag_masks" if has_bits else "flag_values")
        land, water = (_meaning(flags, words) for words in (_LAND, _WATER))
        if land:
            return Mask(other, "bits" if has_bits else "codes", land=land, water=water)
    return None


def is_flags(variable: Variable) -> bool:
    """Whether a variable holds flags alone, and no measured values beside them."""
    measured = text(variable, "scale_factor") or text(variable, "units") not in ("", "1", "none")
    is_ice = text(variable, "standard_name") == "sea_ice_area_fraction"
    return bool(text(variable, "flag_meanings")) and not (measured or is_ice)


def unread_masks(variable: Variable) -> list[Variable]:
    """Variables that may mark the land, in a way that the file does not state."""
    return [
        other
        for other in companions(variable)
        if other.ndim >= 2
        and re.search(r"(?i)mask|land|lsm|^sft[lo]f", f"{other.name} {text(other, 'long_name')}")
    ]


def _meaning(flags: dict[float, str], words: str) -> tuple[float, ...]:
    return tuple(flag for flag, meaning in flags.items() if re.fullmatch(words, meaning))


@dataclass(frozen=True)
class Flags:
    """Stored numbers among a variable's values that are no measurements."""

    left_out: tuple[float, ...]  # land, coast, the hole at the pole and all that is not understood
    open_water: tuple[float, ...] = ()
    absent: tuple[float, ...] = ()


def own_flags(packing: Packing, quantity: str) -> Flags:
    flags = packing.flags("flag_values")
    if quantity != "sea_ice":
        return Flags(_meaning(flags, _LAND))
    water, absent = _meaning(flags, _WATER), _meaning(flags, _ABSENT)
    return Flags(tuple(flag for flag in flags if flag not in (*water, *absent)), water, absent)


@dataclass(frozen=True)
class Blank:
    """A value that models write where there is no sea, as it looks after unpacking."""

    value: float
    tolerance: float
    name: str

    def found_in(self, values: np.ndarray) -> np.ndarray:
        return np.abs(values - self.value) <= self.tolerance


def blanks(packing: Packing, conversion: Conversion, quantity: str) -> list[Blank]:
    """Zero in the quantity's own unit; then a stored zero, if that unpacks as a temperature."""
    step = 0.0 if packing.meant is None else abs(packing.scale)
    if quantity != "temperature":
        return [Blank(0.0, step / 2, "exactly 0")]
    tolerance = max(step / 2, 1.01 * min(step, _FINE_STEP), _ROUNDING)
    zero = Blank(-conversion.offset / conversion.scale, tolerance, "exactly 0")
    if not packing.offset or zero.found_in(np.array(packing.offset)):
        return [zero]
    return [zero, Blank(packing.offset, 0.0, f"{packing.offset:g}, which is stored as 0,")]
