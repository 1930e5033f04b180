"""The formats of stored files, and the steps that bring an earlier one up to date as it is read.

To change a format, raise its number in `CURRENT` and add a step to `_STEPS`. A step changes only
what has been read, since the user's folder may be read-only.
"""

import hashlib
import sqlite3
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ecosim.base.problems import refuse

Header = dict[str, Any]

CURRENT = {
    "result": 1,
    "restart": 2,
    "fit": 2,
    "journal": 2,
    "derivatives": 1,
    "manifest": 1,
    "area means": 1,
    "ranking": 1,
}


def upgraded(kind: str, header: Mapping[str, Any], path: Path, key: str = "format") -> Header:
    """What the file at `path` says of itself, as this ecosim would have written it.

    `key` holds the number of its format. Raises InputError if that is not a known one.
    """
    found = header.get(key, 0)
    if found not in range(1, CURRENT[kind] + 1):
        fault = f"{kind} format {found} is not one that this ecosim reads"
        raise refuse(path, key, fault, "Upgrade ecosim, or check the file.")
    contents = dict(header)
    for last, step in _STEPS.get(kind, ()):
        if found <= last:
            contents = step(contents)
    return contents


def upgrade_journal(database: sqlite3.Connection, found: int) -> None:
    """A journal is opened only to be added to, so it alone is changed on disk.

    Releases 1 and 2 kept the residuals of every run, and no objectives.
    """
    if found == 1:
        database.execute("UPDATE about SET format = 2")  # begins the transaction
        names = "SELECT name FROM sqlite_master WHERE type = 'table' AND name LIKE 'runs%'"
        for (table,) in database.execute(names).fetchall():
            database.execute(f'ALTER TABLE "{table}" ADD COLUMN objective')


def _with_result_id(attributes: Header) -> Header:
    """Release 1 gave a result no name of its own."""
    if "result_id" in attributes:
        return attributes
    made = ascii([attributes.get("history"), attributes.get("run")])
    return attributes | {"result_id": hashlib.sha256(made.encode()).hexdigest()}


def _without_checksum(restart: Header) -> Header:
    """Release 1 did not sum the months that led to a restart file."""
    return restart | {"checksum": None}


def _with_entries_and_verdict(fit: Header) -> Header:
    """Release 1 had no parameters by year or age, no verdict and no history of the stocks."""
    parameters = [{"entry": one["name"], "label": None} | one for one in fit["parameters"]]
    converged = fit.get("finished") and fit["methods"][-1]["converged"]
    return {"verdict": "", "converged": converged, "stocks": {}} | fit | {"parameters": parameters}


def _not_a_trial(fit: Header) -> Header:
    """Releases 1 and 2 made no trials."""
    return {"trial": None} | fit


def _without_scripts(manifest: Header) -> Header:
    """Release 2 did not sum what the files of laws import."""
    return {"scripts": {}} | manifest


# In order, each with the last format that may need it.
_STEPS: dict[str, list[tuple[int, Callable[[Header], Header]]]] = {
    "result": [(1, _with_result_id)],
    "restart": [(1, _without_checksum)],
    "manifest": [(1, _without_scripts)],
    "fit": [(1, _with_entries_and_verdict), (1, _not_a_trial)],
}
