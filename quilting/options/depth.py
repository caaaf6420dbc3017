"""Samples of any type, and the 8-bit copies that are matched in their place."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Range = tuple[float, float]


def range_of(*pictures: NDArray[Any]) -> Range:
    """What maps to 0 and 255: a byte's own range, or else the least and largest samples.

    Deeper pictures often use a sliver of their range, as height maps do, so it is stretched.
    """
    if all(picture.dtype == np.uint8 for picture in pictures):
        return 0, 255
    return min(float(np.fmin.reduce(p, None)) for p in pictures), max(
        float(np.fmax.reduce(p, None)) for p in pictures
    )


def nominal_range(pixels: NDArray[Any]) -> Range:
    """Black and white by convention: the whole of 8 or 16 bits, or 0 to 1 if the samples fit."""
    if pixels.dtype.kind == "u" and pixels.dtype.itemsize <= 2:
        return 0, np.iinfo(pixels.dtype).max
    low, high = range_of(pixels)
    return (0, 1) if low >= 0 and high <= 1 else (min(low, 0), high)


def to_bytes(pixels: NDArray[Any], span: Range | None = None) -> NDArray[np.uint8]:
    """Map `span`, by default the nominal range, linearly onto 0 to 255."""
    low, high = span or nominal_range(pixels)
    if pixels.dtype == np.uint8 and (low, high) == (0, 255):
        return pixels
    result = np.zeros(pixels.shape, np.uint8)
    # Halved, so that the widest range of doubles does not overflow.
    if width := high / 2 - low / 2:
        rows = max(1, (1 << 20) // pixels[0].size)
        for y in range(0, len(pixels), rows):
            band = np.nan_to_num(pixels[y : y + rows].astype(np.float64), copy=False) / 2 - low / 2
            result[y : y + rows] = np.rint(np.clip(band, 0, width) / width * 255)
    return result
