"""The names of the files in a result folder, and what any writer there must check."""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from ecosim.base.bundled import RESTART_FILE as RESTART_FILE
from ecosim.base.problems import refuse

ECOSYSTEM_FILE = "ecosystem.nc"  # put in place last, so that it stands for a whole result
AREAS_FILE = "areas.geojson"
OBSERVATIONS_FILE = "observations.csv"
DIFFERENCES_FILE = "differences.csv"
INDICATOR_FILES = ("harvest.csv", "distribution.csv", "overlap.csv", "yield_curves.csv")
REPORT_FILE = "report.html"
FITTED_RUN_FILE, FIT_FILE, JOURNAL_FILE = "run.toml", "fit.json", "fit-evaluations.sqlite"
DERIVATIVES_FILE = "fit-derivatives.npz"

UNFINISHED = "ecosim-unfinished"  # a folder, there while work remains
RESCUED = "your-files"  # a folder for what the user put there while the work ran
# Files in the former. The first marks work that will replace the result beside it, not add to it.
REPLACING_FILE = "replacing"
READY_FILE = "ready.json"  # all is computed, and the files are being moved into place


def species_files(names: Iterable[str]) -> dict[str, str]:
    """A file name for each species that is safe on every system."""
    files: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^a-z0-9_]+", "-", name.lower()).strip("-")[:60] or "unnamed"
        while f"species-{stem}.nc" in files.values():
            stem += "-2"
        files[name] = f"species-{stem}.nc"
    return files


def is_inside(folder: Path, path: Path) -> bool:
    """Whether a path lies in the folder, once all links are followed."""
    try:
        return path.resolve().is_relative_to(folder.resolve())
    except (OSError, RuntimeError, ValueError):  # links in a circle, or an impossible name
        return False


def require_inside(folder: Path, paths: Iterable[Path]) -> None:
    """A folder that came from someone else may hold links to the user's own files."""
    for path in paths:
        if not is_inside(folder, path):
            fault = "this is a link that leads out of the result, and nothing is written through it"
            raise refuse(path, "", fault, "Remove the link, or name another place with --out.")


def size_label(size: float) -> str:
    if size >= 1e9:
        return f"{size / 1e9:,.1f} GB"
    return f"{size / 1e6:.0f} MB" if size >= 10e6 else f"{size / 1e6:.1f} MB"


def require_space(folder: Path, needed: float) -> None:
    existing = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
    if needed > (free := shutil.disk_usage(existing).free):
        fault = f"the work needs up to {size_label(needed)} of disk, and {size_label(free)} is free"
        raise refuse(folder, "", fault, "Keep fewer `output.variables`, or use a larger disk.")
