"""Runtime, speedup, performance and bandwidth against the swept parameter."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..statistics import summary
from ..storage import tables
from ..storage.runs import AGAIN
from . import labels, style

#: Each kind of plot's column, the column that says whether it is an estimate, and its axis.
KINDS = {
    "runtime": ("seconds", "is_estimate", "runtime ({unit})"),
    "speedup": ("speedup", "has_estimate", "speedup over {baseline} (x)"),
    "performance": ("per_cycle", "is_estimate", "performance (operations per cycle)"),
    "bandwidth": ("gigabytes", "is_estimate", "bandwidth (GB/s, by the declared bytes)"),
}


class Manner(NamedTuple):
    """How a paper draws its curves, where that is not our way."""

    is_linear: bool = False
    #: matplotlib's line style for some labels, and what the styles mean.
    dashes: Mapping[str, str] = {}
    key: str = ""


OURS = Manner()


class Others(NamedTuple):
    """Someone else's figures, for a panel beside ours: by our label, and then by value."""

    title: str
    figures: Mapping[str, Mapping[str, float]]


def _suit_a_log_axis(values: list[float]) -> bool:
    """Whether some values are unevenly spaced, and the closest two lie further apart on one."""
    if len(values) < 3:
        return False
    steps, ratios = np.diff(values), np.diff(np.log(values))
    is_clearer = ratios.min() / ratios.sum() > steps.min() / steps.sum()
    return bool(steps.max() > 1.9 * steps.min() and is_clearer)


def _place_values(axes: Axes, values: list[str], is_linear: bool) -> tuple[dict[str, float], bool]:
    """Where each value goes along x, and whether lines between them mean anything."""
    is_numeric = all(re.fullmatch(r"\d+(\.\d+)?", value) and float(value) for value in values)
    places = {value: float(value) if is_numeric else index for index, value in enumerate(values)}
    if is_numeric and not is_linear and _suit_a_log_axis(sorted(places.values())):
        axes.set_xscale("log", base=2)
    every = (
        -(-sum(len(value) + 2 for value in values) // 60) if is_numeric else -(-len(values) // 14)
    )
    shown = sorted(values, key=places.__getitem__)[::every]
    width = max(9, 70 // len(values))
    ticks = [textwrap.fill(value, width, break_long_words=False) for value in shown]
    axes.set_xticks([places[value] for value in shown], ticks, fontsize=9 if is_numeric else 7.5)
    axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    axes.margins(x=0.04 if is_numeric else 0.3 / max(1, len(values) - 1))
    return places, all(value[:1].isdigit() for value in values)


def _mark_caches(axes: Axes, frame: pd.DataFrame, places: dict[str, float]) -> None:
    """Marks where the data outgrows each level of cache, between the values on either side."""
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


def _draw_curves(
    axes: Axes, points: list[_Point], looks: Mapping[str, dict[str, Any]], line: dict[str, Any]
) -> None:
    for label in dict.fromkeys(point.label for point in points):
        own, look = sorted(point for point in points if point.label == label), looks[label]
        xs, colour = [point.x for point in own], look["color"]
        axes.plot(xs, [point.y for point in own], **look | line | {"marker": ""})
        axes.vlines(xs, *np.transpose([point.bar for point in own]), color=colour, lw=0.9)
        for is_hollow, face in ((True, "white"), (False, colour)):
            if spots := [(point.x, point.y) for point in own if point.is_hollow == is_hollow]:
                axes.plot(
                    *np.transpose(spots),
                    **look | {"linestyle": ""},
                    mfc=face,
                    zorder=3,
                    clip_on=False,
                )


def _limits(points: list[_Point], is_linear: bool) -> tuple[float, float]:
    """The ends of the y axis, which hold every interval. An axis of less than a factor of 2 would
    make noise look like a trend."""
    heights = [y for point in points for y in (point.y, *point.bar) if y > 0]
    low, high = min(heights), max(heights)
    if is_linear:
        return 0, 1.06 * high
    margin = max((high / low) ** 0.04, (2 * low / high) ** 0.5)
    return low / margin, high * margin


def draw(
    frame: pd.DataFrame,
    kind: str,
    title: str,
    others: Others | None = None,
    manner: Manner = OURS,
) -> Figure | None:
    """Plot stored timings, if they have such figures."""
    frame = summary.with_ratios(frame)
    frame = frame[~frame["label"].str.endswith(AGAIN)]
    column, roughness, axis_label = KINDS[kind]
    least, most = frame["seconds"].agg(["min", "max"])
    typical = most if manner.is_linear else (least * most) ** 0.5
    unit, size = tables.time_unit(typical) if kind == "runtime" else ("", 1)
    found = summary.estimates(frame.assign(shown=frame[column] / size), "shown")
    if not (found := {key: each for key, each in found.items() if each.middle > 0}):
        return None
    is_rough = frame.groupby(["value", "label"])[roughness].any()
    values = list(frame["value"].unique())
    looks = {
        label: look | {"linestyle": manner.dashes.get(label, "-")}
        for label, look in style.looks(frame).items()
    }
    notes = [*filter(None, [manner.key]), *summary.conditions(frame, "Hollow markers")]
    with style.styled():
        margins = style.Margins(
            right=labels.room_for(list(looks)), top=0.3 if others else 0.2, bottom=0.62
        )
        panel = 3.6 if others else 5.2, max(3.8, labels.height_for(len(looks)))
        indent = style.RATE_AXIS if kind == "performance" else 0
        panels = style.page(title, notes, panel, margins, 2 if others else 1, indent)
        places, is_ordered = [_place_values(a, values, manner.is_linear) for a in panels][-1]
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
                axes.set_title(heading, fontsize=9, loc="left")
        limits = _limits([point for points in drawn for point in points], manner.is_linear)
        for axes, points in zip(panels, drawn, strict=True):
            # Between unordered values a line only leads the eye to its name.
            _draw_curves(
                axes, points, looks, {"lw": 1.3} if is_ordered else {"lw": 0.6, "alpha": 0.6}
            )
            axes.set(
                yscale="linear" if manner.is_linear else "log", ylim=limits, xlim=axes.get_xlim()
            )
            if not manner.is_linear:
                style.plain_log_ticks(axes.yaxis)
            axes.set_xlabel(frame["axis"].iloc[0])
            ends = {point.label: point for point in sorted(points)}.values()
            if names := [labels.Name(p.label, p.x, p.y, looks[p.label]["color"]) for p in ends]:
                labels.at_line_ends(axes, names)
        _mark_caches(panels[0], frame, places)
        panels[0].set_ylabel(axis_label.format(unit=unit, baseline=summary.baseline_of(frame)))
        if kind == "performance":
            style.add_rate_axis(panels[0], frame["clock_hz"].median(), summary.rate_unit(frame))
        return panels[0].figure.figure
