"""Writes pictures atomically, and refuses a format that would lose depth or transparency."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO, Protocol

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from .._types import Pair, Progress
from ..errors import InputError
from ..options.limits import check_output_bytes, describe
from ..options.numbers import whole_number
from ..system.files import refusal, replacing
from ..system.progress import counted
from ..system.threads import consume_aside
from . import floats, png, tiff
from .picture import Picture


class Quilter(Protocol):
    """What gives a picture whole or in bands, as a PreparedSource does."""

    def synthesize(self, shape: Pair) -> NDArray[Any]:
        """The whole picture."""

    def rows(self, shape: Pair) -> Iterable[NDArray[Any]]:
        """The picture in bands of rows, from the top down."""


@dataclass(frozen=True)
class Format:
    """What a kind of file can hold. No `types` means any."""

    name: str
    types: tuple[str, ...] = ("uint8",)
    channels: tuple[int, ...] = (1, 3)
    takes_cmyk: bool = False
    takes_profile: bool = True
    longest_side: int = 2**31 - 1
    options: dict[str, Any] = field(default_factory=dict)
    #: Of PNG and TIFF: 0 is none, 1 is fast, and 9 is the smallest.
    compression: int = 1


_DEEP, _FLOATS = ("uint8", "uint16"), ("float16", "float32")
_JPEG = Format(
    "JPEG", takes_cmyk=True, longest_side=65500, options={"quality": 95, "subsampling": 0}
)
_TIFF = Format("TIFF", (), tuple(range(1, 17)), takes_cmyk=True)
_PPM = Format("PPM", _DEEP, takes_profile=False)
FORMATS = {
    ".png": Format("PNG", _DEEP, (1, 2, 3, 4)),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".webp": Format(
        "WEBP", channels=(1, 2, 3, 4), longest_side=16383, options={"lossless": True, "exact": True}
    ),
    ".bmp": Format("BMP", takes_profile=False, longest_side=32768),
    ".ppm": _PPM,
    ".pnm": _PPM,
    ".pgm": replace(_PPM, channels=(1,)),
    ".tga": Format("TGA", channels=(1, 2, 3, 4), takes_profile=False, longest_side=65535),
    ".dds": Format("DDS", channels=(1, 2, 3, 4), takes_profile=False, longest_side=32768),
    ".exr": Format("EXR", _FLOATS, tuple(range(1, 17)), takes_profile=False),
    ".hdr": Format("HDR", _FLOATS, takes_profile=False, longest_side=32767),
}
#: Of the files that can be written, and of those that can be read.
EXTENSIONS = tuple(FORMATS)
READABLE_EXTENSIONS = (*EXTENSIONS, ".gif")
_WITH_DPI = ("PNG", "JPEG", "TIFF", "BMP")
#: A larger quilt is placed, painted and written in bands, side by side.
STREAMED_PIXELS = 1 << 21


def _holds(kind: Format, picture: Picture) -> bool:
    return picture.channels in kind.channels or (picture.is_cmyk and picture.channels == 4)


def _fitted(picture: Picture, kind: Format) -> Picture:
    """A picture without what the format lacks and nobody misses: CMYK coding, or an all-opaque
    alpha."""
    if not (picture.is_cmyk or picture.has_alpha or picture.pixels.shape[2:] == (1,)):
        return picture
    if not kind.takes_cmyk:
        picture = picture.without_cmyk()
    pixels = np.atleast_3d(picture.pixels)
    if picture.has_alpha and not _holds(kind, picture) and pixels.dtype.kind in "uf":
        is_opaque = (
            pixels[..., -1] == (1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max)
        ).all()
        pixels = pixels[..., :-1] if is_opaque else pixels
    return replace(picture, pixels=pixels[..., 0] if pixels.shape[2] == 1 else pixels)


def check_format(path: Path, like: Picture, shape: Pair, compression: int = 1) -> Format:
    """The format that `path` names, if it can hold `shape` pixels of the same kind as `like`."""
    if (kind := FORMATS.get(path.suffix.lower())) is None:
        raise InputError(f"cannot tell the format of {path}; end it in one of {' '.join(FORMATS)}")
    type_name, fitted = like.pixels.dtype.name, _fitted(like, kind)
    better = ".png or .tif" if type_name in _DEEP and like.channels <= 4 else ".tif"
    if kind.types and (type_name not in kind.types or fitted.pixels.dtype.name != type_name):
        raise InputError(f"{path} cannot hold these {type_name} samples; write a {better} file")
    if kind.name == "HDR" and (like.pixels < 0).any():
        raise InputError(f"{path} cannot hold negative samples; write an .exr or .tif file")
    if not _holds(kind, fitted):
        lost = "transparency" if fitted.has_alpha else f"{fitted.channels} channels"
        raise InputError(f"{path} cannot hold {lost}; write a {better} file")
    if max(shape) > kind.longest_side:
        raise InputError(f"{path} cannot be {describe(shape)}; write a {better} file")
    return replace(kind, compression=whole_number("compression", compression, 0, 9))


def _keeps_profile(kind: Format, picture: Picture) -> bool:
    """True if a format keeps the picture's profile. WebP stores grey as colour, which a grey
    profile does not describe."""
    return kind.takes_profile and (kind.name != "WEBP" or picture.channels > 2)


def _keeps_exif(kind: Format, picture: Picture) -> bool:
    most = {"JPEG": 65533, "PNG": 2**31, "WEBP": 2**31}.get(kind.name, 0)
    return 0 < len(picture.metadata.exif) <= most


def losses(kind: Format, like: Picture) -> list[str]:
    """What a format drops of a picture's meaning, though it holds the pixels. Each follows the
    words "the file cannot hold"."""
    fitted, lost = _fitted(like, kind), []
    if fitted.profile and not _keeps_profile(kind, fitted):
        lost.append(
            "the colour profile; " + (".png can" if like.pixels.dtype.name in _DEEP else ".tif can")
        )
    if kind.name != "PNG" and not fitted.profile and not png.is_like_srgb(like.colour_chunks):
        lost.append("the source's gamma or primaries; .png can")
    if kind.name != "EXR" and not floats.is_like_rec709(like):
        lost.append("the source's primaries; .exr can")
    if like.metadata.dpi and kind.name not in _WITH_DPI:
        lost.append("the print resolution; .png can")
    is_in_tags = kind.name == "TIFF" and like.metadata.texts()[1]
    if like.metadata.exif and not (_keeps_exif(kind, like) or is_in_tags):
        lost.append("all of the EXIF data; .png can")
    if like.bands and kind.name not in ("TIFF", "EXR"):
        lost.append("bands apart from colour and transparency; .tif can")
    return lost


_BAND_WRITERS = {"PNG": png.write, "TIFF": tiff.write}


def _encode_rows(
    file: BinaryIO, kind: Format, like: Picture, shape: Pair, bands: Iterable[NDArray[Any]]
) -> None:
    """A PNG or tiled TIFF from bands of rows, of the same kind as `like`. One is written while the
    next is made."""
    fitted = (_fitted(replace(like, pixels=band), kind).pixels for band in bands)
    write, like_fitted = _BAND_WRITERS[kind.name], _fitted(like, kind)
    consume_aside(fitted, lambda each: write(file, like_fitted, shape, each, kind.compression))


def _encode_picture(
    file: BinaryIO, kind: Format, picture: Picture, progress: Progress | None = None
) -> None:
    """Writes a picture in a format that `check_format` gave for it."""
    picture, shape = _fitted(picture, kind), picture.shape
    pixels = picture.pixels
    if pixels.dtype == np.uint8 and kind.name not in _BAND_WRITERS:
        mode = "CMYK" if picture.is_cmyk else ("L", "LA", "RGB", "RGBA")[picture.channels - 1]
        has_profile = picture.profile and _keeps_profile(kind, picture)
        meaning: dict[str, Any] = {"icc_profile": picture.profile} if has_profile else {}
        if picture.metadata.dpi and kind.name in _WITH_DPI:
            meaning["dpi"] = picture.metadata.dpi
        if _keeps_exif(kind, picture):
            meaning["exif"] = picture.metadata.exif
        image = Image.frombytes(mode, shape[::-1], np.ascontiguousarray(pixels).data)
        image.save(file, kind.name, **kind.options, **meaning)
    elif kind.name in _BAND_WRITERS:
        count = max(STREAMED_PIXELS // shape[1], 1)
        bands = (pixels[top : top + count] for top in range(0, shape[0], count))
        _BAND_WRITERS[kind.name](
            file, picture, shape, counted(bands, shape[0], progress), kind.compression
        )
    elif kind.types == _FLOATS:
        (floats.write_exr if kind.name == "EXR" else floats.write_radiance)(file, picture)
    else:
        import netpbmfile

        magic = "P5" if pixels.ndim == 2 else "P6"
        netpbmfile.imwrite(file, pixels, maxval=65535, magicnumber=magic)


def encode_quilt(
    file: BinaryIO,
    kind: Format,
    like: Picture,
    prepared: Quilter,
    shape: Pair,
    **running: Any,
) -> None:
    """Quilt into a file, in bands if it is large and the format allows."""
    is_large = shape[0] * shape[1] > STREAMED_PIXELS
    if is_large and kind.name in _BAND_WRITERS:
        return _encode_rows(file, kind, like, shape, prepared.rows(shape, **running))
    if is_large:
        check_output_bytes(shape, like.pixels[0, 0].nbytes)
        pixels, done = np.empty(shape + like.pixels.shape[2:], like.pixels.dtype), 0
        for band in prepared.rows(shape, **running):
            pixels[done : (done := done + len(band))] = band
    else:
        pixels = prepared.synthesize(shape, **running)
    return _encode_picture(file, kind, replace(like, pixels=pixels))


def write_rows(
    path: str | Path,
    like: Picture,
    shape: Pair,
    bands: Iterable[NDArray[Any]],
    compression: int = 1,
) -> None:
    """Write bands of rows, as `PreparedSource.rows` gives them, to a PNG or tiled TIFF."""
    kind = check_format(Path(path), like, shape, compression)
    if kind.name not in _BAND_WRITERS:
        raise InputError(f"{path} cannot be written in bands; write a .png or .tif file")
    with replacing(Path(path)) as file:
        # The caller may fill the same array again while the last is being written.
        _encode_rows(file, kind, like, shape, map(np.array, bands))


def write_picture(
    path: str | Path, picture: Picture, compression: int = 1, progress: Progress | None = None
) -> None:
    """Write in the format that the extension names, in either case. `compression` and `progress`,
    which counts rows, are for PNG and TIFF. The first runs from 0 to 9."""
    kind = check_format(Path(path), picture, picture.shape, compression)
    with replacing(Path(path)) as file:
        _encode_picture(file, kind, picture, progress)


_Job = tuple[Path, BinaryIO, Format, Picture, Progress | None]


def _encode_each(jobs: Iterable[_Job]) -> None:
    for path, file, kind, picture, progress in jobs:
        try:
            _encode_picture(file, kind, picture, progress)
            file.flush()
            os.fsync(file.fileno())
        except OSError as error:  # a later file may be open already, and would take the blame
            raise refusal(path, error) from error


def write_together(
    pictures: Iterable[tuple[Path, Picture, Progress | None]], compression: int
) -> None:
    """Writes some pictures, each while the next is made. None replaces an older file until all are
    on the disk."""
    with contextlib.ExitStack() as unfinished:

        def jobs() -> Iterator[_Job]:
            for path, picture, progress in pictures:
                kind = check_format(path, picture, picture.shape, compression)
                file = unfinished.enter_context(replacing(path, sync=False))
                yield path, file, kind, picture, progress

        consume_aside(jobs(), _encode_each)
