"""Matches the light of new pixels to that of the picture around them. Each sum has a fixed order,
so every processor gives the same bytes."""

from __future__ import annotations

import numpy as np

from .._types import Array
from ..core.painting import added, is_light
from ..core.rims import along_rim, faded, membrane
from ..sources.light import colour_part
from .skies import Sky, calm_of, carry_inward

_FADING_STEPS = 6
#: The floats of so many pixels stay in the cache.
_PIXELS_AT_ONCE = 1 << 14


def lit_like(
    patches: Array, picture: Array, rim: Array, radius: int, has_alpha: bool, sky: Sky | None
) -> Array:
    """H x W x C patches, changed to meet the picture on the rim. A difference that holds along the
    rim for `radius` pixels is light, and reaches across the hole, as does any that is calm in a
    `sky`. The rest is detail that does not match, which would glow if it did, so it fades within a
    few pixels."""
    colours = patches.shape[2] - (has_alpha and patches.shape[2] in (2, 4))
    on_rim = picture[rim]
    missing = (on_rim.astype(np.float64) - patches[rim])[:, :colours]
    both = along_rim(np.hstack([missing, missing**2]), rim, radius)
    means = both[:, :colours]
    steady, total = (sum(each.T) for each in (means**2, both[:, colours:]))
    light = means * np.minimum(steady / np.maximum(total, 1e-300), 1)[:, None]
    calm = np.zeros(1)
    if sky and sky.is_open.any():
        calm, smooth = calm_of(missing, rim, sky)
        light += calm * (smooth - light)
    field = membrane(light, rim)
    if calm.any():
        carry_inward(field, light, calm, rim)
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
