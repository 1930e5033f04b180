"""Averaging one gridded file after another over the same areas."""

import numpy as np
from netCDF4 import Variable

from ecosim.base.problems import refuse
from ecosim.inputs.ocean.blocks import Band, Field, split_into_bands
from ecosim.inputs.ocean.columns import choose_layer, level_count
from ecosim.inputs.ocean.data_checks import note_doubts, note_nominal_depths, zeros_are_seabed
from ecosim.inputs.ocean.dates import read_dates
from ecosim.inputs.ocean.grids import Grid, read_grid
from ecosim.inputs.ocean.levels import read_levels
from ecosim.inputs.ocean.months import Records
from ecosim.inputs.ocean.netcdf import Packing
from ecosim.inputs.ocean.overlap import overlaps
from ecosim.inputs.ocean.request import MOST_AREA_STEPS, Request, within_limit
from ecosim.inputs.ocean.units import POSSIBLE, Conversion, conversion
from ecosim.inputs.ocean.variables import chosen_member, land_mask
from ecosim.model.areas import Areas


class Averager:
    """Keeps the overlaps from file to file for as long as the grid stays the same."""

    def __init__(self, request: Request, areas: Areas, notes: list[str]) -> None:
        self.request, self.areas, self.notes = request, areas, notes
        self.grid: Grid | None = None
        self._bands: dict[tuple[bytes, int], list[Band]] = {}
        self._steps = 0
        self._zero_floored: set[tuple[bytes, int]] = set()

    def read(self, variable: Variable, file: str) -> Records:
        request, notes = self.request, self.notes
        if self.areas.outlines is None:
            fault = "a grid cannot be averaged over areas that have no outlines"
            raise refuse(file, "", fault, "Give the run a map of areas, or give a table instead.")
        units = conversion(variable, request, file, notes)
        self.grid = None  # two large grids at once would double the peak memory
        grid = self.grid = read_grid(variable, file)
        notes.extend(grid.doubts)
        member = chosen_member(variable, request, file, notes)
        taken = (*grid.dimensions, *member)
        dates = read_dates(variable, taken, request, file, notes)
        self._steps += len(dates.stamps)
        within_limit(file, "time steps × areas", self._steps * len(self.areas), MOST_AREA_STEPS)
        levels = read_levels(variable, (dates.dimension, *taken), request, file, notes)
        layer = choose_layer(variable, levels, units.per_volume, request, file, notes)
        dimensions = (dates.dimension, levels.dimension if levels else None, *grid.dimensions)
        mask = land_mask(variable)
        packing = Packing(variable)
        if request.quantity == "sea_ice":
            packing.treat_flags_as_missing()
        valid = self._valid_range(variable.name, packing, units)
        field = Field(
            file,
            variable.name,
            variable,
            dimensions,
            levels,
            layer,
            units,
            mask,
            request,
            member,
            packing,
            valid,
        )
        key = (grid.fingerprint, field.depth_count)
        if key not in self._bands:
            shared = overlaps(grid, self.areas.outlines, file)
            self._bands = {key: split_into_bands(shared, field.depth_count)}
            note_nominal_depths(field, self._bands[key], notes)
        totals, wet = self._sums(field, grid, self._bands[key], len(dates.stamps))
        note_doubts(field, self.areas.names, notes)
        if field.tally["out of range"].any() and not wet.any():
            fault = "every value in the areas lies outside valid_min, valid_max or valid_range"
            raise refuse(file, variable.name, fault, "Correct or remove those attributes.")
        if request.quantity == "sea_ice" and request.fill == "zero":
            wet = np.maximum(wet, self._under_grid(self._bands[key]))
        return Records(file, dates, totals, wet, per_month=units.per_month)

    def _sums(
        self, field: Field, grid: Grid, bands: list[Band], steps: int
    ) -> tuple[np.ndarray, np.ndarray]:
        model = (grid.fingerprint, level_count(field.levels))
        if model not in self._zero_floored:
            sums = field.sums(bands, steps, len(self.areas))
            if not zeros_are_seabed(field, bands):
                return sums
            self._zero_floored.add(model)
        self.notes.append(
            f"{field.name} ends in values of exactly 0 at the foot of the water columns; "
            "such zeros are taken as seabed and land."
        )
        field.packing.missing.append(-field.packing.offset / field.packing.scale)
        return field.sums(bands, steps, len(self.areas))

    def _under_grid(self, bands: list[Band]) -> np.ndarray:
        """The km² of each area's sea that the grid covers, with or without values."""
        km2 = np.zeros(len(self.areas))
        for band in bands:
            km2[band.areas] += np.add.reduceat(band.km2, band.starts)
        return np.minimum(km2, self.areas.surface)

    def _valid_range(self, name: str, packing: Packing, units: Conversion) -> tuple[float, float]:
        """The file's own range, unless it was left over from other units."""
        valid = packing.valid_range()
        low, high = (limit * units.scale + units.offset for limit in valid)
        lowest, highest, _ = POSSIBLE[self.request.quantity]
        if low <= highest and high >= lowest:
            return valid
        self.notes.append(
            f"The valid_min, valid_max or valid_range of {name}, {valid[0]:.4g} to {valid[1]:.4g}, "
            f"holds no possible {self.request.label}, and is not used."
        )
        return -np.inf, np.inf
