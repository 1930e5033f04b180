"""Release 1 kept no copy of its inputs, so its work goes on from what the package keeps of it."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ecosim
from ecosim.base.bundled import BUNDLED
from ecosim.upgrade.run_files import ARCHIVE, release_1_bundle

pytestmark = pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")

BEGUN = {
    "run": (ecosim.run, "bay.toml", {"overrides": {"species.sprat.fishing.scale": 0.9}}),
    "experiment": (ecosim.experiment, "bay-experiment.toml", {"members": 2, "workers": 1}),
}


@pytest.fixture
def release():
    return "1"


def resume(name, folder, **changes):
    function, run, options = BEGUN[name]
    return function(run, folder, resume=True, **options | changes)


def test_the_archive_of_its_bundled_files_is_unchanged():
    assert hashlib.sha256(ARCHIVE.read_bytes()).hexdigest()[:16] == "b02fd3f60e664cda"


def test_the_bundled_files_keep_their_names_and_columns():
    def columns(path):
        return {*path.read_text("utf-8").partition("\n")[0].split(",")}

    bundle = release_1_bundle()
    for old in bundle.glob("*/**/*.*"):
        new = BUNDLED / old.relative_to(bundle)
        assert new.is_file() or old.suffix == ".npz"
        assert old.suffix != ".csv" or columns(old) <= columns(new)


def test_a_finished_result_goes_on_even_if_its_tables_are_read_otherwise(examples, monkeypatch):
    monkeypatch.setattr("ecosim.upgrade.unstored_inputs.digest", lambda *_: "another")
    assert resume("run", "run", years=7).sizes["time"] == 84
    assert resume("experiment", "experiment", members=3).sizes["member"] == 3


def test_opening_and_drawing_write_nothing(examples):
    def contents():
        return {path: path.read_bytes() for path in Path("fit").rglob("*")}

    before = contents()
    ecosim.open("fit", "sprat").load()
    ecosim.plot("fit", "observations")
    ecosim.load("fit/run.toml")
    assert contents() == before


def test_an_upgrade_that_is_stopped_midway_loses_no_month(examples, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("ecosim.upgrade.folders.write_whole", stop)
        resume("run", "run-unfinished")
    reports = []
    resumed = resume("run", "run-unfinished", progress=lambda done, _: reports.append(done))
    assert reports == [72]
    before = ecosim.open("run").isel(time=slice(60))
    xr.testing.assert_equal(resumed.sel(before.indexes), before)


def test_a_run_that_was_stopped_while_it_was_made_longer_keeps_both_parts(examples):
    """The first three years are read from the result, and the next two from a block."""
    work = Path("run-unfinished/ecosim-unfinished")
    with np.load(work / "months-000000.npz") as block:
        np.savez(work / "months-000036.npz", *(one[36:] for one in block.values()))
    (work / "months-000000.npz").unlink()
    before = ecosim.open("run").isel(time=slice(60)).load()
    work.rename("run/ecosim-unfinished")
    xr.testing.assert_equal(resume("run", "run").sel(before.indexes), before)


def test_a_later_format_is_refused_by_name(examples):
    path = Path("fit/fit.json")
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"format": 99}))
    with pytest.raises(ecosim.InputError, match=r"fit\.json.*fit format 99.*Upgrade ecosim"):
        ecosim.report("fit")
