"""A small stock with ten known parameters, and noisy observations of it.

Run as a script, it measures how often the stated intervals hold the truth:

    PYTHONPATH=tests python tests/studies/fitting/twin.py 40
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from toys import table, write_run

import ecosim
from ecosim.api.studies import fit

YEARS, AGES, LENGTHS = range(2000, 2020), range(1, 8), range(25, 85, 10)
AUTOCORRELATION = 0.6

# The truth, the start of the search, and the bounds.
PARAMETERS = {
    "species.fish.mortality.rate.1": (0.25, 0.4, [0.05, 0.8]),
    "species.fish.growth.linf": (90.0, 105.0, [60, 140]),
    "species.fish.growth.k": (0.2, 0.14, [0.05, 0.5]),
    "species.fish.weight.coefficient": (0.01, 0.007, [0.003, 0.03]),
    "species.fish.stages.young.maturation.l50": (55.0, 45.0, [30, 80]),
    "species.fish.fishing.scale": (1.0, 0.6, [0.2, 3]),
    "species.fish.fishing.fleets.all.selection.l50": (45.0, 55.0, [20, 70]),
    "species.fish.recruitment.curve.number": (1e6, 2e6, [1e5, 1e7]),
    "species.fish.initial.scale": (1.0, 1.6, [0.2, 5]),
    "observations.survey.selection.l50": (30.0, 22.0, [10, 60]),
}

# Each series' keys, its unit, what it is divided by, and the SD of its noise.
SERIES = {
    "spawners": ({"quantity": "spawning_biomass"}, "t", {}, 0.15),
    "landings": ({"quantity": "catch", "sd": 0.1}, "t", {}, 0.1),
    "length": ({"quantity": "mean_length"}, "cm", {"age": AGES}, 0.04),
    "weight": ({"quantity": "mean_weight"}, "kg", {"age": AGES}, 0.1),
    "survey": (
        {
            "quantity": "survey",
            "month": 10,
            "selection": {"law": "logistic", "l50": 30.0, "slope": 0.2},
        },
        "index",
        {"age": AGES},
        0.25,
    ),
    "samples": (
        {"quantity": "catch_numbers", "likelihood": "multinomial"},
        "individuals",
        {"length": LENGTHS},
        None,
    ),
}


def stock(folder):
    rows = " ".join(
        f"{age},{1e6 * 0.65**age:.0f},{8 + 9 * age},{int(age > 4)}" for age in range(1, 9)
    )
    effort = " ".join(f"{year},{0.4 + 0.3 * np.sin(year / 2):.2f}" for year in YEARS)
    start = table(folder, "start.csv", f"age,number,mean_length,mature {rows}", unit="individuals")
    maturation = {"into": "adult", "law": "logistic", "l50": 55.0, "slope": 0.2}
    fleet = {
        "control": {"law": "mortality", "value": table(folder, "f.csv", f"year,value {effort}")},
        "selection": {"law": "logistic", "l50": 45.0, "slope": 0.2},
    }
    return {
        "kind": "length_structured",
        "ages": [0, 8],
        "lengths": {"minimum": 0, "maximum": 100, "width": 2},
        "provenance": {"lengths": "assumed: the fit and the truth share this width"},
        "weight": {"coefficient": 0.01, "exponent": 3},
        "stages": {"young": {"maturation": maturation}, "adult": {"mature": True}},
        "initial": {"table": start},
        "mortality": {"rate": [0.5, 0.25]},
        "growth": {"law": "von_bertalanffy", "linf": 90.0, "k": 0.2},
        "recruitment": {
            "month": 6,
            "mean_length": 8,
            "sd_length": 2,
            "curve": {"law": "constant", "number": 1e6},
        },
        "fishing": {"fleets": {"all": fleet}},
    }


def noisy_run(folder, seed):
    """The run file to fit. The noise of each series is autocorrelated from year to year."""
    observations, frames = {}, {}
    for name, (keys, unit, classes, _) in SERIES.items():
        columns = {"year": YEARS, **classes}
        frames[name] = pd.MultiIndex.from_product(columns.values(), names=columns).to_frame()
        frames[name].assign(value=1).to_csv(folder / f"{name}.csv", index=False)
        source = {"file": f"{name}.csv", "unit": unit}
        observations[name] = {"species": "fish", **keys, "table": source}
    free = {
        key: {"bounds": bounds, "start": start, "log": bounds[1] >= 10 * bounds[0]}
        for key, (_, start, bounds) in PARAMETERS.items()
    }
    path = write_run(
        folder,
        {"fish": stock(folder)},
        years=len(YEARS),
        observations=observations,
        fit={"parameters": free},
    )
    truth = {"output.cells": True, "observations.survey.catchability": 1e-3}
    ecosim.run(path, folder / "truth", overrides=truth)
    exact = pd.read_csv(folder / "truth/observations.csv").groupby("series")["simulated"]

    random = np.random.default_rng(seed)
    for name, (*_, sd) in SERIES.items():
        values = exact.get_group(name).to_numpy().reshape(len(YEARS), -1)
        if sd:
            shocks = random.normal(0, sd, values.shape)
            shocks[1:] *= np.sqrt(1 - AUTOCORRELATION**2)
            values = values * np.exp(lfilter([1], [1, -AUTOCORRELATION], shocks, axis=0))
        else:
            values = random.multinomial(200, values / values.sum(axis=1, keepdims=True))
        frames[name].assign(value=values.ravel()).to_csv(folder / f"{name}.csv", index=False)
    return path


def covered(found):
    """For each parameter, whether its interval holds the truth."""
    return {
        one["name"]: one["interval"][0] <= PARAMETERS[one["name"]][0] <= one["interval"][1]
        for one in found["parameters"]
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", ecosim.ModelWarning)
    trials = []
    for seed in range(int(sys.argv[1])):
        with tempfile.TemporaryDirectory() as scratch:
            found = fit(noisy_run(Path(scratch), seed), workers=1)
        trials.append(covered(found))
        print(f"seed {seed}: {sum(trials[-1].values())} of 10 in {found['evaluations']} runs")
    shares = pd.DataFrame(trials).mean()
    print(f"{shares.to_string()}\nAll: {shares.mean():.1%}")
