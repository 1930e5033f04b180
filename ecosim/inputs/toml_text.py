"""Writes a run's contents as TOML, a line at a time.

tomlkit spells the keys and values. Its documents are built to be edited, which makes nested
sections slow to fill, and long lists slower still.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import tomlkit


def toml_text(contents: Mapping[str, Any]) -> str:
    return "".join(_lines(contents, ())).lstrip("\n")


def _lines(section: Mapping[str, Any], at: tuple[str, ...]) -> Iterator[str]:
    """The section's own keys, and then its sections, each under its heading."""
    entries = {tomlkit.key(name).as_string(): value for name, value in section.items()}
    for name, value in entries.items():
        if not _is_nested(value):
            yield f"{name} = {_spelt(value)}\n"
    for name, value in entries.items():
        heading = ".".join((*at, name))
        if isinstance(value, Mapping):
            if not (value and all(map(_is_nested, value.values()))):
                yield f"\n[{heading}]\n"
            yield from _lines(value, (*at, name))
        elif _is_nested(value):
            for row in value:
                yield f"\n[[{heading}]]\n"
                yield from _lines(row, (*at, name))


def _is_nested(value: Any) -> bool:
    """Whether it is a section, or a list of them."""
    rows = value if isinstance(value, list) and value else [value]
    return all(isinstance(row, Mapping) for row in rows)


def _spelt(value: Any) -> str:
    # Python and TOML spell numbers alike, even inf and nan.
    return repr(value) if _is_numbers(value) else tomlkit.item(value).as_string()


def _is_numbers(value: Any) -> bool:
    return type(value) in (int, float) or (type(value) is list and all(map(_is_numbers, value)))
