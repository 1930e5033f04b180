import math

import numpy as np
import pandas as pd
import pytest
from toys import fish, table, write_run

import ecosim

pytestmark = pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")

RECRUITS = {"month": 6, "mean_length": 15, "sd_length": 0}
RECRUITS["curve"] = {"law": "constant", "number": 500}


def fished(folder, discards=None, **changes):
    fleet = {"control": {"law": "mortality", "value": 0.3}} | (discards or {})
    return fish(folder, mortality={"rate": 0.2}, fishing={"fleets": {"net": fleet}}, **changes)


def table_of(folder, stock, **run):
    result = ecosim.run(write_run(folder, {"fish": stock}, **run))
    return ecosim.stock_table(result, "fish").compute()


def test_the_stated_rates_come_back_and_recruits_have_half_a_year_of_them(tmp_path):
    found = table_of(tmp_path, fished(tmp_path, recruitment=RECRUITS)).sel(year=2000)
    assert found.numbers.values.tolist() == pytest.approx([500, 1000, 0, 0])
    assert found.F.values.tolist() == pytest.approx([0.15, 0.3, 0, 0])
    assert found.M1.values.tolist() == pytest.approx([0.1, 0.2, 0, 0])
    assert found.weight.values.tolist() == pytest.approx([0.015, 0.015, 0, 0])
    assert found.maturity.values.tolist() == [1, 1, 0, 0]
    assert not found.M2.sum("predator").any()
    monthly = -1000 * math.expm1(-0.3 / 12) * math.expm1(-0.5) / math.expm1(-0.5 / 12)
    assert found.catch_numbers.sel(age=1) == pytest.approx(monthly)


def test_discards_count_in_f_and_spawning_deaths_in_m1(tmp_path):
    spawning = {"month": 3, "mortality": 0.5}
    stock = fished(tmp_path, {"discards": {"share": 0.25}}, spawning=spawning)
    found = table_of(tmp_path, stock).sel(year=2000, age=1)
    assert (float(found.F), float(found.M1)) == pytest.approx((0.3, 0.2 + math.log(2)))
    assert found.discard_numbers / found.catch_numbers == pytest.approx(1 / 3)


@pytest.mark.parametrize("month", [1, 7])
def test_rescaling_is_no_mortality(tmp_path, month):
    counts = table(tmp_path, "known.csv", "year,value 2000,1000 2001,2000", unit="individuals")
    known = {"table": counts, "age": 1, "month": month, "until": 2001}
    stock = fished(tmp_path, recruitment=RECRUITS | {"known": known})
    found = table_of(tmp_path, stock, years=3)
    cell = found.sel(year=2000, age=0) if month == 1 else found.sel(year=2001, age=1)
    assert cell.rescaling == pytest.approx(0.25 if month == 1 else 0.5)
    assert found.M1.sel(age=1).values == pytest.approx(0.2)


def test_the_rates_add_up_to_the_decline_of_the_stored_numbers():
    result = ecosim.run("template", years=4, overrides={"species.prey.spawning.mortality": 0.3})
    found = ecosim.stock_table(result, "prey").compute()
    january = ecosim.open(result, "prey").numbers_at_age[::12].sum(["stage", "area"]).values
    total = (found.F + found.M1 + found.M2.sum("predator")).values
    left = (found.numbers.values * np.exp(-total))[:-1]
    assert found.M2.sel(age=2).min() > 0.05
    assert left[:, :-2] == pytest.approx(january[1:, 1:-1], rel=1e-12)
    assert left[:, -2:].sum(axis=1) == pytest.approx(january[1:, -1], rel=1e-12)


def test_an_ensemble_has_it_on_request(tmp_path, cli):
    path = write_run(tmp_path, {"fish": fished(tmp_path)})
    short = ecosim.run(path, overrides={"output.variables": ["biomass"]})
    with pytest.raises(ecosim.InputError, match=r'overrides=\{"output.stock_table": True\}'):
        ecosim.stock_table(short, "fish")
    drawn = {"species.fish.mortality.rate": {"law": "uniform", "lower": 0.4, "upper": 0.6}}
    values = {"output.stock_table": True, "ensemble.distributions": drawn}
    result = ecosim.run(path, "out", members=2, workers=1, overrides=values)
    found = ecosim.stock_table(result, "fish").sel(year=2000, age=1)
    assert found.F.values == pytest.approx([0.3, 0.3], rel=1e-4)
    assert found.M1.min() > 0.4 and found.M1[0] != found.M1[1]
    assert ecosim.stock_table(result.sel(member=1), "fish").M1[0, 1] == found.M1[1]
    assert cli("export", "out", "--stock-table").status == 0
    assert (tmp_path / "out/csv/lowestoft-fish/member-1/cn.dat").is_file()


def test_what_has_no_table_is_refused(tmp_path):
    result = ecosim.run("template", overrides={"years": 1, "start": "2000-02"})
    for given, species, words in (
        (result, "prey", "whole calendar year"),
        (result, "cod", "no length-structured stock 'cod'"),
        (result.sel(area="Bank"), "prey", "all areas"),
    ):
        with pytest.raises(ecosim.InputError, match=words):
            ecosim.stock_table(given, species)


def test_the_lowestoft_files_drive_the_same_stock_again(tmp_path, cli):
    path = write_run(tmp_path, {"fish": fished(tmp_path)}, years=2)
    first = ecosim.run(path, "out")
    assert cli("export", "out", "--stock-table").status == 0
    assert "--overwrite" in cli("export", "out", "--stock-table").err
    rows = pd.read_csv(tmp_path / "out/csv/stock-table-fish.csv").set_index(["year", "age"])
    assert rows.numbers[2001, 2] == pytest.approx(1000 * math.exp(-0.5))
    folder = tmp_path / "out/csv/lowestoft-fish"
    again = {
        "species.fish.mortality.rate": {"file": folder / "nm.dat"},
        "species.fish.fishing.fleets.net.control.value": {"file": folder / "f.dat"},
        "observations.catch": {
            "species": "fish",
            "quantity": "catch_numbers",
            "table": {"file": folder / "cn.dat"},
            "likelihood": "normal",
        },
    }
    second = ecosim.run(path, "again", overrides=again)
    assert second.catch.values == pytest.approx(first.catch.values)
    compared = pd.read_csv(tmp_path / "again/observations.csv")
    assert compared.observed.values == pytest.approx(compared.simulated.values)


@pytest.mark.parametrize(("stage", "maturity"), [("young", 0), ("all", 1)])
def test_recruits_of_december_have_their_weight_and_maturity_on_entry(tmp_path, stage, maturity):
    recruits = RECRUITS | {"month": 12, "mean_length": 25, "stage": stage}
    rows = "stage,age,length,number all,1,15,1000"
    stock = fished(tmp_path, rows=rows, recruitment=recruits, stages={"young": {}})
    found = table_of(tmp_path, stock).sel(year=2000, age=0)
    assert [found.numbers, found.weight, found.maturity] == pytest.approx([500, 0.025, maturity])


def test_the_files_have_the_totals_and_the_mature_share_of_biomass(tmp_path):
    """Half of age 1 are mature and weigh 35 g, and the rest weigh 15 g and are discarded."""
    rows = "stage,age,length,number young,1,15,1e6 all,1,35,1e6"
    discards = {"discards": {"retention": {"law": "knife_edge", "length": 20}}}
    stock = fished(tmp_path, discards, rows=rows, stages={"young": {}}) | {"mortality": {}}
    result = ecosim.run(write_run(tmp_path, {"fish": stock}))
    ecosim.export(result, tmp_path / "csv", stock_table=True)
    folder, dead = tmp_path / "csv/lowestoft-fish", -math.expm1(-0.3)
    by_code = {}
    for name in (folder / "index.txt").read_text().splitlines()[2:]:
        lines = (folder / name).read_text().splitlines()
        by_code[int(lines[1].split()[1])] = np.array(lines[5].split(), float)
    assert [by_code[code][0] / dead for code in (1, 21, 24)] == pytest.approx([35, 15, 50])
    assert [by_code[code][1] for code in (3, 23, 26, 6)] == pytest.approx(
        [0.035, 0.015, 0.025, 0.7]
    )


def test_exported_names_keep_their_letters(tmp_path):
    species = {name: fished(tmp_path) for name in ("sïl", "sål")}
    scenarios = {"Lav kvöte": {}, "Lav kvóte": {"species.sål.fishing.scale": 0.5}}
    keys = {"experiment": {"scenarios": scenarios}, "output": {"stock_table": True}}
    result = ecosim.experiment(write_run(tmp_path, species, **keys), tmp_path / "out", workers=1)
    ecosim.export(result, species="sål", stock_table=True)
    index = tmp_path / "out/csv/lowestoft-sål/scenario-lav-kvóte/member-0/index.txt"
    assert index.read_text(encoding="utf-8").startswith("Simulated sål, scenario Lav kvóte")
    paths = ecosim.export(result, species="sïl", variables="cohort_numbers")
    assert [path.name for path in paths] == ["species-sïl-cohort_numbers.csv"]


def test_an_ensemble_has_the_weights_of_discards_and_of_decembers_recruits(tmp_path):
    """Only the fish of 15 cm are discarded of age 1, and only those of 25 cm of age 2."""
    rows = "age,length,number 1,15,1000 1,45,1000 2,25,1000 2,35,100"
    discards = {"discards": {"retention": {"law": "knife_edge", "length": 30}}}
    stock = fished(tmp_path, discards, rows=rows, recruitment=RECRUITS | {"month": 12})
    path = write_run(tmp_path, {"fish": stock}, output={"stock_table": True})
    found = ecosim.stock_table(ecosim.run(path, members=2, workers=1), "fish").isel(
        member=1, year=0
    )
    assert found.discard_weight.values == pytest.approx([0, 0.015, 0.025, 0])
    assert float(found.weight[0]) == pytest.approx(0.015)
