"""What a fit found, as fit.json holds it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ecosim.studies.fitting.doubts import parameter_doubts
from ecosim.studies.fitting.evaluation import Evaluator, Settings
from ecosim.studies.fitting.search import Search
from ecosim.studies.fitting.stock_history import UNITS, by_species
from ecosim.studies.fitting.uncertainty import LEVEL, QUANTILE, Uncertainty, interval
from ecosim.studies.fitting.verification import Trial
from ecosim.upgrade.formats import CURRENT


def so_far(search: Search) -> dict[str, Any]:
    """The part that is known while the search goes on."""
    parameters = search.parameters
    return {
        "format": CURRENT["fit"],
        "finished": False,
        "evaluations": search.evaluations,
        "failed_evaluations": len(search.failures),
        "objective": {"start": search.history[0]["objective"], "total": search.lowest},
        "parameters": [
            {"name": free.name, "keys": free.keys, "start": start, "value": value}
            | {
                "bounds": free.spec.bounds,
                "log": free.spec.log,
                "entry": free.entry,
                "label": free.label,
            }
            for free, start, value in zip(
                parameters.free,
                parameters.starts,
                parameters.values(search.best),
                strict=True,
            )
        ],
        "history": search.history,
    }


def findings(search: Search, found: Uncertainty, trial: Trial | None) -> dict[str, Any]:
    parameters, objective, best = search.parameters, search.objective, search.best
    result, residuals = so_far(search), search.residuals(best)
    lows, highs = map(parameters.values, interval(best, found))
    errors = found.sd * parameters.width * np.where(parameters.log, parameters.values(best), 1)
    for position, entry in enumerate(result["parameters"]):
        entry["standard_error"] = errors[position]
        entry["interval"] = [lows[position], highs[position]]
        doubts = dict(parameter_doubts(search, found, trial, position))
        entry["doubts"], entry["warnings"] = [*doubts], [*doubts.values()]
        if trial:
            entry["rise_at_ends"] = trial.rise[position]
            entry["expected_rise_at_ends"] = trial.expected[position]
    result["verification"] = trial and {
        "confirms_convergence": trial.confirms_convergence,
        "last_gain": trial.gain,
        "promised_gain": trial.promise,
        "derivative_step": search.derivative_step,
    }
    result["objective"]["priors"] = objective.of_priors(best, residuals)
    result["series"] = {
        one.name: {
            "likelihood": one.law,
            "points": len(one.points),
            "objective": part,
            "residual_rms": np.sqrt(squares / len(one.points)),
            "scale_is_given": one.scale_is_given,
            "autocorrelation": autocorrelation,
        }
        for one, part, squares, autocorrelation in zip(
            objective.likelihoods,
            objective.by_series(residuals),
            objective.squares(residuals),
            found.autocorrelation,
            strict=True,
        )
    }
    logs, margin = residuals[objective.of_history], QUANTILE * found.history_sd
    history = search.pool.evaluator.history
    columns = [
        history.split(np.exp(one)) for one in (logs, logs - margin, logs + np.minimum(margin, 50))
    ]
    result["stocks"] = by_species(
        {
            name: {"unit": UNITS[name[1]], "years": [*by_year]}
            | {
                label: [*one[name].values()]
                for label, one in zip(("values", "lower", "upper"), columns, strict=True)
            }
            for name, by_year in columns[0].items()
        }
    )
    return result | {"finished": True, "interval_level": LEVEL, "correlations": found.correlation}


def solved_catchabilities(
    evaluator: Evaluator, settings: Settings
) -> Iterator[tuple[str, dict[str, Any]]]:
    """By series: one number or one for each class, and the power too if that is solved."""
    if not any(one.solves for one in evaluator.likelihoods):
        return
    model, track = evaluator.run(settings)
    for series, likelihood in zip(evaluator.series, evaluator.likelihoods, strict=True):
        if likelihood.solves:
            factor, power = likelihood.solved_values(series.simulated(track.read, model), model)
            solved = (
                {"catchability_power": power} if series.spec.catchability_power == "solved" else {}
            )
            yield series.name, {"catchability": factor, **solved}
