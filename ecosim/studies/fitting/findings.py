"""What a fit found, as fit.json holds it, with its warnings and its verdict."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ecosim.model.model import Model
from ecosim.model.stock_schedule import recruit_schedule
from ecosim.studies.fitting.evaluation import Evaluator, Settings
from ecosim.studies.fitting.methods import METHODS
from ecosim.studies.fitting.search import Search
from ecosim.studies.fitting.stock_history import UNITS, by_species
from ecosim.studies.fitting.uncertainty import LEVEL, QUANTILE, Uncertainty, interval
from ecosim.upgrade.formats import CURRENT

# Shares of a parameter's range. The bounds alone give an SD of 0.29, and two parameters of which
# only the sum is known get 0.20.
_AT_BOUND, _VAGUE_SD = 2e-3, 0.18
_CONFOUNDED = 0.98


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


def findings(search: Search, found: Uncertainty) -> dict[str, Any]:
    parameters, objective, best = search.parameters, search.objective, search.best
    result, residuals = so_far(search), search.residuals(best)
    lows, highs = map(parameters.values, interval(best, found))
    errors = found.sd * parameters.width * np.where(parameters.log, parameters.values(best), 1)
    for position, entry in enumerate(result["parameters"]):
        entry["standard_error"] = errors[position]
        entry["interval"] = [lows[position], highs[position]]
        entry["warnings"] = list(_parameter_warnings(search, found, position))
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


def _parameter_warnings(search: Search, found: Uncertainty, position: int) -> Iterator[str]:
    place, parameters = search.best[position], search.parameters
    if not found.has_effect[position]:
        yield "cannot be identified: a small change in it moves no fitted series"
        return
    # The search nears a bound ever more slowly, and the more so the less the data say.
    if min(place, 1 - place) < max(_AT_BOUND, found.sd[position] / 10):
        side = "lower" if place < 0.5 else "upper"
        yield f"is at its {side} bound, so its interval is not reliable"
    if found.sd_without_priors[position] > _VAGUE_SD:
        spec = parameters.specs[position]
        rests_on = "prior" if spec.prior_sd or spec.step_sd or spec.curve_sd else "bounds and start"
        yield f"cannot be identified by the data, and rests on its {rests_on}"
    others = np.where(np.arange(len(parameters)) == position, 0, found.correlation[position])
    if abs(others[twin := int(np.abs(others).argmax())]) > _CONFOUNDED:
        name = parameters.names[twin]
        yield f"can hardly be told from {name} (correlation {others[twin]:.3f})"


_SUSPECT_MISFIT = 3
_MOST_NAMED = 3


def has_converged(result: dict[str, Any]) -> bool:
    last = result["methods"][-1]
    return METHODS[last["method"]].is_local and last["converged"]


def verdict(result: dict[str, Any]) -> str:
    def having(*words: str) -> list[dict[str, Any]]:
        return [
            one
            for one in result["parameters"]
            if any(word in text for word in words for text in one["warnings"])
        ]

    def counted(entries: list[dict[str, Any]]) -> str:
        names = list(dict.fromkeys(one["entry"] for one in entries))
        listed = ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)
        return f"{len(entries)} of {len(result['parameters'])} ({listed})"

    parts = ["The fit has converged." if has_converged(result) else "The fit has NOT converged."]
    if unknown := having("moves no fitted series", "bounds and start", "hardly be told"):
        parts.append(f"Some parameters cannot be identified: {counted(unknown)}.")
    if assumed := [one for one in having("rests on its prior") if one not in unknown]:
        parts.append(
            f"Some cannot be identified by the data, and rest on priors: {counted(assumed)}."
        )
    if bounded := having("bound, so"):
        parts.append(f"Some are at a bound: {counted(bounded)}.")
    return " ".join(
        parts
        if len(parts) > 1 or not has_converged(result)
        else [*parts, "All its parameters are identified."]
    )


def fit_warnings(model: Model, search: Search, result: dict[str, Any]) -> Iterator[str]:
    last = result["methods"][-1]
    if not METHODS[last["method"]].is_local:
        yield (
            f"the fit ended with {last['method']}, which finds a region but not its lowest "
            "point. Add least_squares to `fit.methods`, and go on with --resume"
        )
    elif not last["converged"]:
        yield (
            f"{last['method']} had not converged within {last['limit']} runs. Go on with "
            f"--resume --set fit.evaluations.{last['method']}={2 * last['limit']}"
        )
    if failures := list(search.failures.values()):
        yield (
            f"the model failed at {len(failures)} of the {search.evaluations} points tried, "
            f"which were passed over. The first: {failures[0]}"
        )
    for name, stock in model.spec.stocks.items():
        recruits = recruit_schedule(model, stock)
        if (
            recruits
            and recruits.noise
            and not any(one.is_given for one in recruits.by_birth.values())
        ):
            yield f"{name} has recruitment noise, so the fit holds for one random draw of it"
    for name, entry in result["series"].items():
        if entry["scale_is_given"] and entry["residual_rms"] > _SUSPECT_MISFIT:
            yield (
                f"{name} is missed by {entry['residual_rms']:.1f} times its stated SD, "
                "so it may weigh too much in the fit"
            )
    alike: dict[tuple[str, str], list[int | None]] = {}
    for entry in result["parameters"]:
        for text in entry["warnings"]:
            alike.setdefault((entry["entry"], text), []).append(entry["label"])
    for (name, text), labels in alike.items():
        which = "" if labels == [None] else f" for {', '.join(map(str, labels))}"
        yield f"{name}{which} {text}"
