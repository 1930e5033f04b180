"""Reports, figures, maps and animations."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ecosim.api.arguments import warn
from ecosim.base.problems import refuse

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ecosim.results.opening import Result
    from ecosim.views.selection import Ages, Period

_SLOWEST, _FASTEST = 0.1, 50  # frames a second that a GIF can hold


def report(result: Result, *, progress: Callable[[int, int], None] | None = None) -> Path:
    """Write RESULT/report.html, a page with a map and all figures, and return its path.

    The page works offline. An earlier report is replaced, but no other file of that name.

    >>> ecosim.report(ecosim.run("template", "result", years=1)).name
    'report.html'
    """
    from ecosim.results.folder import REPORT_FILE
    from ecosim.results.locking import adding_to
    from ecosim.views.figures.subject import opened
    from ecosim.views.report.page import write_report

    with opened(result) as subject, adding_to(subject.folder, subject.folder / REPORT_FILE) as made:
        made.append(write_report(subject, progress))
    return made[0]


def plot(
    result: Result | Sequence[Result] | Mapping[str, Result],
    figure: str,
    species: str | Sequence[str] | None = None,
    *,
    period: Period | None = None,
    scenario: str | Sequence[str] | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """Draw one of the report's figures, and return the matplotlib figure.

    `figure` is a name such as "biomass", "observations", "growth" or "food_web"; an unknown name
    lists them all. `period` is as `1995`, or `"1995:2004"`. Most figures have a panel for each
    species. `ax` is one axes for each panel, or a single one that the panels then share.

    A list of results, or a dict of them by label, compares their "biomass", "spawners" or "catch".

    >>> figure = ecosim.plot(ecosim.run("template", years=2), "biomass", "prey")
    >>> figure.savefig("prey.png")
    """
    import matplotlib.pyplot as plt
    import numpy as np
    import xarray as xr

    from ecosim.views.figures.catalogue import entry_for
    from ecosim.views.figures.comparison import Drawn, add_to_axes, compared
    from ecosim.views.figures.drawing import draw_figure
    from ecosim.views.figures.subject import opened
    from ecosim.views.notebook import shown_once
    from ecosim.views.selection import as_list

    entry = entry_for(figure, as_list(species), as_list(scenario), period)
    labelled: list[tuple[str | None, Result]] = [(None, one) for one in as_list(result)]
    if isinstance(result, Mapping) and not isinstance(result, xr.Dataset):
        labelled = [(str(label), one) for label, one in result.items()]
    if not labelled:
        raise refuse("", "result", "none was named", "Give a result, or a list of them.")
    drawn = []
    for label, one in labelled:
        with opened(one, species, scenario, period) as subject:
            drawn.append(Drawn(figure, entry.describe(subject), subject.whole.attrs, label))
    if ax is None:
        return shown_once(draw_figure(compared(drawn), plt.figure(), entry.title))
    return shown_once(add_to_axes(drawn, list(np.array(ax, dtype=object).flat)))


def animate(
    result: Result | Sequence[Result],
    species: str | Sequence[str],
    out: str | Path | None = None,
    *,
    stage: str | None = None,
    ages: Ages | None = None,
    period: Period | None = None,
    mean_year: bool | None = None,
    scenario: str | Sequence[str] | None = None,
    member: int | None = None,
    difference: bool = False,
    fps: float | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Path:
    """Write a GIF or MP4 of a species' density and migration, and return its path.

    Without a `period` it shows the mean year of the whole run. With one, such as `"1995:2004"` or
    `"all"`, it shows each month, unless `mean_year` is true. `ages` is as `3`, `(3, 8)` or `"5+"`.
    Lists of results, species or scenarios give panels side by side, and `difference` subtracts
    the first result or scenario from the others. An experiment shows its control and an ensemble
    its mean, unless `scenario` or `member` is given. `out` is RESULT/SPECIES.gif by default.

    >>> result = ecosim.run("barents", "result", years=1)
    >>> ecosim.animate(result, "cod", period="1988-03:1988-04").name
    'cod.gif'
    """
    import matplotlib.style

    from ecosim.results.locking import adding_to
    from ecosim.views.maps.animation import Animation, check_video_path, write_video
    from ecosim.views.maps.panels import Choice, cautions, read_panels

    if fps is not None and not _SLOWEST <= fps <= _FASTEST:
        raise refuse("", "fps", f"{fps} is out of range", f"Give {_SLOWEST} to {_FASTEST}.")
    choice = Choice(result, species, stage, ages, period, scenario, member, difference)
    panels, months = read_panels(choice)
    if out is None:
        names = "-".join(dict.fromkeys(panel.species for panel in panels))
        stem = re.sub(r"\W+", "-", names).strip("-")[:60] or "animation"
        out = panels[0].folder / f"{stem}.gif"
    path = Path(out).expanduser()
    check_video_path(path, overwrite)
    warn(cautions(panels))
    if mean_year is None:
        mean_year = period is None and len(months) >= 24
    with matplotlib.style.context("default"), adding_to(panels[0].folder, path) as made:
        animation = Animation(panels, months, mean_year)
        fps = fps or (1.25 if len(animation) <= 24 else 4)
        write_video(animation.frame, len(animation), path, fps, overwrite, progress)
        made.append(path)
    return path


def plot_map(
    result: Result | Sequence[Result],
    species: str | Sequence[str],
    period: Period | None = None,
    *,
    month: int | None = None,
    stage: str | None = None,
    ages: Ages | None = None,
    scenario: str | Sequence[str] | None = None,
    member: int | None = None,
    difference: bool = False,
    survey: str | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """Draw a species' density and migration, averaged over a period, and return the figure.

    `period="1995-03"` is one month, and `period="1995:2004", month=3` the mean of ten Marches.
    `ax` is a plain or a cartopy axes, or one for each panel. The rest is as for `animate`.
    `survey` names an observed series by area, whose shares are then drawn beside the run's.

    >>> figure = ecosim.plot_map(ecosim.run("barents", years=1), "cod", "1988-03")
    >>> figure.savefig("cod.png")
    """
    import numpy as np

    from ecosim.views.maps.panels import Choice, cautions, read_panels
    from ecosim.views.maps.still_map import still_map
    from ecosim.views.notebook import shown_once

    axes = [] if ax is None else list(np.array(ax, dtype=object).flat)
    if survey is not None:
        from ecosim.views.maps.still_map import survey_map

        chosen = any(one is not None for one in (period, month, stage, ages, scenario, member))
        if chosen or difference or isinstance(result, list | tuple) or not isinstance(species, str):
            remedy = "Give one result and one species, and no other choice."
            raise refuse("", "survey", "the series sets the dates and the fish", remedy)
        return survey_map(result, species, survey, axes)  # type: ignore[arg-type]
    choice = Choice(result, species, stage, ages, period, scenario, member, difference)
    panels, months = read_panels(choice)
    warn(cautions(panels))
    return shown_once(still_map(panels, months, month, axes))
