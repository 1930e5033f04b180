"""Refits without each of the last years, and forecasts them.

    rho = mean of (X with data to year y - X with all data) / X with all data, for X in year y
    MASE = mean |ln(observed / forecast)| / mean |ln(observed / last observed)|

rho is Mohn's (1999). MASE is that of Hyndman and Koehler (2006), as Kell et al. (2021) use it.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ecosim.base.problems import refuse
from ecosim.model.model import Model
from ecosim.model.observed_points import NONE
from ecosim.studies.fitting import peeling
from ecosim.studies.fitting.evaluation import Evaluator, by_step
from ecosim.studies.fitting.forecasting import Forecast
from ecosim.studies.fitting.methods import METHODS, run_method
from ecosim.studies.fitting.objective import Objective
from ecosim.studies.fitting.parameters import Parameters
from ecosim.studies.fitting.search import Search
from ecosim.studies.fitting.stock_history import StockHistory, by_species
from ecosim.studies.observing.comparison import compared_series
from ecosim.studies.observing.likelihood import Likelihood

ACCEPTED_RHO = 0.2
_CLASSES = ["month", "age", "length", "area"]


def last_years(model: Model, evaluator: Evaluator, count: int) -> list[int]:
    """The last year of data in each refit, the latest first."""
    years = np.setdiff1d(np.concatenate([one.points.year for one in evaluator.series]), [NONE])
    most = int(years[-1] - years[0]) if years.size else 0
    if not isinstance(count, int) or not 0 <= count <= most:
        remedy = f"Give a whole number up to {most}, so that some years are left to fit."
        raise refuse("--retro", "", f"{count!r} years cannot be left out", remedy)
    lasts = [int(years[-1]) - peel for peel in range(1, count + 1)]
    if lasts:
        _problem(model, Parameters(model), lasts[-1])  # so that a refusal costs no fit
    return lasts


def _problem(model: Model, every: Parameters, last: int) -> tuple[Model, Evaluator, Objective]:
    shorter = peeling.peeled(model, last)
    series = compared_series(shorter, only_fitted=True)
    dropped = tuple(
        f"observations.{name}."
        for name in model.spec.observations.keys() - {one.name for one in series}
    )
    is_later = peeling.later_than(model, last)
    later = [
        one.name
        for one in every.free
        if (one.series and is_later(one.series, one.label)) or one.keys[0].startswith(dropped)
    ]
    parameters = Parameters(model, later)
    evaluator = Evaluator(shorter, series, parameters.free)
    return shorter, evaluator, Objective(shorter, evaluator, parameters)


def retrospective(
    model: Model, full: Search, lasts: list[int], watch: Callable[[Search], None]
) -> dict[str, Any]:
    """Each refit starts from the one before, and first steps by that one's derivatives."""
    assert model.spec.fit
    tolerance, before, steps = model.spec.fit.tolerance, full, full.pool.evaluator.end
    history = full.pool.evaluator.history
    reference = history.split(np.exp(full.residuals(full.best)[full.objective.of_history]))
    peels, errors, notes = [], [], list[str]()
    for last in lasts:
        kept = before.kept_derivatives()
        shorter, evaluator, objective = _problem(model, full.parameters, last)
        columns = [before.parameters.names.index(name) for name in objective.parameters.names]
        full.pool.use(evaluator)
        search = Search(objective, full.pool, full.journal.until(last), watch, before.best[columns])
        search.inherited = kept.for_fit(objective) if kept else None
        limit = METHODS["least_squares"].evaluations * (len(columns) + 1)
        limit = max(limit, model.spec.fit.evaluations.get("least_squares", 0))
        done = run_method(search, "least_squares", limit, tolerance, 0)
        stocks, points = _forecast(shorter, search, last, steps, notes)
        peels.append({"last_year": last, **done, "stocks": stocks})
        errors.append(points)
        before = search
    rho = {
        (name, quantity): np.mean(
            [peel["stocks"][name, quantity][year] / by_year[year] - 1 for peel, year in pairs]
        )
        for (name, quantity), by_year in reference.items()
        if (pairs := [(peel, peel["last_year"]) for peel in peels if peel["last_year"] in by_year])
    }
    for peel in peels:
        peel["stocks"] = by_species(
            {
                name: {"years": [*one], "values": [*one.values()]}
                for name, one in peel["stocks"].items()
            }
        )
    scores = list(_scores(model, pd.concat(errors)))
    found = {"peels": peels, "mohns_rho": by_species(rho), "forecasts": scores}
    return found | {"warnings": [*dict.fromkeys(notes), *_warnings(peels, rho, scores)]}


def _forecast(
    shorter: Model, search: Search, last: int, steps: int, notes: list[str]
) -> tuple[dict[tuple[str, str], dict[int, float]], pd.DataFrame]:
    """The stocks' history and forecast, and each later observation beside its two forecasts."""
    assert search.centre is not None
    jacobian = search.jacobian(search.centre)
    moves = np.abs(jacobian[: search.objective.of_penalty.stop]).max(axis=0) > 1e-6
    unseen = [one for one, seen in zip(search.parameters.free, moves, strict=True) if not seen]
    fitted = peeling.without_unseen(
        shorter.revised(search.parameters.settings(search.best)), unseen
    )
    final = int(shorter.months[steps - 1] // 12)
    series, history = compared_series(fitted), StockHistory(fitted, steps)
    wanted = by_step([pair for one in series for pair in one.wanted().items()] + history.wanted())
    forecast = Forecast(fitted, last, wanted)
    track = forecast.track
    notes += forecast.notes
    frames = [pd.DataFrame(columns=["series", "year", "ahead", "observed", "forecast", "naive"])]
    for one in series:
        likelihood = Likelihood(fitted, one.name, one.points)
        if one.name in forecast.catch_series or likelihood.shared_over:
            continue
        rows = pd.DataFrame(
            {name: getattr(one.points, name) for name in ("year", "observed", *_CLASSES)}
        )
        rows["forecast"] = likelihood.expected(one.simulated(track.read, fitted), fitted)
        seen = rows[(rows.year <= last) & (rows.observed > 0)].sort_values("year")
        naive = seen.groupby(_CLASSES)["observed"].last().rename("naive")
        rows = rows[(rows.year > last) & (rows.year <= final) & (rows.observed > 0)]
        rows = rows.join(naive, on=_CLASSES, how="inner")
        frames.append(rows.assign(series=one.name, ahead=rows.year - last))
    return history.split(np.exp(history(track.read))), pd.concat(frames[1:] or frames)


def _scores(model: Model, points: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """`mase` is for one year ahead. Yearly values are geometric means over ages and the like."""
    for name, rows in points.groupby("series", sort=False):
        values = rows[["observed", "forecast", "naive"]].astype(float).fillna(0)
        logs = np.log(values.clip(lower=1e-9 * values.observed.mean()))
        missed = logs[["forecast", "naive"]].sub(logs.observed, axis=0).abs()
        is_next = (rows.ahead == 1).to_numpy()
        yearly = np.exp(logs[is_next].groupby(rows.year[is_next].to_numpy()).mean())
        yield {
            "series": name,
            "species": model.spec.observations[str(name)].species,
            "points": int(is_next.sum()),
            "mase": _ratio(missed[is_next]),
            "mase_all_years": _ratio(missed),
            "years": yearly.index.tolist(),
            **yearly.to_dict("list"),
        }


def _ratio(missed: pd.DataFrame) -> float:
    return missed.forecast.sum() / missed.naive.sum() if missed.naive.sum() else np.nan


def _warnings(
    peels: list[dict[str, Any]], rho: dict[tuple[str, str], Any], scores: list[dict[str, Any]]
) -> Iterator[str]:
    for peel in peels:
        if not peel["converged"]:
            yield f"the refit to {peel['last_year']} had not converged within {peel['limit']} runs"
    for (name, quantity), value in rho.items():
        if quantity == "spawners" and abs(value) > ACCEPTED_RHO:
            way = "high" if value > 0 else "low"
            text = f"the latest estimates tend to be too {way}"
            yield f"Mohn's rho for {name} spawners is {value:+.2f}: {text}"
    if worse := [one["series"] for one in scores if one["mase"] >= 1]:
        yield f"forecasts are no better than the same as last year for {', '.join(worse)}"
