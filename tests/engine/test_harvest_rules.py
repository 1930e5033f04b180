"""Quotas from harvest rules, against published advice and hand calculations."""

import pickle
import tomllib

import numpy as np
import pytest
from toys import fish, simulation, write_run

import ecosim
from ecosim.base.bundled import BUNDLED
from ecosim.base.problems import InputError
from ecosim.engine.fishing.assessment import escapement_quota, stabilised, target_mortality
from ecosim.engine.simulation import started
from ecosim.model.fingerprint import fingerprint
from ecosim.spec.fishing import ByBiomassRule, ByEscapement

THOUSAND_TONNES = "age,length,number 1,25,40000000"
CONTROL = "species.fish.fishing.fleets.all.control"
FLAT = {"law": "biomass_rule", "points": [[0, 0.3]], "natural_mortality": 0}
HALF_OF_THE_REST = {"law": "escapement", "escapement": 200, "survival": 1, "sd": 0, "cost": 2}


def bundled_rule(species):
    block = (BUNDLED / "runs/barents-projection/run.toml").read_text(encoding="utf-8")
    return tomllib.loads(block)["species"][species]["fishing"]["fleets"]["all"]["control"]


def ruled(folder, control, fleet=None, scale=1, **changes):
    fishing = {"scale": scale, "fleets": {"all": {"control": control, **(fleet or {})}}}
    return {"fish": fish(folder, THOUSAND_TONNES, fishing=fishing, **changes)}


def monthly_catch(run):
    return np.array([run.advance().catch[0].sum() / 1e3 for _ in range(run.months_left)])


def yearly_catch(folder, control, years=1, **changes):
    run = simulation(folder, ruled(folder, control, **changes), years=years)
    return monthly_catch(run).reshape(-1, 12).sum(axis=1)


def own_rule(folder, body, **options):
    (folder / "rule.py").write_text(f"def quota(stock, share=0.1):\n    {body}\n")
    return {"law": "function", "file": str(folder / "rule.py"), "function": "quota", **options}


@pytest.mark.parametrize(
    ("kilotonnes", "advised"), [(450.572, 0.3918), (1373, 0.597), (700, 0.4), (3000, 0.6), (0, 0)]
)
def test_cod_rule_gives_the_advised_mortality(kilotonnes, advised):
    rule = ByBiomassRule(**bundled_rule("cod"))
    assert target_mortality(rule, kilotonnes * 1e3) == pytest.approx(advised, abs=5e-5)


@pytest.mark.parametrize(
    ("forecast", "last", "advised"), [(890_489, 738_000, 885_600), (530_020, 885_600, 708_480)]
)
def test_cods_limit_gives_the_advice_for_2021_and_2022(forecast, last, advised):
    limit = ByBiomassRule(**bundled_rule("cod")).stability
    assert stabilised(forecast, last, limit, 700e3) == pytest.approx(advised)


def test_herring_rule_gives_the_advised_mortality():
    rule = bundled_rule("herring")
    today = [target_mortality(ByBiomassRule(**rule), one) for one in (1e6, 2.286e6, 3.177e6, 9e6)]
    assert today == [0.05, 0.05, 0.14, 0.14]
    until_2024 = ByBiomassRule(**rule | {"points": [[2.5e6, 0.05], [3.184e6, 0.14]]})
    assert target_mortality(until_2024, 3.059e6) == pytest.approx(0.124, abs=5e-4)


def test_capelin_rule_gives_the_advice_for_2024():
    rule = ByEscapement(**bundled_rule("capelin"))
    assert escapement_quota(rule, 1286e3, {}) == pytest.approx(196e3, rel=0.01)


def test_escapement_is_met_with_the_stated_probability():
    rule = ByEscapement(**HALF_OF_THE_REST | {"survival": 0.6, "sd": 0.4, "probability": 0.9})
    unfished = 900 * np.random.default_rng(1).lognormal(0, 0.4, 100_000)
    left = unfished - 2 * escapement_quota(rule, 1500, {})
    assert (left > 200).mean() == pytest.approx(0.9, abs=0.003)


def test_more_predators_leave_a_smaller_quota(tmp_path):
    rule = HALF_OF_THE_REST | {"predators": {"eater": {"biomass": 500, "mortality": 0.3}}}
    species = ruled(tmp_path, rule) | {"eater": fish(tmp_path, THOUSAND_TONNES, "eater")}
    catch = monthly_catch(simulation(tmp_path, species)).sum()
    assert catch == pytest.approx((1000 * np.exp(-0.3) - 200) / 2)


def test_an_autumn_quota_is_taken_in_the_winter(tmp_path):
    rule = HALF_OF_THE_REST | {"month": 10, "last_quota": 100}
    species = ruled(tmp_path, rule, {"season": [1, 3] + [0] * 10})
    catch = monthly_catch(simulation(tmp_path, species, years=2)).reshape(2, 12)
    np.testing.assert_allclose(catch[:, :2], np.outer([100, (900 - 200) / 2], [0.25, 0.75]))
    assert not catch[:, 2:].any()


def test_the_quota_is_baranovs_catch(tmp_path):
    rule = FLAT | {"natural_mortality": 0.2}
    baranov = 1000 * 0.3 / 0.5 * (1 - np.exp(-0.5))
    # Fishing ahead of natural deaths adds about M / 24.
    assert yearly_catch(tmp_path, rule) == pytest.approx([baranov * (1 + 0.2 / 24)], rel=1e-3)


def test_the_quota_can_be_the_mean_of_three_years(tmp_path):
    catch = yearly_catch(tmp_path, FLAT | {"forecast_years": 3})
    assert catch == pytest.approx([1000 * (1 - np.exp(-0.9)) / 3])


def test_the_rules_mortality_is_that_of_the_reference_ages(tmp_path):
    half_selected = {"selection": {"law": "logistic", "l50": 25, "slope": 1}}
    catch = [
        yearly_catch(tmp_path, FLAT, fleet=half_selected | ages)[0]
        for ages in ({}, {"reference_ages": [1, 2]})
    ]
    assert catch == pytest.approx(-1000 * np.expm1([-0.15, -0.3]))


@pytest.mark.parametrize(
    ("last", "above", "expected"),
    [(100, 0, [125, 156.25]), (600, 0, [480, 384]), (600, 1001, [400, 200]), (0, 0, [400, 320])],
)
def test_stability_limits_hold_only_above_their_biomass(tmp_path, last, above, expected):
    limits = {"decrease": 0.2, "increase": 0.25, "above": above}
    rule = HALF_OF_THE_REST | {"last_quota": last, "stability": limits}
    catch = yearly_catch(tmp_path, rule, 2, fleet={"greatest_mortality": 9})
    assert catch == pytest.approx(expected)


def test_a_limited_rise_keeps_the_least_mortality(tmp_path):
    held = {"last_quota": 10, "stability": {"decrease": 0.2, "increase": 0.2}}
    catch = yearly_catch(tmp_path, FLAT | held | {"least_mortality": 0.1})
    assert catch == pytest.approx([1000 * (1 - np.exp(-0.1))])


def test_scale_acts_on_every_rule_at_once(tmp_path):
    assert yearly_catch(tmp_path, FLAT, scale=2) == pytest.approx([1000 * (1 - np.exp(-0.6))])
    assert yearly_catch(tmp_path, HALF_OF_THE_REST, scale=0.5) == pytest.approx([200])
    held = {"last_quota": 100, "stability": {"decrease": 0.1, "increase": 0.1}}
    assert yearly_catch(tmp_path, FLAT | held, scale=0) == [0]
    again = own_rule(tmp_path, "return stock.last_quota", last_quota=100)
    assert yearly_catch(tmp_path, again, 3, scale=0.5) == pytest.approx([50, 50, 50])


def test_a_continued_run_remembers_the_quota(tmp_path):
    rule = HALF_OF_THE_REST | {"last_quota": 100, "stability": {"decrease": 0, "increase": 0.1}}
    first = write_run(tmp_path, ruled(tmp_path, rule)).rename(tmp_path / "first.toml")
    species = ruled(tmp_path, rule, scale=2)
    run = simulation(tmp_path, species, start="2001-01", continues={"file": str(first)})
    assert monthly_catch(run).sum() == pytest.approx(2 * 121)


SLOW = HALF_OF_THE_REST | {"last_quota": 10, "stability": {"decrease": 0, "increase": 0.1}}
NO_FISHING = {"law": "mortality", "value": 0}


def catch_after_a_pause(folder, pause, months, rule=SLOW):
    """The rule sets a quota of 11 t for 2000, pauses from 2001, and then fishes for one month."""
    run = simulation(folder, ruled(folder, SLOW), years=5)
    for species, length in ((pause, 12), (ruled(folder, rule), months)):
        for _ in range(length):
            run.advance()
        run = started(simulation(folder, species, years=5).model, state=run.state())
    return run.advance().catch.sum() / 1e3


@pytest.mark.parametrize("months", [12, 17, 36])
def test_no_limit_applies_when_a_closed_fishery_reopens(tmp_path, months):
    found = catch_after_a_pause(tmp_path, ruled(tmp_path, SLOW, scale=0), months)
    assert found == pytest.approx((989 - 200) / 2 / 12)


@pytest.mark.parametrize(
    ("months", "rule", "quota"),
    [
        (5, SLOW, 12.1),  # last year's quota limits the new one, but is no longer in force
        (24, SLOW, (989 - 200) / 2),
        (24, SLOW | {"last_quota": 50}, 55),
    ],
)
def test_an_expired_quota_does_not_return_with_its_rule(tmp_path, months, rule, quota):
    found = catch_after_a_pause(tmp_path, ruled(tmp_path, NO_FISHING), months, rule)
    assert found == pytest.approx(quota / 12)


def test_a_restart_that_does_not_say_when_its_quota_expires_keeps_it_for_the_year(tmp_path):
    run = simulation(tmp_path, ruled(tmp_path, SLOW), years=2)
    run.advance()
    state = run.state()
    state.memory[f"{CONTROL}.quota"] = np.array([11.0, 1, 2000])
    expected = np.repeat([11 / 12, 12.1 / 12], [11, 12])
    np.testing.assert_allclose(monthly_catch(started(run.model, state=state)), expected)


def test_assessment_error_has_the_stated_size_and_memory(tmp_path):
    error = {"sd": 0.3, "autocorrelation": 0.6, "bias": 1.2}
    rule = HALF_OF_THE_REST | {"escapement": 0, "cost": 1, "assessment": error}
    run = simulation(tmp_path, ruled(tmp_path, rule))
    quota = run.food_web.fisheries["fish"].fleets[0].quota
    errors = np.log([quota.in_force(run.context.now(12 * year)) / 1000 for year in range(3000)])
    assert errors.mean() == pytest.approx(np.log(1.2), abs=0.03)
    assert errors.std() == pytest.approx(0.3, abs=0.02)
    assert np.corrcoef(errors[1:], errors[:-1])[0, 1] == pytest.approx(0.6, abs=0.05)


def test_scenarios_share_their_errors_and_members_do_not(tmp_path):
    rule = HALF_OF_THE_REST | {"escapement": 0, "cost": 10, "assessment": {"sd": 0.3}}
    model = ecosim.load(write_run(tmp_path, ruled(tmp_path, rule)))
    lighter = model.revised({f"{CONTROL}.cost": 20})
    catch = monthly_catch(started(model, 1))
    np.testing.assert_allclose(monthly_catch(started(lighter, 1)), catch / 2)
    assert monthly_catch(started(model, 2))[0] != catch[0]


@pytest.mark.parametrize("stop", [5, 12, 21])
def test_a_restart_is_exact(tmp_path, stop):
    rule = FLAT | {"month": 10, "assessment": {"sd": 0.3, "autocorrelation": 0.7}}
    rule["stability"] = {"decrease": 0.3, "increase": 0.3}
    run = simulation(tmp_path, ruled(tmp_path, rule), years=4)
    for _ in range(stop):
        run.advance()
    restarted = started(run.model, state=run.state())
    np.testing.assert_array_equal(monthly_catch(restarted), monthly_catch(run))


def test_a_quota_beyond_the_stock_is_held_back_and_reported(tmp_path):
    path = write_run(tmp_path, ruled(tmp_path, own_rule(tmp_path, "return 1e5")))
    with pytest.warns(ecosim.ModelWarning, match="too small for the quota"):
        result = ecosim.run(path)
    catch = 1000 * (1 - np.exp(-2))
    assert float(result["catch"].sum()) == pytest.approx(catch)
    assert float(result["catch_shortfall"].sum()) == pytest.approx(1e5 - catch)


def test_an_own_rule_travels_without_its_file_and_counts_in_the_fingerprint(tmp_path):
    rule = own_rule(tmp_path, "return share * stock.biomass", arguments={"share": 0.2})
    path = write_run(tmp_path, ruled(tmp_path, rule), years=2)
    model = ecosim.load(path)
    own_rule(tmp_path, "return 2 * share * stock.biomass")
    assert fingerprint(ecosim.load(path)) != fingerprint(model)
    (tmp_path / "rule.py").unlink()
    sent = pickle.loads(pickle.dumps(model))
    assert monthly_catch(started(sent)).sum() == pytest.approx(200 + 160)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "rule.py, line 2: quota, .* 2000-01, raised ZeroDivisionError"),
        ("raise SystemExit", "raised SystemExit"),
        ("return -1", "returned -1"),
        ("return float('nan')", "returned nan"),
        ("pass", "returned None"),
        ("return stock.numbers_at_age", "returned array"),
    ],
)
def test_a_failing_rule_is_named(tmp_path, body, message):
    with pytest.raises(InputError, match=message):
        yearly_catch(tmp_path, own_rule(tmp_path, body))


@pytest.mark.parametrize(
    ("body", "changes", "message"),
    [
        ("return (", {}, "line 2: this is not Python"),
        ("return 1", {"function": "qouta"}, "Did you mean 'quota'"),
        ("return 1", {"file": "absent.py"}, "absent.py could not be read"),
        ("return 1", {"file": None}, "the `file` that holds quota"),
    ],
)
def test_a_faulty_rule_is_refused_before_the_run(tmp_path, body, changes, message):
    path = write_run(tmp_path, ruled(tmp_path, own_rule(tmp_path, body)))
    with pytest.raises(InputError, match=message):
        ecosim.load(path, {CONTROL: changes})
