"""Keys that refine a species for one map, and that a run on another map inherits unawares."""

from collections.abc import Iterator

from ecosim.base.keys import folded
from ecosim.base.problems import OVERRIDE, Origins
from ecosim.model.areas import Areas
from ecosim.spec.cohorts import WeightCohorts
from ecosim.spec.run import Run


def keys_for_another_map(spec: Run, areas: Areas, origins: Origins) -> dict[str, str]:
    """The keys to leave out, each with a note for the user.

    A key is kept, and so refused, if it was written beside the map or in the run's own file.
    """
    known, left_out = {*map(folded, areas.names)}, {}
    own = {origins.run_file, origins.file_of("areas"), OVERRIDE}
    for dotted, names, effect in _refinements(spec):
        unknown = [name for name in names if folded(name) not in known]
        files = {file for key, file in origins.files.items() if key.startswith(f"{dotted}.")}
        if unknown and not own & files:
            left_out[dotted] = (
                f"{dotted} in {origins.file_of(dotted)} is left out, as the map has no area "
                f"{unknown[0]!r}; so {effect}. Replace it for your areas, or set it to false"
            )
    return left_out


def _refinements(spec: Run) -> Iterator[tuple[str, list[str], str]]:
    if spec.currents:
        yield "currents", spec.currents.named_areas, "no currents carry the plankton"
    for species, one in spec.species.items():
        if isinstance(one, WeightCohorts) and one.overwintering:
            at = f"species.{species}.overwintering"
            yield at, [*(one.overwintering.areas or ())], "the animals stay near the surface"
    for species, stock in spec.stocks.items():
        for name, fleet in stock.fishing.fleets.items():
            at = f"species.{species}.fishing.fleets.{name}.grounds"
            yield at, [*(fleet.grounds or ())], "the fleet has no grounds that it prefers"
        for name, pull in getattr(stock.migration, "pulls", {}).items():
            at = f"species.{species}.migration.pulls.{name}"
            yield at, [*pull.areas], "the fish keep to their routes without it"
