"""Many variants at one point, each on a line of its own."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from ..analysis import summary
from ..measuring.results import AGAIN
from ..tables import figure as rounded
from . import style


def draw(frame: pd.DataFrame, title: str, target: style.Target) -> Path:
    """Each variant's speedup over the baseline, with its interval."""
    frame = summary.with_ratios(frame[~frame["label"].str.endswith(AGAIN)])
    speedups = {label: found for (_, label), found in summary.estimates(frame, "speedup").items()}
    labels, looks = list(speedups), style.looks(frame)
    is_rough = frame.groupby("label")["has_estimate"].any()
    with style.styled():
        figure = style.page(title, summary.conditions(frame), 1.1 + 0.2 * len(labels))
        axes = figure.add_subplot()
        for row, (label, speedup) in enumerate(speedups.items()):
            axes.hlines(row, *speedup.bar, color=looks[label]["color"], linewidth=1.2)
            axes.plot(speedup.middle, row, **looks[label], mfc="white" if is_rough[label] else None)
            axes.annotate(
                f"{summary.ESTIMATED * bool(is_rough[label])}{rounded(speedup.middle)}x",
                (speedup.bar[1], row),
                (7, 0),
                textcoords="offset points",
                va="center",
                bbox={"color": "white", "pad": 1},
            )
        axes.axvline(1, color=style.GREY, linewidth=0.8, zorder=1)
        axes.set_xscale("log")
        axes.set_xlim(right=axes.get_xlim()[1] * 1.8)
        axes.set_yticks(range(len(labels)), labels)
        axes.set_ylim(len(labels) - 0.4, -0.6)
        axes.grid(axis="y", visible=False)
        axes.set_xlabel(f"speedup over {summary.baseline_of(frame)} (x)")
        style.plain_log_ticks(axes.xaxis)
        return style.save(figure, target)
