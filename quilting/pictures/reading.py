"""Reads pictures by their content, or says truly why it cannot."""

from __future__ import annotations

import importlib
import logging
import os
import re
import threading
import warnings
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import InputError
from ..system.files import unreadable
from ..system.terminal import one_line
from . import bmp, floats, png, tga, tiff
from .decoding import UnsupportedError, check_size, stretched
from .picture import Picture
from .pillow import from_pillow

__all__ = ["decode_picture", "from_pillow", "read_picture"]

_NAMES = "PNG, JPEG, TIFF, WebP, BMP, GIF, TGA, DDS, OpenEXR, Radiance HDR, PPM or PGM"
#: How each kind of file starts. TGA has no mark, so its rule is last and loosest.
_STARTS = {
    "Png": re.escape(png.SIGNATURE),
    "Jpeg": rb"\xff\xd8\xff",
    "Tiff": rb"II[*+]\0|MM\0[*+]",
    "WebP": rb"RIFF....WEBP",
    "Bmp": rb"BM",
    "Gif": rb"GIF8[79]a",
    "Dds": rb"DDS ",
    "Ppm": rb"P[1-6fy]",
    "OpenEXR": rb"v/1\x01",
    "Radiance": rb"#\?",
    "Tga": rb".[\0\1][\1\2\3\t\n\v].{13}[\1\x08\x0f\x10\x18\x20]",
}
_OTHERS = {
    "Photoshop": rb"8BPS",
    "AVIF or HEIF": rb"....ftyp",
    "JPEG 2000": rb"....jP  |\xff\x4f\xff\x51",
    "JPEG XL": rb"....JXL |\xff\x0a",
    "KTX": rb"\xabKTX",
    "QOI": rb"qoif",
    "PDF": rb"%PDF",
    "PAM or colour PFM": rb"P[7F]",
}
_LACKING = re.compile(
    r"unsupported|unimplemented|not (yet )?(supported|implemented)|cannot handle", re.I
)
#: The filters of warnings belong to the process, so threads take turns at changing them.
_QUIET_DECODING = threading.Lock()
os.register_at_fork(
    before=_QUIET_DECODING.acquire,
    after_in_parent=_QUIET_DECODING.release,
    after_in_child=_QUIET_DECODING.release,
)
# With no handler at all, their logs would go to the terminal.
for _library in ("imagecodecs", "tifffile", "PIL"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


def _opened(file: BinaryIO, name: object, kind: str) -> Any:
    """Opens a file with its format's own class in Pillow, whose errors say more than `Image.open`
    passes on."""
    file.seek(0)
    plugin = importlib.import_module(f"PIL.{kind}ImagePlugin")
    image = getattr(plugin, f"{kind}ImageFile")(file)
    check_size(name, image.height, image.width)
    return image


def _deep_netpbm(stream: BinaryIO) -> Picture | None:
    import netpbmfile

    stream.seek(0)
    with netpbmfile.NetpbmFile(stream) as file:
        return Picture(stretched(file.asarray(), file.maxval)) if file.maxval > 255 else None


def _decode(file: BinaryIO, name: object) -> Picture:
    header = file.read(32)
    file.seek(0)
    kind = next(
        (k for k, start in (_OTHERS | _STARTS).items() if re.match(start, header, re.S)), None
    )
    if kind in _OTHERS:
        raise InputError(f"{name} is a {kind} file, which is not read; convert it to PNG or TIFF")
    if kind is None:
        raise InputError(f"{name} is not a whole {_NAMES} file; convert it to one")
    if kind in ("Tiff", "Bmp"):
        read_own = tiff.read if kind == "Tiff" else bmp.read
        return read_own(file, name, lambda: from_pillow(_opened(file, name, str(kind))))
    if kind == "Tga":
        return tga.read(file, name, lambda plain: from_pillow(_opened(plain, name, "Tga")))
    if kind in ("OpenEXR", "Radiance"):
        return (floats.read_exr if kind == "OpenEXR" else floats.read_radiance)(file, name)
    image = _opened(file, name, kind)
    if kind == "Png":
        return png.read(file, image)
    if kind == "Dds" and str(getattr(image, "pixel_format", "")).startswith("BC6"):
        return floats.read_bc6h(file)
    is_netpbm = header[:2] in (b"P2", b"P3", b"P5", b"P6")
    return (_deep_netpbm(file) if is_netpbm else None) or from_pillow(image)


def decode_picture(file: BinaryIO, name: object) -> Picture:
    """Read an open file. `name` is for messages."""
    try:
        with _QUIET_DECODING, warnings.catch_warnings(action="ignore"):
            return _decode(file, name)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each decoder has its own kinds
        cause = one_line(error) if str(error) else type(error).__name__
        if isinstance(error, UnsupportedError | NotImplementedError) or _LACKING.search(cause):
            raise InputError(
                f"{name} has what we cannot read ({cause}); convert it to PNG or a plain TIFF"
            ) from error
        raise InputError(f"{name} is truncated or damaged ({cause}); use an intact copy") from error


def read_picture(path: str | Path) -> Picture:
    """Read a picture file, whatever it is called."""
    try:
        with open(path, "rb") as file:
            return decode_picture(file, path)
    except OSError as error:
        raise unreadable(path, error) from error
