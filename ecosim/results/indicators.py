"""Where the stocks are, and the period for which a summary speaks."""

import re

import numpy as np
import xarray as xr

from ecosim.base.months import parse_month
from ecosim.spec.run import Run

EARTH_RADIUS = 6371.0  # km


def area_shares(biomass: xr.DataArray) -> xr.DataArray:
    """Missing where there is no biomass at all."""
    biomass = biomass.astype(float)
    total = biomass.sum("area")
    return biomass / total.where(total > 0)


def centre_of_gravity(biomass: xr.DataArray) -> xr.Dataset:
    """`lon` and `lat` of the biomass-weighted mean of the areas' positions, on the sphere."""
    shares = area_shares(biomass).reset_coords(drop=True)
    lon, lat = (np.radians(biomass[name].reset_coords(drop=True)) for name in ("lon", "lat"))
    x, y, z = (
        (shares * axis).sum("area", skipna=False)
        for axis in (np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat))
    )
    return xr.Dataset(
        {"lon": np.degrees(np.arctan2(y, x)), "lat": np.degrees(np.arctan2(z, np.hypot(x, y)))}
    )


def displacement(centre: xr.Dataset, origin: xr.Dataset) -> xr.Dataset:
    """km `north` and `east` from one centre to another, which is taken to be near."""
    turn = centre["lon"] - origin["lon"]
    turn = turn - 360 * (turn / 360).round()
    parallel = np.cos(np.radians((centre["lat"] + origin["lat"]) / 2))
    degrees = xr.Dataset({"north": centre["lat"] - origin["lat"], "east": turn * parallel})
    return degrees * np.radians(EARTH_RADIUS)


def overlap(predator: xr.DataArray, prey: xr.DataArray) -> xr.Dataset:
    """Two measures, from the shares p and q of their biomass and s of the surface in each area.

    `overlap` is Schoener's Σ min(p, q), from 0 to 1. `encounter` is Σ p q / s: the density of
    prey around a predator, relative to that of prey spread evenly.
    """
    p, q, s = (
        area_shares(one).reset_coords(drop=True) for one in (predator, prey, prey["surface"])
    )
    by_area = xr.Dataset({"overlap": np.minimum(p, q), "encounter": p * q / s})
    return by_area.sum("area", skipna=False)


_LEAST_REMAINDER = 5  # years of a stated period that the run ends within


def main_period(run: Run, is_experiment: bool) -> tuple[int, int]:
    """Its first and last year: the latest of `experiment.periods`, or else all whole years from
    `experiment.begin`. A grid over fishing takes their second half, as it seeks the long term.
    """
    experiment = run.experiment if is_experiment else None
    first, end = run.first_month, run.first_month + run.month_count
    first_whole = -(-first // 12)
    begin = parse_month(experiment.begin) if experiment and experiment.begin else first
    years = np.arange(max(first_whole, begin // 12), end // 12)
    if not years.size:
        return begin // 12, (end - 1) // 12
    if experiment:
        for start, stop in sorted(experiment.periods or (), reverse=True):
            since, until = max(start, first_whole), min(stop, years[-1])
            if until - since + 1 >= min(stop - start + 1, _LEAST_REMAINDER):
                return int(since), int(until)
        if any(re.match(r"species\..+\.fishing\.", key) for key in experiment.grid):
            years = years[len(years) // 2 :]
    return int(years[0]), int(years[-1])
