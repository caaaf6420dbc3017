"""Writes PNG, and reads what Pillow will not: 16 bits, few bits with transparency, and gamma. Large
pictures go to libpng too, which is about twice as fast."""

from __future__ import annotations

import contextlib
import itertools
import math
import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from isal import isal_zlib
from PIL import Image

from .._types import Array, Pair
from .decoding import upright
from .metadata import EXIF_MARK, png_chunks, png_exif
from .picture import Picture
from .pillow import from_pillow, orientation_of

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
#: In hundred-thousandths: sRGB's gamma, and its white and primaries.
_SRGB = {b"gAMA": (45455,), b"cHRM": (31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)}
#: From so many pixels on, libpng's speed makes up for loading it.
_LARGE = 1 << 19
_UP, _BYTES_AT_ONCE = 2, 1 << 19


def _colour_chunks(file: BinaryIO) -> tuple[tuple[bytes, bytes], ...]:
    early = itertools.takewhile(lambda each: each[0] != b"IDAT", png_chunks(file))
    chunks = {name: data for name, length, data in early if name in _COLOUR_CHUNKS and length <= 32}
    return tuple(chunks.items())


def is_like_srgb(chunks: Iterable[tuple[bytes, bytes]]) -> bool:
    """True if a gamma and primaries say no more than what a picture without them is taken for."""
    said = dict(chunks)

    def agrees(name: bytes) -> bool:
        data = said.get(name, b"")
        numbers = (int.from_bytes(data[at : at + 4]) for at in range(0, len(data), 4))
        return all(abs(a - b) < 600 for a, b in zip(numbers, _SRGB[name], strict=False))

    if b"cICP" in said:
        return said[b"cICP"][:2] == bytes([1, 13])
    return b"sRGB" in said or all(map(agrees, _SRGB))


def _by_libpng(file: BinaryIO, image: Image.Image) -> Picture:
    import imagecodecs

    orientation = orientation_of(png_exif(file, image))
    file.seek(0)
    pixels = upright(imagecodecs.png_decode(file.read()), orientation)
    return Picture(pixels, image.info.get("icc_profile") or None)


def read(file: BinaryIO, image: Image.Image) -> Picture:
    """Reads a PNG file. `image` is the same file, opened by Pillow."""
    file.seek(24)
    bits, kind = file.read(2)
    picture, has_clear_colour = None, "transparency" in image.info
    if bits == 16 or (bits < 8 and kind == 0 and has_clear_colour):
        picture = _by_libpng(file, image)
    elif bits == 8 and kind != 3 and not has_clear_colour and math.prod(image.size) >= _LARGE:
        with contextlib.suppress(RuntimeError, ValueError):  # Pillow forgives more
            picture = _by_libpng(file, image)
    return replace(picture or from_pillow(image), colour_chunks=_colour_chunks(file))


def _predictions(rows: Array, above: Array, step: int) -> list[Array]:
    """What each of PNG's five filters takes from each byte."""
    left, corner = (np.pad(each[:, :-step], ((0, 0), (step, 0))) for each in (rows, above))
    a, b, c = (each.astype(np.int16) for each in (left, above, corner))
    to_a, to_b, to_c = np.abs(b - c), np.abs(a - c), np.abs(a + b - 2 * c)
    paeth = np.where((to_a <= to_b) & (to_a <= to_c), left, np.where(to_b <= to_c, above, corner))
    return [np.zeros_like(rows), left, above, ((a + b) >> 1).astype(np.uint8), paeth]


def _filtered_up(rows: Array, last: Array) -> Array:
    """Rows of bytes under PNG's filter Up, each after its filter's number. It costs a single
    subtraction."""
    lines = np.empty((len(rows), 1 + rows.shape[1]), np.uint8)
    lines[:, 0], lines[0, 1:] = _UP, rows[0] - last
    np.subtract(rows[1:], rows[:-1], out=lines[1:, 1:])
    return lines


def _filtered_best(rows: Array, last: Array, step: int) -> Array:
    """Rows of bytes under the filters that a trial packs best: one for all, or for each row that
    with the least numbers."""
    options = rows - np.array(_predictions(rows, np.vstack([last, rows[:-1]]), step))
    choices = [np.full(len(rows), number) for number in range(len(options))]
    choices.append(np.minimum(options, -options).sum(2).argmin(0))
    trials = (
        np.column_stack([each.astype(np.uint8), options[each, np.arange(len(rows))]])
        for each in choices
    )
    return min(trials, key=lambda lines: len(isal_zlib.compress(lines.data, 3)))


def _packer(level: int, sample: Array) -> Any:
    """The compressor for a level. Level 1 is ISA-L's, some ten times as fast as zlib's. Others try
    two strategies."""
    if level == 1:
        return isal_zlib.compressobj(1, memLevel=9)

    def size(strategy: int) -> int:
        trial = zlib.compressobj(level, strategy=strategy)
        return len(trial.compress(sample.data) + trial.flush())

    best = min(zlib.Z_DEFAULT_STRATEGY, zlib.Z_FILTERED, key=size)
    return zlib.compressobj(level, memLevel=9, strategy=best)


def _in_parts(bands: Iterable[Array], count: int) -> Iterator[Array]:
    """The rows in runs of `count`, so that a file's bytes do not depend on the bands."""
    rest: list[Array] = []
    for band in bands:
        while len(band) >= (lacking := count - sum(map(len, rest))):
            yield np.concatenate([*rest, band[:lacking]]) if rest else band[:lacking]
            rest, band = [], band[lacking:]
        rest += [band] * (len(band) > 0)
    if rest:
        yield np.concatenate(rest)


def write(
    file: BinaryIO, like: Picture, shape: Pair, bands: Iterable[Array], compression: int
) -> None:
    """Writes a PNG file of 8 or 16 bits, a band at a time."""

    def chunk(name: bytes, data: bytes) -> None:
        check = isal_zlib.crc32(data, isal_zlib.crc32(name))
        file.writelines([len(data).to_bytes(4), name, data, check.to_bytes(4)])

    big_endian = like.pixels.dtype.newbyteorder(">")
    kind, step = (0, 4, 2, 6)[like.channels - 1], like.channels * big_endian.itemsize
    packer = None
    file.write(SIGNATURE)
    chunk(
        b"IHDR", struct.pack(">IIBBBBB", shape[1], shape[0], 8 * big_endian.itemsize, kind, 0, 0, 0)
    )
    if like.profile:
        chunk(b"iCCP", b"ICC Profile\0\0" + zlib.compress(like.profile))
    for name, data in like.colour_chunks:
        chunk(name, data)
    if like.metadata.dpi:
        chunk(
            b"pHYs", struct.pack(">IIB", *(round(each / 0.0254) for each in like.metadata.dpi), 1)
        )
    if like.metadata.exif:
        chunk(b"eXIf", like.metadata.exif.removeprefix(EXIF_MARK))
    last, count = np.zeros(shape[1] * step, np.uint8), max(1, _BYTES_AT_ONCE // (shape[1] * step))
    for part in _in_parts(bands, count):
        rows = np.ascontiguousarray(part, big_endian).reshape(len(part), -1).view(np.uint8)
        lines = _filtered_best(rows, last, step) if compression > 1 else _filtered_up(rows, last)
        packer = packer or _packer(compression, lines)
        if packed := packer.compress(lines.data):
            chunk(b"IDAT", packed)
        last = rows[-1].copy()
    assert packer
    chunk(b"IDAT", packer.flush())
    chunk(b"IEND", b"")
