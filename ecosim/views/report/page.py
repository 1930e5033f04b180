"""Gathers the map, figures and tables of a result, and writes them as one page."""

import io
import json
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from ecosim.base.files import replacing
from ecosim.base.problems import refuse
from ecosim.model.summary import title_as_run
from ecosim.results.folder import REPORT_FILE
from ecosim.results.opening import warnings_of
from ecosim.views.figures.catalogue import FIGURES
from ecosim.views.figures.chart import Cells, Chart, Panel
from ecosim.views.figures.drawing import (
    caption_of,
    draw_alone,
    draw_figure,
    is_wide,
    legend_entries,
)
from ecosim.views.figures.fitted import findings
from ecosim.views.figures.series import member_count
from ecosim.views.figures.subject import NotShown, Subject
from ecosim.views.report import tables
from ecosim.views.report.map_data import map_data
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
    """Write the page into the result's folder, whole or not at all."""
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
            sections[entry.section].figures.append(figure | {"pictures": _pictures(name, chart)})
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
    """The run's title with the years that the result holds, unless it has them."""
    title = title_as_run(subject.run) or subject.folder.name
    years = list(dict.fromkeys(str(month // 12) for month in subject.months[[0, -1]]))
    has_them = re.search(rf"(?<![\w–-]){'[-–]'.join(years)}(?![\w–-])", title)
    return title if has_them else f"{title} ({'–'.join(years)})"


def _warnings(subject: Subject) -> list[str]:
    """The run's warnings. Only the first few are open on the page, so a collapse comes first."""
    found = sorted(warnings_of(subject.whole), key=lambda text: not _GRAVEST.search(text))
    with suppress(NotShown):
        fit = findings(subject)
        doubted = any(one["warnings"] for one in fit["parameters"]) or not fit["converged"]
        found = [fit["verdict"]] * doubted + fit["warnings"] + found
    return list(dict.fromkeys(filter(None, found)))


def _subtitle(subject: Subject, is_fit: bool) -> str:
    kind = "A fit" if is_fit else "A single run"
    members = member_count(subject)
    if subject.all_scenarios:
        kind = f"An experiment of {len(subject.all_scenarios)} scenarios with {members} each"
    elif "member" in subject.whole.dims:
        kind = f"An ensemble of {members}"
    return f"{kind}, {period_label(subject.months)}. Result folder: {subject.folder.name}."


def _capital(text: str) -> str:
    """The text with a capital letter, unless it begins with a key or a file's name."""
    return (
        text[0].upper() + text[1:]
        if re.match(r"(the|this|in|all|scenario|obs\w+) ", text)
        else text
    )


_LETTERS_ACROSS = 24  # of the written numbers in a narrow panel, with a gap after each
_FONTS = ["DejaVu Sans", "Verdana"]  # of like width; every text on the page lists them
_SVG = {"svg.fonttype": "none", "svg.image_inline": True, "font.sans-serif": _FONTS}


@dataclass(frozen=True)
class Pictures:
    """A chart as the page holds it: panels that stack on a phone, and a legend that wraps."""

    panels: list[str]  # each as narrow as a phone
    whole: str  # takes their place on a wide screen, where they would be few or repeat their names
    legend: list[tuple[str, str]]  # a sample and its label


def _pictures(name: str, chart: Chart) -> Pictures:
    with matplotlib.style.context(["default", _SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser sets the letters
        parts = [part for panel in chart.panels for part in _narrow(panel)]
        panels = [
            _svg(draw_alone(part, Figure(), chart), f"{name} {at}") for at, part in enumerate(parts)
        ]
        whole = ""
        if len(chart.panels) < 3 or is_wide(chart):
            whole = _svg(draw_figure(chart, Figure(), with_legend=False), name)
        legend = [
            (_svg(_sample(handle), f"{name} key {at}"), label)
            for at, (label, handle) in enumerate(legend_entries(chart.panels).items())
        ]
    return Pictures(panels, whole, legend)


def _narrow(panel: Panel) -> Iterator[Panel]:
    """A wide table of numbers is cut into several, with one scale of colours."""
    cells = panel.marks[0] if panel.marks else None
    if not (isinstance(cells, Cells) and cells.written):
        yield panel
        return
    known = cells.values[np.isfinite(cells.values)]
    longest = max((len(cells.written.format(value)) for value in known), default=0)
    across = max(_LETTERS_ACROSS // (max(longest, 3) + 1), 1)
    top = cells.top or np.abs(np.nan_to_num(cells.values)).max()
    for columns in np.array_split(cells.x, -(-len(cells.x) // across)):
        part = replace(cells, x=np.arange(len(columns)), values=cells.values[:, columns], top=top)
        x = replace(panel.x, names=[panel.x.names[at] for at in columns])
        yield replace(panel, x=x, marks=[part])


def _sample(handle: Artist) -> Figure:
    figure = Figure((0.32, 0.16))
    figure.legend([handle], [""], loc="center", frameon=False, borderpad=0, handletextpad=0)
    return figure


def _svg(figure: Figure, salt: str) -> str:
    """The figure as SVG. The salt keeps ids apart, as a browser ignores a hidden clipping path."""
    text, unsigned = io.StringIO(), dict.fromkeys(("Creator", "Date", "Format", "Type"))
    matplotlib.rcParams["svg.hashsalt"] = salt  # until `_pictures` restores the style
    figure.savefig(text, format="svg", dpi=130, metadata=unsigned)
    svg = text.getvalue()
    # Matplotlib repeats these ids in every figure, and nothing refers to them.
    svg = re.sub(r'<g id="[\w.]+_\d+"', "<g", svg[svg.index("<svg") :])
    # A browser would restyle the page for each picture's sheet. style.css has its one rule.
    svg = re.sub(r"<defs>\s*<style.*?</style>\s*</defs>", "", svg, count=1)
    return re.sub(r"\s*\n\s*", " ", svg)
