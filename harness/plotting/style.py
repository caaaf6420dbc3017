"""The look of every plot: a style for each stage, and how figures are framed and saved."""

from __future__ import annotations

import contextlib
import io
import textwrap
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from quilting.system.files import replacing

# Mostly Okabe and Ito's and Paul Tol's, which stay distinct under common colour blindnesses. The
# first are the furthest apart, for the few stages that most families have.
_COLOURS = (
    *("#000000", "#E69F00", "#56B4E9", "#009E73", "#D55E00", "#CC79A7", "#0072B2", "#999933"),
    *("#8C510A", "#117733", "#44AA99", "#7F7F7F", "#6699CC", "#332288", "#EE6677", "#997700"),
    *("#BB5566", "#33BBEE", "#882255", "#668800", "#555555", "#EE7733", "#AA7744", "#009988"),
    *("#4477AA", "#CC3311", "#AA4499", "#228833", "#EE8800", "#004488"),
)
_MARKERS = "osD^vPX<>ph"
#: Inches: the title's line, and a line of the conditions.
_TITLE_LINE, _NOTE_LINE = 0.24, 0.145
#: Inches that a second scale needs, left of the first.
RATE_AXIS = 0.68
GREY = "#777777"
FORMATS: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None},
}
USUAL_FORMATS = ("png", "svg")
_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "svg.hashsalt": "quiltbench",
    "svg.fonttype": "none",
}
_settings_lock = threading.RLock()


def looks(frame: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Keywords for each label's line. Colour and marker follow from its place in the whole ladder,
    so they are the same in every plot."""
    return {
        label: {
            "color": _COLOURS[rank % len(_COLOURS)],
            "marker": _MARKERS[rank % len(_MARKERS)],
            "ms": 5.5,
        }
        for label, rank in frame.groupby("label", sort=False)["rank"].first().items()
    }


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """The context that plots are drawn in. matplotlib's settings are global, so threads wait."""
    with _settings_lock, matplotlib.rc_context(_SETTINGS):
        yield


class _Page(Figure):
    """A figure that keeps its look wherever it is shown, and needs no pyplot in a notebook."""

    def draw(self, renderer: Any) -> None:
        with styled():
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        self.savefig(file := io.BytesIO(), format="png", dpi=100)
        return file.getvalue()


class Margins(NamedTuple):
    """Inches around each panel, for its labels."""

    left: float = 0.72
    right: float = 0.15
    top: float = 0.1
    bottom: float = 0.52


def page(
    title: str,
    conditions: Sequence[str],
    panel: tuple[float, float],
    margins: Margins,
    panels: int = 1,
    indent: float = 0,
) -> list[Axes]:
    """A row of panels, each so many inches wide and high, with a title above and the conditions
    below. The layout is fixed, so that labels can be placed before anything is drawn. `indent`
    is more room before the first panel."""
    pitch = margins.left + panel[0] + margins.right
    width = indent + panels * pitch
    heading = textwrap.wrap(title, round(10.5 * width))
    lines = [
        line
        for text in conditions
        for line in textwrap.wrap(text, round(17.3 * width), break_on_hyphens=False)
    ]
    bottom = 0.08 + _NOTE_LINE * len(lines) + margins.bottom
    height = bottom + panel[1] + margins.top + 0.08 + _TITLE_LINE * len(heading)
    figure = _Page(figsize=(width, height), dpi=72)  # a pixel is then a point
    figure.set_layout_engine("none")
    in_inches: dict[str, Any] = {"transform": figure.dpi_scale_trans}
    figure.text(0.08, 0.06, "\n".join(lines), size=7.5, color="#444444", va="bottom", **in_inches)
    figure.text(
        0.08, height - 0.08, "\n".join(heading), size=11, weight="bold", va="top", **in_inches
    )
    size = panel[0] / width, panel[1] / height
    return [
        figure.add_axes(((indent + index * pitch + margins.left) / width, bottom / height, *size))
        for index in range(panels)
    ]


def text_width(text: str, size: float = 9) -> float:
    """The width of a text, in points."""
    font = FontProperties(size=size)
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def plain_log_ticks(axis: Axis, sparse: bool = False) -> None:
    """Label a logarithmic axis with plain numbers, more of them when its range is short."""
    low, high = sorted(axis.get_view_interval())
    steps = (
        [1]
        if high / low > (40 if sparse else 300)
        else [1, 2, 5]
        if high / low > 6
        else [1, 1.5, 2, 3, 4, 6, 8]
    )
    is_narrow = high / low < 1.9
    axis.set_major_locator(MaxNLocator(6) if is_narrow else LogLocator(subs=steps, numticks=30))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def add_rate_axis(axes: Axes, hertz: float, unit: str) -> None:
    """Adds a scale in billions a second, left of a y axis in operations per cycle."""
    factor, (low, high) = hertz / 1e9, axes.get_ylim()
    conversions: Any = (lambda y: y * factor, lambda y: y / factor)
    scale = axes.secondary_yaxis("left", conversions)
    scale.spines["left"].set_position(("outward", 72 * RATE_AXIS))
    scale.set_ylim(low * factor, high * factor)
    scale.set_ylabel(f"{unit} at {factor:.2f} GHz")
    if axes.get_yscale() == "log":
        scale.set_yscale("log")
        plain_log_ticks(scale.yaxis)


def save(figure: Figure, stem: Path, formats: Sequence[str] = USUAL_FORMATS) -> Path:
    """Writes a figure in each format, with the same bytes for the same data. `stem` is a path with
    no ending. Returns the first file's path."""
    paths = [stem.with_name(f"{stem.name}.{kind}") for kind in formats]
    for kind, path in zip(formats, paths, strict=True):
        with styled(), replacing(path) as file:
            figure.savefig(file, format=kind, dpi=150, metadata=FORMATS[kind])
    return paths[0]
