"""Stored work goes on under a later ecosim, and holds all that is needed to run it elsewhere."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from toys import fish, table, write_run

import ecosim
from ecosim.base.recorded import CAUSES
from ecosim.results import layout

pytestmark = pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")

RATE = "species.fish.mortality.rate"
ONE = {"workers": 1}


def stop_at(limit):
    def stop(done, total):
        if done >= limit:
            raise KeyboardInterrupt

    return stop


@pytest.fixture
def bundled(tmp_path, monkeypatch):
    """An installation's run, in which 1000 fish die at 0.3 a year, and a user's that extends it."""
    folder = tmp_path / "site/ecosim/bundled/runs/sea"
    folder.mkdir(parents=True)
    run = write_run(folder, {"fish": fish(folder, mortality={"rate": 0.3})}, years=13)
    monkeypatch.setattr("ecosim.studies.resuming.decision.BUNDLED", folder.parents[1])
    monkeypatch.chdir(tmp_path)
    table(tmp_path, "warmth.csv", "area,temperature here,4")
    Path("mine.toml").write_text(
        f'extends = "{run.as_posix()}"\nforcing.temperature.table.file = "warmth.csv"\n'
        "species.fish.mortality.season = [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]\n"
    )
    return run


def edit(path, old, new):
    text = Path(path).read_text("utf-8")
    assert old in text
    Path(path).write_text(text.replace(old, new), "utf-8")


def begin(**options):
    with pytest.raises(KeyboardInterrupt):
        ecosim.run("mine.toml", "out", progress=stop_at(1), **options)


def assert_dies_at(result, rate):
    expected = 1000 * np.exp(-rate * np.arange(result.sizes["time"]) / 12)
    numbers = result.numbers.squeeze(["species", "area"])
    np.testing.assert_allclose(numbers, np.broadcast_to(expected, numbers.shape), rtol=1e-6)


@pytest.mark.parametrize(
    ("old", "new"),
    [("rate = 0.3", "rate = 2"), ("ages = [0, 3]", "ages = [0, 5]"), ("here = 1", "there = 1")],
)
def test_a_run_goes_on_with_the_bundled_inputs_that_it_began_with(bundled, old, new):
    begin()
    edit(bundled, old, new)
    result = ecosim.run("mine.toml", "out", resume=True)
    assert "the bundled inputs" in result.warnings
    assert_dies_at(result, 0.3)
    assert_dies_at(ecosim.run("mine.toml", "out", resume=True, years=15), 0.3)
    assert ecosim.open("out").sizes["time"] == 180


def test_an_ensemble_goes_on_with_them_too(bundled):
    ecosim.run("mine.toml", "out", members=1, **ONE)
    edit(bundled.with_name("fish.csv"), "1000", "7")
    assert_dies_at(ecosim.run("mine.toml", "out", members=2, resume=True, **ONE), 0.3)


@pytest.mark.parametrize(
    ("file", "old", "new", "key"),
    [("warmth.csv", "4", "5", "temperature.table.file"), ("mine.toml", "[1,", "[2,", "season")],
)
def test_the_users_own_change_is_refused_and_named(bundled, file, old, new, key):
    begin()
    edit(bundled, "rate = 0.3", "rate = 2")
    edit(file, old, new)
    with pytest.raises(ecosim.InputError, match=f"have changed .*{key}"):
        ecosim.run("mine.toml", "out", resume=True)


def test_words_and_a_move_change_nothing(bundled, tmp_path):
    begin(overrides={"seed": 4})
    Path("mine.toml").write_text(Path("mine.toml").read_text() + 'title = "New" # so\nseed = 4\n')
    Path("moved").mkdir()
    for name in ("mine.toml", "warmth.csv", "out"):
        shutil.move(name, "moved")
    assert json.loads(ecosim.run("moved/mine.toml", "moved/out", resume=True).warnings) == []


def test_a_later_version_adds_a_note_but_no_variable(bundled, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("ecosim.studies.resuming.decision.version", lambda _: "0.1.9")
        earlier.delitem(layout.ECOSYSTEM, "catch")
        earlier.delitem(CAUSES, list(CAUSES)[-1])
        begin()
    result = ecosim.run("mine.toml", "out", resume=True)
    assert "begun with ecosim 0.1.9" in result.warnings
    assert "catch" not in result
    xr.testing.assert_equal(result.biomass_change, ecosim.run("mine.toml").biomass_change)


def test_an_edited_copy_of_the_inputs_is_refused(bundled):
    begin()
    edit("out/ecosim-unfinished/ecosim-inputs/fish.csv", "1000", "7")
    with pytest.raises(ecosim.InputError, match=r"fish\.csv: this copy .* has been changed"):
        ecosim.run("mine.toml", "out", resume=True)


@pytest.fixture
def fit_file(bundled, tmp_path):
    counts = " ".join(f"{2000 + t},{1000 * np.exp(-0.3 * t)}" for t in range(1, 5))
    table(tmp_path, "counts.csv", f"year,count {counts}")
    Path("fit.toml").write_text(
        f'extends = "mine.toml"\nfit.parameters."{RATE}".bounds = [0.1, 1]\n[observations.count]\n'
        'species = "fish"\nquantity = "numbers"\nmonth = 1\nsd = 0.1\n'
        'table = { file = "counts.csv", unit = "individuals" }\n'
    )
    with pytest.raises(KeyboardInterrupt):
        ecosim.fit("fit.toml", "out", progress=stop_at(3), **ONE)


def test_a_fit_goes_on_and_then_needs_none_of_its_inputs(bundled, fit_file, tmp_path):
    edit(bundled.with_name("fish.csv"), "1000", "7")
    found = ecosim.fit("fit.toml", "out", resume=True, **ONE)
    assert found["parameters"][0]["value"] == pytest.approx(0.3, abs=2e-3)
    assert "the bundled inputs" in found["warnings"][0]
    shutil.rmtree("site")
    Path("counts.csv").unlink()
    shutil.move("out", "elsewhere")
    assert str(tmp_path) not in Path("elsewhere/run.toml").read_text()
    assert_dies_at(ecosim.run("elsewhere/run.toml"), found["parameters"][0]["value"])


def test_a_fit_drops_evaluations_that_the_model_no_longer_gives(fit_file):
    with closing(sqlite3.connect("out/fit-evaluations.sqlite")) as journal, journal:
        journal.execute("UPDATE runs SET outcome = ?", [np.ones(4).tobytes()])
    found = ecosim.fit("fit.toml", "out", resume=True, **ONE)
    assert found["parameters"][0]["value"] == pytest.approx(0.3, abs=2e-3)
    assert "made afresh" in found["warnings"][0]


@pytest.fixture
def bay(tmp_path, monkeypatch):
    """A run with polygons, an ocean file, tables and a rule in Python."""
    folder = shutil.copytree(Path(__file__).parents[1] / "releases/1/files", tmp_path / "bay")
    shutil.unpack_archive(Path(__file__).parents[1] / "releases/1/stored.tar.xz", tmp_path / "old")
    shutil.copy(tmp_path / "old/temperature.nc", folder)
    monkeypatch.chdir(tmp_path)
    return folder


def test_a_result_runs_again_without_the_files_that_it_was_made_from(bay):
    model = ecosim.load(bay / "bay-later.toml", {"species.sprat.depth": "0:50"})
    shutil.rmtree(bay)
    first = ecosim.run(model, "out").load()
    shutil.move("out", "elsewhere")
    xr.testing.assert_equal(ecosim.run("elsewhere"), first)
    xr.testing.assert_equal(ecosim.run(ecosim.new("elsewhere", "copy")), first)
    with pytest.raises(ecosim.InputError, match="only the means that one run took"):
        ecosim.load("elsewhere", {"species.sprat.depth": "bottom"})


def test_both_copies_keep_a_shapefile_whole_and_namesakes_apart(bay):
    import geopandas

    geopandas.read_file(bay / "bay.geojson").to_file(bay / "bay.shp")
    (bay / "other").mkdir()
    (bay / "whiting.csv").rename(bay / "other/Sprat.csv")
    edit(bay / "bay.toml", "whiting.csv", "other/Sprat.csv")
    edit(bay / "bay.toml", "bay.geojson", "bay.shp")
    Path("mine").mkdir()
    Path("mine/run.toml").write_text('extends = "../bay/bay.toml"  # my own\nyears = 1\n')
    first = ecosim.run("mine/run.toml", "out")
    copy = ecosim.new("mine/run.toml", "copy")
    shutil.rmtree(bay)
    assert "# my own" in copy.read_text()
    for run, folder in (("out", "out/ecosim-inputs"), (copy, "copy/inputs")):
        xr.testing.assert_equal(ecosim.run(run), first)
        tables = [path.name.casefold() for path in Path(folder).glob("*prat.csv")]
        assert sorted(tables) == ["2-sprat.csv", "sprat.csv"]


def test_an_experiment_runs_again_with_its_scenarios_files_and_held_keys(bay):
    rows = " ".join(f"{year},1" for year in range(2000, 2003))
    overrides = {
        "experiment.scenarios.warm": {
            "forcing.temperature.anomaly": table(bay, "Anomaly.csv", f"year,anomaly {rows}")
        },
        "species.whiting.mortality.rate": 0.4,
    }
    with (bay / "bay-experiment.toml").open("a") as file:
        file.write('[ensemble.distributions]\n"species.whiting.mortality.rate" = ')
        file.write('{ law = "uniform", lower = 1, upper = 2 }\n')
    first = ecosim.experiment(
        bay / "bay-experiment.toml", "out", overrides=overrides, members=2, **ONE
    )
    shutil.rmtree(bay)
    xr.testing.assert_equal(ecosim.experiment("out", **ONE), first)


def test_members_whose_inputs_are_unknown_never_join_a_result(bundled):
    with pytest.raises(KeyboardInterrupt):
        ecosim.run("mine.toml", "out", members=3, progress=stop_at(2), **ONE)
    shutil.rmtree("out/ecosim-unfinished/ecosim-inputs")
    other = {"members": 3, "resume": True, "overrides": {RATE: 0.1}, **ONE}
    with pytest.raises(KeyboardInterrupt):
        ecosim.run("mine.toml", "out", progress=stop_at(0), **other)
    assert_dies_at(ecosim.run("mine.toml", "out", **other), 0.1)


def test_a_scenario_that_removes_a_section_by_none_is_stored(bay):
    steady = {"experiment.scenarios.warm": {"species.sprat.recruitment.noise": None}}
    first = ecosim.experiment(bay / "bay-experiment.toml", "out", overrides=steady, **ONE)
    xr.testing.assert_equal(ecosim.experiment("out", **ONE), first)
