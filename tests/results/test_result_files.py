"""What a result holds, and how it is resumed and exported."""

import hashlib
import json
import os
import signal

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker
from toys import fish, write_run

import ecosim
from ecosim.base.bundled import BUNDLED
from ecosim.engine.simulation import Simulation

NOISY = {"species.herring.recruitment.known": False, "species.herring.recruitment.noise.sd": 1}
SHORT = {"overrides": NOISY | {"observations": False, "fit": False}, "years": 3}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("Årsrapport")
    ecosim.run("barents", out, **SHORT)
    return out


def assert_same(one, other):
    for species in (None, "herring", "zooplankton_large"):
        xr.testing.assert_equal(ecosim.open(one, species), ecosim.open(other, species))


def test_the_fixed_variables_open_lazily(folder):
    whole, cod = ecosim.open(folder), ecosim.open(folder, species="cod")
    fixed = [
        (whole, "time species area", {"biomass": "t", "spawning_biomass": "t", "catch": "t"}),
        (whole, "time species area", {"numbers": "1", "feeding_level": "1"}),
        (whole, "time predator prey area", {"consumption": "t"}),
        (whole, "time species cause", {"biomass_change": "t"}),
        (whole, "time area", {"temperature": "degC", "primary_production": "g m-2 year-1"}),
        (cod, "time stage age area", {"numbers_at_age": "1", "biomass_at_age": "t"}),
        (cod, "time stage age area", {"catch_at_age": "1", "mean_length": "cm"}),
        (cod, "time length area", {"numbers_at_length": "1"}),
    ]
    for dataset, dims, units in fixed:
        for name, unit in units.items():
            assert (dataset[name].dims, dataset[name].units) == (tuple(dims.split()), unit)
            assert isinstance(dataset[name].data, dask.array.Array)
    assert {"lon", "lat", "surface"} <= set(whole.biomass.coords)
    assert list(whole.indexes["time"]) == list(pd.date_range("1988-01", periods=36, freq="MS"))


def test_the_variables_agree_with_each_other(folder):
    whole, cod = ecosim.open(folder).load(), ecosim.open(folder, "cod").load()
    total, change = whole.biomass.sum("area"), whole.biomass_change
    np.testing.assert_allclose(total[:-1] + change.sum("cause")[:-1], total[1:], 1e-9, 1e-6)
    np.testing.assert_allclose(
        whole.consumption.sum(["predator", "area"]), -change.sel(cause="predation")
    )
    ours = whole.sel(species="cod")
    np.testing.assert_allclose(cod.biomass_at_age.sum(["stage", "age"]), ours.biomass)
    np.testing.assert_allclose(cod.numbers_at_length.sum("length"), ours.numbers)
    np.testing.assert_allclose(
        cod.catch_by_fleet.sum(["fleet", "stage", "age"]), ours.catch.sum("area")
    )
    for name, cause in (("catch_at_age", "fishing"), ("eaten_at_age", "predation")):
        summed = cod[name].sum(cod[name].dims[1:])
        np.testing.assert_allclose(summed, -ours.numbers_change.sel(cause=cause))


def test_plain_xarray_reads_a_result_and_its_record(folder):
    with xr.open_dataset(folder / "ecosystem.nc") as plain:
        assert plain.biomass.sel(species="herring", area="Møre").max() > 0
        assert (plain.format_version, plain.seed) == (1, 0)
        assert json.loads(plain.run)["years"] == 3
        cod = BUNDLED / "species/cod.toml"
        digest = hashlib.sha256(cod.read_bytes()).hexdigest()
        assert json.loads(plain.input_checksums)[str(cod)] == f"sha256:{digest}"


@pytest.mark.parametrize("name", ["ecosystem.nc", "species-cod.nc", "species-benthos_large.nc"])
def test_the_files_pass_the_cf_checker(folder, name, tmp_path):
    CheckSuite.load_all_available_checkers()
    passed, crashed = ComplianceChecker.run_checker(
        str(folder / name), ["cf:1.8"], 0, "lenient", output_filename=str(tmp_path / "cf.txt")
    )
    assert passed, (tmp_path / "cf.txt").read_text()
    assert not crashed


def test_a_seed_decides_the_result(folder):
    assert_same(ecosim.run("barents", **SHORT), folder)
    assert not ecosim.run("barents", seed=1, **SHORT).biomass.equals(ecosim.open(folder).biomass)


def test_a_run_stopped_in_mid_year_resumes_exactly(folder, tmp_path, monkeypatch):
    advance = Simulation.advance

    def interrupted_in_may(self, *watchers, **options):
        if self.step == 16:
            os.kill(os.getpid(), signal.SIGINT)
        return advance(self, *watchers, **options)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Simulation, "advance", interrupted_in_may)
        ecosim.run("barents", tmp_path, **SHORT)
    with pytest.raises(ecosim.InputError, match="unfinished"):
        ecosim.open(tmp_path)
    with pytest.raises(ecosim.InputError, match="changed"):
        ecosim.run("barents", tmp_path, resume=True, seed=5, **SHORT)

    steps = []
    monkeypatch.setattr(
        Simulation,
        "advance",
        lambda self, *given, **named: steps.append(self.step) or advance(self, *given, **named),
    )
    ecosim.run("barents", tmp_path, resume=True, **SHORT)
    assert steps == list(range(17, 36))
    assert_same(tmp_path, folder)


def test_a_finished_run_can_be_made_longer(folder, tmp_path):
    ecosim.run("barents", tmp_path, overrides=SHORT["overrides"] | {"years": 1, "months": 7})
    ecosim.run("barents", tmp_path, resume=True, **SHORT)
    assert_same(tmp_path, folder)


def test_a_run_continues_another(tmp_path):
    (tmp_path / "later.toml").write_text(
        'extends = "run.toml"\nstart = "2001-01"\ncontinues.file = "run.toml"\n'
    )
    write_run(tmp_path, {"fish": fish(tmp_path, mortality={"rate": 0.5})})
    assert ecosim.run(tmp_path / "later.toml").numbers[0].to_numpy().item() == pytest.approx(
        1000 * np.exp(-0.5)
    )


def test_export_is_tidy_and_keeps_names_as_text(cli, tmp_path):
    run = write_run(tmp_path, {"=1+1": fish(tmp_path)}, surface={"1-2": 1, "Øst": 2})
    cli("run", run, "--out", "r")
    assert cli("export", "r", "--variable", "numbers").status == 0
    lines = (tmp_path / "r/csv/numbers.csv").read_text(encoding="utf-8-sig").splitlines()
    assert lines[0] == "year,month,species,area,numbers,unit"
    assert lines[1].startswith("2000,1,'=1+1,'1-2,333.33")
    assert lines[-1].startswith("2000,12,'=1+1,Øst,666.66")
    assert len(lines) == 25
    assert cli("export", "r", "--variable", "numbers").status == 2


def test_a_long_export_keeps_every_row(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("ecosim.results.tidy._ROWS_AT_ONCE", 2000)
    (path,) = ecosim.export(folder, tmp_path, species="capelin", variables="migration")
    rows, flows = pd.read_csv(path), ecosim.open(folder, "capelin").migration
    assert list(rows)[:6] == ["year", "month", "stage", "age", "origin", "destination"]
    np.testing.assert_allclose(rows.migration, flows.to_numpy().ravel())
