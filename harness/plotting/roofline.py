"""The roofline plot."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..measuring import summary
from ..measuring.roofs import Roofs
from ..tables import figure as rounded
from . import style

_ROOF: dict[str, Any] = {"color": "#555555", "linewidth": 0.9}


def _labelled(roofs: dict[str, float], gap: float) -> list[tuple[str, float, str, float]]:
    """Each roof from the top, with its label's alignment and offset. A label goes under its line
    when the roof above is nearer than a factor `gap`."""
    labelled, above = [], float("inf")
    for name, value in sorted(roofs.items(), key=lambda item: -item[1]):
        is_cramped = above / value < gap
        labelled.append((name, value, *(("top", 0.96) if is_cramped else ("bottom", 1.02))))
        above = value
    return labelled


def _draw_roofs(axes: Axes, roofs: Roofs) -> None:
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    peak, widest = max(roofs.peaks.values()), max(roofs.bandwidths.values())
    gap = (top / bottom) ** 0.045
    text: dict[str, Any] = {"fontsize": 7.5, "color": "#333333", "rotation_mode": "anchor"}
    for name, value, side, offset in _labelled(roofs.peaks, gap):
        axes.plot([value / widest, right], [value, value], **_ROOF)
        label = f"{name}: {rounded(value)}"
        axes.text(right / 1.03, value * offset, label, ha="right", va=side, **text)
    for name, value, side, offset in _labelled(roofs.bandwidths, gap):
        axes.plot([left, peak / value], [left * value, peak], **_ROOF)
        x, label = left * 1.2, f"{name}: {rounded(value)} B/cycle"
        axes.text(x, x * value * offset, label, rotation=_slope_on_screen(axes), va=side, **text)


def _slope_on_screen(axes: Axes) -> float:
    (x0, y0), (x1, y1) = axes.transData.transform([(1, 1), (10, 10)])
    return float(np.degrees(np.arctan2(y1 - y0, x1 - x0)))


def draw(frame: pd.DataFrame, roofs: Roofs, title: str, stem: Path) -> Path:
    """Place each variant by its counts and time. Several points of one variant form a line."""
    frame = summary.with_ratios(frame).dropna(subset=["intensity"])
    frame = frame[frame["operations"] > 0]
    intensity, rate = (summary.estimates(frame, column) for column in ("intensity", "per_cycle"))
    labels = list(frame["label"].unique())
    notes = [
        *summary.conditions(frame),
        "Bytes are all that the kernels load and store, from any level.",
    ]
    with style.styled():
        figure, axes = style.frame(title, notes, max(4.6, 0.21 * len(labels)))
        handles = []
        for label in labels:
            keys = [key for key in rate if key[1] == label]
            x, (y, low, high) = (
                [intensity[k].middle for k in keys],
                np.array([rate[k] for k in keys]).T,
            )
            look = style.style_of(label) | ({"linestyle": "none"} if len(keys) == 1 else {})
            axes.vlines(x, low, high, color=look["color"], linewidth=0.9, alpha=0.7)
            handles.append((-y[-1], label, axes.plot(x, y, label=label, zorder=3, **look)[0]))
        peak = max(roofs.peaks.values())
        left = min(frame["intensity"].min(), min(roofs.peaks.values()) / 10) / 6
        right = max(frame["intensity"].max(), peak / min(roofs.bandwidths.values())) * 6
        bottom = min(frame["per_cycle"].min() / 1.5, left * min(roofs.bandwidths.values()) / 1.5)
        axes.set(xscale="log", yscale="log", xlim=(left, right), ylim=(bottom, peak * 1.7))
        axes.set_xlabel("operational intensity (operations per byte)")
        axes.set_ylabel("performance (operations per cycle)")
        style.plain_log_ticks(axes.xaxis)
        style.plain_log_ticks(axes.yaxis)
        style.add_legend(axes, [line for *_, line in sorted(handles)])
        figure.draw_without_rendering()  # the labels' slope needs the final layout
        _draw_roofs(axes, roofs)
        return style.save(figure, stem)
