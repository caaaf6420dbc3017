"""Makes a picture tile, at its own size."""

from __future__ import annotations

from dataclasses import replace
from typing import Unpack

from ._types import Array, Choices, PictureLike, Progress
from .errors import InputError
from .options.features import Features, PatchOptions, Tile
from .options.numbers import thread_count, whole_number
from .patches.edges import Edges
from .sources.arrays import as_array, as_masks, is_cmyk
from .sources.light import evenly_lit


def make_seamless(
    picture: PictureLike,
    *,
    tile: Tile = "xy",
    seed: int = 0,
    band: int | None = None,
    even_light: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    on_choices: Choices | None = None,
    **features: Unpack[PatchOptions],
) -> Array:
    """A copy of `picture` that tiles. Only a band along its edges is reworked.

    Args:
        tile: The axes along which it has to wrap.
        band: How far in from each edge pixels may change, up to a third of the shorter side. By
            default it follows from the texture, up to a fifth.
        even_light: First take uneven lighting out of the whole picture, which would show as a
            pattern once it is repeated.
        on_choices: Called with the sizes and the ingredients in use, before the work starts.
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
    if even_light:
        (pixels,) = evenly_lit([pixels], as_masks(chosen.avoid, [pixels]))
    edges = Edges.of(pixels, chosen, band)
    if on_choices:
        on_choices({"band": edges.band} | chosen.ingredients(PatchOptions))
    pixels = edges.levelled(pixels) if chosen.blend else pixels
    layout = edges.layout(pixels, chosen, seed, workers, progress)
    options = {"blend": chosen.blend, "has_alpha": chosen.has_alpha, "threads": workers}
    return edges.painted(layout, pixels, **options)
