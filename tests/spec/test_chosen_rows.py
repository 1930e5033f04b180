"""A series follows what its table's `where` chooses, or says that it does not."""

import pandas as pd
import pytest
from toys import fish, table, write_run

import ecosim


def run_file(folder, heading, value, **keys):
    """15 kg of young fish and 25 kg of old, in two areas and fished by two fleets."""
    fleets = {
        name: {"control": {"law": "mortality", "value": f}}
        for name, f in (("line", 0.1), ("net", 0.4))
    }
    stock = fish(folder, "age,length,number,stage 1,15,1000,young 2,25,1000,old")
    stock |= {"stages": {"young": {}, "old": {"mature": True}}, "fishing": {"fleets": fleets}}
    rows = f"year,{heading},value 2000,{value},1"
    source = table(folder, "o.csv", rows, unit="kg", where={heading: value})
    series = {"species": "fish", "quantity": "catch", "table": source, **keys}
    species = {"fish": stock, "other": fish(folder, name="other")}
    return write_run(folder, species, observations={"o": series}, surface={"east": 1, "west": 1})


def simulated(path):
    ecosim.run(path, path.parent / "out", overwrite=True)
    return pd.read_csv(path.parent / "out/observations.csv").simulated[0]


def test_the_catch_of_the_chosen_fleet_is_compared(tmp_path):
    whole = simulated(run_file(tmp_path, "fleet", "total"))
    assert simulated(run_file(tmp_path, "Gear", "LINE")) == pytest.approx(whole / 5, rel=1e-5)


@pytest.mark.parametrize(
    ("heading", "value", "tonnes"), [("stage", "old", 0.025), ("region", "east", 0.02)]
)
def test_the_chosen_stage_or_area_is_compared(tmp_path, heading, value, tonnes):
    path = run_file(tmp_path, heading, value, quantity="biomass")
    assert simulated(path) == pytest.approx(tonnes)
    assert not ecosim.load(path).notes


@pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")
@pytest.mark.parametrize(
    ("heading", "value", "keys", "remedy"),
    [
        ("fleet", "OTB", {}, "Set `fleets`"),
        ("vessel", "net", {}, "Set `fleets`"),
        ("fleet", "net", {"fleets": "line"}, "Correct `fleets`"),
        ("species", "other", {}, "Correct `species`"),
        ("ground", "west", {}, 'Set `areas = ["west"]`'),
        ("fleet", "OTB", {"fleets": "net"}, None),
        ("fleet", "net", {"quantity": "biomass"}, None),
        ("species", "fish", {}, None),
    ],
)
def test_rows_that_the_series_may_not_follow_are_warned_of(tmp_path, heading, value, keys, remedy):
    notes = ecosim.load(run_file(tmp_path, heading, value, **keys)).notes
    assert [remedy in note for note in notes] == [True] * bool(remedy)
