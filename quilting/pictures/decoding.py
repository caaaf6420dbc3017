"""What the decoders share: the limits of size, orientations, and odd numbers of bits."""

from __future__ import annotations

import numpy as np

from .._types import Array
from ..errors import InputError
from ..options.limits import MAX_CHANNELS, MAX_SOURCE_PIXELS, MAX_SOURCE_SIDE, describe

LIMIT = f"crop or shrink it to at most {MAX_SOURCE_SIDE} a side and {MAX_SOURCE_PIXELS:,} pixels"


class UnsupportedError(Exception):
    """A sound file has something that we cannot read. The message names it."""


def check_size(name: object, height: int, width: int, channels: int = 1) -> None:
    """Refuses the size in a header if it is past the limits. Call it before any pixel is
    decoded."""
    if max(height, width) > MAX_SOURCE_SIDE or height * width > MAX_SOURCE_PIXELS:
        raise InputError(f"{name} is {describe((height, width))}; {LIMIT}")
    if channels > MAX_CHANNELS:
        raise InputError(f"{name} has {channels} channels; keep at most {MAX_CHANNELS}")


def upright(pixels: Array, orientation: int) -> Array:
    """Apply an EXIF orientation."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    down, across = (-1 if orientation in flips else 1 for flips in ((3, 4, 7, 8), (2, 3, 6, 7)))
    return np.ascontiguousarray(pixels[::down, ::across])


def stretched(samples: Array, white: int, least_bits: int = 8) -> Array:
    """Samples from 0 to `white`, over the whole of the smallest type that holds them."""
    dtype = next(
        t
        for t in (np.uint8, np.uint16, np.uint32)
        if np.iinfo(t).max >= max(white, 2**least_bits - 1)
    )
    if (most := int(np.iinfo(dtype).max)) == white:
        return samples.astype(dtype, copy=False)
    wide = np.minimum(samples.astype(np.uint64 if dtype is np.uint32 else np.uint32), white)
    return np.asarray((wide * most + white // 2) // white, dtype)
