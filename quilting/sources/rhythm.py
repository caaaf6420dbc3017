"""Finds lines, and rows that repeat. It is part of what a seed means, so it uses integers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._types import Array, Pixels
from ..core.blocks import PIXEL
from ..core.loops import call

_MOST_LINES, _LONGEST_LINE, _SHORTEST_PERIOD = 256, 2048, 4


def _profile(level: Pixels, hidden: Array | None) -> Array | None:
    """How strong an edge each row has, or None if edges do not run along whole rows."""
    part = np.s_[:_LONGEST_LINE, :: -(-level.shape[1] // _MOST_LINES)]
    samples, sums = level[part], np.zeros((len(level[part]) - 2, 3), np.int64)
    gaps = None if hidden is None else hidden[part]
    if not call("sum_edges", samples, gaps, *samples.shape, sums):
        return None
    profile = 16 * (sums[:, 0] + sums[:, 1]) // np.maximum(sums[:, 2], 1)
    return np.asarray(profile - int(profile.sum()) // len(profile))


def _likeness(profile: Array, lag: int) -> int:
    """How well a profile repeats after `lag`, in thousandths: 1000 if exactly, and about 0 if not
    at all."""
    a, b = profile[lag:], profile[:-lag]
    return 2000 * int(a @ b) // max(int(a @ a + b @ b), 1)


def summit(before: int, top: int, after: int) -> int:
    """How far a parabola through three values peaks from the middle one, in PIXELs."""
    bend = 2 * top - before - after
    shift = PIXEL * (after - before) // (2 * bend) if bend > 0 else 0
    return max(-PIXEL // 2, min(shift, PIXEL // 2))


def whole_pixels(length: int) -> int:
    """A length in PIXELs, rounded to pixels."""
    return (length + PIXEL // 2) // PIXEL


def snapped(length: int, times: int) -> int:
    """A length that was measured over `times` repeats, in whole pixels if it may well be so."""
    whole = whole_pixels(length) * PIXEL
    return whole if 4 * times * abs(length - whole) <= PIXEL else length


def _peak(likeness: list[int], near: int) -> tuple[int, int]:
    """The best lag within a pixel of `near`, refined by a parabola, and its likeness."""
    lag = max(range(near - 1, near + 2), key=likeness.__getitem__)
    return lag * PIXEL + summit(*likeness[lag - 1 : lag + 2]), likeness[lag]


def _period(profile: Array) -> int:
    longest = len(profile) * 2 // 3
    likeness = [1000, *(_likeness(profile, lag) for lag in range(1, longest + 3))]
    for lag in range(_SHORTEST_PERIOD, len(profile) // 2):
        is_peak = likeness[lag - 1] <= likeness[lag] > likeness[lag + 1]
        if not is_peak or likeness[lag] < 650 or min(likeness[:lag]) > 0:
            continue
        # Every multiple has to repeat as well, and each makes the period more precise.
        period, times = _peak(likeness, lag)[0], 1
        while (near := whole_pixels((times + 1) * period)) <= longest:
            place, top = _peak(likeness, near)
            if top < 650:
                break
            times += 1
            period = place // times
        else:
            return snapped(period, times)
    return 0


class Rows(NamedTuple):
    """How far apart rows are, and where one's strongest edge lies. The period is 0 for none."""

    period: int = 0
    joint: int = 0


def find_rows(level: Pixels, hidden: Array | None = None) -> Rows:
    """The rows that repeat in an H x W brightness. Their period and joint are in PIXELs."""
    if len(level) < 4 * _SHORTEST_PERIOD or (profile := _profile(level, hidden)) is None:
        return Rows()
    if not (period := _period(profile)):
        return Rows()
    # The profile starts at row 1. A joint has two edges, so three rows count together.
    phases = np.arange(2, len(profile)) * PIXEL % period // PIXEL
    threes = profile[:-2] + profile[1:-1] + profile[2:]
    sums = np.zeros(period // PIXEL + 1, np.int64)
    np.add.at(sums, phases, threes)
    return Rows(period, int(sums.argmax()) * PIXEL)


def roundness(level: Pixels, hidden: Array | None = None) -> int:
    """How alike a picture changes down and across, in sixteenths: 16 if alike, and near 0 if it is
    all stripes."""
    totals = []
    for axis in (0, 1):
        part = np.s_[:: -(-level.shape[axis] // _MOST_LINES), :_LONGEST_LINE]
        samples = level.swapaxes(0, axis)[part].astype(np.int32)
        steps = samples[:, 2:] - samples[:, :-2]
        if hidden is not None:
            gaps = hidden.swapaxes(0, axis)[part]
            steps = steps[~(gaps[:, 2:] | gaps[:, :-2])]
        totals.append(256 * int((steps * steps).sum(dtype=np.int64)) // max(steps.size, 1))
    return max(16 * min(totals) // max(totals), 1) if max(totals) else 16
