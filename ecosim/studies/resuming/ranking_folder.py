"""The folder of a sensitivity analysis, which keeps each finished run so that it can be resumed.

The journal has a line of JSON for the choices, one for each run, and one for the files written.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ecosim.base.checksums import checksum
from ecosim.base.files import sparing, write_whole
from ecosim.base.input_folders import MANIFEST_FILE, edited_copies
from ecosim.base.problems import refuse
from ecosim.inputs.copying import InputCopy
from ecosim.model.model import Model
from ecosim.results.claim import held
from ecosim.results.folder import require_inside
from ecosim.studies.resuming.decision import Study, new_work, stored_work
from ecosim.upgrade.formats import CURRENT, upgraded

JOURNAL_FILE, INPUTS = "sensitivity-runs.jsonl", "sensitivity-inputs"


@contextmanager
def ranking_folder(
    model: Model, folder: Path, names: tuple[str, ...], resume: bool, overwrite: bool
) -> Iterator["RankingFolder"]:
    """Holds the folder in which the files `names` are to be written."""
    with held(folder, resume, overwrite):
        yield RankingFolder(model, folder, names, resume, overwrite)


class RankingFolder:
    """Nothing in it changes before `begin`. `work` has the model to go on with."""

    def __init__(
        self, model: Model, folder: Path, names: tuple[str, ...], resume: bool, overwrite: bool
    ) -> None:
        self.folder, self.journal, self.copy = folder, folder / JOURNAL_FILE, folder / INPUTS
        require_inside(folder, [self.journal, self.copy])
        self.paths, lines = [folder / name for name in names], self._lines()
        self.is_resuming = resume and bool(lines) and self.copy.is_dir()
        if not (overwrite or (resume and lines)):
            for path in filter(Path.exists, (*self.paths, self.journal)):
                onward = ", --resume to go on" * bool(lines)
                remedy = f"Use another --out{onward}, or --overwrite."
                raise refuse(path, "", "this file exists", remedy)
        self._require_ours(bool(lines))
        self._lines_kept = lines if self.is_resuming else []
        # Release 2 kept no record, so its files can only be taken as they are.
        self._written = {} if lines else self._checksums()
        for line in lines:
            self._written = line.get("written", self._written)
        study = Study("sensitivity")
        self.work = (
            stored_work(folder, self.copy, model, study)
            if self.is_resuming
            else new_work(model, study)
        )

    def finished_runs(self, choices: Mapping[str, Any]) -> dict[str, list[float]]:
        """The outputs of the runs that are done, by name. Refuses those of other `choices`."""
        for line in self._lines_kept[:1]:
            for option, now in json.loads(json.dumps(choices)).items():
                if line["choices"].get(option) != now:
                    remedy = "Repeat it as it was, or start again with --overwrite."
                    raise refuse(self.folder, "", f"this was begun with another {option}", remedy)
        return {line["run"]: line["outputs"] for line in self._lines_kept if "run" in line}

    def begin(self, choices: Mapping[str, Any]) -> None:
        first = {"format": CURRENT["ranking"], "choices": choices, "written": self._written}
        runs = [line for line in self._lines_kept if "run" in line]
        # The journal goes first, so that no run is ever kept beside other inputs.
        write_whole(self.journal, "".join(f"{json.dumps(line)}\n" for line in (first, *runs)))
        InputCopy(self.work.model).write(self.copy, self.work.manifest([]))

    def keep(self, run: str, outputs: list[float]) -> None:
        self._append({"run": run, "outputs": outputs})

    @contextmanager
    def publishing(self) -> Iterator[None]:
        """For the block that writes the table and the figure. An edited one is set aside."""
        with sparing(lambda path: checksum(path) != self._written.get(path.name)):
            yield
        self._append({"written": self._checksums()})

    def _checksums(self) -> dict[str, str]:
        return {path.name: checksum(path) for path in self.paths if path.is_file()}

    def _append(self, line: Mapping[str, Any]) -> None:
        with self.journal.open("a", encoding="utf-8") as file:
            file.write(f"{json.dumps(line)}\n")

    def _lines(self) -> list[dict[str, Any]]:
        """The journal's whole lines; none if it is absent or not ecosim's."""
        lines = []
        for text in self.journal.read_bytes().splitlines() if self.journal.is_file() else ():
            with suppress(ValueError, TypeError):  # a kill may have cut the last one short
                lines.append(dict(json.loads(text)))
        if not lines or "choices" not in lines[0]:
            return []
        return [upgraded("ranking", lines[0], self.journal), *lines[1:]]

    def _require_ours(self, has_journal: bool) -> None:
        theirs = [self.journal] * (self.journal.exists() and not has_journal)
        theirs += [self.copy] * (self.copy.exists() and not (self.copy / MANIFEST_FILE).is_file())
        for path in (*theirs, *edited_copies(self.copy)):
            fault = "this was edited or is not ecosim's, and the work would replace it"
            raise refuse(path, "", fault, "Move it. Or name another folder with --out.")
