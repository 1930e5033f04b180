"""Members of a projection from a fit each start from their own state."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from mixed_models import FIRST_YEAR, mixed_models, scratch
from toys import fish, write_run

import ecosim

RATE = "species.fish.mortality.rate"
FITTED = {"joint": {"keys": [RATE], "mean": [-1.0], "log": [True], "covariance": [[0.04]]}}


def continuing(path, year, name, text=""):
    """A year that goes on from the run file at `path`."""
    later = path.with_name(name)
    heading = f'extends = "{path.name}"\ncontinues.file = "{path.name}"\n'
    later.write_text(f"{heading}start = {year}\nyears = 1\n{text}")
    return later


@settings(max_examples=settings().max_examples // 3, phases=[Phase.generate])
@given(mixed_models(without=("own laws", "equilibrium", "table by year"), years=1))
def test_members_of_a_chain_of_runs_equal_those_of_one_long_run(mixed):
    mixed.contents["ensemble"] = FITTED
    with scratch() as folder:
        path = mixed.write(folder)
        last = continuing(
            continuing(path, FIRST_YEAR + 1, "2.toml", "ensemble = false"), FIRST_YEAR + 2, "3.toml"
        )
        whole = ecosim.run(path, folder / "whole", years=3, members=3, workers=1).biomass.values
        later = ecosim.run(last, folder / "later", members=3, workers=1).biomass.values
    assert len(np.unique(later[:, 0, 0].sum(axis=-1))) == 3
    np.testing.assert_allclose(later[:, 0], whole[:, 24], rtol=1e-5)


def test_members_that_start_alike_are_reported(tmp_path):
    path = write_run(tmp_path, {"fish": fish(tmp_path, mortality={"rate": 0.3})})
    text = f'[ensemble.distributions]\n"{RATE}" = {{ law = "log_normal", sd = 0.2 }}'
    later = continuing(path, 2001, "later.toml", text)
    with pytest.warns(ecosim.ModelWarning, match="all 3 members start from the same state"):
        ecosim.run(later, members=3, workers=1)


@pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")
def test_a_copy_of_barents_keeps_its_uncertainty_though_it_is_edited(tmp_path):
    copy = ecosim.new("barents", tmp_path / "mine")
    cod = copy.with_name("cod.toml")
    before, _, rest = cod.read_text("utf-8").partition("[fishing.fleets.all.control.by_year]")
    cod.write_text(before + rest[rest.index("\n[") :], "utf-8")
    members = ecosim.run(copy, members=3, years=1, workers=1)
    start = members.biomass.isel(time=0).sel(species="cod").sum("area").values
    assert start.std() > 0.005 * start.mean()
    assert "which the run lacks" in members.warnings
    assert "start from the same state" not in members.warnings
