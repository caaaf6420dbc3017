"""Closes a picture's holes in turn. Small ones that lie apart are worked on side by side."""

from __future__ import annotations

import collections
import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._types import Array, Choices, Progress
from ..errors import InputError
from ..options.features import Features, FillOptions
from ..sources.arrays import as_masks, without_gaps
from ..system.forks import Forks, can_fork, shared
from .holes import Surroundings, largest_block
from .regions import Box, separate_holes, thickness, widened

#: By default a fill is attempted until about this many pixels have been searched, or this often.
_SEARCHED_PIXELS, _USUAL_ATTEMPTS = 9_000_000, 8
#: A pixel of a block takes as long as so many that are searched.
_BLOCK_COST = 10
#: Patches come from within so many of a hole's largest blocks, and at least so many pixels.
_REACH_BLOCKS, _LEAST_REACH = 2, 96
#: A speck's surroundings have at most so many pixels, and a fork is worth so many holes.
_SPECK_PIXELS, _HOLES_A_FORK = 400 * 400, 16
_CELL = 8


class Hole(NamedTuple):
    """Its box, its pixels there, and how many those are."""

    box: Box
    mask: Array
    area: int
    thickness: int


def _cells_of(box: Box) -> tuple[slice, ...]:
    return tuple(slice(part.start // _CELL, -(-part.stop // _CELL)) for part in box)


@dataclass
class Closing:
    """An H x W x C picture as it is being filled. Sizes that are None are chosen for each hole."""

    pixels: Array
    holes: Array
    sources: list[Array]
    features: Features
    block: int | None
    overlap: int | None
    attempts: int | None
    seed: int

    def __post_init__(self) -> None:
        self.pixels, self._unknown = self.pixels.copy(), self.holes.copy()
        masks = as_masks(self.features.avoid, self.sources or [self.pixels])
        self.sources = list(map(without_gaps, self.sources, masks))
        self._masks = masks[: len(self.sources)]
        self._avoided = self.holes if self.sources or masks[0] is None else self.holes | masks[0]
        self._closed, self._total = 0, int(np.count_nonzero(self.holes))

    def _first_reach(self, hole: Hole) -> int:
        largest = self.block or largest_block(hole.thickness)
        return largest if self.sources else max(_REACH_BLOCKS * largest, _LEAST_REACH)

    def _around(self, hole: Hole, reach: int) -> Surroundings:
        box, part = hole.box, widened(hole.box, reach, self.pixels.shape)
        picture, unknown = self.pixels[part].copy(), self._unknown[part].copy()
        # What a hole holds must not even set the scale of the matching copy.
        known = 0 if unknown.all() else picture[divmod(int(unknown.argmin()), unknown.shape[1])]
        picture.reshape(unknown.size, -1)[unknown.ravel().nonzero()[0]] = known
        own = np.zeros(unknown.shape, bool)
        top, left = box[0].start - part[0].start, box[1].start - part[1].start
        own[inner := np.s_[top : top + len(hole.mask), left : left + hole.mask.shape[1]]] = (
            hole.mask
        )
        avoided = self._avoided[part].copy()
        picture = without_gaps(picture, avoided)
        return Surroundings(
            picture,
            own,
            inner,
            hole.thickness,
            unknown,
            self.sources,
            self._masks,
            avoided,
            self.features,
        )

    def _with_room(self, hole: Hole, reach: int) -> tuple[Surroundings, int] | None:
        """The surroundings and their block, unless a wider reach would have more room for it."""
        around = self._around(hole, reach)
        block = self.block or around.natural_block()
        is_all = bool(self.sources) or around.hole.shape == self._unknown.shape
        if around.room(block) > (0 if is_all else block**2):
            return around, block
        if is_all:
            raise InputError(
                f"there is no room to take a block of {block} pixels from; "
                + ("use a smaller block, " if self.block else "")
                + "mask less (white is the hole), or give a source"
            )
        return None

    def _filled(
        self,
        hole: Hole,
        around: Surroundings,
        block: int,
        threads: int = 1,
        advance: Callable[[float], None] = lambda _: None,
        on_choices: Choices | None = None,
    ) -> Array:
        overlap = max(1, min(self.overlap or block // 3, block // 2))
        blocks = math.prod(-(-length // (block - overlap)) for length in hole.mask.shape)
        searched = (
            blocks * (around.searched_pixels + _BLOCK_COST * block**2) * self._total // hole.area
        )
        times = self.attempts or min(max(_SEARCHED_PIXELS // searched, 1), _USUAL_ATTEMPTS)
        if on_choices:
            sizes = {"block": (block, block), "overlap": (overlap, overlap), "attempts": times}
            on_choices(sizes | self.features.ingredients(FillOptions))
        share = hole.area / (times * blocks)
        fills = around.attempts(times, block, overlap, self.seed, threads, lambda: advance(share))
        return around.painted(min(fills, key=lambda canvas: canvas.seam_error), threads)

    def _filled_from_nearby(self, hole: Hole) -> Array | None:
        found = self._with_room(hole, self._first_reach(hole))
        return found and self._filled(hole, *found)

    def _close(
        self,
        hole: Hole,
        pixels: Array | None,
        threads: int,
        progress: Progress | None,
        on_choices: Choices | None,
    ) -> None:
        """Fills it here, unless it comes with its pixels."""
        reached, reach = 0.0, self._first_reach(hole)

        def advance(share: float) -> None:
            nonlocal reached
            reached = min(reached + share, hole.area)
            if progress:
                progress(self._closed + int(reached), self._total)

        if pixels is None:
            while not (found := self._with_room(hole, reach)):
                reach *= 3
            pixels = self._filled(hole, *found, threads, advance, on_choices)
        self.pixels[hole.box][hole.mask], self._unknown[hole.box][hole.mask] = pixels, False
        advance(hole.area)
        self._closed += hole.area

    def _specks(self, holes: list[Hole], largest: Hole | None) -> dict[int, list[int]]:
        """The numbers of the small holes, by how many have to be closed before each starts."""
        needed = np.zeros([side // _CELL + 1 for side in self._unknown.shape], np.int32)
        specks = collections.defaultdict(list)
        for number, hole in enumerate(holes):
            part = widened(hole.box, self._first_reach(hole), self._unknown.shape)
            if self._unknown[part].size <= _SPECK_PIXELS and hole is not largest:
                specks[int(needed[_cells_of(part)].max())].append(number)
            needed[_cells_of(hole.box)] = number + 1
        return specks

    def closed(self, threads: int, progress: Progress | None, on_choices: Choices | None) -> Array:
        """The picture with no hole. A speck starts once the earlier holes around it are closed, and
        all are closed in order, so forks change no byte. `on_choices` hears of the largest hole."""
        holes = [
            Hole(box, mask, int(mask.sum()), thickness(mask))
            for box, mask in separate_holes(self.holes)
        ]
        largest = max(holes, key=lambda hole: hole.area, default=None)
        count = min(threads, len(holes) // _HOLES_A_FORK)
        count *= count > 1 and not self.sources and can_fork()
        specks = self._specks(holes, largest) if count else {}
        if count:
            self.pixels, self._unknown = shared(self.pixels), shared(self._unknown)
        with Forks.started(count, lambda number: self._filled_from_nearby(holes[number])) as forks:
            ready: list[int] = []
            answers: dict[int, Array | None] = {}
            for number, hole in enumerate(holes):
                for speck in specks.get(number, ()):
                    heapq.heappush(ready, speck)
                while True:
                    while ready and forks.has_room:
                        if (speck := heapq.heappop(ready)) >= number:
                            forks.give(speck)
                    if not (
                        forks.is_busy_with(number) or (ready[:1] == [number] and forks.are_alive)
                    ):
                        break
                    answers |= forks.answers()
                own_choices = on_choices if hole is largest else None
                self._close(hole, answers.pop(number, None), threads, progress, own_choices)
        return self.pixels.copy() if count else self.pixels
