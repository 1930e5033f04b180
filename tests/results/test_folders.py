"""A result folder loses nothing and mixes nothing, whatever is done in it."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr
from toys import fish, table, write_run

import ecosim
from ecosim.base.netcdf import open_netcdf
from ecosim.results.locking import adding_to

RATE = "species.fish.mortality.rate"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it needs signals and links")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """1000 fish, which die at 0.5 a year for 12 years."""
    monkeypatch.chdir(tmp_path)
    return write_run(tmp_path, {"fish": fish(tmp_path, mortality={"rate": 0.5})}, years=12)


def assert_dies_at(result, rate):
    numbers = ecosim.open(result).numbers.to_numpy().ravel()
    np.testing.assert_allclose(numbers, 1000 * np.exp(-rate * np.arange(len(numbers)) / 12))


def stop(done, total):
    raise KeyboardInterrupt


def rerun(run, **options):
    return ecosim.run(run, "r", overrides={RATE: 0.1}, **options)


def test_a_second_command_is_refused_while_the_first_works(run):
    def intrude(done, total):
        for function in (ecosim.run, ecosim.experiment):
            for how in ({}, {"resume": True}, {"overwrite": True}):
                with pytest.raises(ecosim.InputError, match="another ecosim command"):
                    function(run, "r", overrides={"experiment.scenarios.a": {RATE: 2}}, **how)

    assert_dies_at(ecosim.run(run, "r", progress=intrude), 0.5)
    assert not Path("r/ecosim.lock").exists()


def test_exports_can_share_a_folder_but_not_with_a_run(run):
    ecosim.run(run, "r")
    with adding_to(Path("r"), Path("r/fish.gif")):
        ecosim.export("r", variables="catch")
        with pytest.raises(ecosim.InputError, match="another ecosim command"):
            rerun(run, overwrite=True)


def test_nothing_is_added_to_a_result_while_it_is_being_replaced(run):
    def export(done, total):
        with pytest.raises(ecosim.InputError, match="another ecosim command"):
            ecosim.export("r", variables="catch")

    ecosim.run(run, "r")
    Path("r/ecosim-adding-killed.lock").touch()
    with pytest.warns(ecosim.ModelWarning, match="holds its earlier result"):
        rerun(run, years=1, overwrite=True, progress=export)
    assert not list(Path("r").glob("*.lock"))


@linux_only
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_disk_without_locks_can_be_used(run, monkeypatch, code):
    def no_locks(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", no_locks)
    assert_dies_at(ecosim.run(run, "r"), 0.5)
    assert ecosim.export("r", variables="catch")[0].is_file()
    assert not list(Path("r").glob("*.lock"))


@linux_only
def test_a_kill_leaves_no_lock_and_loses_only_the_last_block(run):
    code = (
        "import os, ecosim; ecosim.run('run.toml', 'r', "
        "progress=lambda done, _: done >= 120 and os.kill(os.getpid(), 9))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == -signal.SIGKILL
    reports = []
    resumed = ecosim.run(run, "r", resume=True, progress=lambda done, _: reports.append(done))
    assert reports == [144]
    xr.testing.assert_equal(resumed, ecosim.run(run))


def test_overwriting_deletes_what_was_made_from_the_result_and_nothing_else(run):
    ecosim.run(run, "r")
    stale, edited = ecosim.export("r", variables=["biomass", "catch"])
    edited.write_text("mine")
    mine = ["observations.csv", "harvest.csv", "areas.geojson", "species-notes.nc", "report.html"]
    for name in mine:
        Path("r", name).write_text("mine")
    with pytest.warns(ecosim.ModelWarning, match=r"earlier result: csv.catch\.csv"):
        rerun(run, overwrite=True)
    assert not stale.exists()
    assert {path.read_text() for path in (edited, *(Path("r", name) for name in mine))} == {"mine"}
    with pytest.raises(ecosim.InputError, match="no map"):
        ecosim.plot_map("r", "fish")


def test_a_users_file_is_not_replaced_by_one_of_the_same_name(run, tmp_path):
    counts = table(tmp_path, "counts.csv", "year,value 2000,900", unit="individuals")
    observed = {"observations.a": {"species": "fish", "quantity": "numbers", "table": counts}}
    ecosim.run(run, "r")
    Path("r/observations.csv").write_text("mine")
    with pytest.raises(ecosim.InputError, match=r"observations\.csv: this file is not ecosim's"):
        ecosim.run(run, "r", overrides=observed, overwrite=True)

    def arrive(done, total):
        Path("s/observations.csv").write_text("mine")

    with pytest.warns(ecosim.ModelWarning, match="renamed observations-yours-1.csv"):
        ecosim.run(run, "s", overrides=observed, progress=arrive)
    assert Path("s/observations-yours-1.csv").read_text() == "mine"


def test_the_old_result_stays_until_the_new_one_is_whole(run):
    ecosim.run(run, "r")
    with pytest.raises(KeyboardInterrupt):
        rerun(run, overwrite=True, progress=stop)
    with pytest.warns(ecosim.ModelWarning, match="holds its earlier result"):
        assert_dies_at("r", 0.5)
    assert_dies_at(rerun(run, resume=True), 0.1)


def test_an_old_fit_stays_until_the_new_one_is_whole_and_goes_with_its_result(run, tmp_path):
    counts = table(tmp_path, "counts.csv", "year,value 2001,700 2002,490", unit="individuals")
    series = {"species": "fish", "quantity": "numbers", "table": counts, "sd": 0.1, "month": 1}
    free = {"observations.a": series, "fit.parameters": {RATE: {"bounds": [0.1, 1]}}}
    options = {"overrides": free, "workers": 1}
    ecosim.fit(run, "r", **options)
    before = {path: path.read_bytes() for path in Path("r").rglob("*.*")}
    with pytest.raises(KeyboardInterrupt):
        ecosim.fit(run, "r", overwrite=True, seed=2, progress=stop, **options)
    assert {path: path.read_bytes() for path in before} == before
    assert ecosim.fit(run, "r", resume=True, seed=2, **options)["seed"] == 2
    ecosim.run("r/run.toml", "r", years=3, overwrite=True)
    assert ecosim.run("r/run.toml").numbers[12].values == pytest.approx(700, rel=0.01)
    rerun(run, overwrite=True)
    left = {"ecosystem.nc", "species-fish.nc", "restart.npz", "ecosim-inputs", "ecosim-files.jsonl"}
    assert {path.name for path in Path("r").iterdir()} == left


@pytest.mark.parametrize("failing", range(4))
def test_moving_the_files_into_place_can_be_interrupted(run, monkeypatch, failing):
    ecosim.run(run, "r")
    replace, moved = Path.replace, []

    def fail_once(path, target):
        if Path("r/ecosim-unfinished/ready.json").exists() and len(moved) == failing:
            raise OSError("the network is gone")
        moved.extend([path] * Path("r/ecosim-unfinished/ready.json").exists())
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="network"):
        patch.setattr(Path, "replace", fail_once)
        rerun(run, overwrite=True)
    with pytest.raises(ecosim.InputError, match="unfinished"):
        ecosim.open("r")
    assert_dies_at(rerun(run, resume=True, progress=stop), 0.1)
    assert not list(Path("r").glob("*yours*"))


def test_a_dataset_never_shows_the_run_that_replaced_it(run):
    first = ecosim.run(run, "r")
    rerun(run, overwrite=True)
    for use in (ecosim.export, ecosim.report, lambda one: ecosim.open(one, "fish")):
        with pytest.raises(ecosim.InputError, match="has been replaced"):
            use(first)
    first.close()  # as xarray does when it holds too many files
    with pytest.raises(ecosim.InputError, match="has been replaced"):
        first.numbers.load()


def test_export_writes_the_selection(run):
    result = ecosim.run(run, "r")
    (path,) = ecosim.export(
        result.sel(time="2001-01-01", species="fish"), "one", variables="numbers"
    )
    assert pd.read_csv(path).to_numpy().tolist() == [
        [2001, 1, "fish", "here", pytest.approx(1000 * np.exp(-0.5)), "individuals"]
    ]
    year = result.sel(time="2003")
    (path,) = ecosim.export(year, "year", species="fish", variables="numbers_at_age")
    assert set(pd.read_csv(path).year) == {2003}
    (path,) = ecosim.export(ecosim.open("r", "fish").sel(age=[2]), "age", variables="mean_length")
    assert set(pd.read_csv(path).age) == {2}
    with pytest.raises(ecosim.InputError, match="only a part"):
        ecosim.export(year, "reports", reports=True)


@pytest.fixture
def windows(monkeypatch):
    """An open file cannot be deleted or replaced, and netCDF4 takes only ASCII paths."""

    def unless_open(function, position):
        def guarded(*paths, **options):
            held = {one.path for one in psutil.Process().open_files()}
            if str(Path(paths[position]).resolve()) in held and "lock" not in str(paths[position]):
                raise PermissionError(13, "The file is being used by another process")
            return function(*paths, **options)

        return guarded

    def ascii_only(path, *arguments, **options):
        if not str(path).isascii():
            raise FileNotFoundError(2, "No such file or directory", str(path))
        return netCDF4.Dataset(path, *arguments, **options)

    monkeypatch.setattr(os, "unlink", unless_open(os.unlink, 0))
    monkeypatch.setattr(os, "replace", unless_open(unless_open(os.replace, 0), 1))
    monkeypatch.setattr("ecosim.base.netcdf.netCDF4", SimpleNamespace(Dataset=ascii_only))


@linux_only
def test_a_notebook_cell_can_be_run_again_on_windows(run, windows):
    first = ecosim.run(run, "Blåkveite på Møre")
    by_age = ecosim.open(first, "fish")
    second = ecosim.run(run, "Blåkveite på Møre", overrides={RATE: 0.1}, overwrite=True)
    assert_dies_at(second, 0.1)
    with pytest.raises(ecosim.InputError, match="has been replaced"):
        by_age.load()


@linux_only
def test_a_file_that_another_program_holds_costs_no_work(run, windows):
    ecosim.run(run, "r")
    with Path("r/species-fish.nc").open("rb"), pytest.raises(OSError, match="another program"):
        rerun(run, overwrite=True)
    assert_dies_at(rerun(run, resume=True, progress=stop), 0.1)


@linux_only
def test_a_file_with_such_letters_in_its_own_name_is_read(run, windows):
    ecosim.run(run, "r")
    with open_netcdf(shutil.copy("r/ecosystem.nc", "sør.nc")) as file:
        assert file["numbers"][0] == 1000
    with pytest.raises(FileNotFoundError), open_netcdf("øst.nc"):
        pass


def test_no_file_is_opened_while_another_thread_reads_a_result(run, monkeypatch):
    """Dask's threads read on after a failure, and the library crashes if two are in it."""
    lazy = ecosim.run(run, "r")
    lazy.close()
    is_reading, may_finish, overlaps = threading.Event(), threading.Event(), []

    def watched(*arguments):
        if threading.current_thread() is threading.main_thread():
            overlaps.append(not may_finish.is_set())
        else:
            is_reading.set()
            may_finish.wait()
        return netCDF4.Dataset(*arguments)

    monkeypatch.setattr("ecosim.base.netcdf.netCDF4", SimpleNamespace(Dataset=watched))
    with ThreadPoolExecutor() as pool:
        read = pool.submit(lazy.numbers.to_numpy)
        is_reading.wait()
        threading.Timer(1, may_finish.set).start()
        assert_dies_at(ecosim.run(run, "s"), 0.5)
    assert read.result().ravel()[0] == 1000
    assert overlaps and not any(overlaps)


@linux_only
@pytest.mark.parametrize(
    "name", ["csv", "ecosim-unfinished", "ecosim.lock", "ecosim-files.jsonl", "ecosim-inputs"]
)
def test_nothing_is_written_through_a_link_out_of_the_folder(run, tmp_path, name):
    ecosim.run(run, "r")
    (outside := tmp_path / "outside").mkdir()
    (outside / "thesis").write_text("mine")
    link = Path("r", name)
    shutil.rmtree(link) if link.is_dir() else link.unlink(missing_ok=True)
    link.symlink_to(outside / "thesis" if "." in name else outside)
    with pytest.raises(ecosim.InputError, match=name):
        ecosim.export("r") if name == "csv" else rerun(run, overwrite=True)
    assert [path.read_text() for path in outside.iterdir()] == ["mine"]


def test_a_record_cannot_claim_files_outside_the_folder(run):
    ecosim.run(run, "r")
    Path("species-mine.nc").write_text("mine")
    with Path("r/ecosim-files.jsonl").open("a") as record:
        record.write('{"added": {"../species-mine.nc": null}}\nnot JSON\n')
    rerun(run, overwrite=True)
    assert Path("species-mine.nc").exists()


def test_a_damaged_restart_file_gets_a_message(run):
    ecosim.run(run, "r")
    whole = (path := Path("r/restart.npz")).read_bytes()
    flipped = [whole[:at] + b"\xff\xff" + whole[at + 2 :] for at in (0, 70, 300, len(whole) - 22)]
    for contents in (b"", b"text", whole[:500], *flipped):
        path.write_bytes(contents)
        with pytest.raises(ecosim.InputError, match=r"restart\.npz: .*damaged.*overwrite=True"):
            ecosim.run(run, "r", resume=True, years=13)


def test_months_that_are_not_the_restart_files_own_are_refused(run):
    ecosim.run(run, "r").close()
    with netCDF4.Dataset("r/ecosystem.nc", "a") as file:
        file["numbers"][5] = 0
    with pytest.raises(ecosim.InputError, match="months stored here are damaged"):
        ecosim.run(run, "r", resume=True, years=13)


def test_a_small_disk_is_told_in_megabytes(run, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1e6))
    with pytest.raises(ecosim.InputError, match=r"up to \d\.\d MB of disk, and 1\.0 MB is free"):
        ecosim.run(run, "r", years=200)
    assert not Path("r").exists()


def test_large_results_by_cell_are_compressed_and_still_resume(run, monkeypatch):
    cells = {"overrides": {"output.cells": True}}
    plain = ecosim.open(ecosim.run(run, "plain", years=30, **cells), "fish")
    monkeypatch.setattr("ecosim.studies.single_run.LARGEST_UNCOMPRESSED_CELL_BYTES", 0)
    ecosim.run(run, "r", **cells)
    packed = ecosim.open(ecosim.run(run, "r", years=30, resume=True, **cells), "fish")
    xr.testing.assert_equal(packed, plain)
    assert packed.numbers_in_cell.encoding["zlib"]
