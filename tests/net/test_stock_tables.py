"""The stock table and its Lowestoft files give back the run's own figures, at every age."""

import numpy as np
from hypothesis import given, settings
from mixed_models import mixed_models, scratch
from numpy.testing import assert_allclose

import ecosim


def yearly(values):
    return values.reshape(-1, 12, *values.shape[1:]).sum(axis=1)


@settings(max_examples=max(settings().max_examples // 4, 1))
@given(mixed_models(without=["equilibrium", "steepness"], years=2))
def test_the_table_and_its_files_give_back_the_catch_the_discards_and_the_spawners(mixed):
    with scratch() as folder:
        result = ecosim.run(mixed.write(folder), folder / "out")
        with result, ecosim.open(result, "fish") as stored:
            budget = result.biomass_change.sel(species="fish").compute()
            fish = stored[["catch_by_fleet", "catch_at_age", "biomass_at_age"]].compute()
            table = ecosim.stock_table(result, "fish").compute()
            paths = ecosim.export(result, species="fish", stock_table=True)
        files = {
            path.stem: np.loadtxt(path, skiprows=5, ndmin=2)
            for path in paths
            if path.suffix == ".dat" and path.stem != "survey"
        }
    landed = yearly(fish.catch_by_fleet.sum(["fleet", "stage"]).values)
    discarded = -yearly(budget.sel(cause="discards").values)
    spawners = (fish.biomass_at_age * fish.mature).sum(["stage", "area"]).values[::12]

    assert_allclose(table.catch_numbers, yearly(fish.catch_at_age.sum(["stage", "area"]).values))
    assert_allclose(table.catch_numbers * table.catch_weight / 1000, landed)
    assert_allclose((table.discard_numbers * table.discard_weight).sum("age") / 1000, discarded)
    assert_allclose(table.spawning_biomass, spawners)
    assert ((table.weight > 0) == (table.numbers > 0)).all()

    assert_allclose(files["ln"] * files["lw"], landed)
    assert_allclose(files["cn"] * files["cw"], landed + files["dn"] * files["dw"])
    assert_allclose(files["n"] * files["sw"] * files["mo"], spawners)
    assert_allclose(files["la"][:, 0], landed.sum(axis=1))
    assert_allclose(files["di"][:, 0], discarded)
    assert_allclose(files["ca"][:, 0], landed.sum(axis=1) + discarded)
