"""Time over commits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..statistics import levels, summary
from ..storage import tables
from ..storage.commits import SHORT, State
from ..storage.csv_files import Row
from . import labels, style

_SHORTER, _MOST_TICKS = 7, 8
_KEY = (
    "Markers are timed commits, with the drift between rounds removed, and bars reach two standard "
    "errors. A ring is a step that was measured afresh. A cross does not build, or is wrong."
)


def _draw_stage(
    axes: Axes, own: pd.DataFrame, rows: Sequence[Row], unit: float, look: dict[str, Any]
) -> tuple[labels.Name, list[labels.Name], Any]:
    """Draws one stage's line. Returns its name, the names of its steps, and its points."""
    seconds, colour = summary.by_round(own, across="value"), look["color"]
    logs, deviation = levels.of(seconds)
    timed = [row for row in rows if row["commit"][:SHORT] in logs]
    values = [row["commit"][:SHORT] for row in timed]
    xs, ys = [row["position"] for row in timed], np.exp(logs[values].to_numpy()) / unit
    reach = np.exp(2 * np.nan_to_num(deviation) / np.sqrt(seconds.count()[values].to_numpy()))
    end = rows[-1]["position"]
    axes.plot([*xs, end], [*ys, ys[-1]], color=colour, lw=1, drawstyle="steps-post")
    axes.vlines(xs, ys / reach, ys * reach, color=colour, lw=0.7)
    face = "white" if summary.with_ratios(own)["is_estimate"].any() else colour
    axes.plot(xs, ys, **look | {"ms": 3}, linestyle="", mfc=face)
    steps = []
    for row, y in zip(timed, ys, strict=True):
        if row["state"] in (State.SLOWER, State.FASTER):
            axes.plot(row["position"], y, "o", ms=10, mfc="none", color=colour)
            text = f"{row['commit'][:_SHORTER]} {row['state']}"
            steps.append(labels.Name(text, row["position"], y, colour))
    return labels.Name(rows[0]["variant"], end, ys[-1], colour), steps, np.transpose([xs, ys])


def draw(frame: pd.DataFrame, commits: Sequence[Row]) -> Figure:
    """Draws each stage's time over the commits, with its steps named."""
    looks, (unit, size) = style.looks(frame), tables.time_unit(frame["seconds"].min())
    names = {row["position"]: row["commit"][:_SHORTER] for row in commits}
    with style.styled():
        margins = style.Margins(right=labels.room_for(list(looks)))
        notes = [_KEY, *summary.conditions(frame, "Hollow markers", has_method=False)]
        (axes,) = style.page("Time over commits", notes, (6.4, 3.8), margins)
        drawn = [
            _draw_stage(
                axes, own, [r for r in commits if r["variant"] == label], size, looks[label]
            )
            for label, own in frame.groupby("label", sort=False)
        ]
        ticks = sorted(names)[:: -(-len(names) // _MOST_TICKS)]
        axes.set_xticks(ticks, [names[position] for position in ticks], fontsize=8)
        axes.set(yscale="log", xlabel="commit, from the oldest on", ylabel=f"runtime ({unit})")
        low, high = axes.dataLim.intervaly
        room = max((high / low) ** 0.1, (1.5 * low / high) ** 0.5)  # or noise looks like a trend
        axes.set(ylim=(low / room, high * room), xlim=(-0.03 * len(names), 1.03 * len(names) - 1))
        style.plain_log_ticks(axes.yaxis)
        failed = [r["position"] for r in commits if r["state"] in (State.BROKEN, State.WRONG)]
        where = axes.get_xaxis_transform()
        axes.plot(failed, [0.025] * len(failed), "x", color="#D55E00", transform=where)
        labels.at_line_ends(axes, [name for name, _, _ in drawn])
        if steps := [step for _, own, _ in drawn for step in own]:
            points = axes.transData.transform(np.concatenate([each for _, _, each in drawn]))
            labels.beside_points(axes, steps, points, points, [])
        return axes.figure.figure
