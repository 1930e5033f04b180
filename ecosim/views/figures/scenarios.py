"""How the scenarios of an experiment differ from its control, when, and why."""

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
from ecosim.views.figures.feeding import OUTSIDE, eaten_by_month, predators
from ecosim.views.figures.series import (
    YEARS,
    Timeline,
    in_tonnes,
    ratio,
    scenario_label,
    scenario_title,
    sea_means,
    tonnes_in_words,
)
from ecosim.views.figures.subject import Subject

MOST_ROWS = 40
_MARKERS = "os^Dv"


def require_experiment(subject: Subject) -> None:
    if len(subject.all_scenarios) < 2:
        remedy = "It needs the result of `ecosim experiment`."
        raise subject.not_shown("this result has no scenarios to compare", remedy)


def _other_scenarios(subject: Subject, most: int = MOST_LINES) -> list[str]:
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
    y = _scenario_axis(subject, names)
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
    return Chart(panels, caption, _basis(subject, periods), height=height)


def responses(subject: Subject) -> Chart:
    table, names = _differences(subject)
    subject.require("biomass")
    period = _main_period(subject, table)
    table = subject.rows_of(table[(table["quantity"] == "biomass") & (table["period"] == period)])
    species = list(dict.fromkeys(table["species"]))
    percent = table.pivot(index="scenario", columns="species", values="percent").loc[names, species]
    x, y = np.arange(len(species)), np.arange(len(names))
    cells = Cells(x, y, percent.to_numpy(), "Change in biomass (%)", "diverging", "{:+z.0f}")
    panel = Panel("", Axis(names=species), _scenario_axis(subject, names), [cells])
    caption = "Mean biomass of every species, as a percent change from the control."
    return Chart([panel], caption, _basis(subject, [period]), height=2 + 0.28 * len(names))


def shifts(subject: Subject) -> Chart:
    require_experiment(subject)
    table = subject.rows_of(subject.table("distribution.csv", "stocks on a map of several areas"))
    panels = []
    for way in ("north", "east"):
        for name, rows in table.groupby("species", sort=False):
            lines = _yearly_lines(subject, rows, f"km_{way}_of_control")
            y = Axis(f"{way.capitalize()} of the control (km)", least_span=2)
            panels.append(Panel(name, YEARS, y, lines))
    caption = "The centre of gravity of all ages, as the mean of each year."
    columns = min(max(len(panels) // 2, 2), 3)
    return Chart(panels, caption, _basis(subject, [], lines=True), columns)


def overlap(subject: Subject) -> Chart:
    require_experiment(subject)
    table = subject.table("overlap.csv", "a stock that eats another species, in several areas")
    table = subject.rows_of(table.rename(columns={"predator": "species"}))
    if (of_fish := table["prey"].isin(subject.fish)).any() and not subject.named_species:
        table = table[of_fish]
    panels = []
    for (predator, prey), rows in table.groupby(["species", "prey"], sort=False):
        lines = _yearly_lines(subject, rows, "overlap")
        y = Axis("Overlap (0 to 1)", least_span=0.05)
        panels.append(Panel(f"{predator} with {prey}", YEARS, y, lines))
    caption = (
        "Schoener's overlap of a predator with its prey, as the mean of each year: 1 if both are "
        "spread alike over the areas, and 0 if they never meet."
    )
    return Chart(panels, caption, _basis(subject, [], lines=True))


def _scenario_axis(subject: Subject, names: Sequence[str | None]) -> Axis:
    return Axis(names=[scenario_title(subject, str(name)) for name in names])


def _yearly_lines(subject: Subject, rows: pd.DataFrame, column: str) -> list[Line]:
    lines = []
    for position, name in enumerate(subject.scenarios()):
        years = rows[rows["scenario"] == name].groupby("year")[column]
        # A part of a year would show a season as a trend.
        means = years.mean()[years.size() == years.size().max()]
        colour, dash = scenario_style(position)
        label = scenario_label(subject, name)
        lines.append(Line(means.index.to_numpy(), means.to_numpy(), colour, label, dash=dash))
    return lines


def _differences(subject: Subject, most: int = MOST_ROWS) -> tuple[pd.DataFrame, list[str]]:
    names = _other_scenarios(subject, most)
    table = subject.table(DIFFERENCES_FILE, "an experiment")
    if table.empty:
        subject.require("biomass")
        raise subject.not_shown("there is no biomass in any scenario")
    return table[table["scenario"].isin(names)], names


def _main_period(subject: Subject, table: pd.DataFrame) -> str:
    held = (period.partition(" to ") for period in table["period"].unique())
    return "{} to {}".format(*subject.main_years((int(one[0]), int(one[2])) for one in held))


def _basis(
    subject: Subject, periods: Sequence[str], lines: bool = False, most: int = MOST_ROWS
) -> list[str]:
    members = [f"mean of {subject.members} members"] if subject.members > 1 else []
    if lines:
        return [*subject.which_scenarios(), *members]
    control = f"against {scenario_title(subject, str(subject.control))}"
    period = periods if len(periods) == 1 else []
    return [control, *subject.which_scenarios(most), *members, *period]


_MOST_PANELS, _MOST_EXPLAINED, _MOST_PREY = 24, 12, 5
_STRONGEST = 50  # %, at which the colours end
_RATES = {
    "net growth": ("growth", "metabolism"),
    "predation": ("predation",),
    "fishing": ("fishing", "discards"),
    "other deaths": ("natural_mortality", "spawning_mortality"),
}


def differences_by_year(subject: Subject) -> Chart:
    others, time = _other_scenarios(subject), Timeline(subject.months)
    names, panels = subject.chosen(subject.fish), []
    control, *changed = (
        sea_means(subject.under(one), "biomass").swapaxes(0, 1)
        for one in (subject.control, *others)
    )
    are_apart, any_cut = len(names) * len(others) <= _MOST_PANELS, False
    for name in names:
        at = subject.species.index(name)
        gaps = [(one - control)[..., at] for one in changed]  # by [time, member]
        divisor, unit = in_tonnes(*gaps)
        lines = [
            _mean_line(time.x, gap / divisor, position, scenario_title(subject, other), are_apart)
            for position, (other, gap) in enumerate(zip(others, gaps, strict=True), 1)
        ]
        limits, is_cut = _limits(lines)
        y, any_cut = Axis(f"Difference ({unit})", limits=limits), any_cut or is_cut
        note = f"the control's mean is {tonnes_in_words(control[..., at].mean())}"
        for shown in ([one] for one in lines) if are_apart else [lines]:
            marks: list[Mark] = [Rule(0), *shown]
            title = f"{name}: {shown[0].label}" if are_apart else name
            panels.append(Panel(title, time.axis, y, marks, note))
    if are_apart:  # a row for each scenario
        panels = [panel for at in range(len(others)) for panel in panels[at :: len(others)]]
    caption = f"Biomass of all ages less the control's, by {time.step}."
    if subject.members > 1 and are_apart:
        caption += " A band is the 95% interval of the mean difference between paired members."
    caption += " One that leaves its panel is wider than is shown." * any_cut
    return Chart(panels, caption, _basis(subject, [], lines=True), height=2.4)


def _limits(lines: list[Line]) -> tuple[tuple[float, float], bool]:
    """The y limits, and whether they cut a band: that of a few members would flatten the lines."""
    means = np.concatenate([[0], *(one.y for one in lines)])
    ends = np.concatenate([means, *(end for one in lines for end in one.band or ())])
    room = np.ptp(means) / 2 or np.inf
    shown = ends.clip(means.min() - room, means.max() + room)
    margin = 0.05 * np.ptp(shown) or 1
    low, high = shown.min() - margin, shown.max() + margin
    return (low, high), bool(ends.min() < low or ends.max() > high)


def _mean_line(x: np.ndarray, gaps: np.ndarray, position: int, label: str, banded: bool) -> Line:
    mean, count, band = gaps.mean(axis=1), gaps.shape[1], None
    if banded and count > 1:
        from scipy.special import stdtrit

        margin = stdtrit(count - 1, 0.975) * gaps.std(axis=1, ddof=1) / np.sqrt(count)
        band = mean - margin, mean + margin
    colour, dash = scenario_style(position)
    return Line(x, mean, colour, label, band, dash)


def causes(subject: Subject) -> Chart:
    others, (kept, period) = _other_scenarios(subject, _MOST_EXPLAINED), _main_months(subject)
    subject.require("biomass_change", "biomass")
    control, *changed = (_rates(subject.under(one), kept) for one in (subject.control, *others))
    panels = []
    for name in subject.chosen(subject.fish):
        at = subject.species.index(name)
        acting = [word for word in control if any(one[word][at] for one in (control, *changed))]
        base = np.array([control[word][at] for word in acting])
        found = np.array([[one[word][at] for word in acting] for one in changed])
        if acting:
            percent = 100 * ratio((found - base) * np.sign(base), np.abs(base))
            x, y = np.arange(len(acting)), np.arange(len(others))
            cells = Cells(x, y, percent, "Change (%)", "diverging", "{:+z.0f}", _STRONGEST)
            panels.append(Panel(name, Axis(names=acting), _scenario_axis(subject, others), [cells]))
    if not panels:
        raise subject.not_shown("nothing grows or dies in this experiment")
    caption = (
        "Percent change from the control in the number of recruits, and in the tonnes gained or "
        "killed for each tonne of the stock. A grey cell has no percentage, as the control has 0."
    )
    basis = _basis(subject, [period], most=_MOST_EXPLAINED)
    return Chart(panels, caption, basis, height=1.6 + 0.26 * len(others))


def _rates(subject: Subject, kept: np.ndarray) -> dict[str, np.ndarray]:
    """Recruits, gains and losses by species, as means over the members and the kept months."""
    changes = subject.mean("biomass_change")[kept].mean(axis=0)
    biomass, found = subject.mean("biomass", ["area"])[kept].mean(axis=0), {}
    if "numbers_change" in subject.whole:
        entered = subject.mean("numbers_change")[kept][..., subject.cause("recruitment")]
        found["recruits"] = entered.mean(axis=0)
    for word, terms in _RATES.items():
        total = changes[:, [subject.cause(term) for term in terms]].sum(axis=1)
        found[word] = np.nan_to_num(ratio(total, biomass))
    return found


def diets(subject: Subject) -> Chart:
    names = [subject.control, *_other_scenarios(subject, _MOST_EXPLAINED)]
    kept, period = _main_months(subject)
    eaten = np.array([eaten_by_month(subject.under(one))[kept].sum(axis=0) for one in names])
    rows, panels = _scenario_axis(subject, names), []
    for name in predators(subject, eaten.sum(axis=0), subject.fish):
        meals = eaten[:, subject.species.index(name)]
        percent = 100 * ratio(meals, meals.sum(axis=1, keepdims=True))
        greatest = np.nan_to_num(percent).max(axis=0)
        main = [at for at in np.argsort(-greatest)[:_MOST_PREY] if greatest[at] >= 0.5]
        prey, shown = [[*subject.species, OUTSIDE][at] for at in main], percent[:, main]
        if np.any((rest := 100 - shown.sum(axis=1)) >= 0.5):
            prey, shown = [*prey, "the rest"], np.c_[shown, rest]
        x, y = np.arange(len(prey)), np.arange(len(names))
        cells = Cells(x, y, shown, "Share (%)", "linear", "{:z.0f}", top=100)
        panels.append(Panel(f"Food of {name}", Axis(names=prey), rows, [cells]))
    caption = "Each prey's percentage of the weight eaten, by all ages in all areas."
    basis = _basis(subject, [period], most=_MOST_EXPLAINED)[1:]
    return Chart(panels, caption, basis, height=1.8 + 0.26 * len(names))


def _main_months(subject: Subject) -> tuple[np.ndarray, str]:
    (first, last), years = subject.main_period, subject.months // 12
    return (years >= first) & (years <= last), f"{first} to {last}"
