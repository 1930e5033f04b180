"""Run files as release 1 read and wrote them: its bundled files, and the run.toml of its fits.

release_1.zip never changes, so the bundled files of today are free to. Besides those files it
holds release 1's means of the bundled forcing, and the keys of its run files. It is a zip file
because its contents take 44% more room unpacked.
"""

import json
import os
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

from ecosim.base.bundled import bundled_name
from ecosim.base.checksums import checksum
from ecosim.base.files import temporary_folder, write_whole

ARCHIVE = Path(__file__).with_name("release_1.zip")
FIT_HEADING = "# Written by ecosim fit. Its paths are relative. Checksum of what follows: "
_FIRST_FIT_HEADING = "# Written by ecosim fit. Checksum of what follows: "


def release_1_bundle() -> Path:
    """A folder with the areas, forcing, runs and species of release 1."""
    from platformdirs import user_cache_dir

    folder = _unpacked(os.environ.get("ECOSIM_CACHE") or user_cache_dir("ecosim"))
    return folder if folder.is_dir() else _unpack(folder.parents[2])


@cache
def _unpacked(place: str) -> Path:
    with suppress(OSError):
        return _unpack(Path(place))
    return _unpack(temporary_folder())  # the cache folder cannot be written


def _unpack(place: Path) -> Path:
    folder = place.resolve() / "release-1/ecosim/bundled"  # as in an installation
    with zipfile.ZipFile(ARCHIVE) as archive:
        for name in archive.namelist():
            path, contents = folder / name, archive.read(name)
            if not path.is_file() or path.read_bytes() != contents:
                path.parent.mkdir(parents=True, exist_ok=True)
                write_whole(path, contents)
    return folder


def in_release_1(path: str) -> str:
    """Release 1's copy of a bundled file. Any other path stays as it is."""
    name = bundled_name(Path(path))
    return str(old) if name and (old := release_1_bundle() / name).is_file() else path


def fitted_run_text(path: Path) -> str:
    """The text of a run file, with today's heading if any release's fit wrote it."""
    text = path.read_text("utf-8", "replace")
    return re.sub(f"^{re.escape(_FIRST_FIT_HEADING)}", FIT_HEADING, text)


def mended_paths(run_file: Path) -> Callable[[str], str]:
    """For each path in a run file, the one to read.

    A fit of release 1 names every file by its absolute path. Those in an installation of ecosim
    have changed or gone with the upgrade, and the user's own have moved if the fit has.
    """
    with run_file.open("rb") as file:
        start = file.read(200).replace(b"\0", b"")  # it may have been saved as UTF-16
    is_fit = _FIRST_FIT_HEADING.encode() in start

    def mended(name: str) -> str:
        path = PurePosixPath(name.replace("\\", "/"))
        if not is_fit or not re.match(r"/|[A-Za-z]:/", str(path)):
            return name
        if (bundled := in_release_1(str(path))) != str(path):
            return bundled
        return name if Path(name).exists() else _moved(path, run_file.parent) or name

    return mended


def _moved(path: PurePosixPath, fit: Path) -> str | None:
    """A file near the fit, or a bundled one, that has the checksum which the fit recorded."""
    wanted = _recorded_checksums(fit).get(str(path))
    for root in (fit, *fit.parents[:2], release_1_bundle()) if wanted else ():
        for first in range(1, len(path.parts)):
            other = root.joinpath(*path.parts[first:])
            if other.is_file() and checksum(other) == wanted:
                return str(other)
    return None


def _recorded_checksums(fit: Path) -> dict[str, str]:
    from ecosim.base.netcdf import open_netcdf

    with suppress(OSError, AttributeError, ValueError), open_netcdf(fit / "ecosystem.nc") as file:
        found = json.loads(file.input_checksums)
        return {path.replace("\\", "/"): one for path, one in found.items()}
    return {}
