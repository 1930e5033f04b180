import math
import tomllib

from hypothesis import given
from hypothesis import strategies as st

from ecosim.inputs.toml_text import toml_text


def test_lists_of_any_kind_are_read_back_as_they_were():
    lists = {
        "numbers": [1, -0.1, 1e-300, 2.5e22, math.inf, -math.inf],
        "matrix": [[1.0], [0.5, 2.0], []],
        "truths": [True, False],
        "mixed": [1, "it's", [2, 3], {"ages": [4, 5]}],
        "none": [],
        "rows": [{"ages": [1, 2]}, {"ages": []}],
    }
    contents = {"section": lists, **lists}
    assert tomllib.loads(toml_text(contents)) == contents


NAMES = st.text("a.ø \"'\\\n", max_size=3)
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats(allow_nan=False) | NAMES,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=3),
)


@given(st.dictionaries(NAMES, VALUES, max_size=4))
def test_any_sections_and_names_are_read_back_as_they_were(contents):
    assert tomllib.loads(toml_text(contents)) == contents
