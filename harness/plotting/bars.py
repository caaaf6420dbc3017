"""Many variants at one point, each on a line of its own."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from ..measuring import summary
from ..tables import figure as rounded
from . import style


def draw(frame: pd.DataFrame, title: str, stem: Path) -> Path:
    """Each variant's speedup over the first, with its interval."""
    speedups = summary.estimates(summary.with_ratios(frame), "speedup")
    labels = [label for _, label in speedups]
    with style.styled():
        figure, axes = style.frame(title, summary.conditions(frame), 0.9 + 0.2 * len(labels))
        for row, (label, (middle, low, high)) in enumerate(
            zip(labels, speedups.values(), strict=True)
        ):
            look = style.style_of(label)
            axes.hlines(row, low, high, color=look["color"], linewidth=1.2)
            axes.plot(middle, row, **look)
            axes.annotate(
                f"{rounded(middle)}x",
                (high, row),
                (7, 0),
                textcoords="offset points",
                va="center",
                bbox={"color": "white", "pad": 0},
            )
        axes.axvline(1, color=style.GREY, linewidth=0.8, zorder=1)
        axes.set_xscale("log")
        axes.set_xlim(right=axes.get_xlim()[1] * 1.8)
        axes.set_yticks(range(len(labels)), labels)
        axes.set_ylim(len(labels) - 0.4, -0.6)
        axes.grid(axis="y", visible=False)
        axes.set_xlabel(f"speedup over {labels[0]} (x)")
        style.plain_log_ticks(axes.xaxis)
        return style.save(figure, stem)
