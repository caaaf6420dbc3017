"""Fills one hole from its rim inward, a few times over, and keeps the best."""

from __future__ import annotations

import functools
import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._types import Array, Pair, Pixels
from ..core import painting
from ..core.blocks import pack_candidates
from ..core.canvases import FIXED, UNKNOWN
from ..options.features import ORIENTATIONS, Features
from ..sources.atlas import Atlas
from ..sources.block_size import feature_length
from ..sources.matching import intensity, matching_copies
from ..sources.rhythm import find_rows
from ..sources.structure import detail_radius, variance, with_structure
from .canvas import Canvas, Hold, Supply
from .horizons import has_horizon
from .regions import Box, bounds, grown, widened
from .rim import lit_like
from .skies import Sky

#: A block shrinks until one in so many of the usable pixels is a candidate.
_LEAST_ROOM = 6
_SMALLEST_BLOCK = 16
#: In a thinner hole, what fades from the rim reaches the middle anyway.
_THICK = 12
#: The blocks above, to the left, below and to the right, as the strips are ordered.
_SIDES = ((-1, 0), (0, -1), (1, 0), (0, 1))
Site = tuple[Pair, list[int]]


def largest_block(thickness: int) -> int:
    """The largest block that a hole of this thickness may get."""
    return max(min(thickness + _SMALLEST_BLOCK, 160), thickness // 6)


def _starts(
    part: slice, side: int, block: int, overlap: int, shift: int
) -> list[tuple[int, slice]]:
    """Along one axis: where each block starts, and the part of the hole that it is there for."""
    step = block - overlap
    count = -(-(part.stop - part.start) // step)
    spare = count * step - (part.stop - part.start)
    first = part.start - (
        spare // 2 if shift == 0 else (spare // 2 + shift * 5 * step // 13) % step
    )
    starts: dict[int, slice] = {}
    for middle in range(first, part.stop, step):
        start = min(max(middle - overlap // 2, 0), side - block)
        begin = starts[start].start if start in starts else max(middle, 0)
        starts[start] = slice(begin, middle + step)
    return list(starts.items())


def sites(
    hole: Array, box: Box, states: Array, block: int, overlap: int, shift: int
) -> Iterator[Site]:
    """The corners and strips of a grid of blocks over the hole. The next is always the one with the
    least that is unknown, by `states` as they are then."""
    ys, xs = (
        _starts(part, side, block, overlap, times)
        for part, side, times in zip(box, hole.shape, (shift, 2 * shift), strict=True)
    )

    def unknown(row: int, col: int) -> int:
        part = states[ys[row][0] : ys[row][0] + block, xs[col][0] : xs[col][0] + block]
        return int(np.count_nonzero(part == UNKNOWN))

    places = [(row, col) for row in range(len(ys)) for col in range(len(xs))]
    waiting = {(row, col) for row, col in places if hole[ys[row][1], xs[col][1]].any()}
    queue, placed = sorted((unknown(*place), place) for place in waiting), set()
    while waiting:
        _, (row, col) = heapq.heappop(queue)
        if (row, col) not in waiting:
            continue
        near = [(row + dy, col + dx) for dy, dx in _SIDES]
        yield (ys[row][0], xs[col][0]), [overlap * (place in placed) for place in near]
        waiting.remove((row, col))
        placed.add((row, col))
        for place in waiting.intersection(near):
            heapq.heappush(queue, (unknown(*place), place))


def _in_one_light(copies: list[Pixels], masks: Sequence[Array | None]) -> list[Pixels]:
    """Two pictures, with the last moved to the first one's mean. The light is matched later, and
    should not decide which patches are taken."""
    means = []
    for copy, mask in ((copies[i], masks[i]) for i in (0, -1)):
        shown = copy.reshape(-1, copy.shape[2]) if mask is None else copy[~mask]
        means.append(shown.sum(0, np.int64) // max(len(shown), 1))
    moved = copies[-1] + (means[0] - means[1]).astype(np.int16)
    return [*copies[:-1], moved.clip(0, 255).astype(np.uint8)]


@dataclass
class Surroundings:
    """A part of the picture around one hole, H x W x C, with no pixel of any hole in it."""

    picture: Array
    hole: Array
    #: The smallest that holds the hole.
    box: Box
    thickness: int
    #: This hole, and others that are still open.
    unknown: Array
    #: Where patches come from, with their masks. With none, from the picture outside `avoided`.
    sources: Sequence[Array]
    source_masks: Sequence[Array | None]
    avoided: Array
    features: Features

    def __post_init__(self) -> None:
        pictures = [*self.sources, self.picture]
        self._masks = [*self.source_masks, self.unknown]
        self._copies = matching_copies(pictures, self._masks)
        if self.sources and self.features.blend and not self.unknown.all():
            self._copies = _in_one_light(self._copies, self._masks)
        orientations = ORIENTATIONS[self.features.orientations]
        sizes = [(each.shape[0], each.shape[1]) for each in pictures]
        #: Of all pictures, and of those that are searched, which come first.
        self._atlas = Atlas(tuple(sizes), orientations)
        self._searched = Atlas(tuple(sizes[: max(len(self.sources), 1)]), orientations)
        self._barred = list(self.source_masks) or [self.avoided]
        self._level = intensity(self._copies[0])
        self._usable = functools.cache(lambda n: self._searched.usable((n, n), self._barred))

    @property
    def searched_pixels(self) -> int:
        """How many pixels are searched for each block."""
        return self._searched.shape[0] * self._searched.shape[1]

    def room(self, block: int) -> int:
        """How many candidates a block has."""
        if any(block > side for size in (self.hole.shape, *self._searched.sizes) for side in size):
            return 0
        usable = self._usable(block)
        return self._level.size if usable is None else int(np.count_nonzero(usable))

    def natural_block(self) -> int:
        """A block size of a few features, but not much more than the hole, and less where room is
        short."""
        wanted = 6 * feature_length(self._level, self._masks[0])
        block = max(wanted, self.thickness // 3, _SMALLEST_BLOCK)
        block = min(block, largest_block(self.thickness))
        barred = sum(np.count_nonzero(mask) for mask in self._barred if mask is not None)
        pixels = sum(map(math.prod, self._searched.sizes))
        free = (pixels - int(barred)) * len(self._searched.orientations)
        while block > 2 and _LEAST_ROOM * self.room(block) < max(free, 1):
            block = block * 7 // 8
        return block

    def _in_step(self) -> tuple[Pair, list[bool]]:
        """Down and across: the period of even rows, or else whether a level line crosses the hole,
        so that each block has to come from its own rows."""
        if self.sources or self.features.orientations != "none" or not self.features.keep_rows:
            return (0, 0), [False, False]
        periods, are_level, box = [], [], self.box
        for axis, (rows, columns) in enumerate((box, box[::-1])):
            level, hidden = (each.swapaxes(0, axis) for each in (self._level, self.unknown))
            periods.append(find_rows(level, hidden).period)
            is_wide = columns.stop - columns.start > _SMALLEST_BLOCK
            are_level.append(not periods[-1] and is_wide and has_horizon(level, hidden, rows))
        return (periods[0], periods[1]), are_level

    def attempts(
        self,
        count: int,
        block: int,
        overlap: int,
        seed: int,
        threads: int,
        advance: Callable[[], None],
    ) -> Iterator[Canvas]:
        """Yields `count` fills of the hole, each on a grid that lies differently."""
        copies = [
            with_structure(copy, mask, self.features.structure, detail_radius((block, block)))
            for copy, mask in zip(self._copies, self._masks, strict=True)
        ]
        searched, usable = len(self._barred), self._usable(block)
        supply = Supply(
            self._searched.stack(copies[:searched]),
            None if usable is None else pack_candidates(usable),
            block,
            variance(copies[:searched], self._masks[:searched]),
            self.features,
        )
        states = ~self.unknown * np.uint8(FIXED)  # and UNKNOWN is 0
        periods, are_level = self._in_step()
        for shift in range(count):
            origins, own_seed = np.full(states.shape, 2**32 - 1, np.uint32), seed + shift
            canvas = Canvas(
                copies[-1].copy(),
                states.copy(),
                origins,
                supply,
                own_seed,
                threads,
                not self.sources,
                np.zeros(states.shape, np.int32) if count > 1 else None,
            )
            for corner, strips in sites(
                self.hole, self.box, canvas.states, block, overlap, shift + 7 * (seed % 64)
            ):
                lines = [corner[i] if are_level[i] else None for i in (0, 1)]
                canvas.put(corner, strips, Hold(periods, lines=lines))
                advance()
            yield canvas

    def painted(self, canvas: Canvas, threads: int) -> Array:
        """The hole's pixels, in raster order."""
        box = widened(self.box, canvas.supply.block // 2, self.hole.shape)
        (y, x), width = (
            np.divmod(canvas.origins[box].view(np.int32), self._searched.shape[1]),
            self._atlas.shape[1],
        )
        regions = self._atlas.regions(self._masks)
        # What no block reached stands for a masked pixel, which the blend leaves out.
        origins = np.where(y < 0, regions.argmin(), y * width + x).astype(np.uint32)
        values, features = self._atlas.stack([*self.sources, self.picture]), self.features
        if features.blend is None:
            return np.asarray(painting.gather(values, origins)[self.hole[box]])
        wraps = (False, False)
        bands = painting.blended(
            values, regions, lambda: [origins], features.blend, wraps, threads, features.has_alpha
        )
        hole, patches = self.hole[box], painting.joined(bands, len(origins))
        rim, near = grown(hole, 1) & ~self.unknown[box], widened(bounds(hole), 1, hole.shape)
        if not rim.any():
            return np.asarray(patches[hole])
        picture, radius, sky = self.picture[box], canvas.supply.block // 3, None
        if self.thickness >= _THICK:
            sky = Sky.around(rim, picture, ~self.unknown[box], patches, hole)
        lit = lit_like(
            patches[near].copy(), picture[near], rim[near], radius, features.has_alpha, sky
        )
        return np.asarray(lit[hole[near]])
