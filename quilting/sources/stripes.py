"""Finds what runs across a whole picture without repeating, as boards and a plaid's stripes do. It
is part of what a seed means, so it uses integers."""

from __future__ import annotations

import numpy as np

from .._types import Array, Pixels

_PARTS, _MOST_COLUMNS, _LEAST_SIDE = 4, 256, 32
#: In thousandths of the changes from row to row, what all parts have to share.
_LEAST_SHARED = 750
#: Fainter changes do not show. It is the root of their mean square, in sixteenths of a level.
_FAINTEST = 32


def _bends(copy: Pixels, hidden: Array | None, window: int) -> Array:
    """For each part of the width, how a run of rows differs in colour from the runs above and below
    it. That leaves out the light, and rows that repeat after `window`."""
    # The columns lie unevenly, so that they meet every phase of a weave.
    count = min(copy.shape[1], _MOST_COLUMNS)
    columns = (np.arange(count) * 16 + np.arange(count) * 7 % 16) * copy.shape[1] // (16 * count)
    pixels = copy[:, columns, : 3 if copy.shape[2] > 2 else 1]
    shows = np.ones((len(copy), count, 1), bool) if hidden is None else ~hidden[:, columns, None]
    sums, counts = (
        np.add.reduceat(each, np.arange(_PARTS) * count // _PARTS, 1, np.int64).cumsum(0)
        for each in (pixels if hidden is None else pixels * shows, shows)
    )
    sums, counts = (each[window:] - each[:-window] for each in (sums, counts))
    means, is_seen = 16 * sums // counts.clip(1), counts > 0
    above, here, below = np.s_[: -2 * window], np.s_[window:-window], np.s_[2 * window :]
    bends = 2 * means[here] - means[above] - means[below]
    return np.asarray(bends * (is_seen[above] & is_seen[here] & is_seen[below]))


def _shared(bends: Array, tilt: int, margin: int) -> int:
    moves = (margin + tilt * (2 * part - _PARTS + 1) // (2 * _PARTS - 2) for part in range(_PARTS))
    parts = np.array([bends[move:, i][: len(bends) - 2 * margin] for i, move in enumerate(moves)])
    common = int((parts.sum(0) ** 2).sum())
    is_visible = common >= (_PARTS * _FAINTEST) ** 2 * parts[0].size
    return 1000 * common // (_PARTS * int((parts**2).sum())) if is_visible else 0


def find_stripes(copy: Pixels, hidden: Array | None = None, period: int = 0) -> int | None:
    """By how many rows the stripes of an H x W x C picture tilt across it, or None if it has none.
    What repeats every `period` rows does not count."""
    window, most_tilt = period or max(len(copy) // 32, 2), len(copy) // 32
    if min(copy.shape[:2]) < _LEAST_SIDE or len(copy) < 4 * window + 2 * most_tilt:
        return None
    bends = _bends(copy, hidden, window)
    tilts = sorted({most_tilt * n // 8 for n in range(-8, 9)}, key=abs)
    # A tilt has to be clearly better than none.
    shares = [_shared(bends, tilt, most_tilt) - 20 * (tilt != 0) for tilt in tilts]
    return abs(tilts[shares.index(max(shares))]) if max(shares) >= _LEAST_SHARED else None
