"""Asks the engine for one block at a time, and cuts it into a picture that is partly known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._types import Array, Pair, Pixels
from ..core.blocks import PIXEL, RECALL, Band, Beat, Moves, TableShelf, Variation, place
from ..core.builds import open_build
from ..core.canvases import UNCUT, CoreCanvas
from ..options.features import Features
from ..options.sizes import BlockPlan
from ..sources.lattice import Lattice
from ..sources.palette import cell_shift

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

    def beats(
        self, corner: Pair, shape: Sequence[int], supply: Sequence[int]
    ) -> tuple[list[Beat], Moves]:
        """For a block at that corner of a picture, with a supply of the other shape."""
        own = corner[0] * PIXEL, corner[1] * PIXEL
        beats = [
            Beat(self.periods[i], own[i], 0, shape[i])
            if line is None
            else Beat(supply[i] * PIXEL, line * PIXEL, 0, supply[i])
            for i, line in enumerate(self.lines)
        ]
        return beats, Moves(self.lattice[:2], own) if self.lattice else Moves()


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
        self._stage = open_build().stage("auto")
        self._settings = BlockPlan.checked(searched.shape, block, block, 1, tolerance=0.02)
        self.shift = cell_shift((block, block), searched.shape)
        #: The middles of the cells of candidates, down and across.
        self.middles = [
            np.arange(0, side - block + 1, 1 << self.shift) + (1 << self.shift >> 1)
            for side in searched.shape[:2]
        ]

    def blank_block(self) -> Band:
        """Room for one block's target and seams."""
        band = Band.blank(self._settings, range(1), self.searched.shape[2], with_origins=True)
        assert band.origins is not None
        band.origins.fill(UNCUT)
        return band

    def cut_into(self, band: Band, variation: Variation, seed: int, threads: int) -> Pair:
        """Picks a block for the band's target, and cuts it in there."""
        settings, is_brief = (
            replace(self._settings, seed=seed),
            self.searched.size <= _BRIEF_SAMPLES,
        )
        with self._shelf.borrowed(self._stage, self.block) as tables:
            place(
                self._stage,
                self.searched,
                settings,
                band,
                variation,
                threads=1 if is_brief else threads,
                tables=tables,
                is_brief=is_brief,
            )
        y, x = band.blocks["pick"][RECALL, 0].tolist()
        return y, x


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
        self._latest: Pair | None = None
        arrays = (self.pixels, self.states, self.origins, self.errors)
        self._core = CoreCanvas(*arrays, self.supply.block)

    @property
    def seam_error(self) -> int:
        """The sum of the errors that it keeps."""
        return 0 if self.errors is None else int(self.errors.sum(dtype=np.int64))

    def _penalties(self, corner: Pair, typical: int) -> Array:
        block, (ys, xs) = self.supply.block, self.supply.middles
        spread = round(100 * self.supply.features.spread)
        price, penalties = typical * spread // (100 * _REUSE_PART), self._uses
        if self._latest:  # counted only now, since most small holes have no next block
            down = np.maximum(block - np.abs(ys - self._latest[0]), 0)
            self._uses += down[:, None] * np.maximum(block - np.abs(xs - self._latest[1]), 0)
            penalties = self._uses * 256 // block**2 * price >> 8
        if self.is_in_supply:
            rate = typical // (_DISTANCE_PART * block)
            down = np.abs(ys % len(self.states) - corner[0]) * rate
            penalties = penalties + (down[:, None] + np.abs(xs - corner[1]) * rate)
        return np.asarray(penalties - penalties.min()).view(np.uint64)

    def put(self, corner: Pair, strips: Sequence[int], hold: Hold) -> Pair:
        """Places a block, which may wrap around the edges, and returns its pick. `strips` say how
        deep it is cut in at its top, left, bottom and right."""
        supply, band = self.supply, self.supply.blank_block()
        rects = self._core.read(corner, band.canvas)
        samples = sum(rect.height * rect.width * rect.channels * rect.weight for rect in rects)
        beats, moves = hold.beats(corner, self.states.shape, supply.searched.shape)
        variation = Variation(
            usable=supply.usable,
            rects=rects,
            strips=strips,
            penalties=(self._penalties(corner, samples * supply.variance >> 7), supply.shift),
            searches=supply.searches,
            tries=supply.features.tries,
            beats=beats,
            lattice=moves,
            straight_cuts=hold.straight_cuts,
        )
        self._placed += 1
        seed = (self.seed + (self._placed << 32)) % 2**64
        y, x = supply.cut_into(band, variation, seed, self.threads)
        assert band.origins is not None
        self._core.paste(corner, band.origins, supply.searched, supply.origins, (y, x))
        self._latest = y, x
        return y, x
