"""The roofline plot: a panel for each level of memory, under that level's roof."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..analysis import observed, summary
from ..csv_files import Row
from ..measuring import machine
from ..measuring.roofs import Roofs
from ..tables import figure as rounded
from . import style

_ROOF: dict[str, Any] = {"color": "#555555", "linewidth": 1}
_TEXT: dict[str, Any] = {"fontsize": 7.5, "color": "#333333", "textcoords": "offset points"}
#: A level whose traffic takes less of every stage's time than this gets no panel.
_LEAST_SHARE = 0.002
Key = tuple[str, str]


class _Panel(NamedTuple):
    title: str
    bandwidths: Mapping[str, float]
    intensities: Mapping[Key, float]


def _draw_roofs(
    axes: Axes,
    peaks: Mapping[str, float],
    bandwidths: Mapping[str, float],
    spots: Sequence[tuple[float, float]],
) -> None:
    """A label goes under its line when the roof above leaves no room, and to the far end of a peak
    when a stage is in the way."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    (x0, y0), (x1, y1) = axes.transData.transform([(1, 1), (10, 10)])
    slope, above = math.atan2(y1 - y0, x1 - x0), math.inf
    for name, peak in sorted(peaks.items(), key=lambda item: -item[1]):
        axes.plot([peak / max(bandwidths.values()), right], [peak, peak], **_ROOF)
        side = -1 if above / peak < (top / bottom) ** 0.06 else 1
        label, va = f"{name}: {rounded(peak)}", "bottom" if side > 0 else "top"
        near = (top / bottom) ** 0.07
        is_taken = any(
            1 / near < y / peak < near and x > right / (right / left) ** 0.45 for x, y in spots
        )
        start = max(left, peak * near / max(bandwidths.values()))
        x, ha, aside = (start, "left", 4) if is_taken else (right, "right", -2)
        axes.annotate(label, (x, peak), (aside, 2.5 * side), ha=ha, va=va, **_TEXT)
        above = peak
    above = math.inf
    for name, width in sorted(bandwidths.items(), key=lambda item: -item[1]):
        axes.plot([left, max(peaks.values()) / width], [left * width, max(peaks.values())], **_ROOF)
        side, x = (
            -1 if above / width < (top / bottom) ** 0.06 else 1,
            1.3 * max(left, bottom / width),
        )
        axes.annotate(
            f"{name}: {rounded(width)} B/cycle",
            (x, x * width),
            (-3 * side * math.sin(slope), 3 * side * math.cos(slope)),
            va="bottom" if side > 0 else "top",
            rotation=math.degrees(slope),
            rotation_mode="anchor",
            **_TEXT,
        )
        above = width


def _draw_points(axes: Axes, frame: pd.DataFrame, spots: Mapping[Key, tuple[float, float]]) -> None:
    """An arrow leads to each stage from its nearest ancestor. A marker that would hide another
    becomes a ring around it."""
    looks = style.looks(frame)
    ancestors = frame.groupby("label")["ancestors"].first()
    is_rough = frame.groupby(["value", "label"])["is_estimate"].any()
    arrow = {"arrowstyle": "-|>", "color": "#aaaaaa", "lw": 0.8, "shrinkA": 4, "shrinkB": 4}
    taken: list[Any] = []
    for (value, label), spot in spots.items():
        parent = next((p for p in ancestors[label].split() if (value, p) in spots), None)
        if parent and frame["value"].nunique() == 1:
            axes.annotate("", spot, spots[value, parent], arrowprops=arrow, zorder=2)
        on_screen = axes.transData.transform(spot)
        beneath = sum(np.hypot(*(on_screen - other)) < 5 for other, name in taken if name != label)
        taken.append((on_screen, label))
        face = "none" if beneath else "white" if is_rough[value, label] else None
        axes.plot(*spot, **looks[label] | {"ms": 6 + 4.5 * min(beneath, 3)}, mfc=face, zorder=3)
    # A line's points are named on the stage that lies furthest right.
    if frame["value"].nunique() > 1:
        for value in dict.fromkeys(value for value, _ in spots):
            spot = max(spot for (own, _), spot in spots.items() if own == value)
            on_screen = axes.transData.transform(spot)
            if all(np.abs(on_screen - other)[1] > 9 or name for other, name in taken):
                axes.annotate(f"{frame['param'].iloc[0]} {value}", spot, (7, -7), **_TEXT)
                taken.append((on_screen, ""))
    for label, look in looks.items():
        if len(line := [spot for (_, name), spot in spots.items() if name == label]) > 1:
            axes.plot(*np.transpose(line), **look | {"marker": "", "lw": 0.8})


def _observed_panels(rows: Sequence[Row], rates: Mapping[Key, float], roofs: Roofs) -> list[_Panel]:
    each = {(row["value"], row["label"]): observed.intensities(row) for row in rows}
    panels, above = [], ""
    for level, width in roofs.bandwidths.items():
        intensities = {
            key: found[level]
            for key, found in each.items()
            if key in rates and 0 < found.get(level, 0) < rates[key] / width / _LEAST_SHARE
        }
        title = f"{level}: misses of {above}" if above else f"{level}: executed loads and stores"
        panels += [_Panel(title, {level: width}, intensities)] * bool(intensities)
        above = level
    return panels


def draw(
    frame: pd.DataFrame, roofs: Roofs, rows: Sequence[Row], title: str, target: style.Target
) -> Path | None:
    """Place each stage by the observed `rows`, or with none by the bytes that it declares."""
    frame = summary.with_ratios(frame)
    rates = {
        key: e.middle for key, e in summary.estimates(frame, "per_cycle").items() if e.middle > 0
    }
    notes = summary.conditions(frame, "Hollow markers")
    if panels := _observed_panels(rows, rates, roofs):
        notes.append(
            f"Traffic is that of {rows[0]['piece']}, by {observed.methods(rows)}. A stage is "
            f"left out of a level where it needs under {100 * _LEAST_SHARE:g} % of the "
            "bandwidth."
        )
        kinds = {roofs.known_as(row["peak"]) for row in rows}
        peaks = {
            name: peak
            for name, peak in roofs.peaks.items()
            if name in kinds or (name == machine.SCALAR and machine.VECTOR in kinds)
        }
    else:
        declared = summary.estimates(frame, "intensity")
        intensities = {key: declared[key].middle for key in rates if declared[key].middle > 0}
        panels = [_Panel("", roofs.bandwidths, intensities)] * bool(intensities)
        peaks = {name: peak for name, peak in roofs.peaks.items() if name != machine.DOUBLE}
        notes.append("Bytes are as the stages declare them, from any level.")
    if not panels:
        return None
    looks, columns = style.looks(frame), min(len(panels), 2)
    shown = {label: rates[value, label] for panel in panels for value, label in panel.intensities}
    with style.styled():
        height = max(4.4 if len(panels) < 3 else 6.6, 0.21 * len(shown))
        figure = style.page(title, notes, height, 4.6 + 2.7 * columns)
        grid = figure.subplots(-(-len(panels) // columns), columns, sharey=True, squeeze=False)
        if len(panels) < grid.size:
            grid[-1, -1].set_visible(False)
        top, bottom = 1.8 * max(*peaks.values(), *rates.values()), min(rates.values()) / 2.5
        for axes, panel in zip(grid.flat, panels, strict=False):
            widths, xs = panel.bandwidths.values(), panel.intensities.values()
            left = min(min(xs) / 1.8, max(peaks.values()) / max(widths) / 12)
            right = max(max(xs) * 1.8, max(peaks.values()) / min(widths) * 2.5)
            axes.set(xscale="log", yscale="log", xlim=(left, right), ylim=(bottom, top))
            axes.set_title(panel.title, fontsize=9)
            axes.set_xlabel("operations per byte")
            style.plain_log_ticks(axes.xaxis, sparse=columns > 1)
            style.plain_log_ticks(axes.yaxis)
        for axes in grid[:, 0]:
            axes.set_ylabel("performance (operations per cycle)")
        style.add_legend(
            grid[0, -1],
            {
                label: looks[label] | {"linestyle": ""}
                for label in sorted(shown, key=lambda k: -shown[k])
            },
        )
        figure.draw_without_rendering()  # slopes and distances on the screen need the final layout
        for axes, panel in zip(grid.flat, panels, strict=False):
            spots = {key: (x, rates[key]) for key, x in panel.intensities.items()}
            _draw_roofs(axes, peaks, panel.bandwidths, list(spots.values()))
            _draw_points(axes, frame, spots)
        return style.save(figure, target)
