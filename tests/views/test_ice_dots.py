import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
from toys import fish, table, write_run

import ecosim
from ecosim.base.bundled import BUNDLED
from ecosim.views.maps.symbols import IceDots, lattice


def test_the_dots_cover_grows_in_step_with_the_ice_and_stays_in_its_area():
    shapes = [shapely.box(0, 0, 50, 50), shapely.box(50, 0, 100, 50), shapely.box(0, 51, 0.1, 51.1)]
    points, area = lattice(shapes, 100)
    assert all(
        shapely.intersects_xy(shapes[a], *point) for a, point in zip(area, points, strict=True)
    )
    assert set(area) == {0, 1, 2}
    figure, ax = plt.subplots()
    dots = IceDots(ax, points, 100, 10)
    dots.show(np.array([0.8, 0.2, 0.01])[area])
    sizes = np.array([shapely.Polygon(path.vertices).area for path in dots.artist.get_paths()])
    assert len(sizes) == np.sum(area < 2)
    assert sizes[0] == pytest.approx(4 * sizes[-1])
    plt.close(figure)


@pytest.mark.parametrize("has_ice", [True, False])
def test_a_map_has_a_key_to_the_ice_where_the_run_has_it(tmp_path, has_ice):
    run = write_run(tmp_path, {"fish": fish(tmp_path)})
    keys = {"areas.file": BUNDLED / "areas/nordic_seas.geojson"}
    if has_ice:
        keys["forcing.sea_ice.table"] = table(tmp_path, "ice.csv", "year,value 2000,0.5")
    ecosim.run(run, tmp_path / "out", overrides=keys).close()
    figure = ecosim.plot_map(tmp_path / "out", "fish", "2000-03")
    assert ("Sea ice" in [text.get_text() for text in figure.axes[0].texts]) == has_ice
    plt.close(figure)
