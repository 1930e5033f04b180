"""Turns a choice of results, species and scenarios into the panels of a figure."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

import numpy as np
import xarray as xr

from ecosim.base.months import month_spans
from ecosim.base.problems import refuse
from ecosim.results.folder import AREAS_FILE
from ecosim.results.opening import Result, open_result
from ecosim.results.ownership import holds
from ecosim.views.maps.distribution import Distribution, occupied_ages, read_distribution
from ecosim.views.selection import (
    Ages,
    Period,
    as_list,
    control_of,
    months_in,
    months_of,
    names_along,
    refusal,
)

MOST_PANELS = 9


@dataclass(frozen=True)
class Choice:
    results: Result | Sequence[Result]
    species: str | Sequence[str] | None
    stage: str | None = None
    ages: Ages | None = None
    period: Period | None = None
    scenario: str | Sequence[str] | None = None
    member: int | None = None
    difference: bool = False


@dataclass(frozen=True, eq=False)
class _Source:
    whole: xr.Dataset
    scenario: str | None
    name: str


def read_panels(choice: Choice) -> tuple[list[Distribution], np.ndarray]:
    """A panel for each species, result and scenario, and the months of their frames."""
    with _opened(as_list(choice.results)) as results:
        months = months_in(choice.period, _shared_months(results))
        sources, species = _sources(results, choice), list(dict.fromkeys(as_list(choice.species)))
        if not species:
            known = ", ".join(names_along(results[0], "species"))
            raise refusal(results[0], "species", "none was named", f"Choose from: {known}.")
        if (count := len(species) * (len(sources) - choice.difference)) > MOST_PANELS:
            scenarios = ", ".join(names_along(results[0], "scenario"))
            remedy = f"Name fewer species, results or scenarios{scenarios and f' ({scenarios})'}."
            raise refuse("", "", f"{count} panels are more than {MOST_PANELS}", remedy)
        rows = [_row(name, sources, months, choice) for name in species]
    return [panel for row in rows for panel in row], months


def cautions(panels: Sequence[Distribution]) -> list[str]:
    """What a reader of the panels could otherwise mistake."""
    lacking = dict.fromkeys(panel.species for panel in panels if panel.flows_missing)
    return [
        f"no arrows for {name}: they need `migration` in the run's `output.variables`"
        for name in lacking
    ] + [
        f"{panel.title} is zero everywhere: the two are the same"
        for panel in panels
        if panel.is_difference and not panel.biomass.any()
    ]


@contextmanager
def _opened(results: list[Result]) -> Iterator[list[xr.Dataset]]:
    if not results:
        raise refuse("", "result", "none was named", "Name the folder that `--out` named.")
    with ExitStack() as stack:
        opened = [stack.enter_context(open_result(result)) for result in results]
        for given, whole in zip(results, opened, strict=True):
            if isinstance(given, xr.Dataset):
                require_uncut(given, whole)
            if not holds(Path(whole.attrs["result_folder"]), AREAS_FILE):
                boxes = ", ".join(names_along(whole, "area"))
                fault = f"there is no map, as the areas are plain boxes ({boxes})"
                if "lon" in whole.coords:
                    fault = f"there is no map, as {AREAS_FILE} is missing"
                remedy = "Run again with outlines of the areas in `areas.file`."
                raise refusal(whole, "", fault, remedy)
        yield opened


def require_uncut(given: xr.Dataset, whole: xr.Dataset) -> None:
    """A view reads the folder, so it would silently ignore a selection made in xarray."""
    for dim in ("time", "area", "scenario", "member"):
        if dim in whole.dims and given.sizes.get(dim) != whole.sizes[dim]:
            remedy = "Give the whole result, and choose with `period`, `scenario` and `member`."
            raise refusal(whole, dim, "the dataset is only a part of the result", remedy)


def _shared_months(results: list[xr.Dataset]) -> np.ndarray:
    months = [months_of(whole) for whole in results]
    if not len(shared := reduce(np.intersect1d, months)):
        spans = "; ".join(map(month_spans, months))
        raise refuse("", "", f"the results share no month ({spans})", "Show each by itself.")
    return shared


def _sources(results: list[xr.Dataset], choice: Choice) -> list[_Source]:
    """In a difference, the first is what the others are measured from."""
    folders = [Path(whole.attrs["result_folder"]) for whole in results]
    names = [folder.name for folder in folders]
    if len(set(names)) < len(set(folders)):
        names = [str(folder.relative_to(os.path.commonpath(folders))) for folder in folders]
    sources = []
    for whole, name in zip(results, names, strict=True):
        control, scenarios = control_of(whole), as_list(choice.scenario)
        if choice.difference and len(results) == 1 and len(scenarios) < 2:
            scenarios = [control, *(scenarios or names_along(whole, "scenario"))]
        for scenario in dict.fromkeys(scenarios or [control]):
            parts = (name if len(results) > 1 else None, scenario)
            sources.append(_Source(whole, scenario, " / ".join(filter(None, parts))))
    if choice.difference and len(sources) < 2:
        known = ", ".join(names_along(results[0], "scenario"))
        remedy = f"Choose two of: {known}." if known else "Name a second result."
        raise refusal(results[0], "difference", "it takes two results or scenarios", remedy)
    return sources


def _row(
    species: str, sources: list[_Source], months: np.ndarray, choice: Choice
) -> list[Distribution]:
    row = [
        replace(
            read_distribution(
                one.whole, species, months, choice.stage, choice.ages, one.scenario, choice.member
            ),
            source=one.name,
        )
        for one in sources
    ]
    first, whole = row[0], sources[0].whole
    if not any(panel.biomass.any() for panel in row):
        held = occupied_ages(whole, species, months)
        remedy = f"That period has: {held}." if held else "Choose another species or period."
        fault = f"there is no biomass of {first.title} in {month_spans(months)}"
        raise refusal(whole, "", fault, f"{remedy} The result has {month_spans(months_of(whole))}.")
    if not choice.difference:
        return row
    for other in row[1:]:
        ours, theirs = (one.surface[np.argsort(one.areas)] for one in (first, other))
        if set(first.areas) != set(other.areas) or not np.allclose(ours, theirs, rtol=1e-3):
            fault = f"its areas are not those of {first.folder}"
            raise refuse(other.folder, "difference", fault, "Show the two side by side.")
    return [other.minus(first) for other in row[1:]]
