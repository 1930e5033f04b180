"""Where the bundled areas, forcing, species and runs lie, and where a result keeps its inputs."""

import re
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]

# A wheel carries them inside the package; a checkout has them beside it.
BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

# Folders in a result: the inputs of its run, and those that a fit began with.
STORED_INPUTS, FIT_INPUTS = "ecosim-inputs", "fit-inputs"
RESTART_FILE = "restart.npz"  # in a result: the state that a single run ended in

_IN_A_BUNDLE = re.compile(
    rf"(?:.*/ecosim/bundled|{re.escape(BUNDLED.as_posix())})"
    r"/((?:areas|forcing|runs|species)/.+)"
)


def bundled_name(path: Path) -> str | None:
    """Such as `species/cod.toml`, for a file that came with this or another installation."""
    found = _IN_A_BUNDLE.fullmatch(str(path).replace("\\", "/"))
    return found[1] if found else None
