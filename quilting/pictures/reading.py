"""Reads pictures by their content. Pillow gets the 8-bit ones, since it cuts deep colour down."""

from __future__ import annotations

import logging
import os
import threading
import warnings
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from ..errors import InputError
from ..options.limits import MAX_CHANNELS, MAX_SOURCE_PIXELS, MAX_SOURCE_SIDE, describe
from ..system.files import unreadable
from .picture import Picture

_FORMATS = ("PNG", "JPEG", "TIFF", "WEBP", "BMP", "PPM")
_LIMIT = f"crop or shrink it to at most {MAX_SOURCE_SIDE} a side and {MAX_SOURCE_PIXELS:,} pixels"
#: The filters of warnings belong to the process, so threads take turns at changing them.
_QUIET_DECODING = threading.Lock()
os.register_at_fork(
    before=_QUIET_DECODING.acquire,
    after_in_parent=_QUIET_DECODING.release,
    after_in_child=_QUIET_DECODING.release,
)


def _check_size(name: object, height: int, width: int, channels: int = 1) -> None:
    if max(height, width) > MAX_SOURCE_SIDE or height * width > MAX_SOURCE_PIXELS:
        raise InputError(f"{name} is {describe((height, width))}; {_LIMIT}")
    if channels > MAX_CHANNELS:
        raise InputError(f"{name} has {channels} channels; keep at most {MAX_CHANNELS}")


def _upright(pixels: NDArray[Any], orientation: int) -> NDArray[Any]:
    """Apply an EXIF orientation."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    down, across = (-1 if orientation in flips else 1 for flips in ((3, 4, 7, 8), (2, 3, 6, 7)))
    return np.ascontiguousarray(pixels[::down, ::across])


def from_pillow(image: Image.Image) -> Picture:
    """A Pillow image, upright, with a palette or a transparent colour expanded."""
    image = ImageOps.exif_transpose(image)
    profile = image.info.get("icc_profile") or None
    if image.mode == "CMYK" or image.mode[0] in "IF":
        pixels = np.asarray(image)
        return Picture(pixels.astype(pixels.dtype.newbyteorder("=")), profile, image.mode == "CMYK")
    if image.mode in ("P", "PA"):
        colours = np.asarray(image.convert("RGBA"))
        if (colours[..., :3] == colours[..., :1]).all() and not profile:
            return Picture(colours[..., 2:] if image.has_transparency_data else colours[..., 0])
    mode = "L" if image.mode in ("1", "L", "LA", "La") else "RGB"
    pixels = np.asarray(image.convert(mode + "A" * image.has_transparency_data))
    return Picture(pixels, None if image.mode == "LAB" else profile)


def _deep_png(file: BinaryIO, image: Image.Image) -> Picture:
    import imagecodecs

    orientation = image.getexif().get(ExifTags.Base.Orientation, 1)
    file.seek(0)
    pixels = imagecodecs.png_decode(file.read())
    return Picture(_upright(pixels, orientation), image.info.get("icc_profile") or None)


def _deep_netpbm(stream: BinaryIO) -> Picture | None:
    import netpbmfile

    stream.seek(0)
    with netpbmfile.NetpbmFile(stream) as file:
        if file.maxval <= 255:
            return None
        samples = np.minimum(file.asarray(), file.maxval).astype(np.uint32)
        return Picture(((samples * 65535 + file.maxval // 2) // file.maxval).astype(np.uint16))


def _deep_tiff(stream: BinaryIO, name: object) -> Picture | None:
    import tifffile

    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    with tifffile.TiffFile(stream) as file:
        page = file.pages.first
        _check_size(name, page.imagelength, page.imagewidth, page.samplesperpixel * page.imagedepth)
        ends = (a + b for a, b in zip(page.dataoffsets, page.databytecounts, strict=True))
        if max(ends) > file.filehandle.size:
            raise ValueError("it ends too soon")
        is_plain = page.bitspersample <= 8 and page.samplesperpixel <= 4 and page.sampleformat == 1
        if is_plain or page.photometric == tifffile.PHOTOMETRIC.PALETTE:
            return None
        pixels = page.asarray()
        if "S" in page.axes:
            pixels = np.moveaxis(pixels, page.axes.index("S"), -1)
        if pixels.dtype.kind == "u" and page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
            pixels = 2**page.bitspersample - 1 - pixels
        if page.extrasamples == (tifffile.EXTRASAMPLE.ASSOCALPHA,):
            opacity = pixels[..., -1:] / (white := 65535 if pixels.dtype == np.uint16 else 1)
            colours = pixels[..., :-1] / np.where(opacity > 0, opacity, 1)
            pixels[..., :-1] = np.minimum(np.rint(colours), white) if white > 1 else colours
        return Picture(
            _upright(pixels, page.tags.valueof("Orientation", 1)),
            page.tags.valueof("InterColorProfile"),
            page.photometric == tifffile.PHOTOMETRIC.SEPARATED and page.samplesperpixel == 4,
        )


def _decode(file: BinaryIO, name: object) -> Picture:
    header = file.read(32)
    file.seek(0)
    if header[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+") and (deep := _deep_tiff(file, name)):
        return deep
    with Image.open(file, formats=_FORMATS) as image:
        _check_size(name, image.height, image.width)
        if image.format == "PNG" and header[24] == 16:
            return _deep_png(file, image)
        if header[:2] in (b"P2", b"P3", b"P5", b"P6") and (deep := _deep_netpbm(file)):
            return deep
        return from_pillow(image)


def decode_picture(file: BinaryIO, name: object) -> Picture:
    """Read an open file. `name` is for messages."""
    try:
        with _QUIET_DECODING, warnings.catch_warnings(action="ignore"):
            return _decode(file, name)
    except (InputError, MemoryError):
        raise
    except Image.DecompressionBombError as error:
        raise InputError(f"{name} is too large; {_LIMIT}") from error
    except UnidentifiedImageError as error:
        raise InputError(
            f"{name} is not a whole PNG, JPEG, TIFF, WebP, BMP, PPM or PGM file; convert it to one"
        ) from error
    except Exception as error:  # each decoder has its own kinds for a damaged file
        raise InputError(f"{name} is truncated or damaged ({error}); use an intact copy") from error


def read_picture(path: str | Path) -> Picture:
    """Read a PNG, JPEG, TIFF, WebP, BMP, PPM or PGM file, whatever it is called."""
    try:
        with open(path, "rb") as file:
            return decode_picture(file, path)
    except OSError as error:
        raise unreadable(path, error) from error
