"""Pixels, and what a file says about their meaning."""

from __future__ import annotations

import contextlib
import io
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from PIL import Image

from .._types import Array, Pixels
from ..options.depth import to_bytes
from .metadata import Metadata


def _converted(
    pixels: Pixels, mode: str, source: bytes | None, target: bytes | None
) -> Pixels | None:
    """A picture as RGB in another profile, where None is sRGB. It is None if a profile cannot be
    used."""
    from PIL import ImageCms

    with contextlib.suppress(ImageCms.PyCMSError, OSError):
        profiles = [
            ImageCms.getOpenProfile(io.BytesIO(each)) if each else ImageCms.createProfile("sRGB")
            for each in (source, target)
        ]
        image = Image.frombytes(mode, pixels.shape[1::-1], pixels.tobytes())
        return np.asarray(
            ImageCms.profileToProfile(image, profiles[0], profiles[1], outputMode="RGB")
        )
    return None


@dataclass(frozen=True, eq=False)
class Picture:
    """H x W grey, or H x W x C: grey, RGB or if `is_cmyk` CMYK, and then alpha or `bands`."""

    pixels: Array
    profile: bytes | None = None
    is_cmyk: bool = False
    #: How many of the last channels are other data, and no plain opacity.
    bands: int = 0
    #: PNG's chunks of gamma and primaries, as (name, contents), which stand in for a profile.
    colour_chunks: tuple[tuple[bytes, bytes], ...] = ()
    #: What an EXR calls each channel, and what else it says of them, such as their primaries.
    channel_names: tuple[str, ...] = ()
    exr_attributes: tuple[tuple[str, Any], ...] = ()
    #: Whether its colours came from a palette, so that no others should be made of them.
    has_palette: bool = False
    #: It is written, but only a retouched picture gets that of its source.
    metadata: Metadata = field(default_factory=Metadata)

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
        return not self.bands and self.channels in ((5,) if self.is_cmyk else (2, 4))

    @property
    def named_alpha(self) -> Array | None:
        """An EXR's opacity, which is one of its bands, since its colours are multiplied by it."""
        names = (name.rpartition(".")[2].upper() for name in self.channel_names)
        return next(
            (self.pixels[..., i] for i, name in enumerate(names) if i and name == "A"), None
        )

    @property
    def colours(self) -> int:
        """How many of the first channels are colour: 1, 3 or 4."""
        return 4 if self.is_cmyk else 3 if self.channels - self.bands in (3, 4) else 1

    def without_cmyk(self) -> Picture:
        """Itself, or if it is CMYK its colours in 8-bit sRGB."""
        if not self.is_cmyk:
            return self
        inks, rest = np.split(to_bytes(self.pixels), [4], axis=2)
        # A profile that cannot be read leaves the plain conversion.
        colours = _converted(inks, "CMYK", self.profile, None) if self.profile else None
        if colours is None:
            colours = np.asarray(
                Image.frombytes("CMYK", self.shape[::-1], inks.tobytes()).convert("RGB")
            )
        return Picture(np.dstack([colours, rest]), bands=self.bands, metadata=self.metadata)

    def in_colours_of(self, model: Picture) -> Picture | None:
        """The picture in another's profile, or None if it cannot be converted: only 8-bit RGB
        can."""
        if self.profile == model.profile:
            return self
        if self.pixels.dtype != np.uint8 or {self.colours, model.colours} != {3}:
            return None
        own, rest = np.split(self.pixels, [3], axis=2)
        if (colours := _converted(own, "RGB", self.profile, model.profile)) is None:
            return None
        # Two profiles of one space differ by their rounding, which is no reason to change a pixel.
        is_same = np.abs(colours.astype(np.int16) - own).max() <= 1
        return replace(
            self,
            pixels=self.pixels if is_same else np.dstack([colours, rest]),
            profile=model.profile,
        )

    def as_rgb(self) -> Pixels:
        """H x W x 3 bytes, without any alpha."""
        picture = self.without_cmyk()
        is_colour = picture.channels - picture.bands > 2
        return np.ascontiguousarray(
            to_bytes(np.atleast_3d(picture.pixels)[..., [0, 1, 2] if is_colour else [0] * 3])
        )
