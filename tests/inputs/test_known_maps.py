import json

import pytest
import shapely

from ecosim.base.cache import cached_text
from ecosim.inputs import areas as reader
from ecosim.inputs import known_maps
from ecosim.spec.run import AreaMap


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ECOSIM_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def readings(monkeypatch):
    calls, read = [], reader.read_areas
    monkeypatch.setattr(reader, "read_areas", lambda *a, **k: calls.append(a) or read(*a, **k))
    return calls


def write_map(folder, east=3):
    """Two areas that touch, and one that overlaps the second."""
    boxes = {"Øst": (1, 70, east, 71), "west": (0, 70, 1, 71), "over": (0.5, 70.5, 0.9, 72)}
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "code": name.upper()},
            "geometry": shapely.box(*box).__geo_interface__,
        }
        for name, box in boxes.items()
    ]
    path = folder / "map.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def test_a_map_from_the_cache_is_the_map_that_the_reader_gives(tmp_path, readings):
    path = write_map(tmp_path)
    known_maps.map_of(AreaMap(file=str(path)))
    kept = known_maps.map_of(AreaMap(file=str(path)))
    assert len(readings) == 1
    fresh = reader.read_areas(path)
    assert fresh.notes
    for name in ("names", "outlines", "neighbours", "notes"):
        assert getattr(kept, name) == getattr(fresh, name)
    for name in ("surface", "lon", "lat"):
        assert getattr(kept, name).tolist() == getattr(fresh, name).tolist()


def test_a_map_is_read_again_when_its_contents_or_options_change(tmp_path):
    source = AreaMap(file=str(write_map(tmp_path)))
    assert known_maps.map_of(source).lon[0] == pytest.approx(2)
    write_map(tmp_path, east=5)
    assert known_maps.map_of(source).lon[0] == pytest.approx(3)
    assert known_maps.map_of(AreaMap(file=source.file, name_column="code")).names[1] == "WEST"


def test_a_map_is_read_again_when_the_reader_changes(tmp_path, readings, monkeypatch):
    source, code = AreaMap(file=str(write_map(tmp_path))), tmp_path / "reader.py"
    monkeypatch.setattr(known_maps, "_READER", (*known_maps._READER, str(code)))
    for text in ("old", "old", "new"):
        code.write_text(text)
        known_maps.map_of(source)
    assert len(readings) == 2


def test_a_damaged_entry_is_made_again(cache):
    cached_text("sums", lambda: [b"2 + 2"], lambda: "4")
    (entry,) = (cache / "sums").iterdir()
    entry.write_bytes(entry.read_bytes()[:-1] + b"5")
    assert cached_text("sums", lambda: [b"2 + 2"], lambda: "4") == "4"


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path, cache):
    cache.write_text("a file, so no folder can be made here")
    assert len(known_maps.map_of(AreaMap(file=str(write_map(tmp_path))))) == 3


def test_nothing_is_kept_of_a_file_that_is_saved_while_it_is_read(tmp_path):
    (path := tmp_path / "file").write_text("old")

    def read_after_a_save():
        path.write_text("new")
        return path.read_text()

    cached_text("texts", lambda: [path.read_bytes()], read_after_a_save)
    path.write_text("old")
    assert cached_text("texts", lambda: [path.read_bytes()], path.read_text) == "old"
