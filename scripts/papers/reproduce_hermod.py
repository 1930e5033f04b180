"""Print the figures of Dommasnes and Hiis Hauge (1994) beside those of the run `hermod`."""

import numpy as np
import pandas as pd
from herring_figures import by_age, show
from scipy.optimize import brentq

import ecosim
from ecosim.base.bundled import BUNDLED
from ecosim.engine.growth.length_at_age import asymptotic_length, length_at_age
from ecosim.engine.reproduction.recruitment import recruits

# Table 2, for 1988. The scan is illegible after the last value of each series.
JANUARY_LENGTHS = [12.0, 22.6, 28.7, 31.3, 33.0, 34.2, 35.2, 36.0, 36.8, 37.4, 37.9, 38.2, 38.4]
JANUARY_LENGTHS += [38.6, 38.7]
MILLIONS_AT_AGE_5 = [6997, 6922, 6128, 5426, 5368, 5310, 5253, 5196, 5140, 4798, 4477]
BIOMASS = [2931.5, 2930.4, 2394.0, 1932.3, 1925.1, 2247.9, 2396.5, 2530.8, 2617.8]
# Table 1: spawning biomass in Mt, and billions of recruits by functions 1 and 2A.
RECRUITS = {9.4: (31.0, 16.8), 5.5: (28.6, 15.1), 4.1: (21.4, 13.9), 0.28: (0.8, 2.7)}

WINTERING = {"northern Norway": ["Lofoten", "Troms"], "east of Iceland": ["East Iceland"]}


def steady_lengths(tonnes):
    """Stenevik's lengths at ages 1-16 in a steady, unfished stock of this biomass."""
    stock = ecosim.load("herring-density-growth").spec.stocks["herring"]
    law, ages = stock.growth, np.arange(1, 61)
    per_three_year_old = np.exp(np.where(ages < 3, 0.9, 0.15) * (3 - ages))

    def lengths(at_age_3):
        density = at_age_3 * (1 + np.exp(-0.15))
        return length_at_age(asymptotic_length(law, density), law.k, law.t0, ages)

    def excess(at_age_3):
        return at_age_3 * per_three_year_old @ stock.weight.kg_at(lengths(at_age_3)) / 1e3 - tonnes

    return lengths(brentq(excess, 1e3, 1e12))[:16]


def recruitment():
    runs = BUNDLED / "runs/hermod/function-1.toml", "hermod"
    curves = [ecosim.load(run).spec.stocks["herring"].recruitment.curve for run in runs]
    table = pd.DataFrame(RECRUITS, ["1, published", "2A, published"]).T
    for position, (name, curve) in enumerate(zip(("1", "2A"), curves, strict=True)):
        ours = [recruits(curve, megatonnes * 1e6) / 1e9 for megatonnes in RECRUITS]
        table.insert(2 * position + 1, f"{name}, ours", ours)
    show("Billions of recruits by spawning biomass in Mt", table)


def year_1988():
    result = ecosim.run("hermod", years=2)
    fish = ecosim.open(result, species="herring").isel(time=slice(12))
    months = {
        "age 5, published": pd.Series(MILLIONS_AT_AGE_5),
        "age 5, ours": fish.numbers_at_age.sel(age=5).sum(["stage", "area"]).values / 1e6,
        "kt, published": pd.Series(BIOMASS),
        "kt, ours": result.biomass.sum(["species", "area"]).values[:12] / 1e3,
    }
    table = pd.DataFrame({name: pd.Series(values) for name, values in months.items()})
    show("Millions of fish and total biomass by month of 1988", table.set_axis(range(1, 13)), 0)
    spawners = result.spawning_biomass[0].sum().values / 1e3
    print(f"Spawning biomass in January: published 2876 kt, ours {spawners:.0f} kt")
    lengths = {
        "published": JANUARY_LENGTHS,
        "ours": by_age(result)[1].loc[1989, 1:],
        "sparse table": steady_lengths(0.083e6)[:15],
        "dense table": steady_lengths(14e6)[:15],
    }
    show("Mean length in cm after the growth of 1988, and the two derived tables", lengths, 1)


def patterns():
    shares = {}
    for blend in (0, 0.5, 1):
        result = ecosim.run("hermod", overrides={"species.herring.migration.blend": blend}, years=3)
        spawners = result.spawning_biomass.isel(time=-1, species=0).to_pandas()
        shares[blend] = {
            name: spawners[areas].sum() / spawners.sum() for name, areas in WINTERING.items()
        }
    show("Share of the spawners on 1 December 1990, by blend", shares)


if __name__ == "__main__":
    recruitment()
    year_1988()
    patterns()
