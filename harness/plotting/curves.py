"""Runtime, speedup and operations per cycle against the swept parameter."""

from __future__ import annotations

import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..measuring import summary
from ..measuring.experiment import AGAIN
from . import style

#: Each kind of plot's column and axis label.
KINDS = {
    "runtime": ("milliseconds", "runtime (ms)"),
    "speedup": ("speedup", "speedup over {baseline} (x)"),
    "performance": ("per_cycle", "performance (operations per cycle)"),
}
_AXES = {
    "block": "block size (pixels)",
    "overlap": "overlap (pixels)",
    "input": "source side (pixels)",
    "output": "output side (pixels)",
    "blocks": "blocks per side of the output",
    "block/overlap": "block size / overlap (pixels)",
    "compiler": "compiler and flags",
}


def _place_values(axes: Axes, values: list[str]) -> tuple[dict[str, float], bool]:
    """Where each value goes along x, and whether lines between them mean anything."""
    is_numeric = all(value.isdigit() and int(value) for value in values)
    places = {value: float(value) if is_numeric else index for index, value in enumerate(values)}
    ordered = sorted(places.values())
    if is_numeric and len(values) > 2 and np.diff(ordered).max() > 2.5 * np.diff(ordered).min():
        axes.set_xscale("log", base=2)
    every = -(-len(values) // 14)
    shown = sorted(values, key=places.__getitem__)[::every]
    width = max(9, 80 // len(values))
    labels = [textwrap.fill(value, width, break_long_words=False) for value in shown]
    axes.set_xticks([places[value] for value in shown], labels, fontsize=9 if is_numeric else 7.5)
    axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    return places, all(value[0].isdigit() for value in values)


def draw(
    frame: pd.DataFrame, kind: str, title: str, stem: Path, baseline: str | None = None
) -> Path:
    """Plot stored timings. Bars are the intervals, and the legend is in the curves' order."""
    frame = summary.with_ratios(frame, baseline)
    frame = frame[~frame["label"].str.endswith(AGAIN)]
    param, values = frame["param"].iloc[0], list(frame["value"].unique())
    column, axis_label = KINDS[kind]
    estimates = summary.estimates(frame, column)
    labels = list(frame["label"].unique())
    with style.styled():
        figure, axes = style.frame(title, summary.conditions(frame), max(4.2, 0.21 * len(labels)))
        places, is_ordered = _place_values(axes, values)
        curves = []
        for index, label in enumerate(labels):
            points = sorted(
                (places[v], *estimates[v, label]) for v in values if (v, label) in estimates
            )
            x, middle, low, high = np.array(points).T
            if np.isnan(middle).all():
                continue
            look = style.style_of(label)
            if not is_ordered:
                x, look["linestyle"] = x + 0.6 * ((index + 0.5) / len(labels) - 0.5), "none"
            axes.vlines(x, low, high, color=look["color"], linewidth=0.9, alpha=0.7)
            curves.append(
                (-middle[-1], index, axes.plot(x, middle, label=label, lw=1.3, **look)[0])
            )
        axes.set_yscale("log")
        bottom, top = axes.get_ylim()
        if top < 2 * bottom:  # a narrower axis would make noise look like a trend
            axes.set_ylim(top / 2**0.75, top * 2**0.25)
        style.plain_log_ticks(axes.yaxis)
        axes.grid(axis="x", visible=is_ordered)
        axes.set_xlabel(_AXES.get(param, param))
        if param == "threads":
            baseline = f"{values[0]} thread{'s' * (values[0] != '1')}"
        axes.set_ylabel(axis_label.format(baseline=baseline or labels[0]))
        style.add_legend(axes, [line for *_, line in sorted(curves)])
        return style.save(figure, stem)
