"""What is regular in a picture, and the sizes at which it tiles."""

from __future__ import annotations

import functools

import numpy as np

from .._types import Array, Pair, PairLike, PictureLike, Pixels
from ..core.blocks import PIXEL
from ..options.features import Tile, check_choice, wraps_of
from ..options.numbers import as_pair
from .arrays import as_array, as_masks, without_gaps
from .lattice import Lattice
from .lattice_search import find_lattices
from .matching import intensity, matching_copies
from .rhythm import Rows, find_rows, whole_pixels
from .stripes import find_stripes
from .structure import reduced

#: A repeat counts up to so many times the picture's side.
_LONGEST_REPEAT = 4
#: An edge is compared with so many steps on either side, of 1, 4 and 16 pixels.
_STEPS_BESIDE = 4


class Pattern:
    """The rows, the lattice and the stripes of a picture. Each is measured when it is first needed.
    Pairs are down and across, and an axis is 0 or 1 in that order."""

    def __init__(self, copy: Pixels, hidden: Array | None = None) -> None:
        self._copy, self._hidden = copy, hidden

    def _turned(self, axis: int) -> tuple[Pixels, Array | None]:
        hidden = None if self._hidden is None else self._hidden.swapaxes(0, axis)
        return self._copy.swapaxes(0, axis), hidden

    @functools.cached_property
    def level(self) -> Pixels:
        """The picture's brightness."""
        return intensity(self._copy)

    @functools.cached_property
    def rows(self) -> tuple[Rows, Rows]:
        """The rows and the columns whose edges repeat."""
        return find_rows(self.level, self._hidden), find_rows(self.level.T, self._turned(1)[1])

    def _repeats_of(self, lattice: Lattice) -> Pair:
        longest = _LONGEST_REPEAT * max(self._copy.shape[:2])
        return lattice.repeat(0, longest), lattice.repeat(1, longest)

    def _stripes_beside(self, periods: Pair) -> tuple[int | None, int | None]:
        down, across = (find_stripes(*self._turned(i), whole_pixels(periods[i])) for i in (0, 1))
        return down, across

    @functools.cached_property
    def lattice(self) -> Lattice | None:
        """The first that accounts for the picture's stripes too."""
        for lattice in find_lattices(self._copy, self._hidden):
            if self._stripes_beside(self._repeats_of(lattice)) == (None, None):
                return lattice
        return None

    @functools.cached_property
    def periods(self) -> Pair:
        """The true repeat along each axis, in PIXELs, or 0."""
        own = self._repeats_of(self.lattice) if self.lattice else (0, 0)
        # Rows are measured over the whole picture, so they have the last word where both agree.
        down, across = (
            rows.period if not self.lattice or abs(rows.period - length) < PIXEL // 2 else length
            for rows, length in zip(self.rows, own, strict=True)
        )
        return down, across

    @property
    def is_more_than_rows(self) -> bool:
        """Whether holding its rows and columns in step would still let its lattice slip."""
        if not self.lattice:
            return False
        down, across = (rows.period or PIXEL for rows in self.rows)
        is_square = 4 * abs(self.lattice.area - down * across) < self.lattice.area
        return not is_square or self.periods != tuple(rows.period for rows in self.rows)

    @functools.cached_property
    def stripes(self) -> tuple[int | None, int | None]:
        """For what runs across, and for what runs down, without repeating: its tilt, or None."""
        return (None, None) if self.lattice else self._stripes_beside(self.periods)

    @property
    def repeat(self) -> tuple[float, float]:
        """How far down, and how far across, it repeats, in pixels. It is 0 where it does not."""
        return self.periods[0] / PIXEL, self.periods[1] / PIXEL

    @property
    def moves(self) -> list[tuple[float, float]]:
        """The two shortest moves that leave its lattice as it is, in pixels; for lines, the one
        across them. Empty if it has no lattice."""
        if not self.lattice:
            return []
        moves = self.lattice[:1] if self.lattice.is_lines else self.lattice[:2]
        return [(y / PIXEL, x / PIXEL) for y, x in moves]

    def nearest_sizes(self, length: int, axis: int) -> list[int]:
        """The nearest lengths that hold whole repeats: just `length` if it does, or else the next
        below, if there is one, and the next above."""
        if not (period := self.periods[axis]):
            return [length]
        count = length * PIXEL // period
        sizes = [whole_pixels(times * period) for times in (count, count + 1) if times]
        return [length] if length in sizes else sizes

    def fits(self, length: int, axis: int) -> bool:
        """Whether it repeats along an axis, a whole number of times in that length."""
        return bool(self.periods[axis]) and self.nearest_sizes(length, axis) == [length]

    def fitted(self, shape: PairLike, tile: Tile = "xy", crop: bool = False) -> Pair:
        """The nearest (height, width) that holds whole repeats along the axes that wrap. To `crop`
        is to go no higher, and leaves a side that is under one repeat as it is."""
        check_choice("tile", tile)
        fitted = list(as_pair("the size", shape, 1))
        for axis, length in enumerate(fitted):
            sizes = self.nearest_sizes(length, axis) if wraps_of(tile)[axis] else []
            nearest = sorted((abs(n - length), n) for n in sizes if n <= length or not crop)
            fitted[axis] = nearest[0][1] if nearest else length
        return fitted[0], fitted[1]

    def wraps_already(self, axis: int) -> bool:
        """Whether its two edges meet as well as what lies beside them does, or a repeat away."""
        copy, period = self._turned(axis)[0], self.periods[axis]
        if period and not self.fits(len(copy), axis):
            return False
        places = sorted({0, period and whole_pixels(len(copy) * PIXEL // 2 // period * period)})
        for scale in (
            n for n in (1, 4, 16) if n == 1 or 4 * _STEPS_BESIDE * n <= min(copy.shape[:2])
        ):
            rows = np.arange(-_STEPS_BESIDE * scale, _STEPS_BESIDE * scale)
            strips = (reduced(copy[(rows + at) % len(copy)], scale) for at in places)
            steps = [np.abs(np.diff(each.astype(np.int16), axis=0)).sum((1, 2)) for each in strips]
            others = np.delete(np.concatenate(steps), _STEPS_BESIDE - 1)
            if 5 * steps[0][_STEPS_BESIDE - 1] > 6 * others.max():
                return False
        return True


def find_pattern(picture: PictureLike, avoid: PictureLike = None) -> Pattern:
    """What repeats in a picture, outside the mask `avoid`.

    >>> y, x = np.indices((96, 96))
    >>> chequer = find_pattern(np.uint8((y // 8 + x // 8) % 2 * 200))
    >>> chequer.repeat, chequer.moves, chequer.fitted((100, 170))
    ((16.0, 16.0), [(8.0, -8.0), (8.0, 8.0)], (96, 176))
    """
    pixels = as_array(picture, "the picture", allows_gaps=avoid is not None)
    (mask,) = as_masks(avoid, [pixels])
    return Pattern(matching_copies([without_gaps(pixels, mask)], [mask])[0], mask)
