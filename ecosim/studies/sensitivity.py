"""Ranks parameters by their effect on a run's outputs, with Morris's method.

A trajectory starts at a random point in the parameters' ranges and moves one parameter at a time,
so k parameters take k + 1 runs. SALib draws the trajectories and sums up the elementary effects.
"""

import hashlib
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from ecosim.base.keys import leaves, split_key, value_at
from ecosim.base.problems import InputError, choices, refuse
from ecosim.base.recorded import WHOLE
from ecosim.engine.core.state import State
from ecosim.engine.recording.recorder import Recorder
from ecosim.engine.simulation import started, starting_state
from ecosim.model.model import Model
from ecosim.spec.declarations import role_of
from ecosim.spec.provenance import parameters
from ecosim.studies.ensembles.members import with_draws, without_studies
from ecosim.studies.interruption import Progress
from ecosim.studies.resuming.ranking_folder import RankingFolder
from ecosim.studies.single_run import require_finite
from ecosim.studies.workers import Task, Workers, has_own_code

QUANTITIES = ("biomass", "spawning_biomass", "numbers", "catch")
USUAL_RUNS, USUAL_TRAJECTORIES = 560, (4, 20)
MOST_TRAJECTORIES, MOST_PARAMETERS, MOST_RUNS = 1000, 1000, 100_000
LEVELS = 4

_AS_IT_IS = "as it is"  # the name of the run in which nothing is varied


@dataclass(frozen=True, eq=False)
class _Plan:
    model: Model
    state: State | None
    outputs: list[tuple[str, str]]


class MorrisMethod:
    """Morris's method for one model. Making it checks the choices, and `run` makes the runs.

    Each parameter is a factor on a number, or on a whole list.
    """

    def __init__(
        self,
        model: Model,
        patterns: Sequence[str],
        outputs: Sequence[str],
        spread: float,
        trajectories: int | None,
    ) -> None:
        if not 0 < spread < 1:
            raise refuse("--spread", "", f"{spread!r} is not a share", "Give one such as 0.1.")
        if trajectories is not None and (not isinstance(trajectories, int) or trajectories < 2):
            raise refuse("--trajectories", "", f"{trajectories!r} is too few", "Give 2 or more.")
        if trajectories and trajectories > MOST_TRAJECTORIES:
            fault = f"{trajectories:,} is more than the limit of {MOST_TRAJECTORIES:,}"
            raise refuse("--trajectories", "", fault, "Give fewer; 10 to 50 settle most rankings.")
        self.model = model = without_studies(model)
        self.spread = spread
        self.outputs = _outputs(model, outputs)
        self.values = _chosen(model, patterns)
        self.notes = list(model.notes)
        count = len(self.values)
        usual = int(np.clip(USUAL_RUNS // (count + 1), *USUAL_TRAJECTORIES))
        self.trajectories = trajectories or usual
        self.run_count = self.trajectories * (count + 1)
        if count > MOST_PARAMETERS:
            fault = f"{count:,} parameters are more than the limit of {MOST_PARAMETERS:,}"
            raise refuse("", "", fault, "Choose some with --parameter.")
        if self.run_count > MOST_RUNS:
            fault = (
                f"{self.trajectories:,} trajectories of {count:,} parameters take "
                f"{self.run_count:,} runs, which is more than the limit of {MOST_RUNS:,}"
            )
            raise refuse("--trajectories", "", fault, "Give fewer, or fewer parameters.")

    def _scaled(self, key: str, factor: float) -> Any:
        return (np.array(self.values[key]) * factor).tolist()

    def _range(self, key: str, spread: float) -> list[float]:
        """A parameter's least and greatest factor. An end that is not valid is replaced by 1."""
        ends = [1 - spread, 1 + spread]
        for side, factor in enumerate(ends):
            try:
                self.model.revised({key: self._scaled(key, factor)})
            except InputError:
                ends[side] = 1.0
                self.notes.append(
                    f"{key} cannot be {factor:g} times its value, and goes one way. "
                    "Its effect is doubled, to compare with the others"
                )
        if ends[0] == ends[1]:
            raise refuse("", key, "this cannot be varied", "Leave it out, or lower --spread.")
        return ends

    def run(self, folder: RankingFolder, workers: Workers, progress: Progress) -> pd.DataFrame:
        chosen = {"--parameter": [*self.values], "--output": self.outputs, "--spread": self.spread}
        kept = folder.finished_runs(chosen)
        # A large model takes long to prepare, and a log file shows no progress bar.
        text = "the ranking takes %d runs: %d trajectories, each of %d"
        told = self.run_count, self.trajectories, len(self.values) + 1
        logging.getLogger("ecosim").info(text, *told)
        progress(0, self.run_count)
        from SALib.sample.morris import sample

        bounds = [self._range(key, self.spread) for key in self.values]
        problem = {"num_vars": len(self.values), "names": list(self.values), "bounds": bounds}
        seed = self.model.spec.seed % 2**31 + 1  # SALib may take 0 for no seed
        points = sample(problem, self.trajectories, num_levels=LEVELS, seed=seed)
        plan = _Plan(self.model, starting_state(self.model), self.outputs)
        usual = kept.get(_AS_IT_IS) or _measure(plan, {}).tolist()
        if empty := [":".join(one) for one, at in zip(self.outputs, usual, strict=True) if not at]:
            fault = f"{empty[0]} is 0 in the run as it is, so no effect is a share of it"
            raise refuse("--output", "", fault, "Choose other outputs.")
        # A run is known by its point, so it is found again whatever else is drawn.
        names = [hashlib.sha256(point.tobytes()).hexdigest()[:16] for point in points]
        found = np.array([kept.get(name, [np.nan] * len(usual)) for name in names])
        rows, failures = [row for row, name in enumerate(names) if name not in kept], []
        tasks = ((row, Task(_measure, (self._settings(points[row]),))) for row in rows)
        with workers.started(isolated=has_own_code(self.model)):
            workers.share(plan)
            folder.begin(chosen)
            folder.keep(_AS_IT_IS, usual)
            progress(done := len(points) - len(rows), len(points))
            for row, values, error in workers.results(tasks, len(rows)):
                if error:
                    failures.append(_cause(error))
                else:
                    found[row] = values
                    folder.keep(names[row], values.tolist())
                progress(done := done + 1, len(points))
        found = 100 * found / usual
        whole = self._whole_trajectories(found, failures)
        tables = [
            self._table(problem, points[whole], found[whole, column], seed).assign(
                output=":".join(output)
            )
            for column, output in enumerate(self.outputs)
        ]
        table = pd.concat(tables, ignore_index=True)
        return table[["output", *table.columns[:-1]]]

    def _settings(self, point: np.ndarray) -> dict[str, Any]:
        return {key: self._scaled(key, at) for key, at in zip(self.values, point, strict=True)}

    def _whole_trajectories(self, found: np.ndarray, failures: list[str]) -> np.ndarray:
        whole = np.isfinite(found).reshape(self.trajectories, -1).all(axis=1)
        if failures:
            text = f"{len(failures)} runs failed, which leaves {whole.sum()} of the trajectories"
            if whole.sum() < 2:
                raise refuse("", "", f"{text}. The first: {failures[0]}", "Or lower --spread.")
            self.notes.append(f"{text}. The first: {failures[0]}")
        return whole.repeat(len(self.values) + 1)

    def _table(
        self, problem: dict[str, Any], points: np.ndarray, values: np.ndarray, seed: int
    ) -> pd.DataFrame:
        from SALib.analyze.morris import analyze

        found = analyze(problem, points, values, num_levels=LEVELS, seed=seed)
        # SALib's effect is for a parameter's own range, which is half as wide if it goes one way.
        to_one_width = 2 * self.spread / np.ptp(problem["bounds"], axis=1)
        columns = {
            "effect": "mu_star",
            "margin_95": "mu_star_conf",
            "signed_effect": "mu",
            "sd": "sigma",
        }
        table = pd.DataFrame(
            {"parameter": list(self.values)}
            | {name: np.asarray(found[its], float) * to_one_width for name, its in columns.items()}
            | dict(
                zip(("least_factor", "most_factor"), np.transpose(problem["bounds"]), strict=True)
            )
        ).sort_values("effect", ascending=False, kind="stable")
        table.insert(0, "rank", np.arange(1, len(table) + 1))
        return table


def _measure(plan: _Plan, values: Mapping[str, Any]) -> np.ndarray:
    """Each output's mean over the run, in all areas together."""
    simulation = started(with_draws(plan.model, values), state=plan.state)
    keys = dict.fromkeys((WHOLE, quantity) for quantity, _ in plan.outputs)
    block = Recorder(simulation, keys).months(simulation.months_left)
    require_finite(block, simulation.model, 0)
    position = simulation.context.species.index
    return np.array(
        [block[WHOLE, what][:, position(name)].sum(axis=1).mean() for what, name in plan.outputs]
    )


def _cause(error: BaseException) -> str:
    return str(error.problems[0]) if isinstance(error, InputError) else repr(error)


def _outputs(model: Model, named: Sequence[str]) -> list[tuple[str, str]]:
    species, found = model.spec.species, []
    for output in named or ["biomass"]:
        quantity, _, name = str(output).partition(":")
        if quantity not in QUANTITIES:
            remedy = f"Write QUANTITY or QUANTITY:SPECIES. {choices(quantity, QUANTITIES)}"
            raise refuse("--output", "", f"unknown quantity {quantity!r}", remedy)
        if name and name not in species:
            raise refuse("--output", "", f"unknown species {name!r}", choices(name, species))
        found += [(quantity, one) for one in ([name] if name else model.spec.stocks or species)]
    return list(dict.fromkeys(found))


def _chosen(model: Model, patterns: Sequence[str]) -> dict[str, Any]:
    """The values to vary, by key. A pattern picks only among those that the run sets."""
    contents, stated = model.contents(), dict[str, Any]()
    for row in parameters(model.spec, model.origins):
        value = value_at(contents, row.key)
        if row.key.endswith(".arguments"):
            stated |= {f"{row.key}.{at[0]}": one for at, one in leaves(value) if at}
        elif not isinstance(value, list) or row.key.endswith(".rate"):
            stated[row.key] = value
    stated = {key: one for key, one in stated.items() if _is_scalable(key, one)}
    if not patterns:
        owners = tuple(f"species.{name}." for name in model.spec.stocks or model.spec.species)
        usual = {
            key: value
            for key, value in stated.items()
            if key.startswith(owners) and role_of(split_key(contents, key)) == "parameter"
        }
        if not usual:
            raise refuse("", "", "the run sets no parameter to vary", "Name one with --parameter.")
        return usual
    chosen: dict[str, Any] = {}
    for pattern in patterns:
        try:
            found = {pattern: value_at(contents, pattern)}
        except LookupError:
            found = {key: value for key, value in stated.items() if fnmatchcase(key, pattern)}
        if not found:
            fault = f"no parameter matches {pattern!r}"
            raise refuse("--parameter", "", fault, choices(pattern, stated))
        if not all(_is_scalable(*one) for one in found.items()):
            fault = f"{pattern} is {found[pattern]!r:.60}, of which no share can be taken"
            remedy = "Name a decimal number that is not 0, or a list of them, or end with `.*`."
            raise refuse("--parameter", "", fault, remedy)
        chosen |= found
    return chosen


def _is_scalable(key: str, value: Any) -> bool:
    numbers = value if isinstance(value, list) else [value]
    is_parameter = key.startswith(("species.", "forcing."))
    return is_parameter and all(type(one) is float for one in numbers) and any(numbers)
