"""Pillow's images as pictures."""

from __future__ import annotations

import numpy as np
from PIL import ExifTags, Image, ImageOps

from .._types import Array
from .picture import Picture

_PIXELS_AT_ONCE = 1 << 15


def orientation_of(exif: Image.Exif) -> int:
    """It is 1 for an upright picture."""
    orientation = exif.get(ExifTags.Base.Orientation, 1)
    return int(orientation) if orientation in range(1, 9) else 1


def _samples(image: Image.Image) -> Array:
    """Those of an 8-bit image, copied in bands. At once, Pillow would make two whole copies."""
    (width, height), channels = image.size, len(image.getbands())
    pixels = np.empty((height, width, channels)[: 2 + (channels > 1)], np.uint8)
    count = max(_PIXELS_AT_ONCE // max(width, 1), 1)
    for top in range(0, height, count):
        band = image.crop((0, top, width, min(top + count, height)))
        pixels[top : top + count] = np.asarray(band)
    return pixels


def from_pillow(image: Image.Image) -> Picture:
    """A Pillow image, upright, with a palette or a transparent colour expanded."""
    image.load()
    if orientation_of(image.getexif()) != 1:  # or else it would be copied for nothing
        image = ImageOps.exif_transpose(image)
    profile = image.info.get("icc_profile") or None
    if image.mode == "CMYK" or image.mode[0] in "IF":
        pixels = np.asarray(image)
        pixels = pixels.astype(pixels.dtype.newbyteorder("="))
        if pixels.dtype == np.uint16 and "transparency" in image.info:
            pixels = np.dstack([pixels, (pixels != image.info["transparency"]) * np.uint16(65535)])
        return Picture(pixels, profile, image.mode == "CMYK")
    if image.mode in ("P", "PA"):
        colours = np.asarray(image.convert("RGBA"))
        if (colours[..., :3] == colours[..., :1]).all() and not profile:
            return Picture(
                colours[..., 2:] if image.has_transparency_data else colours[..., 0],
                has_palette=True,
            )
    mode = "L" if image.mode in ("1", "L", "LA", "La") else "RGB"
    mode += "A" if image.has_transparency_data else ""
    pixels = _samples(image if image.mode == mode else image.convert(mode))
    return Picture(
        pixels, None if image.mode == "LAB" else profile, has_palette=image.mode in ("P", "PA")
    )
