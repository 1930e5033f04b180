"""The standard sections whose temperatures the areas follow."""

from pathlib import Path

import numpy as np
import pandas as pd

from ecosim.model.scenario_forcing import MARGIN, smooth_months

FORCING = Path(__file__).resolve().parents[2] / "forcing"
CLIMATE_YEARS = (1988, 2020)
# Kola's mean in these years is its mean of 1951-1990, the decades that hold most atlas profiles.
ATLAS_YEARS = (1980, 1990)
EARLIER_KOLA = pd.Series({1976: 4.10, 1977: 3.58, 1978: 3.03, 1979: 2.93})  # °C (PINRO)


def yearly_sections() -> pd.DataFrame:
    kola = pd.read_csv(FORCING / "kola.csv", index_col="year").temperature.rename("kola")
    table = pd.concat([kola, pd.read_csv(FORCING / "sections.csv", index_col="year")], axis=1)
    table = table.apply(pd.to_numeric, errors="coerce")
    years = list(range(ATLAS_YEARS[0], max(table.index[-1], CLIMATE_YEARS[1]) + 1))
    if list(table.index) != years or not ((table > 0) & (table < 12)).all(axis=None):
        raise SystemExit(
            "forcing/kola.csv and forcing/sections.csv need the same years, in order and with no "
            f"gaps, from {years[0]} to {CLIMATE_YEARS[1]} or after, with values of 0-12 °C."
        )
    # Heat takes some years to reach the north, and to melt the ice there.
    table["kola_five_years"] = pd.concat([EARLIER_KOLA, table.kola]).rolling(5).mean()
    return table


def monthly_anomalies() -> pd.DataFrame:
    """°C from the atlas's years, by year and month, with no step between the years."""
    yearly = yearly_sections()
    yearly -= yearly.loc[slice(*ATLAS_YEARS)].mean()
    months = pd.MultiIndex.from_product([yearly.index, range(1, 13)], names=["year", "month"])
    smooth = {name: smooth_months(np.pad(yearly[name], MARGIN, "edge")) for name in yearly}
    return pd.DataFrame(smooth, months)
