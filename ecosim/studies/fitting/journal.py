"""Every evaluation of a fit, kept on disk.

The searches are deterministic. A resumed fit starts over, finds its earlier evaluations here,
and so arrives in a moment exactly where it stopped.
"""

import copy
import os
import sqlite3
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

import numpy as np

from ecosim.base.problems import InputError, refuse
from ecosim.studies.fitting.evaluation import Outcome
from ecosim.upgrade.formats import CURRENT, upgraded

# Derivatives are differences between evaluations, so old and new ones must agree closely.
_AGREEMENT = 1e-9


class Journal:
    """A fit's file of evaluations. The caller has settled that it is of the same inputs."""

    def __init__(self, path: Path) -> None:
        # Clusters' disks often have no locks, and the claim on the folder keeps other fits out.
        address = f"file:{quote(os.fsencode(path), safe='')}?nolock=1"
        self.database = database = sqlite3.connect(address, uri=True)
        self.table = "runs"
        try:
            with database:
                database.execute("CREATE TABLE IF NOT EXISTS about (format, inputs)")
                database.execute("CREATE TABLE IF NOT EXISTS runs (point PRIMARY KEY, outcome)")
                if not (about := database.execute("SELECT format FROM about").fetchone()):
                    about = (CURRENT["journal"],)
                    database.execute("INSERT INTO about VALUES (?, '')", about)
            upgraded("journal", {"format": about[0]}, path)
        except sqlite3.DatabaseError as error:
            self.close()
            remedy = "Start again with --overwrite, or in another folder."
            raise refuse(path, "", f"the file cannot be read ({error})", remedy) from None
        except InputError:
            self.close()
            raise

    def begin(
        self,
        start: np.ndarray,
        at_start: np.ndarray,
        evaluate: Callable[[np.ndarray], Outcome] | None = None,
    ) -> list[str]:
        """Keeps the saved evaluations if the model still gives them. Returns notes for the user.

        The start is compared; with `evaluate`, for another version of ecosim, the latest too.
        """
        query = "SELECT point FROM runs WHERE typeof(outcome) = 'blob' ORDER BY rowid DESC LIMIT 1"
        latest = self.database.execute(query).fetchone()
        is_kept = not latest or self._agrees(start, at_start)
        if latest and is_kept and evaluate:
            point = np.frombuffer(latest[0], "<f8")
            is_kept = point.shape == start.shape and self._agrees(point, evaluate(point))
        if not is_kept:
            with self.database:
                names = "SELECT name FROM sqlite_master WHERE type = 'table' AND name LIKE 'runs%'"
                for (table,) in self.database.execute(names).fetchall():
                    self.database.execute(f'DELETE FROM "{table}"')
        if self.get(start) is None:
            self.add(start, at_start)
        note = "the model no longer gives the saved evaluations, so the search was made afresh"
        return [] if is_kept else [note]

    def until(self, year: int) -> "Journal":
        """The same file's part for the retrospective fit that ends in that year."""
        part = copy.copy(self)
        part.table = f"runs_until_{year:d}"
        with self.database:
            self.database.execute(
                f"CREATE TABLE IF NOT EXISTS {part.table} (point PRIMARY KEY, outcome)"
            )
        return part

    def _agrees(self, point: np.ndarray, outcome: Outcome) -> bool:
        earlier = self.get(point)
        if not isinstance(earlier, np.ndarray) or np.shape(outcome) != earlier.shape:
            return False
        return np.allclose(earlier, outcome, _AGREEMENT, _AGREEMENT)

    def get(self, point: np.ndarray) -> Outcome | None:
        query = f"SELECT outcome FROM {self.table} WHERE point = ?"
        (outcome,) = self.database.execute(query, (_packed(point),)).fetchone() or (None,)
        return np.frombuffer(outcome, "<f8") if isinstance(outcome, bytes) else outcome

    def add(self, point: np.ndarray, outcome: Outcome) -> None:
        row = (_packed(point), outcome if isinstance(outcome, str) else _packed(outcome))
        try:
            with self.database:
                self.database.execute(f"INSERT OR REPLACE INTO {self.table} VALUES (?, ?)", row)
        except sqlite3.OperationalError as error:
            raise OSError(f"The fit's evaluations cannot be saved ({error})") from None

    def close(self) -> None:
        self.database.close()


def _packed(values: np.ndarray) -> bytes:
    return values.astype("<f8").tobytes()
