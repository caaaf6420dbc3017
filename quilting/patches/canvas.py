"""Asks the engine for one block at a time, and cuts it into a picture that is partly known."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._types import Array, Pair, Pixels
from ..core.blocks import PIXEL, RECALL, Band, Beat, Moves, TableShelf, Variation, place
from ..core.builds import open_build
from ..options.features import Features
from ..options.sizes import BlockPlan
from ..sources.lattice import Lattice
from ..sources.palette import cell_shift
from .regions import cells, grown, rectangles

#: A pixel is not known yet, or may be cut into, or has to stay.
UNKNOWN, LOOSE, FIXED = range(3)
_UNCUT = np.uint32(2**32 - 1)
#: A block's known region is rounded inward to so many cells a side.
_CELLS = 16
#: The rim is a seam that cannot move, so the cells beside it count this many times.
_RIM_WEIGHT = 4
#: As parts of a random block's error: what a block's length away costs, and one earlier use.
_DISTANCE_PART, _REUSE_PART = 100, 8
#: A search of so few samples takes about a millisecond, which is too short to share.
_BRIEF_SAMPLES = 1 << 18


class Hold(NamedTuple):
    """What keeps a block in step with the pattern around it. Pairs are down and across."""

    #: Its pick is whole periods from its own place, or else whole moves of a lattice.
    periods: Pair = (0, 0)
    lattice: Lattice | None = None
    #: The one row, and the one column, that its pick has to lie in.
    lines: Sequence[int | None] = (None, None)
    straight_cuts: Sequence[Array | None] = (None, None)

    def variation(self, corner: Pair, shape: Sequence[int], supply: Sequence[int]) -> Variation:
        """For a block at that corner of a picture, with a supply of the other shape."""
        own = corner[0] * PIXEL, corner[1] * PIXEL
        beats = [
            Beat(self.periods[i], own[i], 0, shape[i])
            if line is None
            else Beat(supply[i] * PIXEL, line * PIXEL, 0, supply[i])
            for i, line in enumerate(self.lines)
        ]
        moves = Moves(self.lattice[:2], own) if self.lattice else Moves()
        return Variation(beats=beats, lattice=moves, straight_cuts=self.straight_cuts)


class _Square:
    """Where a block lies in a picture, which it may wrap around."""

    def __init__(self, corner: Pair, block: int, shape: tuple[int, ...]) -> None:
        self._block, axes = block, []
        for at, side in zip(corner, shape, strict=True):
            length = min(block, side - at % side)
            runs = [(slice(at % side, at % side + length), slice(length))]
            axes.append(runs + [(slice(block - length), slice(length, block))] * (length < block))
        #: Each part's place in the picture, and in the block.
        self._parts = [tuple(zip(*each, strict=True)) for each in itertools.product(*axes)]

    def read(self, picture: Array) -> Array:
        """A copy of the picture's pixels there."""
        values = np.empty((self._block, self._block, *picture.shape[2:]), picture.dtype)
        for there, here in self._parts:
            values[here] = picture[there]
        return values

    def write(self, picture: Array, values: Array) -> None:
        """Replaces the picture's pixels there."""
        for there, here in self._parts:
            picture[there] = values[here]


@dataclass
class Supply:
    """The atlas that blocks of one size come from, with the engine's tables for it."""

    searched: Pixels
    usable: Pixels | None
    block: int
    variance: int
    features: Features
    #: How many blocks are expected.
    searches: int = 0
    #: Where its pixels come from, if it is itself made of patches.
    origins: Array | None = None

    def __post_init__(self) -> None:
        searched, block, self._shelf = self.searched, self.block, TableShelf()
        self._settings = BlockPlan.checked(searched.shape, block, block, 1, tolerance=0.02)
        self.shift = cell_shift((block, block), searched.shape)
        #: The middles of the cells of candidates, down and across.
        self.middles = [
            np.arange(0, side - block + 1, 1 << self.shift) + (1 << self.shift >> 1)
            for side in searched.shape[:2]
        ]

    def cut_into(
        self, target: Pixels, variation: Variation, seed: int, threads: int
    ) -> tuple[Pair, Array]:
        """Picks a block for a target. Returns the pick, and the pixels at which it is copied."""
        stage, settings = open_build().stage("auto"), replace(self._settings, seed=seed)
        band = Band.blank(settings, range(1), target.shape[2], with_origins=True)
        assert band.origins is not None
        band.canvas[...], band.origins[...] = target, _UNCUT
        variation = replace(
            variation, usable=self.usable, searches=self.searches, tries=self.features.tries
        )
        with self._shelf.borrowed(stage, self.block) as tables:
            is_brief = self.searched.size <= _BRIEF_SAMPLES
            running = {
                "threads": 1 if is_brief else threads,
                "tables": tables,
                "is_brief": is_brief,
            }
            place(stage, self.searched, settings, band, variation, **running)
        y, x = map(int, band.blocks[RECALL, 0]["pick"])
        return (y, x), band.origins != _UNCUT


@dataclass
class Canvas:
    """What is matched, and each pixel's state and origin."""

    pixels: Pixels
    states: Array
    origins: Array
    supply: Supply
    seed: int
    threads: int
    #: Whether the picture itself is the atlas's first panel, so that nearby patches come first.
    is_in_supply: bool
    #: The error of the seam that runs at each pixel, where fills are to be compared.
    errors: Array | None = None

    def __post_init__(self) -> None:
        self._uses = np.zeros([len(each) for each in self.supply.middles], np.int64)
        self._placed = 0

    @property
    def seam_error(self) -> int:
        """The sum of the errors that it keeps."""
        return 0 if self.errors is None else int(self.errors.sum(dtype=np.int64))

    def _penalties(self, corner: Pair, typical: int) -> Array:
        block, (ys, xs) = self.supply.block, self.supply.middles
        spread = round(100 * self.supply.features.spread)
        penalties = self._uses * 256 // block**2 * (typical * spread // (100 * _REUSE_PART)) // 256
        if self.is_in_supply:
            away = np.abs(ys % len(self.states) - corner[0])[:, None] + np.abs(xs - corner[1])
            penalties += away * (typical // (_DISTANCE_PART * block))
        return np.asarray(penalties - penalties.min(), np.uint64)

    def _weights(self, states: Array, side: int) -> Array:
        is_known = ~cells(states == UNKNOWN, side)
        is_rim = grown(cells(states != FIXED, side), 2) & ~cells(states == LOOSE, side)
        return np.asarray(is_known * np.where(is_rim, _RIM_WEIGHT, 1))

    def put(self, corner: Pair, strips: Sequence[int], hold: Hold) -> Pair:
        """Places a block, which may wrap around the edges, and returns its pick. `strips` say how
        deep it is cut in at its top, left, bottom and right."""
        supply, block, shape = self.supply, self.supply.block, self.states.shape
        square, side = _Square(corner, block, shape), -(-block // _CELLS)
        target, states = square.read(self.pixels), square.read(self.states)
        rects = rectangles(self._weights(states, side), side, block, target.shape[2])
        samples = sum(rect.height * rect.width * rect.channels * rect.weight for rect in rects)
        variation = replace(
            hold.variation(corner, shape, supply.searched.shape),
            rects=rects,
            strips=strips,
            penalties=(self._penalties(corner, samples * supply.variance >> 7), supply.shift),
        )
        self._placed += 1
        seed = (self.seed + (self._placed << 32)) % 2**64
        (y, x), is_cut = supply.cut_into(target, variation, seed, self.threads)

        patch, width = supply.searched[y : y + block, x : x + block], supply.searched.shape[1]
        is_cut |= states == UNKNOWN
        is_copied = is_cut & (states != FIXED)
        if self.errors is not None:
            is_seam = grown(is_copied, 1) & ~is_copied & (states != UNKNOWN)
            errors = square.read(self.errors) * ~is_copied
            errors[is_seam] = np.square(patch[is_seam].astype(np.int32) - target[is_seam]).sum(1)
            square.write(self.errors, errors)
        indexes = np.arange(y, y + block)[:, None] * width + np.arange(x, x + block)
        indexes = indexes if supply.origins is None else supply.origins.take(indexes)
        square.write(self.origins, np.where(is_cut, indexes, square.read(self.origins)))
        is_copied = is_copied.repeat(patch.shape[2], 1).reshape(patch.shape)
        square.write(self.pixels, np.where(is_copied, patch, target))
        square.write(self.states, np.maximum(states, LOOSE))
        down, across = (
            (block - np.abs(m - at)).clip(0) for m, at in zip(supply.middles, (y, x), strict=True)
        )
        self._uses += down[:, None] * across
        return y, x
