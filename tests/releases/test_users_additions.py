"""What a user adds to a bundled run, or replaces in it, holds whatever that run has become."""

import numpy as np
import pytest
from descriptions import HERE, RELEASES

import ecosim

pytestmark = pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")

YEARS = [2021, 2022, 2023, 2024]


def each_file(name):
    paths = {one: HERE / one / "files" / name for one in RELEASES}
    found = [pytest.param(path, id=one) for one, path in paths.items() if path.exists()]
    assert found
    return pytest.mark.parametrize("run", found)


@each_file("barents-haddock.toml")
def test_a_users_haddock_is_theirs_alone(run):
    result = ecosim.run(run)
    haddock = ecosim.open(result, "haddock").numbers_at_age
    assert list(haddock.age) == [0, 1, 2, 3, 4]
    np.testing.assert_allclose(haddock[0].sum(["stage", "area"]), [0, 3e8, 2e8, 1e8, 0])
    # The file gives it no routes, no fleet and no diet, and only cod to eat it.
    assert not haddock.drop_sel(area="Finnmark coast").any()
    assert not result.catch.sel(species="haddock").any()
    meals = result.consumption.sum(["time", "area"]).to_series()
    assert [pair for pair in meals.index[meals > 0] if "haddock" in pair] == [("cod", "haddock")]


@each_file("projection-cod-catch.toml")
def test_a_users_catch_of_cod_is_taken_from_2021(run):
    catch = ecosim.run(run).catch.sel(species="cod").sum("area").groupby("time.year").sum()
    assert list(catch.year) == YEARS
    np.testing.assert_allclose(catch, 123e3, rtol=1e-3)


@each_file("projection-cod-f.toml")
def test_a_users_f_on_cod_acts_from_2021(run):
    mortality = ecosim.stock_table(ecosim.run(run), "cod").F.sel(age=slice(5, 10)).mean("age")
    assert list(mortality.year) == YEARS
    np.testing.assert_allclose(mortality, 0.1, rtol=0.05)
