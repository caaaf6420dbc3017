"""Names lines at their ends and points where they lie, so that no plot needs a legend."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from . import style

#: Points: the size of a name, the height of its line, and its distance from a line's end.
_SIZE, _LINE, _GAP = 8.5, 10.5, 16
#: How far from its point a name may lie, in points. Past the first it gets a leader.
_DISTANCES = (5, 15, 27, 42)


class Name(NamedTuple):
    """A text, and the place in the data that it names."""

    text: str
    x: float
    y: float
    colour: str


def room_for(texts: Sequence[str]) -> float:
    """The inches that names at the ends of lines need beside a panel."""
    return (_GAP + 6 + max(style.text_width(text, _SIZE) for text in texts)) / 72


def height_for(count: int) -> float:
    """The inches that so many names need, one above the other."""
    return count * _LINE / 72


def spread(wanted: Sequence[float], gap: float, low: float, high: float) -> list[float]:
    """Places `gap` or more apart, as near to the ascending `wanted` ones as limits allow."""
    runs: list[list[float]] = []  # for each place of a run of neighbours, where it wants the first
    for index, place in enumerate(wanted):
        runs.append([place - index * gap])
        while len(runs) > 1 and np.mean(runs[-2]) > np.mean(runs[-1]):
            runs[-2:] = [runs[-2] + runs[-1]]
    highest = high - (len(wanted) - 1) * gap
    starts = [max(low, min(float(np.mean(run)), highest)) for run in runs for _ in run]
    return [start + index * gap for index, start in enumerate(starts)]


def _write(axes: Axes, name: Name, offset: Any, has_leader: bool, ha: str, **more: Any) -> None:
    look: dict[str, Any] = {"color": name.colour, "textcoords": "offset points", "zorder": 4}
    leader = {"arrowstyle": "-", "color": name.colour, "lw": 0.5, "shrinkA": 1, "shrinkB": 4}
    if has_leader:
        look["arrowprops"] = leader | {"relpos": (0, 0.5) if ha == "left" else (0.5, 0.5)}
    axes.annotate(name.text, name[1:3], offset, size=_SIZE, ha=ha, va="center", **look, **more)


def at_line_ends(axes: Axes, names: Sequence[Name]) -> None:
    """Writes names to the right of the panel, each as near to its line's height as the others
    allow."""
    names = sorted(names, key=lambda name: name.y)
    ends = axes.transData.transform([name[1:3] for name in names])
    box = axes.bbox
    heights = spread(list(ends[:, 1]), _LINE, box.y0 + _LINE / 2, box.y1)
    left = max(ends[:, 0]) + _GAP
    for name, (x, y), height in zip(names, ends, heights, strict=True):
        _write(axes, name, (left - x, height - y), True, "left")


def beside_points(
    axes: Axes, names: Sequence[Name], points: Any, lines: Any, taken: Sequence[Bbox]
) -> None:
    """Each name goes where it covers least. `points` are all markers, `lines` are dots along the
    lines, and `taken` is other text, all on the screen. The most crowded point chooses first."""
    spots, taken = axes.transData.transform([name[1:3] for name in names]), list(taken)
    crowding = [np.sum(np.hypot(*(points - spot).T) < 40) for spot in spots]

    def cost(box: Bbox, spot: Any, distance: float) -> float:
        centre = box.get_points().mean(axis=0)
        leader = np.linspace(spot, centre, 8)[1:-1] if distance > _DISTANCES[0] else points[:0]
        is_inside = all(axes.bbox.contains(*corner) for corner in box.get_points())
        # A name beside a stranger would be taken for that one's.
        strangers = box.padded(7).count_contains(points) - box.padded(7).contains(*spot)
        return (
            1000 * (not is_inside)
            + 200 * (box.count_overlaps(taken) + box.padded(3).count_contains(points))
            + 20 * sum(other.count_contains(leader) > 0 for other in taken)
            + 25 * strangers
            + 14 * bool(box.count_contains(lines))
            + distance
        )

    for index in np.argsort(-np.array(crowding), kind="stable"):
        name, spot = names[index], spots[index]
        half = np.array([style.text_width(name.text, _SIZE) + 2, _LINE]) / 2
        choices = []
        for distance, eighth in itertools.product(_DISTANCES, (0, 4, 2, 6, 1, 7, 3, 5)):
            way = np.array([math.cos(eighth * math.pi / 4), math.sin(eighth * math.pi / 4)])
            offset = way * distance + np.round(way) * half
            box = Bbox([spot + offset - half, spot + offset + half])
            choices.append((cost(box, spot, distance), distance, offset, box))
        _, distance, offset, box = min(choices, key=lambda choice: choice[0])
        taken.append(box)
        # A box, since an outline would eighth the text of an SVG into paths.
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.3, "alpha": 0.75}
        _write(axes, name, offset, distance > _DISTANCES[0], "center", bbox=backing)
