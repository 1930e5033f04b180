"""Ocean files as a result holds them: every mean by area that the run took from them."""

import dataclasses
import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ecosim.base.files import NPZ_DAMAGE
from ecosim.base.problems import InputError, refuse
from ecosim.model.areas import Areas, AreaSeries
from ecosim.model.fingerprint import means_label
from ecosim.model.model import OceanKey
from ecosim.upgrade.formats import CURRENT, upgraded

MEANS_SUFFIX = ".area-means.npz"


def is_means(files: tuple[str, ...]) -> bool:
    return len(files) == 1 and files[0].endswith(MEANS_SUFFIX)


def packed_means(means: Mapping[str, AreaSeries]) -> bytes:
    """The contents of a file of area means. `means` are by their labels."""
    arrays: dict[str, Any] = {}
    entries = []
    for position, (name, series) in enumerate(means.items()):
        values = {one.name: getattr(series, one.name) for one in dataclasses.fields(series)}
        held = {part: value for part, value in values.items() if isinstance(value, np.ndarray)}
        arrays |= {f"{part}_{position}": array for part, array in held.items()}
        others = {part: values[part] for part in values if part not in (*held, "file")}
        entries.append({"label": name, "arrays": list(held), "others": others})
    header = json.dumps(
        {"format": CURRENT["area means"], "means": entries}, default=np.generic.item
    )
    np.savez(file := io.BytesIO(), header=header, **arrays)
    return file.getvalue()


def _all_means(path: Path) -> dict[str, AreaSeries]:
    try:
        with path.open("rb") as stream, np.load(stream) as file:
            header = upgraded("area means", json.loads(str(file["header"])), path)
            return {
                entry["label"]: AreaSeries(
                    str(path),
                    **{part: file[f"{part}_{position}"] for part in entry["arrays"]},
                    **{part: _frozen(value) for part, value in entry["others"].items()},
                )
                for position, entry in enumerate(header["means"])
            }
    except InputError:
        raise
    except NPZ_DAMAGE:
        remedy = "Restore it, or name the ocean files that it was made from."
        raise refuse(path, "", "these area means are missing or damaged", remedy) from None


def read_means(key: OceanKey, areas: Areas) -> AreaSeries:
    path = Path(key[1].file[0])
    if series := _all_means(path).get(means_label(key, areas)):
        return series
    fault = "this holds only the means that one run took, not those for other areas or options"
    raise refuse(path, "", fault, f"Set `file` to the NetCDF files of the {key[0]} themselves.")


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
