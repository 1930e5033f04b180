"""Calls a user's function with labelled datasets, and checks its answer."""

import math
import traceback
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosim.base.problems import InputError, refuse
from ecosim.base.units import KG_PER_TONNE
from ecosim.engine.core.context import Now, RunContext
from ecosim.engine.core.stock import Stock
from ecosim.model.climate import Pathway
from ecosim.model.code_packing import importable
from ecosim.model.model import Model
from ecosim.model.own_code import executed
from ecosim.spec.section import OwnLaw

if TYPE_CHECKING:
    import xarray as xr

Inputs = dict[str, tuple[str, Any, str]]  # the dimensions, the values and the unit, by name

CELLS = ("age", "area", "length")
_COORDINATES = ("stage", "age", "area", "length", "species", "destination", "surface")


def dataset(inputs: Inputs) -> "xr.Dataset":
    import xarray as xr

    variables = {}
    for name, (dims, values, unit) in inputs.items():
        (copy := np.array(values)).flags.writeable = False
        variables[name] = xr.Variable(dims.split(), copy, {"units": unit} if unit else {})
    coordinates = {name: variables.pop(name) for name in _COORDINATES if name in variables}
    return xr.Dataset(variables, coordinates)


def surroundings(stock: Stock, pathway: Pathway | None, now: Now, context: RunContext) -> Inputs:
    kg = [
        biomass.sum(axis=(0, 1, 3) if biomass.ndim > 2 else 0) for _, _, biomass in context.arrays()
    ]
    inputs: Inputs = {
        "year": ("", now.year, "year"),
        "month": ("", now.month, "month"),
        "area": ("area", context.model.areas.names, ""),
        "surface": ("area", context.surface, "km2"),
        "species": ("species", context.species, ""),
        "species_biomass": ("species area", np.array(kg) / KG_PER_TONNE, "t"),
    }
    if context.model.spec.forcing.temperature:
        inputs["temperature"] = ("area", context.temperature(stock.name, pathway)[now.step], "degC")
    return inputs


def fish_of_stage(
    stock: Stock, stage: int, pathway: Pathway | None, now: Now, context: RunContext
) -> "xr.Dataset":
    cells, weight = " ".join(CELLS), stock.mean_weight(stage)
    return dataset(
        surroundings(stock, pathway, now, context)
        | {
            "stage": ("", stock.stages[stage], ""),
            "age": ("age", stock.spec.age_range, "year"),
            "length": ("length", stock.midpoints, "cm"),
            "numbers": (cells, stock.numbers[stage], "1"),
            "biomass": (cells, stock.biomass[stage] / KG_PER_TONNE, "t"),
            "weight": (cells, weight, "kg"),
            "condition": (cells, weight / stock.curve, "1"),
            "ration": ("area length", stock.ration[stage], "kg"),
        }
    )


_NUMBER_KINDS = "fiub"


class OwnFunction:
    """A user's function, with its `task` ("setting the growth of cod") and the answer `wanted`."""

    def __init__(self, law: OwnLaw, model: Model, task: str, wanted: str) -> None:
        self.law, self.model, self.task, self.wanted = law, model, task, wanted
        if law.file is None and law.function not in model.functions:
            fault = f"{law.name}, {task}, was a Python object, and its code is not stored"
            remedy = "Give it again in `overrides`, or save it in a file and set `file`."
            raise refuse(model.origins.run_file, "", fault, remedy)

    def __call__(self, given: object, now: Now) -> Any:
        try:
            return self._answer(given)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f"line {frame.lineno}" for frame in frames if frame.filename == self.law.file]
            fault = f"{self._called(now)} raised {type(error).__name__}: {error}"
            place = "".join(lines[-1:])
            raise refuse(self.law.file or "", place, fault, "Correct the function.") from error

    def values(
        self, given: Any, now: Now, dims: tuple[str, ...], most: float = math.inf
    ) -> np.ndarray:
        """The answer to a dataset, by `dims`, with a length of 1 where it does not vary."""
        sizes = {dim: given.sizes[dim] for dim in dims}
        labels = given.coords.to_dataset()  # as they are before the function has seen them
        answer = self(given, now)
        if hasattr(answer, "dims") and hasattr(answer, "coords") and hasattr(answer, "shape"):
            found = self._by_label(answer, labels, sizes, now)
        else:
            found = self._by_position(answer, sizes, now)
        if found.dtype.kind not in _NUMBER_KINDS:
            raise self.wrong(now, f"{answer!r:.80}")
        found = found.astype(float)
        if not (is_valid := (found >= 0) & (found <= most) & np.isfinite(found)).all():
            at = np.unravel_index(np.argmin(is_valid), found.shape)
            places = [
                f"{dim} {labels[dim].values[index]}"
                for dim, index, size in zip(dims, at, found.shape, strict=True)
                if size > 1 and dim in labels
            ]
            value = "NaN" if np.isnan(found[at]) else f"{found[at]:g}"
            raise self.wrong(now, value + f" at {', '.join(places)}" * bool(places))
        return found

    def wrong(self, now: Now, what: str) -> InputError:
        fault = f"{self._called(now)} returned {what}"
        return refuse(self.law.file or "", "", fault, f"Return {self.wanted}.")

    def _by_label(self, answer: Any, labels: Any, sizes: Mapping[str, int], now: Now) -> np.ndarray:
        for dim, size in answer.sizes.items():
            if size != sizes.get(dim):
                raise self.wrong(now, f"the wrong shape, {dict(answer.sizes)}, {_for(sizes)}")
            if dim in answer.coords and dim in labels:
                theirs, ours = answer[dim].values, labels[dim].values
                if not np.array_equal(theirs, ours):
                    if {*theirs.tolist()} != {*ours.tolist()}:
                        raise self.wrong(now, f"other labels of {dim} than it was given")
                    answer = answer.sel({dim: ours})
        ordered = answer.variable.transpose(*(dim for dim in sizes if dim in answer.dims))
        return ordered.values.reshape([answer.sizes.get(dim, 1) for dim in sizes])

    def _by_position(self, answer: Any, sizes: Mapping[str, int], now: Now) -> np.ndarray:
        """An unlabelled answer. An array needs all dimensions, or an age could pass for an area."""
        if not isinstance(answer, np.ndarray | np.generic | int | float):
            raise self.wrong(now, f"{answer!r:.80}")
        found = np.asarray(answer)
        if np.ma.is_masked(answer):
            raise self.wrong(now, "masked values")
        if found.ndim and found.shape != tuple(sizes.values()):
            raise self.wrong(now, f"the wrong shape, {found.shape}, {_for(sizes)}")
        return found if found.ndim else found.reshape([1] * len(sizes))

    def _called(self, now: Now) -> str:
        return f"{self.law.name}, {self.task} in {now.year}-{now.month:02d},"

    def _answer(self, given: object) -> Any:
        """A file is run afresh for each call, as what it kept would be lost in a restart."""
        if (file := self.law.file) is None:
            named = self.model.functions[self.law.function]
            with importable(named.modules):
                return named.function(given, **self.law.arguments)
        script = self.model.scripts[file]
        with importable(getattr(script, "modules", {})):
            return executed(script, file)[self.law.function](given, **self.law.arguments)


def _for(sizes: Mapping[str, int]) -> str:
    return f"for {dict(sizes)}" if sizes else "for one number"
