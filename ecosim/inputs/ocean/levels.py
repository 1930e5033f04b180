"""The vertical axis: the depths of z-levels and of terrain-following s-levels."""

import re
from dataclasses import dataclass

import numpy as np
from netCDF4 import Variable

from ecosim.base.problems import refuse
from ecosim.inputs.ocean.meanings import described, unknown_words
from ecosim.inputs.ocean.netcdf import bounds_of, companions, numbers, text
from ecosim.inputs.ocean.request import MOST_LEVELS, Request, within_limit
from ecosim.inputs.ocean.units import metres

_DEPTH_NAME = r"(?i)depth|^(z|z_[tl]|zlev|lev|level|olevel|st_ocean|pres|pressure)$"
_THICKNESS_NAME = r"(?i)^(e3t(_\w+)?|thkcello|thknss|dzt?|dht|hz|layer_thickness)$"
_PASCALS_PER_METRE = 9806  # as HYCOM counts the thickness of its layers
_ROMS_TERMS = {"C": "Cs_r", "eta": "zeta", "depth": "h", "depth_c": "hc"}


@dataclass(frozen=True, eq=False)
class ZLevels:
    dimension: str | None
    depths: np.ndarray  # m, from the top down
    edges: np.ndarray  # [level, 2]: top and bottom of each layer
    upward: bool = False  # the file lists the deepest level first
    thickness: Variable | None = None  # of each cell, where the model gives it
    thickness_unit: float = 1.0  # m


@dataclass(frozen=True, eq=False)
class SLevels:
    dimension: str
    s: np.ndarray  # at the layers' interfaces, from 0 at the surface to -1
    stretching: np.ndarray
    critical_depth: float
    transform: int  # ROMS's Vtransform
    floor: Variable
    elevation: Variable | None
    upward: bool
    floor_unit: float = 1.0  # m
    elevation_unit: float = 1.0

    def interfaces(self, floor: np.ndarray, elevation: np.ndarray | float) -> np.ndarray:
        """Metres below the moving surface, by time, interface and cell (CF appendix D)."""
        s, stretching, critical = self.s[:, None], self.stretching[:, None], self.critical_depth
        floor = np.where(floor > 0, floor * self.floor_unit, np.nan)
        if self.transform == 1:
            share = (critical * s + (floor - critical) * stretching) / floor
        else:
            share = (critical * s + floor * stretching) / (critical + floor)
        return -share * (floor + elevation * self.elevation_unit)


def read_levels(
    variable: Variable, taken: tuple[str | None, ...], request: Request, file: str, notes: list[str]
) -> ZLevels | SLevels | None:
    """The levels along the dimension that is not yet taken; None where no depth is stated."""
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    free = [name for name in sizes if name not in taken]
    long = [name for name in free if sizes[name] != 1]
    axes = [c for c in companions(variable) if c.ndim <= 1 and set(c.dimensions) <= set(free)]
    if not long:
        named = (*free, *text(variable, "coordinates").split())
        axis = next((a for a in axes if a.name in named and _is_depth(a)), None)
        _note_single_axis(variable, [a for a in axes if a.name in named], axis, notes)
        return None if axis is None else _z_levels(variable, axis, file, [])
    for name in long:
        within_limit(file, f"steps along {name}", sizes[name], MOST_LEVELS)
    along = [axis for axis in axes if axis.dimensions == (long[0],)]
    if len(long) == 1:
        if terrain := _s_levels(variable, long[0], along, file, notes):
            return terrain
        if depths := [axis for axis in along if _is_depth(axis)]:
            axis = max(depths, key=lambda axis: axis.name == long[0])
            return _z_levels(variable, axis, file, notes)
        thickness, unit = _thickness(variable, long[0], notes)
        if thickness is not None:  # layers of density or of no fixed depth, from the top down
            zeros = np.zeros((sizes[long[0]], 2))
            return ZLevels(long[0], zeros[:, 0], zeros, False, thickness, unit)
    known = {axis.dimensions for axis in axes if _is_depth(axis)}
    name = next((name for name in long if (name,) not in known), long[0])
    fault = f"the dimension {name!r} has {sizes[name]} steps that are neither dates nor depths"
    unread = [o for o in companions(variable) if name in o.dimensions and _is_thickness(o)]
    for other in (*unread, *(axis for axis in axes if axis.dimensions == (name,))):
        if (units := text(other, "units")) and _metres(units) is None:
            fault += f"; {other.name} is in {units!r}, which is no known unit of depth"
    raise refuse(
        file,
        variable.name,
        fault,
        "If they are depths, add a coordinate in metres or the cells' thickness. If they are an "
        f"ensemble, name the dimension 'member' and choose with {request.option('member')}. "
        "Otherwise cut the file to one of them.",
    )


def _is_depth(axis: Variable) -> bool:
    if text(axis, "formula_terms") or text(axis, "standard_name").startswith("ocean_s"):
        return False
    if units := text(axis, "units"):
        # Layer thicknesses lie along the same dimension, in the same units.
        is_named = re.search(_DEPTH_NAME, axis.name) or text(axis, "standard_name") == "depth"
        is_axis = axis.name in axis.dimensions or text(axis, "positive") or text(axis, "axis")
        return _metres(units) is not None and bool(is_named or is_axis)
    return "depth" in f"{axis.name} {text(axis, 'standard_name')}".lower() or (
        bool(re.search(_DEPTH_NAME, axis.name)) and text(axis, "positive") == "down"
    )


def _note_single_axis(
    variable: Variable, axes: list[Variable], depth: Variable | None, notes: list[str]
) -> None:
    """Note a lone level that lies above the sea, or at a depth that cannot be read."""
    for axis in axes:
        level, units = numbers(axis).item(), text(axis, "units")
        place = f"{variable.name} is given at {axis.name} = {level:g} {units}".rstrip()
        is_up = text(axis, "positive").lower() == "up" or axis.name in ("height", "altitude")
        if axis is depth and is_up and level > 0:
            notes.append(f"{place}, which is above the sea. If not, give it positive = 'down'.")
        elif depth is None and level and units and re.search(_DEPTH_NAME, axis.name):
            notes.append(f"{place}, which is not understood as a depth. Give it in metres.")


def _length_unit(variable: Variable, notes: list[str]) -> float:
    """The size of the variable's unit in metres, with a note where that is a guess."""
    units = text(variable, "units")
    if (size := _metres(units)) is None:
        fault = f"is in {units!r}, which is not understood" if units else "has no units"
        notes.append(
            f"{variable.name} {fault}; it is taken to be in metres. "
            "Give it a units attribute such as 'm' or 'cm'."
        )
    return size or 1.0


def _metres(units: str) -> float | None:
    # A decibar of sea water is a metre to within 2%.
    return 1.0 if units.lower() in ("dbar", "decibar", "decibars") else metres(units)


def _z_levels(variable: Variable, axis: Variable, file: str, notes: list[str]) -> ZLevels:
    is_named = re.search(_DEPTH_NAME, axis.name) or "depth" in described(axis).lower()
    if not (is_named or text(axis, "positive") or text(axis, "axis").upper() == "Z"):
        notes.append(
            f"{described(axis)} is taken to be the depth, though nothing but its unit says so. "
            "If it is, give it the attribute positive = 'down'."
        )
    values = np.atleast_1d(numbers(axis))
    scale = _length_unit(axis, notes) * (-1 if np.all(values <= 0) else 1)
    upward = bool(len(values) > 1 and values[0] * scale > values[-1] * scale)
    order = slice(None, None, -1 if upward else 1)
    depths = values[order] * scale + 0.0
    heights = len(values) > 1 and scale > 0 and text(axis, "positive").lower() == "up"
    if heights or not (np.all(np.diff(depths) > 0) and 0 <= depths[0] <= depths[-1] < 12_000):
        fault = f"the levels from {values[0]:g} to {values[-1]:g} are not depths in order"
        raise refuse(file, axis.name, fault, "Give metres below the surface, positive down.")
    edges = _midway(depths)
    if (bounds := bounds_of(axis)) is not None:
        given = np.sort(np.abs(numbers(bounds).reshape(-1, 2) * scale))[order]
        top, bottom = given.T
        enclosing = np.all((top <= depths + 0.01) & (depths - 0.01 <= bottom) & (top < bottom))
        if enclosing and np.all(top[1:] >= bottom[:-1] - 0.01) and bottom[-1] < 12_000:
            edges = given
    dimension = next(iter(axis.dimensions), None)
    return ZLevels(dimension, depths, edges, upward, *_thickness(variable, dimension, notes))


def _is_thickness(other: Variable) -> bool:
    return other.ndim >= 3 and bool(
        text(other, "standard_name") == "cell_thickness"
        or re.match(_THICKNESS_NAME, other.name)
        or re.fullmatch(r"(?i)(t.)?(cell|layer) thickness", text(other, "long_name"))
    )


def _thickness(
    variable: Variable, dimension: str | None, notes: list[str]
) -> tuple[Variable | None, float]:
    """The thickness of each cell and its unit in metres; one that moves with time comes first."""
    layered = [o for o in companions(variable) if dimension in (None, *o.dimensions)]
    for other in sorted(filter(_is_thickness, layered), key=lambda other: -other.ndim):
        units = text(other, "units")
        is_pressure = units.lower() in ("pa", "pascal", "pascals")
        if units and not is_pressure and _metres(units) is None:
            continue
        if doubts := unknown_words(other, "thickness"):
            notes.append(
                f"{described(other)} is taken to be the cells' thickness, but "
                f"{' and '.join(doubts)} is not understood. If it is something else, remove it."
            )
        return other, 1 / _PASCALS_PER_METRE if is_pressure else _length_unit(other, notes)
    for other in layered:
        if _is_thickness(other) or (other.ndim >= 3 and "thick" in described(other).lower()):
            notes.append(
                f"{described(other)}, in {text(other, 'units')!r}, is not understood and not used. "
                "If it is the cells' thickness, give it in metres with the standard_name "
                "cell_thickness."
            )
    return None, 1.0


def _midway(depths: np.ndarray) -> np.ndarray:
    """Layers that meet halfway between the levels."""
    if len(depths) == 1:
        return np.array([[depths[0], depths[0]]])
    steps = np.diff(depths)
    top = 0 if depths[0] <= steps[0] else depths[0] - steps[0] / 2
    # Levels that start at 0 are samples, which say nothing of the water below the last one.
    bottom = depths[-1] + (steps[-1] / 2 if depths[0] > 0 else 0)
    edges = np.concatenate([[top], depths[:-1] + steps / 2, [bottom]])
    return np.column_stack([edges[:-1], edges[1:]])


def _s_levels(
    variable: Variable, dimension: str, along: list[Variable], file: str, notes: list[str]
) -> SLevels | None:
    variables = variable.group().variables
    axis = next((a for a in along if text(a, "standard_name").startswith("ocean_s")), None)
    if axis is None and dimension != "s_rho":
        return None
    form = "" if axis is None else text(axis, "standard_name")
    terms = dict(re.findall(r"(\w+):\s*(\w+)", "" if axis is None else text(axis, "formula_terms")))
    terms = {**_ROMS_TERMS, "s": dimension if axis is None else axis.name, **terms}

    def term(name: str) -> Variable:
        if name not in variables:
            fault = f"the depths of the s-levels need the variable {name!r}, which is absent"
            raise refuse(file, dimension, fault, "Copy it in from the model's grid or output.")
        return variables[name]

    s = numbers(term(terms["s"]))
    critical, transform = 0.0, 2
    if form == "ocean_sigma_coordinate":
        stretching = s
    elif form == "ocean_s_coordinate":
        a, b = (numbers(term(terms.get(name, name))).item() for name in "ab")
        bend = np.tanh(a * (s + 0.5)) / (2 * np.tanh(a / 2)) - 0.5
        stretching = (1 - b) * np.sinh(a * s) / np.sinh(a) + b * bend
        critical, transform = numbers(term(terms["depth_c"])).item(), 1
    elif form in ("ocean_s_coordinate_g1", "ocean_s_coordinate_g2", ""):
        stretching, critical = numbers(term(terms["C"])), numbers(term(terms["depth_c"])).item()
        transform = int(form[-1] if form else numbers(term("Vtransform")).item())
    else:
        fault = f"levels of the kind {form!r} are not supported"
        raise refuse(file, dimension, fault, "Interpolate the file to depth levels first.")
    floor, elevation = term(terms["depth"]), variables.get(terms["eta"])
    on_grid = set(floor.dimensions) <= set(variable.dimensions)
    if not (on_grid and stretching.shape == s.shape and np.all((s >= -1.001) & (s <= 0.001))):
        fault = "the s-levels do not run from -1 to 0, or their terms do not fit the grid"
        raise refuse(file, dimension, fault, "Check the axis and its formula_terms.")
    upward = bool(s[0] < s[-1])
    if elevation is not None and not set(elevation.dimensions) <= set(variable.dimensions):
        elevation = None
    if {"s_w", "Cs_w"} <= set(variables) and variables["s_w"].size == len(s) + 1:
        s, stretching = (-np.sort(-numbers(variables[name])) for name in ("s_w", "Cs_w"))
    else:
        s, stretching = _s_interfaces(-np.sort(-s), -np.sort(-stretching))
    if s[0] < -0.001 or s[-1] > -0.999:
        fault = "the file holds only some of the model's s-levels"
        raise refuse(file, dimension, fault, "Give all the levels, or a single one.")
    # The terms share the bathymetry's unit, unless they state their own.
    unit = _length_unit(floor, notes) if text(floor, "units") else 1.0
    critical_unit, elevation_unit = (
        _length_unit(one, notes) if one is not None and text(one, "units") else unit
        for one in (variables.get(terms["depth_c"]), elevation)
    )
    critical *= critical_unit
    units = (unit, elevation_unit)
    return SLevels(dimension, s, stretching, critical, transform, floor, elevation, upward, *units)


def _s_interfaces(s: np.ndarray, stretching: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    top = 0 if -s[0] <= s[0] - s[1] else s[0]
    bottom = -1 if 1 + s[-1] <= s[-2] - s[-1] else s[-1]
    between, stretched = ((a[:-1] + a[1:]) / 2 for a in (s, stretching))
    return np.concatenate([[top], between, [bottom]]), np.concatenate([[0], stretched, [-1]])
