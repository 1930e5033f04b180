"""Yield and risk as ICES reports them, and F_MSY and F_P05 from them at a series of F."""

from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from ecosim.spec.stock import LengthStock


def _by_year_and_month(values: xr.DataArray) -> xr.DataArray:
    """The whole calendar years, with `time` split into `year` and `month`."""
    first = values.indexes["time"][0]
    skipped = (1 - first.month) % 12
    years = first.year + bool(skipped) + np.arange(max(values.sizes["time"] - skipped, 0) // 12)
    kept = values.isel(time=slice(skipped, skipped + 12 * len(years))).drop_vars("time")
    split = kept.astype(float).coarsen(time=12).construct(time=("year", "month"))
    return split.reset_coords(drop=True).assign_coords(year=years, month=np.arange(1, 13))


def has_whole_year(result: xr.Dataset) -> bool:
    return result.sizes["time"] - (1 - result.indexes["time"][0].month) % 12 >= 12


def yearly_catch(result: xr.Dataset, name: str) -> xr.DataArray:
    return _by_year_and_month(result["catch"].sel(species=name).sum("area")).sum("month")


def yearly_spawners(result: xr.Dataset, name: str, stock: LengthStock) -> xr.DataArray | None:
    """Spawning biomass at the stock's reference date; None if the result cannot tell it."""
    if (date := stock.reference_date) != "spawning":
        if "spawning_biomass" not in result:
            return None
        mature = result["spawning_biomass"].sel(species=name).sum("area")
        return _by_year_and_month(mature).sel(month=date, drop=True)
    law = stock.spawning
    assert law
    if "spawners" in result:
        spawners = result["spawners"].sel(species=name)
    elif "biomass_change" in result and (law.mortality or law.weight_loss):
        # Where the result does not keep the spawners, its budget has a known share of them.
        lost = result["biomass_change"].sel(species=name, cause=["spawning", "spawning_mortality"])
        spawners = -lost.sum("cause") / (1 - (1 - law.mortality) * (1 - law.weight_loss))
    else:
        return None
    return _by_year_and_month(spawners).sel(month=law.month, drop=True)


def _with_members(yearly: xr.DataArray) -> xr.DataArray:
    yearly = yearly if "member" in yearly.dims else yearly.expand_dims("member")
    return yearly.chunk(member=-1, year=-1) if yearly.chunks else yearly


def spread(yearly: xr.DataArray, name: str) -> xr.Dataset:
    """The mean and percentiles over all years and members."""
    yearly, over = _with_members(yearly), ["member", "year"]
    levels = {"p05": 0.05, "median": 0.5, "p95": 0.95}
    found = yearly.quantile(list(levels.values()), over).assign_coords(quantile=list(levels))
    columns = {level: found.sel(quantile=level, drop=True) for level in levels}
    return xr.Dataset(
        {f"{name}_{label}": one for label, one in {"mean": yearly.mean(over), **columns}.items()}
    )


def yield_statistics(catch: xr.DataArray) -> xr.Dataset:
    """`variability` is Σ|C(y) - C(y - 1)| / ΣC(y - 1), which years without a catch leave finite."""
    catch, over = _with_members(catch), ["member", "year"]
    earlier = catch.shift(year=1)
    total = earlier.sum(over)
    return spread(catch, "yield").assign(
        variability=abs(catch - earlier).sum(over) / total.where(total > 0),
        years_without_catch=(catch == 0).mean(over),
    )


def risks(spawners: xr.DataArray, limit: float | xr.DataArray) -> xr.Dataset:
    """ICES's three risks of a spawning biomass below the limit.

    1 is the mean of the years' probabilities, 2 the probability of at least one such year, and
    3 the largest of the years' probabilities.
    """
    spawners = _with_members(spawners)
    below = (spawners < limit).where(spawners.notnull() & np.isfinite(limit))
    by_year = below.mean("member")
    return xr.Dataset(
        {
            "risk_1": by_year.mean("year"),
            "risk_2": below.max("year").mean("member"),
            "risk_3": by_year.max("year"),
        }
    )


ACCEPTED_RISK = 0.05

Risks = tuple[np.ndarray, np.ndarray] | None  # ascending F, and the risk at each


class Peak(NamedTuple):
    mortality: float
    catch: float
    at_edge: bool  # the true maximum may then lie outside the values tried


def maximum_yield(mortality: np.ndarray, catch: np.ndarray) -> Peak:
    """The top of the parabola through the best point and its neighbours. F must ascend."""
    best = int(np.argmax(catch))
    if best in (0, len(catch) - 1):
        return Peak(float(mortality[best]), float(catch[best]), True)
    near = slice(best - 1, best + 2)
    parabola = np.polynomial.Polynomial.fit(mortality[near], catch[near], 2)
    (top,) = parabola.deriv().roots()
    return Peak(float(top), float(parabola(top)), False)


def precautionary_mortality(mortality: np.ndarray, risk: np.ndarray) -> float:
    """F_P05: where the risk first passes 5%, by a straight line. NaN if that is not spanned."""
    first = int(np.argmax(risk > ACCEPTED_RISK))
    if first == 0:
        return np.nan
    pair = slice(first - 1, first + 1)
    return float(np.interp(ACCEPTED_RISK, risk[pair], mortality[pair]))


class Advice(NamedTuple):
    mortality: float  # F_MSY; NaN if the values tried do not show it
    catch: float
    cap: Literal["applied", "not needed", "unknown"]


def capped_msy(mortality: np.ndarray, catch: np.ndarray, risk: np.ndarray, rule: Risks) -> Advice:
    """ICES's F_MSY: the F of the greatest median `catch`, but no more than F_P05 under the advice
    rule. Without the `rule`'s risks there is no cap. But a rule only lowers F, so an F that is safe
    by the curve's own `risk` needs none.
    """
    peak = maximum_yield(mortality, catch)
    if rule and mortality[0] <= (cap := precautionary_mortality(*rule)) < peak.mortality:
        return Advice(cap, float(np.interp(cap, mortality, catch)), "applied")
    top, most = (np.nan, np.nan) if peak.at_edge else peak[:2]
    is_safe = np.interp(top, *(rule or (mortality, risk)), right=1) <= ACCEPTED_RISK
    return Advice(top, most, "not needed" if is_safe else "unknown")
