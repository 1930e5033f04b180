"""Dotted keys into the nested contents of a run file, and how names are compared."""

import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from ecosim.base.problems import refuse

Key = tuple[str, ...]

# A new value for one of these displaces the others.
_ALTERNATIVES: dict[Key, set[str]] = {
    ("areas",): {"file", "surface"},
    ("forcing", "temperature"): {"file", "table", "value"},
    ("forcing", "primary_production"): {"file", "table", "value"},
    ("forcing", "sea_ice"): {"file", "table", "value", "from_temperature"},
}

_DISPLACED_IN_A_ROUTE = {
    "table": ("shares", "shares_table"),
    "shares": ("table",),
    "shares_table": ("table",),
    "alternative": ("alternative_shares",),
    "alternative_shares": ("alternative",),
}

# A change to one of these tables displaces the estimates that were made on top of it.
_ESTIMATED_FROM = {
    ("recruitment", "known"): "year_classes",
    ("control", "value"): "by_year",
    ("initial", "table"): "factors",
}


def merged(base: Mapping[str, Any], changes: Mapping[str, Any], at: Key = ()) -> dict[str, Any]:
    """`base` with `changes` laid over it, section by section.

    `false` removes a section. One with `replace = true`, or with another `law`, takes the old
    one's place whole.
    """
    result = dict(base)
    if (alternatives := _ALTERNATIVES.get(at, set())) & changes.keys():
        result = {name: result[name] for name in result if name not in alternatives - {*changes}}
    if at[-3:-1] == ("migration", "routes"):
        given = [name for name, new in changes.items() if new is not False]
        displaced = {old for name in given for old in _DISPLACED_IN_A_ROUTE.get(name, ())}
        result = {name: result[name] for name in result if name not in displaced}
    # Production from another source holds its own ice.
    is_production = at == ("forcing", "primary_production")
    if is_production and base.get("file") and _source(base) != _source({**result, **changes}):
        result.pop("under_ice", None)
    for name, new in changes.items():
        old = result.get(name)
        estimates = _ESTIMATED_FROM.get((*at[-1:], name))  # type: ignore[arg-type]
        if estimates and isinstance(old, Mapping) and estimates not in changes:
            result.pop(estimates, None)
        if isinstance(old, Mapping) and new is False:
            del result[name]
        elif isinstance(old, Mapping) and isinstance(new, Mapping) and new.get("replace") is True:
            result[name] = {inner: value for inner, value in new.items() if inner != "replace"}
        elif isinstance(old, Mapping) and isinstance(new, Mapping) and _same_law(old, new):
            result[name] = merged(old, new, (*at, name))
        else:
            result[name] = new
    return result


def _source(section: Mapping[str, Any]) -> list[Any]:
    files = section.get("file", [])
    return list(files) if isinstance(files, list | tuple) else [files]


def _same_law(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    return new.get("law", old.get("law")) == old.get("law")


def with_values(contents: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with dotted keys set. A number in a key picks an item of a list, from 0."""
    result = dict(contents)
    for dotted, value in values.items():
        result = merged(result, _nested(result, split_key(result, dotted), value, dotted))
    return result


def split_key(contents: Any, dotted: str) -> Key:
    """Split at dots, except inside a name that the contents already hold."""
    if isinstance(contents, Mapping):
        for name in sorted(contents, key=len, reverse=True):
            if dotted == name:
                return (name,)
            if dotted.startswith(f"{name}."):
                return (name, *split_key(contents[name], dotted[len(name) + 1 :]))
    return tuple(dotted.split("."))


def _nested(old: Any, path: Key, value: Any, dotted: str) -> Any:
    if not path:
        return value
    if isinstance(old, list | tuple):
        if not path[0].isdecimal() or int(path[0]) >= len(old):
            remedy = f"Use a position from 0 to {len(old) - 1}, or set the whole list."
            raise refuse("", dotted, f"the list has no item {path[0]!r}", remedy)
        items, position = list(old), int(path[0])
        new = _nested(items[position], path[1:], value, dotted)
        whole = isinstance(new, Mapping) and isinstance(items[position], Mapping)
        items[position] = merged(items[position], new) if whole else new
        return items
    inner = old.get(path[0]) if isinstance(old, Mapping) else None
    return {path[0]: _nested(inner, path[1:], value, dotted)}


def value_at(contents: Any, dotted: str) -> Any:
    """The value of a dotted key. Raises LookupError if there is none."""
    for part in split_key(contents, dotted):
        if isinstance(contents, list | tuple) and part.isdecimal():
            contents = contents[int(part)]
        elif isinstance(contents, Mapping):
            contents = contents[part]
        else:
            raise KeyError(dotted)
    return contents


def leaves(contents: Any, at: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Every value that is not a section, with its key."""
    if isinstance(contents, Mapping) and contents:
        for name, value in contents.items():
            yield from leaves(value, (*at, name))
    else:
        yield at, contents


def dotted_values(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables and quoted dotted keys alike, as dotted keys.

    A table with a `law` stays whole, since it may replace another; so do values by area.
    """
    values: dict[str, Any] = {}
    for name, value in table.items():
        is_table = isinstance(value, Mapping) and value
        if is_table and "law" not in value and not f"{prefix}{name}".endswith(".areas"):
            values |= dotted_values(value, f"{prefix}{name}.")
        else:
            values[f"{prefix}{name}"] = value
    return values


def sections(value: Any, at: Key = ()) -> Iterator[tuple[Key, BaseModel]]:
    """Every validated section at or below `value`, with its key."""
    children: Any = ()
    if isinstance(value, BaseModel):
        yield at, value
        children = vars(value).items()
    elif isinstance(value, dict):
        children = value.items()
    elif isinstance(value, tuple) and value and isinstance(value[0], BaseModel):
        children = enumerate(value)
    for name, child in children:
        if isinstance(child, BaseModel | dict | tuple):
            yield from sections(child, (*at, str(name)))


def prefixes(dotted: str) -> list[str]:
    """The key itself, and then each section that it lies in, innermost first."""
    parts = dotted.split(".")
    return [".".join(parts[:count]) for count in range(len(parts), 0, -1)]


def folded(name: str) -> str:
    """A name as it is compared: letter case and the spelling of å in Unicode do not count."""
    return unicodedata.normalize("NFC", name).strip().casefold()
