"""What a figure shows, apart from how it is drawn, in colours that suit colour-blind readers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps

INK, GREY, PALE = "#1c2530", "#6b7580", "#c9ced4"

DOUBTED = "#d55e00"

_SPECIES = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#332288", "#999933", "#882255", "#117733", "#44aa99", "#664422"),
)
_SCENARIOS = (INK, "#d55e00", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#882255")
_DASHES = ("-", "-", "-", "--", "--", "-.", "-.", ":")
MOST_LINES = len(_SCENARIOS)

# Causes of death, from the bottom of the stack.
DEATHS = {
    "natural_mortality": "#bbbbbb",
    "predation": "#ee6677",
    "fishing": "#4477aa",
    "discards": "#66ccee",
    "spawning_mortality": "#ccbb44",
}


def species_colour(position: int) -> str:
    return _SPECIES[position % len(_SPECIES)]


def species_hatch(position: int) -> str:
    """A hatch that tells a filled species from an earlier one of the same colour."""
    return ("", "////", "....", "xxxx")[position // len(_SPECIES) % 4]


def scenario_style(position: int) -> tuple[str, str]:
    """A colour and a dash; the control is first."""
    return _SCENARIOS[position % MOST_LINES], _DASHES[position % MOST_LINES]


def ordered(count: int) -> list[Any]:
    """Colours for classes that have an order, such as ages."""
    return [tuple(colour) for colour in colormaps["viridis"](np.linspace(0.85, 0, count))]


@dataclass(frozen=True, eq=False)
class Line:
    x: np.ndarray
    y: np.ndarray
    colour: Any
    label: str = ""
    band: tuple[np.ndarray, np.ndarray] | None = None
    dash: str = "-"


@dataclass(frozen=True, eq=False)
class Points:
    x: np.ndarray
    y: np.ndarray
    colour: Any
    label: str = ""
    hollow: bool = False
    marker: str = "o"
    x_range: tuple[np.ndarray, np.ndarray] | None = None
    tag: str = ""  # written beside the first point


@dataclass(frozen=True, eq=False)
class Layer:
    """A filled area on top of the panel's earlier layers."""

    x: np.ndarray
    y: np.ndarray
    colour: Any
    label: str
    hatch: str = ""


@dataclass(frozen=True)
class Rule:
    value: float
    label: str = ""
    vertical: bool = False
    dash: str = "-"


@dataclass(frozen=True, eq=False)
class Cells:
    """Values by [y, x]. NaN is left blank."""

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    meaning: str
    scale: Literal["log", "linear", "diverging"]
    written: str = ""  # the format in which each value is also written
    top: float | None = None  # the value at which the colours end; by default the greatest


@dataclass(frozen=True, eq=False)
class Web:
    """`shares[predator, prey]` of the diet, between species at `places`."""

    names: Sequence[str]
    colours: Sequence[Any]
    places: np.ndarray
    shares: np.ndarray


Mark = Line | Points | Layer | Rule | Cells | Web


@dataclass(frozen=True)
class Axis:
    label: str = ""
    scale: Literal["linear", "from_zero", "whole", "log"] = "linear"
    names: Sequence[str] = ()  # of the positions 0, 1, ...; on a y-axis they run downwards
    limits: tuple[float, float] | None = None
    least_span: float = 0  # so that rounding errors are not magnified into a signal


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    note: str = ""
    key: Sequence[tuple[str, Any]] = ()  # labels and colours that hold for this panel only


@dataclass(frozen=True, eq=False)
class Chart:
    panels: Sequence[Panel]
    caption: str
    basis: Sequence[str] = field(default_factory=list)  # the scenario, members and period, in words
    columns: int = 3
    height: float = 2.7  # of a row of panels, in inches
