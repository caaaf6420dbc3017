"""Turns a preset into block sizes, the image to match on, the reuse penalty and what is in step.
docs/natural.md has the rule."""

from __future__ import annotations

import functools
import math
import operator

from .._types import Array, Pair, PairLike, Pixels
from ..core.blocks import PIXEL, Beat, Moves, Reuse, Variation, unchosen_cuts
from ..options.features import FLIP_X, FLIP_Y, TRANSPOSE
from ..options.numbers import as_pair
from ..options.sizes import BlockPlan
from .block_size import default_block, feature_length, fitted, natural_block, natural_overlap
from .palette import cell_shift, colour_shares
from .pattern import Pattern
from .rhythm import roundness, whole_pixels
from .stock import Stock
from .structure import detail_radius, variance, with_structure

#: At this `spread`, in hundredths, one earlier use costs as much as the error of a random block.
_TYPICAL_SPREAD = 400
#: Below this freedom a source is mostly lines.
_STRIPED = 10


def _in_whole_periods(step: int, period: int) -> int:
    """A step, cut to whole periods so that every seam between rows of blocks can follow a joint."""
    return whole_pixels(step * PIXEL // period * period) or step if period else step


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
    def pattern(self) -> Pattern:
        """That of the first source."""
        return Pattern(self._copies[0], self._mask)

    @property
    def _held_axes(self) -> list[bool]:
        """Whether the pattern is held down, and across. Other sources, and rotated copies, have
        other patterns."""
        if not self._features.keep_rows or len(self._copies) > 1:
            return [False, False]
        orientations = functools.reduce(operator.or_, self._stock.atlas.orientations)
        return [not orientations & (TRANSPOSE | flip) for flip in (FLIP_Y, FLIP_X)]

    @property
    def periods(self) -> Pair:
        """The periods of the rows and columns that are held in step, in PIXELs; 0 for none."""
        down, across = (self._held_axes[i] and self.pattern.rows[i].period for i in (0, 1))
        return int(down), int(across)

    @property
    def repeat(self) -> tuple[float, float]:
        """The pattern's true repeat in pixels, along the axes on which it is held; else 0."""
        down, across = (self._held_axes[i] and self.pattern.repeat[i] for i in (0, 1))
        return float(down), float(across)

    @functools.cached_property
    def _freedom(self) -> int:
        """How far matches may be traded for variety, in sixteenths. Lines that no period holds in
        step need close matches, and get less."""
        return (
            16 if any(self.periods) else min(3 * roundness(self.pattern.level, self._mask) // 2, 16)
        )

    @functools.cached_property
    def feature_length(self) -> int:
        """The size of the source's features, in pixels."""
        return feature_length(self.pattern.level, self._mask)

    def sizes(
        self, block: PairLike | None, overlap: PairLike | None
    ) -> tuple[PairLike, PairLike | None]:
        """The preset's block and overlap, where they are not given."""
        side, fits, copy = min(self._stock.smallest), self._stock.fits, self._copies[0]
        if self._features.preset == "classic":
            return default_block(copy, side, fits) if block is None else block, overlap
        is_striped = self._freedom < _STRIPED
        if block is None:
            period = max(rows.period for rows in self.pattern.rows) // PIXEL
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

    def _phase(self, settings: BlockPlan, axis: int) -> int:
        """Where in the source the canvas starts, so that a joint lies in the first overlap."""
        return max(self.pattern.rows[axis].joint - settings.overlap[axis] // 2 * PIXEL, 0)

    def _beat(self, settings: BlockPlan, axis: int, is_guided: bool) -> Beat:
        """The rows and stripes that one axis is held to. A tile gets a whole number of rows."""
        if not self._held_axes[axis]:
            return Beat()
        period, span = self.periods[axis], settings.span[axis] * PIXEL
        tilt = None if is_guided else self.pattern.stripes[axis]
        count = period and (span + period // 2) // period * settings.wraps[axis]
        stretch, reach = count and count * period - span, 0 if tilt is None else tilt + 1
        return Beat(period, self._phase(settings, axis), stretch, self._stock.smallest[axis], reach)

    def _moves(self, settings: BlockPlan) -> Moves:
        """The lattice, where beats alone would let it slip. A tile is stretched and sheared, so
        that each wrap is a sum of whole moves."""
        lattice = all(self._held_axes) and self.pattern.is_more_than_rows and self.pattern.lattice
        if not lattice:
            return Moves()
        height, width = (settings.span[i] * PIXEL * settings.wraps[i] for i in (0, 1))
        stretches = []
        for wrap in ((height, 0), (0, width)):
            y, x = lattice.nearest(wrap)
            stretches.append((y - wrap[0], x - wrap[1]))
        return Moves(lattice[:2], (self._phase(settings, 0), self._phase(settings, 1)), stretches)

    def variation(self, settings: BlockPlan, reuse: Reuse, is_guided: bool = False) -> Variation:
        """How the features depart from the plain rule, in one quilt. One that `is_guided` keeps
        only its rows, since stripes and a lattice would leave the guide no choice."""
        beats = [self._beat(settings, axis, is_guided) for axis in (0, 1)]
        return Variation(
            self._features.core_method,
            self._features.distance_weights(self._copies[0].shape[2]),
            self._stock.usable(settings.block),
            tries=self._features.tries,
            reuse=reuse,
            beats=beats,
            lattice=Moves() if is_guided else self._moves(settings),
            straight_cuts=[
                unchosen_cuts(count) if beat.stripe_reach == 1 else None
                for beat, count in zip(beats, settings.grid, strict=True)
            ],
        )
