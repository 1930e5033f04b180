import json
from pathlib import Path

import numpy as np
import pytest
import shapely
import typer
import xarray as xr
from ocean_fields import PAIR, areas_of, by_depth, by_time, field, production
from pytest import approx
from typer.testing import CliRunner

from ecosim.base.problems import InputError, ModelWarning
from ecosim.cli.converting import forcing
from ecosim.inputs.ocean import area_forcing, read_ocean, write_forcing


def command(*arguments):
    app = typer.Typer()
    app.command()(forcing)
    return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)


def climatology():
    months = by_time(range(10, 130, 10))
    return production(months, times=range(12), since="months since 0000-01-01")


def exported(sea, dataset, **options):
    quantity = "primary_production" if "npp" in dataset else "temperature"
    out = sea.folder / "by_area.nc"
    write_forcing(area_forcing([sea.write(dataset)], quantity, PAIR, **options), out)
    return str(out)


def test_the_command_writes_means_by_named_area_and_prints_coverage(sea):
    features = [
        {
            "type": "Feature",
            "properties": {"id": name},
            "geometry": shapely.from_wkb(wkb).__geo_interface__,
        }
        for name, wkb in zip(PAIR.names, PAIR.outlines, strict=True)
    ]
    areas, out = sea.folder / "areas.geojson", sea.folder / "new" / "t.nc"
    areas.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    source = sea.write(field([1, 2, 3, np.nan]))
    with pytest.warns(ModelWarning, match=r"Øst \(50%\)"):
        result = command(
            source, "--quantity=temperature", "--out", out, "--areas", areas, "--name-column=id"
        )
    assert ["Øst", "50%", "3.00"] in [line.split() for line in result.stdout.splitlines()]
    written = xr.load_dataset(out)
    assert written["temperature"].dims == ("time", "area")
    assert written["temperature"].sel(area="West", time="2001-02-01") == approx(1.5)
    assert list(written.indexes["area"]) == ["West", "Øst"]


def test_the_command_overwrites_only_when_asked_and_never_its_input(sea):
    source = sea.write(field(lon=range(-40, 80, 5), lat=range(50, 90, 5)))
    out = sea.folder / "t.nc"
    out.write_text("mine")
    with pytest.raises(InputError, match="overwrite=True"):
        command(source, "--quantity=temperature", "--out", out)
    assert out.read_text() == "mine"
    with pytest.raises(InputError, match="one of the input files"):
        command(source, "--quantity=temperature", "--out", source, "--overwrite")
    command(source, "--quantity=temperature", "--out", out, "--overwrite")
    assert xr.load_dataset(out)["temperature"].to_numpy() == approx(5)
    with pytest.raises(InputError, match="cannot be written"):
        command(source, "--quantity=temperature", "--out", out / "inside.nc")


def test_a_series_with_a_gap_is_not_exported(sea):
    with pytest.raises(InputError, match="no data for 2001-03;"):
        exported(sea, field(times=[15, 45, 105]))


def test_an_exported_file_is_matched_by_area_name(sea):
    path = exported(sea, field([1, 2, 3, 4]))
    series = read_ocean([path], "temperature", areas_of(Øst=(2, 70, 4, 72), West=(0, 70, 2, 72)))
    assert series.over(2001 * 12, 2) == approx(np.array([[3.5, 1.5]] * 2))
    assert series.notes == ()
    with pytest.raises(InputError, match="lacks East; it has the unknown Øst"):
        read_ocean([path], "temperature", areas_of(West=(0, 70, 2, 72), East=(2, 70, 4, 72)))
    with pytest.raises(InputError, match=r"other outlines: Øst\."):
        read_ocean([path], "temperature", areas_of(West=(0, 70, 2, 72), Øst=(4, 70, 6, 72)))


def test_an_exported_climatology_still_repeats(sea):
    series = read_ocean([exported(sea, climatology())], "primary_production", PAIR)
    assert series.over(1990 * 12 + 11, 2)[:, 0] == approx([120, 10])
    assert series.notes == ()


def test_an_exported_file_remembers_its_depth_and_its_fills(sea):
    dataset = field(by_depth([8, 4]) * [1, 1, np.nan, np.nan], depths=[50, 150])
    path = exported(sea, dataset, fill="nearest")
    same = read_ocean([path], "temperature", PAIR, depth="0:200")
    assert same.notes == ("Areas without data are filled from the nearest: Øst from West.",)
    assert same.coverage == approx([1, 0], abs=1e-3)
    other = read_ocean([path], "temperature", PAIR, depth="bottom")
    assert "holds the depth 0:200" in other.notes[0]


def test_a_later_format_is_refused(sea):
    later = xr.load_dataset(exported(sea, field())).assign_attrs(ecosim_forcing_format=2)
    assert "has format 2" in sea.refusal(later, areas=PAIR)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("source", [field, climatology])
def test_exported_files_pass_the_cf_checker(sea, source):
    runner = pytest.importorskip("compliance_checker.runner")
    runner.CheckSuite().load_all_available_checkers()
    report = sea.folder / "report.txt"
    passed, crashed = runner.ComplianceChecker.run_checker(
        exported(sea, source()), ["cf:1.8"], 0, "lenient", output_filename=str(report)
    )
    assert passed and not crashed, Path(report).read_text()
