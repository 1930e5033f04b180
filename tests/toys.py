"""Tiny runs with recognisable numbers, written as ordinary run files."""

import tomlkit

import ecosim
from ecosim.engine.simulation import started
from ecosim.spec.declarations import merged


def table(folder, name, text, **options):
    """Write a CSV whose rows are separated by white space, and return its entry in a run file."""
    (folder / name).write_text("\n".join(text.split()) + "\n", encoding="utf-8")
    return {"file": str(folder / name), **options}


def fish(folder, rows="age,length,number 1,15,1000", name="fish", **changes):
    """Ages 0-3 at 5, 15, ... 45 cm. A fish of 15 cm weighs 15 g, one of 25 cm 25 g, and so on."""
    stock = {
        "kind": "length_structured",
        "ages": [0, 3],
        "lengths": {"minimum": 0, "maximum": 50, "width": 10},
        "weight": {"coefficient": 1, "exponent": 1},
        "stages": {"all": {"mature": True}},
        "initial": {"table": table(folder, f"{name}.csv", rows, unit="individuals")},
    }
    return merged(stock, changes)


def write_run(folder, species, **changes):
    """One year in one area of 1 km² at 0 °C."""
    run = {
        "format": 1,
        "start": "2000-01",
        "years": 1,
        "areas": {"surface": {"here": 1}},
        "forcing": {"temperature": {"value": 0}},
        "species": species,
    }
    surface = changes.pop("surface", None)
    run = merged(run, changes) | ({"areas": {"surface": surface}} if surface else {})
    (folder / "run.toml").write_text(tomlkit.dumps(run), encoding="utf-8")
    return folder / "run.toml"


def simulation(folder, species, **changes):
    return started(ecosim.load(write_run(folder, species, **changes)))
