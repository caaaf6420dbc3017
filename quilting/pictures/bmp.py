"""BMP, where Pillow will not do: any bit fields, and the colour space of later headers."""

from __future__ import annotations

import struct
from collections.abc import Callable
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from .decoding import check_size, stretched
from .picture import Picture

_BIT_FIELDS, _ALPHA_BIT_FIELDS, _FILE_HEADER = 3, 6, 14
_PILLOW_S_OWN = ((0xF800, 0x7E0, 0x1F), (0x7C00, 0x3E0, 0x1F))
_MOST_PROFILE_BYTES = 16 << 20


def _bit_fields(file: BinaryIO, name: object, head: bytes) -> Picture | None:
    start, size, width, height, _, bits, compression = struct.unpack_from("<IIiiHHI", head, 10)
    if size < 40 or compression not in (_BIT_FIELDS, _ALPHA_BIT_FIELDS) or bits not in (16, 32):
        return None
    masks = struct.unpack_from("<4I", head, 54)
    masks = masks if masks[3] and (size >= 56 or compression == _ALPHA_BIT_FIELDS) else masks[:3]
    if masks in _PILLOW_S_OWN and bits == 16 and compression == _BIT_FIELDS:
        return None
    check_size(name, abs(height), abs(width))
    stride = (width * bits + 31) // 32 * 4
    file.seek(start)
    rows = np.frombuffer(file.read(stride * abs(height)), f"<u{bits // 8}")
    words = rows.reshape(abs(height), -1 if width <= 0 else stride * 8 // bits)[
        :: -1 if height > 0 else 1, :width
    ]
    depth, planes = max(mask.bit_count() for mask in masks), []
    for mask in masks:
        shift = max((mask & -mask).bit_length() - 1, 0)
        planes.append(stretched((words & mask) >> shift, max(mask >> shift, 1), depth))
    return Picture(np.dstack(planes))


def read(file: BinaryIO, name: object, with_pillow: Callable[[], Picture]) -> Picture:
    """Reads a BMP file, with its profile or its gamma."""
    head = file.read(_FILE_HEADER + 124).ljust(_FILE_HEADER + 124, b"\0")
    picture = _bit_fields(file, name, head) or with_pillow()
    size, space = int.from_bytes(head[14:18], "little"), head[70:74]
    if size >= 124 and space == b"DEBM":
        start, length = struct.unpack_from("<II", head, 126)
        file.seek(_FILE_HEADER + start)
        profile = file.read(min(length, _MOST_PROFILE_BYTES)) or None
        # Grey from a palette has to be colour again, to go with a profile of colour.
        is_grey = picture.channels == 1 and (profile or b"")[16:20] == b"RGB "
        return Picture(np.dstack([picture.pixels] * 3) if is_grey else picture.pixels, profile)
    (gamma,) = struct.unpack_from("<I", head, 114)
    if size >= 108 and space == bytes(4) and gamma > 1 << 8:
        stored = round(100_000 * (1 << 16) / gamma).to_bytes(4)
        return replace(picture, colour_chunks=((b"gAMA", stored),))
    return picture
