"""What names a variable, or stands beside its unit, is understood or reported."""

import numpy as np
import pytest
from ocean_fields import BOX, by_depth, field
from pytest import approx

from ecosim.inputs.ocean import area_forcing, read_ocean, write_forcing

UNITS = {"temperature": "degC", "primary_production": "mg C m-2 d-1", "sea_ice": "1"}


def named(sea, quantity, name, **attributes):
    dataset = field(0.5, name=name, units=UNITS[quantity])
    dataset[name].attrs.update(attributes)
    dataset[name][:, 0, 0] = 0.25
    return [sea.write(dataset)]


def notes(files, quantity, **options):
    return " ".join(read_ocean(files, quantity, BOX, **options).notes)


@pytest.mark.parametrize(
    ("quantity", "name", "attributes", "word"),
    [
        ("temperature", "sst", {"standard_name": "sea_surface_skin_temperature"}, "skin"),
        ("temperature", "temp", {"long_name": "temperature of the sea ice"}, "ice"),
        ("temperature", "temp", {"long_name": "Lufttemperatur"}, "lufttemperatur"),
        ("temperature", "sst_sd", {"standard_name": "sea_surface_temperature"}, "sd"),
        ("temperature", "ssta", {"long_name": "sea surface temperature"}, "ssta"),
        ("temperature", "sstTrend", {}, "trend"),
        ("temperature", "tas", {}, "tas"),
        ("temperature", "sst", {"long_name": "SST, 90th percentile"}, "percentile"),
        ("temperature", "temp", {"standard_name": "surface_temperature"}, "surface_temperature"),
        ("temperature", "sst", {"units_metadata": "temperature: difference"}, "difference"),
        ("primary_production", "pp", {"long_name": "Gross primary production"}, "gross"),
        ("primary_production", "pp", {"long_name": "New primary production"}, "new"),
        ("primary_production", "npp", {"long_name": "primary production by diatoms"}, "diatoms"),
        ("primary_production", "epc100", {}, "epc"),
        ("sea_ice", "sithick", {"long_name": "sea ice thickness"}, "thickness"),
        ("sea_ice", "ice_conc", {"long_name": "multi-year ice concentration"}, "multi"),
        ("sea_ice", "fraction", {"long_name": "ice free fraction"}, "free"),
    ],
)
def test_a_word_that_is_not_understood_is_named_until_the_variable_is_confirmed(
    sea, quantity, name, attributes, word
):
    files = named(sea, quantity, name, **attributes)
    said = notes(files, quantity)
    assert repr(word) in said and f"--variable {name} (forcing.{quantity}.variable" in said
    assert notes(files, quantity, variable=name) == ""


@pytest.mark.parametrize(
    ("quantity", "name", "about"),
    [
        ("temperature", "thetao", "Sea Water Potential Temperature"),
        ("temperature", "water_temp", "Water Temperature (degC)"),
        ("temperature", "sst", "Bias-corrected monthly mean SST, 1991-2020"),
        ("temperature", "analysed_sst", "sea_surface_foundation_temperature"),
        ("primary_production", "intpp", "Net Primary Mole Productivity of Biomass as Carbon"),
        ("primary_production", "npp", "Depth-integrated net primary production (mg C m-2 d-1)"),
        ("sea_ice", "siconc", "Sea-Ice Area Percentage (Ocean Grid)"),
        ("sea_ice", "cdr_seaice_conc", "NOAA/NSIDC Climate Data Record of Sea Ice Concentration"),
    ],
)
def test_ordinary_names_get_no_note(sea, quantity, name, about):
    assert notes(named(sea, quantity, name, long_name=about), quantity) == ""


def test_a_doubt_that_was_kept_in_a_file_by_area_can_be_settled_too(sea):
    out = sea.folder / "areas.nc"
    write_forcing(area_forcing(named(sea, "temperature", "tas"), "temperature", BOX), out)
    assert "'tas'" in notes([out], "temperature")
    assert notes([out], "temperature", variable="temperature") == ""


def test_an_unknown_cell_method_is_not_taken_for_a_mean(sea):
    files = named(sea, "temperature", "sst", cell_methods="lat: lon: mean time: slope")
    assert "time: slope" in notes(files, "temperature")


@pytest.mark.parametrize(
    ("units", "about"), [("mmol m-2 d-1", ""), ("mg m-2 d-1", "primary production as N")]
)
def test_production_of_no_stated_element_is_noted_until_the_units_are_given(sea, units, about):
    files = named(sea, "primary_production", "npp", units=units, long_name=about)
    assert "--units" in notes(files, "primary_production", variable="npp")
    assert notes(files, "primary_production", variable="npp", units=units) == ""


def test_words_beside_a_fraction_are_reported(sea):
    files = named(sea, "sea_ice", "siconc", units="fraction per day")
    assert "'per day'" in notes(files, "sea_ice")
    assert notes(files, "sea_ice", units="1") == ""
    assert notes(named(sea, "sea_ice", "siconc", units="fraction (0-1)"), "sea_ice") == ""


def layered(thickness, units, name="thknss"):
    dataset = field(by_depth([8, 2]), depths=[50, 150])
    dataset[name] = field(by_depth(thickness), depths=[50, 150], units=units)["temp"]
    return dataset


def test_layers_in_pascals_get_their_depths(sea):
    dataset = layered([50 * 9806, 150 * 9806], "Pa").drop_vars("depth").rename(depth="layer")
    assert sea.mean(dataset, depth="0:200") == approx((50 * 8 + 150 * 2) / 200)


@pytest.mark.parametrize(
    ("units", "name", "said"),
    [
        ("", "dz", "dz has no units"),
        ("fathoms", "dz", "dz, in 'fathoms', is not understood"),
        ("m", "e3t_sd", "'sd' in its name"),
        ("m", "box_thick", "box_thick, in 'm', is not understood"),
    ],
)
def test_a_thickness_that_is_not_understood_is_named(sea, units, name, said):
    assert said in sea.notes(layered([50, 150], units, name), depth="0:200")


def test_a_refusal_of_levels_names_the_unit_that_is_not_known(sea):
    dataset = field(depths=[10, 50])
    dataset["depth"].attrs["units"] = "fathoms"
    assert "depth is in 'fathoms'" in sea.refusal(dataset)
    assert "not understood as a depth" in sea.notes(dataset.isel(depth=[1]))


def test_metres_alone_do_not_make_an_axis_the_depth(sea):
    dataset = field(depths=[50, 150]).rename(depth="category")
    assert "category is taken to be the depth" in sea.notes(dataset, depth="0:200")
    dataset["category"].attrs["positive"] = "down"
    assert sea.notes(dataset, depth="0:200") == ""


def test_a_level_above_the_sea_is_noted(sea):
    assert "above the sea" in sea.notes(field(depths=[2]).rename(depth="height"))


def test_the_bathymetry_of_sigma_levels_is_read_in_its_own_unit(sea):
    dataset = field(by_depth([8, 2]), depths=[-0.25, -0.75])
    dataset["depth"].attrs = {"standard_name": "ocean_sigma_coordinate"}
    dataset["h"] = (("lat", "lon"), np.full((2, 4), 0.2), {"units": "km"})
    assert sea.mean(dataset, depth="0:150") == approx((100 * 8 + 50 * 2) / 150)
