"""TIFF, of any depth, layout and number of samples."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from .._types import Array, Pair
from .decoding import UnsupportedError, check_size, stretched, upright
from .picture import Picture

_TILE = 256
#: How many of a pixel's samples are its colour.
_COLOURS = {"MINISBLACK": 1, "MINISWHITE": 1, "PALETTE": 1, "SEPARATED": 4}
_COLOURS |= dict.fromkeys(("RGB", "YCBCR", "CIELAB", "ICCLAB"), 3)
_ASSOCIATED_ALPHA, _ALPHA = 1, 2
#: From XYZ over D50's white, to linear sRGB.
_TO_SRGB = np.array(
    [[3.0217, -1.6169, -0.4048], [-0.9438, 1.9161, 0.0277], [0.0694, -0.2290, 1.1596]]
)


def _through_pillow(pixels: Array, mode: str, wanted: str) -> Array:
    return np.asarray(Image.frombytes(mode, pixels.shape[1::-1], pixels.tobytes()).convert(wanted))


def _from_lab(pixels: Array, is_signed: bool) -> Array:
    """Lab samples as sRGB of the same depth."""
    if pixels.dtype.kind != "u" or pixels.itemsize > 2:
        raise UnsupportedError(f"CIELAB samples of {pixels.dtype}")
    white = np.iinfo(pixels.dtype).max
    sides = pixels[..., 1:] ^ pixels.dtype.type(0 if is_signed else (white + 1) // 2)
    if white == 255:
        return _through_pillow(np.dstack([pixels[..., 0], sides]), "LAB", "RGB")
    middle = (pixels[..., :1] * np.float32(100 / white) + 16) / 116
    roots = (
        middle
        + sides.view(np.int16)[..., [0, 0, 1]] * np.array([1 / 500, 0, -1 / 200], np.float32) / 256
    )
    linear = (np.where(roots > 6 / 29, roots**3, (roots - 4 / 29) * (108 / 841)) @ _TO_SRGB.T).clip(
        0, 1
    )
    encoded = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
    return np.asarray(np.rint(encoded * white), pixels.dtype)


def _from_palette(indexes: Array, page: Any) -> Array:
    table = np.asarray(page.colormap).T
    if table.max() < 256 or page.bitspersample <= 8:  # some writers store bytes as they are
        table = (table >> 8 * int(table.max() > 255)).astype(np.uint8)
    colours = table[indexes.astype(np.intp)]
    is_grey = (colours == colours[..., :1]).all() and not page.tags.valueof("InterColorProfile")
    return np.asarray(colours[..., :1] if is_grey else colours)


def _straight(colours: Array, alpha: Array) -> Array:
    """Plain colours, from those that were multiplied by their opacity."""
    if colours.dtype == np.uint8 and colours.shape[2] == 3:
        return _through_pillow(np.dstack([colours, alpha]), "RGBa", "RGBA")[..., :3]
    white = 1 if colours.dtype.kind == "f" else np.iinfo(colours.dtype).max
    straight = colours / np.where(alpha > 0, alpha / white, 1)
    return np.asarray(
        np.minimum(np.rint(straight), white) if white > 1 else straight, colours.dtype
    )


def _samples(page: Any) -> Array:
    """A page's samples as they are stored, H x W x C."""
    pixels = page.asarray(squeeze=False)[:, 0]
    pixels = np.moveaxis(pixels, 0, -2).reshape(page.imagelength, page.imagewidth, -1)
    if page.bitspersample == 24 and pixels.dtype.kind == "u":
        import imagecodecs

        # Their three bytes follow the file's order. How they come unpacked depends on the version.
        order = page.parent.byteorder
        is_swapped = imagecodecs.packints_decode(b"\0\0\1", f"{order}u4", 24)[0] != 1
        as_big_endian = pixels.byteswap() if is_swapped else pixels
        pixels = as_big_endian.byteswap() >> 8 if order == "<" else as_big_endian
    return np.asarray(pixels)


def _check_readable(page: Any, kind: str) -> None:
    import tifffile

    bits = page.bitspersample
    is_odd = isinstance(bits, tuple) or (page.sampleformat == 2 and bits not in (8, 16, 32, 64))
    if page.dtype is None or page.dtype.kind == "c" or is_odd:
        raise UnsupportedError(f"samples of {bits} bits in format {int(page.sampleformat)}")
    if kind not in _COLOURS:
        raise UnsupportedError(f"the colour model {kind}")
    if page.imagedepth > 1:
        raise UnsupportedError("a volume of several slices")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise UnsupportedError(
            f"the compression {getattr(page.compression, 'name', page.compression)}"
        )
    if kind == "YCBCR" and page.compression not in (6, 7):
        raise UnsupportedError("YCbCr samples without JPEG")


def _picture(page: Any) -> Picture:
    kind = str(getattr(page.photometric, "name", page.photometric))
    _check_readable(page, kind)
    pixels = _samples(page)
    count = _COLOURS[kind] if pixels.shape[2] >= _COLOURS[kind] else 1
    indexes = pixels[..., 0]
    if pixels.dtype.kind in "ub" and page.bitspersample <= 32:
        pixels = stretched(pixels, 2**page.bitspersample - 1)
    colours, extras = np.split(pixels, [count], axis=2)
    profile = page.tags.valueof("InterColorProfile")
    if kind == "PALETTE":
        colours = _from_palette(indexes, page)
        extras = stretched(extras, np.iinfo(extras.dtype).max, 8 * colours.itemsize)
    elif kind == "MINISWHITE" and pixels.dtype.kind in "uf":
        colours = ~colours if pixels.dtype.kind == "u" else 1 - colours
    elif kind.endswith("LAB") and count == 3:
        colours, profile = _from_lab(colours, kind == "CIELAB"), None
    meanings = [*page.extrasamples] or ([_ALPHA] if count == 3 else [])
    is_alpha = extras.shape[2] == 1 and meanings in ([_ALPHA], [_ASSOCIATED_ALPHA])
    if extras.size and meanings[:1] == [_ASSOCIATED_ALPHA]:
        colours = _straight(colours, extras[..., :1])
    pixels = upright(np.dstack([colours, extras]), page.tags.valueof("Orientation", 1))
    is_cmyk, bands = kind == "SEPARATED" and count == 4, 0 if is_alpha else extras.shape[2]
    return Picture(
        pixels[..., 0] if pixels.shape[2] == 1 else pixels,
        profile,
        is_cmyk,
        bands,
        has_palette=kind == "PALETTE",
    )


def read(stream: BinaryIO, name: object, with_pillow: Callable[[], Picture]) -> Picture:
    """Reads the first page of a TIFF file."""
    import tifffile

    with tifffile.TiffFile(stream) as file:
        page = file.pages.first
        check_size(name, page.imagelength, page.imagewidth, page.samplesperpixel)
        check_size(name, page.tilelength, page.tilewidth)
        ends = (a + b for a, b in zip(page.dataoffsets, page.databytecounts, strict=True))
        if max(ends) > file.filehandle.size:
            raise ValueError("it ends too soon")
        try:
            return _picture(page)
        except (UnsupportedError, NotImplementedError) as lacking:
            if (
                isinstance(page.bitspersample, tuple)
                or page.bitspersample > 8
                or page.imagedepth > 1
            ):
                raise
            try:
                return with_pillow()
            except Exception:
                raise lacking from None


def _tiles(bands: Iterable[Array]) -> Iterable[Array]:
    pending: list[Array] = []

    def flush() -> Iterable[Array]:
        for x in range(0, len(pending[0]) if pending else 0, _TILE):
            yield np.stack([row[x : x + _TILE] for row in pending])
        pending.clear()

    for band in bands:
        for row in band:
            pending.append(row)
            if len(pending) == _TILE:
                yield from flush()
    yield from flush()


def write(
    file: BinaryIO, like: Picture, shape: Pair, bands: Iterable[Array], compression: int
) -> None:
    """Writes a tiled TIFF file of any depth."""
    import tifffile

    extras = ["unassalpha" if like.has_alpha else "unspecified"] * (like.channels - like.colours)
    tifffile.imwrite(
        file,
        iter(_tiles(bands)),
        shape=shape + like.pixels.shape[2:],
        dtype=like.pixels.dtype,
        bigtiff=shape[0] * shape[1] * like.pixels[0, 0].nbytes > 2**31,
        photometric={4: "separated", 3: "rgb", 1: "minisblack"}[like.colours],
        planarconfig="contig" if like.channels > 1 else None,
        extrasamples=extras or None,
        iccprofile=like.profile,
        resolution=like.metadata.dpi,
        extratags=[
            (tag, "s", 0, text.encode(), True) for tag, text in like.metadata.texts()[0].items()
        ],
        tile=(_TILE, _TILE),
        compression="zlib" if compression else None,
        compressionargs={"level": compression} if compression else None,
        buffersize=16 << 20,
        metadata=None,
    )
