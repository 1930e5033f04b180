"""A stock table as CSV, and as the Lowestoft files that SAM and FLR read."""

import itertools
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ecosim.base.files import replacing, write_whole
from ecosim.base.problems import Problem, raise_any
from ecosim.base.units import COUNT_UNITS
from ecosim.results.folder import species_files
from ecosim.results.spreadsheet import write_csv

GREATEST_MORTALITY = 99  # stands for the infinite M of a cohort that dies out


def write_stock_tables(tables: Mapping[str, xr.Dataset], out: Path, overwrite: bool) -> list[Path]:
    files: dict[Path, pd.DataFrame | str] = {}
    for species, lazy in tables.items():
        table, stem = lazy.compute(), _safe(list(tables))[species]
        files[out / f"stock-table-{stem}.csv"] = _rows(table)
        for place, run in _runs(table):
            folder = out.joinpath(f"lowestoft-{stem}", *place)
            files |= {folder / name: text for name, text in _lowestoft(run, stem).items()}
    taken = [path for path in files if path.exists() and not overwrite]
    remedy = "Use another --out, or --overwrite."
    raise_any(Problem(str(path), "", "this file exists", remedy) for path in taken[:3])
    for path, contents in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(contents, str):
            write_whole(path, contents)
        else:
            with replacing(path) as draft:
                write_csv(contents, draft)
    return list(files)


def _safe(names: list[str]) -> dict[str, str]:
    files = species_files(names)
    return {name: re.sub(r"^species-|\.nc$", "", file) for name, file in files.items()}


def _rows(table: xr.Dataset) -> pd.DataFrame:
    """`M2` is that of all predators, and each has a column of its own too."""
    by_predator = {
        f"M2_{name}": table["M2"].sel(predator=name, drop=True) for name in table["predator"].values
    }
    flat = table.assign({"M2": table["M2"].sum("predator"), **by_predator}).drop_vars("predator")
    return flat.to_dataframe(list(flat["numbers"].dims)).reset_index()


def _runs(table: xr.Dataset) -> Iterator[tuple[list[str], xr.Dataset]]:
    """Each scenario and member, with the folders that it goes in."""
    dims = [dim for dim in ("scenario", "member") if dim in table.dims]
    names = {dim: _safe([f"{dim}-{one}" for one in table[dim].values]) for dim in dims}
    for at in itertools.product(*(range(table.sizes[dim]) for dim in dims)):
        chosen = dict(zip(dims, at, strict=True))
        yield [list(names[dim].values())[chosen[dim]] for dim in dims], table.isel(chosen)


def _lowestoft(table: xr.Dataset, stock: str) -> dict[str, str]:
    """The Lowestoft files by name. The second line of each says what it holds, in FLR's codes."""
    values = {str(name): one.to_numpy() for name, one in table.items()}
    landed, discarded = (
        values["catch_numbers"] / COUNT_UNITS["thousands"],
        values["discard_numbers"] / COUNT_UNITS["thousands"],
    )
    caught, weight = landed + discarded, values["catch_weight"]
    natural = np.minimum(values["M1"] + values["M2"].sum(axis=-1), GREATEST_MORTALITY)
    share = np.divide(landed, caught, out=np.ones_like(caught), where=caught > 0)
    by_age = {
        "cn": (25, "catch with dead discards (thousands)", caught),
        "cw": (26, "catch weight, taken from the landings (kg)", weight),
        "ln": (2, "landings (thousands)", landed),
        "lw": (3, "landed weight (kg)", weight),
        "dn": (22, "dead discards (thousands)", discarded),
        "dw": (23, "discard weight, taken from the landings (kg)", weight),
        "sw": (4, "stock weight (kg)", values["weight"]),
        "nm": (5, "natural mortality with predation", natural),
        "mo": (6, "maturity", values["maturity"]),
        "pf": (7, "share of F before spawners are counted", 0 * share),
        "pm": (8, "share of M before spawners are counted", 0 * share),
        "f": (27, "true fishing mortality", values["F"]),
        "n": (28, "true stock (thousands)", values["numbers"] / COUNT_UNITS["thousands"]),
        "lf": (9, "landed share of the catch", share),
    }
    years, ages = (f"{table[dim].values[0]} {table[dim].values[-1]}" for dim in ("year", "age"))
    title = f"Simulated {stock}"
    files = {
        f"{name}.dat": _text(f"{title}: {meaning}", f"1 {code}", years, ages, "1", values=rows)
        for name, (code, meaning, rows) in by_age.items()
    }
    tonnes = (landed * weight).sum(axis=1, keepdims=True)
    files["la.dat"] = _text(f"{title}: landings (tonnes)", "1 1", years, ages, "5", values=tonnes)
    files["index.txt"] = "\n".join([title, "1", *(name for name in files if name != "lf.dat"), ""])
    # Each row begins with the effort.
    index = np.c_[np.ones(len(landed)), values["numbers"] / COUNT_UNITS["thousands"]]
    heading = (f"{title}: a survey without error", "101", "True stock", years, "1 1 0 0", ages)
    return files | {"survey.dat": _text(*heading, values=index)}


def _text(*heading: str, values: np.ndarray) -> str:
    return "\n".join([*heading, *(" ".join(f"{one:.10g}" for one in row) for row in values), ""])
