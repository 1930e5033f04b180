"""Averages kept on disk. A cache that cannot be read or written only costs time."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from ecosim.base.files import replacing
from ecosim.inputs.ocean.netcdf import files_in
from ecosim.inputs.ocean.request import Request
from ecosim.model.areas import Areas, AreaSeries


def key(paths: list[Path], request: Request, areas: Areas) -> str:
    # The reader's own source is part of the key, so no entry outlives the code that made it.
    source = sorted(Path(__file__).parent.glob("*.py"))
    identities = [_identity(file) for path in (*paths, *source) for file in files_in(path)]
    digest = hashlib.sha256(ascii((identities, request, areas.names)).encode())
    for array in (areas.surface, areas.lon, areas.lat):
        digest.update(np.asarray(array, float).tobytes())
    for outline in areas.outlines or ():
        digest.update(outline)
    return digest.hexdigest()


def load(key: str, file: str) -> AreaSeries | None:
    try:
        with _entry(key).open("rb") as stream, np.load(stream) as kept:
            return AreaSeries(
                file,
                kept["months"],
                kept["values"],
                bool(kept["climatology"]),
                kept["coverage"],
                tuple(kept["notes"].tolist()),
            )
    except Exception:  # absent, or damaged in any of the ways that a zip file can be
        return None


def store(key: str, series: AreaSeries) -> None:
    entry = _entry(key)
    with suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        with replacing(entry) as draft, draft.open("wb") as stream:
            np.savez(
                stream,
                months=series.months,
                values=series.values,
                climatology=series.climatology,
                coverage=np.asarray(series.coverage),
                notes=np.array(series.notes, str),
            )


def _identity(path: Path) -> tuple[str | int, ...]:
    status = path.stat()
    return (str(path.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def _entry(key: str) -> Path:
    folder = os.environ.get("ECOSIM_CACHE")
    if not folder:
        from platformdirs import user_cache_dir

        folder = user_cache_dir("ecosim")
    return Path(folder) / "ocean" / f"{key}.npz"
