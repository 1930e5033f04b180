"""Currents, winters in the deep and deaths from hunger, against hand calculations."""

import math

import numpy as np
import pytest
from toys import fish, simulation, write_run

import ecosim
from ecosim.base.recorded import CAUSES
from ecosim.engine.simulation import started
from ecosim.spec.declarations import merged

# 1 Sv is 31,557.6 km³ a year, so it renews a layer of 200 m over this surface once a month.
RENEWED_MONTHLY = 31557.6 / 12 / 0.2
CHANNEL = {"up": RENEWED_MONTHLY, "down": RENEWED_MONTHLY}
THROUGH = {"inflow": {"up": 1}, "flows": {"up": {"down": 1}}}


def copepods(**changes):
    """1 t km⁻² of animals of 1 g that neither eat, grow nor die."""
    usual = {
        "kind": "weight_cohorts",
        "initial": {"weight": [0.1, 1], "density": [0, 1]},
        "feeding": {"maximum": 0, "exponent": 1, "half_saturation": 0},
        "growth": {"assimilation": 0.5, "metabolism": 0},
        "spawning": {"months": [12], "mature_from": 1, "egg_weight": 0.001, "share": 0},
    }
    return {"copepods": merged(usual, changes)}


def density(run):
    return run.community.biomass.sum(axis=0) / run.context.surface / 1000


def test_empty_water_flushes_two_areas_in_a_row(tmp_path):
    run = simulation(tmp_path, copepods(drift={}), surface=CHANNEL, currents=THROUGH)
    flows = run.advance()
    assert density(run) == pytest.approx([1 / math.e, 2 / math.e])
    lost = (2 - 3 / math.e) * RENEWED_MONTHLY * 1000
    assert flows.changes[:, 0, CAUSES["advection"]] == pytest.approx([-1000 * lost, -lost])


def test_water_of_the_same_density_changes_nothing_in_areas_of_any_size(tmp_path):
    currents = {"inflow": {"a": 3}, "flows": {"a": {"b": 1, "c": 2}, "c": {"b": 0.5}}}
    surface = {"a": 2e4, "b": 7e4, "c": 5e3}
    species = copepods(drift={"inflow_density": 1})
    run = simulation(tmp_path, species, surface=surface, currents=currents)
    assert run.advance().biomass_change[0, CAUSES["advection"]] == pytest.approx(0, abs=1e-3)
    assert density(run) == pytest.approx([1, 1, 1])


def test_animals_without_drift_stay(tmp_path):
    run = simulation(tmp_path, copepods(), surface=CHANNEL, currents=THROUGH)
    run.advance()
    assert density(run) == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("currents", "message"),
    [
        ({"flows": {"up": {"down": 1}}}, "1 Sv flow on from 'up', but only 0 enter"),
        ({"inflow": {"upp": 1}}, "upp"),
    ],
)
def test_impossible_currents_are_refused(tmp_path, currents, message):
    with pytest.raises(ecosim.InputError, match=message):
        ecosim.load(write_run(tmp_path, copepods(drift={}), surface=CHANNEL, currents=currents))


WINTER = {
    "areas": ["down"],
    "descent": [0.6] + [0] * 11,
    "ascent": [0, 0, 0.5] + [0] * 9,
    "mortality": 1.2,
}


def test_those_that_go_down_come_up_again_less_their_dead(tmp_path):
    run = simulation(tmp_path, copepods(overwintering=WINTER), surface={"up": 1, "down": 1})
    assert run.advance().biomass_change[0, CAUSES["overwintering"]] == pytest.approx(-600)
    assert density(run) == pytest.approx([1, 0.4])
    run.advance()
    risen = 0.5 * 0.6 * math.exp(-0.2)
    assert run.advance().changes[:, 0, CAUSES["overwintering"]] == pytest.approx(
        [1e6 * risen, 1e3 * risen]
    )
    assert density(run) == pytest.approx([1, 0.4 + risen])


def test_the_deep_stock_survives_a_restart(tmp_path):
    whole = simulation(tmp_path, copepods(overwintering=WINTER), surface={"up": 1, "down": 1})
    whole.advance()
    resumed = started(whole.model, state=whole.state())
    for run in (whole, resumed) * 2:
        run.advance()
    assert density(resumed)[1] > 0.6
    np.testing.assert_array_equal(density(resumed), density(whole))


@pytest.mark.parametrize(("condition", "survival"), [(0.8, 1), (1.25, math.exp(-6 * 0.2 / 12))])
def test_only_thin_fish_die_of_hunger(tmp_path, condition, survival):
    stock = fish(tmp_path, mortality={"hunger": {"rate": 6, "condition": condition}})
    flows = (run := simulation(tmp_path, {"fish": stock})).advance()
    assert run.stocks["fish"].numbers.sum() == pytest.approx(1000 * survival)
    died = flows.biomass_change[0, CAUSES["natural_mortality"]]
    assert died == pytest.approx(-15 * (1 - survival))
