"""Checksums of input files, and the contents of those that a result will hold a copy of."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

WHOLLY_SUMMED_BYTES = 256 * 2**20  # a larger file is known by its size and its two ends
LARGEST_HELD_BYTES = 16 * 2**20  # a larger file is read again when it is copied

_SHAPEFILE_PARTS = {".shp", ".shx", ".dbf", ".prj", ".cpg"}


def with_companions(path: Path) -> list[Path]:
    """The file, and the others that it cannot be read without."""
    if path.suffix.lower() != ".shp" or not path.is_file():
        return [path]
    beside = (one for one in sorted(path.parent.iterdir()) if one.stem == path.stem)
    return [path, *(one for one in beside if one.suffix.lower() in _SHAPEFILE_PARTS - {".shp"})]


def held_contents(paths: Iterable[Path]) -> dict[str, bytes]:
    small = (one for one in paths if one.is_file() and one.stat().st_size <= LARGEST_HELD_BYTES)
    return {str(path): path.read_bytes() for path in small}


def checksum_of(contents: bytes) -> str:
    return f"sha256:{hashlib.sha256(contents).hexdigest()}"


def checksums(paths: Iterable[Path]) -> dict[str, str]:
    return {str(path): checksum(path) for path in dict.fromkeys(paths) if path.exists()}


def checksum(path: Path) -> str:
    if path.is_dir():
        return _of_folder(path)
    size = path.stat().st_size
    with path.open("rb") as file:
        if size <= WHOLLY_SUMMED_BYTES:
            return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"
        start = file.read(2**20)
        file.seek(-(2**20), 2)
        ends = hashlib.sha256(start + file.read()).hexdigest()
        return f"size:{size} sha256 of the first and last MiB:{ends}"


def _of_folder(folder: Path) -> str:
    """The checksum of a folder, such as a Zarr store. A large one counts by names and sizes."""
    sizes = {path: path.stat().st_size for path in sorted(folder.rglob("*")) if path.is_file()}
    is_small = sum(sizes.values()) <= WHOLLY_SUMMED_BYTES
    listing = [
        (path.relative_to(folder).as_posix(), checksum(path) if is_small else size)
        for path, size in sizes.items()
    ]
    return f"folder {checksum_of(ascii(listing).encode())}"
