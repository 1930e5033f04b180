"""A worker runs the law that the user's process would, and a checksum sees any change to a law."""

import importlib
import os
import pickle
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mixed_models import mixed_models, scratch
from toys import fish, write_run

import ecosim
from ecosim.base.recorded import WHOLE
from ecosim.engine.recording.recorder import Recorder
from ecosim.engine.simulation import started, starting_state
from ecosim.model.own_code import NamedFunction
from ecosim.results.blocks import read_member
from ecosim.studies.ensembles.members import Plan, run_member
from ecosim.studies.workers import Task, Workers
from ecosim.upgrade.function_labels import as_in_release_2

KEYS = [(WHOLE, name) for name in ("numbers", "biomass", "catch")]
FEW = max(settings().max_examples // 5, 1)

# Ways for `value()` to hand on the number that `source()` gives, or that `X` holds.
HOLDERS = {
    "global": ("X = 0.25\ndef value(): return X", "X = {}"),
    "default": ("def value(x=0.25): return x", "value.__defaults__ = ({},)"),
    "keyword": ("def value(*, x=0.25): return x", "value.__kwdefaults__['x'] = {}"),
    "closure": (
        "def make(x): return lambda: x\nvalue = make(0.25)",
        "value.__closure__[0].cell_contents = {}",
    ),
    "function's attribute": ("def value(): return value.x\nvalue.x = 0.25", "value.x = {}"),
    "array": (
        "import numpy\nX = numpy.full(2000, 0.25)\ndef value(): return X[999]",
        "X[999] = {}",
    ),
    "table": (
        "import pandas\nX = pandas.DataFrame({'m': [0.25]}, ['a'])\n"
        "def value(): return X.loc['a', 'm']",
        "X.loc['a', 'm'] = {}",
    ),
    "set": ("X = {0.25, 'a', 'b', 'c'}\ndef value(): return max(X - {*'abc'})", "X = {{{}}}"),
    "dict in a class": (
        "class C:\n x = {'m': [0.25]}\ndef value(): return C.x['m'][0]",
        "C.x['m'][0] = {}",
    ),
    "object in a circle": (
        "class C: pass\nX = C(); X.me, X.m = X, 0.25\ndef value(): return X.me.m",
        "X.m = {}",
    ),
    "dataclass": (
        "import dataclasses\n@dataclasses.dataclass(slots=True)\nclass C:\n m: float = 0.25\n"
        "X = C()\ndef value(): return X.m",
        "X.m = {}",
    ),
    "named tuple": (
        "import collections\nC = collections.namedtuple('C', 'm')\nX = C(0.25)\n"
        "def value(): return X.m",
        "X = C({})",
    ),
    "enum": (
        "import enum\nclass E(enum.Enum):\n A = 1\nX = {E.A: 0.25}\ndef value(): return X[E.A]",
        "X[E.A] = {}",
    ),
    "property": (
        "X = 0.25\nclass C:\n @property\n def m(self): return X\ndef value(): return C().m",
        "X = {}",
    ),
    "static method": (
        "X = 0.25\nclass C:\n @staticmethod\n def m(): return X\nvalue = lambda: C.m()",
        "X = {}",
    ),
    "cached": (
        "import functools\nX = 0.25\n@functools.cache\ndef value(): return X",
        "X = {}; value.cache_clear()",
    ),
    "vectorized": (
        "import numpy\nX = 0.25\nf = numpy.vectorize(lambda a: a * X)\nvalue = lambda: float(f(1))",
        "X = {}",
    ),
    "interpolated": (
        "import scipy.interpolate as s\nX = s.CubicSpline([0, 1], [0.25, 1])\n"
        "def value(): return float(X(0))",
        "X = s.CubicSpline([0, 1], [{}, 1])",
    ),
    "labelled": (
        "import xarray\nX = xarray.DataArray([0.25], {'age': [3]})\n"
        "def value(): return float(X.sel(age=3))",
        "X[0] = {}",
    ),
    "by its name": ("X = 0.25\ndef value(): return globals().get('x'.upper(), 9)", "X = {}"),
    "new code": ("def value(): return 0.25", "value.__code__ = (lambda: {}).__code__"),
}
# Ways for one module's `value()` to reach that of the module INNER.
LINKS = {
    "module": "import INNER\ndef value(): return INNER.value()",
    "name": "from INNER import value as inner\ndef value(): return inner()",
    "late import": "def value():\n import INNER\n return INNER.value()",
    "late name": "def value():\n from INNER import value\n return value()",
    "importlib": "import importlib\nvalue = lambda: importlib.import_module('INNER').value()",
    "getattr": "import INNER as m\ndef value(): return getattr(m, 'VALUE'.lower())()",
    "argument": "import INNER as m\ndef of(one): return one.value()\ndef value(): return of(m)",
    "partial": "import functools, INNER\nvalue = functools.partial(lambda m: m.value(), INNER)",
    "method": "import INNER\nclass C:\n def get(self): return INNER.value()\nvalue = C().get",
}
UNUSED = "\nimport threading, time\nLOCK = threading.Lock()\n"
LAW = "\ndef deaths(fish): return value()\n"

links = st.lists(st.sampled_from(sorted(LINKS)), max_size=2)


@pytest.fixture(scope="module")
def workers():
    chosen = Workers(None, 2)
    with chosen.started(most=1):
        yield chosen


@contextmanager
def users_package(holder, links):
    """Yields the file of the law, its module, and a function that changes the number it reads."""
    with scratch() as folder:
        (folder / "mine").mkdir()
        texts = [HOLDERS[holder][0]]
        texts += [LINKS[link].replace("INNER", f"mine.part{at}") for at, link in enumerate(links)]
        texts[-1] += LAW
        for at, text in enumerate(texts):
            (path := folder / f"mine/part{at}.py").write_text(text + UNUSED)
        sys.path.insert(0, str(folder))
        try:
            first, last = (importlib.import_module(f"mine.part{at}") for at in (0, len(links)))
            yield path, last, lambda number: exec(HOLDERS[holder][1].format(number), vars(first))
        finally:
            sys.path.remove(str(folder))
            for name in [name for name in sys.modules if name.partition(".")[0] == "mine"]:
                del sys.modules[name]


def on_a_worker(workers, model, member, folder):
    workers.share(Plan([model], [starting_state(model)], KEYS))
    ((_, packed, error),) = workers.results([(0, Task(run_member, (0, member, {})))], 1)
    assert error is None
    (folder / "member.npz").write_bytes(packed)
    return read_member(folder / "member.npz", KEYS)[0]


def toy(folder):
    return write_run(folder, {"fish": fish(folder)}, years=0, months=2)


def in_a_file(path):
    return {"law": "function", "file": str(path), "function": "deaths"}


@settings(max_examples=FEW)
@given(mixed_models(years=2), st.integers(0, 3))
def test_a_member_on_a_worker_equals_the_run_in_this_process(workers, mixed, member):
    model = mixed.load()
    with scratch() as folder:
        there = on_a_worker(workers, model, member, folder)
        here = Recorder(started(model, member), KEYS).months(len(model.months))
    for key in KEYS:
        np.testing.assert_allclose(there[key], here[key], rtol=1e-6, atol=1e-30)


@pytest.mark.parametrize("holder", HOLDERS)
@settings(max_examples=FEW)
@given(links=links, is_file=st.booleans())
def test_a_worker_reads_what_was_set_in_this_process(workers, holder, links, is_file):
    with users_package(holder, links) as (path, module, change):
        change(1.5)
        law = in_a_file(path) if is_file and links else module.deaths
        model = ecosim.load(toy(path.parent), {"species.fish.mortality": law})
        numbers = on_a_worker(workers, model, 0, path.parent)[WHOLE, "numbers"]
    np.testing.assert_allclose(numbers.ravel(), [1000, 1000 * np.exp(-1.5 / 12)], rtol=1e-6)


@pytest.mark.parametrize("holder", HOLDERS)
@settings(max_examples=FEW)
@given(links=links)
def test_the_checksum_sees_any_change_and_nothing_else(holder, links):
    with users_package(holder, links) as (_, module, change):
        first = NamedFunction(module.deaths)
        assert pickle.loads(pickle.dumps(first)).function is not module.deaths
        assert module.deaths(None) == 0.25
        assert NamedFunction(module.deaths) == first
        change(0.5)
        assert module.deaths(None) == 0.5
        assert NamedFunction(module.deaths) != first
    with users_package(holder, links) as (_, module, _):
        assert NamedFunction(module.deaths) == first


@settings(max_examples=FEW)
@given(st.sampled_from(sorted(HOLDERS)), st.sampled_from(sorted(LINKS)))
def test_work_is_resumed_only_while_a_laws_file_imports_the_same(holder, link):
    with users_package(holder, [link]) as (path, _, change):
        law = {"species.fish.mortality": in_a_file(path)}
        run, out = toy(path.parent), path.parent / "result"
        ecosim.run(run, out, overrides=law)
        ecosim.run(run, out, overrides=law, resume=True, years=1)
        change(0.5)
        with pytest.raises(ecosim.InputError, match=f"what {path.name} imports"):
            ecosim.run(run, out, overrides=law, resume=True, years=2)


def test_sending_a_law_leaves_the_users_class_as_it_was():
    with users_package("property", []) as (_, module, change):
        copy = pickle.loads(pickle.dumps(NamedFunction(module.deaths))).function
        change(0.5)
        assert (module.deaths(None), copy(None)) == (0.5, 0.25)


def test_the_checksum_is_the_same_in_another_process():
    code = "import mine.part1 as m, ecosim.model.own_code as o; print(o.NamedFunction(m.deaths))"
    with users_package("set", ["getattr"]) as (path, module, _):
        there = subprocess.check_output(
            [sys.executable, "-c", code],
            cwd=path.parents[1],
            env=os.environ | {"PYTHONHASHSEED": "7"},
            text=True,
        )
        assert there.strip() == NamedFunction(module.deaths)


@pytest.mark.parametrize("key", ["", "experiment.scenarios.own."])
def test_work_that_knows_a_function_by_release_2s_checksum_goes_on(key):
    with users_package("global", ["module"]) as (path, module, _):
        run, out = toy(path.parent), Path(path.parent, "result")
        call = ecosim.experiment if key else ecosim.run

        def work(function, **options):
            law = {f"{key}species.fish.mortality": {"law": "function", "function": function}}
            return call(run, out, overrides=law, workers=1, **options)

        work(as_in_release_2(NamedFunction(module.deaths)), members=2)
        assert work(module.deaths, members=3, resume=True).sizes["member"] == 3
