"""A starting stock, from its table to numbers and biomass in every cell."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ecosim.base.problems import Problem, collecting, raise_any, refuse
from ecosim.base.units import MASS_UNITS
from ecosim.model.length_classes import (
    are_lower_edges,
    class_edges,
    group_of,
    lone_lengths,
    share_between,
)
from ecosim.model.model import Model
from ecosim.model.routes import Routes, usual_distribution
from ecosim.model.schedules import MOST_ROW_PROBLEMS, positions
from ecosim.model.tables import Table
from ecosim.spec.sources import StockTable
from ecosim.spec.stock import LengthStock

FARTHEST_SDS = 8.0  # beyond this a normal density is under 1e-13 of its peak
POSSIBLE_CONDITION = (0.02, 50.0)  # wide, so that only a wrong unit falls outside

_PLACED: WeakKeyDictionary[Table, tuple[str, np.ndarray]] = WeakKeyDictionary()


def normal_lengths(midpoints: np.ndarray, mean: float, sd: float) -> np.ndarray:
    """Shares by length group: a normal density at the midpoints.

    With an SD under half a group, the two nearest groups share the fish and keep the mean.
    """
    width = midpoints[1] - midpoints[0] if len(midpoints) > 1 else np.inf
    if sd < width / 2:
        shares = np.maximum(0, 1 - np.abs(midpoints - mean) / width)
    else:
        distance = np.abs(midpoints - mean) / sd
        shares = np.exp(-0.5 * distance**2) * (distance < FARTHEST_SDS)
    return shares / shares.sum()


def lengths_in_stage(stock: LengthStock, stage: int, mean: float, sd: float) -> np.ndarray | None:
    """Shares by length group, or None if the stage's range does not hold that mean."""
    held, midpoints = stock.length_mask(stage), stock.lengths.midpoints
    if not held.any() or np.abs(midpoints[held] - mean).min() > stock.lengths.width * 0.500001:
        return None
    shares = np.zeros(len(midpoints))
    shares[held] = normal_lengths(midpoints[held], mean, sd)
    return shares


def initial_stock(model: Model, name: str, routes: Routes | None) -> tuple[np.ndarray, np.ndarray]:
    """Numbers and biomass in kg, by [stage, age, area, length]."""
    stock = model.spec.stocks[name]
    source = stock.initial.table
    assert source
    table = model.tables[source]
    # A fit builds the same stock thousands of times, and a long table is slow to place.
    ranges = [(stage, one.lengths, one.mature) for stage, one in stock.stages.items()]
    shape = repr(
        (
            source,
            stock.initial.length_cv,
            stock.lengths,
            stock.weight,
            stock.ages,
            ranges,
            model.areas.names,
        )
    )
    if _PLACED.get(table, ("",))[0] != shape:
        _PLACED[table] = shape, _placed(model, stock, _with_tables_by_age(model, source))
    fish = stock.initial.scale * _PLACED[table][1]
    if "area" in table.keys:
        return fish[0], fish[1]
    if routes is None or stock.initial.areas:
        shares = model.area_shares(stock.initial.areas)
    else:
        followed = routes.followed
        if stock.ageing and model.months[0] % 12 == 0:
            # On 1 January fish are where last year's route left them.
            followed = np.c_[followed[:, :1], followed[:, :-1]]
        used, position = np.unique(followed, return_inverse=True)
        month, surface = model.months[0] % 12, model.areas.surface
        by_route = [usual_distribution(routes, route, month, surface) for route in used]
        shares = np.array(by_route)[position.reshape(followed.shape)]
    return fish[0] * shares[..., None], fish[1] * shares[..., None]


def _placed(model: Model, stock: LengthStock, table: Table) -> np.ndarray:
    """Numbers and then biomass, by [stage, age, 1 or area, length]."""
    curve, names = stock.weight.kg_at(stock.lengths.midpoints), model.areas.names
    by_area, stage_shares = "area" in table.keys, _stage_shares(stock, table)
    area_of_row = positions(table, "area", names) if by_area else np.zeros(len(table.main), int)
    edges = _starting_classes(stock, table) if "length" in table.keys else None
    cells = (len(stock.age_range), len(names) if by_area else 1, len(curve))
    placed = np.zeros((2, len(stock.stages), *cells))
    problems: list[Problem] = []
    for row, stage in np.argwhere(stage_shares * table.main[:, None] > 0):
        with collecting(problems):
            lengths, condition = _sizes(stock, table, row, stage, edges)
            age = min(table.keys["age"][row], stock.ages[1]) - stock.ages[0]
            fish = table.main[row] * stage_shares[row, stage] * lengths
            placed[:, stage, age, area_of_row[row]] += fish, fish * curve * condition
    raise_any(problems[:MOST_ROW_PROBLEMS])
    return placed


def _with_tables_by_age(model: Model, source: StockTable) -> Table:
    """Assessments keep weights and maturity in files of their own."""
    table = model.tables[source]
    for column, other, unit in (
        ("weight", source.weights, MASS_UNITS[source.weight_unit]),
        ("mature", source.maturity, 1.0),
    ):
        if other is None:
            continue
        beside, ages = model.tables[other], table.keys["age"].tolist()
        if column in table.values or (column == "mature" and "stage" in table.keys):
            fault = f"the table has its own column for what {beside.file} gives"
            raise refuse(table.file, "heading", fault, "Keep one of the two.")
        by_age = dict(zip(beside.keys["age"].tolist(), beside.main / unit, strict=True))
        if lacking := {age for age, n in zip(ages, table.main, strict=True) if n} - by_age.keys():
            fault = f"there is no value for age {min(lacking)}, which the starting stock has"
            raise refuse(beside.file, "", fault, "Add it.")
        values = np.array([by_age.get(age, 0.0) for age in ages])
        table = replace(table, values={**table.values, column: values})
    return table


def _stage_shares(stock: LengthStock, table: Table) -> np.ndarray:
    """By [row, stage]."""
    stages = np.eye(len(stock.stages))
    if "stage" in table.keys:
        return stages[positions(table, "stage", list(stock.stages))]
    is_mature = [stage.mature for stage in stock.stages.values()]
    if len(is_mature) == 1:
        return np.ones((len(table.main), 1))
    if "mature" not in table.values or sorted(is_mature) != [False, True]:
        raise refuse(
            table.file,
            "heading",
            "the table does not say which stage the fish are in",
            "Add a `stage` column, or, for one immature and one mature stage, a `mature` share. "
            "That can also be a file of its own, named by the table's option `maturity`.",
        )
    share = table.values["mature"][:, None]
    if (bad := np.flatnonzero(~(share <= 1))).size:
        fault = f"the mature share is {share[bad[0], 0]:g}"
        raise refuse(table.file, f"line {table.lines[bad[0]]}", fault, "Give a share from 0 to 1.")
    return np.where(is_mature, share, 1 - share)


def _starting_classes(stock: LengthStock, table: Table) -> np.ndarray:
    """By [row, lower or upper]. Fish that are all of one length have it as both."""
    source = stock.initial.table
    assert source
    edges = class_edges(table, source, stock.lengths)
    is_open = np.isinf(edges[:, 1])
    if not (source.lengths_are or source.length_width):
        alone = lone_lengths(table)
        if not (is_open.any() and are_lower_edges(table, source, stock.lengths)):
            edges[alone] = table.keys["length"][alone, None]
    # A plus class is as wide as the highest of the others, unless it has a mean length.
    closed = edges[~is_open]
    width = np.ptp(closed[closed[:, 1].argmax()]) if len(closed) else 0.0
    mean = table.values.get("mean_length", np.full(len(edges), np.nan))
    ends = np.where(mean >= edges[:, 0], 2 * mean - edges[:, 0], edges[:, 0] + width)
    edges[is_open, 1] = ends[is_open]
    return edges


def _class_in_stage(
    stock: LengthStock, stage: int, lower: float, upper: float
) -> np.ndarray | None:
    """Shares by length group, even within the class; None if the stage holds no part of it."""
    groups, held = stock.lengths, np.flatnonzero(stock.length_mask(stage))
    if not len(held):
        return None
    shares = np.zeros(len(groups.midpoints))
    start, end = groups.midpoints[held[[0, -1]]] + np.array([-0.5, 0.5]) * groups.width
    if lower == upper:
        shares[np.clip(group_of(groups, lower), held[0], held[-1])] = 1
        return shares if start - 1e-6 <= lower <= end + 1e-6 else None
    shares[held] = share_between(groups, lower, upper)[held] * groups.width
    if not shares.any():
        return None
    # The end groups take what lies beyond them.
    shares[held[0]] += max(start - lower, 0)
    shares[held[-1]] += max(upper - end, 0)
    return shares / shares.sum()


def _sizes(
    stock: LengthStock, table: Table, row: int, stage: int, edges: np.ndarray | None
) -> tuple[np.ndarray, float]:
    """A row's shares by length group, and its weight relative to the weight curve."""
    line = f"line {table.lines[row]}"
    given = {name: values[row] for name, values in table.values.items() if values[row] >= 0}
    assert stock.initial.table
    weight = given.get("weight", np.nan) * MASS_UNITS[stock.initial.table.weight_unit]
    if (age := table.keys["age"][row]) < stock.ages[0]:
        fault = f"age {age} is below the species' youngest, {stock.ages[0]}"
        raise refuse(table.file, line, fault, "Remove the row, or widen `ages`.")
    if edges is not None:
        mean, sd = table.keys["length"][row], 0.0
    elif "mean_length" in given or "weight" in given:
        mean = given.get("mean_length", stock.weight.length_at(weight))
        sd = given.get("sd_length", stock.initial.length_cv * mean)
    else:
        remedy = "Give a `length`, a `mean_length` or a `weight`, or set the table's `weights`."
        raise refuse(table.file, line, "the size of these fish is not given", remedy)

    if edges is None:
        lengths = lengths_in_stage(stock, stage, mean, sd)
    else:
        lengths = _class_in_stage(stock, stage, *edges[row])
    if lengths is None:
        fault = f"{list(stock.stages)[stage]} fish of {mean:.4g} cm are outside the length range"
        remedy = f"Widen {stock.too_narrow(stage, mean)}, or check the unit of this size."
        raise refuse(table.file, line, fault, remedy)
    if "weight" not in given:
        return lengths, 1.0
    condition = weight / (lengths @ stock.weight.kg_at(stock.lengths.midpoints))
    if not POSSIBLE_CONDITION[0] <= condition <= POSSIBLE_CONDITION[1]:
        fault = f"a weight of {weight:g} kg at {mean:g} cm is {condition:.3g} times the curve's"
        raise refuse(table.file, line, fault, "Check `weight_unit` and the species' `weight`.")
    return lengths, condition
