"""Texture synthesis: the library's main call."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import job
from .errors import InputError
from .native import open_build
from .settings import PairLike, Settings, check_source_size, thread_count


def variants() -> list[str]:
    """The names of the quilting variants that this processor can run."""
    build = open_build()
    return [name for name in build.names if not build.stage(name).obstacle]


def synthesize(
    source: ArrayLike,
    shape: PairLike,
    *,
    block: PairLike | None = None,
    overlap: PairLike | None = None,
    tolerance: float = 0.1,
    seed: int = 0,
    min_jump: int = 0,
    variant: str = "auto",
    threads: int | None = None,
) -> NDArray[Any]:
    """Grow `source` into a texture of `shape`, which is (height, width).

    Args:
        source: H x W or H x W x C pixels of ``uint8``.
        shape: The output's size. Pairs are (vertical, horizontal); one number stands for both.
        block: The size of the pieces that are copied. By default it follows from the source.
        overlap: How far blocks overlap. By default a sixth of the block.
        tolerance: How much worse than the best match a block may be, as a fraction.
        seed: The same seed gives the same bytes from any variant, processor and thread count.
        min_jump: Rules out blocks nearer than this to where a neighbour would simply continue.
        variant: One of `variants()`.
        threads: By default, one for each core.

    >>> source = np.random.default_rng(0).integers(0, 256, (48, 48, 3), dtype=np.uint8)
    >>> synthesize(source, (100, 200), block=16).shape
    (100, 200, 3)
    """
    pixels = np.asarray(source)
    if pixels.dtype != np.uint8 or pixels.ndim not in (2, 3):
        raise InputError(
            f"the source is {pixels.dtype} of shape {pixels.shape}; give uint8, H x W or H x W x C"
        )
    planes = np.atleast_3d(pixels)
    check_source_size(*planes.shape)
    if block is None:
        block = max(2, min(64, min(planes.shape[:2]) // 3))
    settings = Settings.checked(planes.shape, shape, block, overlap, tolerance, seed, min_jump)
    outcome = job.run(open_build().stage(variant), planes, settings, threads=thread_count(threads))
    return outcome.pixels.reshape(settings.shape + pixels.shape[2:])
