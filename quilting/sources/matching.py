"""The 8-bit copies that are searched in the place of the sources."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._types import Array, Pixels
from ..options.depth import range_of, to_bytes


def matching_copies(pictures: Sequence[Array]) -> list[Pixels]:
    """H x W x C bytes on one scale. Alpha has a scale of its own, so it cannot flatten the rest."""
    planes = [np.atleast_3d(picture) for picture in pictures]
    if all(picture.dtype == np.uint8 for picture in planes):
        return planes
    channels = planes[0].shape[2]
    groups = [np.s_[..., :-1], np.s_[..., -1:]] if channels in (2, 4) else [np.s_[..., :]]
    spans = [range_of(*(picture[group] for picture in planes)) for group in groups]
    return [
        np.dstack(
            [to_bytes(picture[group], span) for group, span in zip(groups, spans, strict=True)]
        )
        for picture in planes
    ]


def intensity(pixels: Pixels) -> Pixels:
    """H x W luminance of H x W x C bytes. Other than RGB, the first channel stands for it."""
    if pixels.shape[2] < 3:
        return pixels[..., 0]
    red, green, blue = (pixels[..., i].astype(np.uint16) for i in range(3))
    return ((30 * red + 59 * green + 11 * blue + 50) // 100).astype(np.uint8)
