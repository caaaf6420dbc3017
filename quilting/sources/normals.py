"""Tangent-space normal maps, whose samples are vectors."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from .._types import Array
from ..core.painting import added
from ..options.depth import range_of, to_bytes
from ..options.features import FLIP_X, FLIP_Y, TRANSPOSE

#: So many are worked on at once, which keeps their temporaries in the cache.
_CACHED_PIXELS = 1 << 15


def level_normal(maps: Sequence[Array]) -> float:
    """The x and y of a flat surface, in floats: 0.5 if they run from 0 to 1, and else 0. A filter
    may have left such samples a little below 0."""
    if maps[0].dtype.kind != "f":
        return 0
    least = min(float(np.nanmin(each[..., :2])) for each in maps)
    is_centred_high = all(np.nanmedian(each[..., :2]) > 0.25 for each in maps)
    return 0.5 if range_of(*maps)[0] >= 0 or (is_centred_high and least > -0.25) else 0


def oriented_normals(normals: Array, orientation: int, is_green_up: bool, zero: float) -> Array:
    """Tangent-space normals as they point once their picture is in this orientation."""

    def negated(samples: Array) -> Array:
        return ~samples if samples.dtype.kind == "u" else 2 * zero - samples

    x, y = normals[..., 0], normals[..., 1]
    if orientation & TRANSPOSE:
        x, y = (negated(y), negated(x)) if is_green_up else (y, x)
    x, y = negated(x) if orientation & FLIP_X else x, negated(y) if orientation & FLIP_Y else y
    return np.dstack([x, y, normals[..., 2:]])


def _restore_lengths(blended: Array, plain: Array, zero: float, one: float) -> None:
    differs = blended != plain
    places = np.flatnonzero(functools.reduce(np.logical_or, np.moveaxis(differs, 2, 0)))
    if not len(places):
        return
    rows = [each.reshape(-1, each.shape[2]) for each in (blended, plain)]
    samples, originals = (each.take(places, 0)[:, :3].T for each in rows)
    after, before = (
        (each.astype(np.float64, order="C") - zero) / one for each in (samples, originals)
    )
    now, was = (np.sqrt(sum(vectors**2)) for vectors in (after, before))
    gains = np.where((np.abs(was - 1) < 0.1) & (now > 0), 1 / np.maximum(now, 1e-30) - 1, 0)
    for channel, plane in enumerate(added(np.ascontiguousarray(samples), after * (one * gains))):
        rows[0][:, channel][places] = plane


def unit_normals(blended: Array, plain: Array, zero: float) -> Array:
    """Where a blend changed a vector of length 1, it gets that length back. It may reuse the
    memory of `blended`."""
    if blended.shape[2] < 3:
        return blended
    one, blended = 1 - zero, np.ascontiguousarray(blended)
    if blended.dtype.kind in "ui":
        one = np.iinfo(blended.dtype).max / (2 if blended.dtype.kind == "u" else 1)
        zero = one * (blended.dtype.kind == "u")
    count = max(_CACHED_PIXELS // blended.shape[1], 1)
    for top in range(0, len(blended), count):
        _restore_lengths(blended[top : top + count], plain[top : top + count], zero, one)
    return blended


def green_is_up(normals: Array) -> bool:
    """Told from the map itself. On a surface, the slope across changes going down just as the slope
    down changes going across; green that points up has the opposite sign."""
    vectors = to_bytes(normals[:512, :512, :2]).astype(np.int64)
    down, across = (
        (vectors[2:] - vectors[:-2])[:, 1:-1, 0],
        (vectors[:, 2:] - vectors[:, :-2])[1:-1, :, 1],
    )
    return int((down * across).sum()) <= 0
