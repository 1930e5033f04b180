"""Sums by area over a gridded variable, read through dask in blocks of bounded size."""

import threading
from dataclasses import dataclass
from functools import partial

import numpy as np
from netCDF4 import Variable

from ecosim.inputs.ocean.columns import Layer, level_count
from ecosim.inputs.ocean.land import Blank, blanks, land_mask, own_flags
from ecosim.inputs.ocean.levels import SLevels, ZLevels
from ecosim.inputs.ocean.netcdf import Packing, text
from ecosim.inputs.ocean.overlap import Overlaps
from ecosim.inputs.ocean.request import Request
from ecosim.inputs.ocean.units import POSSIBLE, Conversion, check_possible

BLOCK_VALUES = 4_000_000
_THINNEST = 0.01  # m; a layer that has vanished keeps a value, and next to no thickness
_LEAST_SEA = 0.01  # of a cell
_THREADS = 2  # one reads while the other adds up; the NetCDF library allows no more readers


class Band:
    """The overlaps in a run of grid rows, and the windows of the file that hold their cells."""

    def __init__(self, overlaps: Overlaps) -> None:
        self.km2 = overlaps.km2
        self.areas, self.starts = np.unique(overlaps.areas, return_index=True)
        self.rows = slice(overlaps.rows.min(), overlaps.rows.max() + 1)
        used = np.unique(overlaps.columns)
        # Areas across a global grid's seam need its two ends and nothing between.
        runs = np.split(used, np.flatnonzero(np.diff(used) > max(np.ptp(used) // 4, 8)) + 1)
        self.columns = [slice(run[0], run[-1] + 1) for run in runs]
        read = np.concatenate([np.arange(run[0], run[-1] + 1) for run in runs])
        self.shape = (self.rows.stop - self.rows.start, len(read))
        row = overlaps.rows - self.rows.start
        self.cells = row * len(read) + np.searchsorted(read, overlaps.columns).astype(np.int32)
        self.size = max(int(self.shape[0]) * self.shape[1], len(self.cells))


def split_into_bands(overlaps: Overlaps, levels: int) -> list[Band]:
    if not overlaps.rows.size:
        return []
    height = max(BLOCK_VALUES // (levels * (int(np.ptp(overlaps.columns)) + 1)), 1)
    number = (overlaps.rows - overlaps.rows.min()) // height
    return [Band(overlaps.take(number == band)) for band in np.unique(number)]


@dataclass(eq=False)
class Field:
    """A gridded variable in an open file, with all that is needed to average it."""

    file: str
    variable: Variable
    dimensions: tuple[str | None, str | None, str, str]  # time, level, row, column
    levels: ZLevels | SLevels | None
    layer: Layer
    conversion: Conversion
    request: Request
    member: dict[str, int]
    notes: list[str]

    def __post_init__(self) -> None:
        self.name = self.variable.name  # read once, as threads may not ask the NetCDF library
        self.mask = land_mask(self.variable)
        self.packing = Packing(self.variable)
        self.flags = own_flags(self.packing, self.request.quantity)
        self.blanks = blanks(self.packing, self.conversion, self.request.quantity)
        self._least = self.blanks[0].tolerance * self.conversion.scale
        self.seabed: Blank | None = None  # once it is known to stand for land and seabed
        # An atmosphere model gives ice as a share of the whole cell, land included.
        self._of_whole_cell = self.name == "siconca" and "where" not in text(
            self.variable, "cell_methods"
        )
        self.valid_range = self._valid_range()
        self.tally: dict[str, np.ndarray] = {}  # kinds of value met, by area
        self.left_out = np.zeros(0)  # km² that are land or flagged, by time step and area
        self.nonzero: dict[Band, np.ndarray] = {}  # by overlap: 1 if ever so, 0 if only zero
        self.deepest = 0.0  # m that the cells' own thicknesses add up to
        self._lock = threading.Lock()

    @property
    def depth_count(self) -> int:
        return int(self.layer.levels.stop - self.layer.levels.start)

    def sums(self, bands: list[Band], steps: int, areas: int) -> tuple[np.ndarray, np.ndarray]:
        """Value × km², and the km² that hold a value, each by time step and area."""
        totals, wet, self.left_out = np.zeros((3, steps, areas))
        kinds = ["known", "missing", "zero", "blank", "out of range", "coded", "columns"]
        kinds += ["wet at the last level"]
        self.tally = {kind: np.zeros(areas, int) for kind in kinds}

        def add(band: Band, times: slice) -> None:
            values, left_out = self._sea_values(band, times)
            columns = self._columns(values, left_out, band, times)
            known = ~np.isnan(columns)
            weighted = np.add.reduceat(np.where(known, columns, 0) * band.km2, band.starts, axis=1)
            covered = np.add.reduceat(known * band.km2, band.starts, axis=1)
            dry = np.add.reduceat(left_out[:, 0] * band.km2, band.starts, axis=1)
            nonzero = np.fmax.reduce(np.where(known, np.abs(columns) > self._least, np.nan))
            with self._lock:
                self.left_out[times, band.areas] += dry
                self.nonzero[band] = np.fmax(self.nonzero.get(band, np.nan), nonzero)
                totals[times, band.areas] += weighted
                wet[times, band.areas] += covered

        largest = max((band.size for band in bands), default=1)
        length = max(BLOCK_VALUES // (largest * self.depth_count), 1)
        spans = [slice(start, start + length) for start in range(0, steps, length)]

        def add_bands(times: slice) -> None:
            for band in bands:  # in order, so that sums round the same way every time
                add(band, times)

        if len(spans) == 1:  # importing dask would take longer than the work
            add_bands(spans[0])
        else:
            self._in_parallel([partial(add_bands, times) for times in spans])
        return totals, wet

    @staticmethod
    def _in_parallel(jobs: list[partial[None]]) -> None:
        from concurrent.futures import ThreadPoolExecutor

        import dask

        # With a pool of our own, no read is still under way when an error closes the file.
        with ThreadPoolExecutor(_THREADS) as pool:
            tasks = [dask.delayed(job, pure=False)() for job in jobs]
            dask.compute(*tasks, scheduler="threads", pool=pool)

    def first_values(self, band: Band, level: int, other: Variable | None = None) -> np.ndarray:
        """One level, counted from the top, at the first time; of this variable or another."""
        variable = self.variable if other is None else other
        return self._read(variable, band, slice(0, 1), slice(level, level + 1))[0, 0]

    def _valid_range(self) -> tuple[float, float]:
        """The file's own range, unless it was left over from other units."""
        valid, units = self.packing.valid_range(), self.conversion
        low, high = (limit * units.scale + units.offset for limit in valid)
        lowest, highest, _ = POSSIBLE[self.request.quantity]
        if low <= highest and high >= lowest:
            return valid
        self.notes.append(
            f"The valid_min, valid_max or valid_range of {self.name}, {valid[0]:.4g} to "
            f"{valid[1]:.4g}, holds no possible {self.request.label}, and is not used."
        )
        return -np.inf, np.inf

    def _count(self, kind: str, band: Band, found: np.ndarray) -> None:
        if found.any():
            by_cell = found.reshape(-1, found.shape[-1]).sum(axis=0, dtype=np.int32)
            with self._lock:
                self.tally[kind][band.areas] += np.add.reduceat(by_cell, band.starts, dtype=int)

    def _sea_values(self, band: Band, times: slice) -> tuple[np.ndarray, np.ndarray]:
        """The unpacked values, and where the file says that they are land or otherwise no sea."""
        stored = self._stored(self.variable, band, times)
        values = self.packing.unpack(stored)
        left_out = self.packing.holds(stored, self.flags.left_out)
        for codes, meant in ((self.flags.open_water, 0), (self.flags.absent, np.nan)):
            if codes:
                values[self.packing.holds(stored, codes)] = meant
        if self.seabed is not None:
            left_out |= self.seabed.found_in(values)
        if self.mask is not None:
            sea = self.mask.sea_share(self._read(self.mask.variable, band, times))
            left_out |= sea < _LEAST_SEA
            if self.mask.kind == "fraction":
                left_out |= (sea < 0.5) & (np.isnan(values) | self.blanks[0].found_in(values))
                if self._of_whole_cell:
                    most = np.maximum(values, 1 / self.conversion.scale)
                    values = np.minimum(values / np.maximum(sea, _LEAST_SEA), most)
        np.copyto(values, np.nan, where=left_out)
        if np.isfinite(self.valid_range).any():
            outside = (values < self.valid_range[0]) | (values > self.valid_range[1])
            if outside.any():
                lowest, highest, _ = POSSIBLE[self.request.quantity]
                converted = values * self.conversion.scale + self.conversion.offset
                possible = (converted >= lowest) & (converted <= highest)
                self._count("out of range", band, outside & possible)
                self._count("coded", band, outside & ~possible)
                values[outside] = np.nan
        return values, left_out

    def _columns(
        self, values: np.ndarray, left_out: np.ndarray, band: Band, times: slice
    ) -> np.ndarray:
        tops, bottoms = self._layer_edges(band, times)
        if tops.ndim == 3 and isinstance(self.levels, ZLevels):
            np.copyto(values, np.nan, where=bottoms - tops < _THINNEST)
            with self._lock:
                self.deepest = max(self.deepest, float(bottoms.max()))
        known = ~np.isnan(values)
        self._count("known", band, known)
        self._count("missing", band, ~known[:, 0] & ~left_out[:, 0])
        for kind, blank in zip(("zero", "blank"), self.blanks, strict=False):
            self._count(kind, band, blank.found_in(values))
        self._count("columns", band, known[:, 0])
        self._count("wet at the last level", band, known[:, -1])
        values *= self.conversion.scale
        values += self.conversion.offset
        if not self.conversion.per_volume:
            check_possible(values, self.request, self.file, self.name)
        columns = self.layer.reduce(values, tops, bottoms)
        if self.conversion.per_volume:
            check_possible(columns, self.request, self.file, self.name)
        return columns

    def _layer_edges(self, band: Band, times: slice) -> tuple[np.ndarray, np.ndarray]:
        levels = self.levels
        if levels is None or self.layer.method == "first":
            return np.empty(0), np.empty(0)
        if isinstance(levels, SLevels):
            if self.layer.method == "bottom":
                return np.empty(0), np.empty(0)
            elevation: np.ndarray | float = 0.0
            if levels.elevation is not None:
                elevation = np.nan_to_num(self._read(levels.elevation, band, times))
            interfaces = levels.interfaces(self._read(levels.floor, band, times), elevation)
            return interfaces[:, :-1], interfaces[:, 1:]
        if levels.thickness is not None:
            thickness = np.nan_to_num(self._read(levels.thickness, band, times))
            thickness *= levels.thickness_unit
            bottoms = levels.edges[0, 0] + thickness.cumsum(axis=1)
            return bottoms - thickness, bottoms
        edges = levels.edges[self.layer.levels]
        return edges[:, :1], edges[:, 1:]

    def _read(
        self, variable: Variable, band: Band, times: slice, depths: slice | None = None
    ) -> np.ndarray:
        """Values by time, level from the top, and overlap; of length 1 where they do not vary."""
        with self._lock:
            packing = self.packing if variable is self.variable else Packing(variable)
        return packing.unpack(self._stored(variable, band, times, depths))

    def _stored(
        self, variable: Variable, band: Band, times: slice, depths: slice | None = None
    ) -> np.ndarray:
        depths = depths or self.layer.levels
        upward = self.levels is not None and self.levels.upward
        if upward:
            count = level_count(self.levels)
            depths = slice(count - depths.stop, count - depths.start)
        windows = []
        with self._lock:
            names = variable.dimensions
            for columns in band.columns:
                wanted = dict(
                    zip(self.dimensions, (times, depths, band.rows, columns), strict=True)
                )
                index = tuple(wanted.get(name, self.member.get(name, 0)) for name in names)
                windows.append(variable[index])
        kept = [name for name in names if name in self.dimensions]
        order = [kept.index(name) for name in self.dimensions if name in kept]
        absent = tuple(i for i, name in enumerate(self.dimensions) if name not in kept)
        stored = np.concatenate(
            [np.expand_dims(np.transpose(w, order), absent) for w in windows], 3
        )
        if not set(self.dimensions[2:]) <= set(kept):
            stored = np.broadcast_to(stored[..., :1], (*stored.shape[:2], *band.shape))
        stored = stored.reshape(*stored.shape[:2], -1).take(band.cells, axis=2)
        return stored[:, ::-1] if upward else stored
