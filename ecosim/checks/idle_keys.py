"""Notes on settings that are valid, but do not do what their author is likely to expect."""

from collections.abc import Iterator

from ecosim.base.problems import OVERRIDE
from ecosim.checks.climate import ice_notes
from ecosim.model.model import Model
from ecosim.model.schedules import scope_weights, varies_by
from ecosim.spec.fishing import Fleet
from ecosim.spec.growth import SteeredLaw
from ecosim.spec.stock import KnifeEdge, LengthStock, OwnMaturation

_PATTERNS = {"season": "month", "areas": "area", "selection": "age", "reference_ages": "age"}


def idle_notes(model: Model) -> Iterator[str]:
    """A file may hold a spare value for others to build on, but an override is meant to act."""
    overridden = [name for name, origin in model.origins.files.items() if origin == OVERRIDE]
    for idle, reason in _idle_keys(model):
        for name in overridden:
            if f"{name}.".startswith(f"{idle}."):
                yield f"{name} has no effect: {reason}"
    yield from _doubled_patterns(model)
    yield from length_spread_notes(model)
    yield from ice_notes(model)
    temperature = model.spec.forcing.temperature
    dated = [
        one
        for (what, _), one in model.ocean.items()
        if what == "temperature" and not one.climatology
    ]
    if temperature and temperature.anomaly and dated:
        yield (
            f"forcing.temperature.anomaly is added to {dated[0].file}, which already varies by "
            "year; use a climatology if that would count the same warming twice"
        )
    for name in model.spec.species if model.earlier else ():
        if model.earlier and name not in model.earlier.spec.species:
            yield f"the earlier run has no {name!r}, which starts from its own initial values"


def _doubled_patterns(model: Model) -> Iterator[str]:
    """A table overrules a fleet's own pattern. One that was inherited needs no word."""
    file_of = model.origins.file_of
    for name, stock in model.spec.stocks.items():
        for fleet_name, fleet in stock.fishing.fleets.items():
            at, value = (
                f"species.{name}.fishing.fleets.{fleet_name}",
                getattr(fleet.control, "value", None),
            )
            for key, column in _PATTERNS.items():
                is_set = getattr(fleet, key) != Fleet.model_fields[key].default
                is_own = file_of(f"{at}.{key}") in (OVERRIDE, file_of(f"{at}.control.value"))
                if is_set and is_own and varies_by(model, value, column):
                    yield f"{at}.{key} has no effect: the fleet's table is by {column}"


def _idle_keys(model: Model) -> Iterator[tuple[str, str]]:
    spec = model.spec
    for name in model.earlier.spec.species if model.earlier else ():
        for part in ("initial", "initial_density"):
            yield f"species.{name}.{part}", "the run starts from the one that it continues"
    for name, stock in spec.stocks.items():
        for part in ("mortality", "growth", "feeding", "energy"):
            if getattr(stock, part) and all(getattr(one, part) for one in stock.stages.values()):
                yield f"species.{name}.{part}", "every stage has its own"
        years = {*map(str, model.months // 12)}
        for fleet_name, fleet in stock.fishing.fleets.items():
            if years <= getattr(fleet.control, "by_year", {}).keys():
                at = f"species.{name}.fishing.fleets.{fleet_name}.control.value"
                yield at, "`by_year` gives the F of every year"
        for pull_name, pull in getattr(stock.migration, "pulls", {}).items():
            if not scope_weights(pull, model, model.months).any():
                at = f"species.{name}.migration.pulls.{pull_name}"
                yield at, f"the pull applies in no month of {model.period}"
        if not stock.fishing.fleets:
            yield f"species.{name}.fishing.scale", "the species has no fleet"
    for quantity, source in spec.forcing:
        if source and not source.file:
            # A change that reads NetCDF files takes its layer from `depth`.
            layer = () if getattr(source, "changes", None) else ("depth",)
            for part in ("variable", "units", "fill", "climatology", "member", "stamps", *layer):
                yield f"forcing.{quantity}.{part}", "it applies to NetCDF files only"


_LOGISTIC_SD = 1.814  # the SD of a logistic curve with a slope of 1
_NOTABLE = 0.5  # the SD that the width adds, over that of the ogive


def length_spread_notes(model: Model) -> Iterator[str]:
    """A fish that grows dL in steps of one group of width w gains a variance of about w dL."""
    for name, stock in model.spec.stocks.items():
        at, width = f"species.{name}", stock.lengths.width
        file_of = model.origins.file_of
        for (stage, one), growth in zip(
            stock.stages.items(), stock.by_stage("growth"), strict=True
        ):
            law = one.maturation
            if not law or not growth or (isinstance(growth, SteeredLaw) and growth.sd):
                continue
            if isinstance(law, OwnMaturation):
                continue
            changed = file_of(f"{at}.lengths.width") != file_of(f"{at}.lengths.minimum")
            if not changed and (growth.dispersion or _is_considered(model, name, stock)):
                continue
            if isinstance(law, KnifeEdge):
                length, own_sd = law.length, 0.0
            else:
                length, own_sd = law.l50, _LOGISTIC_SD / max(abs(law.slope), 1e-9)
            born = stock.recruitment.mean_length if stock.recruitment else stock.lengths.minimum
            added = (width * max(length - born, 0)) ** 0.5
            if added > _NOTABLE * own_sd:
                yield (
                    f"{at}.lengths.width: groups of {width:g} cm spread the lengths at age by an "
                    f"SD of up to {added:.2g} cm by the time that {stage} fish mature at "
                    f"{length:g} cm. The mature share, and any length fitted for it, thus hold for "
                    "this width only. Compare `sd_length` with your data, and try half the width; "
                    "a `provenance` for `lengths` then marks the width as chosen"
                )
                break


def _is_considered(model: Model, name: str, stock: LengthStock) -> bool:
    stated = {
        *stock.provenance,
        *(key.removeprefix(f"species.{name}.") for key in model.spec.provenance),
    }
    return bool(stated & {"lengths", "lengths.width"})
