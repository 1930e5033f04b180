"""Lowestoft files as SAM, FLR and spreadsheets leave them."""

import pytest
from table_samples import OBSERVATIONS, read, refusal, rows

AT_AGE = [(2001, 2, 7), (2001, 3, 8), (2002, 2, 5), (2002, 3, 6)]
HEAD = "Sprat (thousands)\n1 2\n2001 2002\n2 3\n1\n"


@pytest.mark.parametrize(
    "content",
    [
        HEAD + "7 8 #2001\n5 6 # revised\n",
        HEAD + "7 8 first year\n# then\n5 6\n\nChecked in March\n",
        HEAD + "2001 7 8\n2002 5 6\n",
        HEAD + "7 8 2001\n5 6 2002\n",
        "Sprat (thousands)\nsame as before\n1 2\n2001 2002\n2 3\n1\n7 8\n5 6\n",
        "Sprat (thousands)\nno codes here\n2001 2002\n2 3\n1\n7 8\n5 6\n",
        "# Sprat (thousands)\n1 2 # codes\n2001 2002 # years\n2 3+\n1 # form\n7 8\n5 6\n",
        "2003 WG, sprat (thousands) (02/Apr/2003 09:10)\n1 2\n2001 2002\n2 3\n1\n7 8\n5 6\n",
        "Sprat catch - catch.n (units : Thousands )\n1\t25\n2001\t2002\n2\t3\n1\n7 8\n5 6\n",
        '"Sprat, CANUM: Number in thousands",,\n1,2,\n2001,2002,\n2,3,\n1,,\n7,8,\n5,6,\n,,\n',
    ],
)
def test_comments_titles_and_labels_change_nothing(tmp_path, content):
    table = read(tmp_path, content, OBSERVATIONS)
    assert (rows(table), table.unit, table.notes) == (AT_AGE, "thousands", ())


@pytest.mark.parametrize(
    ("body", "expected", "note"),
    [
        ("7 8 1 1\n5 6 1 1\n", AT_AGE, "2 more than the 2 values"),
        ("7 8\n-1 -9.0\n", AT_AGE[:2], "taken as missing"),
    ],
)
def test_what_is_left_out_is_noted(tmp_path, body, expected, note):
    table = read(tmp_path, HEAD + body, OBSERVATIONS)
    assert rows(table) == expected
    assert note in table.notes[0]


def test_one_long_row_is_a_fault_and_so_is_a_doubtful_title(tmp_path):
    assert "line 7: the row is long" in refusal(tmp_path, HEAD + "7 8\n5 1 600\n", OBSERVATIONS)
    content = HEAD.replace("thousands", "x 10^-3") + "7 8\n5 6\n"
    assert "not certain" in refusal(tmp_path, content, OBSERVATIONS)


@pytest.mark.parametrize(
    "content",
    [
        "Total catch\n1 24\n2001 2002\n2 3\n5\n40\n30\n",
        "Yield (tonnes)\n1 2\n2001 2002\n2 3\n5\n40 30\n",
        "Index\n1 2\n2001 2002\n-1 -1\n1\n40\n30\n",
    ],
)
def test_totals_have_no_ages(tmp_path, content):
    assert rows(read(tmp_path, content, OBSERVATIONS)) == [(2001, 40), (2002, 30)]


FLEETS = """Tuning
a second line
666
0-group (Catch: Number)
2001 2002
1 1 0.7 0.7
0 0
2001.5 4003
1500 3000
Eggs
2001 2002
1 1 0.3 0.4
-1 -1
1 40
1 -1
#Trawl
2001 2002
1 1 0.1 0.1 # February
2 3 3
1 7 8 99
1 5 6 99
Eggs
2001 2002
1 1 0.3 0.4
1 6
1 40
1 30
4
2001 2002
1 1 0.1 0.1
2 3
2001 7 8
2002 5 6
"""


@pytest.mark.parametrize(
    ("fleet", "expected"),
    [
        ("0-group", [(2001, 9, 0, 2), (2002, 9, 0, 2)]),
        (2, [(2001, 5, 40)]),
        ("trawl", [(year, 2, age, value) for year, age, value in AT_AGE]),
        ("4", [(year, 2, age, value) for year, age, value in AT_AGE]),
    ],
)
def test_a_fleet_is_chosen_by_name_or_number(tmp_path, fleet, expected):
    assert rows(read(tmp_path, FLEETS, OBSERVATIONS, where={"fleet": fleet})) == expected


def test_one_value_for_several_ages_is_their_sum(tmp_path):
    assert "its number from 1 to 5" in refusal(tmp_path, FLEETS, where={"fleet": "Eggs"})
    content = FLEETS.replace("Eggs", "Larvae", 1)
    table = read(tmp_path, content, OBSERVATIONS, where={"fleet": "Eggs"})
    assert (rows(table), table.named_ages) == ([(2001, 5, 40), (2002, 5, 30)], (1, 6))


def test_a_file_with_no_line_for_its_form_needs_a_row_a_year(tmp_path):
    head = HEAD.removesuffix("1\n")
    assert rows(read(tmp_path, head + "7 8\n5 6\n", OBSERVATIONS)) == AT_AGE
    starts_like_a_form = read(tmp_path, head + "3 0.5\n5 6\n", OBSERVATIONS)
    assert starts_like_a_form.main.tolist() == [3, 0.5, 5, 6]
    assert "Lowestoft form is missing" in refusal(tmp_path, head + "7 8\n", OBSERVATIONS)


def test_surplus_ages_may_differ_in_number_from_row_to_row(tmp_path):
    content = "Tuning\n101\nTrawl\n2001 2002\n1 1 0 1\n2 3\n1 7 8 1\n1 5 6 1 1 1\n"
    table = read(tmp_path, content, OBSERVATIONS)
    assert rows(table) == AT_AGE
    assert "up to 3 more" in table.notes[0]
