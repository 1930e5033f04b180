"""A stock table as CSV, and as the Lowestoft files that SAM and FLR read."""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ecosim.base.files import replacing, write_whole
from ecosim.base.problems import Problem, raise_any
from ecosim.base.units import COUNT_UNITS, KG_PER_TONNE
from ecosim.results.spreadsheet import file_stems, write_csv

GREATEST_MORTALITY = 99  # stands for the infinite M of a cohort that dies out


def write_stock_tables(
    tables: Mapping[str, xr.Dataset], stems: Mapping[str, str], out: Path, overwrite: bool
) -> list[Path]:
    """`tables` and the `stems` of their files' names are by species."""
    files: dict[Path, pd.DataFrame | str] = {}
    for species, lazy in tables.items():
        table, stem = lazy.compute(), stems[species]
        files[out / f"stock-table-{stem}.csv"] = _rows(table)
        for place, run in _runs(table):
            folder = out.joinpath(f"lowestoft-{stem}", *place)
            files |= {folder / name: text for name, text in _lowestoft(run, species).items()}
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
    names = {dim: file_stems([f"{dim}-{one}" for one in table[dim].values]) for dim in dims}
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
    caught, landed_weight = landed + discarded, values["catch_weight"]
    # Where nothing is discarded, the readers still want a weight.
    discard_weight = np.where(discarded > 0, values["discard_weight"], landed_weight)
    stock_tonnes = values["numbers"] * values["weight"] / KG_PER_TONNE
    mature = np.divide(
        values["spawning_biomass"], stock_tonnes, out=np.zeros_like(caught), where=stock_tonnes > 0
    )
    natural = np.minimum(values["M1"] + values["M2"].sum(axis=-1), GREATEST_MORTALITY)
    share = np.divide(landed, caught, out=np.ones_like(caught), where=caught > 0)
    catch_weight = share * landed_weight + (1 - share) * discard_weight
    by_age = {
        "cn": (25, "catch with dead discards (thousands)", caught),
        "cw": (26, "catch weight (kg)", catch_weight),
        "ln": (2, "landings (thousands)", landed),
        "lw": (3, "landed weight (kg)", landed_weight),
        "dn": (22, "dead discards (thousands)", discarded),
        "dw": (23, "discard weight (kg)", discard_weight),
        "sw": (4, "stock weight (kg)", values["weight"]),
        "nm": (5, "natural mortality with predation", natural),
        "mo": (6, "maturity", np.minimum(mature, 1)),
        "pf": (7, "share of F before spawners are counted", 0 * share),
        "pm": (8, "share of M before spawners are counted", 0 * share),
        "f": (27, "true fishing mortality", values["F"]),
        "n": (28, "true stock (thousands)", values["numbers"] / COUNT_UNITS["thousands"]),
        "lf": (9, "landed share of the catch", share),
    }
    years, ages = (f"{table[dim].values[0]} {table[dim].values[-1]}" for dim in ("year", "age"))
    title = _one_line(f"Simulated {stock}")
    files = {
        f"{name}.dat": _text(f"{title}: {meaning}", f"1 {code}", years, ages, "1", values=rows)
        for name, (code, meaning, rows) in by_age.items()
    }
    totals = {
        "la": (1, "landings", landed * landed_weight),
        "di": (21, "dead discards", discarded * discard_weight),
        "ca": (24, "catch with dead discards", caught * catch_weight),
    }
    for name, (code, meaning, tonnes) in totals.items():
        heading = (f"{title}: {meaning} (tonnes)", f"1 {code}", years, ages, "5")
        files[f"{name}.dat"] = _text(*heading, values=tonnes.sum(axis=1, keepdims=True))
    run = [f"{dim} {table[dim].item()}" for dim in ("scenario", "member") if dim in table.coords]
    listed = [name for name in files if name != "lf.dat"]
    files["index.txt"] = "\n".join([_one_line(", ".join([title, *run])), "1", *listed, ""])
    # Each row begins with the effort.
    index = np.c_[np.ones(len(landed)), values["numbers"] / COUNT_UNITS["thousands"]]
    survey = (f"{title}: a survey without error", "101", "True stock", years, "1 1 0 0", ages)
    return files | {"survey.dat": _text(*survey, values=index)}


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _text(*heading: str, values: np.ndarray) -> str:
    return "\n".join([*heading, *(" ".join(f"{one:.10g}" for one in row) for row in values), ""])
