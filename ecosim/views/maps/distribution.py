"""Where a species is and how it moves, frame by frame: the numbers behind a map."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import xarray as xr

from ecosim.results.opening import open_result
from ecosim.views.selection import Ages, months_of, one_run, part_of_stock, refusal, require_name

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
        """With one frame for each group of frames."""

        def means(values: np.ndarray) -> np.ndarray:
            return np.array([values[group].mean(axis=0) for group in groups])

        flows = {link: means(flow) for link, flow in self.flows.items()}
        ice = None if self.ice is None else means(self.ice)
        return replace(self, biomass=means(self.biomass), flows=flows, ice=ice)

    def minus(self, other: Self) -> Self:
        """`other` has the same frames, and the same areas in any order."""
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


def read_distribution(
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


def occupied_ages(whole: xr.Dataset, species: str, months: np.ndarray) -> str:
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
