"""Yield curves from an experiment whose grid varies how hard a stock is fished."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ecosim.model.model import Model
from ecosim.results import harvest
from ecosim.results.harvest import Risks, capped_msy, maximum_yield, precautionary_mortality
from ecosim.results.indicators import main_period
from ecosim.spec.experiment import Experiment
from ecosim.spec.fishing import ByBiomassRule, ByMortality, Fishing
from ecosim.spec.run import Run

NOTABLE_DRIFT = 0.1  # of the yield, between the two halves of the years that are averaged
_SAME_YIELD = 1e-6  # members are stored in single precision


class Curve(NamedTuple):
    stock: str
    key: str  # the one that varies along the curve
    held: str  # the values of the grid's other keys
    measure: str  # "F", or "scale" where the stock has no one F
    levels: dict[str, float]  # by scenario, ascending
    others: dict[str, Any]  # the grid's values outside this stock's fishing
    has_rule: bool  # whether F is lowered in a small stock, as in ICES's advice rule


def yield_curve_table(
    model: Model, specs: Mapping[str, Run], yearly: Mapping[str, xr.Dataset]
) -> tuple[list[pd.DataFrame], list[str]]:
    """A frame for each curve, and the warnings."""
    experiment, frames = model.spec.experiment, []
    warnings: list[str] = []
    if experiment is None or "" in specs:
        return [], []
    for name, values in yearly.items():
        long_term = values.sel(year=slice(*main_period(model.spec, is_experiment=True)))
        curves = list(_curves(experiment, specs, name)) if long_term.sizes["year"] else []
        uncapped = False
        for curve in curves:
            points = long_term.sel(scenario=list(curve.levels))
            frame = _table(curve, points, _under_rule(curve, curves, long_term), warnings)
            frame["published_fmsy"] = [specs[one].stocks[name].fishing.fmsy for one in curve.levels]
            uncapped |= frame["cap"].iloc[0] == "unknown" and frame["msy"].notna().any()
            frames.append(frame)
        if uncapped:
            remedy = "Let the grid also vary the F of a `biomass_rule`, from below 5% risk to above"
            if values["blim"].isnull().all():
                remedy = f"Give species.{name}.fishing.blim"
            warnings.append(
                f"F_MSY of {name} could not be capped at F_P05 under the advice rule, as ICES "
                f"does, and so may not be precautionary. {remedy}"
            )
    return frames, warnings


def _under_rule(curve: Curve, curves: list[Curve], yearly: xr.Dataset) -> Risks:
    """The curve's own risks if it has a rule, or else those of the only like curve that has."""
    like = [one for one in curves if (one.measure, one.others) == (curve.measure, curve.others)]
    ruled = [curve] if curve.has_rule else [one for one in like if one.has_rule]
    if len(ruled) != 1:
        return None
    points = yearly.sel(scenario=list(ruled[0].levels))
    risk = harvest.risks(points["spawners"], points["blim"])["risk_1"]
    return np.array([*ruled[0].levels.values()]), risk.to_numpy()


def _has_rule(fishing: Fishing) -> bool:
    """A trigger far below Blim is a way to write a constant F."""
    rules = [fleet.control for fleet in fishing.fleets.values()]
    for biomass, mortality in (
        np.transpose(r.points) for r in rules if isinstance(r, ByBiomassRule)
    ):
        if np.interp((fishing.blim or 0) / 2, biomass, mortality) < mortality.max():
            return True
    return False


def _curves(experiment: Experiment, specs: Mapping[str, Run], stock: str) -> Iterator[Curve]:
    prefix, points = f"species.{stock}.fishing.", experiment.grid_points()
    for dotted in (one for one in experiment.grid if one.startswith(prefix)):
        groups: dict[tuple[str, str], dict[str, float]] = {}
        for scenario, values in points.items():
            if scenario not in specs:
                continue
            fishing = specs[scenario].stocks[stock].fishing
            if level := _level(fishing, dotted.removeprefix(prefix), values[dotted]):
                held = [
                    f"{name}={json.dumps(one)}" for name, one in values.items() if name != dotted
                ]
                groups.setdefault((", ".join(held), level[0]), {})[scenario] = level[1]
        for (others, measure), levels in groups.items():
            if len({*levels.values()}) == len(levels) > 1:
                ascending = dict(sorted(levels.items(), key=lambda item: item[1]))
                hardest = [*ascending][-1]
                rest = {k: v for k, v in points[hardest].items() if not k.startswith(prefix)}
                has_rule = _has_rule(specs[hardest].stocks[stock].fishing)
                yield Curve(stock, dotted, others, measure, ascending, rest, has_rule)


def _level(fishing: Fishing, key: str, value: Any) -> tuple[str, float] | None:
    """What a key below `fishing` makes of F; None if it sets something else."""
    if key == "scale" and len(fishing.fleets) != 1:
        return "scale", value
    for name, fleet in fishing.fleets.items():
        law, control = fleet.control, f"fleets.{name}.control"
        is_constant = isinstance(law, ByMortality) and isinstance(law.value, float | int)
        if is_constant and key in ("scale", control, f"{control}.value"):
            return "F", fishing.scale * law.value  # type: ignore[union-attr, operator]
        if re.fullmatch(rf"{re.escape(control)}\.points\.\d+\.1", key):
            return "F", fishing.scale * value
    return ("scale", value) if key == "scale" else None


def _table(curve: Curve, yearly: xr.Dataset, rule: Risks, warnings: list[str]) -> pd.DataFrame:
    levels, years = np.array([*curve.levels.values()]), yearly["year"].to_numpy()
    columns = harvest.spread(yearly["catch"], "yield")
    columns["spawners_mean"] = yearly["spawners"].mean({"year", "member"} & {*yearly.dims})
    columns["risk_1"] = harvest.risks(yearly["spawners"], yearly["blim"])["risk_1"]
    mean, median, risk = (
        columns[one].to_numpy() for one in ("yield_mean", "yield_median", "risk_1")
    )
    peak, of_mean = maximum_yield(levels, median), maximum_yield(levels, mean)
    advice = capped_msy(levels, median, risk, rule)

    subject = f"the yield of {curve.stock}" + (f" with {curve.held}" if curve.held else "")
    if not median.any():
        some = "The mean yield comes from a few years or members" if mean.any() else ""
        warnings.append(
            f"the median of {subject} is zero at every value of {curve.key}, so it has no maximum "
            f"and no MSY is given. {some or 'See whether the stock dies out, or is never fished'}"
        )
    elif np.isnan(advice.mortality) and np.ptp(median) <= _SAME_YIELD * median.max():
        warnings.append(
            f"{subject} is the same at every value of {curve.key}, so it has no maximum and no "
            "MSY is given. See whether that key changes the catch"
        )
    elif np.isnan(advice.mortality):
        warnings.append(
            f"{subject} is greatest at the edge of the grid, at {curve.measure} = "
            f"{peak.mortality:g}, so no MSY is given. Widen the values of {curve.key}"
        )
    best = yearly["catch"].isel(scenario=int(mean.argmax()))
    halves = [float(best.sel(year=half).mean()) for half in np.array_split(years, 2) if half.size]
    if np.ptp(halves) > NOTABLE_DRIFT * mean.max():
        warnings.append(
            f"{subject} at its greatest differs by {np.ptp(halves) / mean.max():.0%} between the "
            f"halves of {years[0]}-{years[-1]}, so it is no long-term mean. Add years or members"
        )
    return pd.DataFrame(
        {
            "species": curve.stock,
            "key": curve.key,
            "held": curve.held,
            "scenario": list(curve.levels),
            "first_year": years[0],
            "last_year": years[-1],
            "measure": curve.measure,
            "level": levels,
            **{str(name): one.to_numpy() for name, one in columns.items()},
            "level_at_msy": advice.mortality,
            "msy": advice.catch,
            "level_at_p05": precautionary_mortality(*(rule or (levels, risk))),
            "cap": advice.cap,
            "level_at_greatest_median": np.nan if peak.at_edge else peak.mortality,
            "level_at_greatest_mean": np.nan if of_mean.at_edge else of_mean.mortality,
        }
    )
