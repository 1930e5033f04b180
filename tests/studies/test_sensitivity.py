import pandas as pd
import pytest
from toys import fish, write_run

import ecosim


@pytest.fixture
def path(tmp_path):
    stock = fish(tmp_path, energy=2.0, mortality={"rate": [0.1, 0.1]}, initial={"scale": 2.0})
    return write_run(tmp_path, {"fish": stock})


def test_the_effects_are_those_worked_out_by_hand(path, cli, tmp_path):
    keys = ["species.fish.energy", "species.*.mortality.*", "species.fish.initial.scale"]
    named = [word for key in keys for word in ("--parameter", key)]
    done = cli("sensitivity", path, "--out", "s", "--workers", 1, "--trajectories", 6, *named)
    assert done.status == 0, done.err
    table = pd.read_csv(tmp_path / "s/sensitivity.csv")
    assert table.parameter.tolist() == [keys[2], "species.fish.mortality.rate", keys[0]]
    # Biomass is proportional to the scale; M acts for 5.5 months on average.
    assert table.signed_effect.tolist() == pytest.approx([20, -20 * 0.1 * 5.5 / 12, 0], rel=0.1)
    assert (tmp_path / "s/sensitivity.png").read_bytes()[1:4] == b"PNG"
    assert "--overwrite" in cli("sensitivity", path, "--out", "s").err


def test_workers_give_the_same_ranking(path):
    here, there = (ecosim.sensitivity(path, trajectories=2, workers=count) for count in (1, 2))
    pd.testing.assert_frame_equal(here, there, check_exact=True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"parameters": "species.fish.mortalty.rate"}, "Did you mean"),
        ({"parameters": "species.fish.ages"}, "no share can be taken"),
        ({"outputs": "biomass:cod"}, "unknown species 'cod'"),
        ({"outputs": "yield"}, "unknown quantity"),
        ({"outputs": "catch"}, "catch:fish is 0"),
        ({"spread": 10}, "not a share"),
        ({"trajectories": 1}, "too few"),
    ],
)
def test_bad_choices_are_refused(path, arguments, words):
    with pytest.raises(ecosim.InputError, match=words):
        ecosim.sensitivity(path, **arguments)
