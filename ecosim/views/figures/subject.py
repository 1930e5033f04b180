"""A result as the figures read it: one member at a time, so that any ensemble fits in memory."""

import json
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from copy import copy
from functools import reduce
from pathlib import Path
from typing import Any, Self, TypeVar

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from pydantic import ValidationError

from ecosim.base.netcdf import NETCDF_LOCK, netcdf_handle
from ecosim.base.problems import InputError, choices
from ecosim.results.folder import ECOSYSTEM_FILE
from ecosim.results.indicators import main_period
from ecosim.results.opening import Result, open_result
from ecosim.results.ownership import holds
from ecosim.results.spreadsheet import read_csv
from ecosim.spec.cohorts import WeightCohorts
from ecosim.spec.run import Run
from ecosim.views.figures.chart import MOST_LINES, species_colour
from ecosim.views.maps.panels import require_uncut
from ecosim.views.selection import (
    Period,
    as_list,
    control_of,
    months_in,
    months_of,
    names_along,
    period_label,
    refusal,
    require_name,
)

_T = TypeVar("_T")
_MONTHS_AT_ONCE = 1200
_TEXT_COLUMNS = ("scenario", "species", "series", "area", "predator", "prey", "held", "period")


class NotShown(InputError):
    """The result cannot give a figure. `is_lacking` if a run that kept more could."""

    is_lacking = False


class Subject:
    """An opened result, with the species, scenarios and months that the user chose."""

    def __init__(
        self,
        whole: xr.Dataset,
        species: str | Sequence[str] | None = None,
        scenario: str | Sequence[str] | None = None,
        period: Period | None = None,
    ) -> None:
        self.whole, self.folder = whole, Path(whole.attrs["result_folder"])
        try:
            self.run = Run.model_validate_json(whole.attrs["run"])
        except ValidationError:
            fault = f"its run, from ecosim {whole.attrs['ecosim_version']}, cannot be read"
            raise refusal(whole, "", fault, "Run again.") from None
        self.species = list(self.run.species)
        self.named_species = list(dict.fromkeys(as_list(species)))
        for name in self.named_species:
            if name not in self.species:
                fault = f"there is no species {name!r}"
                raise refusal(whole, "species", fault, choices(str(name), self.species))
        self.control, self.members = control_of(whole), whole.sizes.get("member", 1)
        self.all_scenarios = names_along(whole, "scenario")
        self.named_scenarios = list(dict.fromkeys(as_list(scenario)))
        for name in self.named_scenarios:
            require_name(whole, "scenario", name)
        self.scenario = next(iter(self.named_scenarios), self.control)
        available = months_of(whole)
        self.months = months_in(period, available)
        self._open_files: dict[str | None, netCDF4.Dataset] = {}
        self._first_step = int(self.months[0] - available[0])
        self._files = json.loads(whole.attrs["species_files"])
        self._remembered: dict[Any, Any] = {}

    @property
    def fish(self) -> list[str]:
        """The length-structured stocks, and weight cohorts that are fished."""
        return [
            name
            for name, one in self.run.species.items()
            if name in self.run.stocks or (isinstance(one, WeightCohorts) and one.fishing.by_weight)
        ]

    def chosen(self, usual: Sequence[str] = ()) -> list[str]:
        return self.named_species or list(usual) or self.species

    def colour(self, species: str) -> str:
        return species_colour(self.species.index(species))

    def scenarios(self, most: int = MOST_LINES) -> list[Any]:
        """The control and those named, or else the first few. `[None]` if there are none."""
        wanted = self.named_scenarios or self.all_scenarios
        found = list(dict.fromkeys([self.control, *wanted]))
        if self.named_scenarios and len(found) > most:
            fault = f"{len(found)} scenarios, with the control, are more than {most}"
            raise refusal(self.whole, "scenario", fault, "Name fewer.")
        return found[:most]

    def which_scenarios(self, most: int = MOST_LINES) -> list[str]:
        """Words for a figure that leaves some out."""
        is_cut = len(self.all_scenarios) > most and not self.named_scenarios
        return [f"the first {most} of {len(self.all_scenarios)} scenarios"] if is_cut else []

    def basis(self) -> list[str]:
        """Words for a figure of one scenario's mean."""
        scenario = [f"scenario {self.scenario}"] if self.scenario else []
        members = [f"mean of {self.members} members"] if self.members > 1 else []
        return [*scenario, *members, period_label(self.months)]

    @property
    def main_period(self) -> tuple[int, int]:
        return main_period(self.run, bool(self.all_scenarios))

    def main_years(self, held: Iterable[tuple[int, int]]) -> tuple[int, int]:
        """The period that all summaries use, or else the longest that a table holds."""
        main, held = self.main_period, list(held)
        return main if main in held else max(held, key=lambda years: years[1] - years[0])

    def under(self, scenario: str | None) -> Self:
        other = copy(self)
        other.scenario = scenario
        return other

    def not_shown(self, fault: str, remedy: str = "", is_lacking: bool = False) -> NotShown:
        remedy = remedy or "Choose another figure."
        error = NotShown(*refusal(self.whole, "", fault, remedy).problems)
        error.is_lacking = is_lacking
        return error

    def keeps(self, variable: str, species: str | None = None) -> bool:
        if species not in self._files:
            return species is None and variable in self.whole
        return variable in self._file(species).variables

    def cause(self, name: str) -> int:
        """Its position in this result's budget."""
        return names_along(self.whole, "cause").index(name)

    def require(self, *variables: str, species: str | None = None) -> None:
        if lacking := [f"`{name}`" for name in variables if not self.keeps(name, species)]:
            raise self.not_shown(
                f"this needs {' and '.join(lacking)}, which the result does not keep",
                "Run again with `output.variables` listing all that you want kept.",
                is_lacking=True,
            )

    def coordinate(self, name: str, species: str) -> np.ndarray:
        with NETCDF_LOCK:
            variable = self._file(species)[name]
            variable.set_auto_chartostring(False)  # netCDF4 1.7.0 misplaces labels after an ø
            values = variable[:]
        if values.dtype.kind != "S":
            return values
        return np.array([row.tobytes().rstrip(b"\0").decode() for row in np.ma.getdata(values)])

    def each_member(
        self, variable: str, summed: Sequence[str] = (), species: str | None = None
    ) -> Iterator[np.ndarray]:
        """Each member's values in this scenario, by month and the dimensions not `summed`."""
        self.require(variable, species=species)
        end = self._first_step + len(self.months)
        stored = self._file(species)[variable]
        with NETCDF_LOCK:
            stored.set_var_chunk_cache(size=1)  # each chunk is read once
            all_dims = stored.dimensions
        dims = all_dims[all_dims.index("time") :]
        axes = tuple(dims.index(dim) for dim in summed)
        scenario = [self.all_scenarios.index(self.scenario)] if self.scenario else []
        for member in range(self.members):
            run = (*scenario, *([member] if "member" in all_dims else []))
            pieces = (
                stored[(*run, slice(start, min(start + _MONTHS_AT_ONCE, end)))]
                for start in range(self._first_step, end, _MONTHS_AT_ONCE)
            )
            with NETCDF_LOCK:
                sums = [piece.sum(axes, dtype=float) for piece in pieces]
            yield np.concatenate(sums)

    def by_member(
        self, variable: str, summed: Sequence[str], shrink: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """`shrink` makes each member small before the next is read."""
        return np.array([shrink(one) for one in self.each_member(variable, summed)])

    def mean(
        self, variable: str, summed: Sequence[str] = (), species: str | None = None
    ) -> np.ndarray:
        return self.remembered(
            ("mean", variable, tuple(summed), species),
            lambda: reduce(np.add, self.each_member(variable, summed, species)) / self.members,
        )

    def remembered(self, key: Hashable, make: Callable[[], _T]) -> _T:
        """What several figures need of the current scenario is read once."""
        if (self.scenario, key) not in self._remembered:
            self._remembered[self.scenario, key] = make()
        return self._remembered[self.scenario, key]

    def table(self, name: str, needs: str, is_expected: bool = False) -> pd.DataFrame:
        """One of the CSV files beside the result. `needs` says which results have it."""
        if not holds(self.folder, name):
            raise self.not_shown(f"the result has no {name}", f"It needs {needs}.", is_expected)
        try:
            return read_csv(self.folder / name, _TEXT_COLUMNS)
        except ValueError as error:
            raise refusal(self.whole, name, f"it cannot be read ({error})", "Run again.") from None

    def rows_of(self, table: pd.DataFrame, usual: Sequence[str] = ()) -> pd.DataFrame:
        """The rows of the chosen species."""
        held = list(dict.fromkeys(table["species"]))
        if absent := [name for name in self.named_species if name not in held]:
            raise self.not_shown(f"this figure has nothing on {absent[0]}", choices("", held))
        return table[table["species"].isin(self.chosen([one for one in usual if one in held]))]

    def close(self) -> None:
        with NETCDF_LOCK:
            while self._open_files:
                self._open_files.popitem()[1].close()

    def _file(self, species: str | None) -> netCDF4.Dataset:
        """It stays open until `close`, since opening takes longer than most reads."""
        if species not in self._open_files:
            name = self._files[species] if species else ECOSYSTEM_FILE
            with NETCDF_LOCK:
                self._open_files[species] = file = netcdf_handle(self.folder / name)
                file.set_auto_mask(False)
        return self._open_files[species]


@contextmanager
def opened(result: Result, *chosen: Any) -> Iterator[Subject]:
    with open_result(result, chunked=False) as whole:
        if isinstance(result, xr.Dataset):
            require_uncut(result, whole)
        with closing(Subject(whole, *chosen)) as subject:
            yield subject
