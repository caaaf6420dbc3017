"""The two moves that leave a regular pattern as it is."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from .._types import Pair
from ..core.blocks import PIXEL

#: A move runs along an axis if it strays by under 3/4 of a pixel, or one in so many.
_STRAIGHT = 200


def cross(a: Pair, b: Pair) -> int:
    """The signed area between two moves."""
    return a[0] * b[1] - a[1] * b[0]


class Lattice(NamedTuple):
    """Two moves, down and across, in PIXELs. For lines, the second goes one pixel along them."""

    first: Pair
    second: Pair
    is_lines: bool = False

    def nearest(self, move: Pair) -> Pair:
        """The sum of whole moves that is nearest to any move."""
        a, b = self.first, self.second
        i, j = cross(move, b) // cross(a, b), cross(a, move) // cross(a, b)
        points = (
            (m * a[0] + n * b[0], m * a[1] + n * b[1])
            for m, n in itertools.product(range(i - 1, i + 3), range(j - 1, j + 3))
        )
        return min(points, key=lambda p: (p[0] - move[0]) ** 2 + (p[1] - move[1]) ** 2)

    def repeat(self, axis: int, longest: int) -> int:
        """The shortest move along an axis alone, or 0 if that is over `longest` pixels."""
        if self.is_lines:
            slant = self.second[1 - axis]
            length = slant and abs(cross(self.first, self.second) // slant)
            return length if length <= longest * PIXEL else 0
        # For each multiple of one move, the multiple of the other that best undoes its straying.
        slow, fast = sorted(self[:2], key=lambda move: abs(move[1 - axis]))
        times = np.arange(1, longest + 1)
        back = (2 * times * slow[1 - axis] + fast[1 - axis]) // (2 * fast[1 - axis])
        along, off = (np.abs(times * slow[i] - back * fast[i]) for i in (axis, 1 - axis))
        is_straight = off <= np.maximum(3 * PIXEL // 4, along // _STRAIGHT)
        found = along[is_straight & (along <= longest * PIXEL)]
        return int(found.min()) if len(found) else 0

    @property
    def area(self) -> int:
        """Of one cell, in square PIXELs."""
        return abs(cross(self.first, self.second))
