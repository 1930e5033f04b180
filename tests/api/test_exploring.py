"""Parameters as a table, runs as dicts, compared figures and Python's remedies."""

import matplotlib.pyplot as plt
import pytest
from toys import fish, write_run

import ecosim
from ecosim.base.problems import in_python
from ecosim.model.fingerprint import fingerprint

RATE = "species.fish.mortality.rate"


@pytest.fixture
def path(tmp_path):
    stock = fish(tmp_path, mortality={"rate": 0.2}, provenance={"mortality": "assumed: a toy"})
    yield write_run(tmp_path, {"fish": stock}, years=3)
    plt.close("all")


def test_parameters_have_units_and_provenance(path):
    assert ecosim.load(path).parameters().loc[RATE].tolist() == [0.2, "year⁻¹", "assumed: a toy"]
    changed = ecosim.load(path, {RATE: [1, 2]}).parameters()
    assert changed.loc[RATE].tolist() == [(1, 2), "year⁻¹", "set for this run"]


def test_a_dict_loads_as_its_file_does(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    model = ecosim.load(path)
    contents = model.contents()
    contents["species"]["fish"]["initial"]["table"]["file"] = "fish.csv"
    assert fingerprint(ecosim.load(contents)) == fingerprint(model)
    shorter = {"extends": path, "years": 1}
    assert ecosim.run(shorter, "out").sizes["time"] == 12
    assert ecosim.run(shorter, "out", years=2, resume=True).sizes["time"] == 24


@pytest.mark.parametrize(
    ("run", "words"), [({"format": 1}, "dict, start: this is missing"), (3, "is not a run")]
)
def test_what_is_no_run_is_refused(run, words):
    with pytest.raises(ecosim.InputError, match=words):
        ecosim.load(run)


@pytest.mark.parametrize("in_turn", [False, True])
def test_compared_runs_differ_in_colour_and_label_and_share_a_unit(path, in_turn):
    small = ecosim.run(path, overrides={RATE: 0})
    large = ecosim.run(path, overrides={RATE: 0, "species.fish.initial.scale": 1e6})
    if in_turn:
        figure, ax = plt.subplots()
        own = ax.axvline(2001)
        for result in (small, large):
            ecosim.plot(result, "biomass", ax=ax)
        legend = ax.get_legend()
        own.remove()
    else:
        figure = ecosim.plot([small, large], "biomass")
        legend = figure.legends[0]
    first, second = figure.axes[0].lines
    assert figure.axes[0].get_ylabel() == "Biomass (1000 t)"
    assert (first.get_ydata()[0], second.get_ydata()[0]) == pytest.approx((15e-6, 15))
    assert first.get_color() != second.get_color()
    labels = [text.get_text() for text in legend.get_texts()]
    assert labels == ["fish.initial.scale = 1.0", "fish.initial.scale = 1000000.0"]


def test_a_dict_of_results_gives_the_labels_and_other_figures_are_refused(path):
    result = ecosim.run(path)
    legend = ecosim.plot({"a": result, "b": result}, "spawners").legends[0]
    assert [text.get_text() for text in legend.get_texts()] == ["a", "b"]
    with pytest.raises(ecosim.InputError, match="one result at a time"):
        ecosim.plot([result, result], "ages")


def test_each_way_in_gets_its_own_remedy(path, cli):
    ecosim.run(path, "out")
    with pytest.raises(ecosim.InputError) as caught:
        ecosim.run(path, "out")
    assert "with `out`, go on with resume=True, or replace it with overwrite=True" in str(
        caught.value
    )
    assert "replace it with --overwrite" in cli("run", path, "--out", "out").err


@pytest.mark.parametrize("text", ["/data/--out/a.csv", "'--resume' is not valid", "a--out", "1--2"])
def test_a_users_text_is_not_reworded(text):
    assert in_python(text) == text
