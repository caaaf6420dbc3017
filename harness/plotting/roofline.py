"""The roofline plot: each stage under the peaks and the bandwidth of each level of memory."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from ..statistics import summary
from ..statistics.intervals import Estimate
from ..storage import observations
from ..storage.csv_files import Row
from ..storage.roofs import FLOAT, SCALAR, VECTOR, Roofs
from ..storage.tables import figure as rounded
from . import labels, style

_ROOF: dict[str, Any] = {"color": "#555555", "linewidth": 0.9}
_TEXT: dict[str, Any] = {"fontsize": 8, "color": "#333333", "textcoords": "offset points"}
#: A level whose traffic takes less of a stage's time than this has no point for it.
_LEAST_SHARE = 0.002
#: A point's value and label.
Key = tuple[str, str]


class Panel(NamedTuple):
    """Each point's operations a byte, which bytes those are, and the bandwidths to draw."""

    intensities: Mapping[Key, float]
    bytes_of: str
    bandwidths: Mapping[str, float]


class View(NamedTuple):
    """What a roofline shows. The note says where its bytes come from."""

    panels: Sequence[Panel]
    peaks: Mapping[str, float]
    note: str


def _rates(frame: pd.DataFrame) -> dict[Key, Estimate]:
    found = summary.estimates(summary.with_ratios(frame), "per_cycle")
    return {key: rate for key, rate in found.items() if rate.middle > 0}


def observed_view(
    frame: pd.DataFrame, roofs: Roofs, rows: Sequence[Row], by_level: bool = False
) -> View:
    """One panel by executed loads and stores, under all bandwidths, which is the cache-aware
    roofline. Or else a panel for each level, by what missed the level above."""
    rates = _rates(frame)
    rows = [row for row in rows if (row["value"], row["label"]) in rates]
    each = {(row["value"], row["label"]): observations.intensities(row) for row in rows}
    panels, bytes_of = [], "executed loads and stores"
    for level, width in roofs.bandwidths.items():
        intensities = {
            key: found[level]
            for key, found in each.items()
            if 0 < found.get(level, 0) < rates[key].middle / width / _LEAST_SHARE
        }
        if intensities:
            panels.append(
                Panel(intensities, bytes_of, {level: width} if by_level else roofs.bandwidths)
            )
        bytes_of = f"misses of {level}"
    if not panels:
        return declared_view(frame, roofs)
    note = observations.origin(rows)
    if by_level:
        note += f" A level leaves out a stage that needs under {100 * _LEAST_SHARE:g} % of it."
    kinds = {roofs.known_as(row["peak"]) for row in rows}
    if any(kind.startswith(VECTOR) for kind in kinds):
        kinds.add(SCALAR)
    peaks = {name: peak for name, peak in roofs.peaks.items() if name in kinds}
    return View(panels if by_level else panels[:1], peaks, note)


def declared_view(frame: pd.DataFrame, roofs: Roofs) -> View:
    """One panel, by the bytes that the stages declare."""
    declared = summary.estimates(summary.with_ratios(frame), "intensity")
    intensities = {key: declared[key].middle for key in _rates(frame) if declared[key].middle > 0}
    kinds = (SCALAR, VECTOR, FLOAT)
    return View(
        [Panel(intensities, "declared traffic", roofs.bandwidths)] if intensities else [],
        {name: peak for name, peak in roofs.peaks.items() if name in kinds},
        "Bytes are as the stages declare them, from any level.",
    )


def _draw_roofs(
    axes: Axes, peaks: Mapping[str, float], bandwidths: Mapping[str, float], hertz: float
) -> tuple[Any, list[Bbox]]:
    """Returns dots along the roofs, and the boxes of the bandwidths' names, on the screen."""
    (left, right), bottom = axes.get_xlim(), axes.get_ylim()[0]
    on_screen, highest = axes.transData.transform, max(peaks.values())
    ends = [
        [(max(left, peak / max(bandwidths.values())), peak), (right, peak)]
        for peak in peaks.values()
    ]
    names = [f"{name}: {rounded(peak)}" for name, peak in peaks.items()]
    labels.at_line_ends(
        axes,
        [
            labels.Name(n, right, p, _TEXT["color"])
            for n, p in zip(names, peaks.values(), strict=True)
        ],
    )
    rise = on_screen((10, 10)) - on_screen((1, 1))
    along, taken, last = rise / np.hypot(*rise), [], None
    normal = np.array([-along[1], along[0]])
    for name, width in sorted(bandwidths.items(), key=lambda item: -item[1]):
        x = max(left, bottom / width)
        ends.append([(x, x * width), (highest / width, highest)])
        text = f"{name}: {rounded(width * hertz / 1e9)} GB/s"
        start = on_screen((x, x * width))
        # Under its line, if the line above leaves no room.
        side = -1 if last is not None and (last - start) @ normal < 12 else 1
        offset, last = (
            (8 + 14 * along[1] ** 4) * along + (6 * side) * normal,
            start + min(side, 0) * 12 * normal,
        )
        rotated: dict[str, Any] = {
            "rotation": math.degrees(math.atan2(*along[::-1])),
            "rotation_mode": "anchor",
        }
        axes.annotate(text, (x, x * width), offset, va="center", **rotated, **_TEXT)
        dots = start + offset + np.outer(np.arange(4, style.text_width(text, 8), 8), along)
        taken += [Bbox([dot - 4, dot + 4]) for dot in dots]
    for line in ends:
        axes.plot(*np.transpose(line), **_ROOF)
    return np.concatenate([np.linspace(on_screen(a), on_screen(b), 120) for a, b in ends]), taken


def _names(
    axes: Axes, frame: pd.DataFrame, spots: Mapping[Key, tuple[float, float]]
) -> list[labels.Name]:
    """With several values, each stage is named at its first. The values stand at the points of one
    stage, but for those that crowd its last or another."""
    looks, param = style.looks(frame), frame["param"].iloc[0]
    has_values = frame["value"].nunique() > 1
    names, carrier = [], max(spots, key=spots.__getitem__)[1] if has_values else None
    for label in dict.fromkeys(label for _, label in spots):
        first, *others = [(value, spot) for (value, name), spot in spots.items() if name == label]
        text = f"{label}, {param} {first[0]}" if label == carrier else label
        own = [labels.Name(text, *first[1], looks[label]["color"])]
        for value, spot in reversed(others if label == carrier else []):
            named = axes.transData.transform([name[1:3] for name in own])
            if len(own) == 1 or np.hypot(*(named - axes.transData.transform(spot)).T).min() > 9:
                own.append(own[0]._replace(text=f"{param} {value}", x=spot[0], y=spot[1]))
        names += own
    return names


def _draw_panel(axes: Axes, frame: pd.DataFrame, panel: Panel, peaks: Mapping[str, float]) -> None:
    rates, looks = _rates(frame), style.looks(frame)
    spots = {key: (x, rates[key].middle) for key, x in panel.intensities.items()}
    heights = [y for rate in rates.values() for y in (rate.middle, *rate.bar) if y > 0]
    widths, xs = panel.bandwidths.values(), panel.intensities.values()
    highest = max(peaks.values())
    # With room on the left for the bandwidths' names.
    left = min(min(xs) / 3.2, highest / max(widths) / 8)
    right = max(max(xs) * 2.2, highest / min(widths) * 1.3)
    limits = min(*heights, *peaks.values()) / 1.8, 1.35 * max(highest, *heights)
    axes.set(xscale="log", yscale="log", xlim=(left, right), ylim=limits)
    axes.set_xlabel(f"operations per byte of {panel.bytes_of}")
    style.plain_log_ticks(axes.xaxis, sparse=axes.bbox.width < 300)
    style.plain_log_ticks(axes.yaxis)
    lines, taken = _draw_roofs(axes, peaks, panel.bandwidths, frame["clock_hz"].median())
    is_rough = summary.with_ratios(frame).groupby(["value", "label"])["is_estimate"].any()
    for label, look in looks.items():
        if len(line := [spot for (_, name), spot in spots.items() if name == label]) > 1:
            axes.plot(*np.transpose(line), color=look["color"], lw=0.8)
    for key, spot in spots.items():
        look = looks[key[1]] | {"ms": 6.5}
        axes.vlines(spot[0], *rates[key].bar, color=look["color"], lw=0.9)
        axes.plot(*spot, **look, mfc="white" if is_rough[key] else None, mew=1.3, zorder=3)
    points = axes.transData.transform(list(spots.values()))
    labels.beside_points(axes, _names(axes, frame, spots), points, lines, taken)


def draw(frame: pd.DataFrame, view: View, title: str) -> Figure | None:
    """Plot stored timings, if the view has a place for any."""
    if not view.panels:
        return None
    notes = [*summary.conditions(frame, "Hollow markers"), view.note]
    widths = {name: width for panel in view.panels for name, width in panel.bandwidths.items()}
    listed = ", ".join(f"{name} {rounded(width)}" for name, width in widths.items())
    notes.append(f"Bandwidths in bytes per cycle: {listed}.")
    placed = {label for panel in view.panels for _, label in panel.intensities}
    if absent := [label for label in frame["label"].unique() if label not in placed]:
        notes.append(f"Left out, since no traffic is known: {', '.join(absent)}.")
    with style.styled():
        right = labels.room_for([f"{name}: {rounded(peak)}" for name, peak in view.peaks.items()])
        size = (5.0, 4.6) if len(view.panels) == 1 else (3.6, 4.0)
        panels = style.page(
            title, notes, size, style.Margins(right=right), len(view.panels), style.RATE_AXIS
        )
        for axes, panel in zip(panels, view.panels, strict=True):
            _draw_panel(axes, frame, panel, view.peaks)
        panels[0].set_ylabel("performance (operations per cycle)")
        style.add_rate_axis(panels[0], frame["clock_hz"].median(), summary.rate_unit(frame))
        return panels[0].figure.figure
