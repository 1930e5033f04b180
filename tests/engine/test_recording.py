"""The compiled sums of the recorder, against NumPy's sums of the variables by cell."""

import numpy as np
import pytest

import ecosim
from ecosim.engine.core.stock import Stock
from ecosim.engine.recording.recorder import Recorder
from ecosim.engine.simulation import started
from ecosim.results.layout import Layout

pytestmark = pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")


@pytest.fixture(scope="module")
def model():
    return ecosim.load("barents", {"years": 1, "output.cells": True})


@pytest.fixture(scope="module")
def block(model):
    return Recorder(started(model), Layout(model).keys).months(4)


@pytest.mark.parametrize(
    ("name", "by_cell", "sums"),
    [
        ("numbers_at_age", "numbers_in_cell", "tsgla->tsga"),
        ("biomass_at_age", "biomass_in_cell", "tsgla->tsga"),
        ("numbers_at_length", "numbers_in_cell", "tsgla->tla"),
        ("catch_at_age", "catch_numbers_in_cell", "tfsgla->tsga"),
        ("catch_at_length", "catch_numbers_in_cell", "tfsgla->tfl"),
        ("catch_by_fleet", "catch_in_cell", "tfsgla->tfsg"),
    ],
)
def test_a_sum_is_that_of_its_cells(block, name, by_cell, sums):
    assert block["cod", name].any()
    np.testing.assert_allclose(block["cod", name], np.einsum(sums, block["cod", by_cell]))


def test_the_lengths_have_the_mean_and_sd_of_their_cells(model, block):
    lengths, fish = model.spec.stocks["cod"].lengths.midpoints, block["cod", "numbers_in_cell"][3]
    area = fish[0, 4].sum(axis=0).argmax()
    mean = np.average(lengths, weights=fish[0, 4, :, area])
    assert block["cod", "mean_length"][3, 0, 4, area] == pytest.approx(mean)
    variance = np.cov(lengths, aweights=fish[:, 4].sum(axis=(0, 2)), ddof=0)
    assert block["cod", "sd_length"][3, 4] == pytest.approx(np.sqrt(variance))


@pytest.mark.parametrize(
    "key", [("cod", "migration"), ("cod", "catch_by_fleet"), ("", "biomass"), ("", "feeding_level")]
)
def test_a_variable_is_the_same_when_it_is_kept_alone(model, block, key):
    recorder = Recorder(started(model), [key])
    pieces = [recorder.months(count)[key] for count in (1, 3)]
    np.testing.assert_array_equal(np.concatenate(pieces), block[key])


def test_skipping_the_empty_areas_changes_nothing(monkeypatch):
    model = ecosim.load("barents", {"years": 2})
    keys = Layout(model).keys
    skipping = Recorder(started(model), keys).months(24)
    monkeypatch.setattr(Stock, "locate", Stock.forget_location)
    for key, values in Recorder(started(model), keys).months(24).items():
        rounding = 1e-10 * np.abs(values).max(initial=0)
        np.testing.assert_allclose(skipping[key], values, atol=rounding, err_msg=str(key))


def test_fish_that_are_put_in_an_empty_area_between_months_are_seen(model):
    simulation, key = started(model), ("cod", "numbers_at_age")
    recorder, cod = Recorder(simulation, [key]), simulation.stocks["cod"]
    recorder.months(2)
    assert not cod.numbers[1, 0].any()
    cod.both[:, 1, 0, 3, 10] = 1000
    assert recorder.months(1)[key][0, 1, 0, 3] == 1000
