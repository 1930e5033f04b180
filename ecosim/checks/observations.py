"""Whether an observed series, with its likelihood and catchability, suits a model."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ecosim.base.problems import Problem, choices
from ecosim.checks.faults import Fault
from ecosim.model.length_classes import class_width, lone_lengths
from ecosim.model.model import Model
from ecosim.model.observed_points import NONE, Points, ages_text, are_same_ages, observed_points
from ecosim.spec.cohorts import WeightCohorts
from ecosim.spec.known_predators import KnownAbundance
from ecosim.spec.observations import BY_SHARES, QUANTITIES, Observation
from ecosim.spec.stock import LengthStock

_STATES = {name for name, one in QUANTITIES.items() if not one.is_flow}
_SEEN, _CATCHES = _STATES - {"recruits"}, {name for name in QUANTITIES if "catch" in name}
_FEEDING, _TIMED = {"consumption", "diet"}, QUANTITIES.keys() - {"recruits", "spawners"}
_OF_LENGTH_STOCKS = ("mean_length", "catch_mean_length", "eaten", "recruits", "spawners")

# The quantities for which a key, or a column of the table, has a meaning.
_QUANTITIES_OF = {
    "month": _STATES,
    "months": _TIMED,
    "duration": _TIMED,
    "ages": QUANTITIES.keys() - _FEEDING - {"spawners"},
    "lengths": _SEEN | _CATCHES | _FEEDING,
    "stages": _SEEN | _CATCHES | _FEEDING,
    "areas": _SEEN | _CATCHES | _FEEDING,
    "fleets": _CATCHES,
    "prey": _FEEDING,
    "predator": {"eaten"},
    "together_with": {"biomass", "biomass_survey", "spawning_biomass", "catch"},
    "selection": _SEEN,
    "selection_at_age": _SEEN,
}


def observation_problems(model: Model, series: Observation, at: str) -> list[Problem]:
    if series.species not in model.spec.species:
        remedy = f"{choices(series.species, model.spec.species)} Or set {at} = false."
        fault = f"unknown species {series.species!r}"
        return [model.origins.problem(f"{at}.species", fault, remedy)]
    table = model.tables[series.table]
    areas = sorted(set(table.keys["area"].tolist())) if "area" in table.keys else []
    if problems := model.unknown_areas(f"{at}.table", areas):
        return problems
    checks = (_key_faults, _time_faults, likelihood_faults, _name_faults, _detail_faults)
    faults = [fault for check in checks for fault in check(model, series)]
    if series.quantity == "recruits" and not faults:
        faults += _recruit_faults(model, series)
    faults = faults or list(_row_faults(model, series))
    return [model.origins.problem(f"{at}.{name}", *rest) for name, *rest in faults]


def _key_faults(model: Model, series: Observation) -> Iterator[Fault]:
    quantity, columns = series.quantity, model.tables[series.table].keys
    if (unit := series.table_unit(model)) not in (accepted := QUANTITIES[quantity].accepted):
        fault = f"{series.table.file} is in {unit}, which is no unit of {quantity}"
        yield "table.unit", fault, f"Give it in one of: {', '.join(accepted)}."
    for name, suited in _QUANTITIES_OF.items():
        if getattr(series, name) and series.measured not in suited:
            remedy = f"Remove it; it is for {', '.join(sorted(suited))}."
            yield name, f"this has no meaning for {series.measured}", remedy
    for name in ("age", "length", "area"):
        if name in columns and quantity not in _QUANTITIES_OF[f"{name}s"]:
            yield "table", f"{quantity} cannot be compared by {name}", "Sum the table's rows."
    if series.plus_group and "age" not in columns:
        yield "plus_group", "the table has no ages", "Remove this key."
    for name in ("lengths_are", "length_width"):
        if getattr(series.table, name) and "length" not in columns:
            yield f"table.{name}", "the table has no lengths", "Remove this key."
    if quantity == "diet" and not series.prey:
        yield "prey", "a diet share needs its prey", "Add it."
    if quantity == "area_share" and not series.areas and "area" not in columns:
        yield "areas", "a share by area needs its areas", "Add them, or an `area` column."
    if quantity == "mature_share" and series.measured not in ("numbers", "biomass"):
        yield "share_of", f"{series.share_of} has no mature share", "Choose numbers or biomass."
    if series.share_of and series.measured == quantity:
        remedy = "Remove it; it is for area_share, mature_share."
        yield "share_of", f"this has no meaning for {quantity}", remedy


def _time_faults(model: Model, series: Observation) -> Iterator[Fault]:
    has_months = "month" in model.tables[series.table].keys
    for name in ("month", "months"):
        if getattr(series, name) and has_months:
            yield name, "the table has its own months", "Remove this key, or set `duration`."
    if series.month and series.months and not series.is_flow:
        yield "months", "`month` is given too", "Choose one."
    if series.duration and not has_months:
        yield "duration", "the table has no months", "Set `months = [first, last]` instead."
    if series.year_of and not (series.months and series.months[0] > series.months[1]):
        yield "year_of", "`months` do not cross New Year", "Remove this key."


def _name_faults(model: Model, series: Observation) -> Iterator[Fault]:
    species = model.spec.species[series.species]
    known = {
        "stages": list(getattr(species, "stages", ())),
        "fleets": list(species.fishing.fleets) if isinstance(species, LengthStock) else [],
        "prey": list(model.spec.species),
        "predator": model.spec.hunters,
        "together_with": [name for name in model.spec.species if name != series.species],
    }
    for key, names in known.items():
        for name in getattr(series, key) or ():
            if name not in names:
                yield key, f"unknown name {name!r}", choices(name, names)


def _detail_faults(model: Model, series: Observation) -> Iterator[Fault]:
    """What no result variable resolves."""
    name, quantity, columns = series.species, series.measured, model.tables[series.table].keys
    species = model.spec.species[name]
    by_length = series.lengths or series.selection or "length" in columns
    by_age = series.ages or series.selection_at_age or "age" in columns
    is_divided = by_length or by_age or series.stages or series.fleets
    if series.together_with and (is_divided or series.quantity == "mature_share"):
        fault = "several species cannot be divided by age, length, stage or fleet"
        yield "together_with", fault, "Give each species a series."
    if isinstance(species, LengthStock):
        if quantity in _CATCHES and not species.fishing.fleets:
            yield "quantity", f"{name} has no fleets", "Add one, or remove the series."
        if quantity in _FEEDING and not any(species.by_stage("feeding")):
            yield "species", f"{name} does not feed", "Name the predator, and its prey in `prey`."
        if quantity == "spawners" and not species.spawning:
            yield "quantity", f"{name} has no `spawning`", "Add it, or compare `spawning_biomass`."
        if quantity == "eaten" and not model.spec.hunters:
            yield "quantity", "no length-structured stock feeds", "Remove the series."
    elif by_length or quantity in _OF_LENGTH_STOCKS:
        yield "species", f"{name} is not length-structured", "Choose another quantity."
    elif isinstance(species, KnownAbundance):
        if is_divided or quantity not in _FEEDING:
            yield "species", f"the numbers of {name} are given", "Compare its consumption or diet."
    elif not isinstance(species, WeightCohorts):
        is_whole = not by_age and series.quantity != "mature_share"
        if not is_whole or quantity not in ("biomass", "biomass_survey"):
            yield "species", f"{name} is a pool", "Compare its whole biomass."
    elif quantity in ("catch", "catch_mean_weight") and by_age:
        yield "quantity", f"the catch of {name} is not kept by age in weight", "Use catch_numbers."


def _recruit_faults(model: Model, series: Observation) -> Iterator[Fault]:
    stock = model.spec.stocks[series.species]
    law = stock.recruitment
    if {*model.tables[series.table].keys} != {"year"}:
        yield "table", "recruits must be by year alone", "Choose one age with `where`."
    if not law or not law.curve:
        fault = f"{series.species} has no recruitment curve to predict them"
        yield "quantity", fault, "Add one, or compare `numbers` at one age."
    elif law.known:
        age, month = law.known.age, law.known.month
        if series.ages not in (None, (age, age)) or series.month not in (None, month):
            fault = f"the known recruits are counted at age {age} in month {month}"
            yield "ages", fault, "Remove `ages` and `month`."
    elif (
        not series.ages
        or not series.ages[0] == series.ages[1] < stock.ages[1]
        or (series.ages[0], series.month or 1) <= (stock.ages[0], law.month)
    ):
        remedy = "Give one age, as [3, 3], after they enter and below the plus group."
        yield "ages", "recruits need the age at which they are counted", remedy


def _ages(species: LengthStock | WeightCohorts) -> tuple[int, int]:
    return (
        species.ages if isinstance(species, LengthStock) else (0, len(species.initial.weight) - 1)
    )


def _unheeded_ages(file: str, named: tuple[int, int], held: tuple[int, int]) -> Iterator[Fault]:
    if not are_same_ages(named, held, held):
        fault = f"{file} says that its values are for {ages_text(named, held[1])}"
        remedy = f"Set `ages = [{named[0]}, {min(named[1], held[1])}]`, or {list(held)} for all."
        yield "ages", fault, remedy


def _row_faults(model: Model, series: Observation) -> Iterator[Fault]:
    species, table = model.spec.species[series.species], model.tables[series.table]
    points = observed_points(model, series)
    if not len(points):
        yield "table", f"no row of {table.file} is kept", "Widen `years`, `ages` or `lengths`."
        return

    rows = partial(row_fault, table.file, points)
    if isinstance(species, LengthStock | WeightCohorts):
        first, last = _ages(species)
        beyond = f"the ages of {series.species} are {first} to {last}, the last a plus group"
        bad = (points.age != NONE) & ((points.age < first) | (points.age > last))
        if "age" in table.keys and table.keys["age"].max() > last and not series.is_mean:
            bad |= points.age == last  # one age, where the model's holds all older ones too
        yield from rows(bad, beyond, "Sum older ages in the table, or leave them out with `ages`.")
        named = table.named_ages
        if named and not series.ages and series.quantity in _QUANTITIES_OF["ages"] - {"recruits"}:
            yield from _unheeded_ages(table.file, named, (first, last))
        if series.ages and (series.ages[1] < first or series.ages[0] > last):
            yield "ages", beyond, "Choose among them."
    if isinstance(species, LengthStock):
        low, high = species.lengths.minimum, species.lengths.maximum
        beyond = f"the lengths of {series.species} are {low:g} to {high:g} cm"
        bad = (points.length != NONE) & ((points.longest <= low) | (points.shortest >= high))
        yield from rows(bad, beyond, "Leave others out with `lengths`.")
        if series.lengths and (series.lengths[1] <= low or series.lengths[0] >= high):
            yield "lengths", beyond, "Choose among them."
    if "age" in table.keys:
        inner = np.isin(points.age, [*table.plus_ages - {table.keys["age"].max()}])
        fault = "this age is a plus group in some rows, but is not the oldest"
        yield from rows(inner, fault, "Give all years the same plus group.")
    if "length" in table.keys and isinstance(species, LengthStock):
        alone = table.keys["length"][lone_lengths(table)]
        width = class_width(table, series.table, species.lengths)
        classes = (alone - alone.min(initial=np.inf)) / width
        uneven = np.isin(points.length, alone[~np.isclose(classes, classes.round(), atol=1e-3)])
        remedy = "Write each class with its edges, as 10-15."
        yield from rows(uneven, "the length classes differ in width", remedy)
    if series.is_share:
        yield from rows(points.observed > 1, "a share is above 1", "Write 0.25, or 25%.")
    yield from likelihood_row_faults(model, series, points)


_LIKELIHOODS_OF = {
    "sd": {"log_normal", "normal", "squared_shares"},
    "sample_size": {"multinomial"},
    "least_share": {"multinomial"},
    "shares_by": BY_SHARES,
    "offset": {"log_normal", "pearson"},
    "power": {"pearson"},
}


def likelihood_faults(model: Model, series: Observation) -> Iterator[Fault]:
    columns, law = model.tables[series.table].keys, series.likelihood
    for name, suited in _LIKELIHOODS_OF.items():
        if getattr(series, name) != Observation.model_fields[name].default and law not in suited:
            remedy = f"Remove it; it is for {', '.join(sorted(suited))}."
            yield name, f"this has no meaning for {law}", remedy
    named = {
        "catchability_by_age": ("age",) * series.catchability_by_age,
        "catchability_by": series.catchability_by or (),
        "shares_by": series.shares_by or (),
    }
    for key, names in named.items():
        for name in names:
            if name not in columns:
                yield key, f"the table has no {name}s", "Remove this key, or add the column."
    yield from _catchability_faults(series, bool(series.shared_over(columns)))
    if law not in BY_SHARES:
        return
    if series.is_mean or not (series.shared_over(columns) or series.is_share):
        fault = f"{law} needs amounts by age or length, or by area, or else a share"
        yield "likelihood", fault, "Choose another."
    elif not series.shared_over(columns):
        for name in ("shares_by", "least_share"):
            if getattr(series, name):
                yield name, f"each value of {series.quantity} is a sample of its own", "Remove it."
    if series.is_share and series.sample_size == "observed":
        remedy = "Give a number, or a `sample_size` column."
        yield "sample_size", "shares do not tell the size of their sample", remedy


def _catchability_faults(series: Observation, is_composition: bool) -> Iterator[Fault]:
    if series.solved_by and not series.solves_catchability:
        fault = f"it is both given and to be solved by {' and '.join(series.solved_by)}"
        yield "catchability", fault, "Choose one."
    if is_composition and (series.catchability_by or series.catchability == "solved"):
        remedy = "Use `selection` or `selection_at_age`, or another `likelihood`."
        yield "likelihood", "shares within a sample have no catchability to solve", remedy
    if not series.catchability_power:
        return
    if is_composition:
        yield "catchability_power", f"this has no meaning for {series.likelihood}", "Remove it."
    elif series.catchability_power == "solved" and not series.solves_catchability:
        remedy = 'Set `catchability = "solved"`, or give the power.'
        yield "catchability_power", "it can only be solved with the catchability", remedy
    elif not (series.solves_catchability or series.catchability):
        yield "catchability_power", "a power needs a catchability", 'Give one, or "solved".'


def row_fault(
    file: str, points: Points, bad: np.ndarray, fault: str, remedy: str
) -> Iterator[Fault]:
    if bad.any():
        more = f" and {bad.sum() - 1} more" if bad.sum() > 1 else ""
        yield "table", f"{file}, line {points.line[bad][0]}{more}: {fault}", remedy


def likelihood_row_faults(model: Model, series: Observation, points: Points) -> Iterator[Fault]:
    table, law = model.tables[series.table], series.likelihood
    rows = partial(row_fault, table.file, points)
    if law in ("log_normal", "normal") and "sd" in table.values and not series.sd:
        yield from rows(~(points.sd > 0), "the `sd` is blank or 0", "Fill it in, or set `sd`.")
        if law == "log_normal" and (points.sd < 1e-3 * points.observed).all():
            fault = "every `sd` is under 0.1% of its value, as if it were a CV or the SD of a log"
            yield "table", fault, "Give it in the unit of the values."
    shared_over = series.shared_over(table.keys)
    if "sample_size" in table.values and not series.sample_size:
        remedy = "Fill it in, or remove the row."
        yield from rows(~(points.sample_size > 0), "the `sample_size` is blank or 0", remedy)
        _, first, sample = np.unique(points.samples(shared_over), True, True)
        differs = np.abs(points.sample_size - points.sample_size[first][sample]) > 0
        fault = "the `sample_size` differs within one sample"
        yield from rows(differs, fault, "Give the whole sample's size on each of its rows.")
    if "length" in shared_over:
        sample = points.samples(["length"])
        order = np.lexsort((points.shortest, sample))
        overlaps = np.zeros(len(points), dtype=bool)
        overlaps[order[1:]] = (np.diff(sample[order]) == 0) & (
            points.shortest[order[1:]] < points.longest[order[:-1]] - 1e-6
        )
        fault = "this length class overlaps another of its sample"
        yield from rows(overlaps, fault, "Give each fish one class.")
    if series.catchability_power == "solved":
        classes, counted = points.groups(*series.solved_by), points.inside & (points.observed > 0)
        few = counted & (np.bincount(classes, counted)[classes] < 3)
        remedy = "Give `catchability_power` as a number."
        yield from rows(few, "under three values above 0 cannot show a power", remedy)
    if model.spec.fit and law == "log_normal" and not series.offset:
        zero = (points.observed == 0) & points.fitted & points.inside
        yield from rows(zero, "0 has no logarithm", "Set `offset`, or another `likelihood`.")
