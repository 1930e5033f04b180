"""The map of a run, and monthly values by area that are matched to a run by date."""

from dataclasses import dataclass

import numpy as np

from ecosim.base.months import month_spans
from ecosim.base.problems import refuse


@dataclass(frozen=True, eq=False)
class Areas:
    names: tuple[str, ...]
    surface: np.ndarray  # km² of sea
    lon: np.ndarray  # of a point inside each area, degrees east
    lat: np.ndarray
    # Both are None where the areas are plain boxes with no map.
    outlines: tuple[bytes, ...] | None = None  # WKB in longitude and latitude
    neighbours: frozenset[tuple[int, int]] | None = None  # each pair in both orders
    notes: tuple[str, ...] = ()  # repairs and overlaps that the user should know of

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class AreaSeries:
    file: str
    months: np.ndarray  # ascending month numbers; 0 to 11 in a climatology
    values: np.ndarray  # [month, area], in °C or g C m⁻² year⁻¹
    climatology: bool = False
    coverage: np.ndarray | None = None  # share of each area that the source covers
    notes: tuple[str, ...] = ()

    def over(self, first: int, count: int) -> np.ndarray:
        """The values for `count` months from month number `first`. A climatology repeats."""
        wanted = np.arange(first, first + count)
        keys = wanted % 12 if self.climatology else wanted
        missing = wanted[~np.isin(keys, self.months)]
        if missing.size:
            held = f"{len(self.months)} months" if self.climatology else month_spans(self.months)
            raise refuse(
                self.file,
                "time",
                f"no data for {month_spans(missing)}; the run needs {month_spans(wanted)} "
                f"and the file holds {held}",
                "Shorten the run, or give data that cover it."
                + (" Set `climatology = true` to repeat them." if len(self.months) == 12 else ""),
            )
        return self.values[np.searchsorted(self.months, keys)]
