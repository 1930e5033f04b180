from itertools import combinations

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
from map_toys import run_on, shuttle, texts, write_areas
from toys import fish

import ecosim
from ecosim.api.viewing import plot_map
from ecosim.base.bundled import BUNDLED
from ecosim.views.maps.basemap import Basemap
from ecosim.views.maps.map_panel import MapPanel
from ecosim.views.maps.panels import Choice, read_panels
from ecosim.views.maps.symbols import scale_of


def drawn(results, frame):
    panels, _ = read_panels(Choice(results, "fish"))
    maps = [MapPanel(plt.subplots()[1], Basemap(one.folder), one, panels) for one in panels]
    for one in maps:
        one.show(frame)
    return maps


def basemap_of(folder, shapes):
    write_areas(folder, shapes).rename(folder / "areas.geojson")
    return Basemap(folder)


@pytest.mark.parametrize(("frame", "eastward"), [(2, True), (8, False)])
def test_an_arrow_points_where_the_fish_go(quarter, frame, eastward):
    (panel,) = drawn(quarter, frame)
    (arrow,) = panel.arrows.get_paths()
    x, y = arrow.vertices.T
    barbs = x[np.argmax(y)]
    assert (barbs > (x.min() + x.max()) / 2) == eastward


def test_a_month_with_no_moves_has_no_arrow(quarter):
    assert not drawn(quarter, 5)[0].arrows.get_paths()


def test_panels_of_a_species_share_their_scales(quarter, half):
    small, large = drawn([quarter, half], 2)
    tails = [panel.arrows.get_paths()[0].vertices[[0, -2]] for panel in (small, large)]
    widths = [np.hypot(*np.diff(tail, axis=0)[0]) for tail in tails]
    assert widths[1] / widths[0] == pytest.approx(np.sqrt(2))
    assert np.array_equal(small.areas.get_facecolor(), large.areas.get_facecolor())


def test_an_area_has_the_colour_of_its_class_in_the_key(quarter):
    (panel,) = drawn(quarter, 3)  # 1500 t and 500 t, each on about 39 000 km²
    for colour, density in zip(panel.areas.get_facecolor(), (0.0386, 0.0129), strict=True):
        (place,) = np.flatnonzero((panel.scale.colours == colour).all(axis=1))
        assert panel.scale.edges[place] < density < panel.scale.edges[place + 1]


def test_gains_are_red_losses_blue_and_no_change_pale(quarter, half):
    panels, _ = read_panels(Choice([quarter, half], "fish", difference=True))
    loss, none, gain = scale_of(panels).colour(np.array([-0.01, 0, 0.01]))
    assert loss[2] > loss[0] and gain[0] > gain[2] and none.min() > 0.9


@pytest.mark.parametrize(
    ("options", "when"),
    [
        ({"period": "2001-03"}, "1 March 2001"),
        ({"month": 3}, "1 March, mean of 2000–2001"),
        ({}, "Mean of 2000–2001"),
    ],
)
def test_a_still_map_says_what_it_averages(quarter, options, when):
    assert {when, "Biomass (t/km²)", "West", "East"} <= {
        *texts(plot_map(quarter, "fish", **options))
    }


@pytest.mark.parametrize("projection", [None, ccrs.NorthPolarStereo()])
def test_a_map_is_drawn_in_the_axes_given(quarter, projection):
    figure, (ax, other) = plt.subplots(1, 2, subplot_kw={"projection": projection})
    assert plot_map(quarter, "fish", ax=ax) is figure
    assert "West" in texts(ax) and "West" not in texts(other)
    assert figure.axes == [ax, other]


def test_each_panel_needs_its_own_axes(quarter, half):
    with pytest.raises(ecosim.InputError, match="for 2 panels"):
        plot_map([quarter, half], "fish", ax=plt.subplots()[1])


def test_names_stay_text(tmp_path):
    name, areas = '$x^$ <b>&"', ("Ø$_$", '<b>&"')
    figure = plot_map(shuttle(tmp_path, name=name, areas=areas), name)
    figure.canvas.draw()  # as formulas, these names would not parse
    assert {name, *areas} <= {*texts(figure)}


def test_the_names_of_the_bundled_areas_do_not_collide(tmp_path):
    stock = fish(tmp_path, "area,age,length,number Troms,1,15,1000")
    result = run_on(tmp_path, BUNDLED / "areas" / "nordic_seas.geojson", {"fish": stock})
    names = drawn(result, 0)[0].names[1:]
    boxes = [name.get_window_extent() for name in names]
    assert len(boxes) == 18
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_land_lies_where_it_should(tmp_path):
    basemap = basemap_of(tmp_path, {"sea": shapely.box(-4, 52, 9, 62)})
    jutland, dogger_bank = (
        shapely.Point(basemap.projection.transform_point(*place, ccrs.PlateCarree()))
        for place in ((9, 56.2), (2, 55))
    )
    assert basemap.land.contains(jutland) and not basemap.land.contains(dogger_bank)
    assert basemap.is_charted


def test_a_sea_across_the_date_line_fills_the_map(tmp_path):
    halves = shapely.box(175, -50, 180, -44) | shapely.box(-180, -50, -172, -44)
    basemap = basemap_of(tmp_path, {"sea": halves})
    assert basemap.shapes["sea"].geom_type == "Polygon"
    assert basemap.shapes["sea"].area > 0.7 * basemap.window.area
    assert not basemap.is_charted


@pytest.mark.parametrize(
    "bounds", [(-180, 80, 180, 90), (-170, -60, 170, 60), (5, 60, 5.02, 60.01)]
)
def test_a_polar_global_or_tiny_sea_fits_its_map(tmp_path, bounds):
    basemap = basemap_of(tmp_path, {"sea": shapely.box(*bounds)})
    basemap.draw(plt.subplots()[1], 9)
    assert basemap.window.contains(basemap.shapes["sea"])
    assert basemap.shapes["sea"].area > 0.5 * basemap.window.area
