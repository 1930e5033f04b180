"""A key means what it was declared to be, whatever the user has named the things around it."""

import pytest
from toys import fish, table, write_run

import ecosim
from ecosim.model.free_parameters import first_step
from ecosim.model.stock_schedule import YearClass, stock_schedule
from ecosim.spec.declarations import labelled, merged, role_of, series_at

RECRUITMENT = {"month": 6, "mean_length": 5, "sd_length": 1}
CURVE = {"law": "constant", "number": 100}


@pytest.fixture
def misleading(tmp_path):
    """A stock and a fleet that are named like keys."""
    fleet = {
        "control": {"law": "mortality", "value": 0.2},
        "selection": {"law": "at_age", "values": [0.5, 1]},
    }
    stock = fish(
        tmp_path,
        ages=[1, 3],
        recruitment=RECRUITMENT | {"curve": CURVE},
        fishing={"fleets": {"selection_changes": fleet}},
    )
    return ecosim.load(write_run(tmp_path, {"recruitment.deviations": stock}, years=5))


STOCK = "species.recruitment.deviations"
FLEET = f"{STOCK}.fishing.fleets.selection_changes"


@pytest.mark.parametrize(
    ("key", "by", "step"),
    [
        (f"{STOCK}.recruitment.year_classes.2001", "year of birth", 29),  # June 2002
        (f"{STOCK}.recruitment.deviations.2000", "year of birth", 17),
        (f"{STOCK}.initial.factors.2", "age", 0),
        (f"{FLEET}.control.by_year.2003", "year", 36),
        (f"{FLEET}.selection_changes.values.1.2002", "first year", 24),
    ],
)
def test_a_value_by_year_or_age_knows_its_index_and_first_month(misleading, key, by, step):
    series, _ = labelled(misleading.contents(), key)
    assert (series.index.by, series.species) == (by, "recruitment.deviations")
    assert first_step(misleading.revised({key: 0.5}), misleading.contents(), key) == step


@pytest.mark.parametrize("key", [STOCK, FLEET, f"{FLEET}.control", f"{FLEET}.selection.values"])
def test_a_name_that_looks_like_a_series_is_none(misleading, key):
    assert series_at(misleading.contents(), key) is None


def test_a_key_takes_its_role_from_the_innermost_section_that_has_one():
    assert role_of(("species", "cod", "initial", "table", "file")) == "start"
    assert role_of(("species", "cod", "fishing", "blim")) == "reference"
    assert role_of(("species", "initial", "mortality", "rate")) == "parameter"
    assert role_of(("species", "title", "stages", "lengths", "mature")) == "parameter"


def test_a_new_table_removes_the_estimates_that_were_made_for_the_old_one():
    at = ("species", "cod", "fishing", "fleets", "all", "control")
    base = {"law": "mortality", "value": {"file": "f.csv"}, "by_year": {"2000": 0.3}}
    assert merged(base, {"value": 0.1}, at) == {"law": "mortality", "value": 0.1}
    assert merged(base | {"value": 0.2}, {"value": 0.1}, at)["by_year"] == {"2000": 0.3}


def test_every_way_to_state_recruits_ends_in_one_schedule(tmp_path):
    counts = table(tmp_path, "r.csv", "year,value 2001,7 2004,40 2005,50", unit="individuals")
    strong = {"law": "constant", "number": 900}
    recruitment = RECRUITMENT | {
        "curve": CURVE,
        "year_classes": {"2000": 10, "2002": 30},
        "deviations": {"2001": 0},
        "known": {"table": counts, "age": 1, "survival": 0.5, "until": 2004},
        "strong_years": {"curve": strong, "year": 2005, "every": 10},
    }
    model = ecosim.load(
        write_run(tmp_path, {"fish": fish(tmp_path, recruitment=recruitment)}, years=6)
    )
    found, law = (
        stock_schedule(model, "fish").recruits.by_birth,
        model.spec.stocks["fish"].recruitment,
    )
    assert [found[born] for born in range(2000, 2006)] == [
        YearClass(law.curve, number=10),
        YearClass(law.curve, factor=1),
        YearClass(law.curve, number=30),
        YearClass(law.curve, number=80, counted=40),
        YearClass(law.curve),
        YearClass(law.strong_years.curve),
    ]


def test_every_way_to_state_f_ends_in_one_schedule(tmp_path):
    rates = table(tmp_path, "f.csv", "year,value 2000,0.12 2001,0.24 2002,0.36")
    control = {"law": "mortality", "value": rates, "by_year": {"2001": 1.2}}
    fishing = {"scale": 2, "fleets": {"all": {"control": control, "season": [1] * 6 + [0] * 6}}}
    model = ecosim.load(write_run(tmp_path, {"fish": fish(tmp_path, fishing=fishing)}, years=3))
    amounts = stock_schedule(model, "fish").fleets["all"].amounts[:, 0]
    assert amounts[::6] == pytest.approx([0.04, 0, 0.4, 0, 0.12, 0])
