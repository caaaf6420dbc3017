"""The core's side of a picture that single blocks are put into."""

from __future__ import annotations

import numpy as np

from .._types import Array, Pair, Pixels
from .blocks import Rect
from .loops import any_build, call

#: A pixel is not known yet, or may be cut into, or has to stay.
UNKNOWN, LOOSE, FIXED = range(3)
#: In a block's origins, this marks what its seams leave out.
UNCUT = np.uint32(2**32 - 1)
_MOST_RECTS = 16 * 16


class CoreCanvas:
    """A qb_canvas over contiguous arrays, which it changes in place."""

    def __init__(
        self, pixels: Pixels, states: Pixels, origins: Array, errors: Array | None, block: int
    ) -> None:
        ffi = self._ffi = any_build().ffi
        self._arrays = [
            ffi.NULL if each is None else ffi.from_buffer(f"{kind}_t[]", each)
            for kind, each in zip(
                ("uint8", "uint8", "uint32", "int32"),
                (pixels, states, origins, errors),
                strict=True,
            )
        ]
        self._canvas = ffi.new("qb_canvas *", (*self._arrays, *pixels.shape, block))

    def read(self, corner: Pair, target: Pixels) -> list[Rect]:
        """Copies what lies under a block into `target`, and returns its known region."""
        rects = np.empty((_MOST_RECTS, len(Rect._fields)), np.intc)
        room = self._ffi.from_buffer("qb_rect[]", rects)
        count = call("read_block", self._canvas, *corner, target, room)
        return list(map(Rect._make, rects[:count].tolist()))

    def paste(
        self, corner: Pair, cut: Array, supply: Pixels, origins: Array | None, pick: Pair
    ) -> None:
        """Copies a supply's block where it is `cut` in, and wherever nothing is known."""
        width = supply.shape[1]
        call(
            "paste_block",
            self._canvas,
            *corner,
            cut,
            supply,
            origins,
            width,
            pick[0] * width + pick[1],
        )
