"""The numbers behind maps: where each chosen species is and how it moves, frame by frame."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Self

import numpy as np
import xarray as xr

from ecosim.base.months import month_spans
from ecosim.base.problems import refuse
from ecosim.results.folder import AREAS_FILE
from ecosim.results.opening import Result, open_result
from ecosim.results.ownership import holds
from ecosim.views.selection import (
    Ages,
    Period,
    as_list,
    control_of,
    months_in,
    months_of,
    names_along,
    one_run,
    part_of_stock,
    refusal,
    require_name,
)

Link = tuple[str, str]  # two areas, in alphabetical order


@dataclass(frozen=True, eq=False)
class Distribution:
    folder: Path
    species: str
    details: tuple[str, ...]  # the stage, ages and member, in words
    areas: tuple[str, ...]
    surface: np.ndarray  # km² by area
    biomass: np.ndarray  # t by [frame, area], on the first of the month
    flows: dict[Link, np.ndarray]  # net t by frame, from the link's first area to its second
    flows_missing: bool = False  # the species migrates, but the result does not hold its flows
    source: str = ""  # the result and scenario, where they need naming
    is_difference: bool = False
    ice: np.ndarray | None = None  # share of the surface by [frame, area]

    @property
    def density(self) -> np.ndarray:
        return self.biomass / self.surface

    @property
    def title(self) -> str:
        what = ", ".join((self.species, *self.details))
        return f"{what}: {self.source}" if self.source else what

    def averaged(self, groups: Sequence[np.ndarray]) -> Self:
        """The means, with one frame for each group of frames."""

        def means(values: np.ndarray) -> np.ndarray:
            return np.array([values[group].mean(axis=0) for group in groups])

        flows = {link: means(flow) for link, flow in self.flows.items()}
        ice = None if self.ice is None else means(self.ice)
        return replace(self, biomass=means(self.biomass), flows=flows, ice=ice)

    def minus(self, other: Self) -> Self:
        """The difference from `other`, which has the same frames, and areas in any order."""
        missing = self.flows_missing or other.flows_missing
        links = () if missing else sorted({*self.flows, *other.flows})
        none = np.zeros(len(self.biomass))
        return replace(
            self,
            biomass=self.biomass - other.biomass[:, [*map(other.areas.index, self.areas)]],
            flows={one: self.flows.get(one, none) - other.flows.get(one, none) for one in links},
            flows_missing=missing,
            source=f"{self.source} minus {other.source}",
            details=tuple(dict.fromkeys((*self.details, *other.details))),
            is_difference=True,
            ice=None,
        )


def _distribution(
    whole: xr.Dataset,
    species: str,
    months: np.ndarray,
    stage: str | None = None,
    ages: Ages | None = None,
    scenario: str | None = None,
    member: int | None = None,
) -> Distribution:
    """One frame for each of `months`, from the opened ecosystem dataset `whole`."""
    described = json.loads(whole.attrs["run"])["species"]
    # The run names every species, also where no kept variable has that dimension.
    require_name(
        xr.Dataset(coords={"species": [*described]}, attrs=whole.attrs), "species", species
    )
    steps = np.searchsorted(months_of(whole), months)
    has_file = species in json.loads(whole.attrs["species_files"])
    with open_result(whole, species) if has_file else xr.Dataset() as stock:
        if "biomass_at_age" in stock:
            part, details = part_of_stock(stock, stage, ages)
            biomass = part[["biomass_at_age"]].sum(("stage", "age"), skipna=False, keep_attrs=True)
        else:
            _require_total(whole, species, described[species], stage is None and ages is None)
            part, details, biomass = stock, [], whole[["biomass"]].sel(species=species)
        biomass, members = one_run(biomass.isel(time=steps), scenario, member)
        (by_area,) = biomass.data_vars.values()
        flows = {}
        if "migration" in part:
            moved, _ = one_run(part[["migration"]].isel(time=steps), scenario, member)
            flows = net_flows(moved["migration"].sum(("stage", "age"), skipna=False))
        ice = None
        if "sea_ice" in whole:
            covered, _ = one_run(whole[["sea_ice"]].isel(time=steps), scenario, member)
            ice = covered["sea_ice"].transpose("time", "area").to_numpy().astype(float)
        migrates = bool(described[species].get("migration")) and whole.sizes["area"] > 1
        return Distribution(
            folder=Path(whole.attrs["result_folder"]),
            species=species,
            details=(*details, *members),
            areas=tuple(map(str, whole["area"].to_numpy())),
            surface=whole["surface"].to_numpy(),
            biomass=by_area.transpose("time", "area").to_numpy().astype(float),
            flows=flows,
            flows_missing=migrates and "migration" not in part,
            ice=ice,
        )


def _require_total(whole: xr.Dataset, name: str, described: dict, wants_total: bool) -> None:
    if not wants_total and described.get("kind") in ("pool", "known_abundance"):
        raise refusal(whole, "", f"{name} has no stages or ages", "Leave those options out.")
    if not wants_total or "biomass" not in whole:
        needed = "biomass" if wants_total else "biomass_at_age"
        kept = ", ".join(map(str, whole.data_vars)) or "no ecosystem variable"
        remedy = f"Add it to `output.variables` and run again. The result holds {kept}."
        raise refusal(whole, "", f"this map of {name} needs `{needed}`", remedy)


def net_flows(moved: xr.DataArray) -> dict[Link, np.ndarray]:
    flows: dict[Link, np.ndarray] = {}
    ends = (map(str, moved[end].to_numpy()) for end in ("origin", "destination"))
    by_link = moved.transpose("link", "time").to_numpy().astype(float)
    for origin, destination, tonnes in zip(*ends, by_link, strict=True):
        link = (min(origin, destination), max(origin, destination))
        flows[link] = flows.get(link, 0) + (tonnes if origin < destination else -tonnes)
    return flows


def _occupied_ages(whole: xr.Dataset, species: str, months: np.ndarray) -> str:
    """The stages and ages that hold anything in those months, in words; empty if none do."""
    if species not in json.loads(whole.attrs["species_files"]):
        return ""
    with open_result(whole, species) as stock:
        if "biomass_at_age" not in stock:
            return ""
        biomass = stock["biomass_at_age"].isel(time=np.searchsorted(months_of(whole), months))
        held = (biomass > 0).any(set(biomass.dims) - {"stage", "age"}).compute()
    ages = {str(one["stage"].item()): one["age"][one].to_numpy() for one in held}
    return "; ".join(
        f"{name}, ages {one[0]} to {one[-1]}" for name, one in ages.items() if len(one)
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
    """Refuse a selection made in xarray, which a view would ignore, as it reads the folder."""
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
    """The results and scenarios to show. A difference is measured from the first."""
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
            _distribution(
                one.whole, species, months, choice.stage, choice.ages, one.scenario, choice.member
            ),
            source=one.name,
        )
        for one in sources
    ]
    first, whole = row[0], sources[0].whole
    if not any(panel.biomass.any() for panel in row):
        held = _occupied_ages(whole, species, months)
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
