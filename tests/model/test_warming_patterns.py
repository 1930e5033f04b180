import numpy as np
import pytest
from pytest import approx
from toys import fish, write_run

import ecosim
from ecosim.base.problems import InputError
from ecosim.engine.simulation import started
from ecosim.model import climate
from ecosim.model.scenario_forcing import MARGIN, departures, smooth_months

BY_AREA = {"North": 2, "South": 1}
PATTERN = {"law": "pattern", "by_area": BY_AREA, "path": [[2000, 0], [2010, 1]]}
CHANCE = {"all": {"by_area": BY_AREA, "sd": 0.5, "autocorrelation": 0.5}}


def load(folder, temperature, **changes):
    options = {"surface": {"North": 1, "South": 1}, "years": 13, **changes}
    run = write_run(folder, {"fish": fish(folder)}, forcing={"temperature": temperature}, **options)
    return ecosim.load(run)


def yearly(model):
    return climate.temperature(model).reshape(-1, 12, 2).mean(axis=1)


def test_warming_is_the_pattern_times_the_path_and_the_factors(tmp_path):
    change = PATTERN | {"size": 3, "depth_factor": 0.5}
    warming = yearly(load(tmp_path, {"changes": {"a": change}}))
    assert warming[[4, 12]] == approx(np.array([[1.2, 0.6], [3, 1.5]]))
    measured = yearly(load(tmp_path, {"changes": {"a": PATTERN | {"reference": [2002, 2006]}}}))
    assert measured[[4, 12], 1] == approx([0, 0.6])


def test_a_pattern_midway_bends_each_areas_course(tmp_path):
    change = PATTERN | {"midway": {"at": 0.4, "by_area": {"North": 0.2, "South": 1}}}
    warming = yearly(load(tmp_path, {"changes": {"a": change}}))
    assert warming[[2, 7]] == approx(np.array([[0.1, 0.5], [1.1, 1]]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"by_area": {"North": 1}}, "no value for South"),
        ({"by_area": BY_AREA | {"Nort": 1}}, "unknown area 'Nort'"),
        ({"path": [[2010, 0], [2000, 1]]}, "must ascend"),
    ],
)
def test_a_faulty_pattern_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, {"changes": {"a": PATTERN | change}})


def test_smooth_months_keep_each_years_mean_and_have_no_step():
    years = np.random.default_rng(1).normal(size=40)
    months = smooth_months(years)
    assert months.reshape(-1, 12).mean(axis=1) == approx(years[MARGIN:-MARGIN], abs=1e-4)
    steps = np.diff(months)
    assert steps[11::12] == approx(steps[10:-1:12])


def test_random_years_have_the_stated_spread_and_autocorrelation():
    years = departures(1, 0, "a", 0.6, np.arange(12, 12 * 6001)).reshape(-1, 12).mean(axis=1)
    assert years.std() == approx(1, abs=0.04)
    assert np.corrcoef(years[1:], years[:-1])[0, 1] == approx(0.6, abs=0.03)


def test_random_years_depend_on_the_seed_and_member_alone(tmp_path):
    model = load(tmp_path, {"variability": CHANCE})

    def felt(model, member):
        return started(model, member).context.temperature("fish", None)

    third = felt(model, 3)
    assert third[:, 0] == approx(2 * third[:, 1])
    later = model.revised({"start": "2004-03", "years": 2})
    np.testing.assert_array_equal(felt(later, 3), third[50:74])
    assert felt(model.revised({"forcing.temperature.offset": 1}), 3) == approx(third + 1)
    assert not np.allclose(felt(model, 2), third)
    assert not np.allclose(felt(model.revised({"seed": 77}), 3), third)


def test_each_member_records_its_own_years_and_their_ice(tmp_path):
    model = load(tmp_path, {"variability": CHANCE}, years=1)
    law = {"from_temperature": {"half_cover": [0] * 12, "width": 1}}
    result = ecosim.run(model.revised({"forcing.sea_ice": law}), members=2, workers=1)
    warmth = result["temperature"].to_numpy()
    assert result["temperature"].std("member").min() > 0
    assert result["sea_ice"].to_numpy() == approx(1 / (1 + np.exp(warmth)), rel=1e-5)
