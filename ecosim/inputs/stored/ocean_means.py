"""Ocean files as a result holds them: every mean by area that the run took from them."""

import dataclasses
import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ecosim.base.problems import refuse
from ecosim.model.areas import Areas, AreaSeries
from ecosim.model.model import OceanKey

MEANS_SUFFIX = ".area-means.npz"
MEANS_FORMAT = 1


def is_means(files: tuple[str, ...]) -> bool:
    return len(files) == 1 and files[0].endswith(MEANS_SUFFIX)


def label(key: OceanKey, areas: Areas) -> str:
    """Tells one mean from the others of the same files."""
    options = key[1].model_dump(mode="json", exclude={"file"}, exclude_defaults=True)
    surfaces = [float(f"{surface:.6g}") for surface in areas.surface]
    return json.dumps([key[0], options, areas.names, surfaces], sort_keys=True)


def packed_means(means: Mapping[str, AreaSeries]) -> bytes:
    """`means` are by their labels."""
    arrays: dict[str, Any] = {}
    entries = []
    for position, (name, series) in enumerate(means.items()):
        values = {one.name: getattr(series, one.name) for one in dataclasses.fields(series)}
        held = {part: value for part, value in values.items() if isinstance(value, np.ndarray)}
        arrays |= {f"{part}_{position}": array for part, array in held.items()}
        others = {part: values[part] for part in values if part not in (*held, "file")}
        entries.append({"label": name, "arrays": list(held), "others": others})
    header = json.dumps({"format": MEANS_FORMAT, "means": entries}, default=np.generic.item)
    np.savez(file := io.BytesIO(), header=header, **arrays)
    return file.getvalue()


def all_means(path: Path) -> dict[str, AreaSeries]:
    try:
        with path.open("rb") as stream, np.load(stream) as file:
            header = json.loads(str(file["header"]))
            if header["format"] == MEANS_FORMAT:
                return {
                    entry["label"]: AreaSeries(
                        str(path),
                        **{part: file[f"{part}_{position}"] for part in entry["arrays"]},
                        **{part: _frozen(value) for part, value in entry["others"].items()},
                    )
                    for position, entry in enumerate(header["means"])
                }
    except (OSError, KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
        remedy = "Restore it, or name the ocean files that it was made from."
        raise refuse(path, "", "these area means are missing or damaged", remedy) from None
    fault = f"format {header['format']} of area means is not one that this ecosim reads"
    raise refuse(path, "", fault, "Upgrade ecosim.")


def read_means(key: OceanKey, areas: Areas) -> AreaSeries:
    path = Path(key[1].file[0])
    if series := all_means(path).get(label(key, areas)):
        return series
    fault = "this holds only the means that one run took, not those for other areas or options"
    raise refuse(path, "", fault, f"Set `file` to the NetCDF files of the {key[0]} themselves.")


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
