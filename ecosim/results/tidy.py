"""Results as tidy CSV: a file for each variable, and a row for each value."""

import json
import math
import re
import warnings
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ecosim.base.files import replacing
from ecosim.base.problems import ModelWarning, Problem, choices, raise_any, refuse
from ecosim.results.folder import require_space
from ecosim.results.opening import Result, open_result, result_folder
from ecosim.results.spreadsheet import file_stems, write_csv

SPREADSHEET_ROWS = 1_048_575
_ROWS_AT_ONCE = 500_000
_BYTES_IN_ROW = 80


def write_tidy(
    result: Result, out: Path, species: str | None, variables: Sequence[str], overwrite: bool
) -> list[Path]:
    """A dataset is written as it is, with whatever was selected from it or computed."""
    folder = result_folder(result)
    if isinstance(result, xr.Dataset):
        species = species or result.attrs.get("species")
    with open_result(result, species) as stored:
        dataset = as_given(result, stored)
        held = [str(name) for name in dataset.data_vars]
        raise_any(
            Problem(str(folder), "", f"there is no variable {name!r}", choices(name, held))
            for name in variables
            if name not in held
        )
        prefix = f"species-{species_stems(result)[species]}-" if species else ""
        paths = {name: out / f"{prefix}{name}.csv" for name in variables or held}
        raise_any(
            Problem(str(path), "", "this file exists", "Use another --out, or --overwrite.")
            for path in paths.values()
            if path.exists() and not overwrite
        )
        require_space(out, _BYTES_IN_ROW * sum(dataset[name].size for name in paths))
        out.mkdir(parents=True, exist_ok=True)
        for name, path in paths.items():
            if (rows := dataset[name].size) > SPREADSHEET_ROWS:
                text = f"{path} has {rows:,} rows, more than a spreadsheet opens"
                warnings.warn(text, ModelWarning, stacklevel=3)
            values = _with_chosen_dims(dataset[name], stored[name].dims if name in stored else ())
            with replacing(path) as draft:
                write_csv(_pieces(values), draft)
    return list(paths.values())


def species_stems(result: Result) -> dict[str, str]:
    """What stands for each species in the names of files, whichever of them are exported."""
    with open_result(result) as whole:
        return file_stems(json.loads(whole.attrs["run"])["species"])


def as_given(result: Result, stored: xr.Dataset) -> xr.Dataset:
    """For a species of the dataset, its stored variables under the same selection."""
    if not isinstance(result, xr.Dataset):
        return stored
    if result.attrs.get("species") == stored.attrs.get("species"):
        return result
    for dim in ("scenario", "member", "time", "area"):
        try:
            stored = stored.sel({dim: result.coords[dim].values}) if dim in stored.dims else stored
        except KeyError:
            fault = f"the dataset's {dim} is no longer that of the result"
            remedy = "Open the species with `ecosim.open`, do the same to it, and export that."
            raise refuse(stored.attrs["result_folder"], dim, fault, remedy) from None
    return stored


def _with_chosen_dims(values: xr.DataArray, dims: Sequence[Hashable]) -> xr.DataArray:
    """A dimension from which one value was selected keeps its column."""
    chosen = [dim for dim in dims if dim in values.coords and not values[dim].ndim]
    return values.expand_dims(chosen).transpose(*dims, ..., missing_dims="ignore")


def _unit(values: xr.DataArray) -> str:
    """CF writes 1 for counts and shares alike."""
    if (unit := values.attrs.get("units", "")) != "1":
        return unit
    is_count = re.search(r"\b(numbers?|recruits)\b", values.attrs.get("long_name", ""), re.I)
    return "individuals" if is_count else "dimensionless"


def _pieces(values: xr.DataArray) -> Iterator[pd.DataFrame]:
    """The rows in order, a memory-sized piece at a time."""
    if values.size <= _ROWS_AT_ONCE:
        yield _rows(values.compute())
        return
    dim, size = next((dim, size) for dim, size in values.sizes.items() if size > 1)
    step = max(1, math.floor(size * _ROWS_AT_ONCE / values.size))
    for first in range(0, size, step):
        yield from _pieces(values.isel({dim: slice(first, first + step)}))


def _rows(values: xr.DataArray) -> pd.DataFrame:
    positions = np.indices(values.shape).reshape(values.ndim, values.size)
    columns: dict[str, np.ndarray] = {}
    for dim, position in zip(values.dims, positions, strict=True):
        if dim == "time":
            labels = {"year": values.time.dt.year, "month": values.time.dt.month}
        elif dim in values.coords:
            labels = {str(dim): values[dim]}
        else:  # a link or a prey group, which its coordinates name
            labels = {str(name): one for name, one in values.coords.items() if one.dims == (dim,)}
        columns |= {name: label.to_numpy()[position] for name, label in labels.items()}
    measured = {str(values.name): values.to_numpy().ravel(), "unit": _unit(values)}
    return pd.DataFrame(columns | measured)
