"""Checks on the values themselves: signs of a mislabelled field, and sea too dark to be seen."""

import numpy as np

from ecosim.inputs.ocean.blocks import Band, Field
from ecosim.inputs.ocean.columns import level_count, note_span
from ecosim.inputs.ocean.levels import ZLevels
from ecosim.inputs.ocean.request import listed

_DEEP_OCEAN = 4000  # m; levels that reach this far were not cut short
_BELOW_THE_SHELF = 1000  # m


def zeros_are_seabed(field: Field, bands: list[Band]) -> bool:
    """Whether columns end in runs of exact zeros, at depths that differ from place to place."""
    count = level_count(field.levels)
    if field.request.quantity != "temperature" or count < 3 or not field.tally["zero"].any():
        return False
    lengths = []
    for band in bands:
        in_run = np.ones(len(band.cells), bool)
        zeros = np.zeros(len(band.cells), int)
        for level in reversed(range(count)):
            values = field.first_values(band, level)
            in_run &= (values == 0) | np.isnan(values)
            zeros += in_run & (values == 0)
        lengths.append(zeros[~in_run])
    runs = np.concatenate(lengths)
    return bool(runs.size and runs.max() >= 2 and np.ptp(runs))


def note_nominal_depths(field: Field, bands: list[Band], notes: list[str]) -> None:
    """NEMO labels terrain-following levels with depths that hold nowhere in particular."""
    levels = field.levels
    if not isinstance(levels, ZLevels) or levels.thickness is not None:
        return
    if levels.dimension != "deptht" or levels.depths[-1] < _BELOW_THE_SHELF:
        return
    if field.layer.method not in ("mean", "integral") or not bands:
        return
    top, deep = (
        sum(np.count_nonzero(np.nan_to_num(field.first_values(band, level))) for band in bands)
        for level in (0, max(len(levels.depths) - 2, 1))  # NEMO's last level is always dry
    )
    if deep >= 0.99 * top > 0:
        notes.append(
            f"{field.name} has values down to {levels.depths[-2]:g} m wherever there is sea, so "
            "the levels may follow the seabed, and the layer may not be the one asked for. "
            "If so, add the model's cell thickness e3t to the file."
        )


def note_doubts(field: Field, areas: tuple[str, ...], notes: list[str]) -> None:
    tally, levels, request = field.tally, field.levels, field.request

    def where(kind: str, share: float) -> str:
        often = tally[kind] > share * (tally["known"] + tally["out of range"])
        return listed(np.array(areas)[often].tolist())

    # Packed values are coarse, so that some real ones are exactly zero.
    is_packed = field.variable.dtype.kind != "f"
    if request.quantity == "temperature" and (found := where("zero", 0.05 if is_packed else 0.01)):
        notes.append(
            f"{field.name} has many values of exactly 0 in {found}, and they count as sea. "
            "If they are land, give the variable the attribute missing_value = 0."
        )
    if found := where("out of range", 0.01):
        notes.append(
            f"{field.name} has possible values outside its valid_min, valid_max or valid_range in "
            f"{found}, and they are left out. If they are real, remove those attributes."
        )
    no_open_water = tally["known"].any() and not tally["zero"].any() and tally["missing"].any()
    if request.quantity == "sea_ice" and request.fill != "zero" and no_open_water:
        notes.append(
            f"{field.name} is never 0, and its missing values count as land. "
            f"If they are open water, give {request.option('fill', 'zero')}."
        )
    if not isinstance(levels, ZLevels):
        return
    if field.layer.method == "bottom":
        still_wet = tally["wet at the last level"].sum() > 0.01 * tally["columns"].sum()
        reach = max(levels.depths[-1], field.deepest)
        if still_wet and reach < _DEEP_OCEAN:
            notes.append(
                f"The levels end at {reach:g} m; "
                "where the sea is deeper, that level stands in for the bottom."
            )
    elif field.layer.method != "first" and levels.thickness is not None:
        end = max(levels.edges[-1, 1], field.deepest)
        note_span(levels.edges[0, 0], end, field.layer.top, field.layer.bottom, notes)


_LOW_SUN = 20  # degrees above the horizon at noon; ocean colour needs about this much
_LONG_GAP = 0.5  # months; a shorter gap in daylight is cloud


def with_dark_sea(
    wet: np.ndarray, middles: np.ndarray, lengths: np.ndarray, latitudes: np.ndarray
) -> np.ndarray:
    """The km² that were seen or were dark, by [record in order of time, area]."""
    declination = -23.44 * np.cos(2 * np.pi * (middles % 12 + 1 / 3) / 12)
    low_sun = 90 - np.abs(latitudes - declination[:, None]) < _LOW_SUN
    counted = wet.copy()
    for area, seen in enumerate(wet.T):
        empty = seen == 0
        if empty.all():
            continue
        in_daylight = seen[~empty & ~low_sun[:, area]]
        usual = np.median(in_daylight) if in_daylight.size else seen.max()
        gap = np.cumsum(~empty)
        is_long = np.bincount(gap, lengths * empty)[gap] >= _LONG_GAP
        dark = low_sun[:, area] | (empty & is_long)
        counted[dark, area] = np.maximum(seen[dark], usual)
    return counted
