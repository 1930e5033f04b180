"""What an assessment shows beside the spawners: fishing mortality and recruits."""

import numpy as np
import xarray as xr

from ecosim.base.problems import choices
from ecosim.results.stock_table import stock_table
from ecosim.spec.stock import LengthStock
from ecosim.views.figures.chart import GREY, Axis, Chart, Mark, Panel, Points, Rule
from ecosim.views.figures.series import (
    YEARS,
    Timeline,
    in_numbers,
    in_tonnes,
    members_in_words,
    ratio,
    scenario_lines,
    sea_means,
)
from ecosim.views.figures.stocks import spawners_of
from ecosim.views.figures.subject import Subject

_MOST_POINTS = 1500
_BY_WEIGHT = "by weight, over all ages: not an assessment's F"


def fishing_mortality(subject: Subject) -> Chart:
    time = Timeline(subject.months)
    if not subject.fish:
        raise subject.not_shown("nothing is fished in this run")
    panels = {name: _fishing_panel(subject, name, time) for name in subject.chosen(subject.fish)}
    if not (fished := [panel for panel in panels.values() if panel]):
        raise subject.not_shown("nothing is caught in this run")
    caption = "Of all fleets in all areas."
    if any(panel.note != _BY_WEIGHT for panel in fished):
        caption += " F is that of the stock table, with dead discards."
    if any(panel.note == _BY_WEIGHT for panel in fished):
        caption += (
            " F by age needs a stock with lengths, three whole years, and output.stock_table; "
            "without them the catch is divided by the mean biomass."
        )
    return Chart(fished, caption, members_in_words(subject))


def _fishing_panel(subject: Subject, name: str, time: Timeline) -> Panel | None:
    stock, rules = subject.run.stocks.get(name), list[Mark]()
    if stock and time.is_yearly and subject.keeps("cohort_flows", name):
        table = stock_table(subject.folder, name, chunked="member" in subject.whole.dims)
        rates, note = _mean_f(table.sel(year=time.x), stock)
        rates = rates if "member" in rates.dims else rates.expand_dims("member")
        runs = [
            (rates.sel(scenario=one) if one else rates).compute(scheduler="synchronous").to_numpy()
            for one in subject.scenarios()
        ]
        label = "F (per year)"
        rules += [Rule(stock.fishing.fmsy, "FMSY", dash="--")] if stock.fishing.fmsy else []
    else:
        at, runs = subject.species.index(name), []
        for one in map(subject.under, subject.scenarios()):
            catch, biomass = (sea_means(one, a)[..., at] for a in ("catch", "biomass"))
            runs.append(12 * ratio(catch, biomass))
        label, note = "Catch over biomass (per year)", _BY_WEIGHT
    if not (np.any(np.greater(runs, 0)) or subject.named_species):
        return None
    lines = scenario_lines(subject, time.x, runs, subject.colour(name))
    return Panel(name, time.axis, Axis(label, "from_zero"), [*lines, *rules], note)


def _mean_f(table: xr.Dataset, stock: LengthStock) -> tuple[xr.DataArray, str]:
    """Over the reference ages of the first fleet that states any."""
    fleet = next((one for one in stock.fishing.fleets.values() if one.reference_ages), None)
    if fleet is None or fleet.reference_ages is None:
        return table["F"].max("age"), "of the age that is fished hardest"
    first, last = fleet.reference_ages
    counted = table.sel(age=slice(first, last))
    weights = counted["numbers"] if fleet.weighted_by_numbers else 1.0 * (counted["numbers"] > 0)
    total = weights.sum("age")
    words = f"mean of ages {first}–{last}" if last > first else f"age {first}"
    words += ", weighted by numbers" * fleet.weighted_by_numbers
    return (counted["F"] * weights).sum("age") / total.where(total > 0), words


def recruits(subject: Subject) -> Chart:
    time, names = _recruiting(subject)
    runs, panels = [_entered(subject.under(one), time) for one in subject.scenarios()], []
    for name in names:
        stock, own = subject.run.stocks[name], [a[..., subject.species.index(name)] for a in runs]
        divisor, unit = in_numbers(*own)
        lines = scenario_lines(subject, time.x, [a / divisor for a in own], subject.colour(name))
        y = Axis(f"Recruits ({unit})", "from_zero")
        panels.append(Panel(name, YEARS, y, lines, _how_counted(stock)))
    caption = "The fish that enter the stock, by the year in which they enter."
    return Chart(panels, caption, members_in_words(subject))


def recruitment(subject: Subject) -> Chart:
    time, names = _recruiting(subject)
    entered, panels = _entered(subject, time), []
    members = min(subject.members, max(1, _MOST_POINTS // len(time.x)))
    for name in names:
        stock, at = subject.run.stocks[name], subject.species.index(name)
        if (lag := _years_from_spawning(stock)) >= len(time.x):
            continue
        tonnes, date = spawners_of(subject, name)
        per_x, x_unit = in_tonnes(parents := tonnes[:members, : len(time.x) - lag].ravel())
        per_y, y_unit = in_numbers(young := entered[:members, lag:, at].ravel())
        marks: list[Mark] = [
            Points(parents / per_x, young / per_y, subject.colour(name), "entered")
        ]
        if "expected_recruits" in subject.whole and stock.recruitment and stock.recruitment.curve:
            expected = subject.by_member("expected_recruits", [], time.total)[:members, lag:, at]
            label = "expected from the curve"
            marks.insert(0, Points(parents / per_x, expected.ravel() / per_y, GREY, label, True))
        if stock.fishing.blim:
            marks.append(Rule(stock.fishing.blim / per_x, "Blim", vertical=True, dash="--"))
        x = Axis(f"Spawners {date} ({x_unit})", "from_zero")
        y = Axis(f"Recruits ({y_unit})", "from_zero")
        panels.append(Panel(name, x, y, marks, _how_counted(stock)))
    if not panels:
        raise subject.not_shown("no year class both is spawned and enters within the period")
    caption = "Each point is a year class, set against the spawners of the year of its birth."
    if any(isinstance(one, Points) and one.hollow for panel in panels for one in panel.marks):
        caption += " The curve includes any effect of temperature and of predators on the larvae."
    basis = [f"scenario {subject.scenario}"] if subject.scenario else []
    if subject.members > 1:
        basis.append(f"{members} of {subject.members} members")
    return Chart(panels, caption, basis)


def _recruiting(subject: Subject) -> tuple[Timeline, list[str]]:
    possible = [name for name, one in subject.run.stocks.items() if one.recruitment]
    if not possible:
        raise subject.not_shown("no stock with lengths gets recruits in this run")
    if others := [name for name in subject.chosen(possible) if name not in possible]:
        raise subject.not_shown(f"{others[0]} has no `recruitment`", choices("", possible))
    if not (time := Timeline(subject.months)).is_yearly:
        raise subject.not_shown("this needs three whole years", "Choose a longer period.")
    return time, subject.chosen(possible)


def _entered(subject: Subject, time: Timeline) -> np.ndarray:
    """By [member, year, species]."""
    subject.require("numbers_change")
    at = subject.cause("recruitment")
    return subject.by_member("numbers_change", [], lambda one: time.total(one[..., at]))


def _years_from_spawning(stock: LengthStock) -> int:
    law = stock.recruitment
    assert law
    counted_in = law.parents_month or (stock.spawning.month if stock.spawning else law.month)
    return max(stock.ages[0] * stock.ageing, int(counted_in > law.month))


def are_given(stock: LengthStock) -> bool:
    """Whether any year class is stated or fitted, and so does not follow from the spawners."""
    law = stock.recruitment
    return bool(law and (law.known or law.year_classes or law.deviations))


def _how_counted(stock: LengthStock) -> str:
    return f"at age {stock.ages[0]}" + "; given or fitted, not predicted" * are_given(stock)
