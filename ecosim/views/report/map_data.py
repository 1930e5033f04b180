"""The numbers and shapes that map.js draws."""

import base64
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib.colors import to_hex

from ecosim.results.folder import AREAS_FILE
from ecosim.results.ownership import holds
from ecosim.views.figures.subject import NotShown, Subject
from ecosim.views.maps.basemap import COAST, LAND, SEA, Basemap
from ecosim.views.maps.map_panel import ARROW, LEAST_HEAD, NAME_FONT, WIDEST_ARROW
from ecosim.views.maps.panels import Distribution, Link, net_flows
from ecosim.views.maps.symbols import arrow, number, place_names, scale_of, stopping_short, track
from ecosim.views.selection import names_along, period_label

MOST_VALUES = 1_000_000  # 5.3 MB of the page
_GRID = 2000  # whole units across the map
_ARROW_WIDTHS = 10


def map_data(subject: Subject) -> tuple[dict[str, Any], list[str]]:
    """What the page's script needs, and notes on what is left out."""
    if not holds(subject.folder, AREAS_FILE):
        if "lon" in subject.whole.coords:
            raise subject.not_shown(f"{AREAS_FILE} is missing", "Run again.", is_lacking=True)
        remedy = "A map needs their outlines, in `areas.file`."
        raise subject.not_shown("the areas are plain boxes", remedy, is_lacking=True)
    scenarios = subject.scenarios()
    by_scenario = [_distributions(subject.under(scenarios[0]))]
    a_month = sum(len(one.areas) + len(one.flows) for one in by_scenario[0])
    months = subject.months[-max(12, MOST_VALUES // a_month // 12 * 12) :]
    scenarios = scenarios[: max(1, MOST_VALUES // (a_month * len(months)))]
    by_scenario += [_distributions(subject.under(name)) for name in scenarios[1:]]
    by_species = [
        [_last(one, len(months)) for one in row] for row in zip(*by_scenario, strict=True)
    ]

    notes = [f"The map is the mean of {subject.members} members."] if subject.members > 1 else []
    if len(months) < len(subject.months):
        notes.append(f"To keep this page small, it holds only {period_label(months)}.")
    if len(scenarios) < len(subject.all_scenarios):
        held = f"{len(scenarios)} of the {len(subject.all_scenarios)} scenarios"
        notes.append(f"It holds the first {held}; ecosim animate shows any.")
    links = sorted({link for row in by_species for link in row[0].flows})
    return {
        "firstMonth": int(months[0]),
        "months": len(months),
        "scenarios": [name or "" for name in scenarios],
        "arrowWidths": _ARROW_WIDTHS,
        "species": [_species(subject, row, links) for row in by_species],
        **_geography(Basemap(subject.folder), by_species[0][0], links),
    }, notes


def _distributions(subject: Subject) -> list[Distribution]:
    biomass, areas = subject.mean("biomass"), tuple(names_along(subject.whole, "area"))
    surface, found = subject.whole["surface"].to_numpy(), []
    for position, name in enumerate(subject.species):
        flows, missing = {}, False
        try:
            moved = subject.mean("migration", ["stage", "age"], name)
        except NotShown:
            missing = name in subject.run.stocks and bool(subject.run.stocks[name].migration)
        else:
            ends = {
                end: ("link", subject.coordinate(end, name)) for end in ("origin", "destination")
            }
            flows = net_flows(xr.DataArray(moved, ends, ("time", "link")))
        values = biomass[:, position]
        found.append(Distribution(subject.folder, name, (), areas, surface, values, flows, missing))
    return found


def _last(one: Distribution, count: int) -> Distribution:
    flows = {link: flow[-count:] for link, flow in one.flows.items()}
    return replace(one, biomass=one.biomass[-count:], flows=flows)


def _species(subject: Subject, row: list[Distribution], links: list[Link]) -> dict[str, Any]:
    scale, own = scale_of(row), list(row[0].flows)
    return {
        "name": row[0].species,
        "colour": subject.colour(row[0].species),
        "edges": scale.edges.tolist(),
        "edgeLabels": [number(edge) for edge in scale.edges],
        "colours": [to_hex(colour) for colour in scale.colours],
        "largestFlow": scale.largest_flow,
        "flowsMissing": row[0].flows_missing,
        "links": [links.index(link) for link in own],
        "biomass": [_packed(one.biomass) for one in row],
        "flows": [_packed(np.transpose([one.flows[link] for link in own])) for one in row],
    }


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(np.ascontiguousarray(values, "<f4").tobytes()).decode()


def _geography(basemap: Basemap, shown: Distribution, links: list[Link]) -> dict[str, Any]:
    def on_grid(points: Any) -> list[list[int]]:
        units = (
            (np.reshape(points, (-1, 2)) - (basemap.left, basemap.bottom)) * _GRID / basemap.width
        )
        return units.round().astype(int).T.tolist()

    def outline(shape: shapely.Geometry) -> list[list[int | None]]:
        """x and y, with a gap after each ring."""
        simple = shapely.orient_polygons(shape.simplify(basemap.width / _GRID))
        rings = shapely.get_rings([part for part in shapely.get_parts(simple) if part.area] or None)
        pieces = [on_grid(ring.coords) for ring in rings]
        return [[value for piece in pieces for value in (*piece[axis], None)] for axis in (0, 1)]

    width, tracks = basemap.width, [track(basemap, link) for link in links]
    covered = shapely.MultiLineString(tracks).buffer(WIDEST_ARROW * width / 2, cap_style="flat")
    names = place_names(basemap, NAME_FONT * width, covered, tracks)
    tracks = [stopping_short(points, names) for points in tracks]
    widths = WIDEST_ARROW * width * np.arange(1, _ARROW_WIDTHS + 1) / _ARROW_WIDTHS
    return {
        "size": [_GRID, round(_GRID * basemap.height / width)],
        "nameFont": NAME_FONT,
        "paint": {"sea": SEA, "land": LAND, "coast": COAST, "arrow": ARROW},
        "sea": outline(basemap.sea),
        "land": outline(basemap.land),
        "areas": [
            {"name": name, "surface": float(surface), "outline": outline(basemap.shapes[name])}
            for name, surface in zip(shown.areas, shown.surface, strict=True)
        ],
        "names": [
            {
                "text": name.text,
                "at": on_grid(name.box.centroid.coords),
                "leader": on_grid([] if name.leader is None else name.leader),
            }
            for name in names
        ],
        "links": [
            {
                "ends": link,
                "arrows": [
                    [on_grid(arrow(points[::way], one, LEAST_HEAD * width)) for one in widths]
                    for way in (1, -1)
                ],
            }
            for link, points in zip(links, tracks, strict=True)
        ],
    }
