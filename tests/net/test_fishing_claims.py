"""What must hold for the claims of fleets and predators, whichever features meet."""

import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mixed_models import AREAS, FIRST_YEAR, OLDEST, mixed_models, scratch

import ecosim
from ecosim.base.recorded import CAUSES, WHOLE
from ecosim.engine.recording.recorder import Recorder
from ecosim.engine.simulation import started

# A steady state is slow to find, and is tested in its own right.
STEADY = ("equilibrium", "steepness")
LENGTHS = {0: 7.5, 1: 17.5, 2: 22.5, 3: 32.5, 4: 42.5}  # midpoints of groups
RATES = ("mortality", "effort")
JANUARY = [1] + [0] * 11
OF_FISH = ("cohort_numbers", "cohort_flows", "catch_by_fleet", "eaten_at_age")
OF_ALL = ("biomass", "catch", "consumption", "numbers_change", "ration_shortfall")


def outcome(mixed):
    with scratch() as folder:
        model = ecosim.load(mixed.write(folder))
        simulation = started(model)
        keys = [*(("fish", name) for name in OF_FISH), *((WHOLE, name) for name in OF_ALL)]
        recorded = Recorder(simulation, keys).months(simulation.months_left)
    return {name: values for (_, name), values in recorded.items()} | {
        "notes": [*model.notes, *simulation.context.notices.values()]
    }


def assert_alike(one, other):
    for name in (*OF_ALL, "cohort_numbers", "cohort_flows", "eaten_at_age"):
        small = 1e-9 * max(np.abs(one[name]).max(initial=0), 1)
        np.testing.assert_allclose(other[name], one[name], rtol=1e-6, atol=small, err_msg=name)


def scaled(mixed, control, factor):
    """A control that asks for `factor` times as much."""
    control = copy.deepcopy(control)
    if isinstance(value := control["value"], dict):
        header, *rows = (row.split(",") for row in mixed.files[value["file"]].split())
        rows = [(*row[:-1], f"{float(row[-1]) * factor:.12f}") for row in rows]
        control["value"] = mixed.table(",".join(header), rows)
    else:
        control["value"] *= factor
    if "by_year" in control:
        control["by_year"] = {year: one * factor for year, one in control["by_year"].items()}
    return control


def with_one_length_at_each_age(mixed):
    """Fish that neither grow, age nor are born, so that a length tells the age."""
    ages = range(mixed.fish["ages"][0], OLDEST + 1)
    rows = [(age, LENGTHS[age], round(5e6 * 0.6**age)) for age in ages]
    mixed.fish["initial"] = {"table": mixed.table("age,length,number", rows, unit="individuals")}
    mixed.fish.update({"ageing": False, "stages": {"all": {"mature": True}}})
    del mixed.fish["growth"], mixed.fish["recruitment"]
    return ages


def with_two_stages(mixed):
    ripening = {"into": "mature", "law": "logistic", "l50": 22, "slope": 0.4}
    mixed.fish["stages"] = {"immature": {"maturation": ripening}, "mature": {"mature": True}}
    ages = range(mixed.fish["ages"][0], OLDEST + 1)
    rows = [(age, round(5e6 * 0.6**age), LENGTHS[age], 3, age / OLDEST) for age in ages]
    header = "age,number,mean_length,sd_length,mature"
    mixed.fish["initial"] = {"table": mixed.table(header, rows, unit="individuals")}


@given(mixed_models(without=STEADY), st.sampled_from([0.2, 0.5]), st.data())
def test_splitting_a_fleet_changes_nothing(mixed, part, data):
    split = mixed.copy()
    name = data.draw(st.sampled_from(sorted(mixed.fleets)))
    fleet, twin = split.fleets[name], copy.deepcopy(split.fleets[name])
    control = fleet["control"]
    if control["law"] in RATES:
        twin["control"], fleet["control"] = (
            scaled(split, control, one) for one in (part, 1 - part)
        )
    elif control["law"] == "quota_share":
        twin["control"]["share"] *= part
        control["share"] *= 1 - part
    else:
        twin["control"] = {"law": "quota_share", "fleet": name, "share": 0.4 * part}
    split.fleets["twin"] = twin
    assert_alike(outcome(mixed), outcome(split))


@given(mixed_models(needed=["rule"], without=STEADY), st.sampled_from([0.1, 0.4]))
def test_splitting_a_quota_changes_nothing_though_it_cannot_be_taken(mixed, part):
    mixed.fish["fishing"].pop("closures", None)  # each fleet is displaced up to a limit of its own
    for fleet in mixed.fleets.values():
        fleet["greatest_mortality"] = 0.05
    split = mixed.copy()
    share = {"law": "quota_share", "fleet": "trawl", "share": part}
    split.fleets["twin"] = mixed.fleets["trawl"] | {"control": share}
    assert_alike(outcome(mixed), outcome(split))


@given(
    mixed_models(without=(*STEADY, "selection changes"), years=2),
    st.sampled_from([15, 20, 30, 40]),
    st.sampled_from([1, 40]),
)
def test_a_selection_by_age_equals_the_same_by_length(mixed, edge, scale):
    ages = with_one_length_at_each_age(mixed)
    mixed.fish["fishing"]["scale"] = scale
    mixed.fleets["trawl"]["selection"] = {"law": "knife_edge", "length": edge}
    by_age = mixed.copy()
    values = [float(LENGTHS[age] > edge) for age in ages]
    by_age.fleets["trawl"]["selection"] = {"law": "at_age", "values": values}
    assert_alike(outcome(mixed), outcome(by_age))


GREEDY = (
    {"control": {"law": "catch", "value": 1e7}},
    {"control": {"law": "effort", "value": 500}},
    {"control": {"law": "mortality", "value": 90}},
    {"control": {"law": "mortality", "value": 50}, "reference_ages": [3, 4]},
)


@given(mixed_models(without=STEADY, years=1), st.sampled_from(GREEDY))
def test_a_claim_that_cannot_be_met_cuts_no_claim_on_other_ages(mixed, greedy):
    """In the first month, before the fish that it takes are missed."""
    ages = OLDEST + 1 - mixed.fish["ages"][0]
    for fleet in mixed.fleets.values():
        if fleet.get("reference_ages"):  # its F is solved beside the other's, on other fish
            fleet["selection"] = {"law": "at_age", "values": [1] * (ages - 1) + [0]}
            fleet.pop("selection_changes", None)
    beside = mixed.copy()
    oldest = {"law": "at_age", "values": [0] * (ages - 1) + [1]}
    beside.fleets["greedy"] = greedy | {"selection": oldest, "season": JANUARY}
    if "closures" in mixed.fish["fishing"]:
        for one in (mixed, beside):  # displaced fishing makes up for its catch of all ages
            one.fish["fishing"]["closures"]["shut"]["effort"] = "lost"
    alone, together = outcome(mixed), outcome(beside)
    for name in ("catch_by_fleet", "eaten_at_age"):
        expected = alone[name][0, ..., :-1]
        np.testing.assert_allclose(together[name][0, : len(expected), ..., :-1], expected, 1e-7)


@given(mixed_models(needed=["known predator", "age selection"], without=STEADY, years=2))
def test_what_is_recorded_as_caught_and_eaten_is_what_each_age_loses(mixed):
    mixed.fish["mortality"] = {"rate": 0}
    mixed.fish["fishing"]["scale"] = 200
    mixed.contents["species"]["seal"]["numbers"] = 2000
    found = outcome(mixed)
    landed, discarded, surviving = np.moveaxis(found["cohort_flows"][:, :3], 1, 0)
    start, eaten = found["cohort_numbers"].sum(axis=1), found["eaten_at_age"].sum(axis=1)
    np.testing.assert_allclose(landed + discarded + eaten + surviving, start, rtol=1e-9)
    in_budget = -found["numbers_change"][:, 0, CAUSES["predation"]]
    np.testing.assert_allclose(in_budget, eaten.sum(axis=1), rtol=1e-9)


STATED = {
    "discards": {"share": 0.3, "survival": 0.4},
    "selection": {"law": "dome", "peak": 25, "width_below": 8, "width_above": 8},
    "selection_changes": {"l50": {str(FIRST_YEAR + 1): 6}},
    "smooth_changes": True,
    "reference_ages": [1, 2],
    "weighted_by_numbers": True,
    "grounds": {"south": 0.3},
    "areas": {"north": 1, "south": 0.1},
    "season": [3, 0, 1] * 4,
    "stages": ["immature"],
    "greatest_mortality": 1e-3,
}


@pytest.mark.parametrize("key", STATED)
@settings(max_examples=max(settings().max_examples // 3, 1))
@given(mixed_models(without=(*STEADY, "hunter", "own laws", "age selection")), st.data())
def test_a_key_of_a_fleet_changes_the_result_or_is_said_not_to(key, mixed, data):
    name = data.draw(st.sampled_from(sorted(mixed.fleets)))
    with_two_stages(mixed)
    # Closures and limits on a quota's change can rightly leave a key nothing to act on.
    mixed.fish["fishing"].pop("closures", None)
    for one in mixed.fleets.values():
        one["control"].pop("stability", None)
        one["control"] |= {"escapement": 0, "cost": 10} if "escapement" in one["control"] else {}
    fleet = mixed.fleets[name]
    fleet.pop(key, None)
    fleet.pop("selection_changes", None)
    if key == "smooth_changes" and data.draw(st.booleans()):
        fleet["selection_changes"] = {"l50": {str(FIRST_YEAR): 0, str(FIRST_YEAR + 2): 6}}
    if key == "grounds" and data.draw(st.booleans()):
        fleet["areas"] = dict.fromkeys(AREAS, 0.5)
    stating = mixed.copy()
    stating.fleets[name][key] = STATED[key]
    plain, stated = outcome(mixed), outcome(stating)
    is_changed = not np.allclose(plain["cohort_flows"], stated["cohort_flows"], rtol=1e-9)
    is_noted = any(f"fleets.{name}.{key} has no effect" in note for note in stated["notes"])
    assert is_changed != is_noted
