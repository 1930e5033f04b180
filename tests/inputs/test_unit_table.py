import pytest

from ecosim.base.units import COUNT_UNITS, factor, spelt, unit_for


@pytest.mark.parametrize(
    ("unit", "to", "expected"),
    [("Mt", "kg", 1e9), ("inch", "mm", 25.4), ("day", "second", 86400), ("%", "share", 0.01)],
)
def test_units_of_one_dimension_convert(unit, to, expected):
    assert factor(unit, to) == pytest.approx(expected)


def test_a_weight_is_not_converted_to_a_count():
    with pytest.raises(ValueError, match="kt cannot be converted to thousands"):
        factor("kt", "thousands")


def test_a_lone_m_is_a_metre_only_in_ocean_files():
    assert spelt("m", "in_ocean_files", "length") == "m"
    assert spelt("m", "in_tables", "length") is None


def test_a_figure_takes_the_greatest_unit_of_which_it_shows_two():
    assert [unit_for(t)[1] for t in (0.1, 1999, 2000, 2e6)] == ["t", "t", "1000 t", "million t"]
    assert unit_for(3e9, COUNT_UNITS) == (1e9, "billions")
