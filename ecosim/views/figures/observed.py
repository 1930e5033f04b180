"""The simulated values beside the observed, and the residuals, series by series."""

import calendar
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ecosim.results.folder import OBSERVATIONS_FILE
from ecosim.results.skill import skill_table
from ecosim.views.figures.chart import (
    GREY,
    INK,
    Axis,
    Cells,
    Chart,
    Line,
    Mark,
    Panel,
    Points,
    Rule,
    ordered,
)
from ecosim.views.figures.productivity import are_given
from ecosim.views.figures.series import YEARS, Timeline, in_tonnes, in_unit, sea_means, spread
from ecosim.views.figures.subject import Subject
from ecosim.views.figures.titles import listed, quantity_in_words, series_titles
from ecosim.views.selection import names_along, overlap_of, shares_by_series, years_surveyed

_CLASSES = {"age": "Age (years)", "length": "Length (cm)", "area": "Area"}
_MOST_CLASSES, _MOST_AREAS = 12, 30
_FEW_CLASSES, _MOST_CROSSINGS = 4, 20
_WIDE_RANGE = 30  # greatest over least, beyond which classes need a logarithmic axis
_SIZES = ("spawning_biomass", "biomass")


def comparison(subject: Subject) -> pd.DataFrame:
    if not subject.run.observations:
        raise subject.not_shown("this run lists no observations", "Add some under [observations].")
    needs = "observations within the run's period, and the variables that they are compared with"
    return subject.rows_of(subject.table(OBSERVATIONS_FILE, needs, is_expected=True))


def observations(subject: Subject) -> Chart:
    table = comparison(subject)
    is_split = table["fitted"].nunique() > 1
    panels = [_panel(subject, rows, is_split) for rows in _parts(subject, table)]
    return _chart(subject, panels, table)


def hindcast(subject: Subject) -> Chart:
    table = comparison(subject)
    titles, totals = series_titles(subject.run, table), dict[str, pd.DataFrame]()
    for name, rows in table[table["quantity"].isin(_SIZES)].groupby("series", sort=False):
        spec = subject.run.observations[name]
        is_total = rows[list(_CLASSES)].isna().all(axis=None) and not spec.together_with
        if is_total and rows["year"].notna().all() and not spec.areas:
            totals.setdefault(spec.species, rows.assign(title=titles[name]))
    if not totals:
        remedy = 'Choose "observations".'
        raise subject.not_shown(
            "no stock's biomass or spawning biomass is observed by year", remedy
        )
    panels = [
        _panel(subject, totals[name], table["fitted"].nunique() > 1)
        if name in totals
        else _unobserved(subject, name)
        for name in subject.chosen(
            [one for one in subject.species if one in [*totals, *subject.run.stocks]]
        )
    ]
    return _chart(subject, panels, pd.concat(totals.values()))


def _unobserved(subject: Subject, name: str) -> Panel:
    time = Timeline(subject.months)
    divisor, unit = in_tonnes(
        tonnes := sea_means(subject, "biomass")[..., subject.species.index(name)]
    )
    line = spread(time.x, tonnes / divisor, subject.colour(name), "simulated")
    y = Axis(f"Biomass ({unit})", "from_zero")
    return Panel(f"{name}: biomass", time.axis, y, [line], "no total is observed")


def _control_in_words(subject: Subject) -> list[str]:
    scenario = [f"scenario {subject.control}"] if subject.control else []
    return scenario + [f"median of {subject.members} members"] * (subject.members > 1)


def _chart(subject: Subject, panels: list[Panel], table: pd.DataFrame) -> Chart:
    basis = _control_in_words(subject)
    if subject.members > 1:
        basis[-1] += ", and their 5–95% range"
    are_scattered = [panel.x.label.startswith("Observed") for panel in panels]
    caption = "Lines are simulated and points observed. " * (not all(are_scattered))
    if any(are_scattered):
        caption += "Where lines would be many or tangled, simulated is set against observed. "
    caption += (
        "NSE is 1 for a perfect match, and 0 for one no better than the observed mean; bias is "
        "that of the total."
    )
    stocks = subject.run.stocks
    if given := [
        one for one in table["species"].unique() if one in stocks and are_given(stocks[one])
    ]:
        caption += f" The recruits of {listed(given)} are given or fitted, not predicted."
    return Chart(panels, caption, basis, height=2.9)


def _parts(subject: Subject, table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Each series; one that follows several areas through time, area by area."""
    titles = series_titles(subject.run, table)
    for name, rows in table.groupby("series", sort=False):
        is_dated = len(rows[["year", "month"]].drop_duplicates()) > 1
        if is_dated and 1 < rows["area"].nunique() <= _MOST_AREAS:
            for area, part in rows.groupby("area", sort=False):
                title = series_titles(subject.run, part)[name]
                yield part.assign(title=f"{title}, {area}")
        else:
            yield rows.assign(title=titles[name])


def area_shares(subject: Subject) -> Chart:
    table = comparison(subject)
    if not (found := shares_by_series(table)):
        raise subject.not_shown("no observed series is by area", "Give a table an `area` column.")
    seen = {area for shares in found.values() for area in shares.index}
    areas, panels = [one for one in names_along(subject.whole, "area") if one in seen], []
    areas += sorted(seen - {*areas})
    titles = series_titles(subject.run, table)
    for name, shares in found.items():
        y = np.array([areas.index(area) for area in shares.index])
        observed, simulated = 100 * shares[["observed", "simulated"]].to_numpy().T
        colour = subject.colour(subject.run.observations[name].species)
        marks: list[Mark] = [
            Points(simulated, y - 0.14, colour, "simulated", False, "s", (0 * y, simulated)),
            Points(observed, y + 0.14, INK, "observed", x_range=(0 * y, observed)),
        ]
        note = f"overlap {overlap_of(shares):.2f}  {years_surveyed(table, name)}"
        x = Axis("Share (%)", "from_zero")
        panels.append(Panel(titles[name], x, Axis(names=areas), marks, note))
    caption = (
        "Each area's share of what the surveyed areas held, as the mean over the dates of the "
        "series. The overlap is 1 if the run and the series agree, and 0 if they share no area."
    )
    basis = [f"scenario {subject.control}"] if subject.control else []
    return Chart(panels, caption, basis, height=1.3 + 0.28 * len(areas))


def is_an_input(subject: Subject, rows: pd.DataFrame) -> bool:
    """Whether a series is a catch that the fleets were told to take, and so tests nothing."""
    spec = subject.run.observations[rows["series"].iloc[0]]
    stock = subject.run.stocks.get(spec.species)
    laws = {one.control.law for one in stock.fishing.fleets.values()} if stock else set()
    is_part = spec.ages or spec.areas or rows[list(_CLASSES)].notna().any(axis=None)
    return spec.quantity == "catch" and laws == {"catch"} and not is_part


def _panel(subject: Subject, rows: pd.DataFrame, is_split: bool) -> Panel:
    title, species, quantity, unit = rows.iloc[0][["title", "species", "quantity", "unit"]]
    note = _scores(rows)
    if is_an_input(subject, rows):
        note = "no test: the catch is an input of the run"
    divisor, unit = in_unit(unit, rows[["observed", "simulated"]].to_numpy(float))
    rows = rows.assign(**{a: rows[a] / divisor for a in ("observed", "simulated", "low", "high")})
    label = value_label(quantity, unit)
    classes = [name for name in _CLASSES if rows[name].nunique() > 1]
    is_dated = len(rows[["year", "month"]].drop_duplicates()) > 1
    colour, y = subject.colour(species), Axis(label, "from_zero")
    if len(classes) + is_dated <= 1:
        along, x = _class_axis(rows, classes[0]) if classes else _time_axis(rows)
        return Panel(title, x, y, _pair(rows, along, colour, INK, is_split), note)

    values = rows[["observed", "simulated"]].to_numpy(float)
    values = values[np.isfinite(values)]
    is_wide = 0 < _WIDE_RANGE * values.min() < values.max()  # a logarithm would hide a zero
    scale = Axis(label, "log").scale if is_wide else y.scale
    is_keyed = classes in (["age"], ["length"]) and rows[classes[0]].nunique() <= _MOST_CLASSES
    parts, key = [(rows, colour)], []
    if is_keyed:
        values_of_class, groups = zip(*rows.groupby(classes[0]), strict=True)
        parts = list(zip(groups, shades := ordered(len(groups)), strict=True))
        names = [f"{value:g}" for value in values_of_class]
        names[0] = f"{classes[0]} {names[0]}" + " cm" * (classes == ["length"])
        key = list(zip(names, shades, strict=True))
    if is_keyed and not _are_tangled(rows, classes[0]):
        along, x = _time_axis(rows)
        marks = [a for part, c in parts for a in _pair(part, along[part.index], c, c, is_split)]
        return Panel(title, x, Axis(label, scale), marks, note, key)

    ends = np.array([values.min() if is_wide else 0, values.max(initial=0)])
    marks = [Line(ends, ends, GREY, "equal values", dash=":")]
    for part, shade in parts:
        for fitted, own in part.groupby("fitted"):
            x_values, y_values = own["observed"].to_numpy(), own["simulated"].to_numpy()
            marks.append(Points(x_values, y_values, shade, hollow=is_split and not fitted))
    axes = (Axis(f"{side} ({unit})", scale) for side in ("Observed", "Simulated"))
    return Panel(title, next(axes), next(axes), marks, note, key)


def _are_tangled(rows: pd.DataFrame, column: str) -> bool:
    """Whether the classes' lines would cross too often to be followed, as counts at age do."""
    dates = [rows["year"].fillna(0), rows["month"].fillna(0)]
    lines = rows.pivot_table("simulated", dates, column).to_numpy(float)
    order = np.sign(np.diff(lines, axis=1))
    return lines.shape[1] > _FEW_CLASSES and (order[1:] * order[:-1] < 0).sum() > _MOST_CROSSINGS


def value_label(quantity: str, unit: str) -> str:
    what = quantity_in_words(quantity).removesuffix(" in the catch").capitalize()
    return what if unit in ("index", "share") else f"{what} ({unit})"


def _pair(
    rows: pd.DataFrame, along: pd.Series, line: object, dots: object, is_split: bool
) -> list[Mark]:
    rows = rows.assign(x=along).sort_values("x")
    x, simulated, low, high = rows[["x", "simulated", "low", "high"]].to_numpy(float).T
    band = (low, high) if np.isfinite(low).any() else None
    marks: list[Mark] = [Line(x, simulated, line, "simulated", band)]
    for fitted, part in rows.groupby("fitted"):
        hollow = is_split and not fitted
        label = "observed, not fitted" if hollow else "observed"
        marks.append(Points(part["x"].to_numpy(), part["observed"].to_numpy(), dots, label, hollow))
    return marks


def _time_axis(rows: pd.DataFrame) -> tuple[pd.Series, Axis]:
    year, month = rows["year"], rows["month"]
    if year.isna().all():
        if month.nunique() > 1:
            return month, Axis("Month", "whole")
        return year.fillna(0), Axis(names=["mean of the years"])
    if month.nunique() > 1:
        if year.nunique() == 1:
            return month, Axis(f"Month of {year.iloc[0]:.0f}", "whole")
        return year + (month - 1) / 12, YEARS
    date = f" ({calendar.month_name[int(month.iloc[0])]})" if month.notna().all() else ""
    return year, Axis(f"Year{date}", "whole")


def _class_axis(rows: pd.DataFrame, column: str) -> tuple[pd.Series, Axis]:
    if column != "area":
        return rows[column], Axis(_CLASSES[column], "whole")
    positions, names = pd.factorize(rows[column])
    return pd.Series(positions, rows.index), Axis("Area", names=list(names))


def _scores(rows: pd.DataFrame) -> str:
    table = skill_table(rows).sort_values("fitted", ascending=False)
    if len(table) > 1:
        inside, outside = (score_text("nse", value) for value in table["nse"])
        return f"NSE {inside} fitted, {outside} not fitted"
    nse, bias = (score_text(name, table[name][0]) for name in ("nse", "bias"))
    return f"NSE {nse}, bias {bias}" if len(rows) > 1 else f"bias {bias}"


def score_text(name: str, value: float) -> str:
    form = {"bias": "+z.0%", "median_error": ".0%", "rho": "+z.2f"}.get(name, ".2f")
    if name == "nse" and value < -99:
        return "below −99"
    return format(value, form).replace("-", "−") if np.isfinite(value) else "undefined"


_STRONGEST = 3  # standard deviations, at which the colours end
_MOST_NAMED = 10


def residuals(subject: Subject) -> Chart:
    table = comparison(subject)
    titles, panels = series_titles(subject.run, table), []
    dated = table[table["year"].notna() & np.isfinite(table["residual"])]
    for name, rows in dated.groupby("series", sort=False):
        if not is_an_input(subject, rows):
            panels.append(
                _residual_panel(subject, titles[name], rows, table["fitted"].nunique() > 1)
            )
    if not panels:
        raise subject.not_shown("no observed series that tests the run is by year")
    caption = (
        "Observed less simulated, in standard deviations of the series' likelihood. Above 0, or "
        "red, the run is too low. Chance scatters them within about ±2; a run of one sign, a "
        "column or a diagonal shows that a period, a year or a year class is missed. A series that "
        "states no SD takes it from these residuals, which then show the pattern of a miss but not "
        "its size."
    )
    return Chart(panels, caption, _control_in_words(subject))


def _residual_panel(subject: Subject, title: str, rows: pd.DataFrame, is_split: bool) -> Panel:
    classes = [name for name in _CLASSES if rows[name].nunique() > 1]
    pooled = [*classes[1:], *["month"] * (rows["month"].nunique() > 1)]
    note = f"mean over {' and '.join(f'{name}s' for name in pooled)}" if pooled else ""
    if not classes:
        means = rows.groupby(["fitted", "year"])["residual"].mean().reset_index()
        marks: list[Mark] = [Rule(0), Rule(2, dash=":"), Rule(-2, dash=":")]
        for fitted, part in means.groupby("fitted"):
            x, y = part[["year", "residual"]].to_numpy(float).T
            hollow, colour = is_split and not fitted, subject.colour(rows["species"].iloc[0])
            marks.append(Points(x, y, colour, "not fitted" * hollow, hollow))
        return Panel(title, YEARS, Axis("Residual (SD)"), marks, note)

    grid = rows.pivot_table("residual", classes[0], "year", sort=classes[0] != "area")
    years = np.arange(int(rows["year"].min()), int(rows["year"].max()) + 1)
    if classes[0] == "age":
        places = np.arange(int(grid.index.min()), int(grid.index.max()) + 1)
        grid, axis = grid.reindex(places), Axis(_CLASSES["age"], "whole")
    elif classes[0] == "length":
        places, every = np.arange(len(grid)), -(-len(grid) // _MOST_NAMED)
        names = [f"{one:g}" * (at % every == 0) for at, one in enumerate(grid.index)]
        axis = Axis(_CLASSES["length"], names=names, limits=(-0.5, len(grid) - 0.5))
    else:
        places, axis = np.arange(len(grid)), Axis(names=list(grid.index))
    values = grid.reindex(columns=years).to_numpy(float)
    marks = [Cells(years, places, values, "Residual (SD)", "diverging", top=_STRONGEST)]
    if rows["fitted"].nunique() > 1:
        last = rows.loc[rows["fitted"], "year"].max()
        marks.append(Rule(last + 0.5, "end of the fitted years", vertical=True, dash="--"))
    return Panel(title, YEARS, axis, marks, note)
