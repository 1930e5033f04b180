"""The seasons of plankton and benthos, and the forcing."""

import numpy as np

from ecosim.views.figures.chart import INK, Axis, Chart, Line, Panel
from ecosim.views.figures.series import (
    MONTHS,
    Timeline,
    by_calendar_month,
    members_in_words,
    scenario_lines,
    spread,
)
from ecosim.views.figures.subject import Subject

_FORCING = {
    "temperature": ("Temperature", Axis("Temperature (°C)", least_span=0.5)),
    "primary_production": ("Primary production", Axis("Production (g C/m²/year)", "from_zero")),
    "sea_ice": ("Sea ice", Axis("Share of the surface", "from_zero")),
}


def plankton(subject: Subject) -> Chart:
    higher = {*subject.fish, *subject.run.known_predators}
    lower = [name for name in subject.species if name not in higher]
    if not lower and not subject.named_species:
        raise subject.not_shown("this run has no plankton or benthos")
    density = subject.mean("biomass", ["area"]) / subject.whole["surface"].to_numpy().sum()
    panels = []
    for name in subject.chosen(lower):
        years = by_calendar_month(density[:, subject.species.index(name)], subject.months)
        line = spread(np.arange(12), years, subject.colour(name))
        panels.append(Panel(name, MONTHS, Axis("Biomass (t/km²)", "from_zero"), [line]))
    caption = (
        "Wet weight on the first of each month, over the whole sea. The line is the median of "
        "the years, and the band their 5–95% range."
    )
    return Chart(panels, caption, subject.basis())


def forcing(subject: Subject) -> Chart:
    stated = [name for name in _FORCING if getattr(subject.run.forcing, name)]
    if not stated:
        raise subject.not_shown("this run has no temperature or primary production")
    kept = [name for name in stated if name in subject.whole]
    subject.require(*(kept or stated))
    time, surface = Timeline(subject.months), subject.whole["surface"].to_numpy()
    panels = []
    for name in kept:
        title, y = _FORCING[name]
        runs = [
            subject.under(one).by_member(name, [], lambda values: values @ surface / surface.sum())
            for one in subject.scenarios()
        ]
        lines: list[Line] = scenario_lines(subject, time.x, [time.mean(a.T).T for a in runs], INK)
        panels.append(Panel(f"{title} by {time.step}", time.axis, y, lines))
        if time.is_yearly:
            seasons = [
                np.array([np.nanmean(by_calendar_month(one, subject.months), 0) for one in run])
                for run in runs
            ]
            lines = scenario_lines(subject, np.arange(12), seasons, INK)
            panels.append(Panel(f"{title} in the mean year", MONTHS, y, lines))
    caption = "Means over all areas, weighted by their surface."
    for name in kept:
        stated_as = subject.run.provenance.get(f"forcing.{name}")
        caption += f" {_FORCING[name][0]}: {stated_as.rstrip('.')}." if stated_as else ""
    return Chart(panels, caption, members_in_words(subject), columns=2)
