"""When each scenario parts from the control, and why."""

import numpy as np
from scipy.special import stdtrit

from ecosim.views.figures.chart import Axis, Cells, Chart, Line, Mark, Panel, Rule, scenario_style
from ecosim.views.figures.feeding import OUTSIDE, eaten_by_month, predators
from ecosim.views.figures.scenarios import basis_of, other_scenarios
from ecosim.views.figures.series import (
    Timeline,
    in_tonnes,
    ratio,
    scenario_title,
    sea_means,
    tonnes_in_words,
)
from ecosim.views.figures.subject import Subject

_MOST_PANELS, _MOST_EXPLAINED, _MOST_PREY = 24, 12, 5
_STRONGEST = 50  # %, at which the colours end
_RATES = {
    "net growth": ("growth", "metabolism"),
    "predation": ("predation",),
    "fishing": ("fishing", "discards"),
    "other deaths": ("natural_mortality", "spawning_mortality"),
}


def differences_by_year(subject: Subject) -> Chart:
    others, time = other_scenarios(subject), Timeline(subject.months)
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
    return Chart(panels, caption, basis_of(subject, [], lines=True), height=2.4)


def _limits(lines: list[Line]) -> tuple[tuple[float, float], bool]:
    """And whether they cut a band: those of a few members would flatten the lines."""
    means = np.concatenate([[0], *(one.y for one in lines)])
    reach = np.concatenate([means, *(end for one in lines for end in one.band or ())])
    room = np.ptp(means) / 2 or np.inf
    shown = reach.clip(means.min() - room, means.max() + room)
    margin = 0.05 * np.ptp(shown) or 1
    low, high = shown.min() - margin, shown.max() + margin
    return (low, high), bool(reach.min() < low or reach.max() > high)


def _mean_line(x: np.ndarray, gaps: np.ndarray, position: int, label: str, banded: bool) -> Line:
    mean, count, band = gaps.mean(axis=1), gaps.shape[1], None
    if banded and count > 1:
        margin = stdtrit(count - 1, 0.975) * gaps.std(axis=1, ddof=1) / np.sqrt(count)
        band = mean - margin, mean + margin
    colour, dash = scenario_style(position)
    return Line(x, mean, colour, label, band, dash)


def causes(subject: Subject) -> Chart:
    others, (kept, period) = other_scenarios(subject, _MOST_EXPLAINED), _main_months(subject)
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
            rows = Axis(names=[scenario_title(subject, one) for one in others])
            panels.append(Panel(name, Axis(names=acting), rows, [cells]))
    if not panels:
        raise subject.not_shown("nothing grows or dies in this experiment")
    caption = (
        "Percent change from the control in the number of recruits, and in the tonnes gained or "
        "killed for each tonne of the stock. A grey cell has no percentage, as the control has 0."
    )
    basis = basis_of(subject, [period], most=_MOST_EXPLAINED)
    return Chart(panels, caption, basis, height=1.6 + 0.26 * len(others))


def _rates(subject: Subject, kept: np.ndarray) -> dict[str, np.ndarray]:
    """By species, as means over the members and the kept months."""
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
    names = [subject.control, *other_scenarios(subject, _MOST_EXPLAINED)]
    kept, period = _main_months(subject)
    eaten = np.array([eaten_by_month(subject.under(one))[kept].sum(axis=0) for one in names])
    rows, panels = Axis(names=[scenario_title(subject, str(one)) for one in names]), []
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
    basis = basis_of(subject, [period], most=_MOST_EXPLAINED)[1:]
    return Chart(panels, caption, basis, height=1.8 + 0.26 * len(names))


def _main_months(subject: Subject) -> tuple[np.ndarray, str]:
    (first, last), years = subject.main_period, subject.months // 12
    return (years >= first) & (years <= last), f"{first} to {last}"
