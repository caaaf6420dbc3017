"""The shapes of masks, and their separate holes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._types import Array
from ..core.loops import call

Box = tuple[slice, slice]
#: Holes closer than about this are filled together.
_CELL = 16
_SHORTEST_PART = 512


def grown(mask: Array, distance: int) -> Array:
    """A mask with every pixel that is within `distance` of it, down and across."""
    mask, reached = mask.copy() if distance else mask, 0
    while step := min(reached + 1, distance - reached):
        for lines in (mask, mask.T):
            before = lines.copy("K")
            lines[step:] |= before[:-step]
            lines[:-step] |= before[step:]
        reached += step
    return mask


def cells(mask: Array, side: int) -> Array:
    """For each square of that side, whether the mask has any of it."""
    bands = np.zeros((-(-len(mask) // side), mask.shape[1]), bool)
    for first in range(min(side, len(mask))):
        bands[: len(mask[first::side])] |= mask[first::side]
    return np.asarray(np.logical_or.reduceat(bands, np.arange(0, mask.shape[1], side), 1))


def bounds(mask: Array) -> Box:
    """The smallest box around a mask that is not empty."""
    ys, xs = (np.logical_or.reduce(mask, axis).nonzero()[0] for axis in (1, 0))
    return slice(int(ys[0]), int(ys[-1]) + 1), slice(int(xs[0]), int(xs[-1]) + 1)


def widened(box: Box, margin: int, shape: tuple[int, ...]) -> Box:
    """A box with a margin around it, as far as the picture goes."""
    down, across = (
        slice(max(part.start - margin, 0), min(part.stop + margin, side))
        for part, side in zip(box, shape, strict=False)
    )
    return down, across


def thickness(hole: Array) -> int:
    """About the side of the largest square that fits in it."""
    largest, side = call("largest_square", hole, *hole.shape, np.empty(hole.shape[1], np.int32)), 1
    while side + max(1, side // 4) <= largest:
        side += max(1, side // 4)
    return side


def _groups(occupied: Array) -> Iterator[Array]:
    """The cells that touch, each group as rows of (y, x), in raster order of their first."""
    left = dict.fromkeys(map(tuple, np.argwhere(occupied).tolist()))
    for first in list(left):
        group = [first] if left.pop(first, False) is None else []
        for y, x in group:
            near = ((y + dy, x + dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1))
            group += [cell for cell in near if left.pop(cell, False) is None]
        if group:
            yield np.array(group)


def separate_holes(mask: Array) -> Iterator[tuple[Box, Array]]:
    """Each one's box, and its pixels there. A long thin one comes in parts, so that each part is
    searched for in its own surroundings."""
    for group in _groups(cells(mask, _CELL)):
        first, end = group.min(0), group.max(0) + 1
        own = np.zeros(end - first, bool)
        own[tuple((group - first).T)] = True
        top, left = map(int, first * _CELL)
        hole = mask[top : end[0] * _CELL, left : end[1] * _CELL]
        hole = hole & own.repeat(_CELL, 0).repeat(_CELL, 1)[: hole.shape[0], : hole.shape[1]]
        is_short = max(hole.shape) <= _SHORTEST_PART
        longest = _SHORTEST_PART if is_short else max(_SHORTEST_PART, 4 * thickness(hole))
        rows, cols = (-(-side // -(-side // longest)) for side in hole.shape)
        for y in range(0, hole.shape[0], rows):
            for x in range(0, hole.shape[1], cols):
                if (part := hole[y : y + rows, x : x + cols]).any():
                    down, across = bounds(part)
                    box = (
                        slice(top + y + down.start, top + y + down.stop),
                        slice(left + x + across.start, left + x + across.stop),
                    )
                    yield box, part[down, across]
