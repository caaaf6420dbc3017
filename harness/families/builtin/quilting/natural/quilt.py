"""The preset's picks: the searched copy, patterns in step, and the price of reuse."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import extensions
from ..reference import Array, Pair
from . import survey
from .survey import PIXEL


def searched_copy(source: Array, block: Pair, structure: float) -> Array:
    """The colours with more of the brightness's detail."""
    level, radius = survey.brightness(source), int(np.clip(min(block) // 12, 1, 64))
    side, k = 2 * radius + 1, round(16 * structure)
    sums = sliding_window_view(np.pad(level, radius, "edge"), (side, side)).sum((2, 3))
    detail = level - (sums + side**2 // 2) // side**2
    colours, copy = 3 if source.shape[2] > 2 else 1, source.astype(np.int64)
    copy[..., :colours] = (
        16 * copy[..., :colours] + k * (128 + 2 * detail[..., None]) + (16 + k) // 2
    ) // (16 + k)
    return np.asarray(copy.clip(0, 255), np.uint8)


def _price(copy: Array, spread: float, freedom: int) -> int:
    samples = copy[:: ceil(copy.shape[0] / 64), :: ceil(copy.shape[1] / 64)].astype(object)
    count = samples[..., 0].size
    squares = count * (samples**2).sum() - (samples.sum((0, 1)) ** 2).sum()
    return int(
        2 * (256 * squares // (count * samples.size)) * round(100 * spread) * freedom // 6400
    )


@dataclass
class _Steering:
    source: Array
    price: int
    #: The period and the joint, down and across.
    beats: list[Pair]
    moves: Sequence[Pair]
    tilts: Sequence[int | None]

    @property
    def straight(self) -> list[bool]:
        return [tilt == 0 for tilt in self.tilts]

    def _own_place(self, grid: extensions.Grid, place: Pair, axis: int) -> int:
        phase = max(self.beats[axis][1] - grid.overlap[axis] // 2 * PIXEL, 0)
        return grid.starts[axis][place[axis]] * PIXEL + phase

    def _on_lattice(self, shape: Sequence[int], grid: extensions.Grid, place: Pair) -> Array:
        most = 2 * (max(shape) + max(grid.size))
        points = np.indices((2 * most, 2 * most)).reshape(2, -1).T - most
        points = points @ np.array(self.moves)
        wanted = np.array([self._own_place(grid, place, axis) for axis in (0, 1)])
        for axis in np.flatnonzero(grid.wraps):
            misses = points - np.eye(2, dtype=int)[axis] * grid.size[axis] * PIXEL
            stretch = misses[(misses**2).sum(1).argmin()]
            wanted += np.trunc(stretch * grid.starts[axis][place[axis]] / grid.size[axis]).astype(
                int
            )
        places, members = (points + wanted + PIXEL // 2) // PIXEL, np.zeros(shape, bool)
        members[tuple(places[((places >= 0) & (places < shape)).all(1)].T)] = True
        return members

    def _rules(
        self, shape: Sequence[int], grid: extensions.Grid, place: Pair, picks: Mapping[Pair, Pair]
    ) -> Iterator[Array]:
        if self.moves:
            yield self._on_lattice(shape, grid, place)
            return
        for axis, lines in enumerate(np.indices(shape)):
            if period := self.beats[axis][0]:
                start, span = grid.starts[axis][place[axis]], grid.size[axis] * PIXEL
                wanted = self._own_place(grid, place, axis)
                if grid.wraps[axis] and (count := (span + period // 2) // period):
                    wanted += int((count * period - span) * start / grid.size[axis])
                yield (lines * PIXEL - wanted + PIXEL // 2) % period < PIXEL
            before = picks.get((place[0] - axis, place[1] - 1 + axis))
            if before and (tilt := self.tilts[axis]) is not None:
                yield abs(lines - before[axis]) <= tilt

    def allowed(
        self, allowed: Array, grid: extensions.Grid, place: Pair, picks: Mapping[Pair, Pair]
    ) -> Array:
        for members in self._rules(allowed.shape, grid, place, picks):
            allowed = allowed & members if (allowed & members).any() else allowed
        return allowed

    def _shares(self, grid: extensions.Grid, cell: int, cells: Pair) -> tuple[Array, Array]:
        skip = max(cell // 8, 1)
        places = survey.bins(self.source)[::skip, ::skip]
        counts = np.bincount(places.ravel(), minlength=512)
        ranks = np.argsort(sorted(range(512), key=lambda place: -counts[place]))
        colours, spans = np.minimum(ranks, 63)[places], []

        def shares(part: Array) -> Array:
            return 4096 * np.bincount(part.ravel(), minlength=64) // part.size

        for count, block, overlap, side in zip(
            cells, grid.block, grid.overlap, colours.shape, strict=True
        ):
            length, last = max((block - overlap + cell // 2) // cell, 1), (side - 1) * skip // cell
            firsts = [min(index + overlap // 2 // cell + 1, last) for index in range(count)]
            spans.append([slice(n * cell // skip, (n + length) * cell // skip) for n in firsts])
        return np.array([[shares(colours[y, x]) for x in spans[1]] for y in spans[0]]), shares(
            colours
        )

    def penalties(
        self,
        allowed: Array,
        grid: extensions.Grid,
        place: Pair,
        picks: Mapping[Pair, Pair],
        samples: int,
    ) -> Array:
        (row, col), step, cell = place, np.subtract(grid.block, grid.overlap), 4
        while 8 * cell <= min(step) or np.prod(np.array(self.source.shape[:2]) // cell) > 16384:
            cell *= 2
        ys, xs = np.indices(allowed.shape) // cell
        shares, whole = self._shares(grid, cell, (ys.max() + 1, xs.max() + 1))
        recalled = [
            pick for (r, c), pick in picks.items() if row - r <= 8 and -8 <= c - col <= row - r
        ]
        shown, covered = np.zeros(64, np.int64), np.zeros(allowed.shape, np.int64)
        for y, x in recalled:
            down, across = (abs(each * cell + cell // 2 - at) for each, at in ((ys, y), (xs, x)))
            covered += (step[0] - down).clip(0) * (step[1] - across).clip(0)
            shown += shares[y // cell, x // cell]
        fair = whole.clip(1)
        surplus = np.minimum(256 * (shown + 16 * fair) // ((len(recalled) + 16) * fair), 512)
        use = 256 * covered // step.prod() + (12 * (shares @ surplus) // 4096)[ys, xs]
        return np.asarray((use - use[allowed].min()).clip(0) * (samples * self.price // 256) // 256)


def origins(
    source: Array,
    shape: Pair,
    block: Pair | None = None,
    overlap: Pair | None = None,
    *,
    structure: float = 0.5,
    spread: float = 1,
    tries: int = 8,
    keep_rows: bool = True,
    seed: int = 0,
    min_jump: int = 0,
    tile: str = "",
    moves: Sequence[Pair] = (),
    tilts: Sequence[int | None] = (None, None),
) -> Array:
    """Each output pixel's index in an H x W x C source. Give both sizes, or neither. The `moves`
    of a lattice that is held, and the `tilts` of stripes, are given and not measured."""
    level = survey.brightness(source)
    beats = [survey.rows(each) if keep_rows else (0, 0) for each in (level, level.T)]
    periods = beats[0][0], beats[1][0]
    if block is None or overlap is None:
        block, overlap = survey.sizes(source, periods)
    copy = searched_copy(source, block, structure)
    steering = _Steering(
        source, _price(copy, spread, survey.freedom(level, periods)), beats, moves, tilts
    )
    return extensions.quilt(
        copy,
        shape,
        block,
        overlap,
        seed=seed,
        min_jump=min_jump,
        tile=tile,
        tries=tries,
        steering=steering,
    )
