"""Finds a quilt's picks on a smaller copy of its source, to be refined at full size."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ._types import Array, Pair, Pixels, Progress
from .core.bands import finished_rows
from .core.blocks import (
    RECALL,
    Band,
    Reuse,
    TableShelf,
    Variation,
    pack_candidates,
    place,
    unchosen_cuts,
    unpack_candidates,
)
from .core.builds import Stage
from .options.sizes import BlockPlan
from .sources.steering import Steering
from .sources.structure import reduced

#: With fewer pixels from one block to the next, a match says too little.
_LEAST_STEP = 4
#: A use by an earlier band of blocks counts so many 256ths of one by a block nearby.
_EARLIER_USE = 64


def reduction(side: int, search_size: int | None, block: Pair, overlap: Pair) -> int:
    """How many times smaller the copy is, for a source whose longer side is `side`."""
    room = min(min(overlap), min(block[i] - overlap[i] for i in (0, 1)) // _LEAST_STEP)
    return max(min(-(-side // (search_size or side)), room), 1)


class Draft:
    """The searched atlas, `factor` times smaller, with the engine's tables for it."""

    def __init__(self, searched: Pixels, factor: int, steering: Steering) -> None:
        self.factor, self._full_shape, self._steering = factor, searched.shape, steering
        self._searched, self._shelf = reduced(searched, factor), TableShelf()
        self._price = steering.price_in(self._searched, factor)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_shelf": TableShelf()}

    def _candidates(self, settings: BlockPlan) -> Array:
        return np.subtract(self._full_shape[:2], settings.block) + 1

    def _variation(self, full: Variation, settings: BlockPlan, small: BlockPlan) -> Variation:
        usable = full.usable
        if usable is not None:
            counts = self._candidates(settings)
            ys, xs = (
                (np.arange(side - block + 1) * self.factor).clip(max=count - 1)
                for side, block, count in zip(
                    self._searched.shape, small.block, counts, strict=False
                )
            )
            members = unpack_candidates(usable[ys], int(counts[1]))[:, xs]
            usable = pack_candidates(members) if members.any() else None
        reuse: Reuse = self._steering.reuse(small, self._price, factor=self.factor)
        beats = [beat.reduced(self.factor) for beat in full.beats]
        cuts = [each if each is None else unchosen_cuts(len(each)) for each in full.straight_cuts]
        return replace(
            full,
            straight_cuts=cuts,
            usable=usable,
            reuse=reuse,
            beats=beats,
            lattice=full.lattice.reduced(self.factor),
        )

    def fits(self, settings: BlockPlan) -> bool:
        """False for a tile so small, or a block so large, that the copy cannot have its grid."""
        if min(settings.step) <= 2 * self.factor:
            return False
        return all(np.less_equal(settings.reduced(self.factor).block, self._searched.shape[:2]))

    def proposals(
        self,
        stage: Stage,
        settings: BlockPlan,
        variation: Variation,
        threads: int,
        progress: Progress | None,
    ) -> Array:
        """Each block's pick at full size, by row and column. Blocks that continue each other on the
        copy still do."""
        small, picks = settings.reduced(self.factor), np.empty((*settings.grid, 2), np.int32)
        variation = self._variation(variation, settings, small)
        cell = 1 << variation.reuse.shift
        middles = [
            np.arange(0, self._searched.shape[i] - small.block[i] + 1, cell) + cell // 2
            for i in (0, 1)
        ]
        # A large source has far more blocks than one recalls, so all earlier bands count too.
        covered = np.zeros([len(each) for each in middles], np.int64)

        def place_band(band: Band) -> None:
            earlier = (covered * _EARLIER_USE // math.prod(small.step)).astype(np.uint32)
            own = replace(variation, reuse=variation.reuse._replace(earlier=earlier))
            with self._shelf.borrowed(stage, small.block) as tables:
                options = {"threads": threads, "progress": progress, "tables": tables}
                place(stage, self._searched, small, band, own, **options)
            found = band.blocks[RECALL:]["pick"]
            picks[band.first_row : band.first_row + len(found)] = found
            down, across = (
                (small.step[i] - np.abs(middles[i][:, None] - found[..., i].ravel())).clip(0)
                for i in (0, 1)
            )
            covered[...] += down @ across.T

        channels = self._searched.shape[2]
        for _ in finished_rows(
            small, RECALL, lambda rows: Band.blank(small, rows, channels, False), place_band
        ):
            pass
        down, across = (settings.starts(i) - self.factor * small.starts(i) for i in (0, 1))
        picks *= self.factor
        picks[..., 0] += down[:, None]
        picks[..., 1] += across
        return np.asarray(picks.clip(0, self._candidates(settings) - 1), np.int32)
