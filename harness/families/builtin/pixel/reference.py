"""The rule of docs/pixels.md in plain NumPy. It shares no code with the library."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..quilting.reference import Array, Pair, draw

_MOST_CANDIDATES_AT_ONCE = 1 << 13
FINE = np.array([(dy, dx) for dy in (-2, -1, 0) for dx in range(-2, 3)][:12])
COARSE = np.array([(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1)])


class Step(NamedTuple):
    """One search: where it was for, and what it found."""

    level: int
    pixel: Pair
    pick: Pair
    error: int


@dataclass(frozen=True)
class Texture:
    """The output, and every search in order."""

    pixels: Array
    steps: list[Step]


def halve(picture: Array, wrap: bool) -> Array:
    """The next level of the pyramid."""
    edge: Literal["wrap", "clip"] = "wrap" if wrap else "clip"
    for axis in (0, 1):
        taps = np.arange(0, picture.shape[axis], 2)[:, None] + np.arange(-2, 3)
        picture = np.moveaxis(picture.take(taps, axis, mode=edge), axis + 1, -1) @ [1, 4, 6, 4, 1]
    return (picture + 128) >> 8


def neighbourhoods(fine: Array, coarse: Array, y: Array | int, x: Array | int) -> Array:
    """One row of samples for each (y, x)."""
    y, x = np.reshape(y, (-1, 1)), np.reshape(x, (-1, 1))
    near = fine[(y + FINE[:, 0]) % fine.shape[0], (x + FINE[:, 1]) % fine.shape[1]]
    ys, xs = y // 2 + COARSE[:, 0], x // 2 + COARSE[:, 1]
    above = coarse[ys % coarse.shape[0], xs % coarse.shape[1]]
    return np.concatenate([near, above], axis=1).reshape(len(y), -1)


def fade(now: Array, first: Array, distance_to_end: int) -> Array:
    """Towards the neighbourhood of the first visit, which is all that counts in the last two."""
    weight = min(max(9 - distance_to_end, 0), 7)
    return np.asarray(((7 - weight) * now + weight * first + 3) // 7)


def grow(sample: Array, shape: Pair, levels: int, wrap: bool = False, seed: int = 0) -> Texture:
    """Grow an H x W x C sample."""
    pyramid = [sample.astype(np.int64)]
    for _ in range(levels - 1):
        pyramid.append(halve(pyramid[-1], wrap))
    parent = np.zeros((1, 1, sample.shape[2]), np.int64)
    pyramid.append(parent)
    margin, steps, origins = 0 if wrap else 2, [], None
    for level in reversed(range(levels)):
        fine, size = pyramid[level], tuple(-(-side // 2**level) for side in shape)
        inner = np.subtract(fine.shape[:2], 2 * margin)
        candidates = np.argwhere(np.ones(inner)) + margin
        parts = np.array_split(candidates, 1 + len(candidates) // _MOST_CANDIDATES_AT_ONCE)
        tables = [neighbourhoods(fine, pyramid[level + 1], *p.T).astype(np.int16) for p in parts]
        if origins is None:
            noise = [draw(seed, y, x) % len(candidates) for y, x in np.ndindex(size)]
            origins, lead = candidates[noise].reshape(*size, 2), size[0]
        else:
            ys, xs = np.indices(size)
            origins = (2 * origins[ys // 2, xs // 2] + np.dstack([ys, xs]) % 2) % fine.shape[:2]
            lead = min(8, size[0])
        output = fine[origins[..., 0], origins[..., 1]]
        by_row: dict[Pair, Array] = {}
        for row in range(-lead, size[0]):
            by_col: dict[int, Array] = {}
            for col in range(-min(8, size[1]), size[1]):
                y, x = row % size[0], col % size[1]
                wanted = neighbourhoods(output, parent, y, x)
                wanted = fade(wanted, by_row.setdefault((y, col), wanted), size[0] - y)
                wanted = fade(wanted, by_col.setdefault(x, wanted), size[1] - x)
                differences = (table - wanted for table in tables)
                errors = np.concatenate([np.einsum("cs,cs->c", d, d) for d in differences])
                pick_y, pick_x = origins[y, x] = candidates[errors.argmin()].tolist()
                output[y, x] = fine[pick_y, pick_x]
                steps.append(Step(level, (y, x), (pick_y, pick_x), int(errors.min())))
        parent = output
    return Texture(parent.astype(sample.dtype), steps)
