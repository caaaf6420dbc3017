"""Fills holes in a picture with patches of the rest of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from ._types import Array, Choices, PictureLike, Progress
from .errors import InputError
from .options.depth import nominal_range
from .options.features import Features, FillOptions
from .options.limits import MAX_SOURCE_SIDE, describe
from .options.numbers import thread_count, whole_number
from .patches.closing import Closing
from .patches.regions import grown
from .sources.arrays import alike, as_array, as_sources, is_cmyk
from .sources.masks import Cover

MAX_ATTEMPTS = 64


def _hole_of(pixels: Array, mask: PictureLike, has_alpha: bool) -> Array:
    if mask is not None:
        mask = as_array(mask, "the mask", keep_cmyk=False)
        if mask.shape[:2] != pixels.shape[:2]:
            raise InputError(
                f"the mask is {describe(mask.shape)} and the picture {describe(pixels.shape)}; "
                "give them the same size"
            )
        return (
            np.asarray(mask != 0)
            if mask.dtype == bool and mask.ndim == 2
            else Cover.of(mask).hole()
        )
    if not has_alpha or pixels.shape[2] not in (2, 4):
        raise InputError("the picture has no transparency; give a mask that is white in the hole")
    return np.asarray(pixels[..., -1] < nominal_range(pixels[..., -1])[1])


def _sources_like(pixels: Array, source: PictureLike | Sequence[PictureLike]) -> list[Array]:
    if source is None:
        return []
    sources = as_sources(source, allows_gaps=True)
    corner, *sources = alike([pixels[:1, :1], *sources], "the picture and its source")
    if corner.shape[2] != pixels.shape[2]:
        raise InputError(
            f"the picture has {pixels.shape[2]} channels and its source {corner.shape[2]}; "
            "convert the source to the picture's kind"
        )
    return sources


def fill(
    picture: PictureLike,
    mask: PictureLike = None,
    *,
    source: PictureLike | Sequence[PictureLike] = None,
    seed: int = 0,
    block: int | None = None,
    overlap: int | None = None,
    grow: int = 0,
    attempts: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    on_choices: Choices | None = None,
    **features: Unpack[FillOptions],
) -> Array:
    """A copy of `picture` with its holes filled. Their own pixels are never read, and all others
    keep their bytes.

    Args:
        mask: White or True in the holes, or painted on a clear layer. Its soft edges count too.
            By default they are what is not fully opaque.
        source: Where patches come from. By default the rest of the picture, nearby first.
        block: The side of a patch. By default it follows from each hole and what is around it.
        overlap: By default a third of the block.
        grow: Widens the holes by so many pixels, to take in a fringe or a shadow.
        attempts: How often each hole is filled, to keep the fill with the best seams. By default up
            to 8, and fewer where that would be slow.
        progress: Called with the number of the holes' pixels that are filled, and their total.
        on_choices: Called with the sizes and the ingredients that the largest hole gets.
        features: As for `synthesize`, with the defaults of the preset "natural". With `blend=None`
            the light is not matched either, so each pixel is a copy.

    >>> from quilting import samples
    >>> gravel, hole = samples.load("gravel"), np.zeros((256, 256), bool)
    >>> hole[100:140, 90:150] = True
    >>> bool((fill(gravel, hole) == gravel)[~hole].all())
    True
    """
    if is_cmyk(picture):
        features["has_alpha"] = False
    chosen, workers = Features.among(FillOptions, features, "natural"), thread_count(threads)
    if chosen.blend not in ("mend", None):
        raise InputError(f"blend is {chosen.blend!r}; a fill takes mend or None")
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    block = None if block is None else whole_number("block", block, 2)
    overlap = None if overlap is None else whole_number("overlap", overlap, 1, block and block // 2)
    attempts = None if attempts is None else whole_number("attempts", attempts, 1, MAX_ATTEMPTS)
    original = as_array(picture, "the picture", allows_gaps=True)
    pixels = np.atleast_3d(original)
    holes = _hole_of(pixels, mask, chosen.has_alpha)
    holes = grown(holes, whole_number("grow", grow, 0, min(MAX_SOURCE_SIDE, 1024)))
    if holes.all() and source is None:
        raise InputError(
            "the mask covers the whole picture; mask less (white is the hole), or give a source"
        )
    sources = _sources_like(pixels, source)
    closing = Closing(pixels, holes, sources, chosen, block, overlap, attempts, seed)
    return closing.closed(workers, progress, on_choices).reshape(original.shape)
