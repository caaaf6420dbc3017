"""Finds a level line that runs through a hole, as a horizon does. It uses integers."""

from __future__ import annotations

import numpy as np

from .._types import Array, Pixels
from ..core.blocks import PIXEL
from ..sources.rhythm import summit

#: A step is measured over 4 rows, in parts of so many columns, of which a line needs so many.
_PART, _LEAST_PARTS = 12, 8
_FAINTEST = 3
#: A quarter of the step has to last through so many bands on either side, each of so many rows.
_BANDS, _BAND_ROWS = 3, 8


def _place(steps: Array, near: int) -> int:
    """Where some parts' step is largest, within a row of `near`, in PIXELs."""
    sums = steps[near - 2 : near + 3].sum(1).tolist()
    best = 1 + int(np.argmax(sums[1:4]))
    return best * PIXEL + summit(*sums[best - 1 : best + 2])


def _lasts(level: Pixels, hidden: Array, row: int, step: int) -> bool:
    """Whether a step above that row parts two areas. A line, such as mortar, steps back. Such lines
    come in numbers, and holding blocks to one would break those that are not level."""

    def mean(first: int, otherwise: int) -> int:
        part = np.s_[max(first, 0) : max(first + _BAND_ROWS, 0)]
        shown = level[part][~hidden[part]]
        return int(shown.sum(dtype=np.int64)) * PIXEL // shown.size if shown.size else otherwise

    above = below = 0
    for reach in range(0, _BANDS * _BAND_ROWS, _BAND_ROWS):
        above, below = mean(row - reach - _BAND_ROWS, above), mean(row + reach, below)
        if 4 * (below - above) * step < step * step:
            return False
    return True


def has_horizon(level: Pixels, hidden: Array, rows: slice) -> bool:
    """Whether, in one of these rows, the brightness steps the same way nearly all across what is
    not hidden, at one height on the left and on the right, and stays there."""
    part = np.s_[max(rows.start - 4, 0) : rows.stop + 4, : level.shape[1] // _PART * _PART]
    if len(level[part]) < 9 or level.shape[1] < _PART * _LEAST_PARTS:
        return False
    sums, gaps = (
        each[part].reshape(len(level[part]), -1, _PART).sum(2, np.int32) for each in (level, hidden)
    )
    shows = (gaps[3:] + gaps[2:-1] + gaps[1:-2] + gaps[:-3]) == 0
    steps = (sums[3:] + sums[2:-1] - sums[1:-2] - sums[:-3]) * shows
    counts = shows.sum(1)
    least = max(2 * _FAINTEST * _PART, int(np.abs(steps).sum()) // max(int(counts.sum()), 1))
    totals = steps.sum(1)
    is_line = (8 * (steps * np.sign(totals)[:, None] >= least).sum(1) >= 7 * counts) & (
        counts >= _LEAST_PARTS
    )
    is_line[:2] = is_line[-2:] = False
    if not is_line.any():
        return False
    row = int((np.abs(totals) * is_line // counts.clip(1)).argmax())
    alike = steps * np.sign(totals[row])
    left, right = np.array_split(alike[:, shows[row - 2 : row + 3].all(0)], 2, axis=1)
    step = int(totals[row]) * PIXEL // (2 * _PART * int(counts[row]))
    is_level = abs(_place(left, row) - _place(right, row)) < 3 * PIXEL // 4
    return is_level and _lasts(level, hidden, part[0].start + row + 2, step)
