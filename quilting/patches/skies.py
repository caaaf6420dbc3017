"""Finds where a hole's rim is as smooth as a sky, in which any difference would show."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..core.rims import along_rim
from ..options.depth import nominal_range
from .regions import grown

#: In 255ths of the range: up to this roughness a rim is calm, and from twice this on it is not.
_CALM = 1.25
#: A sky is this calm for so many pixels either way along the rim, and is carried so many inward.
_SKY, _STRETCH, _CARRIED = 0.9, 16, 20
#: In 255ths again: a larger step over two pixels is an edge. No calm lies within so many of one.
_SHARP, _CLEAR = 20, 6
_SQUARE, _NEIGHBOURS = (np.indices((side, side)).reshape(2, -1, 1) for side in (5, 3))


class Sky(NamedTuple):
    """Where the pixels of a rim may be sky. An edge that runs along the rim is as smooth there as
    light is, and would glow if it were taken for that."""

    #: A 255th of the samples' range.
    level: float
    #: For each pixel: whether it is clear of edges, and whether it is far from them.
    is_clear: Array
    is_open: Array

    @classmethod
    def around(cls, rim: Array, picture: Array, known: Array, patches: Array, hole: Array) -> Sky:
        """From the edges in the known picture, and in the patches that fill the hole."""
        low, high = nominal_range(picture[rim])
        level, edges = (high - low or 1) / 255, np.zeros(rim.shape, bool)
        for pixels, shown in ((picture, known), (patches, hole | rim)):
            for axis in (0, 1):
                values, counts, own = (a.swapaxes(0, axis) for a in (pixels, shown, edges))
                steps = np.abs(np.subtract(values[2:], values[:-2], dtype=np.float64))
                own[1:-1] |= (steps > _SHARP * level).any(2) & counts[2:] & counts[:-2]
        return cls(level, ~grown(edges, _CLEAR)[rim], ~grown(edges, _CARRIED)[rim])


def calm_of(missing: Array, rim: Array, sky: Sky) -> tuple[Array, Array]:
    """From 1 where the difference on the rim is as smooth as a sky, to 0 where it has detail; and
    that difference without its grain."""
    ys, xs = np.nonzero(rim)
    numbers = np.full((len(rim) + 4, rim.shape[1] + 4), -1, np.int32)
    numbers[ys + 2, xs + 2] = np.arange(len(ys))
    near = numbers[ys + _SQUARE[0], xs + _SQUARE[1]]
    shares = ((near >= 0) / (near >= 0).sum(0))[..., None]

    def smoothed(values: Array) -> Array:
        return np.asarray((values.take(near, 0) * shares).sum(0))

    twice = smoothed(once := smoothed(missing))
    bends = np.asarray(sum((once - twice).T ** 2))[:, None] / missing.shape[1]
    calm = (2 - np.sqrt(smoothed(smoothed(bends))) / (sky.level * _CALM)).clip(0, 1)
    calm *= smoothed(sky.is_clear[:, None])
    # Any texture has smooth spots, so there has to be a long stretch.
    is_sky = (along_rim(calm, rim, _STRETCH)[sky.is_open] > _SKY).any()
    return calm * is_sky, smoothed(twice)


def carry_inward(field: Array, values: Array, calm: Array, rim: Array) -> None:
    """In place, lets a C x H x W field keep the rim's values for some pixels, as far as it is calm.
    A membrane drops them at once, and that kink shows in a sky."""
    known = np.zeros((len(rim) + 2, rim.shape[1] + 2), bool)
    known[1:-1, 1:-1] = rim
    carried = np.zeros((*known.shape, values.shape[1] + 1), np.float32)
    carried[known] = np.hstack([values, calm])
    for depth in range(1, _CARRIED):
        ys, xs = np.nonzero((grown(known, 1) & ~known)[1:-1, 1:-1])
        near = ys + _NEIGHBOURS[0], xs + _NEIGHBOURS[1]
        layer = carried[near].sum(0) / known[near].sum(0, np.float32)[:, None]
        carried[ys + 1, xs + 1], known[ys + 1, xs + 1] = layer, True
        rest = 1 - depth / _CARRIED
        weights = layer[:, -1] * np.float32(rest * rest * (3 - 2 * rest))
        field[:, ys, xs] += (layer[:, :-1].T - field[:, ys, xs]) * weights
