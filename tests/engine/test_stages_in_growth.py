"""Maturing while growing, and growth against the end of a stage's range."""

import numpy as np
import pytest
from toys import fish, simulation

import ecosim

GROWTH = {"law": "von_bertalanffy", "linf": 45, "k": 1.2}


@pytest.mark.parametrize("growth", [GROWTH, {"law": "gap_closing", "lmax": 45, "k": 1.2}])
def test_fish_below_the_earliest_age_grow_but_do_not_mature(tmp_path, growth):
    def after_a_month(earliest_age):
        law = {"law": "continuous", "into": "old", "l50": 15, "slope": 0.1}
        stages = {"young": {"maturation": law | {"earliest_age": earliest_age}}, "old": {}}
        rows = "stage,age,length,number young,1,15,1000 young,2,15,1000"
        one = fish(tmp_path, rows, growth=growth) | {"stages": stages}
        run = simulation(tmp_path, {"fish": one})
        run.advance()
        return run.stocks["fish"].both

    free, held = after_a_month(0), after_a_month(2)
    assert free[0, 1, 1].sum() > 100
    assert not held[:, 1, 1].any()
    np.testing.assert_allclose(held[:, :, 2], free[:, :, 2])
    np.testing.assert_allclose(held.sum(axis=1), free.sum(axis=1))


def test_a_growth_law_that_outgrows_a_stage_names_it(tmp_path):
    growth = {"law": "gap_closing", "lmax": 45, "k": 0.2}
    one = fish(tmp_path, growth=growth, stages={"all": {"lengths": [0, 30]}})
    with pytest.raises(ecosim.InputError, match=r"Widen `stages\.all\.lengths`\."):
        simulation(tmp_path, {"fish": one})


def test_fish_that_crowd_at_the_end_of_a_stage_name_it(tmp_path):
    one = fish(tmp_path, growth=GROWTH, stages={"all": {"lengths": [0, 30]}})
    run = simulation(tmp_path, {"fish": one})
    for _ in range(12):
        run.advance()
    assert "Widen `stages.all.lengths`." in run.context.notices["species.fish.stages.all.lengths"]
