"""Finds one layout on a material's colour and height, and paints each map at its own resolution."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from PIL import Image

from .._types import Array, Choices, Pair, Pixels, Progress
from ..options.depth import nominal_range, range_of, to_bytes
from ..options.features import Features, NormalMap
from ..options.limits import MAX_SOURCE_SIDE
from ..options.numbers import thread_count, whole_number
from ..patches.edges import Edges
from ..prepared import PreparedSource
from ..seamless import Seamless
from ..sources.light import colour_part
from ..sources.matching import matching_copies
from ..sources.pattern import Pattern

#: Takes a map, its convention if it holds normals, whether it has alpha, whether to blend it, and
#: where to report the rows that are blended.
Painter = Callable[[Array, NormalMap | None, bool, bool, Progress], Array]
#: The layout is found on maps that are halved towards these sides. With a `search_size` it is
#: refined at the size of the smallest map.
_LEAST_SIDE, _MOST_SIDE = 256, 1024
_FEW_VALUES = 16


def is_flat(pixels: Array) -> bool:
    """Whether it is one value throughout, as a map that only says "no metal" is."""
    return bool((pixels[0] == pixels[0, 0]).all() and (pixels == pixels[0]).all())


def has_few_values(pixels: Array) -> bool:
    """Whether a map holds labels, or is nearly all black and white, so that a blend of its values
    would mean something else."""
    rows = pixels[:: max(1, len(pixels) // 256)]
    planes = np.atleast_3d(rows).transpose(2, 0, 1)
    if all(len(np.unique(plane)) <= _FEW_VALUES for plane in planes):
        return True
    low, high = nominal_range(rows)
    ends = [np.mean(np.abs(rows - np.float32(end)) <= (high - low) / 32) for end in (low, high)]
    return bool(sum(ends) > 0.9 and min(ends) > 0.01)


def scaled(shape: Sequence[int], size: Sequence[int], lead: Sequence[int]) -> Pair:
    """`shape`, which is in the pixels of a map of size `lead`, in those of a map of `size`."""
    down, across = (max((2 * shape[i] * size[i] + lead[i]) // (2 * lead[i]), 1) for i in (0, 1))
    return down, across


def reduction(sizes: Sequence[Pair], wrapped: Sequence[int], most_side: int) -> int:
    """How many times smaller than the first map the layout is. That of the smallest map keeps all
    exactly in register. It divides the first map's sides, and those that have to wrap."""
    side, factor = min(sizes[0]), 1
    wanted = max(min(min(map(min, sizes)), most_side), _LEAST_SIDE)
    while side >= 2 * factor * wanted and math.gcd(*sizes[0], *wrapped) % (2 * factor) == 0:
        factor *= 2
    return factor


def guide(lead: Array, height: Array | None, size: Pair) -> Pixels:
    """The channels that are matched, at that size. The height gets the whole range of a byte."""
    planes = list(np.moveaxis(matching_copies([colour_part(lead)])[0], 2, 0))
    if height is not None:
        heights = np.atleast_3d(height)[..., 0].astype(np.float32)
        planes.append(to_bytes(heights, range_of(heights)))
    images = (Image.fromarray(np.ascontiguousarray(plane)) for plane in planes)
    return np.dstack(
        [np.asarray(image.resize(size[::-1], Image.Resampling.BOX)) for image in images]
    )


def painter(
    lead: Array,
    height: Array | None,
    sizes: Sequence[Pair],
    shape: Pair | None,
    on_choices: Choices,
    progress: Progress,
    seed: int = 0,
    threads: int | None = None,
    **options: Any,
) -> Painter:
    """Finds the layout that grows a material to `shape`, or with no shape makes it seamless, and
    returns what paints each map by it. Sizes are in the leading map's pixels."""
    options = {"preset": "natural", "has_alpha": False, **options}
    lengths = {name: options.pop(name, None) for name in ("block", "overlap", "band")}
    rule = {name: options.pop(name) for name in ("tolerance", "min_jump") if name in options}
    features, seed = Features.of(options), whole_number("seed", seed, 0, 2**64 - 1)
    wrapped = [side for side, wraps in zip(shape or (), features.wraps, strict=False) if wraps]
    factor = reduction(sizes, wrapped, MAX_SOURCE_SIDE if features.search_size else _MOST_SIDE)
    matched = guide(lead, height, (sizes[0][0] // factor, sizes[0][1] // factor))
    block, overlap, band = (
        None if length is None else np.maximum(np.floor_divide(length, factor), least).tolist()
        for length, least in zip(lengths.values(), (2, 1, 4), strict=True)
    )
    if shape is None:
        pattern = Pattern(matched)
        edges = Edges.of(matched, pattern, features, band)
        on_choices({"band": edges.band * factor, "blend": features.blend})
        seamless = Seamless(
            matched, pattern, edges, features, seed, thread_count(threads), progress
        )
        return lambda pixels, *kind: pixels if is_flat(pixels) else seamless.paint(pixels, *kind)
    rule["min_jump"] = rule.get("min_jump", 0) // factor
    prepared = PreparedSource(matched, block=block, overlap=overlap, **rule, **options)
    choices = prepared.choices()
    for name in ("block", "overlap", "periods"):
        choices[name] = tuple(factor * side for side in choices[name])
    on_choices(choices)
    small = [-(-side // factor) for side in shape]
    layout = prepared.layout(small, seed=seed, threads=threads, progress=progress)

    def grown(
        pixels: Array,
        normal_map: NormalMap | None,
        has_alpha: bool,
        blends: bool,
        on_rows: Progress,
    ) -> Array:
        size = pixels.shape[0], pixels.shape[1]
        output = scaled(shape, size, sizes[0])
        if is_flat(pixels):
            return np.ascontiguousarray(np.broadcast_to(pixels[0, 0], output + pixels.shape[2:]))
        return layout.resized(size, output).apply(
            pixels,
            normal_map=normal_map,
            blend=features.blend if blends else None,
            has_alpha=has_alpha,
            threads=threads,
            progress=on_rows,
        )

    return grown
