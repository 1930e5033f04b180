import pytest
from table_samples import BY_LENGTH, MIGRATION, OBSERVATIONS, STOCK, read, refusal, rows

from ecosim.inputs.tables import read_table
from ecosim.spec.sources import StockTable

AT_AGE = [(1988, 3, 1), (1988, 4, 2), (1989, 3, 5), (1989, 4, 6)]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("year,age,value\n1988,3,1\n1988,4+,2\n1989,3,5\n1989,4+,6\n", {}),
        ("year,Age 3,Age 4+,Total\n1988,1,2,3\n1989,5,6,11\n", {}),
        ("year,3,4\n1988,1,2\n1989,5,6\n", {"across": "age"}),
        ("year,3,4+\n1988,1,2\n1989,5,6\n", {}),
        ("År\\Alder;3;4\n1988;1;2\n1989;5;6\n", {}),
        (";Возраст;\nГод;3;4\n1988;1;2\n1989;5;6\n", {}),
        ("år,3 år,4 år\n1988,1,2\n1989,5,6\n", {}),
        (",3,4+\n1988,1,2\n1989,5,6\n", {}),
        ("age,X1988,X1989\n3,1,5\n4,2,6\n", {}),
        ("year,N_age3,N_age4,W_age3,W_age4\n1988,1,2,0,0\n1989,5,6,0,0\n", {"column": "N"}),
    ],
)
def test_wide_tables_by_age_equal_the_long_one(tmp_path, content, options):
    table = read(tmp_path, content, OBSERVATIONS, **options)
    assert (list(table.keys), rows(table)) == (["year", "age"], AT_AGE)


@pytest.mark.parametrize(
    "content",
    [
        "måned;fra;til;andel\nmai;Sør;Sør;0,75\nmai;Sør;Nord;0,25\n",
        "месяц;из;Sør;Nord\nМай;Sør;75 %;25 %\n",
        "month,from,Sør,Nord\n,,(%),(%)\n5,Sør,75,25\n",
        "from,to,May\nSør,Sør,0.75\nSør,Nord,0.25\n",
        "from,to,5\nSør,Sør,0.75\nSør,Nord,0.25\n",
    ],
)
def test_migration_is_read_long_or_with_destinations_or_months_across(tmp_path, content):
    expected = [(5, "Sør", "Nord", 0.25), (5, "Sør", "Sør", 0.75)]
    assert rows(read(tmp_path, content, MIGRATION)) == expected


@pytest.mark.parametrize(
    "months",
    [
        "jan. feb. mars april mai juni juli aug. sep. okt. nov. des.",
        "янв фев мар апр май июн июл авг сен окт ноя дек",
        "I II III IV V VI VII VIII IX X XI XII",
        "1 2 3 4 5 6 7 8 9 10 11 12",
    ],
)
def test_months_across_are_read_in_any_language(tmp_path, months):
    content = f"year;{months.replace(' ', ';')}\n1988;{';'.join(map(str, range(101, 113)))}\n"
    assert rows(read(tmp_path, content)) == [(1988, month, 100 + month) for month in range(1, 13)]


def test_areas_across_need_their_names_or_the_option(tmp_path):
    content = "year,Area G,II\n1988,1,2\n"
    assert '`across = "area"`' in refusal(tmp_path, content)
    for options in ({"across": "area"}, {"names": {"area": ["area g", "II"]}}):
        table = read(tmp_path, content, **options)
        assert (rows(table), table.unit) == ([(1988, "Area G", 1), (1988, "II", 2)], None)


def test_lengths_across_are_read_as_midpoints(tmp_path):
    table = read(tmp_path, "month;10-11;11,5\njan;1;2\n", BY_LENGTH)
    assert rows(table) == [(10.5, 1, 1), (11.5, 1, 2)]


def test_where_picks_a_column_of_a_wide_table(tmp_path):
    content = "year,3,4+\n1988,1,2\n1989,5,6\n"
    assert rows(read(tmp_path, content, where={"age": 4})) == [(1988, 2), (1989, 6)]
    assert rows(read(tmp_path, content, STOCK, where={"year": 1989})) == [(3, 5), (4, 6)]
    assert "no column has age 2" in refusal(tmp_path, content, where={"age": 2})


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("catch (kt)", "kt"),
        ("N_millions", "millions"),
        ("SSB_t", "t"),
        ("catch_1000t", "kt"),
        ("Fangst (1 000 tonn)", "kt"),
        ("Catch ('000 t)", "kt"),
        ("Catch in thousand metric tons", "kt"),
        ("Вылов, тыс. т", "kt"),
        ("Численность, млрд экз.", "billions"),
        ("biomass [mill. tonn]", "Mt"),
        ("biomass (Mt)", "Mt"),
        ("N (10⁶)", "millions"),
        ("N (x10^9)", "billions"),
        ("Recruitment (age3, thousand)", "thousands"),
        ("thousands of recruits", "thousands"),
        ("catch (t/year)", "t"),
        ("plankton (g/m²)", None),
        ("Fbar_5_12", None),
        ("T", None),
    ],
)
def test_the_unit_is_taken_from_the_heading(tmp_path, heading, unit):
    assert read(tmp_path, f"year;{heading}\n1988;1\n").unit == unit


@pytest.mark.parametrize("unit", ["(mt)", "(100 t)", "(10 t)", "(t) x1000", "(M tonnes)"])
def test_a_doubtful_unit_needs_the_option(tmp_path, unit):
    content = f"year;catch {unit}\n1988;1\n"
    assert "Set `unit`" in refusal(tmp_path, content)
    assert read(tmp_path, content, unit="t").unit is None


def test_a_title_gives_the_unit_only_for_a_table_of_one_quantity(tmp_path):
    assert read(tmp_path, "Catch (kt)\nyear,value\n1988,1\n").unit == "kt"
    assert read(tmp_path, "Catch (kt)\nyear,value,F\n1988,1,2\n", column="F").unit is None


def test_further_columns_are_converted_from_the_units_in_their_headings(tmp_path):
    content = "alder;antall (mill.);vekt (g);mean length (mm);moden (%)\n3;2;150;255;40\n"
    table = read(tmp_path, content, STOCK)
    assert list(table.values) == ["number", "weight", "mean_length", "mature"]
    assert rows(table) == [pytest.approx((3, 2, 0.15, 25.5, 0.4))]
    in_grams = StockTable(file=table.file, weight_unit="g")
    assert read_table(in_grams, STOCK).values["weight"][0] == 150


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("year,a3,a4\n1988,1,2\n1989,5,6\n", {"across": "age"}),
        ("year/age,F_3,F_4+\n1988,1,2\n1989,5,6\n", {}),
        ("year,f3,f4,m3,m4\n1988,1,2,0,0\n1989,5,6,0,0\n", {"across": "age", "column": "f"}),
        ("age,y1988,y1989\n3,1,5\n4,2,6\n", {"across": "year"}),
        ("age,1988,1989\n3,1,5\n+gp,2,6\n", {}),
        (",1988,1989\n3,1,5\n4plus,2,6\n", {}),
        ("year,age,value\n1988,a3,1\n1988,age 4,2\n1989,3,5\n1989,plusgroup,6\n", {}),
    ],
)
def test_ages_are_read_under_the_labels_of_other_programs(tmp_path, content, options):
    assert rows(read(tmp_path, content, OBSERVATIONS, **options)) == AT_AGE


def test_lettered_headings_need_across(tmp_path):
    content = "month,l10,l12\n1,3,4\n"
    assert '`across = "length"`' in refusal(tmp_path, content, BY_LENGTH)
    assert rows(read(tmp_path, content, BY_LENGTH, across="length")) == [(10, 1, 3), (12, 1, 4)]


FLR = '"",age,year,unit,season,area,iter,data\n'


@pytest.mark.parametrize("options", [{}, {"column": "data"}, {"where": {"area": "unique"}}])
def test_a_data_frame_from_flr_is_for_the_whole_stock(tmp_path, options):
    body = "".join(f"1,{age},{year},unique,all,unique,1,{value}\n" for year, age, value in AT_AGE)
    table = read(tmp_path, FLR + body, OBSERVATIONS, **options)
    assert (rows(table), table.notes) == (AT_AGE, ())
    totals = FLR + "1,all,1988,unique,all,unique,1,9\n"
    assert rows(read(tmp_path, totals, OBSERVATIONS, **options)) == [(1988, 9)]


def test_flr_iterations_must_be_chosen_and_an_area_may_be_called_all(tmp_path):
    content = FLR + "1,3,1988,unique,all,unique,1,9\n2,3,1988,unique,all,unique,2,8\n"
    assert "where = {iter = 1}" in refusal(tmp_path, content, OBSERVATIONS, column="data")
    table = read(tmp_path, "area,value\nall,9\n", names={"area": ["All", "rest"]})
    assert rows(table) == [("all", 9)]
