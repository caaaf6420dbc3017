"""A source with its options, and the tables that the engine builds from it."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ._types import Array, Pair, PairLike, PictureLike, Progress
from .core import painting
from .core.bands import finished_rows
from .core.blocks import Band, Reuse, TableShelf, place
from .core.builds import Stage, open_build
from .core.running import as_stage_takes_it
from .drafts import Draft, reduction
from .errors import InputError
from .options.features import FeatureOptions, Features
from .options.limits import MAX_SOURCE_SIDE, check_output_bytes
from .options.numbers import thread_count, tolerance_units, whole_number
from .options.sizes import BlockPlan, checked_sizes
from .sources.arrays import as_sources, is_cmyk
from .sources.pattern import Pattern
from .sources.steering import Steering
from .sources.stock import Stock
from .system.progress import counted, shares

if TYPE_CHECKING:
    from .layout import Layout

#: About how many pixels a band of `PreparedSource.rows` has.
BAND_PIXELS = 4 << 20
#: Up to so many origins are kept, where they would otherwise be found again.
_STORED_PIXELS = 4 * BAND_PIXELS
Material = Stock  # its name in the first release's pickles


def check_options(
    *,
    block: PairLike | None = None,
    overlap: PairLike | None = None,
    tolerance: float = 0.1,
    min_jump: int = 0,
    variant: str = "auto",
    **features: Unpack[FeatureOptions],
) -> None:
    """Refuse the options of a PreparedSource that no source could make right."""
    Features.of(features).check_variant(variant)
    largest = (MAX_SOURCE_SIDE, MAX_SOURCE_SIDE)
    checked_sizes(largest, largest if block is None else block, overlap)
    tolerance_units(tolerance)
    whole_number("min_jump", min_jump, 0)
    open_build().stage(variant)


class PreparedSource:
    """Makes many outputs from one source, and builds its tables and spectra only once.

    The arguments are those of `quilting.synthesize`, and so are the outputs. It keeps a copy of the
    source. Threads may share it, and it works in forked processes. Pickling keeps the pixels and
    the options, and the tables are built again on first use.

    >>> source = np.random.default_rng(0).integers(0, 256, (48, 48, 3), dtype=np.uint8)
    >>> prepared = PreparedSource(source, block=16, tile="xy")
    >>> [prepared.synthesize(64, seed=seed).shape for seed in range(2)]
    [(64, 64, 3), (64, 64, 3)]
    """

    def __init__(
        self,
        source: PictureLike | Sequence[PictureLike],
        *,
        block: PairLike | None = None,
        overlap: PairLike | None = None,
        tolerance: float = 0.1,
        min_jump: int = 0,
        variant: str = "auto",
        **features: Unpack[FeatureOptions],
    ) -> None:
        if is_cmyk(source):
            features["has_alpha"] = False
        self._variant, self._features = variant, Features.of(features)
        sources = as_sources(source, allows_gaps=self._features.avoid is not None)
        stock = Stock([np.array(each, order="C") for each in sources], self._features)
        self._steering = Steering(stock)
        block, overlap = self._steering.sizes(block, overlap)
        settings = BlockPlan.checked(stock.smallest, 1, block, overlap, tolerance, 0, min_jump)
        #: The sizes in use, whether given or chosen.
        self.block, self.overlap = settings.block, settings.overlap
        self._stock, self._tolerance, self._min_jump = stock, tolerance, min_jump
        stock.usable(self.block)

        stage = self._stage()
        self._features.check_variant(variant)
        if self._features.tile and not stage.is_general:
            raise InputError(f"variant {variant} takes the plain job only; use auto to tile")
        searched, self._reuse_price = self._steering.searched(self.block)
        self._searched = as_stage_takes_it(stage, searched)
        self._shelf = TableShelf()
        factor = reduction(self._side, self._features.search_size, self.block, self.overlap)
        self._draft = Draft(self._searched, factor, self._steering) if factor > 1 else None

    @property
    def _side(self) -> int:
        return max(map(max, self._stock.atlas.sizes))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_shelf": TableShelf()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._draft = None
        vars(self).update({name.replace("_material", "_stock"): v for name, v in state.items()})
        if "_steering" not in state:  # as in the first release's pickles
            self._steering, self._reuse_price = Steering(self._stock), 0

    def choices(self) -> dict[str, Any]:
        """The sizes and the ingredients in use, whether given or chosen. `periods` is the repeat,
        down and across, of the pattern that it holds in step, or 0."""
        ingredients = self._features.ingredients(FeatureOptions)
        if self._features.search_size:
            factor = self._draft.factor if self._draft else 1
            ingredients["search_size"] = max(self._features.search_size, -(-self._side // factor))
        periods = self._steering.repeat
        return {"block": self.block, "overlap": self.overlap, **ingredients, "periods": periods}

    @property
    def pattern(self) -> Pattern:
        """What repeats in the first source, and so the sizes at which it tiles."""
        return self._steering.pattern

    def fitted(self, shape: PairLike) -> Pair:
        """The size nearest to `shape` at which its tile holds whole repeats of the pattern."""
        if self._features.tile is None:
            raise InputError("only a tile is fitted to its pattern; give `tile`, or do not fit")
        return self.pattern.fitted(shape, self._features.tile)

    def _stage(self) -> Stage:
        return open_build().stage(self._variant)

    def _settings(self, shape: PairLike, seed: int) -> BlockPlan:
        options = (self.block, self.overlap, self._tolerance, seed, self._min_jump)
        return BlockPlan.checked(self._stock.smallest, shape, *options).wrapped(
            self._features.wraps
        )

    def _placed(
        self,
        settings: BlockPlan,
        band_rows: int,
        with_origins: bool,
        threads: int,
        progress: Progress | None,
    ) -> Iterator[Array]:
        stage, shelf = self._stage(), self._shelf
        if (draft := self._draft) and draft.fits(settings):
            drafted = None
            if progress:
                drafted, progress = shares(progress, [math.prod(settings.grid)] * 2)
            variation, shelf = self._steering.variation(settings, Reuse()), TableShelf()
            picks = draft.proposals(stage, settings, variation, threads, drafted)
            variation = replace(variation, proposals=(picks, draft.factor))
        else:
            reuse = self._steering.reuse(settings, self._reuse_price)
            variation = self._steering.variation(settings, reuse)

        def place_band(band: Band) -> None:
            with shelf.borrowed(stage, settings.block) as tables:
                options = {"threads": threads, "progress": progress, "tables": tables}
                place(stage, self._searched, settings, band, variation, **options)

        channels = self._searched.shape[2]
        return finished_rows(
            settings,
            band_rows,
            lambda rows: Band.blank(settings, rows, channels, with_origins),
            place_band,
        )

    def _rows(
        self, settings: BlockPlan, in_one_band: bool, threads: int, progress: Progress | None
    ) -> Iterator[Array]:
        band_rows = max(1, BAND_PIXELS // (settings.step[0] * settings.canvas[1]))
        band_rows = settings.grid[0] if in_one_band else band_rows
        source = self._stock.sources[0]
        if source.dtype == np.uint8 and not (self._features.blend or self._features.structure):
            # What was searched is the picture itself, so the canvas is the output.
            own = np.s_[..., : source.shape[2]] if source.ndim == 3 else np.s_[..., 0]
            return (
                band[own] for band in self._placed(settings, band_rows, False, threads, progress)
            )
        origins = functools.partial(self._placed, settings, band_rows, True, threads, progress)
        # A blend that wraps down needs the last rows first.
        is_read_twice = self._features.blend and settings.wraps[0]
        is_stored = in_one_band or (is_read_twice and math.prod(settings.shape) <= _STORED_PIXELS)
        stored = list(origins()) if is_stored else None
        return self._stock.paint(lambda: stored or origins(), settings.wraps, threads)

    def synthesize(
        self,
        shape: PairLike,
        *,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Array:
        """One output, of the source's type and channels."""
        settings = self._settings(shape, seed)
        check_output_bytes(settings.shape, self._stock.sources[0][0, 0].nbytes)
        rows = self._rows(settings, True, thread_count(threads), progress)
        return painting.joined(rows, settings.shape[0])

    def rows(
        self,
        shape: PairLike,
        *,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Iterator[Array]:
        """The same output in bands of rows from the top, for one too large to hold in memory."""
        return self._rows(self._settings(shape, seed), False, thread_count(threads), progress)

    def layout(
        self,
        shape: PairLike,
        *,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Layout:
        """Where each pixel of that output comes from."""
        from .layout import Layout

        settings = self._settings(shape, seed)
        origins = self._placed(settings, settings.grid[0], True, thread_count(threads), progress)
        return Layout(
            painting.joined(origins, settings.shape[0]), self._stock.atlas, settings.wraps
        )

    def paint(
        self, layout: Layout, *, threads: int | None = None, progress: Progress | None = None
    ) -> Array:
        """The output that one of this source's layouts stands for, with its blend and mask.
        `progress` is called with the number of rows that are painted, and their total."""
        if layout.atlas != self._stock.atlas:
            raise InputError("the layout is of other sources or orientations; use Layout.apply")
        rows = self._stock.paint(lambda: [layout.origins], layout.wraps, thread_count(threads))
        return painting.joined(counted(rows, layout.shape[0], progress), layout.shape[0])
