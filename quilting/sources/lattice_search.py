"""Finds a regular pattern's lattice from its autocorrelation. It is part of what a seed means, so
it uses integers."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from .._types import Array, Pair, Pixels
from ..core.blocks import PIXEL
from .lattice import Lattice, cross
from .rhythm import snapped, summit, whole_pixels
from .structure import box_means, reduced

#: Lags are found in views of up to so many pixels a side.
_VIEW, _LEAST_SIDE = 256, 32
#: In thousandths: the least likeness of a pattern, and how far it may fall short of its best.
_LEAST_LIKENESS, _DIP = 550, 100
_MOST_TRIED, _LINES, _LONGEST_LINE = 400, 48, 1024
Likeness = Callable[[int, int], int]


def _detail(copy: Pixels, hidden: Array | None, scale: int) -> Array:
    """C x H x W colours without their grain and their light."""
    planes = []
    for plane in np.moveaxis(copy[..., : 3 if copy.shape[2] > 2 else 1], 2, 0):
        plane = np.ascontiguousarray(plane)
        fine, coarse = (box_means(plane, r, hidden) for r in (scale // 2 or 1, _VIEW // 8 * scale))
        planes.append(fine.astype(np.int16) - coarse)
    return np.asarray(planes) * (hidden is None or ~hidden)


def _likenesses(detail: Array) -> Array:
    """For lags of up to 9/16 of each side, with lag 0 in the middle. The sums are below 2^36, so
    the transforms' error rounds away."""
    reach = [side * 9 // 16 for side in detail.shape[1:]]
    size = [-(-(side + lag) // 16) * 16 for side, lag in zip(detail.shape[1:], reach, strict=True)]
    power = sum(each.real**2 + each.imag**2 for each in (np.fft.rfft2(p, size) for p in detail))
    sums = np.rint(np.fft.irfft2(power, size)[: reach[0] + 1]).astype(np.int64)
    sums = sums[:, np.arange(-reach[1], reach[1] + 1)]
    squares = np.square(detail, dtype=np.int32).sum(0, np.int64)

    def shared(part: Array) -> Array:
        corners = (each.cumsum(0).cumsum(1)[::-1, ::-1] for each in (part, part[::-1, ::-1]))
        return np.asarray(sum(each[: reach[0] + 1, : reach[1] + 1] for each in corners))

    energies = np.hstack([shared(squares[:, ::-1])[:, :0:-1], shared(squares)])
    lower = 2000 * sums // energies.clip(1)
    return np.vstack([lower[:0:-1, ::-1], lower])


def _likeness(detail: Array, dy: int, dx: int) -> int:
    """For one lag, from some rows that lie unevenly, so that they meet every phase."""
    height, width = detail.shape[1] - abs(dy), min(detail.shape[2] - abs(dx), _LONGEST_LINE)
    rows = np.arange(_LINES) * 40503 % PIXEL * height // PIXEL + max(-dy, 0)
    a, b = (
        detail[:, rows + y, left : left + width].astype(np.int64).ravel()
        for y, left in ((0, max(-dx, 0)), (dy, max(dx, 0)))
    )
    return 2000 * int(a @ b) // max(int(a @ a + b @ b), 1)


def _followed(
    likeness: Likeness, move: Pair, doubt: Pair, reach: Pair, least: int, times: int = 1
) -> Pair | None:
    """A move that is known to within `doubt` pixels at its multiple `times`, made precise by its
    multiples up to `reach`. None if one of them is not alike."""
    while True:
        near = [whole_pixels(times * length) for length in move]
        lags = itertools.product(
            *(range(n - d, n + d + 1) for n, d in zip(near, doubt, strict=True))
        )
        y, x = max(lags, key=lambda lag: likeness(*lag))
        if (top := likeness(y, x)) < least:
            return None
        down = summit(likeness(y - 1, x), top, likeness(y + 1, x)) if doubt[0] else 0
        across = summit(likeness(y, x - 1), top, likeness(y, x + 1)) if doubt[1] else 0
        move, doubt = (
            ((y * PIXEL + down) // times, (x * PIXEL + across) // times),
            (min(doubt[0], 1), min(doubt[1], 1)),
        )
        most = min(reach[i] * PIXEL // max(abs(move[i]), 1) for i in (0, 1))
        if most <= times:
            return snapped(move[0], times), snapped(move[1], times)
        times = min(times + (times + 1) // 2, most)


class _View:
    """The likeness of a small picture to itself, at every lag."""

    def __init__(self, detail: Array) -> None:
        self._map = _likenesses(detail)
        self._middle = (len(self._map) // 2, self._map.shape[1] // 2)
        self._reach = (self._middle[0] - 3, self._middle[1] - 3)
        ys, xs = (np.arange(-n, n + 1) for n in self._middle)
        is_near = np.outer(*(9 * abs(lags) < 4 * lags[-1] for lags in (ys, xs)))
        self.best = min(int(self._map[~is_near].max()), 1000)
        #: A move that is less alike than this is only part of a repeat.
        self.least = self.best - (1000 - self.best) // 6 - 50

    def at(self, dy: int, dx: int) -> int:
        """The likeness at a lag, or 0 beyond its reach."""
        if abs(dy) > self._middle[0] or abs(dx) > self._middle[1]:
            return 0
        return int(self._map[dy + self._middle[0], dx + self._middle[1]])

    def _lowest_on_the_way(self, dy: int, dx: int) -> int:
        count = max(abs(dy), abs(dx))
        steps = np.arange(count + 1)
        sides = (
            self._map[
                tuple(
                    m + (steps * d + up) // count
                    for m, d in zip(self._middle, (dy, dx), strict=True)
                )
            ]
            for up in (0, count - 1)
        )
        return int(np.maximum(*sides).min())

    def _peaks(self) -> Iterator[Pair]:
        inner = self._map[1:-1, 1:-1]
        # A sharp peak between two lags is higher than either.
        down, across = (
            self._map[2:, 1:-1] - self._map[:-2, 1:-1],
            self._map[1:-1, 2:] - self._map[1:-1, :-2],
        )
        is_peak = inner + (np.abs(down) + np.abs(across)) // 3 >= self.least
        for y, x in itertools.product(range(3), repeat=2):
            is_peak &= inner >= self._map[y : y + inner.shape[0], x : x + inner.shape[1]]
        ys, xs = (
            places + 1 - n for places, n in zip(np.nonzero(is_peak), self._middle, strict=True)
        )
        order = np.argsort(ys**2 + xs**2, kind="stable")
        lags = zip(ys[order].tolist(), xs[order].tolist(), strict=True)
        return (lag for lag in lags if lag > (0, 0))

    def _ridge(self) -> Pair | None:
        """A long lag such that the picture is alike all the way there, as it is along lines."""
        far = min(self._reach) // 2
        ring = [lag for n in range(-far, far + 1) for lag in ((far, n), (n, far))]
        alike = [
            (self._lowest_on_the_way(*lag), lag) for lag in ring if self.at(*lag) >= self.least
        ]
        lowest, lag = max(alike, default=(0, None))
        return lag if lowest >= self.least - _DIP else None

    def _lines(self, ridge: Pair) -> Lattice | None:
        axis = int(abs(ridge[0]) > abs(ridge[1]))  # the one that crosses them
        doubt, length = (1 - axis, axis), ridge[1 - axis]
        along = (ridge[0] * PIXEL // length, ridge[1] * PIXEL // length)
        second = _followed(self.at, along, doubt, self._reach, self.least - _DIP, length)
        for lag in range(3, self._reach[axis] if second else 0):
            before, here, after = (
                self.at(n * doubt[0], n * doubt[1]) for n in (lag - 1, lag, lag + 1)
            )
            move = (lag * doubt[0] * PIXEL, lag * doubt[1] * PIXEL)
            if before < here >= max(after, self.least) and (
                first := _followed(self.at, move, doubt, self._reach, self.least - _DIP)
            ):
                return second and Lattice(first, second, True)
        return None

    def lattice(self) -> Lattice | None:
        """The shortest two moves that are alike at their multiples too."""
        if ridge := self._ridge():
            return self._lines(ridge)
        moves: list[Pair] = []
        for y, x in itertools.islice(self._peaks(), _MOST_TRIED):
            start = (y * PIXEL, x * PIXEL)
            if moves and abs(cross(moves[0], start)) < 2 * PIXEL * max(map(abs, moves[0])):
                continue
            if move := _followed(self.at, start, (1, 1), self._reach, self.least - _DIP):
                moves += [move] * (max(map(abs, move)) >= 2 * PIXEL)
            if len(moves) == 2:
                return Lattice(moves[0], moves[1])
        return None


def _in_whole(seen: Lattice, scale: int, detail: Array, least: int) -> Lattice | None:
    """The lattice of a view at full size, if it holds across the whole picture."""
    likeness = functools.cache(functools.partial(_likeness, detail))
    reach = (detail.shape[1] * 2 // 3, detail.shape[2] * 2 // 3)
    doubt = scale // 2 + 1
    doubts = (
        doubt * (not seen.is_lines or seen.first[0] != 0),
        doubt * (not seen.is_lines or seen.first[1] != 0),
    )
    first = _followed(
        likeness, (seen.first[0] * scale, seen.first[1] * scale), doubts, reach, least
    )
    if seen.is_lines:
        second = _followed(likeness, seen.second, doubts, reach, least, min(reach) // 4)
    else:
        second = _followed(
            likeness, (seen.second[0] * scale, seen.second[1] * scale), doubts, reach, least
        )
    if first is None or second is None or abs(cross(first, second)) < 2 * PIXEL**2:
        return None
    return Lattice(first, second, seen.is_lines)


def find_lattices(copy: Pixels, hidden: Array | None = None) -> Iterator[Lattice]:
    """Those that an H x W x C picture shows: in its middle at full detail, and then in ever more of
    it."""
    coarsest = -(-max(copy.shape[:2]) // _VIEW)
    for scale in sorted({min(3**power, coarsest) for power in range(5)}):
        middle = tuple(
            slice(max(side - _VIEW * scale, 0) // 2, (side + _VIEW * scale) // 2)
            for side in copy.shape[:2]
        )
        if min(copy.shape[:2]) < _LEAST_SIDE * scale:
            break
        gaps = (
            None
            if hidden is None
            else reduced(hidden[middle][..., None] * np.uint8(255), scale)[..., 0] > 0
        )
        view = _View(_detail(reduced(copy[middle], scale), gaps, 1))
        if view.best >= _LEAST_LIKENESS and (seen := view.lattice()):
            detail = _detail(copy, hidden, scale)
            if lattice := _in_whole(
                seen, scale, detail, max(view.least - 2 * _DIP, _LEAST_LIKENESS - _DIP)
            ):
                yield lattice
