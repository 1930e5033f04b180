import tempfile

import pytest
import xarray as xr

import ecosim
from ecosim.api.live import year_by_year
from ecosim.engine.simulation import Simulation

NOISE = {"species.prey.recruitment.noise.sd": 0.5, "years": 2, "months": 5}


def test_the_years_hold_the_numbers_and_labels_of_a_stored_result(tmp_path):
    stored = ecosim.run("template", tmp_path / "out", overrides=NOISE, seed=3)
    years = list(year_by_year("template", ["biomass", "catch", "numbers_at_age"], NOISE, seed=3))
    assert [year.months_left for year in years] == [17, 5, 0]
    whole = xr.concat([year.ecosystem for year in years], "time")
    xr.testing.assert_equal(whole, stored[["biomass", "catch"]].compute())
    prey = xr.concat([year.species["prey"] for year in years], "time")
    xr.testing.assert_equal(prey, ecosim.open(stored, "prey")[["numbers_at_age"]].compute())


def test_no_month_is_run_before_it_is_asked_for_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    months, advance = [], Simulation.advance
    monkeypatch.setattr(
        Simulation, "advance", lambda *given, **named: months.append(1) or advance(*given, **named)
    )
    years = year_by_year("template", ["biomass"], years=10)
    next(years), next(years)
    years.close()
    assert len(months) == 24
    assert not list(tmp_path.iterdir())


def test_each_warning_of_a_stored_result_comes_once():
    ruin = {"species.prey.fishing.scale": 100}
    with pytest.warns(ecosim.ModelWarning) as issued:
        ecosim.run("template", overrides=ruin, years=10)
    years = year_by_year("template", ["biomass"], ruin, years=10)
    told = [text for year in years for text in year.warnings]
    assert sorted(told) == sorted(one.message.args[0] for one in issued)


@pytest.mark.parametrize(
    ("variables", "words"), [(["biomas"], "biomass"), (["sea_ice"], "no sea_ice"), ([], "none")]
)
def test_variables_that_cannot_be_given_are_refused_at_once(variables, words):
    with pytest.raises(ecosim.InputError, match=words):
        year_by_year("template", variables)
