"""All that a user's function can read: its code, its values, and what it takes from their modules.

The checksum of a law and what is sent to a worker both come from this one search. It leaves out
file names and line numbers, which change each time that a notebook's cell is run. An installed
library counts by name alone.
"""

import copyreg
import dis
import hashlib
import importlib.util
import logging
import os
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path, PurePath
from types import (
    CodeType,
    FunctionType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
)
from typing import Any

import numpy as np

_LIBRARIES = (
    *(sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()),
    *(f"{Path(__file__).parents[1]}{os.sep}", "<frozen "),
)
# With these, code can read a name that it does not spell out.
_ANY_ATTRIBUTE = {"getattr", "hasattr", "vars", "dir", "eval", "__dict__", "attrgetter"}
_ANY_GLOBAL = {"globals", "eval", "exec"}
_ANY_MODULE = {"import_module", "__import__", "modules"}
_LOADING_GLOBALS = ("LOAD_GLOBAL", "LOAD_NAME")
_PLAIN = (type(None), bool, int, float, complex, bytes, range, type(...))
_DATA = (int, float, str, list, tuple, dict, np.ndarray, np.generic, FunctionType)
_NO_STATE = ("_abc_impl", "_cache")  # what Python and pandas fill in as an object is used


def is_own(value: object) -> bool:
    """Whether this is a function, a class or a module of the user's, and not of a library."""
    if isinstance(value, FunctionType):
        return _is_own_path(value.__code__.co_filename)
    if isinstance(value, type):
        module = sys.modules.get(value.__module__)
        return is_own(module) or (
            getattr(module, value.__name__, None) is not value
            and (module is None or any(map(_is_own_method, vars(value).values())))
        )
    if not isinstance(value, ModuleType):
        return False
    if file := vars(value).get("__file__"):
        return file.endswith(".py") and _is_own_path(file)
    if folders := vars(value).get("__path__"):
        return all(map(_is_own_path, folders))
    is_made_by_hand = value.__spec__ is None and "." not in value.__name__
    return value.__name__ == "__main__" or is_made_by_hand


def _is_own_method(value: object) -> bool:
    return isinstance(value, FunctionType) and is_own(value)


def _is_own_path(path: str) -> bool:
    # A cluster's libraries are often on PYTHONPATH, outside Python's own folders.
    is_installed = {"site-packages", "dist-packages"} & {*PurePath(path).parts}
    return not (is_installed or path.startswith(_LIBRARIES))


class Reach:
    """What can be read from `roots`, as it is now. Paths in the folder `home` count from there."""

    def __init__(self, *roots: object, home: str = "") -> None:
        self.home = home
        self.words: set[str] = set()  # the names and texts in all the code that was reached
        known = -1
        # Any code may be handed any module, so a module is searched for the words of all of it.
        while known < len(self.words):
            known = len(self.words)
            self.modules: dict[ModuleType, dict[str, Any]] = {}  # with the attributes to read
            self.globals: dict[FunctionType, dict[str, Any]] = {}
            self.homes: set[str] = set()  # the modules that define its functions and classes
            self.has_imports, self.is_whole = False, True
            self._open: dict[int, int] = {}  # the depth of each value that is being described
            self._done: dict[int, tuple[object, str, bool]] = {}
            self.digest = self._of(roots)[:12]

    def _of(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if type(value) is str:
            return repr(value.removeprefix(self.home))
        if id(value) in self._open:
            return f"{len(self._open) - self._open[id(value)]} levels up"
        if id(value) not in self._done:
            self._open[id(value)] = len(self._open)
            was_whole, self.is_whole = self.is_whole, True
            try:
                text = " ".join(map(self._of, self._parts(value)))
            except Exception:  # such as an open file or a connection
                text, self.is_whole = type(value).__name__, False
            del self._open[id(value)]
            # The value is held, so that no other gets its id.
            self._done[id(value)] = value, hashlib.sha256(text.encode()).hexdigest(), self.is_whole
            self.is_whole = was_whole
        _, digest, is_whole = self._done[id(value)]
        self.is_whole &= is_whole
        return digest

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *value]
        if kind in (dict, MappingProxyType):
            return ["dict", *value.items()]
        if kind in (set, frozenset):
            return ["set", *sorted(map(self._of, value))]
        if kind in (np.ndarray, np.memmap) and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()]
        if isinstance(value, PurePath):
            return ["path", str(value)]
        if isinstance(value, CodeType):
            self.words |= {part for word in _words(value) for part in word.split(".")}
            counts = value.co_argcount, value.co_kwonlyargcount
            code = value.co_code, value.co_exceptiontable
            return [code, counts, value.co_consts, value.co_names, value.co_varnames]
        if isinstance(value, ModuleType):
            return [value.__name__, is_own(value) and self._attributes(value)]
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, type):
            return self._of_class(value)
        return self._of_object(value)

    def _of_function(self, function: FunctionType) -> list[Any]:
        enclosed = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not assigned yet
                enclosed.append(cell.cell_contents)
        if not is_own(function):
            wrapped = getattr(function, "__wrapped__", None)
            if is_own(wrapped):
                self.homes.add(function.__module__)
            is_made = is_own(wrapped) or "<locals>" in function.__qualname__
            return [function.__module__, function.__qualname__, is_made and enclosed]
        code, space = function.__code__, function.__globals__
        names = {one.argval for one in _instructions(code) if one.opname in _LOADING_GLOBALS}
        read = {name: space[name] for name in sorted(names & space.keys())}
        if names & _ANY_GLOBAL:
            data = {name: one for name, one in space.items() if isinstance(one, _DATA)}
            read |= self._describable({name: data[name] for name in data if name[0] != "_"})
        self.globals[function] = read
        self.homes.add(function.__module__)
        defaults = function.__defaults__, function.__kwdefaults__
        return [code, defaults, enclosed, read, vars(function), self._imports(code, space)]

    def _of_class(self, kind: type) -> list[Any]:
        if not is_own(kind):
            return [kind.__module__.partition(".")[0], kind.__qualname__]
        self.homes.add(kind.__module__)
        attributes = {
            name: one
            for name, one in sorted(vars(kind).items())
            if name not in _NO_STATE and (_is_own_method(one) or not name.startswith("__"))
        }
        return [kind.__name__, kind.__bases__, attributes]

    def _of_object(self, value: Any) -> list[Any]:
        kind = type(value)
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, logging.Logger) or kind is MemberDescriptorType:
            return [kind]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, staticmethod | classmethod):
            return [kind, value.__func__]
        if not is_own(kind) and "__wrapped__" in getattr(value, "__dict__", ()):
            return [kind, value.__wrapped__]  # a cached, compiled or vectorized function
        # How these libraries hold their values changes as they are used.
        if kind.__module__.startswith("pandas") and hasattr(value, "axes"):
            return [kind, [axis.to_numpy() for axis in value.axes], value.to_numpy()]
        if kind.__module__.startswith("xarray") and hasattr(value, "coords"):
            return [kind, value.to_dict(data="array")]
        reducer = copyreg.dispatch_table.get(kind)
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [kind, reduced]
        parts = [list(one) if isinstance(one, Iterator) else one for one in reduced]
        if not is_own(kind) and len(parts) > 2 and type(parts[2]) is dict:
            parts[2] = {name: one for name, one in parts[2].items() if name not in _NO_STATE}
        return [kind, *parts]

    def _attributes(self, module: ModuleType) -> list[tuple[str, str]]:
        """Digests of those that the code may read. Its words may be meant for something else."""
        held = {
            name: one
            for name, one in sorted(vars(module).items())
            if name == "__getattr__" or not name.startswith("__")
        }
        is_any = bool(self.words & _ANY_ATTRIBUTE)
        named = {*self.words, "__getattr__"}
        read = {name: one for name, one in held.items() if is_any or name in named}
        self.modules[module] = self._describable(read)
        digests = [(name, self._of(one)) for name, one in read.items()]
        self.is_whole = True
        return digests

    def _describable(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Of values that the code may or may not read, those that hold no open file or the like."""
        was_whole, found = self.is_whole, dict[str, Any]()
        for name, value in sorted(values.items()):
            self.is_whole = True
            self._of(value)
            found |= {name: value} if self.is_whole else {}
        self.is_whole = was_whole
        return found

    def _imports(self, code: CodeType, space: Mapping[str, Any]) -> list[ModuleType]:
        """The user's modules that the code imports as it runs, with the packages that hold them."""
        found = []
        for name, taken in _import_statements(code):
            with suppress(Exception):  # the law will say so itself, if it gets that far
                name = importlib.util.resolve_name(name, space.get("__package__"))
                if _names_own_module(name.partition(".")[0]):
                    __import__(name, fromlist=taken)
                    steps = name.split(".")
                    found += [sys.modules[".".join(steps[: at + 1])] for at in range(len(steps))]
        self.has_imports |= bool(found)
        return found


def _names_own_module(name: str) -> bool:
    """Found without importing it, since a library may be slow to import."""
    if name in sys.modules:
        return is_own(sys.modules[name])
    spec = importlib.util.find_spec(name)
    if spec is None or not (spec.has_location or spec.submodule_search_locations):
        return False
    return all(map(_is_own_path, spec.submodule_search_locations or [str(spec.origin)]))


def _words(code: CodeType) -> set[str]:
    return {*code.co_names, *(one for one in code.co_consts if isinstance(one, str))}


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (one for one in dis.get_instructions(code) if one.opname != "EXTENDED_ARG")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)


def _import_statements(code: CodeType) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each module's name, with any leading dots, and the names that are taken from it."""
    steps = list(_instructions(code))
    for level, taken, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            yield "." * level.argval + step.argval, taken.argval or ()
    if _ANY_MODULE & {*code.co_names}:
        yield from ((one, ()) for one in code.co_consts if isinstance(one, str))
