import shutil

import numpy as np
import pytest
from map_toys import shuttle
from toys import fish, write_run

import ecosim
from ecosim.views.maps.panels import Choice, cautions, read_panels
from ecosim.views.selection import months_in, whole_years

MARCH, APRIL, SEPTEMBER = 2, 3, 8
EAST_TO_WEST = ("East", "West")
RUN = np.arange(12 * 1990 + 3, 12 * 1995 + 6)  # April 1990 to June 1995


def panel(results, species="fish", **options):
    (only,), _ = read_panels(Choice(results, species, **options))
    return only


@pytest.mark.parametrize(
    ("period", "first", "count"),
    [
        (1991, (1991, 1), 12),
        ("1991-03", (1991, 3), 1),
        ("1991:1992", (1991, 1), 24),
        ("1991-1992", (1991, 1), 24),
        ((1991, "1992-02"), (1991, 1), 14),
        ("1990", (1990, 4), 9),
        ("1995:", (1995, 1), 6),
        ("all", (1990, 4), 63),
    ],
)
def test_a_period_includes_both_ends(period, first, count):
    months = months_in(period, RUN)
    assert (months[0] // 12, months[0] % 12 + 1, len(months)) == (*first, count)


@pytest.mark.parametrize("period", ["1989:1992", "1990-03", "1996", "1993:1992", "1991-13", ""])
def test_a_bad_period_is_told_what_was_run(period):
    with pytest.raises(ecosim.InputError, match="1990-04 to 1995-06"):
        months_in(period, RUN)


def test_a_mean_year_weighs_every_month_alike():
    assert np.bincount(whole_years(RUN) % 12).tolist() == [5] * 12
    with pytest.raises(ecosim.InputError, match="needs 12 months"):
        whole_years(RUN[:11])


def test_the_flows_of_a_month_lead_to_the_next_state(quarter):
    shown = panel(quarter)
    assert shown.biomass[[MARCH, APRIL]] == pytest.approx(np.array([[2000, 0], [1500, 500]]))
    assert shown.flows[EAST_TO_WEST][[MARCH, APRIL, SEPTEMBER]] == pytest.approx([-500, 0, 500])


def test_density_is_biomass_over_the_surface(quarter):
    surface = 6371**2 * np.radians(4) * (np.sin(np.radians(68)) - np.sin(np.radians(66)))
    assert panel(quarter).density[0, 0] == pytest.approx(2000 / surface, rel=0.02)


@pytest.mark.parametrize(
    ("ages", "tonnes", "words"),
    [(1, 1500, "age 1"), ("2+", 500, "ages 2+"), ((1, 2), 2000, "ages 1–2")],
)
def test_ages_cut_both_biomass_and_flows(quarter, ages, tonnes, words):
    shown = panel(quarter, ages=ages, period="2000-03")
    assert shown.biomass[0, 0] == pytest.approx(tonnes)
    assert shown.flows[EAST_TO_WEST][0] == pytest.approx(-tonnes / 4)
    assert shown.title == f"fish, {words}"


@pytest.mark.parametrize(
    ("options", "tonnes", "title"),
    [
        ({}, 4000, "fish, mean of 2 members: usual"),
        ({"member": 1}, 6000, "fish, member 1: usual"),
        ({"scenario": "warm", "member": 1}, 12000, "fish, member 1: warm"),
        ({"difference": True, "member": 0}, 2000, "fish, member 0: warm minus usual"),
        (
            {"difference": True, "member": 0, "scenario": ["warm", "usual"]},
            -2000,
            "fish, member 0: usual minus warm",
        ),
    ],
)
def test_an_experiment_defaults_to_the_mean_of_its_control(scenarios, options, tonnes, title):
    shown = panel(scenarios, **options)
    assert shown.biomass[0, 0] == pytest.approx(tonnes)
    assert shown.flows[EAST_TO_WEST][MARCH] == pytest.approx(-tonnes / 4)
    assert shown.title == title


def test_a_difference_is_the_second_result_minus_the_first(quarter, half):
    shown = panel([quarter, half], difference=True)
    assert shown.biomass[APRIL] == pytest.approx([-500, 500])
    assert shown.flows[EAST_TO_WEST][MARCH] == pytest.approx(-500)
    assert shown.source == f"{half.parent.name}/result minus {quarter.parent.name}/result"


def test_a_difference_needs_the_same_areas(quarter, tmp_path):
    with pytest.raises(ecosim.InputError, match="its areas are not those of"):
        panel([quarter, shuttle(tmp_path, corner=(0, 70))], difference=True)


def test_a_result_with_only_biomass_says_what_else_is_needed(tmp_path):
    result = shuttle(tmp_path, output={"variables": ["biomass"]})
    shown = panel(result)
    assert shown.biomass[APRIL] == pytest.approx([1500, 500])
    assert "`migration` in the run's `output.variables`" in cautions([shown])[0]
    with pytest.raises(ecosim.InputError, match="needs `biomass_at_age`"):
        panel(result, ages=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"species": "fisk"}, "Choose from: fish"),
        ({"species": []}, "Choose from: fish"),
        ({"stage": "young"}, "Choose from: all"),
        ({"ages": 7}, "ages 0 to 3"),
        ({"ages": "old"}, "ages 0 to 3"),
        ({"ages": 0, "period": 2000}, "That period has: all, ages 1 to 2"),
        ({"scenario": "cold"}, "Choose from: warm, usual"),
        ({"member": 2}, "Choose from 0 to 1"),
        ({"scenario": "usual", "difference": True}, "Choose two of: warm, usual"),
    ],
)
def test_a_bad_choice_is_told_what_is_available(scenarios, options, message):
    with pytest.raises(ecosim.InputError, match=message):
        panel(scenarios, **options)


@pytest.mark.parametrize("options", [{"member": 0}, {"scenario": "warm"}, {"difference": True}])
def test_a_single_run_refuses_the_options_of_an_experiment(quarter, options):
    with pytest.raises(ecosim.InputError, match=next(iter(options))):
        panel(quarter, **options)


def test_a_dataset_cut_in_xarray_is_not_shown_whole(quarter):
    with ecosim.open(quarter) as result, pytest.raises(ecosim.InputError, match="only a part"):
        panel(result.sel(time="2000"))


def test_plain_boxes_have_no_map(tmp_path):
    result = ecosim.run(write_run(tmp_path, {"fish": fish(tmp_path)}))
    with pytest.raises(ecosim.InputError, match=r"plain boxes \(here\)"):
        panel(result)


def test_an_unfinished_result_is_refused(quarter, tmp_path):
    (shutil.copytree(quarter, tmp_path / "result") / "ecosim-unfinished").mkdir()
    with pytest.raises(ecosim.InputError, match="resume=True"):
        panel(tmp_path / "result")
