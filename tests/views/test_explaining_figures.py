"""Fishing mortality, recruits, residuals, contrasts of scenarios, and the opening sentences."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from report_toys import F, M, dying, lines
from toys import fish, table, write_run

import ecosim
from ecosim.views.figures.chart import Axis, Chart, Panel, Points
from ecosim.views.figures.drawing import draw_alone
from ecosim.views.figures.fitted import _most_correlated
from ecosim.views.figures.subject import opened
from ecosim.views.figures.titles import entry_series, entry_title, in_words
from ecosim.views.report.summary import what_happened, what_to_distrust

pytestmark = pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")

Z, YEARS = M + F, np.arange(4)


def result_of(run):
    ecosim.run(run, run.parent / "result").close()
    return run.parent / "result"


@pytest.fixture(scope="module")
def single(tmp_path_factory):
    return result_of(dying(tmp_path_factory.mktemp("single")))


@pytest.fixture(scope="module")
def doubled(tmp_path_factory):
    """Twice the F, in three members of different size."""
    folder = tmp_path_factory.mktemp("doubled")
    size = {"species.fish.initial.scale": {"law": "uniform", "lower": 1, "upper": 2}}
    plan = {"scenarios": {"twice": {"species.fish.fishing.scale": 2}}, "periods": [[2003, 2003]]}
    run = dying(folder, ensemble={"members": 3, "distributions": size}, experiment=plan)
    ecosim.experiment(run, folder / "result", workers=1).close()
    return folder / "result"


def panels(result, figure, **options):
    return {ax.get_title("left"): ax for ax in ecosim.plot(result, figure, **options).axes}


def told(result):
    with opened(result) as subject:
        return " ".join(what_happened(subject)), " ".join(what_to_distrust(subject))


@pytest.mark.parametrize(("weighted", "first"), [(False, 0.3), (True, 0.25)])
def test_f_is_the_mean_of_the_reference_ages(tmp_path, weighted, first):
    # Three fish at F = 0.2 for each one at 0.4, and age 3 does not count.
    rates = table(tmp_path, "f.csv", "age,value 0,0 1,0.2 2,0.4 3,0.9")
    fleet = {"control": {"law": "mortality", "value": rates}, "reference_ages": [1, 2]}
    fishing = {"fleets": {"all": fleet | {"weighted_by_numbers": weighted}}}
    rows = "age,length,number 1,15,3000 2,25,1000 3,35,1000"
    stock = fish(tmp_path, rows, ageing=False, fishing=fishing)
    ax = panels(result_of(write_run(tmp_path, {"fish": stock}, years=3)), "fishing_mortality")[
        "fish"
    ]
    assert lines(ax)[0].get_ydata()[0] == pytest.approx(first)
    assert ax.texts[0].get_text().startswith("mean of ages 1–2")


def test_without_a_stock_table_catch_over_biomass_is_not_called_f(doubled):
    ax = panels(doubled, "fishing_mortality")["fish"]
    assert [one.get_ydata()[2] for one in lines(ax)] == pytest.approx([F, 2 * F], rel=0.02)
    assert ax.get_ylabel() == "Catch over biomass (per year)"


@pytest.mark.parametrize(("youngest", "parents_month"), [(0, 1), (1, 1), (2, 1), (0, 9)])
def test_recruits_stand_against_their_own_parents(tmp_path, youngest, parents_month):
    curve = {"law": "proportional", "slope": 500}
    law = {"month": 6, "mean_length": 25, "sd_length": 0, "curve": curve}
    stock = fish(
        tmp_path,
        "age,length,number 2,25,4e7",
        ages=[youngest, 3],
        mortality={"rate": 0.5},
        recruitment=law | {"parents_month": parents_month},
        fishing={"reference_date": parents_month},
    )
    ax = panels(result_of(write_run(tmp_path, {"fish": stock}, years=6)), "recruitment")["fish"]
    tonnes, thousands = ax.lines[1].get_xydata().T
    assert thousands == pytest.approx(0.5 * tonnes)
    assert np.ptp(tonnes) > 300


def test_a_residual_lies_at_its_year_and_age(tmp_path):
    # All is observed as it is, but age 2 in 2001 at e^0.2 times that. The year 2002 is missing.
    rows = "year,age,value 2000,1,100 2000,2,50 2001,1,100 2001,2,61.07014 2003,1,100 2003,2,50"
    seen = table(tmp_path, "seen.csv", rows, unit="individuals")
    series = {"species": "fish", "quantity": "numbers", "table": seen, "sd": 0.1}
    stock = fish(tmp_path, "age,length,number 1,15,100 2,25,50", ageing=False)
    run = write_run(tmp_path, {"fish": stock}, years=4, observations={"fish_at_age": series})
    image = panels(result_of(run), "residuals")["fish: numbers by age"].images[0]
    expected = np.array([[0, 0, np.nan, 0], [0, 2, np.nan, 0]])
    assert image.get_array().filled(np.nan) == pytest.approx(expected, abs=1e-4, nan_ok=True)
    assert list(image.get_extent()) == [1999.5, 2003.5, 0.5, 2.5]


@pytest.mark.parametrize(("strong", "x_label"), [(1, "Year (January)"), (9, "Observed (millions)")])
def test_ages_whose_lines_would_tangle_are_set_against_the_observed(tmp_path, strong, x_label):
    def born(year):
        return 1e6 * (strong if year % 2 else 1)

    years, ages = range(2000, 2012), range(1, 7)
    rows = " ".join(f"{year},{age},1e6" for year in years for age in ages)
    seen = table(tmp_path, "seen.csv", f"year,age,value {rows}", unit="individuals")
    curve = {"law": "constant", "number": 1e6}
    law = {"month": 12, "mean_length": 25, "sd_length": 0, "curve": curve}
    law["year_classes"] = {str(year): 9 * born(year) for year in years}
    start = " ".join(f"{age},25,{9 * born(2000 - age) * np.exp(-M * age)}" for age in ages)
    stock = fish(
        tmp_path, f"age,length,number {start}", ages=[0, 7], mortality={"rate": M}, recruitment=law
    )
    series = {"fish": {"species": "fish", "quantity": "numbers", "table": seen}}
    run = write_run(tmp_path, {"fish": stock}, years=12, observations=series)
    ax = panels(result_of(run), "observations")["fish: numbers by age"]
    assert ax.get_xlabel() == x_label


def test_a_survey_by_year_and_area_gets_a_series_for_each_area(tmp_path):
    rows = "year,area,value 2000,a,3 2001,a,4 2000,b,1 2001,b,2"
    seen = table(tmp_path, "seen.csv", rows, unit="index")
    series = {"species": "fish", "quantity": "biomass_survey", "table": seen}
    stock = fish(tmp_path, "area,age,length,number a,1,15,100 b,1,15,50")
    changes = {"years": 2, "surface": {"a": 1, "b": 1}, "observations": {"winter": series}}
    found = panels(result_of(write_run(tmp_path, {"fish": stock}, **changes)), "observations")
    observed = {title: ax.lines[1].get_xydata().tolist() for title, ax in found.items()}
    assert observed == {
        "fish: survey index of biomass (winter), a": [[2000, 3], [2001, 4]],
        "fish: survey index of biomass (winter), b": [[2000, 1], [2001, 2]],
    }


def test_the_hindcast_has_one_panel_for_each_stock(tmp_path):
    def series(name, quantity):
        seen = table(tmp_path, f"{name}.csv", "year,value 2000,7 2001,8", unit="t")
        return {"species": "fish", "quantity": quantity, "table": seen}

    observations = {name: series(name, name) for name in ("catch", "spawning_biomass", "biomass")}
    fishing = {"fleets": {"all": {"control": {"law": "mortality", "value": F}}}}
    species = {"fish": fish(tmp_path, fishing=fishing), "unseen": fish(tmp_path, name="unseen")}
    run = write_run(tmp_path, species, years=3, observations=observations)
    found = panels(result_of(run), "hindcast")
    assert list(found) == ["fish: spawning biomass", "unseen: biomass"]
    assert list(found["fish: spawning biomass"].lines[1].get_ydata()) == [7, 8]


def test_a_scenarios_difference_is_paired_year_by_year(doubled):
    with ecosim.open(doubled) as result:
        sizes = result.parameter_value[0, :, 0].to_numpy()
    months = np.arange(48).reshape(4, 12) / 12
    gap = 1000 * (np.exp(-(Z + F) * months) - np.exp(-Z * months)).mean(axis=1)
    ax = panels(doubled, "differences_by_year")["fish: twice"]
    assert lines(ax)[0].get_ydata() == pytest.approx(sizes.mean() * gap, rel=1e-4)
    x, y = ax.collections[0].get_paths()[0].vertices.T
    margin = 4.3027 * sizes.std(ddof=1) / np.sqrt(3) * abs(gap[-1])  # Student's t for 2 degrees
    assert np.ptp(y[x == 2003]) == pytest.approx(2 * margin, rel=1e-3)


@pytest.mark.parametrize(
    ("scale", "title"), [(1, "fish: fish F=0.3"), (2, "fish: fish.fleets.all.control.value=0.3")]
)
def test_a_grids_key_is_called_f_only_where_it_is_f(tmp_path, scale, title):
    plan = {"grid": {"species.fish.fishing.fleets.all.control.value": [F, 0.3]}}
    run = ecosim.load(dying(tmp_path, experiment=plan), {"species.fish.fishing.scale": scale})
    ecosim.experiment(run, tmp_path / "result", workers=1).close()
    assert list(panels(tmp_path / "result", "differences_by_year")) == [title]


def test_the_cause_of_a_difference_stands_out(doubled):
    ax = panels(doubled, "causes")["fish"]
    names = [one.get_text() for one in ax.get_xticklabels()]
    found = dict(zip(names, ax.images[0].get_array()[0], strict=True))
    assert found == pytest.approx({"fishing": 100, "other deaths": 0}, abs=1.5)


def test_two_bands_in_a_panel_have_edges_of_their_own_colours(doubled):
    ax = panels(doubled, "biomass")["fish"]
    edges = [one.get_color() for one in ax.lines if one.get_linewidth() < 1]
    control, twice = (one.get_color() for one in lines(ax))
    assert edges == [control, control, twice, twice]


def test_the_summary_tells_the_course_the_deaths_and_the_misfit(single):
    happened, distrusted = told(single)
    assert "The spawning biomass of fish, counted on 1 January, went" in happened
    assert "went from 1,000 t in 2000 to 407 t in 2003." in happened
    assert "below Blim in 1 of the 4 years" in happened
    # Fishing comes first in a month, so it takes (1 - exp(-F/12)) / (1 - exp(-Z/12)) = 33.6%.
    assert "natural mortality took 66% and fishing 34%" in happened
    # The errors' squares sum to 2.015, and the observed departures' to 0.792.
    assert distrusted.startswith("For the only observed series, the observed mean is a better")
    assert "than the run: fish biomass, with NSE −1.55" in distrusted


def test_the_summary_of_an_experiment_begins_with_its_difference(doubled):
    happened, distrusted = told(doubled)  # exp(-0.1 × 3.43 years) - 1
    assert happened.startswith("In 2003 the biomass of fish differs from the control's by −29% in")
    assert "only 3 members" in distrusted


def test_a_run_of_one_month_is_reported_with_its_year(tmp_path):
    run = dying(tmp_path, years=0, months=1, observations={}, title="A sea in 1950")
    page = ecosim.report(result_of(run)).read_text("utf-8")
    assert "<h1>A sea in 1950 (run for 2000)</h1>" in page
    assert "The biomass of fish was 1,000 t at the start of 2000-01." in page
    assert "nothing on this page tests it" in page


def test_the_numbers_of_crowded_points_do_not_cover_each_other():
    spots = [(0, 0), (1, 1), (1, 1), (0.5, 0.5), (0.52, 0.53), (0.54, 0.5)]
    marks = [Points(*np.c_[[*spot]], "k", tag=str(at)) for at, spot in enumerate(spots, 10)]
    chart = Chart([Panel("", Axis(), Axis(), marks)], "")
    (ax,) = draw_alone(chart.panels[0], Figure(), chart).axes
    assert [one.get_text() for one in ax.texts] == ["10", "11,12", "13", "14", "15"]
    boxes = [one.get_window_extent() for one in ax.texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 5


def test_the_strongest_pairs_are_chosen_but_one_entry_cannot_fill_the_figure():
    matrix = np.full((300, 300), 0.01)
    matrix[:200, :200] = 0.99  # the years of one entry
    matrix[250, 280] = matrix[280, 250] = -0.9
    kept = _most_correlated(matrix, ["yearly"] * 200 + [f"single {at}" for at in range(100)])
    assert {250, 280} <= {*kept} and sum(at < 200 for at in kept) == 2 and len(kept) == 12


def test_titles_are_in_words_and_keys_stay_as_typed():
    assert in_words("zooplankton_large: cod.stages.young_fish") == (
        "zooplankton large: cod.stages.young_fish"
    )
    entry = "species.cod.fishing.fleets.all.control.by_year"
    series = entry_series(ecosim.load("barents").spec, f"{entry}.1990")
    assert entry_title(entry, series) == "cod: F (fleet all)"


def test_a_runs_own_cautions_open_the_doubts_and_stay_text(tmp_path):
    result = result_of(dying(tmp_path, cautions=["Catches <b>before</b> 2001 are guesses."]))
    assert told(result)[1].startswith("Catches <b>before</b> 2001 are guesses.")
    assert "<li>Catches &lt;b&gt;before" in ecosim.report(result).read_text("utf-8")
