"""The frames of an animation, and their way into a GIF or an MP4."""

import calendar
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

import imageio_ffmpeg
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from ecosim.base.files import replacing
from ecosim.base.problems import refuse
from ecosim.base.units import unit_for
from ecosim.views.maps.basemap import COAST, FAINT_INK, INK
from ecosim.views.maps.map_panel import MapPanel, basemaps_of, grid_of, panel_shape
from ecosim.views.maps.panels import Distribution
from ecosim.views.maps.symbols import number
from ecosim.views.selection import period_label, whole_years

_PANEL_PIXELS = {1: 900, 2: 780}  # by the longer side of the grid
_SMALL_PANEL_PIXELS = 620
_PANEL_INCHES = 7.0
# As shares of a panel's width.
_GAP, _HEADER, _SERIES = 0.03, 0.075, 0.19
_LINE, _CURSOR = "#225ea8", "#e8590c"


class Animation:
    def __init__(self, panels: Sequence[Distribution], months: np.ndarray, mean_year: bool) -> None:
        caption = "Colours: the first of the month."
        if any(panel.flows for panel in panels):
            caption += " Arrows: moves in that month."
        if mean_year:
            months = whole_years(months)
            groups = [np.flatnonzero(months % 12 == month) for month in range(12)]
            panels = [panel.averaged(groups) for panel in panels]
            caption = f"Mean year of {period_label(months)}\n{caption}"
            months = np.arange(12)
        self.months, self.mean_year = months, mean_year
        self.maps: list[MapPanel] = []
        self.cursors: list[_Series] = []
        self._lay_out(panels, caption)

        self.canvas = FigureCanvasAgg(self.figure)
        self.parts: list[MapPanel | _Series] = [*self.maps, *self.cursors]
        self.moving: list[Artist] = [self.date]
        self.moving += [artist for one in self.parts for artist in one.moving]
        names = [artist for panel in self.maps for artist in panel.names]
        for artist in (*self.moving, *names):
            artist.set_visible(False)
        self.canvas.draw()
        self._background = self.canvas.copy_from_bbox(self.figure.bbox)
        self.canvas.get_renderer().clear()
        self._names = self._drawn(names).copy()

    def __len__(self) -> int:
        return len(self.months)

    def frame(self, index: int) -> Image.Image:
        year, month = divmod(self.months[index], 12)
        self.date.set_text(calendar.month_name[month + 1] + ("" if self.mean_year else f" {year}"))
        for part in self.parts:
            part.show(index)
        self.canvas.restore_region(self._background)
        return Image.alpha_composite(self._drawn(self.moving), self._names)

    def _drawn(self, artists: list[Artist]) -> Image.Image:
        for artist in artists:
            artist.set_visible(True)
            self.figure.draw_artist(artist)
        return Image.fromarray(np.asarray(self.canvas.buffer_rgba()))

    def _lay_out(self, panels: Sequence[Distribution], caption: str) -> None:
        basemaps, (rows, columns) = basemaps_of(panels), grid_of(panels)
        map_height = max(map(panel_shape, basemaps))
        size = np.array([columns * (1 + _GAP) + _GAP, _HEADER + rows * (map_height + _SERIES)])
        unit = _PANEL_PIXELS.get(max(rows, columns), _SMALL_PANEL_PIXELS)
        dpi = unit / _PANEL_INCHES
        pixels = 2 * np.ceil(size * unit / 2)  # video needs even sides
        self.figure = figure = Figure(tuple((pixels + 0.01) / dpi), dpi, facecolor="white")
        baseline = 1 - 0.8 * _HEADER / size[1]
        self.date = figure.text(_GAP / size[0], baseline, "", size=21, color=INK, weight="bold")
        figure.text(1 - _GAP / size[0], baseline, caption, size=9, color=FAINT_INK, ha="right")

        for place, (basemap, panel) in enumerate(zip(basemaps, panels, strict=True)):
            row, column = divmod(place, columns)
            left, bottom = _GAP + column * (1 + _GAP), (rows - 1 - row) * (map_height + _SERIES)
            box = np.array([(left, bottom + _SERIES), (1, map_height)]) / size
            ax = figure.add_axes(tuple(box.ravel()), projection=basemap.projection)
            self.maps.append(MapPanel(ax, basemap, panel, panels))
            box = np.array([(left + 0.06, bottom + 0.045), (0.93, _SERIES - 0.085)]) / size
            ax = figure.add_axes(tuple(box.ravel()))
            self.cursors.append(_Series(ax, self.maps[-1], self.months, self.mean_year))


class _Series:
    """The biomass of all areas together, with a cursor on the frame."""

    def __init__(self, ax: Axes, panel: MapPanel, months: np.ndarray, mean_year: bool) -> None:
        low, high = min(panel.scale.totals[0], 0), max(panel.scale.totals[1], 0)
        divisor, unit = unit_for(max(-low, high))
        self.months, self.totals = months, panel.shown.biomass.sum(axis=1) / divisor
        ax.fill_between(months, self.totals, color=_LINE, alpha=0.12, linewidth=0)
        ax.plot(months, self.totals, color=_LINE, linewidth=1.5)
        self.line = ax.axvline(months[0], color=_CURSOR, linewidth=1.2)
        (self.dot,) = ax.plot([], [], "o", color=_CURSOR, markersize=6, clip_on=False)
        self.moving: list[Artist] = [self.line, self.dot]

        what = "Difference in total biomass" if panel.shown.is_difference else "Total biomass"
        ax.set_title(f"{what} ({unit})", loc="left", x=-0.06 / 0.93, size=9, color=INK, pad=7)
        ticks = MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(
            low / divisor, high / divisor if low < high else 1
        )
        ax.set_yticks(ticks, [number(round(tick, 12)) for tick in ticks])
        ax.set_ylim(ticks[0], ticks[-1])
        ax.set_xticks(*_time_ticks(months, mean_year))
        ax.set_xlim(months[0] - 0.3, months[-1] + 0.3)
        ax.spines[["top", "right"]].set_visible(False)
        ax.spines[:].set_color(COAST)
        ax.tick_params(labelsize=8.5, color=COAST, labelcolor=INK)

    def show(self, frame: int) -> None:
        self.line.set_xdata([self.months[frame]] * 2)
        self.dot.set_data([self.months[frame]], [self.totals[frame]])


def _time_ticks(months: np.ndarray, mean_year: bool) -> tuple[np.ndarray, list[str]]:
    """Januaries are marked by their year."""
    steps = (1, 2, 3, 6, *(12 * step * 10**power for power in range(4) for step in (1, 2, 5)))
    step = next(step for step in steps if len(months) <= 12 * step)
    ticks = months[months % step == 0]
    return ticks, [
        calendar.month_abbr[tick % 12 + 1] if mean_year or tick % 12 else str(tick // 12)
        for tick in ticks
    ]


_PALETTE_FRAMES = 6
_ENCODINGS = {
    ".gif": "-i palette.png -lavfi paletteuse=dither=none:diff_mode=rectangle -loop 0",
    # Frames are repeated, as some players stall on a rate of a few a second.
    ".mp4": "-vf scale=out_color_matrix=bt709,format=yuv420p,fps={rate} -c:v libx264 -crf 20 "
    "-preset veryfast -threads 2 -colorspace bt709 -movflags +faststart",
}


def check_video_path(out: Path, overwrite: bool) -> None:
    if out.is_dir() or out.suffix.lower() not in _ENCODINGS:
        fault = "this is a folder" if out.is_dir() else "this is not the name of a GIF or an MP4"
        raise refuse(out, "", fault, "Name a file that ends in .gif or .mp4.")
    if out.exists() and not overwrite:
        raise refuse(out, "", "the file exists", "Name another with --out, or give --overwrite.")


def write_video(
    frame: Callable[[int], Image.Image],
    count: int,
    out: Path,
    fps: float,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> None:
    """Write the file whole or not at all, with one frame in memory at a time."""

    def frames() -> Iterable[Image.Image]:
        for index in range(count):
            yield frame(index)
            if progress:
                progress(index + 1, count)

    suffix = out.suffix.lower()
    encoding = _ENCODINGS[suffix].format(rate=fps * np.ceil(10 / fps))
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with replacing(out) as draft, tempfile.TemporaryDirectory(prefix="ecosim-") as name:
            work = Path(name).resolve()
            if suffix == ".gif":
                sample = np.unique(np.linspace(0, count - 1, _PALETTE_FRAMES).astype(int))
                _encode(map(frame, sample), fps, "-vf palettegen -update 1 palette.png", work)
            _encode(frames(), fps, f"{encoding} draft{suffix}", work)
            check_video_path(out, overwrite)
            shutil.copyfile(work / f"draft{suffix}", draft)
    except OSError as error:
        fault = f"the file cannot be written ({error.strerror or error})"
        raise refuse(out, "", fault, "Choose a folder with room, where you may write.") from error


def _encode(frames: Iterable[Image.Image], fps: float, options: str, work: Path) -> None:
    frames = iter(frames)
    first = next(frames)
    source = f"-v error -f rawvideo -pix_fmt rgba -s {first.width}x{first.height} -r {fps} -i -"
    command = [imageio_ffmpeg.get_ffmpeg_exe(), *source.split(), *options.split()]
    with (work / "log").open("wb") as log:
        ffmpeg = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log, cwd=work)
        # If ffmpeg stops early, its log says why.
        with suppress(BrokenPipeError), ffmpeg:
            assert ffmpeg.stdin
            for image in chain([first], frames):
                ffmpeg.stdin.write(image.tobytes())
    if ffmpeg.wait():
        raise OSError(f"ffmpeg: {(work / 'log').read_text(errors='replace').strip()[-300:]}")
