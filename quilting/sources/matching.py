"""The 8-bit copies that are searched in the place of the sources."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._types import Array, Pixels
from ..core.loops import call
from ..options.depth import Range, range_of, to_bytes

#: Masked samples are left out of the scale once they would take this share of it.
_MOST_WASTED = 0.5
#: Floats above 1 have a high dynamic range if half of them lie in this share of it.
_CROWDED = 1 / 64
_MOST_SORTED = 1 << 18


def _steps(parts: Sequence[Array], span: Range) -> Array | None:
    """For a high dynamic range, the 255 values that part the samples evenly. A linear scale would
    leave a black picture with a bright spot."""
    if parts[0].dtype.kind != "f" or span[1] <= 1:
        return None
    stride = sum(part.size for part in parts) // _MOST_SORTED | 1
    ordered = np.sort(
        np.concatenate([part.flat[:: stride + 2 * (stride % 3 == 0)] for part in parts])
    )
    darkest, median = float(ordered[len(ordered) // 100]), float(ordered[len(ordered) // 2])
    if not 0 < median - darkest < _CROWDED * (span[1] - darkest):
        return None
    return np.asarray(ordered[np.arange(1, 256) * len(ordered) // 256])


def _as_bytes(parts: Sequence[Array], masks: Sequence[Array | None]) -> list[Pixels]:
    used = [p if m is None or m.all() else p[~m] for p, m in zip(parts, masks, strict=True)]
    whole, span = range_of(*parts), range_of(*used)
    if (steps := _steps(used, span)) is not None:
        return [np.searchsorted(steps, part).astype(np.uint8) for part in parts]
    if span[1] / 2 - span[0] / 2 >= _MOST_WASTED * (whole[1] / 2 - whole[0] / 2):
        span = whole
    return [to_bytes(part, span) for part in parts]


def matching_copies(pictures: Sequence[Array], masks: Sequence[Array | None] = ()) -> list[Pixels]:
    """H x W x C bytes on one scale. Alpha has a scale of its own, so it cannot flatten the rest."""
    planes = [np.atleast_3d(picture) for picture in pictures]
    if all(picture.dtype == np.uint8 for picture in planes):
        return planes
    channels, masks = planes[0].shape[2], masks or [None] * len(planes)
    groups = [np.s_[..., :-1], np.s_[..., -1:]] if channels in (2, 4) else [np.s_[..., :]]
    parts = [_as_bytes([picture[group] for picture in planes], masks) for group in groups]
    return [np.dstack(each) for each in zip(*parts, strict=True)]


def flattened(picture: Array) -> Array:
    """A picture without its transparency, on white or on black, whichever shows it better."""
    if picture.ndim < 3 or picture.shape[2] not in (2, 4):
        return picture
    opacity = to_bytes(picture[..., -1:]).astype(np.int64)
    if opacity.min() == opacity.max():
        return picture
    colours = to_bytes(picture[..., :-1])
    is_dark = 2 * int((intensity(colours) * opacity[..., 0]).sum()) < 255 * int(opacity.sum())
    return np.asarray((colours * opacity + 255 * is_dark * (255 - opacity) + 127) // 255, np.uint8)


def intensity(pixels: Pixels) -> Pixels:
    """H x W luminance of H x W x C bytes. Other than RGB, the first channel stands for it."""
    if pixels.shape[2] < 3:
        return pixels[..., 0]
    level = np.empty(pixels.shape[:2], np.uint8)
    call("intensity", pixels, level.size, pixels.shape[2], level)
    return level
