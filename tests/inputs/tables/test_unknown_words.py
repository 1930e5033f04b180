"""What is not understood in a table is named in a warning, with the key that settles it."""

import pytest
from table_samples import rows
from toys import fish, write_run

import ecosim
from ecosim.inputs.tables import read_table
from ecosim.spec.observations import ObservationTable
from ecosim.spec.sources import FishingTable, ScheduleTable, SignedTable, StockTable


@pytest.fixture
def read(tmp_path):
    def as_kind(content, kind=ObservationTable, names=None, **options):
        path = tmp_path / "table.csv"
        path.write_text(content, encoding="utf-8")
        return read_table(kind(file=str(path), **options), kind.layout, names)

    return as_kind


def series(heading):
    return f"year;{heading}\n1988;7\n"


def warnings(table):
    return [note for note in table.notes if "is not understood" in note]


@pytest.mark.parametrize(
    "heading", ["landings..10.3.t.", "prises en milliers de tonnes", "wyładunki (tys. t)"]
)
def test_mangled_and_foreign_thousands_are_read(read, heading):
    assert read(series(heading)).unit == "kt"


@pytest.mark.parametrize("is_named", [False, True])
@pytest.mark.parametrize(
    ("heading", "word"),
    [
        ("catch ezer t", "ezer"),
        ("catch ribuan (ton)", "ribuan"),
        ("catch (t) tūkst", "tūkst"),
        ("catch (t) ×10", "10"),
        ("catch M (t)", "M"),
        ("catch (t) k", "k"),
        ("catch (t).1", "1"),
        ("catch..kg.km2.", "km2"),
        ("dry weight (g)", "dry"),
        ("catch per vessel (t)", "vessel"),
        ("sqrt catch (kt)", "sqrt"),
        ("N per 1000", "per"),
    ],
)
def test_an_unknown_word_in_a_heading_is_named_until_unit_is_set(read, heading, word, is_named):
    options = {"column": heading} if is_named else {}
    table = read(series(heading), **options)
    (note,) = table.notes
    assert f"{word!r} in {heading!r}" in note
    assert "`unit`" in note
    assert read(series(heading), unit=table.unit, **options).notes == ()


@pytest.mark.parametrize(
    "content",
    [
        "Catch ezer t\nyear,value\n1988,7\n",
        "year,catch\n,(t ezer)\n1988,7\n",
        "year,catch,unit\n1988,7,ezer t\n",
        "year/age (t ezer),3,4\n1988,7,8\n",
        "Landings ezer tonnes\n1 1\n1988 1988\n3 4\n5\n7\n",
        "fishstock,AssessmentYear,Year,landings,units\nx,2021,1988,7,ezer tonnes\n",
    ],
)
def test_every_place_of_a_unit_is_held_to_the_rule(read, content):
    options = {"column": "landings"} if "fishstock" in content else {}
    assert "'ezer'" in warnings(read(content, **options))[0]
    settled = read(content, unit="kt", **options)
    assert settled.unit is None
    assert not [note for note in settled.notes if "title" not in note]


def test_the_unit_that_is_set_reaches_the_run(tmp_path):
    (tmp_path / "c.csv").write_text("year,biomass ezer t\n2000,7\n")
    seen = {"species": "fish", "quantity": "biomass", "table": {"file": "c.csv", "unit": "kt"}}
    model = ecosim.load(write_run(tmp_path, {"fish": fish(tmp_path)}, observations={"c": seen}))
    assert model.tables[model.spec.observations["c"].table].main.tolist() == [7e6]  # kg
    assert model.notes == ()


def test_column_units_reach_the_run_and_are_stored_with_it(tmp_path):
    stock = fish(tmp_path)
    (tmp_path / "n.csv").write_text("age,length (tum),number (millions)\n1,5,2\n")
    stock["initial"]["table"] = {"file": "n.csv", "column_units": {"length": "inch"}}
    ecosim.run(write_run(tmp_path, {"fish": stock}), out=tmp_path / "out").close()
    (table,) = ecosim.load(tmp_path / "out" / "ecosim-inputs" / "run.toml").tables.values()
    assert (table.keys["length"].tolist(), table.notes) == ([12.7], ())


def test_a_unit_set_against_a_clear_one_is_never_silent(read):
    assert "despite" in read(series("torsk (t)"), unit="kt").notes[0]


def test_rows_whose_units_differ_in_an_unknown_word_are_pointed_out(read):
    table = read("year,catch,unit\n1988,7,t\n1989,8,ezer t\n", unit="t")
    assert "in one unit" in table.notes[0]


def test_logarithms_are_not_settled_by_a_unit(read):
    assert "logarithms" in read(series("log_catch"), unit="t").notes[0]
    assert read(series("logbook catch"), unit="t").notes == ()


@pytest.mark.parametrize(
    ("kind", "heading", "word"),
    [
        (FishingTable, "F (par mois)", "mois"),
        (FishingTable, "logF", "logF"),
        (FishingTable, "F....", "...."),
        (FishingTable, "F/Fmsy", "Fmsy"),
        (FishingTable, "M", "M"),
        (SignedTable, "temp (K)", "K"),
        (SignedTable, "temp_F", "F"),
        (SignedTable, "temp (0.01 °C)", "01"),
        (ScheduleTable, "ice (oktas)", "oktas"),
        (ScheduleTable, "production (g C/m2/day)", "per day"),
    ],
)
def test_values_that_take_no_unit_are_settled_by_column(read, kind, heading, word):
    (note,) = read(series(heading), kind).notes
    assert f"{word!r} in" in note
    assert f'`column = "{heading}"`' in note
    assert read(series(heading), kind, column=heading).notes == ()


def test_a_unit_column_beside_rates_is_settled_by_where(read):
    content = "year,F,unit\n1988,7,ezrelék\n"
    assert '`where.unit = "ezrelék"`' in read(content, FishingTable).notes[0]
    assert read(content, FishingTable, where={"unit": "ezrelék"}).notes == ()


@pytest.mark.parametrize(
    ("heading", "name", "unit", "value"),
    [
        ("weight (gramos)", "weight", "g", 0.05),
        ("mean_length (tum)", "mean_length", "inch", 127),
        ("length (milímetros)", "length", "mm", 5),
        ("length (cm x 10)", "length", "mm", 5),
        ("mature (százalék)", "mature", "%", 0.5),
    ],
)
def test_other_columns_are_settled_by_column_units(read, heading, name, unit, value):
    content = f"age;number (millions);{heading}\n3;7;50\n"
    assert f"`column_units.{name}`" in warnings(read(content, StockTable))[0]
    table = read(content, StockTable, column_units={name: unit})
    assert ((table.keys | table.values)[name].item(), table.notes) == (pytest.approx(value), ())


def test_ages_sds_and_lengths_across_are_held_to_the_rule(read):
    assert "'mois'" in read("age (mois),catch (t)\n3,7\n").notes[0]
    content = "year,catch (t),sd (ezer)\n1988,7,2\n"
    assert "`column_units.sd`" in read(content).notes[0]
    assert rows(read(content, column_units={"sd": "kt"})) == [(1988, 7, 2000)]
    content = "age/length (tum),10,20\n3,1,2\n"
    assert "'tum'" in read(content, unit="millions").notes[0]
    table = read(content, unit="millions", column_units={"length": "inch"})
    assert (rows(table), table.notes) == ([(3, 25.4, 1), (3, 50.8, 2)], ())


@pytest.mark.parametrize(
    ("units", "message"), [({"weight": "g"}, "no column `weight`"), ({"sd": "ell"}, "not suit")]
)
def test_column_units_that_would_do_nothing_are_refused(read, units, message):
    with pytest.raises(ecosim.InputError, match=message):
        read("year,catch (t),sd\n1988,7,2\n", column_units=units)


def test_percentages_and_their_sd_become_shares(read):
    table = read("year,mature (%) torsk,sd (%)\n1988,40,5\n", unit="share")
    assert (rows(table), table.notes) == ([pytest.approx((1988, 0.4, 0.05))], ())
    content = "year,mature (%),sd\n1988,40,5\n"
    assert read(content).values["sd"].item() == pytest.approx(0.05)
    assert "`column_units.sd`" in read(content).notes[0]
    assert read(content, column_units={"sd": "share"}).values["sd"].item() == 5


def test_an_age_with_no_rates_at_all_is_pointed_out(read):
    (note,) = read("year,age 1,age 2\n1988,0.1,\n1989,0.2,\n", FishingTable).notes
    assert "age 2 has no values" in note


ORDINARY = {
    ObservationTable: "Total catch (tonnes)|Fangst (tonn)|Вылов, тыс. т|SSB_t_lo|N_age3_millions"
    "|3+ biomass (kt)|catch_area_4_t|mean weight (g)|TotalCatch (t)|catch..t.|Nord (t)"
    "|catch (k tonnes)",
    FishingTable: "F|Fbar_5_10|F (5-10)|Fishing mortality (F)|F (per year)|F (1/year)|F (%)|mean F",
    SignedTable: "T|temp_C|Temperature (°C)|kola_0-200m_degC|anomaly",
    ScheduleTable: "production (g C m⁻² year⁻¹)|npp (g C/m2/year)|ice cover (%)|effort",
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_headings_give_no_warning(read, kind):
    headings = ORDINARY[kind].split("|")
    notes = [read(series(one), kind, {"area": ["Nord"]}).notes for one in headings]
    assert notes == [()] * len(headings)


@pytest.mark.parametrize(
    "content",
    [
        "year,month 1,month 2\n1988,1,2\n",
        "year,Jan,Feb\n1988,1,2\n",
        "year,age 3,age 4,+gp\n1988,1,2,3\n",
        "age (years),X1988,X1989\n3,1,2\n",
        "year,F_age3,F_age4\n1988,1,2\n",
    ],
)
def test_the_labels_of_a_wide_table_are_understood(read, content):
    assert read(content, FishingTable).notes == ()


@pytest.mark.filterwarnings("ignore:.*is not understood")
def test_an_inherited_unit_silences_nothing_and_the_runs_names_are_known(tmp_path):
    write_run(tmp_path, {"torsk": fish(tmp_path)})
    text = 'extends = "run.toml"\n[species.torsk.initial.table]\nfile = "new.csv"\n'
    (tmp_path / "mine.toml").write_text(text)
    (tmp_path / "new.csv").write_text("age,length,number (ezer)\n1,15,2\n")
    assert "'ezer'" in ecosim.load(tmp_path / "mine.toml").notes[0]
    (tmp_path / "new.csv").write_text("age,length,number (torsk)\n1,15,2\n")
    assert ecosim.load(tmp_path / "mine.toml").notes == ()
