"""The labels that release 2 gave to functions which were passed as laws.

Its checksum saw less of what a function reads. Work that it began is known by that checksum, so
what is described here must not change.
"""

import hashlib
import io
import pickle
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from ecosim.model.own_code import NamedFunction
from ecosim.spec.section import OBJECT_MARK

_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


def as_in_release_2(named: NamedFunction) -> NamedFunction:
    name = named.partition(OBJECT_MARK)[0]
    return NamedFunction(named.function, f"{name}{OBJECT_MARK}{_digest(named.function)}")


def _digest(function: Callable[..., Any]) -> str:
    try:
        _Describer(described := io.BytesIO()).dump(function)
    except Exception:
        return ""
    return hashlib.sha256(described.getvalue()).hexdigest()[:12]


class _Describer(pickle.Pickler):
    """Leaves out the file names and line numbers, which change each time that a cell is run."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.fast = True  # so that it does not matter which equal values are the same object
        self.seen: set[int] = set()

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, CodeType | ModuleType) and not _is_own(value):
            return NotImplemented
        if not isinstance(value, CodeType):
            if id(value) in self.seen:
                return str, (value.__name__,)
            self.seen.add(id(value))
        return tuple, (_parts(value),)


def _is_own(value: Any) -> bool:
    if isinstance(value, FunctionType):
        return not value.__code__.co_filename.startswith(_LIBRARIES)
    if isinstance(value, type):
        return value.__module__ == "__main__" or bool(_own_file(sys.modules.get(value.__module__)))
    return False


def _own_file(module: ModuleType | None) -> Path | None:
    file = getattr(module, "__file__", None)
    return Path(file) if file and not file.startswith(_LIBRARIES) else None


def _parts(value: CodeType | ModuleType | FunctionType | type) -> list[Any]:
    if isinstance(value, CodeType):
        constants = [sorted(map(repr, c)) if type(c) is frozenset else c for c in value.co_consts]
        return [value.co_code, constants, value.co_names, value.co_varnames]
    if isinstance(value, ModuleType):
        file = _own_file(value)
        return [value.__name__, file and file.is_file() and file.read_bytes()]
    if isinstance(value, type):
        kinds = FunctionType | int | float | str | tuple
        return [value.__bases__, [one for one in vars(value).items() if isinstance(one[1], kinds)]]
    enclosed = []
    for cell in value.__closure__ or ():
        with suppress(ValueError):  # not assigned yet
            enclosed.append(cell.cell_contents)
    used = [value.__globals__.get(name) for name in _names(value.__code__)]
    return [value.__code__, value.__defaults__, value.__kwdefaults__, enclosed, used]


def _names(code: CodeType) -> Iterator[str]:
    """The global names that the code reads."""
    import dis

    yield from (one.argval for one in dis.get_instructions(code) if one.opname == "LOAD_GLOBAL")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
