"""Writes docs/keys.md and docs/variables.md from the declarations in the source."""

import inspect
import json
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ecosim.base.recorded import MEANINGS
from ecosim.results.layout import ECOSYSTEM, SPECIES, Variable
from ecosim.spec.run import Run
from ecosim.spec.section import declaration
from ecosim.spec.sources import Source, TableSource
from ecosim.spec.validation import section_types

DOCS = Path(__file__).resolve().parents[1] / "docs"
MADE_BY = "<!-- Written by scripts/make_reference.py. -->\n"
TIMING = {"point": "on the 1st", "sum": "month's total", "mean": "month's mean"}
CHOOSERS = ("law", "kind")
ANY_TABLE = "Any table"
KEYS_INTRODUCTION = """\
Each heading is a dotted path, and its table lists the keys below it. `NAME` stands for a name that
you choose. So `l50` under `species.NAME.fishing.fleets.NAME.selection` is typed as
`--set species.cod.fishing.fleets.all.selection.l50=60`. In a species file, omit `species.NAME.`.

Where a section has several forms, its `law` or `kind` chooses one. A unit of 1 is a pure number.
[Run files](run-files.md) explains the format, and [The model](model.md) introduces the sources that
are named here, such as HERMOD, Systmod II and Ursin's North Sea.
"""

Form = type[BaseModel]


def table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(cell.replace('|', '/') for cell in line)} |\n" for line in lines)


def inner_sections(field: FieldInfo) -> list[Form]:
    """All kinds of table share one entry, unless they have keys of their own."""
    found = [
        TableSource
        if issubclass(one, Source) and one.model_fields.keys() == TableSource.model_fields.keys()
        else one
        for one in section_types(field.annotation)
    ]
    return list(dict.fromkeys(found))


def default_text(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default in (None, (), {}, "") or isinstance(field.default, BaseModel):
        return ""
    if field.default == (1.0,) * 12:
        return "all 1"
    return f"`{json.dumps(field.default)}`"


def choice(form: Form) -> str:
    """What a user writes to choose this form of a section, such as `law = "ricker"`."""
    for name in CHOOSERS:
        if name in form.model_fields:
            return f"`{name} = {json.dumps(get_args(form.model_fields[name].annotation)[0])}`"
    return "no `law`"


def link(text: str, heading: str) -> str:
    return f"[{text}](#{re.sub(r'[^a-z0-9_ -]', '', heading.lower()).replace(' ', '-')})"


def about(form: Form) -> str:
    return f"{inspect.cleandoc(form.__doc__)}\n\n" if form.__doc__ else ""


@dataclass(frozen=True)
class Place:
    """A section of a run file, by the dotted path that leads to it."""

    path: str
    forms: tuple[Form, ...]
    kind: str = ""  # of the species, where it is not length-structured

    @property
    def heading(self) -> str:
        return f"`{self.path}`{self.kind and f' in {self.kind}'}"

    def heading_of(self, form: Form) -> str:
        return f"{self.heading} with {choice(form)}"

    def below(self, name: str, field: FieldInfo, form: Form) -> "Place":
        path = f"{self.path}.{name}".lstrip(".")
        path += ".NAME" if get_origin(field.annotation) is dict else ""
        is_other_kind = "kind" in form.model_fields and form is not self.forms[0]
        kind = choice(form).split('"')[1].replace("_", " ") if is_other_kind else self.kind
        return Place(path, tuple(inner_sections(field)), kind)


class KeysPage:
    """Describes each section once, at the first path that takes it, and links to it from others."""

    def __init__(self) -> None:
        self.places: list[Place] = []

    def home_of(self, place: Place) -> Place:
        for known in self.places:
            if {*place.forms} <= {*known.forms}:
                return known
        self.places.append(place)
        return place

    def keys(self, place: Place, form: Form, names: list[str]) -> tuple[str, list[Place]]:
        """The table of these keys, and the sections that it is the first to name."""
        rows, first_named = [], []
        for name in sorted(names, key=lambda name: not form.model_fields[name].is_required()):
            field = form.model_fields[name]
            meaning, typed = field.description or "", f"`{name}`"
            if get_origin(field.annotation) is Literal:
                values = " or ".join(f"`{json.dumps(one)}`" for one in get_args(field.annotation))
                meaning += f" It is {values}."
            inner = place.below(name, field, form)
            if inner.forms == (TableSource,):
                meaning += f" See {link('the keys of a table', ANY_TABLE)}."
            elif inner.forms:
                home = self.home_of(inner)
                first_named += [home] if home is inner else []
                typed = link(f"`{name}{'.NAME' * inner.path.endswith('.NAME')}`", home.heading)
                if len(inner.forms) < len(home.forms):
                    meaning += f" It takes {', '.join(map(choice, inner.forms))}."
            rows.append([typed, str(declaration(field).unit), default_text(field), meaning.strip()])
        text = table(["key", "unit", "default", "meaning"], rows) + "\n" if rows else ""
        return text, first_named

    def form(self, place: Place, form: Form, without: Collection[str] = ()) -> str:
        names = [name for name in form.model_fields if name not in (*CHOOSERS, *without)]
        text, below = self.keys(place, form, names)
        return about(form) + text + "".join(map(self.section, below))

    def section(self, place: Place) -> str:
        top = "##" if place.path.removesuffix(".NAME").count(".") == 0 else "###"
        text, first = f"{top} {place.heading}\n\n", place.forms[0]
        if len(place.forms) == 1:
            return text + self.form(place, first)
        forms = ", ".join(link(choice(one), place.heading_of(one)) for one in place.forms)
        shared = [
            name
            for name, field in first.model_fields.items()
            if name not in CHOOSERS
            and all(repr(one.model_fields.get(name)) == repr(field) for one in place.forms)
        ]
        common, below = self.keys(place, first, shared)
        text += f"Its forms are: {forms}.{' All take these keys:' * bool(shared)}\n\n{common}"
        for one in place.forms:
            text += f"{top} {place.heading_of(one)}\n\n{self.form(place, one, shared)}"
        return text + "".join(map(self.section, below))


def keys_page() -> str:
    page = KeysPage()
    return (
        f"{MADE_BY}# Keys of a run file\n\n{KEYS_INTRODUCTION}\n"
        f"## At the top of the file\n\n{page.form(Place('', (Run,)), Run)}"
        f"## {ANY_TABLE}\n\n{page.form(Place('', (TableSource,)), TableSource).rstrip()}\n"
    )


def variable_table(variables: dict[str, Variable], on_request: bool) -> str:
    rows = [
        [f"`{name}`", ", ".join(("time", *one.dims)), one.unit, TIMING[one.timing], one.meaning]
        for name, one in variables.items()
        if one.on_request == on_request
    ]
    return table(["variable", "dimensions", "unit", "when", "meaning"], rows)


def variables_page() -> str:
    causes = table(["cause", "meaning"], [[f"`{name}`", text] for name, text in MEANINGS.items()])
    return (
        f"{MADE_BY}# Result variables\n\n[Results](results.md) explains the files.\n\n"
        f"## `ecosim.open(result)`\n\n{variable_table(ECOSYSTEM, False)}\n"
        f"## `ecosim.open(result, species=NAME)`\n\n"
        "Weight cohorts have the first three, and pools none.\n\n"
        f"{variable_table(SPECIES, False)}\n"
        f"With `output.cells = true` there are also:\n\n{variable_table(SPECIES, True)}\n"
        f"## Causes in the budget\n\n{causes}"
    )


PAGES = {"keys.md": keys_page, "variables.md": variables_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (DOCS / name).write_text(page(), encoding="utf-8")
