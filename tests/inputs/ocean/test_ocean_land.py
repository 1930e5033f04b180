"""Land and seabed, however a file marks them."""

import numpy as np
import pytest
from ocean_fields import BOX, field, production
from pytest import approx

from ecosim.inputs.ocean import read_ocean

FINE = {"scale_factor": np.float32(0.002), "add_offset": np.float32(15)}


def holding(stored, name="temp", depths=None, **attributes):
    dataset = field(name=name, depths=depths)
    values = np.broadcast_to(stored, dataset[name].shape)
    dataset[name] = (dataset[name].dims, values, {"units": "degC", **attributes})
    dataset[name].encoding["_FillValue"] = None
    return dataset


@pytest.mark.parametrize(
    ("water", "seabed", "attributes"),
    [
        (np.float32(276.15), 273.15, {"units": "K"}),
        (np.float32(37.4), 32, {"units": "degF"}),
        (np.float32(3), -1e-6, {}),
        (np.int16(-6000), -7500, FINE),
        (np.int16(-6000), -7499, FINE),  # cut off, not rounded
        (np.int16(-6000), 0, FINE),
        (np.int16(300), 0, {"units": "K", "scale_factor": 0.01, "add_offset": np.float32(273.15)}),
    ],
)
def test_zeros_are_seabed_in_any_unit_and_packing(sea, water, seabed, attributes):
    stored = np.full((4, 2, 4), water)
    stored[2:, 0, :2] = seabed
    series = sea.read(holding(stored, depths=[25, 75, 150, 400], **attributes), depth="0:200")
    assert series.values[0, 0] == approx(3, abs=1e-4)
    assert "seabed" in series.notes[0]


def test_the_remedy_for_zeros_at_the_surface_gives_the_stored_value(sea):
    stored = np.float32([273.15, 280, 280, 280])
    assert "missing_value = 273.15" in sea.notes(holding(stored, units="K"))
    assert sea.mean(holding(stored, units="K", missing_value=273.15)) == approx(6.85, abs=1e-4)


def ice(sea, dataset, **options):
    series = read_ocean([sea.write(dataset)], "sea_ice", BOX, **options)
    return series.values[0, 0], " ".join(series.notes)


def with_mask(dataset, name, marks, **attributes):
    return dataset.assign({name: (("lat", "lon"), np.broadcast_to(marks, (2, 4)), attributes)})


@pytest.mark.parametrize("fill", [None, "zero"])
@pytest.mark.parametrize("meaning", ["land_mask", "pole_hole", "coastal", "unheard_of"])
def test_flagged_cells_are_never_open_water(sea, meaning, fill):
    flags = {"flag_values": np.uint8([250, 255]), "flag_meanings": f"{meaning} missing"}
    dataset = holding(np.uint8([250, 250, 60, 60]), "siconc", units="%", **flags)
    assert ice(sea, dataset, fill=fill)[0] == approx(0.6)
    assert "--fill zero" not in ice(sea, dataset)[1]


def test_missing_ice_beside_flagged_land_is_open_water_on_request(sea):
    flags = {"flag_values": np.uint8([250, 255]), "flag_meanings": "land missing"}
    dataset = holding(np.uint8([250, 255, 60, 60]), "siconc", units="%", **flags)
    assert ice(sea, dataset, fill="zero")[0] == approx(0.4)
    dataset["siconc"].attrs["flag_meanings"] = "land open_water"
    assert ice(sea, dataset)[0] == approx(0.4)


@pytest.mark.parametrize(("on_land", "fill"), [(0, None), (0, "zero"), (np.nan, "zero")])
@pytest.mark.parametrize(
    ("marks", "attributes"),
    [
        ([100, 0, 0, 0], {"standard_name": "land_area_fraction", "units": "%"}),
        ([0.0, 1, 1, 1], {"standard_name": "sea_area_fraction", "units": "1"}),
        ([1, 0, 0, 0], {"standard_name": "land_binary_mask"}),
        ([2, 9, 9, 1], {"flag_masks": [1, 2, 8], "flag_meanings": "water land sea_ice"}),
        ([7, 3, 3, 3], {"flag_values": [3, 7], "flag_meanings": "ocean land"}),
    ],
)
def test_masked_land_is_not_open_water(sea, marks, attributes, on_land, fill):
    dataset = field([on_land, 0.6, 0.6, 0.6], name="siconc", units="1")
    dataset = with_mask(dataset, "kind", marks, long_name="ice cover and land", **attributes)
    variable = None if "flag_meanings" in attributes else "siconc"
    assert ice(sea, dataset, fill=fill, variable=variable)[0] == approx(0.6)


def test_an_atmospheres_ice_is_a_share_of_the_sea_in_coastal_cells(sea):
    dataset = field([0, 15, 45, 60], name="siconca", units="%")
    assert ice(sea, with_mask(dataset, "sftlf", [100, 75, 25, 0], units="%"))[0] == approx(0.6)


def test_a_coastal_cell_with_a_temperature_is_kept(sea):
    dataset = with_mask(field([0, 8, 2, 2]), "sftlf", [90, 70, 0, 0], units="%")
    assert sea.mean(dataset) == approx(4)


def test_a_mask_of_unstated_meaning_is_named_where_it_matters(sea):
    def said(values):
        dataset = with_mask(field(values, name="siconc", units="1"), "lsm", [1, 0, 0, 0])
        return ice(sea, dataset)[1]

    assert "lsm may mark land" in said([0, 0, 0.6, 0.6])
    assert "lsm" not in said([np.nan, 0, 0.6, 0.6]) + said(0)


def test_cells_that_produce_nothing_in_summer_may_be_land(sea):
    assert "exactly 0 throughout" in sea.notes(production([0, 50, 50, 50], times=[165, 195]))
    assert sea.notes(production([0, 50, 50, 50])) == ""  # in the dark
