"""Release 1 kept no copy of its inputs, so its work goes on from what the package keeps of it."""

import hashlib

import pytest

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
