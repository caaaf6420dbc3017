"""Makes a picture tile, at its own size."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Unpack

from ._types import Array, Choices, PictureLike, Progress
from .errors import InputError
from .options.features import Features, NormalMap, PatchOptions, Tile
from .options.numbers import thread_count, whole_number
from .patches.edges import Edges
from .sources.arrays import as_array, as_masks, is_cmyk, middle_of
from .sources.light import evenly_lit
from .sources.pattern import Pattern, find_pattern


class Seamless:
    """New edges for one picture, which can be painted on it, or on other maps of its surface."""

    def __init__(
        self,
        picture: Array,
        pattern: Pattern,
        edges: Edges,
        features: Features,
        seed: int,
        threads: int,
        progress: Progress | None,
    ) -> None:
        self._picture, self._edges, self._threads = picture, edges, threads
        self._blend = features.blend
        self._levelled = edges.levelled(picture) if features.blend else picture
        self._layout = edges.layout(self._levelled, pattern, features, seed, threads, progress)

    def paint(
        self,
        pixels: Array,
        normal_map: NormalMap | None,
        has_alpha: bool | None,
        blends: bool = True,
        progress: Progress | None = None,
    ) -> Array:
        """A copy of the picture that tiles, or of another map at any resolution. Unless it
        `blends`, each pixel of that map is a copy."""
        blend = self._blend if blends else None
        edges, layout, levelled = self._edges, self._layout, self._levelled
        if pixels is not self._picture:
            size = pixels.shape[0], pixels.shape[1]
            edges = replace(edges, band=max(-(-edges.band * min(size) // min(layout.shape)), 1))
            layout = layout.resized(size, size)
            levelled = edges.levelled(pixels) if blend and not normal_map else pixels
        options = {"normal_map": normal_map, "has_alpha": has_alpha, "threads": self._threads}
        return edges.painted(layout, levelled, blend=blend, progress=progress, **options)


def make_seamless(
    picture: PictureLike,
    *,
    tile: Tile = "xy",
    seed: int = 0,
    band: int | None = None,
    fit: bool = False,
    even_light: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    on_rows: Progress | None = None,
    on_choices: Choices | None = None,
    on_pattern: Callable[[Pattern], None] | None = None,
    **features: Unpack[PatchOptions],
) -> Array:
    """A copy of `picture` that tiles. Only a band along its edges is reworked.

    Args:
        tile: The axes along which it has to wrap.
        band: How far in from each edge pixels may change, up to a third of the shorter side. By
            default it follows from the texture, up to a fifth.
        fit: First crop a regular pattern to whole repeats, around its middle.
        even_light: First take uneven lighting out of the whole picture, which would show as a
            pattern once it is repeated.
        progress: Called with the number of blocks placed, and their total.
        on_rows: Then called with the number of rows blended, and their total.
        on_choices: Called with the sizes and the ingredients in use, before the work starts.
        on_pattern: Called before that, with what repeats in the picture as it was given.
        features: As for `synthesize`, with the defaults of the preset "natural". With `blend=None`
            the edges' light is not matched either, so each pixel is a copy.

    >>> from quilting import samples
    >>> gravel = samples.load("gravel")
    >>> bool((make_seamless(gravel, band=40) == gravel)[40:-40, 40:-40].all())
    True
    """
    if is_cmyk(picture):
        features["has_alpha"] = False
    if tile is None:
        raise InputError("tile is None; choose from x, y, xy")
    chosen = replace(Features.among(PatchOptions, features, "natural"), tile=tile)
    seed, workers = whole_number("seed", seed, 0, 2**64 - 1), thread_count(threads)
    pixels = as_array(picture, "the picture")
    pattern = find_pattern(pixels, chosen.avoid)
    if on_pattern:
        on_pattern(pattern)
    if fit:
        shape, (mask,) = (
            pattern.fitted(pixels.shape[:2], tile, crop=True),
            as_masks(chosen.avoid, [pixels]),
        )
        pixels = middle_of(pixels, shape)
        chosen = replace(chosen, avoid=None if mask is None else middle_of(mask, shape))
    if even_light:
        (pixels,) = evenly_lit([pixels], as_masks(chosen.avoid, [pixels]))
    edges = Edges.of(pixels, pattern, chosen, band)
    if on_choices:
        on_choices({"band": edges.band} | chosen.ingredients(PatchOptions))
    seamless = Seamless(pixels, pattern, edges, chosen, seed, workers, progress)
    return seamless.paint(pixels, None, chosen.has_alpha, progress=on_rows)
