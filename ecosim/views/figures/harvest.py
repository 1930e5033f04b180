"""What the scenarios yield, and at what cost to the stocks."""

from itertools import combinations

import numpy as np
import pandas as pd

from ecosim.views.figures.chart import (
    GREY,
    MOST_LINES,
    Axis,
    Chart,
    Line,
    Mark,
    Panel,
    Points,
    Rule,
    scenario_style,
)
from ecosim.views.figures.scenarios import MOST_ROWS, require_experiment
from ecosim.views.figures.series import in_tonnes, member_count, scenario_label, scenario_title
from ecosim.views.figures.subject import Subject

_PRECAUTIONARY = 0.05
_MOST_PAIRED = 3  # stocks whose yields are set against each other
_CAPS = {"applied": ", capped by the risk", "unknown": ", with no cap for risk"}


def long_term(subject: Subject) -> pd.DataFrame:
    """The rows of harvest.csv for the main period."""
    needs = "an ensemble or experiment of a whole year or more, with a fished stock's `catch`"
    table = subject.rows_of(subject.table("harvest.csv", needs))
    first, last = subject.main_years(zip(table["first_year"], table["last_year"], strict=True))
    return table[(table["first_year"] == first) & (table["last_year"] == last)]


def years_of(table: pd.DataFrame) -> str:
    return "–".join(map(str, dict.fromkeys(table.iloc[0][["first_year", "last_year"]])))


def trade_offs(subject: Subject) -> Chart:
    require_experiment(subject)
    table, names = long_term(subject), subject.scenarios(MOST_ROWS)
    stocks = {
        name: rows.set_index("scenario").loc[names]
        for name, rows in table.groupby("species", sort=False)
    }
    yields, panels = {}, []
    for name, rows in stocks.items():
        divisor, unit = in_tonnes(rows["yield_mean"].to_numpy())
        yields[name] = rows["yield_mean"].to_numpy() / divisor, unit
    for name, rows in stocks.items():
        if "spawners_mean" not in rows:
            subject.require("spawning_biomass", "biomass_change")
        divisor, unit = in_tonnes(spawners := rows["spawners_mean"].to_numpy())
        risky = rows["risk_3"].to_numpy() > _PRECAUTIONARY
        marks = _numbered(subject, names, spawners / divisor, yields[name][0], risky)
        if np.isfinite(blim := rows["blim"].iloc[0]):
            marks.append(Rule(blim / divisor, "Blim", vertical=True, dash="--"))
        note = "no Blim is stated, so no risk is judged" if np.isnan(blim) else ""
        x = _axis(f"Spawning biomass ({unit})", spawners / divisor)
        y = _axis(f"Yield ({yields[name][1]}/year)", yields[name][0])
        panels.append(Panel(name, x, y, marks, note))
    varying = [name for name, (one, _) in yields.items() if np.ptp(one) > 0.01 * one.max()]
    for pair in combinations(varying[:_MOST_PAIRED], 2):
        across, up = (yields[name][0] for name in pair)
        x, y = (_axis(f"Yield of {one} ({yields[one][1]}/year)", yields[one][0]) for one in pair)
        marks = _numbered(subject, names, across, up, np.zeros(len(names), bool))
        panels.append(Panel(f"{pair[1]} against {pair[0]}", x, y, marks))
    caption = (
        "Each point is the mean of a scenario. Against spawning biomass, a hollow point is not "
        f"precautionary: in some year over {_PRECAUTIONARY:.0%} of the members are below Blim."
    )
    caption += " A number with no room is left out." * (len(names) > MOST_LINES)
    basis = [*subject.which_scenarios(MOST_ROWS), member_count(subject), years_of(table)]
    return Chart(panels, caption, basis, height=3)


def _axis(label: str, values: np.ndarray) -> Axis:
    if not np.any(values > 0):
        return Axis(label, "from_zero")
    return Axis(label, least_span=0.1 * np.nanmax(values))


def _numbered(
    subject: Subject, names: list[str], x: np.ndarray, y: np.ndarray, risky: np.ndarray
) -> list[Mark]:
    marks: list[Mark] = []
    for at, name in enumerate(names):
        colour = scenario_style(at)[0] if at < MOST_LINES else GREY
        label = f"{at + 1}: {scenario_label(subject, name)}"
        marks.append(Points(x[[at]], y[[at]], colour, label, risky[at], tag=str(at + 1)))
    return marks


def yield_curves(subject: Subject) -> Chart:
    require_experiment(subject)
    needs = "an experiment whose grid varies how hard a stock is fished"
    table, panels = subject.rows_of(subject.table("yield_curves.csv", needs)), []
    average = "median" if "cap" in table else "mean"  # as the result's F_MSY was found
    for (name, _), curves in table.groupby(["species", "key"], sort=False):
        divisor, unit = in_tonnes(curves["yield_p95"].to_numpy())
        measure = curves["measure"].iloc[0]
        x = Axis("F (per year)" if measure == "F" else "Factor on the fishing", "from_zero")
        for held, rows in curves.groupby("held", sort=False, dropna=False):
            columns = [f"yield_{average}", "yield_p05", "yield_p95"]
            level, (middle, low, high) = (
                rows["level"].to_numpy(),
                rows[columns].to_numpy().T / divisor,
            )
            colour, first = subject.colour(name), rows.iloc[0]
            marks: list[Mark] = [
                Line(level, middle, colour, band=(low, high)),
                Points(level, middle, colour),
            ]
            published = first["published_fmsy"] if measure == "F" else np.nan
            for value, label, dash in (
                (first["level_at_msy"], "FMSY", "-"),
                (first["level_at_p05"], "5% risk of Blim", "--"),
                (published, "published FMSY", ":"),
            ):
                marks += [Rule(value, label, True, dash)] if np.isfinite(value) else []
            note = "greatest at the edge of the grid: no MSY"
            if np.isfinite(first["msy"]):
                note = (
                    f"MSY {first['msy'] / divisor:.4g} at {measure} = {first['level_at_msy']:.2f}"
                )
                note += _CAPS.get(first.get("cap"), "")
            title = (
                f"{name}, at {scenario_title(subject, held)}" if pd.notna(held) and held else name
            )
            panels.append(Panel(title, x, Axis(f"Yield ({unit}/year)", "from_zero"), marks, note))
    basis = [years_of(table)]
    if len(panels) > MOST_ROWS:
        basis.append(f"the first {MOST_ROWS} of {len(panels)} curves")
    caption = f"The {average} yield, and its 5–95% range over years and members."
    return Chart(panels[:MOST_ROWS], caption, basis, height=3)
