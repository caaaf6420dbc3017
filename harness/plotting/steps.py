"""The ladder at one point: its tree, each stage's speedup, and each step's gain."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from ..building.stage_tree import tree
from ..family import Stage
from ..statistics import summary
from ..storage.runs import AGAIN
from ..storage.tables import figure as rounded
from . import style

#: Inches: a row, and a level of the tree.
_ROW, _INDENT = 0.2, 0.12
_GAIN, _LOSS = "#a9cfe8", "#f2bf9d"
_KEY = "A stage hangs from its nearest ancestor here. The bar from that one is blue for a gain."


def _rows(frame: pd.DataFrame) -> list[tuple[int, Stage]]:
    """Each label with its depth, under the nearest of its ancestors that ran."""
    ancestors = frame.groupby("label", sort=False)["ancestors"].first()
    return tree(
        Stage(label, next((name for name in names.split() if name in ancestors), None))
        for label, names in ancestors.items()
    )


def _across(axes: Axes) -> Any:
    """A transform with x in inches from the page's left edge, and y in rows."""
    page = axes.figure.dpi_scale_trans
    return blended_transform_factory(page + ScaledTranslation(0.1, 0, page), axes.transData)


def _draw_tree(axes: Axes, rows: Sequence[tuple[int, Stage]]) -> None:
    places = {stage.name: row for row, (_, stage) in enumerate(rows)}
    where: dict[str, Any] = {"transform": _across(axes), "clip_on": False}
    for row, (depth, stage) in enumerate(rows):
        x = depth * _INDENT
        axes.text(x, row, stage.name, va="center", **where)
        if stage.parent:
            xs, ys = [x - 0.08, x - 0.08, x - 0.015], [places[stage.parent] + 0.42, row, row]
            axes.plot(xs, ys, color=style.GREY, lw=0.7, scalex=False, scaley=False, **where)


def _write_columns(axes: Axes, columns: dict[str, list[str]]) -> None:
    right = axes.bbox.x1 / 72 - 0.1
    for heading, cells in columns.items():
        right += 0.85
        for row, cell in enumerate([heading, *cells], -1):
            size, va = (9, "center") if row >= 0 else (8, "bottom")
            axes.text(
                right, max(row, -0.6), cell, ha="right", va=va, size=size, transform=_across(axes)
            )


def draw(frame: pd.DataFrame, title: str) -> Figure:
    """Draws the stages of one point as a tree. A bar leads from a parent's speedup to its child's,
    so its length is that step's gain."""
    frame = summary.with_ratios(frame[~frame["label"].str.endswith(AGAIN)])
    speedups = {label: found for (_, label), found in summary.estimates(frame, "speedup").items()}
    rows, looks = _rows(frame), style.looks(frame)
    is_rough = frame.groupby("label")["has_estimate"].any()
    baseline, notes = summary.baseline_of(frame), summary.conditions(frame)

    def gain(stage: Stage) -> str:
        if not stage.parent:
            return ""
        found, mark = summary.gain(frame, stage.name, stage.parent)
        return f"{mark}{rounded(found.middle)}x"

    totals = [
        f"{summary.ESTIMATED if is_rough[s.name] else ''}{rounded(speedups[s.name].middle)}x"
        for _, s in rows
    ]
    columns = {"speedup": totals}
    if any(stage.parent for _, stage in rows):
        columns = {"gain over\nits parent": [gain(stage) for _, stage in rows], **columns}
        notes.insert(0, _KEY)
    with style.styled():
        left = 0.25 + max(depth * _INDENT + style.text_width(s.name) / 72 for depth, s in rows)
        margins = style.Margins(left, right=0.1 + 0.85 * len(columns), top=0.32)
        panel = max(3.2, 7.4 - left - margins.right), _ROW * (len(rows) + 0.2)
        (axes,) = style.page(title, notes, panel, margins)
        for row, (_, stage) in enumerate(rows):
            speedup, look = speedups[stage.name], looks[stage.name]
            axes.axhline(row, color="#f0f0f0", lw=0.6, zorder=0)
            if stage.parent:
                start = speedups[stage.parent].middle
                colour = _GAIN if speedup.middle > start else _LOSS
                axes.hlines(row, start, speedup.middle, color=colour, lw=8, zorder=1)
            axes.hlines(row, *speedup.bar, color=look["color"], lw=1.2)
            face = "white" if is_rough[stage.name] else None
            axes.plot(speedup.middle, row, **look, mfc=face, zorder=3)
        axes.axvline(1, color=style.GREY, linewidth=0.8, zorder=1)
        axes.set(xscale="log", ylim=(len(rows) - 0.4, -0.6), yticks=[])
        low, high = axes.get_xlim()
        axes.set_xlim(min(low, 0.8), max(high, 1.25))
        axes.spines["left"].set_visible(False)
        axes.set_xlabel(f"speedup over {baseline} (x)")
        style.plain_log_ticks(axes.xaxis, sparse=True)
        _draw_tree(axes, rows)
        _write_columns(axes, columns)
        return axes.figure.figure
