"""Pixel synthesis after Wei and Levoy: the library's call."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

from ._types import PairLike, PictureLike, Progress
from .core.builds import open_build
from .core.growth import Growth, grow
from .core.painting import gather
from .options.limits import check_output_bytes
from .sources.arrays import as_array
from .sources.matching import matching_copies

FASTEST = "pixel_pruned"


def synthesize_pixels(
    source: PictureLike,
    shape: PairLike,
    *,
    seed: int = 0,
    levels: int | None = None,
    wrap: bool = False,
    variant: str = "auto",
    progress: Progress | None = None,
) -> NDArray[Any]:
    """Grow `source` pixel by pixel into a texture of `shape`, (height, width), that tiles.

    Args:
        source: H x W or H x W x C numbers, or a Pillow image. The output has its type and channels.
        shape: The output's size; one number stands for both sides.
        seed: The same seed gives the same bytes from any variant and processor.
        levels: Of the pyramid. More carry larger structures. By default the source is halved while
            it keeps 16 pixels a side, to at most 5 levels.
        wrap: Whether the source tiles, so that neighbourhoods may cross its edges.
        variant: One of `variants("pixel")`. "auto" is the fastest.
        progress: Called now and then with the number of rows done, and their total.

    >>> from quilting import samples
    >>> synthesize_pixels(samples.load("gravel")[:48, :48], (60, 90)).shape
    (60, 90)
    """
    pixels = as_array(source, "the source")
    growth = Growth.checked(pixels.shape, shape, levels, wrap, seed)
    check_output_bytes(growth.shape, pixels[0, 0].nbytes)
    stage = open_build().stage(FASTEST if variant == "auto" else variant)
    grown = grow(stage, matching_copies([pixels])[0], growth, progress=progress)
    return gather(pixels, grown.origins)
