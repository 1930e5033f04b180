"""No word that may be a unit, a multiplier or an age is passed over, and no column is lost."""

import numpy as np
import openpyxl
import pytest
from table_samples import OBSERVATIONS, STOCK, TEMPERATURE, read, refusal, rows
from toys import fish, simulation, write_run

import ecosim
from ecosim.spec.observations import ObservationTable

ANY = ObservationTable.layout
UNITS = {
    "kt": "catch (thous. t)|catch (ths. t)|catch_k_tonnes|catch (k tonnes)|CatchKt|SSBkt"
    "|Fangst (tusentonn)|Вылов (тыс.т)|Улов в тысячах тонн|kt landed|1000 tonnes landed"
    "|catch (10³t)|catch (t x 1000)|catch [1,000 t]|catch (Tsd. t)|SSB_kt_lo|catch (000t)"
    "|biomass over 14 cm (kt)|Landings/discards in 1000 t|catch (kt wet weight)|catch (kt yr-1)",
    "Mt": "catch (mio. t)|catch (mn t)|Вылов, млн. тонн|catch (10**6 t)|catch (1.0E+06 t)",
    "t": "catch (live t)|Вылов в 1988 г., т|B_t|catch_area_4_t|SSB 2.5% (tonnes)|catch (t/year)",
    "g": "weight (g/ind)|mean weight of individuals (g)|vekt i gram",
    "thousands": "N (000s)|N ('000)|N_thous|Antall i tusen|Number of individuals (thousands)"
    "|numbers per age in thousands|N (thousands, age 10)|R (NE3)",
    "billions": "N (bn individuals)|Antall (mrd.)|численность, миллиардов штук",
    None: "F (5-10)|M|Fbar_5_10|catch 1988|zooplankton (mg/m3)|cod_kg_km2|N per haul|F/Fmsy",
}
UNCERTAIN = (
    "catch (mil. tonnes)|M tonnes|catch 103 t|N (106)|N (10^-3)|N (10E3)|N/1000|catch (t)/1000"
    "|catch (thousnd t)|catch (hundreds of tonnes)|catch (zz t)|catch (short tons)|улов, ц"
    "|catch (0.001 t)|catch (t x 5)|log catch (t)|catch (Gg)|N (x100)|catch (dry t)"
    "|biomass (t C)|N (10 6)|N (E+06)"
)


@pytest.mark.parametrize("unit", UNITS)
def test_a_unit_is_read_however_it_is_written(tmp_path, unit):
    found = {one: read(tmp_path, f"year;{one}\n1988;1\n").unit for one in UNITS[unit].split("|")}
    assert found == dict.fromkeys(found, unit)


@pytest.mark.parametrize("heading", UNCERTAIN.split("|"))
def test_what_may_be_a_multiplier_is_never_passed_over(tmp_path, heading):
    assert "is not certain" in refusal(tmp_path, f"year;{heading}\n1988;1\n")


@pytest.mark.parametrize(
    ("content", "layout", "unit"),
    [
        ("Numbers (thousands)\nage/length,90,100,1000\n8,5,20,3\n", STOCK, "thousands"),
        ("year/age (millions),3,4\n1988,1,2\n", ANY, "millions"),
        ("Numbers in millions; weights in kg\nage,number,weight\n3,1,2\n", STOCK, "millions"),
        ("Catch (kt)\nyear,value,sd\n1988,1,2\n", ANY, "kt"),
        ("year,catch\n,thous. t\n1988,1\n", ANY, "kt"),
    ],
)
def test_titles_and_corners_give_the_unit(tmp_path, content, layout, unit):
    assert read(tmp_path, content, layout).unit == unit


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("All figures in thousands\nyear,catch (t)\n1988,1\n", "not certain"),
        ("year,catch (t/month)\n1988,1\n", "per month, but the values are read as per year"),
        ("year,month,catch (t per year)\n1988,1,1\n", "read as per month"),
        ("year,value,unit\n1988,1,t\n1989,1,stone\n", "several units"),
        ("year (year class),age,value\n1988,3,1\n", "year class"),
        ("year,age (days),value\n1988,3,1\n", "days"),
        (",1988,1989\n7,1,2\n9,3,4\n", "the first column has no heading"),
    ],
)
def test_a_table_that_says_something_else_is_refused(tmp_path, content, message):
    assert message in refusal(tmp_path, content, ANY)


def test_a_scaled_temperature_is_refused(tmp_path):
    assert "Convert" in refusal(tmp_path, "year,temp (°C x 10)\n1988,41\n", TEMPERATURE)


@pytest.mark.parametrize(
    "content",
    [
        "# in 1000 tonnes\nyear,catch\n1988,1\n",
        "year,catch\n1988,1\n* thousand tonnes\n",
        "Catch (kt) and F\nyear,catch,F\n1988,1,2\n",
    ],
)
def test_a_remark_that_disagrees_with_the_unit_is_pointed_out(tmp_path, content):
    assert "despite" in " ".join(read(tmp_path, content, column="catch", unit="t").notes)
    assert "despite" not in " ".join(read(tmp_path, content, column="catch", unit="kt").notes)


def test_a_workbooks_other_text_is_heeded(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["All catches are in thousand tonnes"])
    sheet = book.create_sheet("Data")
    sheet.append(["year", "catch"]), sheet.append([1988, 5000])
    sheet["B2"].number_format = "#,##0,"
    book.save(tmp_path / "b.xlsx")
    notes = " ".join(read(tmp_path / "b.xlsx", unit="t").notes)
    assert "despite 'All catches" in notes
    assert "read as stored" in notes


@pytest.mark.filterwarnings("ignore:.*is a ratio")
@pytest.mark.parametrize("heading", ["number (M)", "number (mil.)", "number (per km2)"])
def test_an_inherited_unit_settles_no_doubt(tmp_path, heading):
    write_run(tmp_path, {"fish": fish(tmp_path)})
    (tmp_path / "new.csv").write_text(f"age,length,{heading}\n1,15,2\n")
    text = 'extends = "run.toml"\n[species.fish.initial.table]\nfile = "new.csv"\n'
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(ecosim.InputError, match="given for another file"):
        ecosim.load(tmp_path / "mine.toml")
    (tmp_path / "mine.toml").write_text(text + 'unit = "millions"\n')
    assert [one.main.item() for one in ecosim.load(tmp_path / "mine.toml").tables.values()] == [2e6]


@pytest.mark.parametrize(
    ("heading", "ages"),
    [
        ("N_age2", (2, 2)),
        ("3+ biomass", (3, 999)),
        ("biomass at ages 1-2", (1, 2)),
        ("0-gruppe", (0, 0)),
        ("численность в возрасте 3", (3, 3)),
        ("biomass of 14+ cm", None),
        ("average 2", None),
    ],
)
def test_ages_in_a_heading_are_seen(tmp_path, heading, ages):
    assert read(tmp_path, f"year,{heading}\n1988,1\n", ANY).named_ages == ages


@pytest.mark.filterwarnings("ignore:.*said to be for")
def test_ages_in_a_heading_must_be_those_compared(tmp_path):
    (tmp_path / "n.csv").write_text("year,N at age 2 (millions)\n2000,1\n")
    series = {"species": "fish", "quantity": "numbers", "table": {"file": "n.csv"}}
    path = write_run(tmp_path, {"fish": fish(tmp_path)}, observations={"n": series})
    with pytest.raises(ecosim.InputError, match=r"Set `ages = \[2, 2\]`"):
        ecosim.load(path)
    assert not ecosim.load(path, {"observations.n.ages": [2, 2]}).notes
    assert "for age 2, but" in ecosim.load(path, {"observations.n.ages": [1, 1]}).notes[0]


@pytest.mark.parametrize(
    ("headings", "options"),
    [
        ("age 3,age 4,5+", {}),
        ("3,4,+gp", {}),
        ("X3,X4,X5.", {"across": "age"}),
        ("age3,age4,age5plus", {}),
        ("alder 3,alder 4,alder 5 og eldre", {}),
        ("N_age3,N_age4,N_age5_plus", {"column": "N"}),
        ("N_age3,N_age4,N_plusgroup", {"column": "N"}),
    ],
)
def test_a_plus_group_is_kept_however_it_is_headed(tmp_path, headings, options):
    table = read(tmp_path, f"year,{headings}\n1988,1,2,9\n", OBSERVATIONS, **options)
    assert (rows(table), table.plus_ages) == ([(1988, 3, 1), (1988, 4, 2), (1988, 5, 9)], {5})


def test_a_plus_group_may_stand_first_but_a_sum_of_ages_is_none(tmp_path):
    assert read(tmp_path, "year,5+,age 4,age 3\n1988,9,2,1\n", ANY).plus_ages == {5}
    assert "'3+' is unknown" in refusal(tmp_path, "year,age 3,age 4,3+\n1988,1,2,3\n", ANY)


def test_a_column_that_may_belong_is_pointed_out(tmp_path):
    content = "year,N_age3,N_age4,N_age3_lo,W_age3,N_5_7\n1988,1,2,3,4,5\n"
    assert read(tmp_path, content, ANY, column="N").notes == ("the column 'N_5_7' is not used",)


@pytest.mark.parametrize(
    "content",
    [
        '"","1988","1989"\n"1",1,5\n"2+",2,6\n',
        '"","X1988","X1989"\n"1",1,5\n"2",2,6\n',
        '"1988" "1989"\n"1" 1 5\n"2" 2 6\n',
        '"1"\t"2"\n"1988"\t1\t2\n"1989"\t5\t6\n',
        '"";"1";"2"\n"1988";1;2\n"1989";5;6\n',
    ],
)
def test_a_matrix_from_r_is_read_by_year_and_age(tmp_path, content):
    options = {"across": "age"} if content.count('"2"\n') else {}
    table = read(tmp_path, content, ANY, **options)
    assert rows(table) == [(1988, 1, 1), (1988, 2, 2), (1989, 1, 5), (1989, 2, 6)]


@pytest.mark.parametrize(
    "content",
    [
        "age/length (mm),100,150\n3,1,2\n",
        "age,100 mm,150 mm\n3,1,2\n",
        "age,length (m),number\n3,0.1,1\n3,0.15,2\n",
    ],
)
def test_lengths_are_converted_to_centimetres(tmp_path, content):
    assert rows(read(tmp_path, content, STOCK)) == [(3, 10, 1), (3, 15, 2)]


def test_a_starting_stock_takes_weights_and_maturity_from_lowestoft_files(tmp_path):
    def lowestoft(name, title, values):
        (tmp_path / name).write_text(f"{title}\n1 2\n1999 2000\n1 2\n1\n0 0\n{values}\n")
        return {"file": name, "where": {"year": 2000}}

    stock = fish(tmp_path, stages={"all": {"mature": False}, "old": {"mature": True}})
    stock["initial"]["table"] = lowestoft("n.dat", "Numbers (thousands)", "4 2") | {
        "weights": lowestoft("sw.dat", "Weight (kilograms)", "0.015 0.035"),
        "maturity": lowestoft("mo.dat", "Maturity", "0.25 1"),
    }
    biomass = simulation(tmp_path, {"fish": stock}).stocks["fish"].biomass.sum(axis=(2, 3))
    np.testing.assert_allclose(biomass[:, 1:3], [[45, 0], [15, 70]])


def test_a_run_may_start_at_a_plain_year(tmp_path):
    assert ecosim.load(write_run(tmp_path, {"fish": fish(tmp_path)}, start=1995)).period == (
        "1995-01 to 1995-12"
    )


@pytest.mark.parametrize(
    ("content", "place"),
    [
        ("year,age 0,age 1\n2001,0.3,0.2\n2000,0.3,\n", "line 3: "),
        ("age,2000,2001\n1,,0.2\n0,0.3,0.3\n", "line 2: "),
        ("year,age,value\n2000,0,0.3\n2001,0,0.3\n2001,1,0.2\n", "m.csv: "),
    ],
)
def test_a_blank_cell_is_named_by_its_year_and_age(tmp_path, content, place):
    (tmp_path / "m.csv").write_text(content)
    stock = fish(tmp_path, mortality={"rate": {"file": "m.csv"}})
    with pytest.raises(ecosim.InputError, match=f"{place}there is no value for 2000, age 1"):
        simulation(tmp_path, {"fish": stock})
