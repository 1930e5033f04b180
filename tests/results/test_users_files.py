"""No command deletes or replaces a file of the user's, in any folder that ecosim makes."""

import shutil
from pathlib import Path

import pytest
from toys import fish, table, write_run

import ecosim

RATE = "species.fish.mortality.rate"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_run(tmp_path, {"fish": fish(tmp_path, mortality={"rate": 0.5})}, years=3)


@pytest.fixture
def fit(run, tmp_path):
    counts = table(tmp_path, "counts.csv", "year,value 2001,700 2002,490", unit="individuals")
    series = {"species": "fish", "quantity": "numbers", "table": counts, "sd": 0.1, "month": 1}
    free = {"observations.a": series, "fit.parameters": {RATE: {"bounds": [0.1, 1]}}}
    return lambda **options: ecosim.fit(run, "r", overrides=free, workers=1, **options)


def put(*names):
    for path in map(Path, names):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("mine")
    return sorted(names)


def mine():
    files = (path for path in Path("r").rglob("*") if path.is_file())
    return sorted(path.as_posix() for path in files if path.read_bytes() == b"mine")


def stop(done, total):
    raise KeyboardInterrupt


def test_files_among_the_stored_inputs_stay_where_they_are(run):
    ecosim.run(run, "r")
    names = put("r/ecosim-inputs/notes.txt", "r/ecosim-inputs/old/fish.csv")
    ecosim.run(run, "r", resume=True, years=4)
    ecosim.run(run, "r", overwrite=True)
    ecosim.run("r", "r", overwrite=True)
    assert mine() == names


def test_files_among_a_fits_inputs_outlast_the_fit(run, fit):
    with pytest.raises(KeyboardInterrupt):
        fit(progress=stop)
    names = put("r/fit-inputs/notes.txt")
    fit(resume=True)
    fit(overwrite=True)
    assert mine() == names
    names += put("r/fit-inputs/counts.csv")
    with pytest.raises(ecosim.InputError, match=r"counts\.csv: this copy was edited"):
        fit(overwrite=True)
    ecosim.run(run, "r", overwrite=True)
    assert mine() == sorted(names) == sorted(one.as_posix() for one in Path().glob("r/fit-*/*"))


def test_an_edited_copy_is_not_replaced(run):
    ecosim.run(run, "r")
    names = put("r/ecosim-inputs/fish.csv")
    with pytest.raises(ecosim.InputError, match=r"fish\.csv: this copy was edited"):
        ecosim.run(run, "r", overwrite=True)
    assert mine() == names


def test_a_file_whose_name_a_new_input_takes_is_renamed(run):
    ecosim.run(run, "r")
    put("r/ecosim-inputs/other.csv")
    other = {"species.fish.initial.table.file": shutil.copy("fish.csv", "other.csv")}
    with pytest.warns(ecosim.ModelWarning, match="other-yours-1.csv"):
        ecosim.run(run, "r", overrides=other, overwrite=True)
    assert mine() == ["r/ecosim-inputs/other-yours-1.csv"]


@pytest.mark.parametrize("how", ["resume", "overwrite"])
@pytest.mark.parametrize("name", ["a.tmp", "pass-1/a.txt", "ecosim-inputs/a.txt", "new/a.txt"])
def test_work_does_not_go_on_while_its_folder_holds_a_users_file(run, name, how):
    with pytest.raises(KeyboardInterrupt):
        ecosim.run(run, "r", progress=stop)
    names = put(f"r/ecosim-unfinished/{name}")
    with pytest.raises(ecosim.InputError, match=f"{Path(name).name}: .* not ecosim's"):
        ecosim.run(run, "r", **{how: True})
    assert mine() == names


@pytest.mark.parametrize("members", [None, 2])
def test_files_that_come_into_the_work_folder_meanwhile_are_moved_out(run, members):
    names = ["a.txt", "ecosim-inputs/b.txt", "new/c.txt", "pass-1/d.txt"]

    def arrive(done, total):
        if done == total:
            put(*(f"r/ecosim-unfinished/{name}" for name in names))

    with pytest.warns(ecosim.ModelWarning) as told:
        ecosim.run(run, "r", members=members, workers=members and 1, progress=arrive)
    assert sum("your-files" in str(one.message) for one in told) == len(names)
    ecosim.run(run, "r", overwrite=True)
    assert mine() == [f"r/your-files/{name}" for name in names]


def test_an_edited_export_is_set_aside_and_an_untouched_one_is_replaced(run):
    ecosim.run(run, "r")
    ecosim.export("r", variables=["catch", "biomass"])
    put("r/csv/catch.csv")
    with pytest.warns(ecosim.ModelWarning, match="renamed catch-yours-1.csv"):
        ecosim.export("r", variables=["catch", "biomass"], overwrite=True)
    assert mine() == ["r/csv/catch-yours-1.csv"]
    assert len(list(Path("r/csv").iterdir())) == 3
