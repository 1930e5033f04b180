"""The run `hermod` against Dommasnes and Hiis Hauge (1994)."""

import numpy as np
import pytest
from herring_runs import advance, begin, lengths, numbers, only_stock
from pytest import approx
from toys import table

import ecosim
from ecosim.base.bundled import BUNDLED
from ecosim.base.problems import InputError
from ecosim.base.recorded import CAUSES
from ecosim.engine.maturation import maturing_share
from ecosim.engine.reproduction.recruitment import recruits

FUNCTION_1 = BUNDLED / "runs/hermod/function-1.toml"
JANUARY_1988 = [12.0, 22.6, 28.7, 31.3, 33.0, 34.2, 35.2, 36.0, 36.8, 37.4, 37.9, 38.2, 38.4]
JANUARY_1988 += [38.6, 38.7]
SUCCESS_1 = (
    "3.1 .8 .9 .7 .5 .3 .4 .3 .4 2.4 1.7 .9 .4 2.4 1 .2 1.4 .2 3.3 8.1 4 2.8 .9 2.1 .7 .6 .7 .2"
)
SUCCESS_2 = (
    "5.8 1.6 1.7 1.3 1 .6 .7 .6 .8 4.6 3.2 1.3 .6 2.3 1.3 .3 1.4 .1 1 2.1 1 .7 .2 .6 .2 .2 .2 .1"
)


def herring(run="hermod"):
    return ecosim.load(run).spec.stocks["herring"]


def spawners_and_recruits(sea, years):
    """Mt on 1 January, and the billions that enter in June, by year."""
    rows = []
    for _ in range(years):
        spawners = only_stock(sea).spawning_biomass() / 1e9
        entered = [flows.numbers_change[0, CAUSES["recruitment"]] for flows in advance(sea, 12)]
        assert np.flatnonzero(entered).tolist() == [5]
        rows.append((spawners, entered[5] / 1e9))
    return np.transpose(rows)


def test_the_maturation_curve_is_the_papers():
    law = herring().stages["immature"].maturation
    share = maturing_share(law, np.array([4]), np.array([30.2, 31.2, 32.2]), 1, 1)
    assert share.ravel() == approx([0.1, 0.5, 0.9])


@pytest.mark.parametrize(
    ("run", "expected"),
    [
        (FUNCTION_1, {5.5: 28.57, 4.1: 21.44, 2.5: 10.89, 0.28: 0.80, 0: 0, 1e6: 31}),
        ("hermod", {9.4: 16.79, 4.1: 13.90, 0.28: 2.69}),
    ],
)
def test_the_recruitment_functions_are_the_papers(run, expected):
    curve = herring(run).recruitment.curve
    found = {spawners: recruits(curve, spawners * 1e6) / 1e9 for spawners in expected}
    assert found == approx(expected, abs=0.005)


def test_without_noise_function_2b_rules_every_eighth_year():
    spawners, entered = spawners_and_recruits(begin("hermod", recruitment__noise=False), 12)
    expected = spawners / (0.05 * spawners + 0.09)
    expected[[3, 11]] = 10 * spawners[[3, 11]]  # 1991 and 1999
    assert entered == approx(expected)


def test_function_1_acts_on_the_january_spawners():
    spawners, entered = spawners_and_recruits(begin(FUNCTION_1, recruitment__noise=False), 4)
    assert entered == approx(31 * (1 - np.exp(np.exp(-1.75) - np.exp(0.5 * (spawners - 3.5)))))


def test_stochastic_recruits_are_2a_times_a_success_factor_and_never_2b():
    sea = begin("hermod", recruitment__strong_years__every=1)
    spawners, entered = spawners_and_recruits(sea, 6)
    success = set((entered * (0.05 * spawners + 0.09) / spawners).round(9))
    assert len(success) > 2
    assert success <= set(map(float, SUCCESS_2.split()))


def test_the_success_factors_are_those_of_table_1():
    assert herring(FUNCTION_1).recruitment.noise.factors == tuple(map(float, SUCCESS_1.split()))
    factors = herring().recruitment.noise.factors
    assert factors == tuple(map(float, SUCCESS_2.split()))
    assert (len(factors), round(np.mean(factors), 1)) == (28, 1.3)


def test_strong_years_need_a_usual_curve():
    with pytest.raises(InputError, match="needs a `curve`"):
        begin("hermod", recruitment__curve=False)


def test_the_lengths_of_1988_give_the_monthly_growth_of_table_2():
    both = {f"growth__{state}__lengths": JANUARY_1988 for state in ("sparse", "dense")}
    sea = begin("hermod", fishing__scale=0, mortality__by_length=[], **both)
    assert lengths(sea)[0][1:] == approx(JANUARY_1988, abs=0.01)
    by_month = np.array([sea.advance() and lengths(sea)[0] for _ in range(11)]).T
    assert by_month[0, 5:] == approx([5.0, 6.8, 8.5, 10.3, 12.0, 12.0], abs=0.06)
    assert by_month[1, 4:] == approx([12.0, 14.1, 16.2, 18.4, 20.5, 22.6, 22.6], abs=0.06)
    assert by_month[5, 4:] == approx([33.0, 33.2, 33.4, 33.7, 33.9, 34.2, 34.2], abs=0.1)


@pytest.mark.parametrize("state", ["sparse", "dense"])
def test_a_length_table_is_steneviks_curve_for_a_steady_stock_of_its_biomass(state):
    given, ages = getattr(herring().growth, state), np.arange(1, 61)
    shape = 1 - np.exp(-0.349 * (ages + 0.114))
    linf = np.mean(given.lengths / shape[:16])
    assert given.lengths == approx(linf * shape[:16], abs=0.06)
    millions = 7355.9 * np.exp((36.479 - linf) / 0.915) / (1 + np.exp(-0.15))
    alive = millions * np.exp(np.where(ages < 3, 0.9, 0.15) * (3 - ages))
    assert alive @ (np.exp(-5.394) * (linf * shape) ** 3.165) == approx(given.biomass, rel=0.02)


def test_the_1983_year_class_declines_as_in_table_2():
    sea = begin("hermod")
    assert numbers(sea).sum() == approx(8051e6)
    assert only_stock(sea).biomass.sum() == approx(2931.5e6, rel=0.01)
    published = [6922, 6128, 5426, 5368, 5310, 5253, 5196, 5140, 4798, 4477]
    assert [sea.advance() and numbers(sea)[5] / 1e6 for _ in published] == approx(published, 0.005)


def test_small_fish_die_faster():
    sea = begin("hermod")
    before = numbers(sea)
    sea.advance()
    rates = -12 * np.log(numbers(sea)[[1, 5]] / before[[1, 5]])
    assert rates == approx([0.13 + 0.6 * (20 - 12) / 15, 0.13], abs=0.003)


def test_a_yearly_catch_is_spread_over_the_fishing_months(tmp_path):
    catches = table(tmp_path, "catch.csv", "year,catch 1988,580 1989,290", unit="kt")
    sea = begin("hermod", 2, fishing__fleets__all__control={"law": "catch", "value": catches})
    taken = [flows.catch.sum() / 1e6 for flows in advance(sea, 24)]
    year = np.array([0, 190, 190, 0, 0, 0, 0, 0, 100, 100, 0, 0])
    assert taken == approx([*year, *year / 2])


@pytest.mark.parametrize("blend", [0, 0.3, 1])
def test_the_blend_divides_the_spawners_between_the_wintering_grounds(blend):
    sea = begin("hermod", migration__blend=blend)
    stock, names = only_stock(sea), list(sea.model.areas.names)
    assert (len(names), len(stock.spec.migration.routes)) == (18, 7)
    advance(sea, 11)
    shares = dict(
        zip(names, stock.numbers[1].sum(axis=(0, 2)) / stock.numbers[1].sum(), strict=True)
    )
    assert shares["Lofoten"] + shares["Troms"] == approx(1 - blend, abs=0.1)
    western = shares["East Iceland"] + shares["Faroes"] + shares["Banana Hole"]
    assert western == approx(blend, abs=0.1)
    assert shares["East Iceland"] >= 0.8 * western
