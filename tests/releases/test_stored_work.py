"""What users stored with release 1 opens, runs and resumes. make_examples.py made it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ecosim

pytestmark = pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")

SPRAT_FISHING = {"overrides": {"species.sprat.fishing.scale": 0.9}}
ONE = {"workers": 1}
# The folder, and the call that began it.
BEGUN = {
    "run": (ecosim.run, "bay.toml", SPRAT_FISHING),
    "systmod-run": (ecosim.run, "systmod-mine.toml", {}),
    "ensemble": (ecosim.run, "bay-ensemble.toml", {"members": 3, **ONE}),
    "experiment": (ecosim.experiment, "bay-experiment.toml", {"members": 2, **ONE}),
    "projection-ensemble": (ecosim.run, "projection-mine.toml", {"members": 2, **ONE}),
}
NOTE = "begun with ecosim 0.1.0"


@pytest.fixture
def release():
    return "1"


def resume(name, folder, **changes):
    function, run, options = BEGUN[name]
    return function(run, folder, resume=True, **options | changes)


def files(folder):
    return [None, *json.loads(ecosim.open(folder).species_files)]


@pytest.mark.parametrize("name", [*BEGUN, "fit", "later-run", "barents-run", "barents-fit"])
def test_a_result_opens_whole(unpack, release, name):
    unpacked = unpack(release)
    for species in files(unpacked / name):
        opened = ecosim.open(unpacked / name, species)
        path = unpacked / name / (f"species-{species}.nc" if species else "ecosystem.nc")
        with xr.open_dataset(path) as plain:
            for variable in plain.data_vars.keys() - {"time_bounds"}:
                np.testing.assert_array_equal(opened[variable], plain[variable])


@pytest.mark.parametrize("name", ["run", "ensemble", "fit", "experiment"])
def test_a_result_is_reported_and_exported(examples, name):
    assert "Sprat and whiting" in ecosim.report(name).read_text("utf-8")
    assert ecosim.export(name, variables="catch")[0].stat().st_size


@pytest.mark.parametrize(
    "run", ["barents-mine.toml", "barents-boxes.toml", "projection-mine.toml", "bay-later.toml"]
)
def test_the_users_run_files_run(examples, run):
    biomass = ecosim.run(run, years=1).biomass
    assert (biomass.sum("area") > 0).all()


def test_a_file_from_ecosim_forcing_gives_its_values(examples):
    used = ecosim.run("bay.toml", years=1).temperature
    with xr.open_dataset("temperature.nc") as stored:
        np.testing.assert_allclose(used, stored.temperature + 0.2)  # the anomaly of 2000


@pytest.mark.parametrize("name", BEGUN)
def test_unfinished_work_goes_on_with_its_variables(examples, name):
    assert NOTE in resume(name, f"{name}-unfinished").warnings
    assert files(f"{name}-unfinished") == files(name)
    for species in files(name):
        resumed, whole = ecosim.open(f"{name}-unfinished", species), ecosim.open(name, species)
        assert list(resumed.data_vars) == list(whole.data_vars)
    resumed, whole = (ecosim.open(one).biomass for one in (f"{name}-unfinished", name))
    done = {"time": slice(60)} if name.endswith("run") else {"member": int("projection" in name)}
    done |= {"scenario": 0} if name == "experiment" else {}
    xr.testing.assert_equal(resumed[done], whole[done])
    # The rest is the same model, to within what has been corrected in the engine since.
    np.testing.assert_allclose(resumed.sum("area"), whole.sum("area"), rtol=0.1)


@pytest.mark.parametrize(
    ("name", "more"),
    [("run", {"years": 8}), ("systmod-run", {"years": 9}), ("ensemble", {"members": 4})],
)
def test_finished_work_is_made_larger(examples, name, more):
    before = ecosim.open(name).load()
    after = resume(name, name, **more)
    assert NOTE in after.warnings
    assert after.biomass.size > before.biomass.size
    xr.testing.assert_equal(after.sel(before.indexes), before)


def test_a_bundled_run_goes_on_with_the_bundled_inputs_of_release_1(examples):
    before = ecosim.open("barents-run").load()
    after = ecosim.run("barents-mine.toml", "barents-run", resume=True)
    assert after.sizes["time"] == 12
    xr.testing.assert_equal(after.isel(time=[0]), before)
    then, now = (json.loads(one.run)["species"]["cod"] for one in (before, after))
    assert now["mortality"]["rate"] == then["mortality"]["rate"]
    assert now["ages"] == then["ages"]


@pytest.mark.parametrize("folder", ["run", "run-unfinished", "ensemble", "experiment-unfinished"])
@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("sprat.toml", "0.6", "0.7"),
        ("whiting.csv", "8", "9"),
        ("rule.py", "share *", "share * 2 *"),
    ],
)
def test_a_change_to_the_users_own_files_is_refused(examples, folder, file, old, new):
    Path(file).write_text(Path(file).read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(ecosim.InputError, match="inputs have changed"):
        resume(folder.removesuffix("-unfinished"), folder)


@pytest.mark.parametrize("folder", ["run", "run-unfinished"])
@pytest.mark.parametrize("changes", [{"seed": 8}, {"overrides": {}}])
def test_another_seed_or_override_is_refused(examples, folder, changes):
    with pytest.raises(ecosim.InputError, match="inputs have changed"):
        resume("run", folder, **changes)


@pytest.mark.parametrize(
    ("run", "folder"),
    [
        ("bay-fit.toml", "fit"),
        ("bay-fit.toml", "fit-unfinished"),
        ("barents-fit.toml", "barents-fit-unfinished"),
    ],
)
def test_a_fit_goes_on(examples, run, folder):
    then = json.loads(Path(folder.removesuffix("-unfinished"), "fit.json").read_text("utf-8"))
    with pytest.raises(ecosim.InputError, match="inputs have changed"):
        ecosim.fit(run, folder, resume=True, seed=3, **ONE)
    found = ecosim.fit(run, folder, resume=True, **ONE)
    assert any(NOTE in text for text in found["warnings"])
    for now, before in zip(found["parameters"], then["parameters"], strict=True):
        assert before["interval"][0] <= now["value"] <= before["interval"][1]


@pytest.mark.parametrize("name", ["fit", "barents-fit"])
def test_a_fitted_run_runs_without_the_installation_and_folder_that_it_names(examples, name):
    assert "/home/user/" in Path(name, "run.toml").read_text("utf-8")
    again, then = ecosim.run(f"{name}/run.toml"), ecosim.open(name)
    np.testing.assert_allclose(again.biomass[0].sum("area"), then.biomass[0].sum("area"), rtol=1e-6)
    np.testing.assert_allclose(again.biomass.sum("area"), then.biomass.sum("area"), rtol=0.1)
    copy = ecosim.new(f"{name}/run.toml", "copy")
    shutil.rmtree(name)
    xr.testing.assert_equal(ecosim.run(copy).biomass, again.biomass)


def test_overwriting_deletes_its_files_and_no_others(examples):
    mine = [Path("fit", name) for name in ("harvest.csv", "species-notes.nc", "map.gif")]
    for path in mine:
        path.write_text("mine")
    with pytest.warns(ecosim.ModelWarning, match="may show the earlier result: map.gif"):
        ecosim.run("systmod-mine.toml", "fit", overwrite=True)
    assert {path.read_text() for path in mine} == {"mine"}
    stale = ("run.toml", "fit.json", "fit-evaluations.sqlite", "species-sprat.nc", "areas.geojson")
    assert not any(Path("fit", name).exists() for name in stale)
