"""Fills holes in a picture with patches of the rest of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Unpack

import numpy as np

from ._types import Array, Choices, PictureLike, Progress
from .errors import InputError
from .options.depth import nominal_range
from .options.features import Features, FillOptions
from .options.limits import MAX_SOURCE_SIDE, describe
from .options.numbers import thread_count, whole_number
from .patches.holes import Surroundings, largest_block
from .patches.regions import Box, grown, separate_holes, thickness, widened
from .sources.arrays import alike, as_array, as_masks, as_sources, is_cmyk, without_gaps
from .sources.masks import Cover

MAX_ATTEMPTS = 64
#: By default a fill is attempted until about this many pixels have been searched, or this often.
_SEARCHED_PIXELS, _USUAL_ATTEMPTS = 9_000_000, 8
#: A pixel of a block takes as long as so many that are searched.
_BLOCK_COST = 10
#: Patches come from within so many of a hole's largest blocks, and at least so many pixels.
_REACH_BLOCKS, _LEAST_REACH = 2, 96


def _hole_of(pixels: Array, mask: PictureLike, has_alpha: bool) -> Array:
    if mask is not None:
        mask = as_array(mask, "the mask", keep_cmyk=False)
        if mask.shape[:2] != pixels.shape[:2]:
            raise InputError(
                f"the mask is {describe(mask.shape)} and the picture {describe(pixels.shape)}; "
                "give them the same size"
            )
        return Cover.of(mask).hole()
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


class _Filling:
    """The picture as it is being filled."""

    def __init__(
        self, pixels: Array, holes: Array, sources: list[Array], features: Features
    ) -> None:
        self.pixels, self._unknown, self._features = pixels.copy(), holes.copy(), features
        masks = as_masks(features.avoid, sources or [pixels])
        self._sources = list(map(without_gaps, sources, masks))
        self._masks = masks[: len(sources)]
        self._avoided = holes if sources or masks[0] is None else holes | masks[0]

    def _around(self, box: Box, hole: Array, depth: int, reach: int) -> Surroundings:
        part = widened(box, reach, self.pixels.shape)
        picture, unknown = self.pixels[part].copy(), self._unknown[part].copy()
        # What a hole holds must not even set the scale of the matching copy.
        known = 0 if unknown.all() else picture[divmod(int(unknown.argmin()), unknown.shape[1])]
        picture.reshape(unknown.size, -1)[np.flatnonzero(unknown)] = known
        own = np.zeros(unknown.shape, bool)
        top, left = box[0].start - part[0].start, box[1].start - part[1].start
        own[inner := np.s_[top : top + hole.shape[0], left : left + hole.shape[1]]] = hole
        picture, avoided = without_gaps(picture, self._avoided[part]), self._avoided[part]
        return Surroundings(
            picture, own, inner, depth, unknown, self._sources, self._masks, avoided, self._features
        )

    def surroundings(self, box: Box, hole: Array, block: int | None) -> tuple[Surroundings, int]:
        """Wider and wider, until they have room for a block; and that block."""
        depth = thickness(hole)
        largest = block or largest_block(depth)
        reach = largest if self._sources else max(_REACH_BLOCKS * largest, _LEAST_REACH)
        while True:
            around = self._around(box, hole, depth, reach)
            chosen = block or around.natural_block()
            is_all = bool(self._sources) or around.hole.shape == self._unknown.shape
            if around.room(chosen) > (0 if is_all else chosen**2):
                return around, chosen
            if is_all:
                raise InputError(
                    f"there is no room to take a block of {chosen} pixels from; "
                    + ("use a smaller block, " if block else "")
                    + "mask less (white is the hole), or give a source"
                )
            reach *= 3

    def paint(self, box: Box, hole: Array, pixels: Array) -> None:
        """Close one hole."""
        self.pixels[box][hole], self._unknown[box][hole] = pixels, False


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
    filling = _Filling(pixels, holes, _sources_like(pixels, source), chosen)

    parts = list(separate_holes(holes))
    areas = [int(np.count_nonzero(hole)) for _, hole in parts]
    total, done = sum(areas), 0.0
    for (box, hole), area in zip(parts, areas, strict=True):
        around, side = filling.surroundings(box, hole, block)
        depth = max(1, min(overlap or side // 3, side // 2))
        blocks = math.prod(-(-length // (side - depth)) for length in hole.shape)
        searched = blocks * (around.searched_pixels + _BLOCK_COST * side**2) * total // area
        times = attempts or min(max(_SEARCHED_PIXELS // searched, 1), _USUAL_ATTEMPTS)
        if on_choices and area == max(areas):
            on_choices(
                {"block": (side, side), "overlap": (depth, depth), "attempts": times}
                | chosen.ingredients(FillOptions)
            )
            on_choices = None
        end = round(done) + area

        def advance(share: float = area / (times * blocks), end: int = end) -> None:
            nonlocal done
            done = min(done + share, end)
            if progress:
                progress(int(done), total)

        fills = around.attempts(times, side, depth, seed, workers, advance)
        best = min(fills, key=lambda canvas: canvas.seam_error)
        filling.paint(box, hole, around.painted(best, workers))
        advance(area)
    return filling.pixels.reshape(original.shape)
