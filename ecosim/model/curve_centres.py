"""Whether a fitted recruitment curve is the median or the mean of the year classes.

A curve that is fitted to their logarithms is their median. Noise that took it for their mean would
lower the recruits of a projection by the factor exp(-sd² / 2).
"""

import math
from collections.abc import Iterator, Mapping

from ecosim.model.free_parameters import free_values
from ecosim.model.model import Model
from ecosim.spec.observations import Observation

_COUNTS = ("numbers", "survey", "catch_numbers")


def fitted_centres(model: Model) -> dict[str, str]:
    """The keys `noise.centre` for the curves that the run's fit estimates or draws recruits to."""
    free, centres = free_values(model), {}
    for name, stock in model.spec.stocks.items():
        at, law = f"species.{name}.recruitment", stock.recruitment
        if not (law and law.curve):
            continue
        if not law.noise and law.strong_years and not law.strong_years.with_noise:
            continue  # any `noise` would end the strong years, so this is left to `centre_notes`
        own = [(key, one) for one in free for key in one.keys if key.startswith(f"{at}.")]
        has_deviations = any(
            one.spec.curve_sd or key.startswith(f"{at}.deviations.") for key, one in own
        )
        if not has_deviations and not any(_is_of_curve(key, at) for key, _ in own):
            continue
        observed = [one for one in model.spec.observations.values() if one.species == name]
        in_logs = has_deviations or any(_is_log_of_year_classes(model, one) for one in observed)
        if law.noise and _is_stated(model, f"{at}.noise.centre"):
            centres[f"{at}.noise.centre"] = str(law.noise.centre)
        else:
            centres[f"{at}.noise.centre"] = "median" if in_logs else "mean"
    return centres


def centre_provenance(centres: Mapping[str, str]) -> dict[str, str]:
    """A copy of a run leaves defaults out, so this is what shows there that "mean" was chosen."""
    return {key: "derived: handed on by the fit" for key, one in centres.items() if one == "mean"}


def centre_notes(model: Model) -> Iterator[str]:
    """For noise about a curve whose fit did not say what it stands for, as older fits did not."""
    for name, stock in model.spec.stocks.items():
        at, noise = f"species.{name}.recruitment", stock.recruitment and stock.recruitment.noise
        if not (noise and noise.sd and noise.centre == "mean"):
            continue
        key = f"{at}.noise.centre"
        if _was_fitted(model, name) and not (
            _is_stated(model, key) or key in model.spec.provenance
        ):
            yield (
                f"the recruitment curve of {name} was fitted, which as a rule makes it the median "
                "year class, but its noise takes it for the mean. That gives "
                f'{-math.expm1(-(noise.sd**2) / 2):.0%} fewer recruits. Set {key} = "median", '
                'or "mean" if the curve is one'
            )


def _was_fitted(model: Model, name: str) -> bool:
    at, stock = f"species.{name}.recruitment", model.spec.stocks[name]
    stated = {f"species.{name}.{key}": text for key, text in stock.provenance.items()}
    if any(
        text.startswith("fitted") and (_is_of_curve(key, at) or key == f"{at}.deviations")
        for key, text in (stated | model.spec.provenance).items()
    ):
        return True
    earlier = model.earlier.spec.stocks.get(name) if model.earlier else None
    if not (model.earlier and earlier and earlier.recruitment and stock.recruitment):
        return False
    return earlier.recruitment.curve == stock.recruitment.curve and _was_fitted(model.earlier, name)


def _is_of_curve(key: str, at: str) -> bool:
    return f"{key}.".startswith((f"{at}.curve.", f"{at}.strong_years.curve."))


def _is_stated(model: Model, key: str) -> bool:
    return key in model.origins.files or key in dict(model.request.own)


def _is_log_of_year_classes(model: Model, series: Observation) -> bool:
    """A sum over ages averages its year classes, and a solved catchability hides their level."""
    if not series.fitted or series.likelihood != "log_normal":
        return False
    is_by_age = "age" in model.tables[series.table].keys or len({*(series.ages or ())}) == 1
    is_count = series.quantity in _COUNTS and is_by_age and not series.solves_catchability
    return is_count or series.quantity == "recruits"
