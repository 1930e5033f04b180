"""Made ecosim/upgrade/release_1.zip. It runs under ecosim 0.1.0 only.

python make_archive.py OUT.zip
"""

import io
import json
import sys
import zipfile
from importlib import import_module
from importlib.metadata import version
from typing import get_args

import numpy as np

import ecosim

BUNDLED = import_module("ecosim.model.bundled").BUNDLED
COLUMNS = "year month age length area stage from to value share number weight mean_length"


def name_of(section):
    return f"{section.__module__.rpartition('.')[2]}.{section.__name__}"


def sections_below(section, found):
    types = import_module("ecosim.model.validation").section_types
    fields = section.model_fields
    inner = {name: list(types(field.annotation)) for name, field in fields.items()}
    found[name_of(section)] = {
        "keys": {name: [name_of(one) for one in some] for name, some in inner.items()},
        "tags": {
            name: tags
            for name in ("law", "kind")
            if name in fields and (tags := get_args(fields[name].annotation))
        },
    }
    for one in (one for some in inner.values() for one in some):
        if name_of(one) not in found:
            sections_below(one, found)
    return found


def formats():
    variables = import_module("ecosim.results.variables")
    every = variables.ECOSYSTEM | variables.SPECIES
    return {
        "sections": sections_below(import_module("ecosim.model.run").Run, {}),
        "columns": [*COLUMNS.split(), "sd_length", "mature", "sd"],
        "ecosystem": list(variables.ECOSYSTEM),
        "stock": list(variables.SPECIES),
        "cohorts": variables.COHORT_VARIABLES,
        "kept": [name for name, one in every.items() if not one.on_request],
        "kept in ensembles": import_module("ecosim.studies.design").DEFAULT_VARIABLES,
    }


def means():
    """Of each bundled ocean file, in format 1 of inputs/stored/ocean_means.py."""
    model = ecosim.load("barents-projection")
    surfaces = [float(f"{surface:.6g}") for surface in model.areas.surface]
    for (quantity, source), series in (model.ocean | model.earlier.ocean).items():
        options = source.model_dump(mode="json", exclude={"file"}, exclude_defaults=True)
        parts = ["months", "values", "coverage"]
        entry = {
            "label": json.dumps([quantity, options, model.areas.names, surfaces], sort_keys=True),
            "arrays": parts,
            "others": {"climatology": series.climatology, "notes": series.notes},
        }
        arrays = {f"{part}_0": getattr(series, part) for part in parts}
        np.savez(file := io.BytesIO(), header=json.dumps({"format": 1, "means": [entry]}), **arrays)
        name = source.file[0].rpartition("/")[2].removesuffix(".nc")
        yield f"forcing/{name}.area-means.npz", file.getvalue()


if __name__ == "__main__":
    assert version("ecosim") == "0.1.0"
    with zipfile.ZipFile(sys.argv[1], "w", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
        for folder in ("areas", "forcing", "runs", "species"):
            for path in sorted((BUNDLED / folder).rglob("*.*")):
                if path.name != "land.geojson":
                    archive.writestr(path.relative_to(BUNDLED).as_posix(), path.read_bytes())
        for name, contents in [*means(), ("format.json", json.dumps(formats()))]:
            archive.writestr(name, contents)
