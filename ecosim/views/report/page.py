"""Gathers the map, figures and tables of a result, and writes them as one page."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2

from ecosim.base.files import replacing
from ecosim.base.problems import refuse
from ecosim.model.summary import title_as_run
from ecosim.results.folder import REPORT_FILE
from ecosim.results.opening import warnings_of
from ecosim.views.figures.catalogue import FIGURES
from ecosim.views.figures.drawing import caption_of
from ecosim.views.figures.fitted import findings
from ecosim.views.figures.subject import NotShown, Subject
from ecosim.views.report import tables
from ecosim.views.report.map_data import map_data
from ecosim.views.report.pictures import pictures
from ecosim.views.report.summary import what_happened, what_to_distrust
from ecosim.views.report.tables import Table
from ecosim.views.selection import period_label

_MARK = b"<!-- Written by ecosim report"  # near the top of page.html
_SUMMARY, _MAP, _RUN = "Summary", "Map", "What was run"
_GRAVEST = re.compile("the stock (collapsed|exploded)")
_TABLES = {
    "Harvest": tables.yield_and_risk,
    "Fit": tables.fitted_values,
    "Observations": tables.scores,
    _RUN: tables.what_was_run,
}


@dataclass
class Section:
    title: str
    figures: list[dict[str, Any]] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    missing: dict[str, list[str]] = field(default_factory=dict)  # titles, by the reason

    @property
    def anchor(self) -> str:
        return "section-" + self.title.lower().replace(" ", "-")

    @contextmanager
    def trying(self, title: str) -> Iterator[None]:
        """What does not apply to the run is passed over, and what the result lacks is named."""
        try:
            yield
        except NotShown as error:
            if error.is_lacking:
                problem = error.problems[0]
                reason = f"{_capital(problem.fault)}. {problem.remedy}".replace("`", "")
                self.missing.setdefault(reason, []).append(title.lower())


def write_report(subject: Subject, progress: Callable[[int, int], None] | None = None) -> Path:
    """Whole or not at all."""
    path = subject.folder / REPORT_FILE
    _require_ours(path)
    text = _page(subject, progress)
    try:
        with replacing(path) as draft:
            draft.write_text(text, encoding="utf-8")
            _require_ours(path)
    except OSError as error:
        fault = f"the report cannot be written ({error.strerror})"
        raise refuse(path, "", fault, "Make room, or copy the result to your own folder.") from None
    return path


def _require_ours(path: Path) -> None:
    if path.is_file():
        with path.open("rb") as file:
            if _MARK in file.read(100):
                return
    if path.exists():
        raise refuse(path, "", "ecosim did not write this, and will not replace it", "Rename it.")


def _page(subject: Subject, progress: Callable[[int, int], None] | None) -> str:
    titles = [_SUMMARY, _MAP, *(entry.section for entry in FIGURES.values()), _RUN]
    sections = {title: Section(title) for title in titles}
    shown, notes = dict[str, Any](), list[str]()
    with sections[_MAP].trying("the map"):
        shown, notes = map_data(subject)
    for done, (name, entry) in enumerate(FIGURES.items(), 1):
        with sections[entry.section].trying(entry.title):
            chart = entry.describe(subject)
            figure = {"name": name, "title": entry.title, "caption": caption_of(chart)}
            sections[entry.section].figures.append(figure | {"pictures": pictures(name, chart)})
        if progress:
            progress(done, len(FIGURES))
    for title, make in _TABLES.items():
        with suppress(NotShown):
            sections[title].tables += make(subject)

    engine = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    engine.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return engine.from_string(_source("page.html")).render(
        title=_title(subject),
        happened=what_happened(subject),
        distrusted=what_to_distrust(subject),
        subtitle=_subtitle(subject, is_fit=bool(sections["Fit"].tables)),
        warnings=[_capital(text).replace("`", "") for text in _warnings(subject)],
        sections=[
            one
            for one in sections.values()
            if one.figures or one.tables or one.missing or one.title in (_SUMMARY, _MAP)
        ],
        map=shown,
        map_notes=notes,
        run=json.dumps(json.loads(subject.whole.attrs["run"]), indent=1, ensure_ascii=False),
        style=_source("style.css"),
        script=_source("map.js"),
    )


def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _title(subject: Subject) -> str:
    """With the years that the result holds, unless the run's title has them."""
    title = title_as_run(subject.run) or subject.folder.name
    years = list(dict.fromkeys(str(month // 12) for month in subject.months[[0, -1]]))
    has_them = re.search(rf"(?<![\w–-]){'[-–]'.join(years)}(?![\w–-])", title)
    return title if has_them else f"{title} ({'–'.join(years)})"


def _warnings(subject: Subject) -> list[str]:
    """Only the first few are open on the page, so a stock's collapse goes ahead of the others."""
    found = sorted(warnings_of(subject.whole), key=lambda text: not _GRAVEST.search(text))
    with suppress(NotShown):
        fit = findings(subject)
        doubted = any(one["warnings"] for one in fit["parameters"]) or not fit["converged"]
        found = [fit["verdict"]] * doubted + found + fit["warnings"]
    return list(dict.fromkeys(filter(None, found)))


def _subtitle(subject: Subject, is_fit: bool) -> str:
    kind = "A fit" if is_fit else "A single run"
    members = f"{subject.members} member{'s' * (subject.members > 1)}"
    if subject.all_scenarios:
        kind = f"An experiment of {len(subject.all_scenarios)} scenarios with {members} each"
    elif "member" in subject.whole.dims:
        kind = f"An ensemble of {members}"
    return f"{kind}, {period_label(subject.months)}. Result folder: {subject.folder.name}."


def _capital(text: str) -> str:
    """Unless it begins with a key or a file's name."""
    return (
        text[0].upper() + text[1:]
        if re.match(r"(the|this|in|all|scenario|obs\w+) ", text)
        else text
    )
