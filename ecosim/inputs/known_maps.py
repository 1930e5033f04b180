"""A run's map, from the cache if it has been read before: its libraries are slow to import."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ecosim.base.bundled import BUNDLED
from ecosim.base.cache import cached_text, versions
from ecosim.base.checksums import LARGEST_HELD_BYTES, with_companions
from ecosim.model.areas import Areas
from ecosim.spec.run import AreaMap

# Not a GeoPackage, whose latest edits may lie in a journal beside it.
_CACHED_SUFFIXES = (".geojson", ".json", ".shp", ".zip", ".wkt", ".txt")
_READER = ("known_maps.py", "areas.py", "area_files.py", "area_geometry.py", "tables/grid.py")
_LIBRARIES = ("shapely", "pyproj", "pyogrio", "geopandas")


def map_of(source: AreaMap) -> Areas:
    assert source.file is not None
    path = Path(source.file)
    is_small = path.is_file() and path.stat().st_size <= LARGEST_HELD_BYTES
    if not (is_small and path.suffix.lower() in _CACHED_SUFFIXES):
        return _read(path, source)
    return _unpacked(
        cached_text("maps", lambda: _ingredients(path, source), lambda: _packed(path, source)), path
    )


def _read(path: Path, source: AreaMap) -> Areas:
    from ecosim.inputs.areas import read_areas

    options = {"crs": source.crs, "layer": source.layer, "select": source.select}
    return read_areas(path, source.name_column, **options)  # type: ignore[arg-type]


def _ingredients(path: Path, source: AreaMap) -> Iterator[bytes]:
    yield source.model_dump_json(exclude={"file"}).encode()
    yield versions(*_LIBRARIES)
    code = (Path(__file__).parent / name for name in _READER)
    for file in (*with_companions(path), BUNDLED / "areas" / "land.geojson", *code):
        yield ascii(file.name).encode()
        yield file.read_bytes()


def _packed(path: Path, source: AreaMap) -> str:
    areas = _read(path, source)
    return json.dumps(
        {
            "names": areas.names,
            "numbers": [one.tolist() for one in (areas.surface, areas.lon, areas.lat)],
            "outlines": [one.hex() for one in areas.outlines or ()],
            "neighbours": [[int(one), int(other)] for one, other in areas.neighbours or ()],
            # A copy of the file in another folder shares the entry.
            "notes": [note.split(str(path)) for note in areas.notes],
        }
    )


def _unpacked(text: str, path: Path) -> Areas:
    kept = json.loads(text)
    surface, lon, lat = map(np.array, kept["numbers"])
    return Areas(
        tuple(kept["names"]),
        surface,
        lon,
        lat,
        tuple(map(bytes.fromhex, kept["outlines"])),
        frozenset(map(tuple, kept["neighbours"])),
        tuple(str(path).join(parts) for parts in kept["notes"]),
    )
