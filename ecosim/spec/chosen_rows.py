"""Keeps an observed series to the fleet, stage, prey or predator that its `where` chooses."""

from collections.abc import Iterator, Sequence

from ecosim.base.keys import folded
from ecosim.spec.observations import Observation
from ecosim.spec.run import Run

# The headings under which a name surely stands for what a series' key limits.
_HEADINGS = {
    "fleets": ("fleet", "fleets", "gear", "fishery"),
    "stages": ("stage", "stages", "maturity"),
    "prey": ("prey",),
    "predator": ("predator",),
}
_WHOLE = ("all", "total", "sum", "both", "combined")


def following_where(run: Run) -> Run:
    """The run in which each series has the limits that its `where` implies, or else its own."""
    changed = {}
    for name, series in run.observations.items():
        limits = {
            key: (own,)
            for heading, value in series.table.where
            for key, names in _divisions(run, series).items()
            if not getattr(series, key) and folded(heading) in _HEADINGS[key]
            if (own := _among(value, names))
        }
        if limits:
            changed[name] = series.model_copy(update=limits)
    return run.model_copy(update={"observations": run.observations | changed}) if changed else run


def unfollowed_where(run: Run, name: str, areas: Sequence[str]) -> Iterator[str]:
    """Warnings for rows that seem to be of another part of the model than their series is.

    `areas` are those that the series could be summing: none if its table is by area.
    """
    series = run.observations[name]
    for heading, value in series.table.where:
        if remedy := _remedy(run, series, areas, folded(heading), value):
            yield (
                f"observations.{name} keeps the rows with {heading} = {value!r}, but is "
                f"compared with {remedy}"
            )


def _remedy(
    run: Run, series: Observation, areas: Sequence[str], heading: str, value: object
) -> str:
    if folded(str(value)) in _WHOLE:
        return ""
    divisions = _divisions(run, series)
    for key, names in divisions.items():
        own, limit = _among(value, names), getattr(series, key)
        if own and limit and own not in limit:
            return f"{key} = {list(limit)}. Correct `{key}` or `where`"
        is_named = own and isinstance(value, str)
        if not limit and (is_named or heading in _HEADINGS[key]):
            return f"the sum of {', '.join(names)}. Set `{key}` to those that the rows are for"
    species = _among(value, list(run.species))
    counted = (series.species, *(series.together_with or ()), *(series.prey or ()))
    if species and species not in (*counted, *(series.predator or ())):
        return f"{series.species}. Correct `species` or `where`"
    area = _among(value, areas) if isinstance(value, str) and len(areas) > 1 else None
    if area and not _among(area, series.areas or ()):
        return f'other areas too. Set `areas = ["{area}"]`'
    return ""


def _divisions(run: Run, series: Observation) -> dict[str, list[str]]:
    """The keys that can limit the series, each with the several names that it can choose among."""
    stock, found = run.stocks.get(series.species), {}
    if stock and not series.together_with:
        if series.measured.startswith("catch"):
            found["fleets"] = list(stock.fishing.fleets)
        if series.measured == "spawning_biomass":
            found["stages"] = [name for name, stage in stock.stages.items() if stage.mature]
        elif series.quantity not in ("recruits", "spawners", "eaten", "mature_share"):
            found["stages"] = list(stock.stages)
    if series.quantity == "consumption":
        found["prey"] = list(run.species)
    if series.quantity == "eaten":
        found["predator"] = run.hunters
    return {key: names for key, names in found.items() if len(names) > 1}


def _among(value: object, names: Sequence[str]) -> str | None:
    return next((name for name in names if folded(name) == folded(str(value))), None)
