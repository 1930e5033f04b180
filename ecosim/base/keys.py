"""Dotted keys into the nested contents of a run file, and how names are compared."""

import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

Key = tuple[str, ...]


def split_key(contents: Any, dotted: str) -> Key:
    """Split at dots, except inside a name that the contents already hold."""
    if isinstance(contents, Mapping):
        for name in sorted(contents, key=len, reverse=True):
            if dotted == name:
                return (name,)
            if dotted.startswith(f"{name}."):
                return (name, *split_key(contents[name], dotted[len(name) + 1 :]))
    return tuple(dotted.split("."))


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
