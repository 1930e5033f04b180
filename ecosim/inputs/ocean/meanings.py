"""Whether the words that name a variable say that it is what it is read as.

Only the words below are understood. Any other may turn the variable into something else, as
"skin", "gross" or "trend" do, so it is reported. A word that is lacking here costs the user a
note, and never a wrong answer.
"""

import re
from collections.abc import Container

from netCDF4 import Variable

from ecosim.inputs.ocean.netcdf import text
from ecosim.inputs.ocean.request import Request, listed
from ecosim.inputs.ocean.units import parse

CONFIRM = "If it is the right variable, confirm it with"

# Where, when and how a field was made, which does not change what it is.
_NEUTRAL = """
    a an and as at by for from in of on over per the with
    sea seawater ocean oceanic marine water global regional arctic barents nordic northern southern
    hemisphere grid gridded cell cells point points rho model modeled modelled simulated observed
    time hourly daily day weekly monthly month seasonal annual yearly year long term instantaneous
    mean means average averaged avg ave climatology climatological clim ltm composite ensemble
    analysed analyzed analysis reanalysis objectively statistical estimate estimated interpolated
    optimum reconstructed extended merged blended filtered corrected adjusted idealised idealized
    field fields data value values product satellite passive microwave climate record cdr
    noaa nsidc nasa
"""
_IN_THE_COLUMN = "depth depths level levels layer column vertical vertically upper top m surface"
_OWN = {
    "temperature": f"""{_IN_THE_COLUMN}
        temperature temperatures temp t potential pot conservative situ insitu bulk foundation
        bottom floor seafloor seabed near sur bot deg degree degrees standard mn
        sst sbt theta thetao bigthetao tos tob to bottomt votemper sosstsst toce con ptemp pottmp
        wtmp sstk hadisst oisst ostia
    """,
    "primary_production": f"""{_IN_THE_COLUMN}
        primary production productivity prod net total carbon c organic biomass phytoplankton phyto
        all types expressed unit volume area mole mass concentration rate integrated integral int
        euphotic zone tendency particulate matter due content
        pp npp nppv intpp intnpp netpp tpp ppint vgpm cbpm cafe eppley
    """,
    "sea_ice": """
        ice seaice concentration conc fraction fractional frac area cover covered coverage share
        surface under total aggregate percentage percent atmospheric fully using
        siconc siconca sic aice icec ci fice iceconc soicecov siarea
    """,
    "thickness": f"""{_IN_THE_COLUMN}
        thickness thicknesses scale factor factors t e dz dzt dht hz h thkcello thknss z tracer
    """,
}


def unknown_words(variable: Variable, meaning: str, also: Container[str] = ()) -> list[str]:
    """Phrases such as "'skin' in its long_name", for all that does not fit the meaning."""
    known = {*_NEUTRAL.split(), *_OWN[meaning].split()}
    found, seen = [], set[str]()
    for place in ("name", "standard_name", "long_name"):
        label = variable.name if place == "name" else text(variable, place)
        # Bias is a quantity of its own, unless it has been removed.
        label = re.sub(r"(?i)bias(?=.(corr|adj))", "", label)
        words = [
            part
            for word in _words(label)
            for part in ([word] if word.lower() in known else _split_at_capitals(word))
        ]
        odd = [w for w in dict.fromkeys(map(str.lower, words)) if w not in known and w not in also]
        if new := [repr(word) for word in odd if word not in seen]:
            found.append(f"{listed(new, 6)} in its {place}")
        seen.update(odd)
    return found


def _words(label: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", label)


def _split_at_capitals(word: str) -> list[str]:
    parts = re.split(r"(?<=[a-z])(?=[A-Z][a-z])", word)
    return parts if min(map(len, parts)) > 2 else [word]


def note_doubts(variable: Variable, is_named: bool, request: Request, notes: list[str]) -> None:
    """Note what is not understood of a variable that the user did not choose.

    `is_named` says whether any of its words name the quantity.
    """
    units = request.units or text(variable, "units")
    conversion = parse(units, request.quantity)
    names = f"{variable.name} {text(variable, 'long_name')}".lower()
    # A name may repeat the unit, in any spelling.
    repeated = {w for w in _words(names) if conversion and parse(w, request.quantity) == conversion}
    doubts = unknown_words(variable, request.quantity, {*_words(units.lower()), *repeated})
    if text(variable, "standard_name") == "surface_temperature":  # of land and ice as well
        doubts.append("'surface_temperature' as its standard_name")
    if "difference" in text(variable, "units_metadata"):
        doubts.append("'difference' in its units_metadata")
    if not doubts and not is_named:
        doubts.append("what it holds")
    if doubts:
        notes.append(
            f"{described(variable)} is taken to be the {request.label}, but "
            f"{' and '.join(doubts)} is not understood. {CONFIRM} "
            f"{request.option('variable', variable.name)}."
        )


def described(variable: Variable) -> str:
    about = text(variable, "long_name") or text(variable, "standard_name")
    return f"{variable.name} ({about})" if about else variable.name
