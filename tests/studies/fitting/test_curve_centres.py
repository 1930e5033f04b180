"""A fit says whether its recruitment curve is a median or a mean, and later noise keeps to that."""

import numpy as np
import pytest
from toys import fish, table, write_run

import ecosim
from ecosim.model.curve_centres import fitted_centres

AT = "species.fish.recruitment"
CURVE = {f"{AT}.curve.number": {"bounds": [10, 1e4], "log": True}}
YEARS = {"years": [2000, 2003]}
CLASSES = {f"{AT}.year_classes": YEARS | {"bounds": [10, 1e4], "log": True, "curve_sd": 1}}
DEVIATIONS = {f"{AT}.deviations": YEARS | {"bounds": [-3, 3], "prior_sd": 1}}
LATER = {"fit": False, "observations": False, f"{AT}.noise.sd": 1}


def run_file(folder, free, **series):
    """Year classes of 100 and 400 in turn: their geometric mean is 200."""
    rows = "year,value 2001,100 2002,400 2003,100 2004,400"
    seen = {"species": "fish", "quantity": "numbers", "ages": [1, 1], "sd": 0.3}
    seen["table"] = table(folder, "n.csv", rows, unit="individuals")
    curve = {"law": "constant", "number": 300}
    stock = fish(folder, recruitment={"month": 6, "mean_length": 5, "sd_length": 1, "curve": curve})
    observations, fit = {"n": seen | series}, {"parameters": free, "tolerance": 1e-4}
    return write_run(folder, {"fish": stock}, years=5, observations=observations, fit=fit)


@pytest.mark.parametrize(
    ("free", "series", "centre"),
    [
        (CURVE | CLASSES, {"likelihood": "normal"}, "median"),
        (DEVIATIONS, {"ages": [0, 3]}, "median"),
        (CURVE, {"quantity": "recruits"}, "median"),
        (CURVE, {}, "median"),
        (CURVE, {"quantity": "recruits", "likelihood": "normal"}, "mean"),
        (CURVE, {"ages": [0, 3]}, "mean"),
        ({"species.fish.initial.scale": {"bounds": [0.1, 10]}}, {}, None),
    ],
)
def test_a_curve_fitted_to_the_logs_of_year_classes_is_a_median(tmp_path, free, series, centre):
    model = ecosim.load(run_file(tmp_path, free, **series))
    assert fitted_centres(model).get(f"{AT}.noise.centre") == centre


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("centres")
    ecosim.fit(run_file(folder, CURVE | CLASSES), folder / "fit", workers=1)
    return folder / "fit/run.toml"


def geometric_mean(run, overrides):
    result = ecosim.run(run, overrides=LATER | {"start": 2010} | overrides, years=60)
    monthly = result.numbers_change.sel(cause="recruitment").to_numpy()
    return np.exp(np.log(monthly[monthly > 0]).mean())


def test_later_noise_keeps_the_geometric_mean_unless_the_user_says_otherwise(fitted):
    kept = geometric_mean(fitted, {})
    assert kept == pytest.approx(200, rel=0.3)
    assert geometric_mean(fitted, {f"{AT}.noise.centre": "mean"}) == pytest.approx(
        kept * np.exp(-0.5), rel=1e-5
    )


def test_a_centre_stated_before_the_fit_stays_also_in_a_copy(tmp_path):
    stated = {f"{AT}.noise": {"centre": "mean"}}
    ecosim.fit(run_file(tmp_path, CURVE), tmp_path / "fit", overrides=stated, workers=1)
    model = ecosim.load(ecosim.new(tmp_path / "fit/run.toml", tmp_path / "copy"), LATER)
    assert model.spec.stocks["fish"].recruitment.noise.centre == "mean"
    assert not model.notes


def test_a_fitted_run_that_names_no_centre_is_warned_of(fitted):
    older = fitted.with_name("older.toml")
    older.write_text(fitted.read_text("utf-8").replace('centre = "median"', ""), "utf-8")
    with pytest.warns(ecosim.ModelWarning, match=rf'39% fewer.*{AT}.noise.centre = "median"'):
        ecosim.run(older, overrides=LATER, years=1)
