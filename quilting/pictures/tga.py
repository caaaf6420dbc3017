"""The TGA files that Pillow misreads: 15 or 16 bits, and runs that cross the end of a row."""

from __future__ import annotations

import io
import struct
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from .._types import Array
from .decoding import check_size
from .picture import Picture

_HEADER = struct.Struct("<BBBHHB4xHHBB")
_MAPPED, _TRUE_COLOUR, _RUN_LENGTH = 1, 2, 8
_ALPHA_BITS, _FROM_THE_RIGHT, _FROM_THE_TOP = 0x0F, 0x10, 0x20


def _without_runs(data: bytes, pixels: int, step: int) -> bytes:
    plain, at = bytearray(), 0
    while len(plain) < pixels * step:
        if at >= len(data):
            raise ValueError("it ends too soon")
        count, is_run = 1 + data[at] % 128, data[at] >= 128
        end = at + 1 + step * (1 if is_run else count)
        plain += data[at + 1 : end] * (count if is_run else 1)
        at = end
    return bytes(plain[: pixels * step])


def _from_words(words: Array, has_alpha: bool) -> Array:
    """RGBA from five bits of each colour. An alpha bit that is never set is only unused."""
    colours = [(words >> shift & 31) * 255 // 31 for shift in (10, 5, 0)]
    is_opaque = words >> 15 if has_alpha and (words >> 15).any() else np.ones_like(words)
    return np.dstack([*colours, 255 * is_opaque]).astype(np.uint8)


def read(file: BinaryIO, name: object, with_pillow: Callable[[BinaryIO], Picture]) -> Picture:
    """Reads a TGA file."""
    header = file.read(_HEADER.size)
    label, has_map, kind, first, entries, entry_bits, width, height, bits, flags = _HEADER.unpack(
        header
    )
    check_size(name, height, width)
    is_mapped = kind % _RUN_LENGTH == _MAPPED
    is_short = (entry_bits if is_mapped else bits) in (
        15,
        16,
    ) and kind % _RUN_LENGTH <= _TRUE_COLOUR
    if not is_short:
        try:
            return with_pillow(file)
        except OSError:
            if kind < _RUN_LENGTH:
                raise
    file.seek(_HEADER.size + label)
    table, data, step = (
        file.read(has_map * entries * -(-entry_bits // 8)),
        file.read(),
        -(-bits // 8),
    )
    data = _without_runs(data, width * height, step) if kind > _RUN_LENGTH else data
    if not is_short:
        return with_pillow(
            io.BytesIO(bytes([0, has_map, kind % _RUN_LENGTH]) + header[3:] + table + data)
        )
    words = np.frombuffer(data, f"<u{step}", width * height).reshape(height, width)
    if is_mapped:
        words = np.concatenate([np.zeros(first, "<u2"), np.frombuffer(table, "<u2")])[words]
    words = words[:: 1 if flags & _FROM_THE_TOP else -1, :: -1 if flags & _FROM_THE_RIGHT else 1]
    has_alpha = bool(flags & _ALPHA_BITS) and (entry_bits if is_mapped else bits) == 16
    return Picture(_from_words(words, has_alpha), has_palette=is_mapped)
