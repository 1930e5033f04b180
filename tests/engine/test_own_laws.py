"""Each law, written again as a user's function, gives what the built-in one gives."""

import json
import math

import numpy as np
import pytest
import xarray as xr
from toys import fish, table, write_run

import ecosim

pytestmark = pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")

M = "species.fish.mortality"


def beverton_holt(stock, maximum, half):
    return maximum * stock.parents / (half + stock.parents)


def von_bertalanffy(fish):
    return np.maximum(22 - fish.length, 0) * -np.expm1(-0.45 / 12)


def ogive(fish):
    return 1 / (1 + np.exp(14 - fish.length))


def ursin(sizes):
    return np.exp(-0.5 * (np.log(sizes.predator_weight / sizes.prey_weight / 80) / 1.2) ** 2)


CURVE = {"function": beverton_holt, "arguments": {"maximum": 6e10, "half": 5e4}}
TWINS = {
    "species.prey.recruitment.curve": CURVE,
    "species.prey.growth": von_bertalanffy,
    "species.prey.stages.immature.maturation": {"function": ogive, "into": "mature"},
    "species.predator.mortality": lambda fish: xr.where(fish.age < 2, 1 - fish.age / 2, 0.2),
    "species.predator.feeding.prey.prey": ursin,
}


@pytest.fixture(scope="module")
def built_in():
    return ecosim.run("template", years=3)


@pytest.fixture
def path(tmp_path):
    return write_run(tmp_path, {"fish": fish(tmp_path)}, surface={"a": 1, "b": 1})


@pytest.mark.parametrize("key", TWINS)
def test_a_twin_equals_the_built_in_law_and_the_budget_closes(built_in, key):
    own = ecosim.run("template", years=3, overrides={key: TWINS[key]})
    for name in ("biomass", "spawning_biomass", "consumption", "numbers_change"):
        assert own[name].values == pytest.approx(built_in[name].values, rel=1e-9)
    change = own.biomass_change.sum("cause").values[:-1]
    assert np.diff(own.biomass.sum("area").values, axis=0) == pytest.approx(change, abs=1e-5)
    assert list(json.loads(own.attrs["own_laws"])) == [key]


def test_an_own_curve_has_the_steady_state_of_the_built_in_one(tmp_path):
    curve = {"law": "beverton_holt", "maximum": 6e10, "half_saturation": 5e4}
    recruitment = {"month": 6, "mean_length": 15, "sd_length": 0, "curve": curve}
    stock = fish(tmp_path, mortality={"rate": 1}, recruitment=recruitment)
    path = write_run(tmp_path, {"fish": stock | {"initial": {"equilibrium": {}}}})
    usual, own = (
        ecosim.start(path, values).state().biomass.item()
        for values in ({}, {"species.fish.recruitment.curve": CURVE})
    )
    assert own == pytest.approx(usual)


def test_own_moves_go_by_label_and_are_recorded(path):
    def to_b(fish):
        return xr.DataArray([[1, 0], [0.25, 0.75]], {"area": ["b", "a"], "destination": ["b", "a"]})

    result = ecosim.run(path, overrides={"species.fish.migration": to_b})
    assert result.numbers[2].values.ravel() == pytest.approx([281.25, 718.75])
    moved = ecosim.open(result, "fish").migration[0].sum(["stage", "age"])
    assert moved.values == pytest.approx([125 * 15e-6, 0])


def test_a_harvest_rule_may_be_an_object(path):
    rule = {"species.fish.fishing.fleets.net.control": lambda stock: 0.1 * stock.biomass}
    assert ecosim.run(path, overrides=rule).catch.sum().values == pytest.approx(0.0015)


def test_the_inputs_have_labels_and_units(path):
    seen = []
    ecosim.start(path, {M: lambda fish: seen.append(fish) or 0}).step()
    (given,) = seen
    assert given.numbers.sel(age=1, area="b", length=15) == 500
    assert given.weight.sel(age=1, area="b", length=15) == pytest.approx(0.015)
    assert all("units" in one.attrs for one in given.values())


def spoil(fish):
    fish.numbers.values[:] = 0


@pytest.mark.parametrize(
    ("key", "answer", "words"),
    [
        (M, lambda fish: np.ones(4), r"the wrong shape, \(4,\)"),
        (M, lambda fish: fish.species_biomass, "the wrong shape"),
        (M, lambda fish: fish.length.where(fish.length < 20), "NaN at length 25"),
        (M, lambda fish: 1 - fish.age, "-1 at age 2"),
        (M, lambda fish: None, "returned None"),
        (M, lambda fish: xr.DataArray([1, 2], {"area": ["a", "c"]}), "other labels of area"),
        (M, spoil, "ValueError.*read-only"),
        ("species.fish.growth", lambda fish: math.inf, "returned inf"),
        ("species.fish.migration", lambda fish: 0.4, "from a that sum to 0.8"),
    ],
)
def test_a_wrong_answer_names_the_function_and_the_month(path, key, answer, words):
    def my_law(fish):
        return answer(fish) if fish.month == 3 else 0.5

    simulation = ecosim.start(path, {key: my_law})
    with pytest.raises(ecosim.InputError, match=f"my_law, .* of fish in 2000-03, .*{words}"):
        simulation.step(6)
    assert simulation.date.month == 1


def test_a_file_is_told_of_and_check_does_not_run_it(path, tmp_path, cli):
    code = "open('ran', 'w').close()\ndef rate(fish, m):\n    return m\n"
    (tmp_path / "laws.py").write_text(code)
    law = "{law='function', file='laws.py', function='rate', arguments={m=0.5}}"
    feeding = "{maximum=1, exponent=0, half_saturation=1, prey.fish=" + law + "}"
    told = cli("check", path, "--set", f"{M}={law}", "--set", f"species.fish.feeding={feeding}")
    assert told.status == 0 and "executes the Python code" in told.err
    assert not (tmp_path / "ran").exists()
    assert cli("run", path, "--set", f"{M}={law}", "--out", "out").status == 0
    assert ecosim.open("out").numbers[6].sum().values == pytest.approx(1000 * math.exp(-0.25))
    with pytest.warns(ecosim.ModelWarning, match="only if you trust"):
        ecosim.start("out", years=1)


def in_a_notebook(code, **values):
    """A function of no module, as a cell makes it."""
    exec(code, names := {"__name__": "__main__", **values})
    return names["rate"]


def test_work_is_resumed_only_with_the_same_code(path, tmp_path):
    code, out = "def rate(fish):\n    return level", tmp_path / "out"
    first = in_a_notebook(code, level=0.5)
    model = ecosim.load(path, {M: first})
    ecosim.run(model, out)
    others = (in_a_notebook(code, level=0.6), in_a_notebook(f"{code} * 2", level=0.5))
    first.__globals__["level"] = 0.7
    for run in (model, *(ecosim.load(path, {M: other}) for other in others)):
        with pytest.raises(ecosim.InputError, match=r"have changed .*mortality\.function"):
            ecosim.run(run, out, years=2, resume=True)
    for again in (ecosim.run, ecosim.start):
        with pytest.raises(ecosim.InputError, match="was a Python object"):
            again(out)
    same = {M: in_a_notebook(f"\n\n{code}", level=0.5)}
    longer = ecosim.run(path, out, overrides=same, years=2, resume=True)
    assert longer.numbers[12].sum().values == pytest.approx(1000 * math.exp(-0.5))
    assert "changes" not in ecosim.start(out, same).result().attrs


def test_a_notebooks_function_is_drawn_and_fitted_on_workers(path, tmp_path):
    law = {"function": in_a_notebook("rate = lambda fish, m: m"), "arguments": {"m": 0.2}}
    key = f"{M}.arguments.m"
    drawn = {M: law, "ensemble.distributions": {key: {"law": "choice", "values": [0.7]}}}
    members = ecosim.run(path, overrides=drawn, members=2, workers=2)
    assert members.numbers[1, 6].sum().values == pytest.approx(1000 * math.exp(-0.35), rel=1e-5)

    counts = table(
        tmp_path, "n.csv", f"year,value 2001,{1000 * math.exp(-0.4)}", unit="individuals"
    )
    series = {"species": "fish", "quantity": "numbers", "table": counts, "sd": 0.01}
    free = {"fit": {"parameters": {key: {"bounds": [0.05, 1]}}}, "observations": {"n": series}}
    found = ecosim.fit(path, overrides={M: law, "years": 2} | free, workers=2)
    fitted = json.loads(ecosim.open(found["folder"]).attrs["run"])["species"]["fish"]["mortality"]
    assert fitted["arguments"]["m"] == pytest.approx(0.4, abs=0.005)
