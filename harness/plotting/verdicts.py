"""What passed and what failed: the cases of `verify`, and the gate's speedups."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import style

_ROW = 0.24
_COLOURS = {"ok": "#0072B2", "pass": "#0072B2", "FAIL": "#D55E00"}


def _rows(title: str, notes: Sequence[str], names: Sequence[str], results: Sequence[str]) -> Axes:
    """A panel with a row for each name, which says its result."""
    labels = [f"{name}: {result}" for name, result in zip(names, results, strict=True)]
    margins = style.Margins(left=0.25 + max(map(style.text_width, labels)) / 72)
    (axes,) = style.page(title, notes, (4.6, _ROW * (len(labels) + 0.5)), margins)
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    return axes


def cases(table: pd.DataFrame, notes: Sequence[str]) -> Figure:
    """Draws how many cases each stage passed, from the table of a Verification."""
    with style.styled():
        axes = _rows("Verification", notes, list(table["label"]), list(table["result"]))
        colours = [_COLOURS.get(result, style.GREY) for result in table["result"]]
        axes.barh(range(len(table)), table["cases"], color=colours)
        axes.set_xlabel("cases passed")
        return axes.figure.figure


def speedups(table: pd.DataFrame, notes: Sequence[str]) -> Figure:
    """Draws each speedup with its interval and its floor, from the timed rows of a Check."""
    names = [f"{row.variant} {row.job}".strip() for row in table.itertuples()]
    with style.styled():
        axes = _rows("The gate", notes, names, list(table["result"]))
        colours = [_COLOURS.get(result, style.GREY) for result in table["result"]]
        axes.hlines(range(len(table)), table["low"], table["high"], colors=colours)
        axes.scatter(table["speedup"], range(len(table)), color=colours, zorder=3)
        axes.scatter(table["floor"], range(len(table)), color="black", marker="|", s=120)
        axes.set_xscale("log")
        axes.set_xlabel("speedup (x); the black mark is its floor")
        low, high = axes.get_xlim()
        axes.set_xlim(low / 1.2, high * 1.2)
        style.plain_log_ticks(axes.xaxis)
        return axes.figure.figure
