"""Runtime, speedup and operations per cycle against the swept parameter."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from .. import tables
from ..analysis import summary
from ..measuring.results import AGAIN
from . import style

#: Each kind of plot's column, the column that says whether it is an estimate, and its axis.
KINDS = {
    "runtime": ("seconds", "is_estimate", "runtime ({unit})"),
    "speedup": ("speedup", "has_estimate", "speedup over {baseline} (x)"),
    "performance": ("per_cycle", "is_estimate", "performance (operations per cycle)"),
}
#: Markers nearer than this share of the axis step aside, by so many points each.
_TOO_NEAR, _STEP_ASIDE = 0.025, 6.5


class Others(NamedTuple):
    """Someone else's figures, for a panel beside ours: by our label, and then by value."""

    title: str
    figures: Mapping[str, Mapping[str, float]]


def _place_values(axes: Axes, values: list[str]) -> tuple[dict[str, float], bool]:
    """Where each value goes along x, and whether lines between them mean anything."""
    is_numeric = all(re.fullmatch(r"\d+(\.\d+)?", value) and float(value) for value in values)
    places = {value: float(value) if is_numeric else index for index, value in enumerate(values)}
    ordered = sorted(places.values())
    if is_numeric and len(values) > 2 and np.diff(ordered).max() > 1.9 * np.diff(ordered).min():
        axes.set_xscale("log", base=2)
    every = (
        -(-sum(len(value) + 2 for value in values) // 64) if is_numeric else -(-len(values) // 14)
    )
    shown = sorted(values, key=places.__getitem__)[::every]
    width = max(9, 80 // len(values))
    labels = [textwrap.fill(value, width, break_long_words=False) for value in shown]
    axes.set_xticks([places[value] for value in shown], labels, fontsize=9 if is_numeric else 7.5)
    axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    axes.margins(x=0.07 if is_numeric else 0.45 / max(1, len(values) - 1))
    return places, all(value[:1].isdigit() for value in values)


def _mark_caches(axes: Axes, frame: pd.DataFrame, places: dict[str, float]) -> None:
    """Where the data outgrows each level, between the values on either side."""
    sizes = frame.groupby("value")["data_bytes"].first().dropna().sort_values()
    if len(sizes) < 2 or not sizes.is_unique or min(places.values()) <= 0:
        return
    for name, size in re.findall(r"(\w+)=(\d+)", frame["caches"].iloc[0]):
        if sizes.iloc[0] <= int(size) < sizes.iloc[-1]:
            xs = np.log([places[value] for value in sizes.index])
            x = float(np.exp(np.interp(np.log(int(size)), np.log(sizes.to_numpy()), xs)))
            axes.axvline(x, color=style.GREY, linewidth=0.8, linestyle=(0, (2, 3)), zorder=1)
            where = axes.get_xaxis_transform()
            axes.text(x, 1.01, f"past {name}", transform=where, ha="center", fontsize=7.5)


class _Point(NamedTuple):
    label: str
    x: float
    y: float
    bar: tuple[float, float]
    is_hollow: bool


def _draw_markers(axes: Axes, points: list[_Point], looks: Mapping[str, dict[str, Any]]) -> None:
    """Those that would cover each other stand side by side."""
    bottom, top = axes.get_ylim()
    clusters: list[list[_Point]] = []
    for point in sorted(points, key=lambda point: (point.x, point.y)):
        last = clusters[-1][-1] if clusters else None
        if not last or last.x != point.x or point.y / last.y > (top / bottom) ** _TOO_NEAR:
            clusters.append([])
        clusters[-1].append(point)
    for cluster in clusters:
        columns = min(len(cluster), 4)
        for index, point in enumerate(cluster):
            aside = _STEP_ASIDE * (index % columns - (columns - 1) / 2)
            where = offset_copy(axes.transData, axes.figure.figure, aside, 0, "points")
            look: dict[str, Any] = {
                **looks[point.label],
                "transform": where,
                "scalex": False,
                "scaley": False,
            }
            axes.plot(
                [point.x] * 2, point.bar, **look | {"marker": "", "linestyle": "-", "lw": 0.9}
            )
            axes.plot(point.x, point.y, **look, mfc="white" if point.is_hollow else None, zorder=3)


def _draw_lines(
    axes: Axes, points: list[_Point], looks: Mapping[str, dict[str, Any]], is_ordered: bool
) -> None:
    for label in dict.fromkeys(point.label for point in points):
        x, y = np.array(sorted((p.x, p.y) for p in points if p.label == label)).T
        axes.plot(x, y, **looks[label] | {"marker": "", "lw": 1.2 * is_ordered})
    axes.set_yscale("log")
    axes.grid(axis="x", visible=is_ordered)


def draw(
    frame: pd.DataFrame, kind: str, title: str, target: style.Target, others: Others | None = None
) -> Path | None:
    """Plot stored timings, if they have such figures. The legend is in the curves' order."""
    frame = summary.with_ratios(frame)
    frame = frame[~frame["label"].str.endswith(AGAIN)]
    column, roughness, axis_label = KINDS[kind]
    unit, size = tables.time_unit(frame["seconds"].min()) if kind == "runtime" else ("", 1)
    found = summary.estimates(frame.assign(shown=frame[column] / size), "shown")
    if not (found := {key: each for key, each in found.items() if each.middle > 0}):
        return None
    is_rough = frame.groupby(["value", "label"])[roughness].any()
    looks, values = style.looks(frame), list(frame["value"].unique())
    notes = summary.conditions(frame, "Hollow markers")
    with style.styled():
        figure = style.page(title, notes, max(4.2, 0.21 * len(looks)), 10 if others else 7.4)
        panels = figure.subplots(1, 1 + bool(others), sharey=True, squeeze=False)[0]
        places, is_ordered = [_place_values(axes, values) for axes in panels][-1]
        ours = [
            _Point(label, places[value], e.middle, e.bar, is_rough[value, label])
            for (value, label), e in found.items()
        ]
        drawn = [ours]
        if others:
            theirs = [
                _Point(label, places[value], y / size, (y / size, y / size), False)
                for label, curve in others.figures.items()
                for value, y in curve.items()
                if label in looks and value in places
            ]
            drawn.append(theirs)
            for axes, heading in zip(panels, ("Ours", others.title), strict=True):
                axes.set_title(heading, fontsize=9)
        for axes, points in zip(panels, drawn, strict=True):
            _draw_lines(axes, points, looks, is_ordered)
            axes.set_xlabel(frame["axis"].iloc[0])
        bottom, top = panels[0].get_ylim()
        if top < 2 * bottom:  # a narrower axis would make noise look like a trend
            panels[0].set_ylim(top / 2**0.75, top * 2**0.25)
        for axes, points in zip(panels, drawn, strict=True):
            _draw_markers(axes, points, looks)
        _mark_caches(panels[0], frame, places)
        style.plain_log_ticks(panels[0].yaxis)
        panels[0].set_ylabel(axis_label.format(unit=unit, baseline=summary.baseline_of(frame)))
        last = {point.label: point.y for point in sorted(ours, key=lambda point: point.x)}
        style.add_legend(
            panels[-1], {label: looks[label] for label in sorted(last, key=lambda k: -last[k])}
        )
        return style.save(figure, target)
