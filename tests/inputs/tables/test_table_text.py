import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from table_samples import OBSERVATIONS, SERIES, STOCK, TEMPERATURE, read, refusal, rows

from ecosim.base.problems import InputError
from ecosim.inputs.tables import decode_text
from ecosim.model.tables import missing_years_problem
from ecosim.spec.sources import TableSource

CATCHES = [(1988, 135.5), (1989, 1104.0)]


@pytest.mark.parametrize(
    "content",
    [
        "year,value\n1988,135.5\n1989,1104\n",
        "\ufeffÅR;Fangst\r\n1988;135,5\r\n1989;1 104\r\n;\r\n",
        "A\u030ar\tfangst\r1988\t135,5\r1989\t1\u00a0104,0",
        "sep=;\nYear;Catch\n1988;1,355E+02\n1989;1.104,0\n",
        'Catch, by year, all fleets\n\nyear,catch\n\n1988,135.5\n1989,"1,104.0"\nSource: ICES\n',
        "Area;Barents Sea\nyear;catch\n1988;135,5\n1989;1104\nSum;1239,5\n",
        "Details,Values\nyear,catch\n,kt\n1988,135.5\n1989,1104\n",
        '# year, area and 5" mesh\nyear,catch\n1988,135.5\n#1987,1\n1989,1104\n1990,NA\n',
        "# year catch\n1988 135.5\n1989 1104\n",
        "  year   catch\n  1988   135.5\n  1989    1104\n",
        '"","year","x"\n"1",1988,135.5\n"2",1989,1104\n',
        "År;Fangst\n1988;135,5\n1989;1104\n".encode("cp1252"),
        "År;Fangst\n1988;135,5\n1989;1104\n".encode("mac_roman"),
        "Год;Вылов\n1988;135,5\n1989;1104\n".encode("cp1251"),
        "Год;Вылов\n1988;135,5\n1989;1104\n".encode("cp866"),
        "Год\tВылов\n1988\t135,5\n1989\t1104\n".encode("utf-16"),
        "Год\tВылов\n1988\t135,5\n1989\t1104\n".encode("utf-16-be"),
        "year;value;note\n1988;135,5;høy\n1989;1104;\n".encode("cp1252"),
    ],
)
def test_a_series_reads_the_same_however_it_was_saved(tmp_path, content):
    assert rows(read(tmp_path, content)) == CATCHES


@given(st.floats(0, 1e9), st.sampled_from(["", " ", "\u202f"]), st.sampled_from(".,"))
def test_numbers_survive_grouping_and_either_decimal_mark(tmp_path_factory, value, space, mark):
    text = f"{value:_.4f}".replace("_", space).replace(".", mark)
    table = read(tmp_path_factory.mktemp("number"), f"year;value\n1988;{text}\n")
    assert table.main.tolist() == [round(value, 4)]


@pytest.mark.parametrize(
    "content",
    [
        "year;value\n1988;1,234\n",
        "year;value\n1988;1.234\n",
        'year,value\n1988,"1,234"\n1989,0.5\n',
        "year\tvalue\n1988\t1.234\n1989\t0,5\n",
    ],
)
def test_a_number_with_two_readings_needs_the_decimal_option(tmp_path, content):
    assert "line 2" in (message := refusal(tmp_path, content))
    assert "`decimal" in message


def test_the_decimal_mark_is_settled_by_the_option_or_by_other_numbers(tmp_path):
    content = "year;value\n1988;1,234\n"
    assert read(tmp_path, content, decimal=",").main[0] == 1.234
    assert read(tmp_path, content, decimal=".").main[0] == 1234
    assert read(tmp_path, content + "1989;0,5\n").main[0] == 1.234
    assert read(tmp_path, content + "1989;2,000,000\n").main[0] == 1234
    assert "does not agree" in refusal(tmp_path, content + "1989;0,5\n", decimal=".")


def test_a_code_page_that_changes_names_is_never_guessed(tmp_path):
    content = "year,area,value\n1988,Sør,1\n".encode("cp1252")
    message = refusal(tmp_path, content)
    assert all(part in message for part in ("line 2", "'Sør'", "'Sшr'", "`encoding"))
    assert rows(read(tmp_path, content, encoding="cp1252")) == [(1988, "Sør", 1)]
    assert rows(read(tmp_path, content, names={"area": ["SØR"]})) == [(1988, "Sør", 1)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_text_is_decoded_without_its_mark_or_carriage_returns(tmp_path, encoding):
    (path := tmp_path / "run.toml").write_bytes('name = "Øst"\r\n'.encode(encoding))
    assert decode_text(path) == 'name = "Øst"\n'


def test_text_in_an_unnamed_code_page_is_refused_at_its_line(tmp_path):
    (path := tmp_path / "run.toml").write_bytes('# å\nname = "'.encode() + b'\xd8st"\n')
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        decode_text(path)


def test_all_problems_are_reported_with_their_lines(tmp_path):
    content = "year,value\n1988,1\n\n1989\n1988,2\n1990,-3\n1991,x\n1992,0,5\n19x3,1\n1994,inf\n"
    expected = {4: "short", 5: "duplicate of line 2", 6: "negative", 7: "not a number"}
    expected |= {8: "decimal commas", 9: "not a year", 10: "not a number"}
    lines = refusal(tmp_path, content).splitlines()
    for message, (line, fault) in zip(lines, expected.items(), strict=True):
        assert f"line {line}:" in message
        assert fault in message


def test_a_flood_of_problems_is_cut_short(tmp_path):
    content = "year,value\n" + "".join(f"{year},x\n" for year in range(1900, 2000))
    assert len(refusal(tmp_path, content).splitlines()) == 21


@pytest.mark.parametrize(
    ("content", "layout", "expected"),
    [
        ("", SERIES, "empty"),
        (b"\x89PNG\0\0\0\xff" * 9, SERIES, "not a text file"),
        ("1988,1\n1989,2\n", SERIES, "no row of headings"),
        ("year,value\n", SERIES, "no rows"),
        ('year,value,note\n1988,1,"a\n1989,2,b\n', SERIES, "line 2: a quotation mark"),
        ("year,value\n1988,1\n#REF!,2\n", SERIES, "line 3"),
        ("year,value\n1988,1\nyear,month,value\n1989,1,2\n", SERIES, "line 2"),
        ("year,år,value\n1988,1988,1\n", SERIES, "mean the same"),
        ("year,ssb,catch\n1988,1,2\n", SERIES, "'ssb', 'catch'. Set `column`"),
        ("year,catch,F\n1988,135 t,2\n", SERIES, "Set `column`"),
        ("year,area,value\n1988,Sør,1\n1988,SØR ,2\n", SERIES, "duplicate of line 2"),
        ("year,age,value\n1988,3,1\n1988,4,2\n", SERIES, "where = {age = 3}"),
        ("year,value\n1988,-999\n", TEMPERATURE, "code for missing"),
        ("date,value\n01/02/1988,4\n", TEMPERATURE, "order of day and month"),
        ("age,number,wieght\n3,1,2\n", STOCK, "Did you mean `weight`?"),
        ("age,wieght\n3,2\n", STOCK, "no column of values"),
        ("age,number\n3+,1\n4,2\n", STOCK, "plus group"),
        ("age,number\n2.5,1\n", STOCK, "not an age"),
        ("age (months),number\n6,1\n", STOCK, "no column `age`"),
        ("age,value\n3,1\n", OBSERVATIONS, "no column `year`"),
        ("year,1,2,3\n1988,1,2,3\n", OBSERVATIONS, '`across = "month"` or `across = "age"`'),
        ("year,3,4\n1988,1,2\n", SERIES, "where = {age"),
        ("year,age3,age4\n1988,1,2\n", SERIES, "where = {age"),
        ("year,Jan,Fbe,Mar\n1988,1,2,3\n", SERIES, "'Fbe' is unknown"),
        ("year,Jan,January\n1988,1,2\n", SERIES, "mean the same"),
        ("year,Jan,Feb\n1988,1\n", SERIES, "line 2: the row is short"),
        ("year,Jan,,Mar\n1988,1,2,3\n", SERIES, "no heading"),
        ("year,Jan (t),Feb (kt)\n1988,1,2\n", SERIES, "several units"),
        ("year,value,unit\n1988,1,t\n1989,1,kt\n", SERIES, "several units"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(tmp_path, content, layout, expected):
    assert expected in refusal(tmp_path, content, layout)


def test_absent_and_oversized_files_are_refused(tmp_path):
    assert "does not exist" in refusal(tmp_path / "absent.csv")
    assert "not a file" in refusal(tmp_path)
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(50_000_001)
    assert "50 MB" in refusal(tmp_path / "large.csv")


def test_dates_and_negative_temperatures_are_read(tmp_path):
    table = read(tmp_path, "dato;T\n15.01.1988;−1,5\n1988-02-15;2\n", TEMPERATURE)
    assert rows(table) == [(1988, 1, -1.5), (1988, 2, 2)]


def test_column_and_where_pick_one_series(tmp_path):
    content = "year,fleet,age,N,F\n1988,A,3,1,9\n1988,A,12+,2,8\n1988,B,12+,3,7\n"
    table = read(tmp_path, content, column="f", where={"alder": 12, "fleet": "b"})
    assert (rows(table), table.lines.tolist()) == ([(1988, 7)], [4])
    assert "fleet is 'A', 'B'" in refusal(tmp_path, content, column="F", where={"fleet": "C"})
    assert "`gear`" in refusal(tmp_path, content, column="F", where={"gear": "C"})
    assert "no column 'M'" in refusal(tmp_path, content, column="M")


def test_a_source_is_hashable_and_stores_where_as_a_mapping():
    source = TableSource(file="a.csv", where={"year": 1988, "age": 3})
    assert source.model_dump()["where"] == {"age": 3, "year": 1988}
    assert len({source, TableSource.model_validate_json(source.model_dump_json())}) == 1


def test_missing_years_are_named_with_the_line_where_they_belong(tmp_path):
    table = read(tmp_path, "year,value\n1988,1\n1989,1\n1990,\n1993,1\n")
    assert missing_years_problem(table, [1988, 1993]) is None
    problem = missing_years_problem(table, range(1988, 1995))
    assert problem.place == "line 3"
    assert "1990-1992, 1994" in problem.fault
    assert "1987 before 1988" in missing_years_problem(table, [1987]).remedy
    assert missing_years_problem(read(tmp_path, "month,value\n1,2\n"), [1988]) is None


def test_plain_csv_loads_no_heavy_library(tmp_path):
    (path := tmp_path / "a.csv").write_text("value\n1\n")
    code = (
        "import sys; from ecosim.inputs.tables import read_table;"
        "from ecosim.spec.sources import Layout, TableSource;"
        "read_table(TableSource(file=sys.argv[1]), Layout((), ('value',)));"
        "assert not {'pandas', 'openpyxl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, path], check=True)
