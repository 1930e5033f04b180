import math
import tomllib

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
