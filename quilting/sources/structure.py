"""Weights the matching copy towards the picture's detail, so that edges meet edges."""

from __future__ import annotations

import numpy as np

from .._types import Array, Pixels
from ..core.loops import call
from .matching import intensity


def box_means(plane: Pixels, radius: int, hidden: Array | None = None) -> Pixels:
    """The rounded mean over the square around each pixel, of the pixels that are not hidden. The
    edges are repeated."""
    means = np.empty(plane.shape, np.uint8)
    if not call("box_means", plane, hidden, *plane.shape, radius, means):
        raise MemoryError
    return means


def reduced(copy: Pixels, factor: int) -> Pixels:
    """The rounded means over whole squares of that side."""
    if factor == 1:
        return copy
    height, width = copy.shape[0] // factor, copy.shape[1] // factor
    rows = copy[: height * factor, : width * factor].reshape(height, factor, -1)
    columns = rows.sum(1, np.min_scalar_type(255 * factor)).reshape(height, width, factor, -1)
    sums = sum(columns[:, :, x].astype(np.uint32) for x in range(factor))
    return np.asarray((sums + factor**2 // 2) // factor**2, np.uint8)


def detail_radius(block: tuple[int, int]) -> int:
    """The radius, in pixels, below which a feature counts as detail for a block size."""
    return min(max(min(block) // 12, 1), 64)


def with_structure(copy: Pixels, hidden: Array | None, structure: float, radius: int) -> Pixels:
    """Each colour plus some of the brightness's detail, scaled down to leave room for it."""
    if not (sixteenths := round(16 * structure)):
        return copy
    level, result = np.ascontiguousarray(intensity(copy)), np.empty(copy.shape, np.uint8)
    means = box_means(level, radius, hidden)
    call("add_detail", copy, level, means, level.size, copy.shape[2], sixteenths, result)
    return result


def variance(copies: list[Pixels], masks: list[Array | None]) -> int:
    """The variance of a sample about its channel's mean, in 256ths, from about 4,096 pixels of each
    copy."""
    moments = np.zeros(2 + copies[0].shape[2], np.int64)
    for copy, mask in zip(copies, masks, strict=True):
        steps = -(-copy.shape[0] // 64), -(-copy.shape[1] // 64)
        call("sum_moments", copy, mask, *copy.shape, *steps, moments)
    count, squares, *sums = moments.tolist()
    spread = count * squares - sum(each**2 for each in sums)
    return int(256 * spread // max(count**2 * len(sums), 1))
