"""Contact sheets: several pictures side by side, each with a caption."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._types import PairLike, PictureLike
from .errors import InputError
from .options.limits import check_output_bytes
from .options.numbers import as_pair, whole_number
from .sources.arrays import as_sources
from .synthesis import synthesize

_GAP, _CAPTION = 8, 20
Captioned = tuple[str, NDArray[Any]]


def arrange(rows: Sequence[Sequence[Captioned]]) -> NDArray[np.uint8]:
    """An RGB picture of the rows, on white."""
    from PIL import Image, ImageDraw, ImageFont

    from .pictures import Picture

    font = ImageFont.load_default(13)
    widths = [
        [max(p.shape[1], int(font.getlength(text))) + _GAP for text, p in row] for row in rows
    ]
    heights = [max(pixels.shape[0] for _, pixels in row) + _CAPTION + _GAP for row in rows]
    sheet = Image.new("RGB", (max(map(sum, widths)) + _GAP, sum(heights)), "white")
    for index, row in enumerate(rows):
        for place, (caption, pixels) in enumerate(row):
            x, y = _GAP + sum(widths[index][:place]), sum(heights[:index])
            ImageDraw.Draw(sheet).text((x, y + 3), caption, "black", font)
            sheet.paste(Image.fromarray(Picture(pixels).as_rgb()), (x, y + _CAPTION))
    return np.array(sheet)


def contact_sheet(
    source: PictureLike | Sequence[PictureLike],
    shape: PairLike = 256,
    *,
    blocks: Sequence[int] | None = None,
    overlaps: Sequence[int] | None = None,
    **options: Any,
) -> NDArray[np.uint8]:
    """Quilts of `shape` with a column for each block size and a row for each overlap.

    By default the blocks are a sixteenth to a half of the source, and the overlaps a sixth and a
    third of each, as in Tao's study. Overlaps that are given are in pixels, and are left out where
    the block is too small for them. Other options are those of `synthesize`.

    >>> from quilting import samples
    >>> contact_sheet(samples.load("brick"), 100, blocks=[20, 40], overlaps=[4, 8]).ndim
    3
    """
    sources = as_sources(source, keep_cmyk=False, allows_gaps=True)
    side, size = min(min(s.shape[:2]) for s in sources), as_pair("the output's size", shape, 1)
    if blocks is None:
        blocks = sorted({max(2, side // part) for part in (16, 8, 4, 2)})
    blocks = [whole_number("a block", block, 2, side) for block in blocks]
    grid = [[(block, max(1, block // part)) for block in blocks] for part in (6, 3)]
    if overlaps is not None:
        overlaps = [whole_number("an overlap", overlap, 1) for overlap in overlaps]
        grid = [[(block, overlap) for block in blocks if overlap < block] for overlap in overlaps]
    if not (grid := [row for row in grid if row]):
        raise InputError("the sheet would be empty; give blocks, and overlaps smaller than them")
    check_output_bytes((size[0] * len(grid), size[1] * len(blocks)), 4)

    def cell(block: int, overlap: int) -> Captioned:
        quilt = synthesize(sources, size, block=block, overlap=overlap, **options)
        return f"block {block}, overlap {overlap}", quilt

    return arrange([[cell(*sizes) for sizes in row] for row in grid])
