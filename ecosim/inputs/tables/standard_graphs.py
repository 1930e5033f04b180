"""The series and their units in an export of ICES Standard Graphs."""

from ecosim.inputs.tables.grid import listing
from ecosim.inputs.tables.header import Frame
from ecosim.inputs.tables.words import slug

# The two layouts of ICES Standard Graphs name the same series differently.
_SAME_SERIES = (("ssb", "stocksize"), ("f", "fishingpressure"), ("catch", "catches"))
_CATCH_UNITS = ("catcheslandingsunits", "catchesladingsunits", "units")
_UNIT_COLUMNS = {
    "recruitment": ("unitofrecruitment",),  # the older layout has none
    "ssb": ("stocksizeunits",),
    "stocksize": ("stocksizeunits",),
    "catches": _CATCH_UNITS,
    "landings": _CATCH_UNITS,
    "officiallandings": _CATCH_UNITS,
    "discards": _CATCH_UNITS,
}
_DESCRIPTIONS = {"ssb": "stocksizedescription", "f": "fishingpressuredescription"}


def is_standard_graphs(frame: Frame) -> bool:
    names = set(map(slug, frame.headings))
    return "assessmentyear" in names and bool(names & {"fishstock", "stockkeylabel"})


def series_heading(frame: Frame, wanted: str) -> str:
    """This layout's heading for a series, so that a run can move from one layout to the other."""
    bound, _, series = slug(wanted).rpartition("_")
    names = [slug(heading) for heading in frame.headings]
    if series in _DESCRIPTIONS:
        _check_description(frame, series, names)
    for same in _SAME_SERIES:
        for name in same if series in same and slug(wanted) not in names else ():
            if (heading := f"{bound}_{name}".lstrip("_")) in names:
                return heading
    return wanted


def _check_description(frame: Frame, series: str, names: list[str]) -> None:
    """Refuse a column that holds an index or a ratio such as F/Fmsy, as some stocks' do."""
    if _DESCRIPTIONS[series] not in names:
        return
    described = set(frame.filled(names.index(_DESCRIPTIONS[series])))
    plain = {series, "spawning_stock_biomass", "fishing_mortality", "fbar"}
    if others := [text for text in described if slug(text.rpartition(":")[2]) not in plain]:
        neutral = "StockSize" if series == "ssb" else "FishingPressure"
        fault = f"the export describes this series as {listing(others)}, not {series.upper()}"
        remedy = f'To use it all the same, set `column = "{neutral}"`.'
        raise frame.grid.error(frame.line, fault, remedy)


def series_unit_column(frame: Frame, main: int) -> int | None:
    names = [slug(heading) for heading in frame.headings]
    series = names[main].rpartition("_")[2]
    for name in ("recruitment_age", "recruitmentage") if series == "recruitment" else ():
        if name in names and (ages := frame.filled(names.index(name))):
            frame.grid.notes.append(f"the export gives recruits at age {ages[0]}")
            frame.grid.ages = (int(ages[0]),) * 2 if ages[0].isdecimal() else None
    return next((names.index(n) for n in _UNIT_COLUMNS.get(series, ()) if n in names), None)
