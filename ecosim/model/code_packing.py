"""Packs a user's code by value, so that a worker runs what this process would.

A worker that imported the user's modules would get them as they are on its disk, if they are
there at all, and without the values that were set since.
"""

import io
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cached_property, lru_cache
from types import FunctionType, ModuleType
from typing import Any

from ecosim.model.code_reach import Reach, is_own

Modules = Mapping[str, ModuleType]

_CACHED_FUNCTION = type(lru_cache(print))
_WHEREABOUTS = ("__file__", "__package__")
_MODULES_LOCK = threading.RLock()


def packed_code(value: object, reach: Reach) -> bytes:
    """A pickle of `value`, and of the `Modules` that its code imports as it runs."""
    import cloudpickle

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, one: Any) -> Any:
            return _by_value(one, reach, super().reducer_override)

    imported = {module.__name__: module for module in reach.modules if reach.has_imports}
    with _MODULES_LOCK, ExitStack() as stack:
        for name in reach.homes - cloudpickle.list_registry_pickle_by_value():
            if is_own(module := sys.modules.get(name)) and module and module.__name__ == name:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        Packer(file := io.BytesIO()).dump((value, imported))
    return file.getvalue()


def _by_value(value: Any, reach: Reach, usual: Callable[[Any], Any]) -> Any:
    if isinstance(value, ModuleType) and value in reach.modules:
        place = {name: vars(value).get(name) for name in _WHEREABOUTS}
        if "__path__" in vars(value):
            place["__path__"] = list(value.__path__)
        return _SentModule, (value.__name__,), place | reach.modules[value], None, None, _fill
    if isinstance(value, _CACHED_FUNCTION) and is_own(value.__wrapped__):
        return _cached, (value.__wrapped__, value.cache_parameters())
    if isinstance(value, cached_property):
        return cached_property, (value.func,), {"attrname": value.attrname}
    if (reduced := usual(value)) is NotImplemented:
        return reduced
    if isinstance(value, FunctionType) and value in reach.globals:
        reduced[2][1]["__globals__"].update(reach.globals[value])  # those read by `globals()`
    elif isinstance(value, type) and is_own(value):
        # Given the class's id, cloudpickle would unpack it here over the user's own class, whose
        # methods would then see no later change to a global.
        make, (*arguments, _, extra), *rest = reduced
        return make, (*arguments, None, extra), *rest
    return reduced


class _SentModule(ModuleType):
    """A module with the attributes that a law may read, if they could be sent."""

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            f"{self.__name__}.{name} does not exist, or holds something that cannot be sent to "
            "the workers, such as an open file"
        )


def _fill(module: ModuleType, attributes: Mapping[str, Any]) -> None:
    vars(module).update(attributes)


def _cached(function: Callable[..., Any], options: Mapping[str, Any]) -> Callable[..., Any]:
    return lru_cache(**options)(function)


@contextmanager
def importable(modules: Modules) -> Iterator[None]:
    """Lets `import` find these modules, but only in the block: a worker may serve others too."""
    if not modules:
        yield
        return
    with _MODULES_LOCK:
        before = {name: sys.modules[name] for name in modules if name in sys.modules}
        sys.modules.update(modules)
        try:
            yield
        finally:
            for name in modules:
                sys.modules.pop(name, None)
            sys.modules.update(before)
