"""What the user asked for, and the limits on what may be asked."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from ecosim.base.problems import refuse

Quantity = Literal["temperature", "primary_production", "sea_ice"]

FORMAT_VERSION = 1  # of the files that `ecosim forcing` writes
USUAL_LAYER = (0, 200)  # m
NO_DEPTH_GIVEN = "No depth was given, so the mean is over {}-{} m.".format(*USUAL_LAYER)

_ZARR_MARKS = ("zarr.json", ".zgroup", ".zmetadata", ".zarray")

_SHORT_DATE = r"(?<!\d)((?:18|19|2[0-2])\d\d)([-_.]m?|m)(\d\d?)(?:([-_.]d?|d)(\d\d?))?(?!\d)"

MOST_FILES = 100_000
MOST_LEVELS = 2_000
MOST_AXIS_POINTS = 2_000_000  # along time, longitude or latitude
MOST_CELLS = 50_000_000  # in a curvilinear grid, or under the areas in a regular one
MOST_AREA_STEPS = 50_000_000  # time steps × areas


@dataclass(frozen=True)
class Request:
    """The options of one reading, which the run file and `ecosim forcing` share."""

    quantity: Quantity
    variable: str | None = None
    depth: str | None = None  # a range in metres such as "0:200", "surface" or "bottom"
    units: str | None = None
    fill: str | None = None  # "nearest" or, for production and ice, "zero"
    climatology: bool | None = None  # whether the months repeat; by default the time axis decides
    member: str | None = None  # of an ensemble
    stamps: str | None = None  # "start" or "end", for means without time bounds
    section: str | None = None  # of the run file, if it is not the quantity's own
    several_files: bool = False
    numbered_files: bool = False  # whether the number after the year in their names is a month

    def option(self, name: str, value: str = "") -> str:
        """An option in both its forms, for a remedy."""
        flag = f"--{name} {value}".rstrip()
        return f"{flag} ({self.section or f'forcing.{self.quantity}'}.{name} in a run file)"

    @property
    def label(self) -> str:
        return self.quantity.replace("_", " ")

    @property
    def depth_range(self) -> tuple[float, float] | None:
        """Top and bottom in metres, where the depth is a range."""
        number = r"(\d+(?:\.\d*)?)"
        match = re.fullmatch(f"{number}:{number}", self.depth or "")
        return (float(match[1]), float(match[2])) if match else None

    def check(self, file: str) -> None:
        if self.quantity not in get_args(Quantity):
            raise refuse(
                file,
                "quantity",
                f"{self.quantity!r} is not a forcing quantity",
                "Choose temperature, primary_production or sea_ice.",
            )
        span = self.depth_range
        if self.depth not in (None, "surface", "bottom") and not (span and span[0] < span[1]):
            raise refuse(
                file,
                "depth",
                f"{self.depth!r} is not a depth",
                f"Give metres from top to bottom, as in {self.option('depth', '0:200')}, "
                "or surface, or bottom.",
            )
        if self.stamps not in (None, "start", "end"):
            remedy = f"Set {self.option('stamps')} to start or end, or leave it out."
            raise refuse(file, "stamps", f"{self.stamps!r} is not an end of a period", remedy)
        fills = ["nearest"] if self.quantity == "temperature" else ["nearest", "zero"]
        if self.fill not in (None, *fills):
            raise refuse(
                file,
                "fill",
                f"{self.fill!r} is not a way to fill {self.label}",
                f"Set {self.option('fill')} to {' or '.join(fills)}, or leave it out.",
            )


def within_limit(file: object, what: str, count: int, most: int) -> None:
    if count > most:
        raise refuse(
            file,
            "",
            f"{count:,} {what} is more than the limit of {most:,}",
            "Cut the data to the region and period you need, or coarsen them.",
        )


def listed(names: list[str], most: int = 20) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def are_numbered(paths: list[Path]) -> bool:
    """Whether the names count within a year. A lone number after a year may be a version."""
    found = [match for path in paths if (match := re.search(_SHORT_DATE, path.name.lower()))]
    return len({match[0] for match in found}) > len({match[1] for match in found})


def with_two_digits(file: str) -> str:
    """The file's name, with a date such as 2010_1 written as 2010-01."""

    def padded(match: re.Match[str]) -> str:
        parts = [part for part in (match[3], match[5]) if part]
        if all(len(part) == 2 for part in parts):
            return match[0]
        return "-".join([match[1], *(part.zfill(2) for part in parts)])

    name = re.sub(_SHORT_DATE, padded, Path(file).name, flags=re.IGNORECASE)
    return file if name == Path(file).name else name


def is_store(path: Path) -> bool:
    """Whether a path is a Zarr store."""
    if path.name.lower().endswith(".zarr.zip"):
        return path.is_file()
    return any((path / mark).is_file() for mark in _ZARR_MARKS)
