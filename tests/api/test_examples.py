"""The examples in the docstrings of what ecosim exports, each run in an empty folder."""

import doctest
import inspect

import matplotlib.pyplot as plt
import pytest

import ecosim
from ecosim.studies.stepping.stepper import Stepper

EXPORTED = [getattr(ecosim, name) for name in ecosim.__all__]
DOCUMENTED = [*filter(inspect.isfunction, EXPORTED), Stepper]


def examples_of(documented):
    found = doctest.DocTestFinder().find(documented, globs={"ecosim": ecosim})
    return [one for one in found if one.examples]


@pytest.mark.parametrize("documented", DOCUMENTED, ids=lambda one: one.__name__)
def test_all_that_is_exported_has_an_example(documented):
    assert examples_of(documented)


@pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")
@pytest.mark.parametrize(
    "example",
    [example for one in DOCUMENTED for example in examples_of(one)],
    ids=lambda example: example.name,
)
def test_an_example_gives_what_it_shows(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    differences = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=differences.append)
    plt.close("all")
    assert not outcome.failed, "".join(differences)
    assert outcome.attempted == len(example.examples)
