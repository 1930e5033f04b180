"""Opening NetCDF files and Zarr stores, and unpacking their numbers.

The libraries' own unpacking is off: netCDF4 holds a packed variable's raw integers against a
valid range in physical units, which blanks ROMS stretching curves, and xarray ignores the range.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from netCDF4 import Dataset, Variable

from ecosim.base.netcdf import open_netcdf
from ecosim.base.problems import InputError, refuse
from ecosim.inputs.ocean.request import is_store


class _Attributes:
    attributes: dict[str, Any]

    def ncattrs(self) -> list[str]:
        return list(self.attributes)

    def getncattr(self, name: str) -> Any:
        return self.attributes[name]


class _Array(_Attributes):
    def __init__(self, name: str, array: Any, store: "_Store") -> None:
        self.name, self._array, self._store = name, array, store
        self.attributes = dict(array.attrs)
        if name in array.dims:  # Zarr's usual fill value is 0, which is a real time or place
            self.attributes.pop("_FillValue", None)
        self.dimensions, self.shape = array.dims, array.shape
        self.ndim, self.size = array.ndim, array.size
        self.dtype = self.datatype = array.dtype

    def group(self) -> "_Store":
        return self._store

    def __getitem__(self, index: Any) -> np.ndarray:
        try:
            return self._array[index].to_numpy()
        except Exception as error:  # each codec has errors of its own
            raise _unreadable(self._store.path, error) from error


class _Store(_Attributes):
    def __init__(self, path: Path, dataset: Any) -> None:
        self.path, self.attributes = path, dict(dataset.attrs)
        self.variables = {n: _Array(n, array, self) for n, array in dataset.variables.items()}

    def __getitem__(self, name: str) -> _Array:
        return self.variables[name]


@contextmanager
def opened_store(path: Path) -> Iterator[Any]:
    import xarray as xr
    from zarr.storage import LocalStore, ZipStore

    with ExitStack() as stack:
        try:
            source = LocalStore(path, read_only=True) if path.is_dir() else ZipStore(path, mode="r")
            with warnings.catch_warnings(action="ignore"):
                dataset = xr.open_zarr(source, decode_cf=False, chunks=None, consolidated=False)
            stack.callback(source.close)
        except Exception as error:
            raise _unreadable(path, error) from error
        if not dataset.variables:
            remedy = "Name the folder of the group that holds them."
            raise refuse(path, "", "the Zarr store holds no arrays", remedy)
        yield _Store(path, dataset)


def _unreadable(path: Path, error: Exception) -> InputError:
    remedy = "Name the whole store, as xarray's to_zarr writes it, and check that it is complete."
    return refuse(path, "", f"the Zarr store cannot be read ({error})", remedy)


@contextmanager
def opened(path: Path) -> Iterator[Dataset]:
    if is_store(path):
        with opened_store(path) as store:
            yield store
        return
    remedy = "Check that it is a NetCDF file and that it was copied or downloaded whole."
    try:
        with open_netcdf(path.resolve()) as dataset:
            dataset.set_auto_maskandscale(False)
            dataset.set_auto_chartostring(False)
            # The library reads the lost end of a classic file as zeros, without complaint.
            if dataset.disk_format == "NETCDF3" and path.stat().st_size < _least_size(dataset):
                raise refuse(path, "", "the file is cut short", remedy)
            yield dataset
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise refuse(path, "", f"the file cannot be read ({reason})", remedy) from error


def _least_size(dataset: Dataset) -> int:
    """The bytes that a classic file needs for its header and data, without padding."""
    variables = dataset.variables.values()
    size = 32 + sum(8 + len(name) for name in dataset.dimensions)
    size += sum(28 + len(v.name) + 4 * v.ndim for v in variables)
    holders: list[Dataset | Variable] = [dataset, *variables]
    for holder in holders:
        for name in holder.ncattrs():
            value = holder.getncattr(name)
            size += (
                12 + len(name) + (len(value) if isinstance(value, str | bytes) else value.nbytes)
            )
    return size + sum(math.prod(v.shape) * v.dtype.itemsize for v in variables)


def text(holder: Variable | Dataset, attribute: str) -> str:
    """An attribute as text; empty where it is absent."""
    return str(holder.getncattr(attribute)).strip() if attribute in holder.ncattrs() else ""


def labels(variable: Variable) -> list[str]:
    """A coordinate's names or numbers as text."""
    stored = np.asarray(variable[...])
    if stored.dtype.kind == "S":
        joined = netCDF4.chartostring(stored, "bytes") if stored.ndim == 2 else stored
        stored = np.char.decode(joined, "utf-8", "replace")
    if stored.dtype.kind == "f":
        return [f"{value:.12g}" for value in stored.ravel()]
    return [str(value) for value in stored.ravel()]


def is_numeric(variable: Variable) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.datatype.kind in "iuf"


def companions(variable: Variable) -> list[Variable]:
    """Other numeric variables on this one's dimensions, those it names as coordinates first."""
    named = text(variable, "coordinates").split()
    found = [
        other
        for other in variable.group().variables.values()
        if other.name != variable.name
        and is_numeric(other)
        and set(other.dimensions) <= set(variable.dimensions)
    ]
    return sorted(found, key=lambda other: (other.ndim == 0, other.name not in named))


def bounds_of(coordinate: Variable, corners: int = 2) -> Variable | None:
    """A coordinate's cell bounds, if the file has them in the proper shape."""
    variables = coordinate.group().variables
    usual = (f"{coordinate.name}_{ending}" for ending in ("bnds", "bounds", "bound"))
    for name in (text(coordinate, "bounds"), *usual):
        if name in variables and variables[name].shape == (*coordinate.shape, corners):
            return variables[name]
    return None


def numbers(variable: Variable) -> np.ndarray:
    """All of a coordinate or parameter, unpacked."""
    return Packing(variable).unpack(np.asarray(variable[...]))


class Packing:
    """How stored values become numbers, with NaN for the missing ones."""

    def __init__(self, variable: Variable) -> None:
        self.scale = next(iter(_attribute(variable, "scale_factor")), 1.0)
        self.offset = next(iter(_attribute(variable, "add_offset")), 0.0)
        stored = variable.dtype
        # _Unsigned says that integers are stored with the other sign than they are meant.
        kind = {"true": "u", "false": "i"}.get(text(variable, "_Unsigned").lower(), stored.kind)
        self.meant = np.dtype(f"{kind}{stored.itemsize}") if stored.kind in "iu" else None
        markers = _attribute(variable, "_FillValue")
        if not markers and stored.itemsize > 1 and stored.str[1:] in netCDF4.default_fillvals:
            markers = [float(netCDF4.default_fillvals[stored.str[1:]])]
        markers += _attribute(variable, "missing_value")
        if stored.kind == "f":  # a marker may be written in another precision than the data
            with np.errstate(over="ignore"):
                markers = [float(stored.type(marker)) for marker in markers]
        self._resigned = self.meant is not None and kind != stored.kind
        self.missing = [self._as_meant(marker) for marker in markers]
        self._variable = variable

    def _as_meant(self, number: float) -> float:
        """An attribute's integer, which may be written with either sign."""
        if self.meant is None or not self._resigned:
            return number
        span, least = 256**self.meant.itemsize, np.iinfo(self.meant).min
        return (number - least) % span + least if -span / 2 <= number < span else number

    def flags(self, attribute: str) -> dict[float, str]:
        """The stored numbers that an attribute lists, with their meanings where those are given."""
        codes = [self._as_meant(code) for code in _attribute(self._variable, attribute)]
        meanings = text(self._variable, "flag_meanings").lower().split()
        if len(meanings) != len(codes):
            meanings = [""] * len(codes)
        return dict(zip(codes, meanings, strict=True))

    def holds(self, stored: np.ndarray, codes: tuple[float, ...]) -> np.ndarray:
        """Where the stored numbers are among the codes."""
        return np.isin(stored.astype(self.meant) if self._resigned else stored, codes)

    def valid_range(self) -> tuple[float, float]:
        """The valid range in unpacked units, widened so that rounding loses no value."""
        variable, lowest, highest = self._variable, -np.inf, np.inf
        step = 0 if self.meant is None else abs(self.scale)
        for name, ends in (("valid_range", "<>"), ("valid_min", "<"), ("valid_max", ">")):
            for end, limit in zip(ends, _attribute(variable, name), strict=False):
                kind = np.asarray(variable.getncattr(name)).dtype.kind
                is_packed = kind in "iu" or variable.dtype.kind == "f"
                if is_packed:
                    limit = self._as_meant(limit) * self.scale + self.offset
                rounding = step / 2 or 1e-6 * abs(limit)
                if (end == "<") != (is_packed and self.scale < 0):
                    lowest = limit - rounding
                else:
                    highest = limit + rounding
        return lowest, highest

    def unpack(self, stored: np.ndarray) -> np.ndarray:
        values = np.array(stored.astype(self.meant) if self._resigned else stored, float)
        for marker in self.missing:
            values[values == marker] = np.nan
        if (self.scale, self.offset) != (1, 0):
            values *= self.scale
            values += self.offset
        return values


def _attribute(variable: Variable, name: str) -> list[float]:
    if name in variable.ncattrs():
        with suppress(ValueError):
            return np.ravel(variable.getncattr(name)).astype(float).tolist()
    return []
