"""How the scenarios of an experiment differ from its control."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecosim.results.folder import DIFFERENCES_FILE
from ecosim.views.figures.chart import (
    MOST_LINES,
    Axis,
    Cells,
    Chart,
    Line,
    Mark,
    Panel,
    Points,
    Rule,
    ordered,
    scenario_style,
)
from ecosim.views.figures.series import ratio, scenario_label, scenario_title
from ecosim.views.figures.subject import Subject

MOST_ROWS = 40
_MARKERS = "os^Dv"


def require_experiment(subject: Subject) -> None:
    if len(subject.all_scenarios) < 2:
        remedy = "It needs the result of `ecosim experiment`."
        raise subject.not_shown("this result has no scenarios to compare", remedy)


def other_scenarios(subject: Subject, most: int = MOST_LINES) -> list[str]:
    require_experiment(subject)
    if not (names := subject.scenarios(most)[1:]):
        raise subject.not_shown("the control does not differ from itself", "Name another scenario.")
    return names


def main_differences(subject: Subject) -> pd.DataFrame:
    """The rows of differences.csv for the main period, of every scenario but the control."""
    table = _differences(subject, len(subject.all_scenarios))[0]
    return table[table["period"] == _main_period(subject, table)]


def differences(subject: Subject) -> Chart:
    table, names = _differences(subject)
    table = subject.rows_of(table, subject.fish)
    if not (subject.run.experiment and subject.run.experiment.periods):
        table = table[table["period"] == _main_period(subject, table)]
    periods, panels = list(dict.fromkeys(table["period"])), []
    y = Axis(names=[scenario_title(subject, name) for name in names])
    for quantity, of_quantity in table.groupby("quantity", sort=False):
        for species, rows in of_quantity.groupby("species", sort=False):
            marks: list[Mark] = [Rule(0, vertical=True)]
            colours = ordered(len(periods)) if periods[1:] else [subject.colour(species)]
            for at, period in enumerate(periods):
                part = rows[rows["period"] == period]
                limits = part[["lower_95", "upper_95"]].to_numpy().T
                low, high = 100 * ratio(limits, part["control_mean"].to_numpy())
                place = part["scenario"].map(names.index).to_numpy()
                place = place + 0.6 * ((at + 0.5) / len(periods) - 0.5)
                x, marker = part["percent"].to_numpy(), _MARKERS[at % len(_MARKERS)]
                label = period if periods[1:] else ""
                marks.append(Points(x, place, colours[at], label, False, marker, (low, high)))
            note = "" if rows["control_mean"].all() else "no percentage where the control has 0"
            title = f"{species}: {quantity.replace('_', ' ')}"
            change = Axis("Change from the control (%)", least_span=2)
            panels.append(Panel(title, change, y, marks, note))
    caption = "Means over the period."
    if subject.members > 1:
        caption += (
            " Bars are 95% intervals of the mean difference between paired members: they show "
            "how well the mean is known, not how much the outcomes vary."
        )
    height = 1.1 + len(names) * (0.12 + 0.08 * len(periods))
    return Chart(panels, caption, basis_of(subject, periods), height=height)


def responses(subject: Subject) -> Chart:
    table, names = _differences(subject)
    subject.require("biomass")
    period = _main_period(subject, table)
    table = subject.rows_of(table[(table["quantity"] == "biomass") & (table["period"] == period)])
    species = list(dict.fromkeys(table["species"]))
    percent = table.pivot(index="scenario", columns="species", values="percent").loc[names, species]
    x, y = np.arange(len(species)), np.arange(len(names))
    cells = Cells(x, y, percent.to_numpy(), "Change in biomass (%)", "diverging", "{:+z.0f}")
    panel = Panel(
        "",
        Axis(names=species),
        Axis(names=[scenario_title(subject, one) for one in names]),
        [cells],
    )
    caption = "Mean biomass of every species, as a percent change from the control."
    return Chart([panel], caption, basis_of(subject, [period]), height=2 + 0.28 * len(names))


def shifts(subject: Subject) -> Chart:
    require_experiment(subject)
    table = subject.rows_of(subject.table("distribution.csv", "stocks on a map of several areas"))
    panels = []
    for way in ("north", "east"):
        for name, rows in table.groupby("species", sort=False):
            x, lines = _yearly_lines(subject, rows, f"km_{way}_of_control")
            y = Axis(f"{way.capitalize()} of the control (km)", least_span=2)
            panels.append(Panel(name, x, y, lines))
    caption = "The centre of gravity of all ages, as the mean of each year."
    columns = min(max(len(panels) // 2, 2), 3)
    return Chart(panels, caption, basis_of(subject, [], lines=True), columns)


def overlap(subject: Subject) -> Chart:
    require_experiment(subject)
    table = subject.table("overlap.csv", "a stock that eats another species, in several areas")
    table = subject.rows_of(table.rename(columns={"predator": "species"}))
    if (of_fish := table["prey"].isin(subject.fish)).any() and not subject.named_species:
        table = table[of_fish]
    panels = []
    for (predator, prey), rows in table.groupby(["species", "prey"], sort=False):
        x, lines = _yearly_lines(subject, rows, "overlap")
        y = Axis("Overlap (0 to 1)", least_span=0.05)
        panels.append(Panel(f"{predator} with {prey}", x, y, lines))
    caption = (
        "Schoener's overlap of a predator with its prey, as the mean of each year: 1 if both are "
        "spread alike over the areas, and 0 if they never meet."
    )
    return Chart(panels, caption, basis_of(subject, [], lines=True))


def _yearly_lines(subject: Subject, rows: pd.DataFrame, column: str) -> tuple[Axis, list[Line]]:
    lines = []
    for position, name in enumerate(subject.scenarios()):
        years = rows[rows["scenario"] == name].groupby("year")[column]
        # A part of a year would show a season as a trend.
        means = years.mean()[years.size() == years.size().max()]
        colour, dash = scenario_style(position)
        label = scenario_label(subject, name)
        lines.append(Line(means.index.to_numpy(), means.to_numpy(), colour, label, dash=dash))
    return Axis("Year", "whole"), lines


def _differences(subject: Subject, most: int = MOST_ROWS) -> tuple[pd.DataFrame, list[str]]:
    names = other_scenarios(subject, most)
    table = subject.table(DIFFERENCES_FILE, "an experiment")
    if table.empty:
        subject.require("biomass")
        raise subject.not_shown("there is no biomass in any scenario")
    return table[table["scenario"].isin(names)], names


def _main_period(subject: Subject, table: pd.DataFrame) -> str:
    held = (period.partition(" to ") for period in table["period"].unique())
    return "{} to {}".format(*subject.main_years((int(one[0]), int(one[2])) for one in held))


def basis_of(
    subject: Subject, periods: Sequence[str], lines: bool = False, most: int = MOST_ROWS
) -> list[str]:
    members = [f"mean of {subject.members} members"] if subject.members > 1 else []
    if lines:
        return [*subject.which_scenarios(), *members]
    control = f"against {scenario_title(subject, str(subject.control))}"
    period = periods if len(periods) == 1 else []
    return [control, *subject.which_scenarios(most), *members, *period]
