import numpy as np
import pytest
from ocean_fields import BOX, areas_of, by_time, field, production, with_bounds
from pytest import approx

from ecosim.base.months import month_number
from ecosim.base.problems import InputError
from ecosim.inputs.ocean import read_ocean

JANUARY = month_number(2001, 1)
EDGES = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
BOUNDS = np.column_stack([EDGES[:-1], EDGES[1:]])


def end_stamped(count=12):
    return field(by_time(range(1, count + 1)), times=EDGES[1 : count + 1])


def back_to_back(values, days, maker=field, bounded=True):
    starts = days * np.arange(len(values))
    dataset = maker(by_time(values), times=starts + days / 2)
    bounds = np.column_stack([starts, starts + days])
    return with_bounds(dataset, "time", bounds) if bounded else dataset


@pytest.mark.parametrize("bounded", [True, False])
@pytest.mark.parametrize("days", [28, 30])
def test_means_of_a_fixed_length_are_shared_among_the_months(sea, days, bounded):
    values = 1 + np.arange(80) % 7
    series = sea.read(back_to_back(values, days, bounded=bounded))
    daily = np.repeat(values, days)
    starts = (
        np.arange("2001-01", "2007-02", dtype="datetime64[M]").astype("datetime64[D]").astype(int)
    )
    expected = [part.mean() for part in np.split(daily, starts - starts[0])[1:-1]]
    assert series.over(JANUARY, 72)[:, 0] == approx(expected, abs=1e-6 if bounded else 0.3)


def test_means_from_mid_month_to_mid_month_are_split(sea):
    dataset = with_bounds(field(by_time([2, 4]), times=[29, 59]), "time", [[14, 45], [45, 73]])
    assert sea.read(dataset).over(JANUARY + 1, 1)[0, 0] == approx(3)


def test_whole_years_stamped_at_their_end_are_known_without_their_bounds(sea):
    dataset = end_stamped()
    dataset["time"].attrs["bounds"] = "time_bnds"
    series = sea.read(dataset)
    assert series.over(JANUARY, 12)[:, 0] == approx(range(1, 13))
    assert "--stamps start" in series.notes[0]
    assert sea.read(dataset, stamps="start").months[0] == JANUARY + 1


def test_stamps_that_could_be_either_end_get_a_note_and_an_option(sea):
    dataset = end_stamped(5)
    dataset["time"].attrs["bounds"] = "time_bnds"
    assert "--stamps end" in sea.notes(dataset)
    assert "--stamps end" in sea.notes(end_stamped())
    series = sea.read(dataset, stamps="end")
    assert (series.months[0], series.notes) == (JANUARY, ())


def test_days_stamped_at_their_end_fill_their_month(sea):
    series = sea.read(field(by_time(range(1, 32)), times=range(1, 32)), stamps="end")
    assert (series.months.tolist(), series.notes) == ([JANUARY], ())
    assert series.values[0, 0] == approx(16)


def test_one_faulty_bound_does_not_spoil_the_others(sea):
    series = sea.read(with_bounds(end_stamped(), "time", [[31, 31], *BOUNDS[1:]]))
    assert series.over(JANUARY, 12)[:, 0] == approx(range(1, 13))
    assert "faulty in 1 of 12" in series.notes[0]


@pytest.mark.parametrize("years", [0, 2])
def test_a_climatologys_bounds_place_its_months(sea, years):
    dataset = with_bounds(end_stamped(), "time", BOUNDS + np.array([0, 365 * years]))
    dataset["time"].attrs["climatology"] = dataset["time"].attrs.pop("bounds")
    assert sea.read(dataset).over(0, 12)[:, 0] == approx(range(1, 13))


def test_moms_averaging_times_serve_as_bounds(sea):
    dataset = end_stamped().assign(average_T1=("time", EDGES[:-1]), average_T2=("time", EDGES[1:]))
    assert sea.read(dataset).over(JANUARY, 12)[:, 0] == approx(range(1, 13))


@pytest.mark.parametrize("calendar", ["gregorian_proleptic", "365.0 days in every year"])
def test_the_calendars_of_roms_are_read(sea, calendar):
    assert sea.read(field(calendar=calendar)).months.tolist() == [JANUARY, JANUARY + 1]


def test_dark_days_count_as_zero_and_a_cloudy_week_does_not(sea):
    values = np.full(45, 100.0)
    values[:7] = values[22] = values[36:] = np.nan  # lit from day 56 to day 288
    series = sea.read(back_to_back(values, 8, production), fill="zero")
    assert series.values[[0, 1, 5, 9], 0] == approx([0, 100 * 3 / 28, 100, 100 * 15 / 31])


def test_the_dark_half_of_an_area_counts_as_zero(sea):
    dataset = production(80, times=EDGES[:-1] + 15)
    dataset["npp"][[5, 9], :, :2] = np.nan
    assert sea.read(dataset, fill="zero").values[[5, 9], 0] == approx([80, 40], rel=1e-3)
    south = {"areas": areas_of(South=(0, 40, 4, 42)), "fill": "zero"}
    dataset["lat"] = ("lat", [40.5, 41.5], {"units": "degrees_north"})
    assert sea.read(dataset, **south).values[9, 0] == approx(80)


def test_an_amount_for_each_month_is_spread_over_that_months_days(sea):
    dataset = production(by_time([31, 28]), "g C m-2 month-1")
    assert sea.read(dataset).values[:, 0] == approx([365.25, 365.25])


def undated(sea, named_values):
    for name, value in named_values.items():
        field(value).isel(time=0, drop=True).to_netcdf(sea.folder / name)
    return [str(sea.folder / "*.nc")]


@pytest.mark.parametrize(
    "names",
    [
        ("npp.2001001.nc", "npp.2001032.nc"),
        ("sst_200101_v20190710.nc", "sst_200102_v20190710.nc"),
        ("2001-01-15.nc", "2001-02-15.nc"),
        ("ORCA025_y2001m01_gridT.nc", "ORCA025_y2001m02_gridT.nc"),
        ("A20010012001031.L3m_4km.nc", "A20010322001059.L3m_4km.nc"),
        ("MODIS.20010101_20010131.nc", "MODIS.20010201_20010228.nc"),
    ],
)
def test_months_are_dated_by_file_names(sea, names):
    series = read_ocean(undated(sea, dict(zip(names, (1, 2), strict=True))), "temperature", BOX)
    assert series.months.tolist() == [JANUARY, JANUARY + 1]
    assert series.values[:, 0] == approx([1, 2])
    assert len(series.notes) == 1
    assert "file names" in series.notes[0]


def test_a_composite_starts_on_the_day_in_its_name(sea):
    files = undated(sea, {f"t.2001{1 + 8 * n:03}.nc": n + 1 for n in range(8)})
    january = (8 * (1 + 2 + 3) + 7 * 4) / 31
    assert read_ocean(files, "temperature", BOX).values[0, 0] == approx(january, rel=0.01)


def test_twelve_records_fill_the_year_in_the_name(sea):
    path = sea.folder / "sst_2001.nc"
    field(by_time(range(12)), times=range(12)).drop_vars("time").to_netcdf(path)
    assert read_ocean([path], "temperature", BOX).over(JANUARY, 12)[:, 0] == approx(range(12))


def test_a_climatology_is_not_suggested_for_several_undated_files(sea):
    with pytest.raises(InputError, match="file's name") as caught:
        read_ocean(undated(sea, {"a.nc": 1, "b.nc": 2}), "temperature", BOX)
    assert "climatology=True" not in str(caught.value)
