"""The experiment section of a run file: scenarios to compare with a control."""

import itertools
import json
import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import PurePath
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from ecosim.base.keys import dotted_values, value_at
from ecosim.spec.section import FirstMonth, Section, Span, key

MOST_SCENARIOS = 10_000
CONTROL = "control"


class Experiment(Section):
    """Changed copies of the run, each run with the same random draws."""

    scenarios: dict[str, dict[str, Any]] = key(
        "", "For each scenario's name, the keys that it sets, with their values.", {}
    )
    grid: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = key(
        "", "For each dotted key, a list of values. Every combination is a scenario.", {}
    )
    control: str | None = key(
        "", "The scenario that the others are compared with; default the unchanged run.", None
    )
    begin: FirstMonth | None = key(
        "",
        "The year or month in which scenarios take effect; until then all are the control.",
        None,
    )
    periods: Annotated[tuple[Span, ...], Field(min_length=1)] | None = key(
        "year",
        "First and last year of each period to compare; default all, and the last ten.",
        None,
    )

    @field_validator("grid", mode="before")
    @classmethod
    def _by_dotted_key(cls, entries: Any) -> Any:
        return dotted_values(entries) if isinstance(entries, Mapping) else entries

    @model_validator(mode="after")
    def _of_usable_size(self) -> Self:
        if not self.scenarios and not self.grid:
            raise ValueError("give `scenarios` or a `grid`")
        if not all(name.strip() for name in self.scenarios):
            raise ValueError("give every scenario a name")
        count = len(self.scenarios) + math.prod(map(len, self.grid.values()))
        if count > MOST_SCENARIOS + (not self.grid):
            raise ValueError(f"there are {count:,} scenarios; the limit is {MOST_SCENARIOS:,}")
        for name, values in self.grid.items():
            if any(value in values[:position] for position, value in enumerate(values)):
                raise ValueError(f"the grid lists a value of {name} twice")
        return self

    def grid_points(self) -> dict[str, dict[str, Any]]:
        axes = [zip(_labels(name, axis), axis, strict=True) for name, axis in self.grid.items()]
        points = {}
        for point in itertools.product(*axes) if axes else ():
            labels, values = zip(*point, strict=True)
            points[", ".join(labels)] = dict(zip(self.grid, values, strict=True))
        return points

    def control_name(self, contents: Mapping[str, Any]) -> str:
        """Unless one is named, a point of the grid that equals the run serves as the control."""
        if self.control or CONTROL in self.scenarios:
            return self.control or CONTROL
        for name, values in self.grid_points().items():
            with suppress(LookupError):
                if all(value_at(contents, dotted) == one for dotted, one in values.items()):
                    return name
        return CONTROL

    def changes(self, contents: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        """The dotted keys that each scenario sets in a run's `contents`, the control first."""
        listed = {name: dotted_values(table) for name, table in self.scenarios.items()}
        return {self.control_name(contents): {}, **listed, **self.grid_points()}

    def periods_outside(self, model: Any) -> list[tuple[int, int]]:
        first, last = model.months[[0, -1]] // 12
        return [years for years in self.periods or () if years[0] < first or years[1] > last]


def _labels(dotted: str, values: tuple[Any, ...]) -> list[str]:
    texts = [one if isinstance(one, str) else json.dumps(one, default=str) for one in values]
    if dotted.endswith(".file") and len({PurePath(text).name for text in texts}) == len(texts):
        texts = [PurePath(text).name for text in texts]
    return [f"{dotted}={text}" for text in texts]
