"""Checks that span several keys or files: names, coverage and size."""

from collections.abc import Collection, Iterator
from contextlib import suppress

from ecosim.base.keys import sections
from ecosim.base.months import month_label
from ecosim.base.problems import Problem, collecting
from ecosim.checks.faults import Fault, alike
from ecosim.checks.sections import section_problems
from ecosim.checks.species import species_faults, table_problems
from ecosim.model import climate
from ecosim.model.model import Model
from ecosim.model.schedules import schedule
from ecosim.spec.cohorts import Pool
from ecosim.spec.section import Section, declaration
from ecosim.spec.sources import ScheduleTable
from ecosim.spec.stock import LengthStock

MOST_CELLS = 200_000_000  # 3.2 GB of state


def problems(model: Model, unreadable: Collection[str] = ()) -> list[Problem]:
    """All that is wrong with a model. `unreadable` species exist, but were left out as faulty."""
    if faults := list(_size_faults(model)):
        return [model.origins.problem(*fault) for fault in faults]
    found = [model.origins.problem(*fault) for fault in _run_faults(model, unreadable)]
    if currents := model.spec.currents:
        found += model.unknown_areas("currents", currents.named_areas)
    for at, section in sections(model.spec):
        dotted = ".".join(at)
        if isinstance(section, ScheduleTable) and section in model.tables:
            with collecting(found):
                schedule(model, section)
        if at and isinstance(names := getattr(section, "areas", None), dict | tuple):
            found += model.unknown_areas(f"{dotted}.areas", names)
            if isinstance(names, dict):
                found += [model.origins.problem(*one) for one in alike(f"{dotted}.areas", names)]
        found += model.unknown_areas(f"{dotted}.grounds", getattr(section, "grounds", None) or ())
        if not model.spec.forcing.temperature:
            fault = "this needs a temperature, and the run has none"
            found += [
                model.origins.problem(f"{dotted}.{name}", fault, _ADD_TEMPERATURE)
                for name, field in type(section).model_fields.items()
                if declaration(field).needs_temperature and getattr(section, name)
            ][:1]

    for name, species in model.spec.species.items():
        faults = list(species_faults(model, name, unreadable))
        found += [model.origins.problem(f"species.{name}.{at}", *rest) for at, *rest in faults]
        if isinstance(species, LengthStock):
            found += table_problems(model, name, species)
        # A file that could not be read is already reported.
        with collecting(found), suppress(KeyError):
            climate.temperature(model, species.depth)
    with collecting(found), suppress(KeyError):
        climate.primary_production(model)
    for at, section in sections(model.spec):
        if not unreadable and isinstance(section, Section):
            with collecting(found), suppress(KeyError):
                found += section_problems(section, model, ".".join(at))
    return found


_ADD_TEMPERATURE = "Add a [forcing.temperature] section."


def _size_faults(model: Model) -> Iterator[Fault]:
    spec = model.spec
    if spec.month_count == 0:
        yield "years", "the run has no length", "Give `years` or `months` above 0."
    cells = len(model.areas) * sum(
        len(stock.stages) * (stock.ages[1] - stock.ages[0] + 1) * len(stock.lengths.midpoints)
        for stock in spec.stocks.values()
    )
    if cells > MOST_CELLS:
        remedy = f"Use fewer areas, ages or length groups; the limit is {MOST_CELLS:,}."
        yield "species", f"the stocks have {cells:,} cells", remedy


def _run_faults(model: Model, unreadable: Collection[str]) -> Iterator[Fault]:
    spec = model.spec
    if not spec.species and not unreadable:
        yield "species", "the run has no species", "Add a [species.NAME] section."
    produced = sum(one.production_share for one in spec.species.values() if isinstance(one, Pool))
    if produced > 1 + 1e-9:
        yield "species", f"the pools share {produced:g} of the production", "At most 1 is there."
    if produced and not spec.forcing.primary_production:
        yield "forcing", "algae need primary production", "Add [forcing.primary_production]."
    if model.earlier and (end := model.earlier.months[-1] + 1) != spec.first_month:
        fault = f"the run that this one continues ends on the first of {month_label(end)}"
        yield "start", fault, "Start in that month."
    yield from alike("areas.surface", spec.areas.surface or ())
    if any(not name.strip() for name in spec.species):
        yield "species", "a species has no name", "Name it, as in [species.cod]."
    if model.earlier:
        yield from _unlike_earlier(model, model.earlier)


def _unlike_earlier(model: Model, earlier: Model) -> Iterator[Fault]:
    """A state is handed on by position, so each position must keep its meaning."""
    if list(model.area_positions) != list(earlier.area_positions):
        remedy = f"Give both runs the same, in the same order: {', '.join(earlier.areas.names)}."
        yield "areas", "the areas differ from the earlier run's", remedy
    for name, stock in model.spec.stocks.items():
        if before := earlier.spec.stocks.get(name):
            for part, same in (
                ("stages", list(stock.stages) == list(before.stages)),
                ("ages", stock.ages == before.ages),
                ("lengths", stock.lengths == before.lengths),
            ):
                if not same:
                    fault = f"the {part} differ from the earlier run's"
                    yield f"species.{name}.{part}", fault, "Give both runs the same."
