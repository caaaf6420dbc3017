"""Weights the matching copy towards the picture's detail, so that edges meet edges."""

from __future__ import annotations

import numpy as np

from .._types import Array, Pixels
from .matching import intensity


def box_sums(plane: Array, radius: int) -> Array:
    """The sum over the square around each pixel, with the edges repeated. Sums must fit 31 bits;
    the running ones may wrap."""
    side = 2 * radius + 1
    sums = np.pad(plane, (radius + 1, radius), mode="edge").cumsum(1, np.int32)
    sums = sums[:, side:] - sums[:, :-side]
    np.cumsum(sums, 0, out=sums)
    return np.asarray(sums[side:] - sums[:-side])


def box_means(plane: Array, radius: int, hidden: Array | None = None) -> Array:
    """The rounded mean over the square around each pixel, of the pixels that are not hidden."""
    if hidden is None:
        sums, counts = box_sums(plane, radius), np.asarray((2 * radius + 1) ** 2, np.int32)
    else:
        sums, counts = box_sums(plane * ~hidden, radius), box_sums(~hidden, radius).clip(1)
    return np.asarray((sums + counts // 2) // counts)


def detail_radius(block: tuple[int, int]) -> int:
    """The radius, in pixels, below which a feature counts as detail for a block size."""
    return min(max(min(block) // 12, 1), 64)


def with_structure(copy: Pixels, hidden: Array | None, structure: float, radius: int) -> Pixels:
    """Each colour plus some of the brightness's detail, scaled down to leave room for it."""
    if not (sixteenths := round(16 * structure)):
        return copy
    level = intensity(copy)
    detail = (level - box_means(level, radius, hidden)) * np.int32(2 * sixteenths)
    detail += 128 * sixteenths + (16 + sixteenths) // 2
    result = copy.copy()
    for channel in range(3 if copy.shape[2] > 2 else 1):
        weighted = (copy[..., channel] * np.int32(16) + detail) // (16 + sixteenths)
        result[..., channel] = weighted.clip(0, 255, out=weighted)
    return result


def variance(copies: list[Pixels], masks: list[Array | None]) -> int:
    """The variance of a sample about its channel's mean, in 256ths, from about 4,096 pixels of each
    copy."""
    parts = []
    for copy, mask in zip(copies, masks, strict=True):
        lattice = np.s_[:: -(-copy.shape[0] // 64), :: -(-copy.shape[1] // 64)]
        pixels = copy[lattice]
        parts.append(pixels.reshape(-1, copy.shape[2]) if mask is None else pixels[~mask[lattice]])
    samples = np.concatenate(parts).T.astype(np.int64, order="C")
    count = samples.shape[1]
    spread = count * int((samples * samples).sum()) - sum(int(s) ** 2 for s in samples.sum(1))
    return int(256 * spread // max(count * samples.size, 1))
