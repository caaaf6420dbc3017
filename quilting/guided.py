"""Texture transfer and image analogies: quilts whose blocks also follow a guide."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from ._types import Array, Choices, PairLike, PictureLike, Pixels, Progress
from .core import painting
from .core.blocks import Band, Guide, place
from .core.builds import Stage, open_build
from .core.running import Counts, as_stage_takes_it, counts_of
from .errors import InputError
from .options.depth import to_bytes
from .options.features import Features, GuidedOptions
from .options.limits import MAX_CHANNELS, describe
from .options.numbers import as_pair, real_number, thread_count, whole_number
from .options.sizes import BlockPlan
from .sources.arrays import alike, as_array, as_sources, is_cmyk
from .sources.block_size import fitted
from .sources.light import brighten
from .sources.matching import flattened, intensity, matching_copies
from .sources.steering import Steering
from .sources.stock import Stock
from .sources.structure import box_means

MAX_PASSES = 20
_NATURAL_ALPHA, _NATURAL_SHADE = 0.2, 0.75
#: Added to both levels of a ratio, so that shading does not blow up what is nearly black.
_BLACK = np.int32(16)


@dataclass(frozen=True)
class Schedule:
    """The options of all passes. Each pass has two thirds of the block and overlap before it."""

    block: PairLike
    overlap: PairLike | None = None
    passes: int = 1
    alpha: float | None = None
    tolerance: float = 0.1
    seed: int = 0
    min_jump: int = 0
    sample: int = 1

    def overlap_percent(self, index: int) -> int:
        """The overlap's share of the weight. Efros and Freeman raise it from 0.1 to 0.9."""
        if self.alpha is None:
            return 10 + 80 * index // (self.passes - 1) if self.passes > 1 else 50
        if not isinstance(self.alpha, numbers.Real) or not 0 <= self.alpha <= 1:
            raise InputError(f"alpha is {self.alpha!r}; give 0 to 1")
        return round(100 * float(self.alpha))

    def settings(self, source_shape: Sequence[int], shape: PairLike) -> list[BlockPlan]:
        """The sizes and the rule of each pass."""
        block, overlap, seed, result = self.block, self.overlap, self.seed, []
        for _ in range(whole_number("passes", self.passes, 1, MAX_PASSES)):
            last = BlockPlan.checked(
                source_shape, shape, block, overlap, self.tolerance, seed, self.min_jump
            )
            result.append(last)
            block, seed = [max(2, side * 2 // 3) for side in last.block], (last.seed + 1) % 2**64
            if overlap is not None:
                overlap = [
                    max(1, min(o * 2 // 3, b - 1)) for o, b in zip(last.overlap, block, strict=True)
                ]
        return result


def _padded(picture: Array, settings: BlockPlan) -> Array:
    """A picture grown to the canvas's size, with its last row and column repeated."""
    extra = [(0, settings.canvas[i] - picture.shape[i]) for i in (0, 1)]
    return np.ascontiguousarray(np.pad(picture, [*extra, (0, 0)], mode="edge"))


def _origins(
    stage: Stage,
    stock: Stock,
    guides: Sequence[Pixels],
    wanted: Pixels,
    schedule: Schedule,
    threads: int,
    progress: Progress | None,
) -> tuple[Array, Counts]:
    """The last pass's origins, and the operations of all."""
    if not stage.is_general:
        raise InputError(f"variant {stage.name} takes the plain job only; use auto")
    stock.features.check_variant(stage.name)
    passes, steering = schedule.settings(stock.smallest, wanted.shape[:2]), Steering(stock)
    colours, price = steering.searched(passes[0].block)
    if colours.shape[2] + wanted.shape[2] > MAX_CHANNELS:
        raise InputError(f"the picture and its guide have over {MAX_CHANNELS} channels; use fewer")
    searched = as_stage_takes_it(stage, np.dstack([colours, stock.atlas.stack(guides)]))
    sample = whole_number("sample", schedule.sample, 1, 2**30)
    sizes = [math.prod(settings.grid) for settings in passes]
    crop, counts = np.s_[: wanted.shape[0], : wanted.shape[1]], []

    band: Band | None = None
    for index, settings in enumerate(passes):

        def report(placed: int, _: int, before: int = sum(sizes[:index])) -> None:
            if progress:
                progress(before + placed, sum(sizes))

        earlier, band = band, Band.blank(settings, range(settings.grid[0]), colours.shape[2], True)
        assert band.origins is not None
        if earlier and earlier.origins is not None:
            band.canvas[...] = _padded(earlier.canvas[crop], settings)
        # Each term is weighted as a mean over its own channels.
        percent = schedule.overlap_percent(index)
        weights = (percent * wanted.shape[2], (100 - percent) * colours.shape[2])
        guide = Guide(colours, _padded(wanted, settings), *weights, canvas_is_known=index > 0)
        # The guide decides which colours show, and asks for the same patches again and again.
        reuse = steering.reuse(settings, price // 4, keeps_colours=False)
        variation = steering.variation(settings, reuse, is_guided=True)
        variation = replace(variation, sample_one_in=sample, guide=guide)
        outcome = place(
            stage, searched, settings, band, variation, threads=threads, progress=report
        )
        counts.append(counts_of(outcome))
        origins = band.origins[crop]
    return origins, Counts(*map(sum, zip(*counts, strict=True)))


def _painted(stock: Stock, origins: Array, threads: int) -> Array:
    return painting.joined(stock.paint(lambda: [origins], (False, False), threads), len(origins))


def _tell(on_choices: Choices | None, stock: Stock, schedule: Schedule, **more: object) -> None:
    if on_choices:
        first = schedule.settings(stock.smallest, 1)[0]
        sizes = {"block": first.block, "overlap": first.overlap, "alpha": schedule.alpha}
        on_choices(sizes | more | stock.features.ingredients(GuidedOptions))


def _default_block(stock: Stock, shape: Sequence[int], fraction: int, most: int) -> int:
    """A fraction of the output's shorter side, so that its shapes can show."""
    block = min(max(min(shape[:2]) // fraction, 8), min(stock.smallest) // 2, most)
    return fitted(block, stock.fits)


def _natural_block(stock: Stock, shape: Sequence[int], passes: int, fraction: int) -> int:
    """The first pass's block size, chosen so that the last pass's block spans 3.5 features if the
    output has room."""
    block = min(7 * Steering(stock).feature_length // 2, max(min(shape[:2]) // fraction, 12))
    growths = whole_number("passes", passes, 1, MAX_PASSES) - 1
    block = max(block, 12) * 3**growths // 2**growths
    return fitted(min(block, min(stock.smallest) // 2), stock.fits)


def _part_of(block: PairLike, part: int) -> list[int]:
    return [max(1, side // part) for side in as_pair("block", block, 2)]


def _with_levels_of(pixels: Pixels, models: Sequence[Array]) -> Pixels:
    """Map each level to the model's level of the same rank, so the guide asks for what exists."""
    counts = np.bincount(pixels.ravel(), minlength=256)
    model = np.sum(
        [np.bincount(levels.ravel(), minlength=256) for levels in models], axis=0
    ).cumsum()
    middle_ranks = 2 * counts.cumsum() - counts
    table = np.searchsorted(2 * model * pixels.size, middle_ranks * model[-1])
    return np.asarray(table[pixels], np.uint8)


def run_transfer(
    stage: Stage,
    stock: Stock,
    target: Array,
    schedule: Schedule,
    match_levels: bool = True,
    threads: int = 1,
    progress: Progress | None = None,
    shade: float = 0,
) -> tuple[Array, Counts]:
    """`transfer` on checked inputs with any build's stage, and the operations that it took."""
    copies = stock.matching_copies()
    if match_levels:
        guides = [intensity(copy) for copy in copies]
        usable = [g if m is None else g[~m] for g, m in zip(guides, stock.masks, strict=True)]
        wanted = _with_levels_of(intensity(matching_copies([target])[0]), usable)
    else:
        *guides, wanted = (intensity(to_bytes(np.atleast_3d(p))) for p in [*stock.sources, target])
    radius = Steering(stock).feature_length if shade or stock.features.structure else 0
    planes = [guide[..., None] for guide in guides]
    if stock.features.structure:
        # Or else the target's smooth parts would get the texture's dullest patches.
        planes = [
            box_means(guide, radius // 3, mask)[..., None]
            for guide, mask in zip(guides, stock.masks, strict=True)
        ]
    origins, counts = _origins(stage, stock, planes, wanted[..., None], schedule, threads, progress)
    pixels = _painted(stock, origins, threads)
    if shade:
        reached = box_means(painting.gather(stock.atlas.stack(guides), origins), radius)
        ratio = (box_means(wanted, 1) + _BLACK) / (box_means(reached, radius) + _BLACK)
        brighten(pixels, shade * (ratio - 1))
    return pixels, counts


def transfer(
    texture: PictureLike | Sequence[PictureLike],
    target: PictureLike,
    *,
    block: PairLike | None = None,
    overlap: PairLike | None = None,
    passes: int = 3,
    alpha: float | None = None,
    match_levels: bool = True,
    shade: float | None = None,
    sample: int = 1,
    tolerance: float = 0.1,
    seed: int = 0,
    min_jump: int = 0,
    variant: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
    on_choices: Choices | None = None,
    **features: Unpack[GuidedOptions],
) -> Array:
    """Draw `target` with patches of `texture`, by Efros and Freeman's method, guided by intensity.

    Args:
        block: Of the first pass. By default it follows from the target's size, and for the
            preset "natural" from the texture's features too.
        passes: Each has two thirds of the block before it, and also matches that pass's result.
        alpha: From 0 (only the guide counts) to 1 (only the overlap does). By default it rises
            from 0.1 to 0.9 over the passes, and for "natural" it is 0.2.
        match_levels: Give the target the texture's histogram first.
        shade: From 0 to 1, how far the patches are then lightened and darkened to follow the
            target. By default 0, and for "natural" 0.75.
        sample: Search only one in so many candidates, drawn at random; Tao uses 20.
        on_choices: Called with the sizes and the ingredients in use, before the work starts.

    The other arguments are those of `synthesize`. The output has the target's size, and the
    texture's type and channels.

    >>> from quilting import samples
    >>> transfer(samples.load("gravel"), samples.load("coffee"), passes=1).shape
    (200, 300)
    """
    stock = Stock(
        as_sources(texture, keep_cmyk=False, allows_gaps=True),
        Features.among(GuidedOptions, features),
    )
    target = flattened(as_array(target, "the target", keep_cmyk=False))
    if stock.features.preset == "natural":
        block = _natural_block(stock, target.shape, passes, 14) if block is None else block
        overlap = _part_of(block, 3) if overlap is None else overlap
        alpha = _NATURAL_ALPHA if alpha is None else alpha
        shade = _NATURAL_SHADE if shade is None else shade
    block = _default_block(stock, target.shape, 21, 64) if block is None else block
    shade = 0 if shade is None else real_number("shade", shade, 1)
    schedule = Schedule(block, overlap, passes, alpha, tolerance, seed, min_jump, sample)
    _tell(on_choices, stock, schedule, shade=shade)
    stage = open_build().stage(variant)
    return run_transfer(
        stage, stock, target, schedule, match_levels, thread_count(threads), progress, shade
    )[0]


def analogy(
    a: PictureLike,
    a_filtered: PictureLike,
    b: PictureLike,
    *,
    block: PairLike | None = None,
    overlap: PairLike | None = None,
    passes: int = 1,
    alpha: float | None = None,
    sample: int = 1,
    tolerance: float = 0.1,
    seed: int = 0,
    min_jump: int = 0,
    variant: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
    on_choices: Choices | None = None,
    **features: Unpack[GuidedOptions],
) -> Array:
    """Do to `b` what was done to `a`: where `b` looks like `a`, copy from `a_filtered`.

    The arguments are those of `transfer`; with one pass, `alpha` is 0.5 by default, but for the
    preset "natural". The output has the size of `b`, and the type and channels of `a_filtered`.

    >>> from quilting import samples
    >>> a, b = samples.load("gravel")[:128], samples.load("gravel")[128:]
    >>> analogy(a, 255 - a, b).shape
    (128, 256)
    """
    if is_cmyk(a_filtered):
        features["has_alpha"] = False
    stock = Stock(
        [as_array(a_filtered, "the filtered picture", allows_gaps=True)],
        Features.among(GuidedOptions, features),
    )
    pair = [as_array(a, "picture A", keep_cmyk=False), as_array(b, "picture B", keep_cmyk=False)]
    if pair[0].shape[:2] != stock.smallest:
        raise InputError(
            f"picture A is {describe(pair[0].shape)} and its filtered copy "
            f"{describe(stock.smallest)}; give them the same size"
        )
    if pair[0].dtype != pair[1].dtype:
        pair = [to_bytes(picture) for picture in pair]
    guide, wanted = matching_copies(alike(pair, "pictures A and B"))
    is_natural = stock.features.preset == "natural"
    if block is None and is_natural:
        block = _natural_block(stock, wanted.shape, passes, 12)
    block = _default_block(stock, wanted.shape, 24, 20) if block is None else block
    overlap = _part_of(block, 3 if is_natural else 4) if overlap is None else overlap
    alpha = _NATURAL_ALPHA if alpha is None and is_natural else alpha
    schedule = Schedule(block, overlap, passes, alpha, tolerance, seed, min_jump, sample)
    _tell(on_choices, stock, schedule)
    stage, workers = open_build().stage(variant), thread_count(threads)
    origins, _ = _origins(stage, stock, [guide], wanted, schedule, workers, progress)
    return _painted(stock, origins, workers)
