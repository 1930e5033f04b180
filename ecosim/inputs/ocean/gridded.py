"""Averaging gridded files over the areas, with checks for signs of a mislabelled field."""

import numpy as np
from netCDF4 import Variable

from ecosim.base.problems import refuse
from ecosim.inputs.ocean.blocks import Band, Field, split_into_bands
from ecosim.inputs.ocean.columns import choose_layer, level_count, note_span
from ecosim.inputs.ocean.dates import read_dates
from ecosim.inputs.ocean.grids import Grid, read_grid
from ecosim.inputs.ocean.land import Blank, unread_masks
from ecosim.inputs.ocean.levels import ZLevels, read_levels
from ecosim.inputs.ocean.months import Records
from ecosim.inputs.ocean.overlap import overlaps
from ecosim.inputs.ocean.request import MOST_AREA_STEPS, Request, listed, within_limit
from ecosim.inputs.ocean.units import conversion
from ecosim.inputs.ocean.variables import chosen_member
from ecosim.model.areas import Areas


class Averager:
    """Averages file after file, and keeps the overlaps for as long as the grid stays the same."""

    def __init__(self, request: Request, areas: Areas, notes: list[str]) -> None:
        self.request, self.areas, self.notes = request, areas, notes
        self.grid: Grid | None = None
        self._bands: dict[tuple[bytes, int], list[Band]] = {}
        self._steps = 0
        self._floored: dict[tuple[bytes, int], str] = {}  # the blank that is a model's seabed
        self._nonzero: dict[Band, np.ndarray] = {}
        self._months: set[int] = set()

    def read(self, variable: Variable, file: str) -> Records:
        request, notes = self.request, self.notes
        if self.areas.outlines is None:
            fault = "a grid cannot be averaged over areas that have no outlines"
            raise refuse(file, "", fault, "Give the run a map of areas, or give a table instead.")
        units = conversion(variable, request, file, notes)
        self.grid = None  # two large grids at once would double the peak memory
        grid = self.grid = read_grid(variable, file)
        notes.extend(grid.notes)
        member = chosen_member(variable, request, file, notes)
        taken = (*grid.dimensions, *member)
        dates = read_dates(variable, taken, request, file, notes)
        self._steps += len(dates.stamps)
        within_limit(file, "time steps × areas", self._steps * len(self.areas), MOST_AREA_STEPS)
        levels = read_levels(variable, (dates.dimension, *taken), request, file, notes)
        layer = choose_layer(variable, levels, units.per_volume, request, file, notes)
        dimensions = (dates.dimension, levels.dimension if levels else None, *grid.dimensions)
        field = Field(file, variable, dimensions, levels, layer, units, request, member, notes)
        key = (grid.fingerprint, field.depth_count)
        if key not in self._bands:
            shared = overlaps(grid, self.areas.outlines, file)
            self._bands = {key: split_into_bands(shared, field.depth_count)}
            _note_nominal_depths(field, self._bands[key], notes)
        totals, wet = self._sums(field, grid, self._bands[key], len(dates.stamps))
        _note_suspect_values(field, self.areas.names, notes)
        _note_unread_masks(field, self._bands[key], notes)
        self._months.update((dates.stamps // 1 % 12).astype(int).tolist())
        self._nonzero = {
            band: np.fmax(self._nonzero.get(band, np.nan), ever)
            for band, ever in field.nonzero.items()
        }
        if field.tally["out of range"].any() and not wet.any():
            fault = "every value in the areas lies outside valid_min, valid_max or valid_range"
            raise refuse(file, variable.name, fault, "Correct or remove those attributes.")
        if request.quantity == "sea_ice" and request.fill == "zero":
            sea = self._under_grid(self._bands[key]) - field.left_out
            wet = np.maximum(wet, np.minimum(sea.round(6), self.areas.surface))
        return Records(file, dates, totals, wet, per_month=units.per_month)

    def _sums(
        self, field: Field, grid: Grid, bands: list[Band], steps: int
    ) -> tuple[np.ndarray, np.ndarray]:
        model = (grid.fingerprint, level_count(field.levels))
        known = (blank for blank in field.blanks if blank.name == self._floored.get(model))
        if (seabed := next(known, None)) is None:
            sums = field.sums(bands, steps, len(self.areas))
            met = zip(field.blanks, (field.tally["zero"], field.tally["blank"]), strict=False)
            floors = (b for b, count in met if count.any() and _is_seabed(b, field, bands))
            if (seabed := next(floors, None)) is None:
                return sums
            self._floored[model] = seabed.name
        self.notes.append(
            f"{field.name} ends in values of {seabed.name} at the foot of the water columns; "
            "such zeros are taken as seabed and land."
        )
        field.seabed = seabed
        return field.sums(bands, steps, len(self.areas))

    def note_barren_cells(self) -> None:
        """Note cells that never produce, even in summer, beside cells that do."""
        barren, fertile = np.zeros((2, len(self.areas)))
        for band, ever in self._nonzero.items():
            barren[band.areas] += np.add.reduceat((ever == 0) * band.km2, band.starts)
            fertile[band.areas] += np.add.reduceat((ever == 1) * band.km2, band.starts)
        north, south = ({4, 5, 6, 7} & self._months, {10, 11, 0, 1} & self._months)
        has_summer = np.where(self.areas.lat > 0, bool(north), bool(south))
        if (suspect := has_summer & (fertile > 0) & (barren > 0.05 * fertile)).any():
            self.notes.append(
                f"Many cells in {listed(np.array(self.areas.names)[suspect].tolist())} have a "
                "production of exactly 0 throughout, and they count as sea. If they are land, "
                "add a mask with the standard_name land_binary_mask."
            )

    def _under_grid(self, bands: list[Band]) -> np.ndarray:
        """The km² of each area that the grid covers, with or without values."""
        km2 = np.zeros(len(self.areas))
        for band in bands:
            km2[band.areas] += np.add.reduceat(band.km2, band.starts)
        return km2


_DEEP_OCEAN = 4000  # m; levels that deepest this far were not cut short
_BELOW_THE_SHELF = 1000  # m


def _is_seabed(blank: Blank, field: Field, bands: list[Band]) -> bool:
    """Whether columns end in runs of the blank, at depths that differ from place to place."""
    count = level_count(field.levels)
    if field.request.quantity != "temperature" or count < 3:
        return False
    lengths = []
    for band in bands:
        in_run = np.ones(len(band.cells), bool)
        zeros = np.zeros(len(band.cells), int)
        for level in reversed(range(count)):
            values = field.first_values(band, level)
            in_run &= blank.found_in(values) | np.isnan(values)
            zeros += in_run & blank.found_in(values)
        lengths.append(zeros[~in_run])
    runs = np.concatenate(lengths)
    # Packing is coarse enough for a few columns of real water to end so by chance.
    by_chance = 0 if field.packing.meant is None else 0.01
    return bool(runs.size and np.mean(runs >= 2) > by_chance and np.ptp(runs))


def _note_unread_masks(field: Field, bands: list[Band], notes: list[str]) -> None:
    """Note a mask of unstated meaning, if the field is zero in all the cells of one class."""
    if field.mask is not None or field.seabed is not None or not field.tally["zero"].any():
        return
    for mask in unread_masks(field.variable):
        values, marks = (
            np.concatenate([field.first_values(band, 0, variable) for band in bands])
            for variable in (None, mask)
        )
        known = ~np.isnan(values)
        is_zero, marks = field.blanks[0].found_in(values[known]), np.nan_to_num(marks[known])
        if not is_zero.all() and np.setdiff1d(marks[is_zero], marks[~is_zero]).size:
            notes.append(
                f"{mask.name} may mark land where {field.name} is 0, but it is not understood, so "
                "those cells count as sea. Give it the standard_name land_binary_mask if 1 is "
                "land, or sea_binary_mask if 1 is sea."
            )


def _note_nominal_depths(field: Field, bands: list[Band], notes: list[str]) -> None:
    """Note levels that may follow the seabed, which NEMO labels with nominal depths."""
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


def _note_suspect_values(field: Field, areas: tuple[str, ...], notes: list[str]) -> None:
    tally, levels, request = field.tally, field.levels, field.request

    def where(kind: str, share: float) -> str:
        often = tally[kind] > share * (tally["known"] + tally["out of range"])
        return listed(np.array(areas)[often].tolist())

    # Packed values are coarse, so that some real ones are exactly zero.
    is_packed = field.variable.dtype.kind != "f"
    for kind, blank in zip(("zero", "blank"), field.blanks, strict=False):
        found = where(kind, 0.05 if is_packed else 0.01)
        # An even field is often packed as nothing but stored zeros.
        is_even = kind == "blank" and (tally[kind] == tally["known"]).all()
        if request.quantity == "temperature" and found and not is_even:
            stored = (blank.value - field.packing.offset) / field.packing.scale
            notes.append(
                f"{field.name} has many values of {blank.name} in {found}, and they count as sea. "
                "If they are land, give the variable the attribute "
                f"missing_value = {round(stored, 0 if is_packed else 4) + 0:.8g}."
            )
    if request.quantity == "sea_ice" and request.fill == "zero" and tally["coded"].any():
        notes.append(
            f"{field.name} has values outside its valid range, and they count as open water. "
            "If they mark land, list them in its attribute flag_values."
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
        deepest = max(levels.depths[-1], field.deepest)
        if still_wet and deepest < _DEEP_OCEAN:
            notes.append(
                f"The levels end at {deepest:g} m; "
                "where the sea is deeper, that level stands in for the bottom."
            )
    elif field.layer.method != "first" and levels.thickness is not None:
        end = max(levels.edges[-1, 1], field.deepest)
        note_span(levels.edges[0, 0], end, field.layer.top, field.layer.bottom, notes)
