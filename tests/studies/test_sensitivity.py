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
        ({"trajectories": 10**9}, "more than the limit of 1,000"),
    ],
)
def test_bad_choices_are_refused(path, arguments, words):
    with pytest.raises(ecosim.InputError, match=words):
        ecosim.sensitivity(path, **arguments)


@pytest.mark.parametrize("limit", ["MOST_PARAMETERS", "MOST_RUNS"])
def test_too_much_work_is_refused_before_any_is_done(path, tmp_path, monkeypatch, limit):
    monkeypatch.setattr(f"ecosim.studies.sensitivity.{limit}", 1)
    with pytest.raises(ecosim.InputError, match="more than the limit of 1"):
        ecosim.sensitivity(path, tmp_path / "s", progress=lambda *_: pytest.fail("it began"))
    assert not (tmp_path / "s").exists()


def test_a_parameter_that_goes_one_way_gets_the_effect_of_the_whole_width(tmp_path):
    """The share that is discarded cannot exceed 1, and the rest is landed."""
    fleet = {"control": {"law": "mortality", "value": 0.001}, "discards": {"share": 0.95}}
    path = write_run(tmp_path, {"fish": fish(tmp_path, fishing={"fleets": {"net": fleet}})})
    key = "species.fish.fishing.fleets.net.discards.share"
    with pytest.warns(ecosim.ModelWarning, match="goes one way"):
        table = ecosim.sensitivity(path, parameters=key, outputs="catch", trajectories=2)
    # A fifth of 0.95 is 3.8 times the 0.05 that is landed.
    assert table.signed_effect.tolist() == pytest.approx([-380], rel=1e-3)


def test_the_amount_of_fishing_and_reference_points_are_not_varied_by_default(tmp_path):
    fleets = {"net": {"control": {"law": "mortality", "value": 0.3}}}
    fishing = {"fleets": fleets, "scale": 0.8, "fmsy": 0.2, "blim": 0.001}
    path = write_run(tmp_path, {"fish": fish(tmp_path, mortality={"rate": 0.2}, fishing=fishing)})
    table = ecosim.sensitivity(path, trajectories=2, workers=1)
    assert table.parameter.tolist() == ["species.fish.mortality.rate"]


def test_a_stopped_ranking_goes_on_to_the_table_of_an_unbroken_one(path, tmp_path, cli):
    def stop(done, total):
        if done == 7:
            raise KeyboardInterrupt

    options = {"trajectories": 4, "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        ecosim.sensitivity(path, "s", progress=stop, **options)
    with (tmp_path / "s/sensitivity-runs.jsonl").open("a") as journal:
        journal.write('{"run": "cut sho')
    assert "--resume" in cli("sensitivity", path, "--out", "s").err
    for change, words in (({"seed": 5}, "inputs have changed"), ({"spread": 0.2}, "another `spr")):
        with pytest.raises(ecosim.InputError, match=words):
            ecosim.sensitivity(path, "s", resume=True, **options, **change)
    reports = []
    resumed = ecosim.sensitivity(
        path, "s", resume=True, progress=lambda done, _: reports.append(done), **options
    )
    assert reports[0] == 0 and reports[1] >= 7 and reports[-1] == 12
    pd.testing.assert_frame_equal(resumed, ecosim.sensitivity(path, **options), check_exact=True)

    (tmp_path / "s/sensitivity.csv").write_text("mine")
    longer = cli("sensitivity", path, "--out", "s", "--resume", "--trajectories", 5)
    assert longer.status == 0 and "takes 15 runs" in longer.err
    assert [one.read_text() for one in (tmp_path / "s").glob("*yours*")] == ["mine"]
