"""PNG, where Pillow will not do: 16 bits, few bits with transparency, gamma, and bands of rows."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterable
from dataclasses import replace
from typing import BinaryIO

from PIL import Image

from .._types import Array, Pair
from .decoding import upright
from .picture import Picture
from .pillow import from_pillow, orientation_of

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
#: In hundred-thousandths: sRGB's gamma, and its white and primaries.
_SRGB = {b"gAMA": (45455,), b"cHRM": (31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)}


def _colour_chunks(file: BinaryIO) -> tuple[tuple[bytes, bytes], ...]:
    chunks, at = {}, len(SIGNATURE)
    while file.seek(at) and len(head := file.read(8)) == 8 and head[4:] != b"IDAT":
        length = int.from_bytes(head[:4])
        if head[4:] in _COLOUR_CHUNKS and length <= 32:
            chunks[head[4:]] = file.read(length)
        at += length + 12
    return tuple(chunks.items())


def is_like_srgb(chunks: Iterable[tuple[bytes, bytes]]) -> bool:
    """Whether they say no more than what a picture without them is taken for."""
    said = dict(chunks)

    def agrees(name: bytes) -> bool:
        data = said.get(name, b"")
        numbers = (int.from_bytes(data[at : at + 4]) for at in range(0, len(data), 4))
        return all(abs(a - b) < 600 for a, b in zip(numbers, _SRGB[name], strict=False))

    if b"cICP" in said:
        return said[b"cICP"][:2] == bytes([1, 13])
    return b"sRGB" in said or all(map(agrees, _SRGB))


def read(file: BinaryIO, image: Image.Image) -> Picture:
    """`image` is the same file, opened."""
    file.seek(24)
    bits, kind = file.read(2)
    if bits == 16 or (bits < 8 and kind == 0 and "transparency" in image.info):
        import imagecodecs

        orientation = orientation_of(image)
        file.seek(0)
        pixels = upright(imagecodecs.png_decode(file.read()), orientation)
        picture = Picture(pixels, image.info.get("icc_profile") or None)
    else:
        picture = from_pillow(image)
    return replace(picture, colour_chunks=_colour_chunks(file))


def write(file: BinaryIO, like: Picture, shape: Pair, bands: Iterable[Array]) -> None:
    """Of 8 or 16 bits, a band at a time."""

    def chunk(name: bytes, data: bytes) -> None:
        file.write(len(data).to_bytes(4) + name + data + zlib.crc32(name + data).to_bytes(4))

    big_endian, packer = like.pixels.dtype.newbyteorder(">"), zlib.compressobj(1)
    kind = (0, 4, 2, 6)[like.channels - 1]
    file.write(SIGNATURE)
    chunk(
        b"IHDR", struct.pack(">IIBBBBB", shape[1], shape[0], 8 * big_endian.itemsize, kind, 0, 0, 0)
    )
    if like.profile:
        chunk(b"iCCP", b"ICC Profile\0\0" + zlib.compress(like.profile))
    for name, data in like.colour_chunks:
        chunk(name, data)
    for row in (row for band in bands for row in band):
        if packed := packer.compress(b"\0" + row.astype(big_endian).tobytes()):
            chunk(b"IDAT", packed)
    chunk(b"IDAT", packer.flush())
    chunk(b"IEND", b"")
