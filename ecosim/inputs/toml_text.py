"""Writes a run's contents as TOML, with tomlkit."""

from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.items import Item, Trivia


def toml_text(contents: Mapping[str, Any]) -> str:
    return tomlkit.dumps(_with_whole_lists(contents))


class _Numbers(Item):
    """A list of numbers as one item. tomlkit's own array takes quadratic time to fill."""

    def __init__(self, numbers: list[Any]) -> None:
        super().__init__(Trivia())
        self._numbers = numbers

    @property
    def value(self) -> list[Any]:
        return self._numbers

    def as_string(self) -> str:
        return repr(self._numbers)  # Python and TOML spell numbers alike, even inf and nan


def _with_whole_lists(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _with_whole_lists(inner) for name, inner in value.items()}
    if isinstance(value, list):
        return _Numbers(value) if _holds_numbers(value) else [*map(_with_whole_lists, value)]
    return value


def _holds_numbers(items: list[Any]) -> bool:
    return all(
        type(one) in (int, float) or (type(one) is list and _holds_numbers(one)) for one in items
    )
