"""What a fit found, as fit.json holds it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ecosim.studies.fitting.doubts import parameter_doubts, trial_doubts
from ecosim.studies.fitting.evaluation import Evaluator, Settings
from ecosim.studies.fitting.search import Search
from ecosim.studies.fitting.stock_history import UNITS, by_species
from ecosim.studies.fitting.uncertainty import LEVEL, QUANTILE, Linearised, Uncertainty, interval
from ecosim.studies.fitting.verification import Verification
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


def findings(search: Search, found: Uncertainty, tested: Verification | None) -> dict[str, Any]:
    parameters, best = search.parameters, search.best
    result = _estimates(search, found.autocorrelation, found.history_sd)
    lows, highs = map(parameters.values, interval(best, found))
    errors = found.sd * parameters.width * np.where(parameters.log, parameters.values(best), 1)
    for position, entry in enumerate(result["parameters"]):
        entry["standard_error"] = errors[position]
        entry["interval"] = [lows[position], highs[position]]
        doubts = dict(parameter_doubts(search, found, tested, position))
        entry["doubts"], entry["warnings"] = [*doubts], [*doubts.values()]
        if tested:
            entry["rise_at_ends"] = tested.rise[position]
            entry["expected_rise_at_ends"] = tested.expected[position]
    result["verification"] = tested and {
        "confirms_convergence": tested.confirms_convergence,
        "last_gain": tested.gain,
        "promised_gain": tested.promise,
        "derivative_step": search.derivative_step,
    }
    return result | {"trial": None, "interval_level": LEVEL, "correlations": found.correlation}


def trial_findings(search: Search) -> dict[str, Any]:
    """Those of a trial, in which all that rests on fresh derivatives is null."""
    result = _estimates(search, np.full(len(search.objective.likelihoods), np.nan), np.nan)
    for place, entry in zip(search.best, result["parameters"], strict=True):
        doubts = dict(trial_doubts(place))
        entry |= {"standard_error": None, "interval": [None, None]}
        entry["doubts"], entry["warnings"] = [*doubts], [*doubts.values()]
    trial = {"gain": result["objective"]["start"] - search.lowest, "promised_gain": None}
    if search.inherited:
        start, jacobian = search.start, search.inherited_jacobian()
        linear = Linearised(search.objective, start, search.residuals(start), jacobian)
        trial["promised_gain"] = linear.promise()
    return (
        result
        | {"trial": trial}
        | dict.fromkeys(["verification", "interval_level", "correlations"])
    )


def _estimates(
    search: Search, autocorrelations: np.ndarray, history_sd: np.ndarray | float
) -> dict[str, Any]:
    objective, result, residuals = search.objective, so_far(search), search.residuals(search.best)
    result["objective"]["priors"] = objective.of_priors(search.best, residuals)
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
            autocorrelations,
            strict=True,
        )
    }
    logs, margin = residuals[objective.of_history], QUANTILE * history_sd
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
    return result | {"finished": True}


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
