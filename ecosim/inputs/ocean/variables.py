"""Which variable and which member hold the quantity."""

import re

from netCDF4 import Dataset, Variable

from ecosim.base.problems import refuse
from ecosim.inputs.ocean.land import is_flags
from ecosim.inputs.ocean.meanings import described, note_doubts
from ecosim.inputs.ocean.netcdf import is_numeric, labels, text
from ecosim.inputs.ocean.request import MOST_LEVELS, Request, listed, within_limit
from ecosim.inputs.ocean.units import parse

_LIKELY = {
    "temperature": r"temperature|\b(temp|votemper|sst|sosstsst|thetao?|tos|tob|bottomt|t an)\b",
    "primary_production": r"primary.*produc|\b(intpp|nppv?|netpp|pp|tpp|ppint)\b",
    "sea_ice": r"\bice.*(conc|fraction|cover)|fraction of.* ice|\b(siconca?|sic|aice|icec?|ci)\b",
}
# These only keep rivals out of the choice. What is chosen must still be understood, word by word.
_UNLIKELY = (
    r"anom|error|uncertain|deviation|variance|bias(?!.(corr|adj))|difference|tendency|gradient|"
    r"flux|number of|quality|"
    r"\b(err|air|t2m|2 ?m(etre)?|dewpoint|soil|snow|ice (surface )?temperature)\b"
)
# CF's cell methods that leave a value in its units, but make it something other than a mean.
_SPREADS = r"standard_deviation|variance|range|sum_of_squares"
_MEANS = r"mean|average|point|median|sum"


def choose(dataset: Dataset, request: Request, file: str, notes: list[str]) -> Variable:
    variable = _choose(dataset, request, file, notes)
    if method := _other_than_mean(variable):
        fault = f"{variable.name} is not a mean: its cell_methods say {method!r}"
        if request.variable is None and re.search(rf"\b({_SPREADS})\b", method):
            remedy = (
                f"Give a file of means, or insist: {request.option('variable', variable.name)}."
            )
            raise refuse(file, "", fault, remedy)
        notes.append(f"{fault}. It is used as if it were one.")
    if request.variable is None:
        note_doubts(variable, _names_quantity(variable, request), request, notes)
    return variable


def _names_quantity(variable: Variable, request: Request) -> bool:
    return bool(re.search(_LIKELY[request.quantity], _words(variable)))


def _other_than_mean(variable: Variable) -> str:
    methods = re.sub(r"\(.*?\)", "", text(variable, "cell_methods").lower())
    unusual = rf"\w+:\s*(?!({_MEANS})\b)\w+\b(?!\s*:)|\b(time\w*|area):\s*sum\b"
    unusual += r"|area:.{0,20}\bwhere (sea_ice|ice_free_sea|land)\b(?! over)"
    found = re.search(unusual, methods)
    return found[0] if found else ""


def _choose(dataset: Dataset, request: Request, file: str, notes: list[str]) -> Variable:
    fields = _fields(dataset)
    names = listed([described(field) for field in fields]) or "no gridded variable"
    remedy = f"Name the right one with {request.option('variable')}."
    if request.variable is not None:
        variable = dataset.variables.get(request.variable)
        if variable is None or not is_numeric(variable):
            fault = f"there is no numeric variable {request.variable!r}; the file holds {names}"
            raise refuse(file, "", fault, remedy)
        if re.search(_UNLIKELY, _words(variable)):
            notes.append(f"{described(variable)} may not be the sea's {request.label}.")
        return variable
    possible = [field for field in fields if not re.search(_UNLIKELY, _words(field))]
    likely = [field for field in possible if _names_quantity(field, request)]
    in_units = [f for f in possible if parse(text(f, "units"), request.quantity) is not None]
    # Any number can be a share, so its units do not single out the ice.
    by_units = len(in_units) == 1 and request.quantity != "sea_ice"
    if not likely and (by_units or len(fields) == len(possible) == 1):
        likely = in_units or possible
    likely = [field for field in likely if field in in_units] or likely
    likely = [field for field in likely if not is_flags(field)] or likely
    likely = [field for field in likely if not _other_than_mean(field)] or likely
    likely = _for_depth(likely, request.depth)
    if not likely:
        fault = f"no variable is clearly the {request.label}; the file holds {names}"
        raise refuse(file, "", fault, remedy)
    if len(likely) > 1:
        names = listed([described(field) for field in likely])
        raise refuse(file, "", f"several variables could be the {request.label}: {names}", remedy)
    return likely[0]


def is_at_sea_floor(variable: Variable) -> bool:
    return bool(re.search(r"sea floor|bottom|\btob\b", _words(variable)))


def is_at_surface(variable: Variable) -> bool:
    return bool(re.search(r"surface|sst|\btos\b", _words(variable)))


def _fields(dataset: Dataset) -> list[Variable]:
    variables = dataset.variables.values()
    supporting = {
        name
        for variable in variables
        for attribute in ("coordinates", "bounds", "climatology")
        for name in text(variable, attribute).split()
    }
    return [v for v in variables if v.ndim >= 2 and is_numeric(v) and v.name not in supporting]


def _for_depth(candidates: list[Variable], depth: str | None) -> list[Variable]:
    """Narrow the choice among a model's surface, sea-floor and layered fields."""
    fitting = [c for c in candidates if is_at_sea_floor(c) == (depth == "bottom")] or candidates
    if depth is None:
        return fitting
    return [c for c in fitting if c.ndim == max(other.ndim for other in fitting)]


def _words(variable: Variable) -> str:
    parts = (variable.name, text(variable, "standard_name"), text(variable, "long_name"))
    return " | ".join(parts).lower().replace("_", " ")


_MEMBERS = r"(?i)member|reali[sz]ation|ensemble|variant|^(ens|number|run|model|source_id|m)$"


def chosen_member(
    variable: Variable, request: Request, file: str, notes: list[str]
) -> dict[str, int]:
    """The place along the ensemble's dimension; empty where the variable has none."""
    variables = variable.group().variables
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    found = [
        name
        for name in sizes
        if re.search(_MEMBERS, name)
        or (name in variables and text(variables[name], "standard_name") == "realization")
    ]
    if not found:
        if request.member is not None:
            fault = f"no dimension counts an ensemble's members; there are {listed(list(sizes))}"
            remedy = f"Leave out {request.option('member')}, or name that dimension 'member'."
            raise refuse(file, variable.name, fault, remedy)
        return {}
    dimension = max(found, key=sizes.__getitem__)
    count = sizes[dimension]
    within_limit(file, "members", count, MOST_LEVELS)
    names = labels(variables[dimension]) if dimension in variables else []
    is_labelled = len(names) == count
    names = names if is_labelled else [str(place) for place in range(count)]
    if request.member is None and count == 1:
        return {dimension: 0}
    if request.member not in names:
        fault = f"the file holds the members {listed(names)}"
        fault += "" if request.member is None else f", but not {request.member}"
        remedy = f"Choose one, as in {request.option('member', ''.join(names[:1]))}."
        raise refuse(file, dimension, fault, remedy)
    if not is_labelled and count > 1:
        notes.append(f"The members have no labels, so they are counted from 0 to {count - 1}.")
    return {dimension: names.index(request.member)}
