"""What a copy of a run's inputs says about itself, and about the work that was begun with it."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from ecosim.base.bundled import FIT_INPUTS, STORED_INPUTS
from ecosim.base.files import write_whole
from ecosim.base.problems import InputError, refuse
from ecosim.upgrade.formats import CURRENT, upgraded

MANIFEST_FILE, RUN_FILE = "manifest.json", "run.toml"
STEPPED = "stepped"  # the kind of a run that a script changed on its way


@dataclass(frozen=True)
class Manifest:
    kind: str  # run, ensemble, experiment, fit or stepped
    versions: list[str]  # of ecosim: each that has done a part of the work
    variables: list[list[str]]  # the species and the name of each that the result keeps
    run_file: str = ""
    own: dict[str, Any] = field(default_factory=dict)  # as in `Request`
    overridden: list[str] = field(default_factory=list)  # keys that no file gave
    originals: dict[str, str] = field(default_factory=dict)  # checksums, by the path that was read
    copies: dict[str, str] = field(default_factory=dict)  # checksums, by the name in this folder

    def write(self, folder: Path) -> None:
        contents = {"format": CURRENT["manifest"], **asdict(self)}
        write_whole(folder / MANIFEST_FILE, json.dumps(contents, indent=1, default=str))


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST_FILE
    try:
        contents = upgraded("manifest", json.loads(path.read_bytes()), path)
        return Manifest(**{one.name: contents[one.name] for one in fields(Manifest)})
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        remedy = "Restore it, or start again with --overwrite."
        raise refuse(path, "", "this record of the inputs is missing or damaged", remedy) from None


def _manifest_beside(run_file: Path) -> Manifest | None:
    is_stored = run_file.name == RUN_FILE and run_file.parent.name in (STORED_INPUTS, FIT_INPUTS)
    has_manifest = is_stored and run_file.with_name(MANIFEST_FILE).is_file()
    return read_manifest(run_file.parent) if has_manifest else None


def was_stepped(run_file: Path) -> bool:
    manifest = _manifest_beside(run_file)
    return manifest is not None and manifest.kind == STEPPED


def overridden_keys(run_file: Path) -> list[str]:
    """A key that was set by --set is not drawn in an ensemble, so a stored run must know them."""
    manifest = _manifest_beside(run_file)
    return manifest.overridden if manifest else []
