"""The presets' block sizes. They are part of what a seed means, so they use integers alone."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._types import Array, Pixels
from ..core.loops import call
from .matching import intensity
from .palette import BINS, colour_bins

_MOST_LINES, _LONGEST_LINE, _LARGEST = 64, 1024, 192
_MOST_COUNTED = 256


def _classic_length(lines: Pixels) -> int:
    """The distance along these lines at which samples differ nearly as much as they ever do."""
    samples = lines.astype(np.int16)
    lags = [1]
    while lags[-1] < min(samples.shape[1] // 3, _LARGEST):
        lags.append(lags[-1] + 1 + lags[-1] // 8)
    differences = [np.abs(samples[:, lag:] - samples[:, :-lag]) for lag in lags]
    means = [1000 * int(difference.sum()) // difference.size for difference in differences]
    return next(lag for lag, mean in zip(lags, means, strict=True) if 10 * mean >= 9 * max(means))


def default_block(source: Pixels, smallest_side: int, fits: Callable[[int], bool]) -> int:
    """The classic block size: four feature lengths, from a sixth to a third of the source, and less
    until it `fits`."""
    lengths = []
    for picture in (source, source.swapaxes(0, 1)):
        lines = picture[:: -(-len(picture) // _MOST_LINES), :_LONGEST_LINE]
        lengths.append(_classic_length(intensity(lines)))
    block = max(4 * max(lengths), min(smallest_side // 6, 48))
    return fitted(min(block, smallest_side // 3, _LARGEST), fits)


def fitted(block: int, fits: Callable[[int], bool]) -> int:
    """A block size, shrunk until a mask leaves room for it."""
    while block > 2 and not fits(block):
        block = block * 3 // 4
    return max(block, 2)


def feature_length(level: Pixels, hidden: Array | None = None) -> int:
    """How far apart pixels have to be to differ nearly as much as any do, with grain left out."""
    lags = [2]
    while lags[-1] < min(min(level.shape) // 4, _LARGEST):
        lags.append(lags[-1] + 1 + lags[-1] // 5)
    means = np.zeros(len(lags), np.int64)
    for axis in (0, 1):
        lines = np.s_[:_LONGEST_LINE, :: -(-level.shape[1 - axis] // _MOST_LINES)]
        samples, sums = level.swapaxes(0, axis)[lines], np.zeros((len(lags), 2), np.int64)
        gaps = None if hidden is None else hidden.swapaxes(0, axis)[lines]
        call(
            "sum_differences", samples, gaps, *samples.shape, np.array(lags, "i4"), len(lags), sums
        )
        means += 1000 * sums[:, 0] // np.maximum(sums[:, 1], 1)
    means -= means[0]
    return lags[int(np.argmax(20 * means >= 17 * means.max()))]


def natural_block(length: int, period: int, side: int, is_striped: bool) -> int:
    """The natural block size: nine feature lengths or four periods, up to 2/5 of the side. Lines
    need a narrow block, since it has to meet all that it crosses."""
    block = max(9 * length, 4 * period, min(side // 4, 64))
    return min(block, side // 4 if is_striped else side * 2 // 5, 2 * _LARGEST)


def natural_overlap(source: Pixels, hidden: Array | None, most: int, least: int) -> int:
    """The natural overlap. Half of it at the source's rim hardly shows in a quilt, so it shrinks
    until that changes the colours' shares by at most a twentieth."""
    skip = -(-max(source.shape[:2]) // _MOST_COUNTED)
    bins = colour_bins(source[::skip, ::skip])
    if hidden is not None:
        bins[hidden[::skip, ::skip]] = BINS

    def counts(rim: int) -> Array:
        inner = bins[rim : len(bins) - rim, rim : bins.shape[1] - rim]
        return np.bincount(inner.ravel(), minlength=BINS + 1)[:BINS]

    overlap, whole = max(most, 1), counts(0)
    while overlap * 7 // 8 >= max(least, 4):
        inner = counts(overlap // 2 // skip)
        change = np.abs(inner * whole.sum() - whole * inner.sum()).sum()
        if 10 * change <= whole.sum() * inner.sum():
            break
        overlap = overlap * 7 // 8
    return overlap
