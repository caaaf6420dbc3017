"""The look of every plot: a fixed style for each variant, and how figures are framed and saved."""

from __future__ import annotations

import textwrap
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from quilting.files import replacing

# Okabe and Ito's palette, which stays distinct under the common colour blindnesses. No two variants
# of a family share both colour and marker. Lines group stages of one kind.
BLACK, ORANGE, SKY, GREEN = "#000000", "#E69F00", "#56B4E9", "#009E73"
BLUE, RED, PINK, GREY = "#0072B2", "#D55E00", "#CC79A7", "#777777"
STYLES = {
    "baseline": (BLACK, "o", ":"),
    "aos_unrolled": (SKY, "v", ":"),
    "aos_blocked": (GREEN, "s", ":"),
    "seam_direct": (RED, "<", ":"),
    "fused_min": (GREY, "D", ":"),
    "soa": (ORANGE, "s", "--"),
    "unrolled": (GREY, "v", "--"),
    "seam_avx2": (PINK, "<", "--"),
    "avx2_i32": (GREEN, "P", "--"),
    "avx2_i16": (BLUE, "X", "--"),
    "avx512": (BLACK, "P", "--"),
    "early_stop": (SKY, "^", "-"),
    "early_stop_planes": (RED, ">", "-"),
    "early_stop_avx2": (BLACK, "X", "-"),
    "color_perm": (GREEN, "D", "-"),
    "predicted_min": (PINK, "h", "-"),
    "loop_reorder": (PINK, "p", "-."),
    "float_baseline": (BLACK, "s", "-."),
    "float_ilp": (SKY, "D", "-."),
    "integral": (ORANGE, "^", "-."),
    "integral_avx2": (BLUE, "o", "-."),
    "fft": (BLUE, "d", "-"),
    "bounds": (GREEN, "v", "-"),
    "auto": (RED, "*", "-"),
    "pixel_baseline": (BLACK, "o", ":"),
    "pixel_unrolled": (SKY, "v", ":"),
    "pixel_reuse": (GREEN, "s", ":"),
    "pixel_inlined": (RED, "<", ":"),
    "pixel_vector": (ORANGE, "^", "--"),
    "pixel_vector_loop": (PINK, "p", "--"),
    "pixel_vector_inlined": (BLUE, "X", "--"),
    "pixel_table": (GREY, "D", "-"),
    "pixel_packed": (ORANGE, "s", "-"),
    "pixel_lanes": (SKY, "P", "-"),
    "pixel_seeded": (GREEN, "d", "-"),
    "pixel_pruned": (RED, "*", "-"),
    "opencv": (BLACK, "h", ":"),
    "opencv_ccorr": (GREY, "h", ":"),
    "scipy_fft": (ORANGE, "h", ":"),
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


def style_of(variant: str) -> dict[str, Any]:
    """Keywords for a variant's line. Any other name gets hollow markers, fixed by its hash."""
    if variant in STYLES:
        colour, marker, line = STYLES[variant]
        face = colour
    else:
        code = zlib.crc32(variant.encode())
        colour = (BLACK, ORANGE, SKY, GREEN, BLUE, RED, PINK)[code % 7]
        marker, line, face = "osD^vph"[code // 7 % 7], "-", "white"
    size = 9 if marker == "*" else 5.5
    return {"color": colour, "marker": marker, "linestyle": line, "mfc": face, "ms": size}


def styled() -> Any:
    """The context that plots are drawn and saved in."""
    return matplotlib.rc_context(_SETTINGS)


def frame(title: str, conditions: Sequence[str], height: float = 4.2) -> tuple[Figure, Axes]:
    """A figure with one plot, a title above and the conditions below."""
    lines = [line for text in conditions for line in textwrap.wrap(text, 135)]
    foot = 0.08 + 0.135 * len(lines)
    figure = Figure(figsize=(7.4, height + foot))
    figure.set_layout_engine(
        "constrained", rect=(0, foot / (height + foot), 1, height / (height + foot))
    )
    figure.text(0.01, 0.01, "\n".join(lines), fontsize=7, color="#444444", va="bottom")
    axes = figure.add_subplot()
    axes.set_title(textwrap.fill(title, 80), loc="left", fontweight="bold")
    return figure, axes


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers, more of them when its range is short."""
    low, high = sorted(axis.get_view_interval())
    steps = [1] if high / low > 2000 else [1, 2, 5] if high / low > 6 else [1, 1.5, 2, 3, 4, 6, 8]
    axis.set_major_locator(LogLocator(subs=steps, numticks=30))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def add_legend(axes: Axes, handles: Sequence[Any]) -> None:
    """Beside the plot, where it covers nothing."""
    axes.legend(
        handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, handlelength=3
    )


def save(figure: Figure, stem: Path) -> Path:
    """Write PNG and SVG, the same bytes for the same data, and return the PNG's path."""
    for kind, metadata in (("svg", {"Date": None, "Creator": None}), ("png", {"Software": None})):
        path = stem.with_name(f"{stem.name}.{kind}")
        with replacing(path) as file:
            figure.savefig(file, format=kind, dpi=150, metadata=metadata)
    return path
