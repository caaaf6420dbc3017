"""Pixels, and what a file says about their meaning."""

from __future__ import annotations

import contextlib
import io
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..options.depth import to_bytes


@dataclass(frozen=True, eq=False)
class Picture:
    """H x W grey, or H x W x C: grey and alpha, RGB, or RGB and alpha, unless `is_cmyk`."""

    pixels: NDArray[Any]
    profile: bytes | None = None
    is_cmyk: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        """Its height and width."""
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def channels(self) -> int:
        """How many samples a pixel has."""
        return self.pixels.shape[2] if self.pixels.ndim == 3 else 1

    @property
    def has_alpha(self) -> bool:
        """Whether the last channel is opacity."""
        return self.channels in (2, 4) and not self.is_cmyk

    def without_cmyk(self) -> Picture:
        """Itself, or if it is CMYK its colours in 8-bit sRGB."""
        if not self.is_cmyk:
            return self
        from PIL import ImageCms

        inks = to_bytes(self.pixels[..., :4])
        image = Image.frombytes("CMYK", inks.shape[1::-1], inks.tobytes())
        colours: Image.Image | None = image.convert("RGB")
        if self.profile:
            # A profile that cannot be read leaves the plain conversion.
            with contextlib.suppress(ImageCms.PyCMSError, OSError):
                profiles = (
                    ImageCms.getOpenProfile(io.BytesIO(self.profile)),
                    ImageCms.createProfile("sRGB"),
                )
                colours = ImageCms.profileToProfile(image, *profiles, outputMode="RGB")
        return Picture(np.asarray(colours))

    def as_rgb(self) -> NDArray[np.uint8]:
        """H x W x 3 bytes, without any alpha."""
        pixels = np.atleast_3d(self.without_cmyk().pixels)
        return np.ascontiguousarray(
            to_bytes(pixels[..., [0, 1, 2] if pixels.shape[2] > 2 else [0] * 3])
        )
