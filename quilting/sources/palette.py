"""Which colours each part of a source shows, so that a quilt can keep to their shares."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._types import Array, Pair, Pixels

#: QB_COLOURS and QB_WHOLE_SHARE.
_COLOURS, _WHOLE = 64, 4096
_MOST_CELLS = 1 << 14
BINS = 512


def colour_bins(pixels: Pixels) -> Array:
    """Eight levels of each of the first three channels, as one number."""
    bins = (pixels[..., 0] >> 5).astype(np.int16)
    for channel in range(1, min(pixels.shape[2], 3)):
        bins = bins * 8 + (pixels[..., channel] >> 5)
    return bins


def cell_shift(step: Pair, source: Sequence[int]) -> int:
    """The logarithm of a cell's side: over an eighth of the step, and at least 4 pixels."""
    shift = max(min(step).bit_length() - 3, 2)
    while (source[0] >> shift) * (source[1] >> shift) > _MOST_CELLS:
        shift += 1
    return shift


def colour_shares(
    copy: Pixels, shows: Array, block: Pair, overlap: Pair, shift: int
) -> NDArray[np.uint16]:
    """The share of each colour in the middle of each cell's block, and last in all that `shows`. It
    looks at up to 8x8 pixels of a cell."""
    skip = max(shift - 3, 0)
    pixels, shows = copy[:: 1 << skip, :: 1 << skip], shows[:: 1 << skip, :: 1 << skip]
    bins = colour_bins(pixels)
    # The commonest bins are a colour each, and the rest are one.
    classes = np.full(BINS, _COLOURS - 1)
    commonest = np.argsort(-np.bincount(bins[shows], minlength=BINS), kind="stable")
    classes[commonest[: _COLOURS - 1]] = np.arange(_COLOURS - 1)

    ys, xs = (1 + (np.arange(side) >> shift - skip) for side in bins.shape)
    size = (int(ys[-1]) + 1, int(xs[-1]) + 1, _COLOURS)
    places = (ys[:, None] * size[1] + xs) * _COLOURS + classes[bins]
    sums = np.bincount(places[shows], minlength=np.prod(size)).reshape(size)
    sums = sums.cumsum(0, np.int32).cumsum(1, np.int32)
    counts = sums
    for axis in (0, 1):
        cells, side = (copy.shape[axis] - block[axis] >> shift) + 1, 1 << shift
        first = np.arange(cells) + (overlap[axis] // 2 + side >> shift)
        first = np.minimum(first, size[axis] - 2)
        end = first + max(block[axis] - overlap[axis] + side // 2 >> shift, 1)
        counts = counts.take(end, axis, mode="clip") - counts.take(first, axis)
    counts = np.vstack([counts.reshape(-1, _COLOURS), sums[-1, -1]]).astype(np.int64)
    return np.asarray(_WHOLE * counts // counts.sum(1, keepdims=True).clip(1), np.uint16)
