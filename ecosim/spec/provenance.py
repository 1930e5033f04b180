"""The parameters of a run, with their units and where they come from."""

from typing import Any, NamedTuple

from pydantic import BaseModel

from ecosim.base.keys import prefixes, sections
from ecosim.base.problems import OVERRIDE, Origins
from ecosim.spec.run import Run
from ecosim.spec.section import declaration

UNSTATED = "not stated"


class Parameter(NamedTuple):
    key: str
    value: Any  # a table is given by its file
    unit: str
    provenance: str


def parameters(run: Run, origins: Origins) -> list[Parameter]:
    """Every value with a unit that a file or an override sets."""
    stated = dict(run.provenance)
    for name, species in run.species.items():
        stated = {f"species.{name}.{at}": text for at, text in species.provenance.items()} | stated
    given = {prefix: file for name, file in origins.files.items() for prefix in prefixes(name)}
    rows = []
    for at, section in sections(run):
        for name, field in type(section).model_fields.items():
            dotted, value = ".".join((*at, name)), getattr(section, name)
            unit = declaration(field).unit
            if not unit or dotted not in given or value is None:
                continue
            source = next((stated[key] for key in prefixes(dotted) if key in stated), UNSTATED)
            if given[dotted] == OVERRIDE:
                source = "set for this run"
            shown = getattr(value, "file", None) if isinstance(value, BaseModel) else value
            rows.append(Parameter(dotted, shown, unit, source))
    return rows
