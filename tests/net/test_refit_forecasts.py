"""With exact data and the true model, a refit's forecast is exact."""

import io
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from mixed_models import AREAS, FIRST_YEAR, OLDEST, mixed_models, scratch
from toys import fish, table, write_run

import ecosim

pytestmark = pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")

YEARS = range(FIRST_YEAR, FIRST_YEAR + 4)
# What a refit cannot know of later years, and what makes an example slow.
UNKNOWABLE = ("given year classes", "selection changes", "noise", "assessment error")
SLOW = ("equilibrium", "steepness", "own laws")

# How the catch is reported: the series' keys, and its table's columns.
REPORTS = {
    "by month": ({"quantity": "catch"}, {"month": range(1, 13)}),
    "by area": ({"quantity": "catch"}, {"area": AREAS}),
    "in numbers": ({"quantity": "catch_numbers"}, {}),
    "at age": ({"quantity": "catch_numbers"}, {"age": range(2, OLDEST + 1)}),
    "in part": ({"quantity": "catch", "catchability": 0.8}, {}),
}


def observe(mixed, folder, wanted):
    """Give the model exact observations of itself. `wanted` has each series' keys and columns."""
    series = mixed.contents["observations"] = {}
    for name, (keys, columns) in wanted.items():
        rows = pd.MultiIndex.from_product([YEARS, *columns.values(), [1]])
        unit = "individuals" if keys["quantity"] == "catch_numbers" else "t"
        source = mixed.table(",".join(["year", *columns, "value"]), rows, unit=unit)
        series[name] = {"species": "fish", "table": source, "likelihood": "normal", "sd": 1} | keys
    ecosim.run(mixed.write(folder / "true"), folder / "truth", overrides={"output.cells": True})
    truth = pd.read_csv(folder / "truth/observations.csv")
    for name, (_, columns) in wanted.items():
        rows = truth[truth.series == name].rename(columns={"simulated": "value"})
        rows = rows.astype({one: int for one in ("year", *columns) if one != "area"})
        mixed.files[series[name]["table"]["file"]] = rows[["year", *columns, "value"]].to_csv(
            index=False
        )


@settings(max_examples=settings().max_examples // 2, phases=[Phase.generate])
@given(
    mixed_models(without=(*UNKNOWABLE, *SLOW), years=len(YEARS)),
    st.sampled_from(list(REPORTS)),
    st.sampled_from([0.05, 0.7]),
)
def test_a_forecast_is_exact_however_the_catch_is_stated_and_reported(mixed, report, last_f):
    keys, columns = REPORTS[report]
    wanted = {name: (keys | {"fleets": name}, columns) for name in mixed.fleets}
    # Only the catches tell a refit how hard the last year was fished.
    values = [fleet["control"] for fleet in mixed.fleets.values()]
    values = [(one, one["value"]) for one in values if one["law"] == "mortality"]
    for control in (one for one, value in values if not isinstance(value, dict)):
        control["by_year"] = control.get("by_year", {}) | {str(YEARS[-1]): last_f}
    with scratch() as folder:
        observe(mixed, folder, wanted | {"survey": ({"quantity": "biomass", "month": 11}, {})})
        for name in (value["file"] for _, value in values if isinstance(value, dict)):
            rates = pd.read_csv(io.StringIO(mixed.files[name]))
            rates["value"] *= np.where(rates.get("year") == YEARS[-1], 2.5, 1)
            mixed.files[name] = rates.to_csv(index=False)
        free = {"species.fish.mortality.rate": {"bounds": [0.1, 1]}}
        mixed.contents["fit"] = {"parameters": free, "tolerance": 1e-6}
        found = ecosim.fit(mixed.write(folder / "run"), folder / "fit", retro=2, workers=1)
    (survey,) = (one for one in found["retrospective"]["forecasts"] if one["series"] == "survey")
    np.testing.assert_allclose(survey["forecast"], survey["observed"], rtol=1e-4)


def kilo_fish(folder, control, observations, free, **changes):
    """1000 t of fish that weigh 1 kg, for six years."""
    stock = fish(
        folder,
        "age,length,number 3,15,1e6",
        weight={"coefficient": 1000, "exponent": 1e-12},
        mortality={"rate": 0.12},
        fishing={"fleets": {"net": {"control": control}}},
    )
    series = {
        name: {"species": "fish", "table": table(folder, f"{name}.csv", rows, unit="t"), "sd": 0.01}
        | keys
        for name, (rows, keys) in observations.items()
    }
    fit = {"parameters": free, "tolerance": 1e-6}
    path = write_run(folder, {"fish": stock}, years=6, observations=series, fit=fit)
    return ecosim.fit(path, overrides=changes, retro=2, workers=1)


def rows(values):
    return "year,value " + " ".join(f"{2000 + at},{one}" for at, one in enumerate(values))


def exact_series(f):
    """The biomass on 1 January and the yearly catch, at a constant F."""
    biomass = 1000 * np.exp(-(f + 0.12) * np.arange(6))
    months = np.exp(-(f + 0.12) * np.arange(12) / 12).sum()
    return biomass, biomass * months * -math.expm1(-f / 12)


def after_taking(biomass, catch):
    for _ in range(12):
        biomass = (biomass - catch / 12) * math.exp(-0.01)
    return biomass


def test_a_fitted_scale_does_not_multiply_the_real_catch(tmp_path):
    biomass, catch = exact_series(0.2)
    series = {
        "b": (rows(biomass), {"quantity": "biomass"}),
        "c": (rows(catch), {"quantity": "catch"}),
    }
    free = {"species.fish.fishing.scale": {"bounds": [0.1, 2]}}
    found = kilo_fish(tmp_path, {"law": "mortality", "value": 0.8}, series, free)
    stock = found["retrospective"]["peels"][1]["stocks"]["fish"]["biomass"]["values"]
    assert stock[5] == pytest.approx(after_taking(biomass[4], catch[4]), rel=1e-4)


def test_a_survey_that_runs_a_year_past_the_catch_leaves_only_that_year_to_the_last_f(tmp_path):
    biomass, catch = exact_series(0.2)
    catch[4] *= 2
    series = {
        "b": (rows(biomass), {"quantity": "biomass"}),
        "c": (rows(catch[:5]), {"quantity": "catch"}),
    }
    key = "species.fish.fishing.fleets.net.control.by_year"
    free = {key: {"years": [2000, 2004], "bounds": [0.01, 2], "log": True}}
    found = kilo_fish(tmp_path, {"law": "mortality", "value": 0.8}, series, free)
    stock = found["retrospective"]["peels"][1]["stocks"]["fish"]["biomass"]["values"]
    assert stock[5] == pytest.approx(after_taking(biomass[4], catch[4]), rel=1e-3)
    assert any("`catch` in 2005, so forecasts use its last" in one for one in found["warnings"])


@pytest.mark.parametrize("seed", [0, 1])
def test_year_classes_that_a_refit_has_not_seen_get_no_noise(tmp_path, seed):
    # 1000 t enter on each New Year's Eve, and a survey counts them on the next day.
    series = {
        "b": (rows([1000] * 6).replace("2000,1000 ", ""), {"quantity": "biomass", "ages": [1, 1]})
    }
    recruitment = {"month": 12, "mean_length": 5, "sd_length": 0.1, "noise": {"sd": 1}}
    recruitment["curve"] = {"law": "constant", "number": 1e6}
    free = {"years": [2000, 2005], "bounds": [-2, 2], "prior_sd": 1}
    found = kilo_fish(
        tmp_path,
        {"law": "mortality", "value": 0},
        series,
        {"species.fish.recruitment.deviations": free},
        **{"species.fish.recruitment": recruitment, "seed": seed},
    )
    assert found["retrospective"]["forecasts"][0]["forecast"] == pytest.approx([1000, 1000])
