"""The Python that a user gives as laws: objects, known by a name and a digest, and files."""

import pickle
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType
from typing import Any, Self

from ecosim.base.problems import refuse
from ecosim.model.code_packing import Modules, importable, packed_code
from ecosim.model.code_reach import Reach
from ecosim.spec.section import OBJECT_MARK


class NamedFunction(str):
    """`name@digest`, which stands in a run for the function that it carries."""

    function: Callable[..., Any]
    modules: Modules = MappingProxyType({})  # on a worker, those that the function imports

    def __new__(cls, function: Callable[..., Any], label: str | None = None) -> Self:
        inner = getattr(function, "func", function)  # of a partial
        name = getattr(inner, "__name__", type(inner).__name__)
        named = super().__new__(cls, label or f"{name}{OBJECT_MARK}{_digest(function)}")
        named.function = function
        return named

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        with importable(self.modules):
            code = _packed(self.partition(OBJECT_MARK)[0], self.function, Reach(self.function))
        return _unpacked_function, (code, str(self))


class SentScript(str):
    """The text of a law's file on its way to a worker, with the user's modules that it imports."""

    file: str
    modules: Modules = MappingProxyType({})

    def __new__(cls, text: str, file: str) -> Self:
        script = super().__new__(cls, text)
        script.file = file
        return script

    def __reduce__(self) -> tuple[Any, ...]:
        with importable(self.modules):
            code = _packed(self.file, None, script_reach(self, self.file))
        return _unpacked_script, (code, str(self), self.file)


def _digest(function: Callable[..., Any]) -> str:
    """Of its code and all that the code reads. What cannot be described is never the same."""
    reach = Reach(function)
    return reach.digest if reach.is_whole else uuid.uuid4().hex[:12]


def _packed(name: str, value: object, reach: Reach) -> bytes:
    try:
        return packed_code(value, reach)
    except Exception as error:
        remedy = "Let it use numbers and arrays, and no open file or connection."
        raise refuse("", "", f"{name} cannot be sent to the workers ({error})", remedy) from None


def _unpacked_function(code: bytes, label: str) -> NamedFunction:
    function, modules = pickle.loads(code)
    named = NamedFunction(function, label)
    named.modules = modules
    return named


def _unpacked_script(code: bytes, text: str, file: str) -> SentScript:
    script = SentScript(text, file)
    script.modules = pickle.loads(code)[1]
    return script


def functions_in(contents: Any) -> Iterator[NamedFunction]:
    if isinstance(contents, NamedFunction):
        yield contents
    elif isinstance(contents, Mapping | list):
        for inner in contents.values() if isinstance(contents, Mapping) else contents:
            yield from functions_in(inner)


def executed(text: str, file: str) -> dict[str, Any]:
    """Run a law's file, and return the names that it defines."""
    names: dict[str, Any] = {"__name__": "own_law", "__file__": file}
    exec(_compiled(str(text), file), names)
    return names


def script_reach(text: str, file: str) -> Reach:
    """All that a law's file reads. The file is run, as it may tell Python where its modules are."""
    with suppress(Exception, SystemExit):  # the run reports the fault, with its line
        names = executed(text, file)
        defined = [one for one in names.values() if callable(one)]
        whole = FunctionType(_compiled(str(text), file), names)
        return Reach(whole, defined, home=str(Path(file).parent))
    return Reach()


@lru_cache(maxsize=32)
def _compiled(text: str, file: str) -> CodeType:
    return compile(text, file, "exec", dont_inherit=True)
