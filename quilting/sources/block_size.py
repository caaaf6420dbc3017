"""The default block size. It is part of what a seed means, so it uses integers alone."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._types import Pixels
from .matching import intensity

_MOST_LINES, _LONGEST_LINE, _LARGEST = 64, 1024, 192


def _feature_length(lines: Pixels) -> int:
    """The distance along these lines at which samples differ nearly as much as they ever do."""
    samples = lines.astype(np.int16)
    lags = [1]
    while lags[-1] < min(samples.shape[1] // 3, _LARGEST):
        lags.append(lags[-1] + 1 + lags[-1] // 8)
    differences = [np.abs(samples[:, lag:] - samples[:, :-lag]) for lag in lags]
    means = [1000 * int(difference.sum()) // difference.size for difference in differences]
    return next(lag for lag, mean in zip(lags, means, strict=True) if 10 * mean >= 9 * max(means))


def default_block(source: Pixels, smallest_side: int, fits: Callable[[int], bool]) -> int:
    """Four feature lengths, from a sixth to a third of the source, and less until it `fits`."""
    lengths = []
    for picture in (source, source.swapaxes(0, 1)):
        lines = picture[:: -(-len(picture) // _MOST_LINES), :_LONGEST_LINE]
        lengths.append(_feature_length(intensity(lines)))
    block = max(4 * max(lengths), min(smallest_side // 6, 48))
    block = max(2, min(block, smallest_side // 3, _LARGEST))
    while block > 2 and not fits(block):
        block = block * 3 // 4
    return block
