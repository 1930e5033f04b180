import pandas as pd
import pytest
from toys import fish, write_run

import ecosim
from ecosim.model.summary import title_as_run
from ecosim.results.indicators import main_period

HALF = {"scenarios": {"half": {"species.fish.fishing.scale": 0.5}}}


def run_file(folder, years, experiment, **changes):
    fishing = {"fleets": {"all": {"control": {"law": "mortality", "value": 0.1}}}}
    stock = {"fish": fish(folder, fishing=fishing)}
    return write_run(folder, stock, years=years, experiment=experiment, **changes)


@pytest.mark.filterwarnings("ignore:the run does not cover")
@pytest.mark.parametrize(
    ("experiment", "expected"),
    [
        (HALF, (2000, 2020)),
        (HALF | {"begin": "2004-06"}, (2004, 2020)),
        (HALF | {"periods": [[2011, 2015], [2001, 2005]]}, (2011, 2015)),
        (HALF | {"periods": [[2001, 2010], [2020, 2029]]}, (2001, 2010)),
        (HALF | {"periods": [[2020, 2020]]}, (2020, 2020)),
        ({"grid": {"species.fish.fishing.scale": [1, 2]}}, (2010, 2020)),
    ],
)
def test_the_main_period_is_never_a_remainder(tmp_path, experiment, expected):
    shortened = ecosim.load(run_file(tmp_path, 30, experiment), {"years": 21})
    assert main_period(shortened.spec, is_experiment=True) == expected


def test_a_report_has_one_period_and_the_years_that_were_run(tmp_path):
    path = run_file(tmp_path, 18, HALF | {"begin": 2002}, title="2000-2099 of a fishery")
    ecosim.experiment(path, tmp_path / "out", workers=1)
    assert 2017 in {*pd.read_csv(tmp_path / "out/harvest.csv")["first_year"]}
    page = ecosim.report(tmp_path / "out").read_text("utf-8")
    assert "Over 2002–2017" in page and "2002 to 2017" in page and "2008 to 2017" not in page
    assert "<h1>2000-2017 of a fishery" in page


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("Cod, 2000-2050", "Cod, 2000-2002"),
        ("Fitted to 1990-1999", "Fitted to 1990-1999 (run for 2000-2002)"),
        ("Cod", "Cod"),
    ],
)
def test_a_title_gives_the_years_that_were_run(tmp_path, title, expected):
    assert title_as_run(ecosim.load(run_file(tmp_path, 3, HALF, title=title)).spec) == expected
