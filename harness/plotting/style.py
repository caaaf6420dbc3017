"""The look of every plot: a style for each stage, and how figures are framed and saved."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from quilting.system.files import replacing

# Okabe and Ito's palette and three of Tol's, which stay distinct under common colour blindnesses.
_COLOURS = (
    *("#000000", "#E69F00", "#56B4E9", "#009E73", "#0072B2", "#D55E00", "#CC79A7"),
    *("#999933", "#882255", "#332288"),
)
_MARKERS, _LINES = "osD^vPX<>ph", ("-", "--", ":", "-.")
GREY = "#777777"
FORMATS: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None},
}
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


class Target(NamedTuple):
    """Where a plot goes: a path with no ending, and the endings."""

    stem: Path
    formats: Sequence[str] = ("png", "svg")


def looks(frame: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Keywords for each label's line. Marker and dashes follow from its place in the ladder, and
    are the same in every plot. Colours go by the order of those present, to keep them apart."""
    ranks = frame.groupby("label", sort=False)["rank"].first()
    order = sorted(set(ranks))
    return {
        label: {
            "color": _COLOURS[order.index(rank) % len(_COLOURS)],
            "marker": _MARKERS[rank % len(_MARKERS)],
            "linestyle": _LINES[rank // len(_MARKERS) % len(_LINES)],
            "ms": 5.5,
        }
        for label, rank in ranks.items()
    }


def styled() -> Any:
    """The context that plots are drawn and saved in."""
    return matplotlib.rc_context(_SETTINGS)


def page(title: str, conditions: Sequence[str], height: float = 4.2, width: float = 7.4) -> Figure:
    """A figure with a title above and the conditions below."""
    lines = [line for text in conditions for line in textwrap.wrap(text, round(18 * width))]
    foot = 0.08 + 0.135 * len(lines)
    figure = Figure(figsize=(width, height + foot))
    figure.set_layout_engine(
        "constrained", rect=(0, foot / (height + foot), 1, height / (height + foot))
    )
    figure.text(0.01, 0.01, "\n".join(lines), fontsize=7, color="#444444", va="bottom")
    figure.suptitle(textwrap.fill(title, round(11 * width)), x=0.01, ha="left", fontweight="bold")
    return figure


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
    axis.set_major_locator(LogLocator(subs=steps, numticks=30))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def add_legend(axes: Axes, entries: Mapping[str, dict[str, Any]]) -> None:
    """Beside the plot, where it covers nothing."""
    lines = [Line2D([], [], linewidth=1.2, **look) for look in entries.values()]
    axes.legend(
        lines, entries, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, handlelength=3
    )


def save(figure: Figure, target: Target) -> Path:
    """Write the same bytes for the same data, and return the first file's path."""
    paths = [target.stem.with_name(f"{target.stem.name}.{kind}") for kind in target.formats]
    for kind, path in zip(target.formats, paths, strict=True):
        with replacing(path) as file:
            figure.savefig(file, format=kind, dpi=150, metadata=FORMATS[kind])
        figure.set_layout_engine(None)  # the other formats keep this layout, which saves a drawing
    return paths[0]
