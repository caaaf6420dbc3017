"""Matches the light of new pixels to that of the picture around them. Each sum has a fixed order,
so every processor gives the same bytes."""

from __future__ import annotations

import numpy as np

from .._types import Array
from ..core.painting import added, is_light
from ..core.rims import along_rim, faded, membrane
from ..options.depth import nominal_range
from ..sources.light import colour_part
from .regions import grown

_FADING_STEPS = 6
#: The floats of so many pixels stay in the cache.
_PIXELS_AT_ONCE = 1 << 14
#: In 255ths of the range: up to this roughness a rim is calm, and from twice this on it is not.
_CALM = 1.25
#: A sky is this calm for so many pixels either way along the rim, and is carried so many inward.
_SKY, _STRETCH, _CARRIED = 0.9, 16, 20
_SQUARE, _NEIGHBOURS = (np.indices((side, side)).reshape(2, -1, 1) for side in (5, 3))


def _calm(missing: Array, rim: Array, level: float) -> tuple[Array, Array]:
    """From 1 where the difference on the rim is as smooth as a sky, to 0 where it has detail; and
    that difference without its grain. `level` is a 255th of the samples' range."""
    ys, xs = np.nonzero(rim)
    numbers = np.full((len(rim) + 4, rim.shape[1] + 4), -1, np.int32)
    numbers[ys + 2, xs + 2] = np.arange(len(ys))
    near = numbers[ys + _SQUARE[0], xs + _SQUARE[1]]
    shares = ((near >= 0) / (near >= 0).sum(0))[..., None]

    def smoothed(values: Array) -> Array:
        return np.asarray((values.take(near, 0) * shares).sum(0))

    twice = smoothed(once := smoothed(missing))
    bends = np.asarray(sum((once - twice).T ** 2))[:, None] / missing.shape[1]
    calm = (2 - np.sqrt(smoothed(smoothed(bends))) / (level * _CALM)).clip(0, 1)
    # Any texture has smooth spots, so there has to be a long stretch.
    is_sky = calm.max() > _SKY and along_rim(calm, rim, _STRETCH).max() > _SKY
    return calm * is_sky, smoothed(twice)


def _carry_inward(field: Array, values: Array, calm: Array, rim: Array) -> None:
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


def lit_like(
    patches: Array, picture: Array, rim: Array, radius: int, has_alpha: bool, is_thick: bool
) -> Array:
    """H x W x C patches, changed to meet the picture on the rim. A difference that holds along the
    rim for `radius` pixels is light, and reaches across the hole, as does any where the rim of
    a hole that `is_thick` is calm. The rest is detail that does not match, which would glow if it
    did, so it fades within a few pixels."""
    colours = patches.shape[2] - (has_alpha and patches.shape[2] in (2, 4))
    on_rim = picture[rim]
    missing = (on_rim.astype(np.float64) - patches[rim])[:, :colours]
    both = along_rim(np.hstack([missing, missing**2]), rim, radius)
    means = both[:, :colours]
    steady, total = (sum(each.T) for each in (means**2, both[:, colours:]))
    light = means * np.minimum(steady / np.maximum(total, 1e-300), 1)[:, None]
    calm = np.zeros(1)
    if is_thick:
        low, high = nominal_range(on_rim)
        calm, smooth = _calm(missing, rim, (high - low or 1) / 255)
        light += calm * (smooth - light)
    field = membrane(light, rim)
    if calm.any():
        _carry_inward(field, light, calm, rim)
    detail = faded(missing - light, rim, _FADING_STEPS)
    changes = np.zeros(patches.shape, np.float32)
    changes[..., :colours] = (field + detail).transpose(1, 2, 0)
    return added(patches, changes, is_light(patches) and is_light(on_rim))


def ramp(length: int) -> Array:
    """Weights that fall from nearly 1 to nearly 0."""
    return np.asarray((np.arange(length, 0, -1) - 0.5) / length)


def level_edges(picture: Array, axis: int, band: int, depth: int) -> None:
    """In place, bring the light of two opposite edges to their mean, fading out over the band. It
    is measured `depth` pixels in."""
    colours = colour_part(picture).swapaxes(0, axis)
    first, last = colours[:band], colours[::-1][:band]
    if colours.dtype.kind == "u" and colours.dtype.itemsize <= 2:  # exact in any order
        lines = colours[-depth:].sum(0, np.float64) - colours[:depth].sum(0, np.float64)
    else:
        lines = (colours[::-1][:depth].astype(np.float64) - colours[:depth]).cumsum(0)[-1]
    sums = lines.cumsum(0)
    # Along the edge it is a running mean, long enough to leave the texture's own features out.
    places, reach = np.arange(len(sums)), max(len(sums) // 4, 1)
    ends = [(places + move).clip(0, len(sums) - 1) for move in (-reach, reach)]
    halves = (sums[ends[1]] - sums[ends[0]]) / (2 * depth * (ends[1] - ends[0]))[:, None]
    shares, stays_positive = ramp(band)[:, None, None], is_light(colours)
    count = max(_PIXELS_AT_ONCE // band, 1)
    for start in range(0, len(halves), count):
        part = np.s_[:, start : start + count]
        changes = shares * halves[part[1]]
        first[part], last[part] = (
            added(first[part], changes, stays_positive),
            added(last[part], -changes, stays_positive),
        )
