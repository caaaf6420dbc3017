"""Texture synthesis: the library's main calls."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

from numpy.typing import NDArray

from ._types import PairLike, PictureLike, Progress
from .core.builds import FAMILIES, QUILTING, open_build
from .errors import InputError
from .layout import Layout
from .options.features import FeatureOptions
from .prepared import PreparedSource


def variants(family: str = QUILTING) -> list[str]:
    """The names of the variants that this processor can run: of "quilting", or of "pixel"."""
    if family not in FAMILIES:
        raise InputError(f"family is {family!r}; choose from {', '.join(FAMILIES)}")
    stages = map(open_build().stage, open_build().names)
    return [stage.name for stage in stages if stage.family == family and not stage.obstacle]


def synthesize(
    source: PictureLike | Sequence[PictureLike],
    shape: PairLike,
    *,
    block: PairLike | None = None,
    overlap: PairLike | None = None,
    tolerance: float = 0.1,
    seed: int = 0,
    min_jump: int = 0,
    fit: bool = False,
    variant: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
    **features: Unpack[FeatureOptions],
) -> NDArray[Any]:
    """Grow `source` into a texture of `shape`, which is (height, width).

    Args:
        source: H x W or H x W x C numbers, a Pillow image, or a list of them. The output has its
            type and channels.
        shape: The output's size. Pairs are (vertical, horizontal); one number stands for both.
        block: The size of the patches that are copied. By default it follows from the source.
        overlap: How far blocks overlap. By default a sixth of the block, and for "natural" a third.
        tolerance: How much worse than the best match a block may be, as a fraction.
        seed: The same seed gives the same bytes from any variant, processor and thread count.
        min_jump: Rules out blocks nearer than this to where a neighbour would simply continue.
        fit: With `tile`, moves `shape` to the nearest that holds whole repeats of a pattern.
        variant: One of `variants()`.
        threads: By default, one for each core.
        progress: Called now and then with the number of blocks placed, and their total.
        features: `preset="natural"` gives a good picture with no tuning. There are also
            `even_light`, `tile`, `orientations`, `avoid`, `blend` and more; see
            `quilting.options.features.FeatureOptions`.

    >>> from quilting import samples
    >>> synthesize(samples.load("berries"), (300, 400), preset="natural", tile="x").shape
    (300, 400, 3)
    """
    prepared = PreparedSource(
        source,
        block=block,
        overlap=overlap,
        tolerance=tolerance,
        min_jump=min_jump,
        variant=variant,
        **features,
    )
    return prepared.synthesize(
        prepared.fitted(shape) if fit else shape, seed=seed, threads=threads, progress=progress
    )


def find_layout(
    source: PictureLike | Sequence[PictureLike],
    shape: PairLike,
    *,
    seed: int = 0,
    fit: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Layout:
    """Where each pixel of `synthesize`'s output comes from, given the same arguments."""
    prepared = PreparedSource(source, **options)
    return prepared.layout(
        prepared.fitted(shape) if fit else shape, seed=seed, threads=threads, progress=progress
    )
