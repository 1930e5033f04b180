"""Who eats whom, and what kills."""

import numpy as np

from ecosim.base.problems import choices
from ecosim.views.figures.chart import (
    DEATHS,
    GREY,
    PALE,
    Axis,
    Cells,
    Chart,
    Layer,
    Panel,
    Web,
    species_hatch,
)
from ecosim.views.figures.series import Timeline, in_tonnes, ratio
from ecosim.views.figures.subject import Subject

OUTSIDE = "outside food"
_MOST_PREY, _LEAST_SHARE = 6, 0.02
_ROW_GAP = 0.25  # in trophic levels


def diet(subject: Subject) -> Chart:
    eaten = eaten_by_month(subject).sum(axis=0)
    names = predators(subject, eaten, subject.species)
    eaten = eaten[[subject.species.index(name) for name in names]]
    kept = eaten.any(axis=0)
    percent = 100 * ratio(eaten, eaten.sum(axis=1, keepdims=True))[:, kept]
    prey = [name for name, held in zip([*subject.species, OUTSIDE], kept, strict=True) if held]
    shown = np.where(percent > 0, percent, np.nan)
    x, y = np.arange(len(prey)), np.arange(len(names))
    cells = Cells(x, y, shown, "Share of the diet (% by weight)", "linear", "{:.0f}")
    panel = Panel("", Axis("Prey", names=prey), Axis("Predator", names=names), [cells])
    caption = "Percent of the weight that a predator ate, in all ages and areas; 0 is under a half."
    return Chart([panel], caption, subject.basis(), height=1.9 + 0.28 * len(names))


def consumption(subject: Subject) -> Chart:
    time = Timeline(subject.months)
    eaten, panels = time.total(eaten_by_month(subject)), []
    usual = [*subject.fish, *subject.run.known_predators]
    for name in predators(subject, eaten.sum(axis=0), usual):
        meals = eaten[:, subject.species.index(name)]
        divisor, unit = in_tonnes(meals.sum(axis=1))
        meals, shares = meals / divisor, meals.sum(axis=0)[:-1] / meals.sum()
        main = sorted(at for at in np.argsort(-shares)[:_MOST_PREY] if shares[at] >= _LEAST_SHARE)
        layers = [
            Layer(time.x, meals[:, at], subject.colour(prey), prey, species_hatch(at))
            for at, prey in ((at, subject.species[at]) for at in main)
        ]
        rest = np.delete(meals[:, :-1], main, axis=1).sum(axis=1)
        layers += [
            Layer(time.x, rest, GREY, "minor prey"),
            Layer(time.x, meals[:, -1], PALE, OUTSIDE),
        ]
        y = Axis(f"Eaten ({unit}/{time.step})", "from_zero")
        panels.append(Panel(f"Food of {name}", time.axis, y, [*(a for a in layers if a.y.any())]))
    caption = "All ages and areas together. Outside food is that which the model does not simulate."
    return Chart(panels, caption, subject.basis())


def mortality(subject: Subject) -> Chart:
    subject.require("biomass_change", "biomass")
    time = Timeline(subject.months)
    causes = [subject.cause(cause) for cause in DEATHS]
    lost = -time.mean(subject.mean("biomass_change")[..., causes])
    rates = np.nan_to_num(12 * ratio(lost, time.mean(subject.mean("biomass", ["area"]))[..., None]))
    if not rates.any():
        raise subject.not_shown("nothing dies in this run")
    panels = []
    for name in subject.chosen(subject.fish):
        by_cause = rates[:, subject.species.index(name)].T
        layers = [
            Layer(time.x, rate, colour, cause.replace("_", " "))
            for (cause, colour), rate in zip(DEATHS.items(), by_cause, strict=True)
            if rate.any()
        ]
        panels.append(Panel(name, time.axis, Axis("Mortality (per year)", "from_zero"), layers))
    caption = (
        "Tonnes killed over the mean biomass of all ages. Fishing here is thus not the F of the "
        "reference ages. Predation is that by the simulated species; the rest is natural mortality."
    )
    return Chart(panels, caption, subject.basis())


def food_web(subject: Subject) -> Chart:
    eaten = eaten_by_month(subject).sum(axis=0)
    linked = eaten[:, :-1].any(axis=0) | eaten[:, :-1].any(axis=1)
    if linked.sum() < 2:
        raise subject.not_shown("no species of this run eats another")
    names = [name for name, held in zip(subject.species, linked, strict=True) if held]
    eaten = eaten[linked][:, np.r_[linked, True]]
    levels = trophic_levels(eaten)
    shares = np.nan_to_num(ratio(eaten, eaten.sum(axis=1, keepdims=True)))[:, :-1]
    shares = np.where(shares >= _LEAST_SHARE, shares, 0)
    across = _side_by_side(levels, shares)
    web = Web(names, [subject.colour(name) for name in names], np.c_[across, levels], shares)
    y = Axis("Trophic level", limits=(0.75, levels.max() + 0.25))
    caption = (
        "Arrows lead from prey to predator, and are as wide as the prey's share of the diet by "
        f"weight. Shares under {_LEAST_SHARE:.0%} and cannibalism are not drawn. A level is "
        "1 plus the mean level of the simulated prey, or 2 for a species with outside food only."
    )
    panel = Panel("", Axis(limits=(-0.02, 1.02)), y, [web])
    return Chart([panel], caption, subject.basis(), height=6.2)


def _side_by_side(levels: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Places from 0 to 1: species of about one level lie evenly, in the order of their prey."""
    across, rising = np.full(len(levels), 0.5), np.argsort(levels, kind="stable")
    for row in np.split(rising, np.flatnonzero(np.diff(levels[rising]) > _ROW_GAP) + 1):
        above_prey = np.nan_to_num(ratio(shares[row] @ across, shares[row].sum(axis=1)))
        across[row[np.argsort(above_prey, kind="stable")]] = (np.arange(len(row)) + 0.5) / len(row)
    return across


def trophic_levels(eaten: np.ndarray) -> np.ndarray:
    """1 + the mean level of the prey. `eaten` is by [predator, prey], with outside food last.

    Cannibalism says nothing of the level. Outside food is left out too, except for a species from
    which no chain leads down to one without prey: there it counts as level 1.
    """
    inside, outside = eaten[:, :-1] * (1 - np.eye(len(eaten))), eaten[:, -1]
    has_prey = inside.any(axis=1)
    grounded = ~has_prey
    for _ in inside:
        grounded = grounded | inside[:, grounded].any(axis=1)
    outside = np.where(grounded & has_prey, 0, outside)
    shares = np.nan_to_num(ratio(np.c_[inside, outside], (inside.sum(axis=1) + outside)[:, None]))
    return np.linalg.lstsq(np.eye(len(eaten)) - shares[:, :-1], 1 + shares[:, -1])[0]


def eaten_by_month(subject: Subject) -> np.ndarray:
    """Tonnes by [month, predator, prey], with outside food as the last prey."""
    feeders = [
        name
        for name, one in subject.run.species.items()
        if getattr(one, "feeding", None)
        or (name in subject.run.stocks and any(subject.run.stocks[name].by_stage("feeding")))
    ]
    if not feeders:
        raise subject.not_shown("no species of this run feeds")
    by_area = "consumption" in subject.whole and "total_consumption" not in subject.whole
    variable = "consumption" if by_area else "total_consumption"
    subject.require(variable, "other_food")
    outside = subject.mean("other_food", ["area"])[..., None]
    return np.concatenate([subject.mean(variable, ["area"] * by_area), outside], axis=2)


def predators(subject: Subject, eaten: np.ndarray, usual: list[str]) -> list[str]:
    feeders = [name for name, row in zip(subject.species, eaten, strict=True) if row.any()]
    if not feeders:
        raise subject.not_shown("nothing is eaten in this period")
    names = subject.chosen([name for name in usual if name in feeders] or feeders)
    if others := [name for name in names if name not in feeders]:
        raise subject.not_shown(f"{others[0]} eats nothing", choices("", feeders))
    return names
