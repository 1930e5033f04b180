"""Records that cover the same time, whatever their stamps."""

import numpy as np
import pytest
from ocean_fields import BOX, field, with_bounds
from pytest import approx

from ecosim.base.problems import InputError
from ecosim.inputs.ocean import read_ocean

NOONS = np.arange(31) + 0.5


def bounded(value, starts, length):
    starts = np.array(starts, float)
    dataset = field(value, times=starts + length / 2)
    return with_bounds(dataset, "time", np.column_stack([starts, starts + length]))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (field(1, times=NOONS), field(7, times=range(27, 59))),
        (field(1, times=NOONS), field(7, times=np.arange(29, 59, 0.25) + 0.125)),
        (field(1, times=[15, 45]), field(7, times=np.arange(54, 90) + 0.5)),
        (field(1, times=np.arange(2, 60, 5)), field(7, times=np.arange(44, 90, 5))),
        (bounded(1, range(31), 1), bounded(7, np.arange(25.5, 58), 1)),
        (bounded(1, [0], 31), bounded(7, [20], 1)),
    ],
)
def test_a_period_given_twice_is_refused(sea, first, second):
    assert "overlap in 2001-0" in sea.refusal(first, second)
    assert "overlap in 2001-0" in sea.refusal(second, first)


def test_days_repeated_with_the_same_values_count_once(sea):
    whole = field(np.where(NOONS < 21, 0.5, 3.6)[:, None, None], times=NOONS)
    series = sea.read(whole, field(3.6, times=range(21, 31)))
    assert (series.values[0, 0], series.notes) == (approx((21 * 0.5 + 10 * 3.6) / 31), ())


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (field(1, times=NOONS), field(7, times=range(31, 59))),
        (field(1, times=NOONS), field(7, times=np.arange(31, 59, 0.25))),
        (field(1, times=[-16, 15]), field(7, times=range(31, 59))),
        (bounded(1, range(-6, 34, 8), 8), bounded(7, range(31, 59, 7), 7)),
    ],
)
def test_files_that_only_meet_are_joined(sea, first, second):
    assert "overlap" not in sea.notes(first, second)


def test_a_lone_midnight_may_end_the_day_before(sea):
    files = field(1, times=range(1, 32)), field(7, times=np.arange(31, 59) + 0.5)
    assert "counts twice" in sea.notes(*files) and "--stamps" in sea.notes(*files)
    assert "overlap" not in sea.notes(*files, stamps="end")


def test_a_day_twice_in_one_file_without_bounds_is_noted(sea):
    dataset = field(np.arange(32.0)[:, None, None], times=sorted([*NOONS, 9.0]))
    assert "overlap in 2001-01" in sea.notes(dataset)


def undated(sea, *names):
    for value, name in enumerate(names, 1):
        field(value).isel(time=0, drop=True).to_netcdf(sea.folder / name)
    return read_ocean([sea.folder / name for name in names], "temperature", BOX)


def test_months_in_file_names_need_no_leading_zero(sea):
    series = undated(sea, "t_2004_9.nc", "t_2004_10.nc", "t_2004_8.nc")
    assert series.over(12 * 2004 + 7, 3)[:, 0] == approx([3, 1, 2])


def test_one_number_after_every_year_is_no_month(sea):
    series = undated(sea, "t_2004_1.nc", "t_2005_1.nc")
    assert series.over(12 * 2004, 24)[:, 0] == approx([1] * 12 + [2] * 12)


def test_names_that_give_one_date_are_blamed(sea):
    with pytest.raises(InputError, match="dates come from the file names"):
        undated(sea, "t_2004_jan.nc", "t_2004_feb.nc")
