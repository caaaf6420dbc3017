"""The limits of size, and the checks that refuse what is past them."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .._types import Pair
from ..errors import InputError

MAX_SOURCE_SIDE = 16384
MAX_SOURCE_PIXELS = 8192 * 8192
MAX_SOURCES = 1 << 16
MAX_CHANNELS = 16
MAX_OUTPUT_SIDE = 1 << 20
MAX_OUTPUT_BYTES = 1 << 32
MAX_BLOCKS = 1 << 26
MAX_THREADS = 1024
#: Blends work in float32, and add samples up.
MOST_BLENDED = 1e30


def describe(size: Sequence[int]) -> str:
    """A size as people say it, which leaves no doubt about the order."""
    return f"{size[1]} wide and {size[0]} high"


def check_source_size(height: int, width: int, channels: int = 1, name: str = "the source") -> None:
    """Refuse a source that is past the limits, or holds no block."""
    if min(height, width) < 2:
        raise InputError(f"{name} is {describe((height, width))}; give at least 2x2 pixels")
    if max(height, width) > MAX_SOURCE_SIDE or height * width > MAX_SOURCE_PIXELS:
        raise InputError(
            f"{name} is {describe((height, width))}; crop or shrink it to at most "
            f"{MAX_SOURCE_SIDE} a side and {MAX_SOURCE_PIXELS:,} pixels"
        )
    if not 1 <= channels <= MAX_CHANNELS:
        raise InputError(
            f"{name} has {channels} channels; give height x width x channels, "
            f"with 1 to {MAX_CHANNELS} of them"
        )


def check_output_bytes(size: Pair, pixel_bytes: int) -> None:
    """Refuse an output that is too large to hold in memory."""
    if math.prod(size) * pixel_bytes > MAX_OUTPUT_BYTES:
        raise InputError(
            f"an output {describe(size)} takes {math.prod(size) * pixel_bytes / 2**30:.1f} GiB, "
            f"and the limit is {MAX_OUTPUT_BYTES >> 30} GiB; ask for a smaller one"
        )
