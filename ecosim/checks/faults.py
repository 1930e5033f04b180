"""What the checks share."""

from collections.abc import Collection, Iterable, Iterator

from ecosim.base.keys import folded
from ecosim.base.problems import choices
from ecosim.model.model import Model
from ecosim.spec.stock import LengthStock

Fault = tuple[str, str, str]  # the key, what is wrong, and the remedy


def unknown(at: str, what: str, names: Iterable[str | None], known: Collection[str]) -> list[Fault]:
    return [
        (at, f"unknown {what} {name!r}", choices(name, known))
        for name in names
        if name is not None and name not in known
    ]


def alike(at: str, names: Iterable[str]) -> Iterator[Fault]:
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(folded(name), name)) != name:
            yield at, f"{other!r} and {name!r} are the same name", "Spell it one way, once."


def overlong(at: str, values: object, count: int) -> Iterator[Fault]:
    if isinstance(values, tuple) and len(values) > count:
        yield at, f"{len(values)} values are given for {count} ages", "Shorten the list."


def stock_at(model: Model, at: str) -> LengthStock:
    """The stock that a dotted key lies in."""
    names = [name for name in model.spec.stocks if at.startswith(f"species.{name}.")]
    return model.spec.stocks[max(names, key=len)]
