"""Turns a preset into block sizes, the image to match on, the reuse penalty and the row periods.
docs/natural.md has the rule."""

from __future__ import annotations

import functools
import math
import operator

from .._types import Array, Pair, PairLike, Pixels
from ..core.blocks import Beat, Reuse, Variation
from ..options.features import FLIP_X, FLIP_Y, TRANSPOSE
from ..options.numbers import as_pair
from ..options.sizes import BlockPlan
from .block_size import default_block, feature_length, fitted, natural_block, natural_overlap
from .matching import intensity
from .palette import cell_shift, colour_shares
from .rhythm import PIXEL, Rows, find_rows, roundness
from .stock import Stock
from .structure import detail_radius, variance, with_structure

#: At this `spread`, in hundredths, one earlier use costs as much as the error of a random block.
_TYPICAL_SPREAD = 400
#: Below this freedom a source is mostly lines.
_STRIPED = 10


def _in_whole_periods(step: int, period: int) -> int:
    """A step, cut to whole periods so that every seam between rows of blocks can follow a joint."""
    return (step * PIXEL // period * period + PIXEL // 2) // PIXEL or step if period else step


def _thinned(picture: Array, factor: int) -> Array:
    """One pixel of each whole square of that side."""
    return picture[factor - 1 :: factor, factor - 1 :: factor]


class Steering:
    """What a preset chooses for some sources. It measures the first, when a measure is first
    needed."""

    def __init__(self, stock: Stock) -> None:
        self._stock, self._features = stock, stock.features
        self._copies, self._mask = stock.matching_copies(), stock.masks[0]
        self._shares: dict[tuple[Pair, Pair, int], Array] = {}

    @functools.cached_property
    def _level(self) -> Pixels:
        return intensity(self._copies[0])

    @functools.cached_property
    def _rows(self) -> tuple[Rows, Rows]:
        transposed = None if self._mask is None else self._mask.T
        return find_rows(self._level, self._mask), find_rows(self._level.T, transposed)

    @property
    def periods(self) -> Pair:
        """The periods of the rows and columns that are held in step, in PIXELs; 0 for none. Other
        sources, and rotated copies, have other rows."""
        if not self._features.keep_rows or len(self._copies) > 1:
            return 0, 0
        orientations = functools.reduce(operator.or_, self._stock.atlas.orientations)
        down, across = (
            0 if orientations & (TRANSPOSE | flip) else rows.period
            for rows, flip in zip(self._rows, (FLIP_Y, FLIP_X), strict=True)
        )
        return down, across

    @functools.cached_property
    def _freedom(self) -> int:
        """How far matches may be traded for variety, in sixteenths. Lines that no period holds in
        step need close matches, and get less."""
        return 16 if any(self.periods) else min(3 * roundness(self._level, self._mask) // 2, 16)

    @functools.cached_property
    def feature_length(self) -> int:
        """The size of the source's features, in pixels."""
        return feature_length(self._level, self._mask)

    def sizes(
        self, block: PairLike | None, overlap: PairLike | None
    ) -> tuple[PairLike, PairLike | None]:
        """The preset's block and overlap, where they are not given."""
        side, fits, copy = min(self._stock.smallest), self._stock.fits, self._copies[0]
        if self._features.preset == "classic":
            return default_block(copy, side, fits) if block is None else block, overlap
        is_striped = self._freedom < _STRIPED
        if block is None:
            period = max(rows.period for rows in self._rows) // PIXEL
            block = fitted(natural_block(self.feature_length, period, side, is_striped), fits)
            if overlap is None and not is_striped:
                overlap = natural_overlap(copy, self._mask, block // 3, side // 24)
                step = max(min(block - overlap, 3 * overlap), 1)
                block = [overlap + _in_whole_periods(step, period) for period in self.periods]
        if overlap is None:
            overlap = [max(1, n // (2 if is_striped else 3)) for n in as_pair("block", block, 2)]
        return block, overlap

    def searched(self, block: Pair) -> tuple[Pixels, int]:
        """The atlas of the matching copies with their structure, and the price of reuse in it."""
        features, masks = self._features, self._stock.masks
        copies = [
            with_structure(copy, mask, features.structure, detail_radius(block))
            for copy, mask in zip(self._copies, masks, strict=True)
        ]
        return self._stock.atlas.stack(copies), self._price(copies, masks)

    def _price(self, copies: list[Pixels], masks: list[Array | None]) -> int:
        features = self._features
        typical = 2 * variance(copies, masks) if features.spread else 0
        if weights := features.distance_weights(copies[0].shape[2]):
            typical = math.isqrt(256 * typical * sum(weights)) // len(weights)
        price = typical and typical * round(100 * features.spread) * self._freedom
        return price // (16 * _TYPICAL_SPREAD)

    def _shows(self, factor: int) -> Array:
        return _thinned(self._stock.atlas.regions(self._stock.masks), factor) > 0

    def price_in(self, searched: Pixels, factor: int) -> int:
        """The price of reuse in a searched atlas that has been made `factor` times smaller."""
        return self._price([searched], [~self._shows(factor)])

    def reuse(
        self, settings: BlockPlan, price: int, keeps_colours: bool = True, factor: int = 1
    ) -> Reuse:
        """What `spread` stands for in one quilt, of an atlas that is `factor` times smaller."""
        atlas, sizes = self._stock.atlas, (settings.block, settings.overlap)
        shift = cell_shift(settings.step, [side // factor for side in atlas.shape])
        if not (price and keeps_colours):
            return Reuse(price, shift)
        if (key := (*sizes, factor)) not in (known := self._shares):
            colours = _thinned(atlas.stack(self._copies), factor)
            known = self._shares = {key: colour_shares(colours, self._shows(factor), *sizes, shift)}
        return Reuse(price, shift, known[key])

    def _beat(self, settings: BlockPlan, axis: int) -> Beat:
        """The rows that one axis is held to. A joint lies in the first overlap, and a tile gets a
        whole number of rows."""
        if not (period := self.periods[axis]):
            return Beat()
        phase = max(self._rows[axis].joint - settings.overlap[axis] // 2 * PIXEL, 0)
        span = settings.span[axis] * PIXEL
        count = (span + period // 2) // period * settings.wraps[axis]
        return Beat(period, phase, count and count * period - span, self._stock.smallest[axis])

    def variation(self, settings: BlockPlan, reuse: Reuse) -> Variation:
        """How the features depart from the plain rule, in one quilt."""
        return Variation(
            self._features.core_method,
            self._features.distance_weights(self._copies[0].shape[2]),
            self._stock.usable(settings.block),
            tries=self._features.tries,
            reuse=reuse,
            beats=[self._beat(settings, axis) for axis in (0, 1)],
        )
