"""Runs quilts in the C core: a band of blocks, or a whole plain quilt with all that it found."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._types import Pair, Pixels, Progress
from ..errors import InputError
from ..options.limits import check_output_bytes
from ..options.sizes import BlockPlan
from .builds import Stage
from .running import Counts, as_stage_takes_it, counts_of, execute, execute_here, new_plan, pointer

_BLOCK_RESULT = np.dtype([("pick", np.int32, 2), ("least_error", np.uint64)])
MAX_TOTAL_WEIGHT = 65535
#: QB_RECALL: how many rows of blocks before its own a block may consult.
RECALL = 8
#: The lengths of beats and moves are in this many parts of a pixel.
PIXEL = 1 << 16


class Rect(NamedTuple):
    """A part of the block that is compared, over `channels` channels from `first_channel` on."""

    y: int
    x: int
    height: int
    width: int
    first_channel: int
    channels: int
    weight: int = 1


@dataclass(frozen=True)
class Outcome:
    """A finished quilt. Per-block arrays are in raster order."""

    pixels: Pixels
    picks: NDArray[np.int32]
    least_errors: NDArray[np.uint64]
    #: For each block, which candidates were in its pool. None unless asked for.
    pools: NDArray[np.bool_] | None
    counts: Counts
    search_seconds: float
    seam_seconds: float


@dataclass(frozen=True)
class Guide:
    """Channels that are compared and not copied. They follow `colours` in the source."""

    colours: Pixels
    #: What the guide channels should be, with the canvas's size.
    wanted: Pixels
    colour_weight: int
    guide_weight: int
    #: Whether the canvas holds an earlier pass.
    canvas_is_known: bool


class Reuse(NamedTuple):
    """What a candidate pays for showing what was shown before, as a qb_reuse."""

    price: int = 0
    shift: int = 0
    shares: NDArray[np.uint16] | None = None
    earlier: NDArray[np.uint32] | None = None


class Beat(NamedTuple):
    """Rows or columns that repeat, as a qb_beat."""

    period: int = 0
    phase: int = 0
    stretch: int = 0
    panel: int = 0
    stripe_reach: int = 0

    def reduced(self, factor: int) -> Beat:
        """The same on a source that is `factor` times smaller."""
        period, phase, stretch, panel = (round(length / factor) for length in self[:-1])
        return Beat(period, phase, stretch, panel, -(-self.stripe_reach // factor))


class Moves(NamedTuple):
    """The lattice that blocks are held to, as a qb_pattern."""

    moves: Sequence[Pair] = ((0, 0), (0, 0))
    phase: Pair = (0, 0)
    stretches: Sequence[Pair] = ((0, 0), (0, 0))

    def reduced(self, factor: int) -> Moves:
        """The same on a source that is `factor` times smaller, unless it is too fine there."""
        lengths = [max(map(abs, move)) / PIXEL for move in self.moves]
        if sum(lengths) <= 2 * factor:
            return Moves()
        a, b, phase, *stretches = (
            (y // factor, x // factor) for y, x in (*self.moves, self.phase, *self.stretches)
        )
        return Moves((a, self.moves[1] if lengths[1] == 1 else b), phase, stretches)


@dataclass(frozen=True)
class Variation:
    """Departures from the plain rule. csrc/core/api.h explains each."""

    method: str = "QB_CUT"
    distance_weights: tuple[int, ...] = ()
    #: Packed by `pack_candidates`.
    usable: Pixels | None = None
    sample_one_in: int = 1
    guide: Guide | None = None
    #: Replaces the known region of a quilt of one block.
    rects: Sequence[Rect] | None = None
    #: How deep that block is cut in: at its top, left, bottom and right.
    strips: Sequence[int] = (0, 0, 0, 0)
    #: What its candidates add to their errors, in square cells, and the logarithm of their side.
    penalties: tuple[NDArray[np.uint64], int] | None = None
    #: How many such jobs will share the tables, to weigh their set-up against.
    searches: int = 0
    tries: int = 1
    reuse: Reuse = field(default_factory=Reuse)
    beats: Sequence[Beat] = (Beat(), Beat())
    lattice: Moves = field(default_factory=Moves)
    #: For an axis with straight seams: where the core keeps two cuts for each line of blocks.
    straight_cuts: Sequence[NDArray[np.int32] | None] = (None, None)
    #: A pick for each block of the quilt, by row and column, and how far it may move from there.
    proposals: tuple[NDArray[np.int32], int] | None = None


@dataclass(frozen=True)
class Band:
    """Rows of blocks, and the part of the canvas from the first one's top on."""

    first_row: int
    canvas: Pixels
    origins: NDArray[np.uint32] | None
    #: RECALL rows of results for the blocks above, then one for each of the band's.
    blocks: NDArray[Any]

    @classmethod
    def blank(cls, settings: BlockPlan, rows: range, channels: int, with_origins: bool) -> Band:
        """A band with nothing painted."""
        first, last = (row * settings.span[0] // settings.grid[0] for row in (rows[0], rows[-1]))
        size = (last - first + settings.block[0], settings.canvas[1])
        check_output_bytes(size, max(channels, 4 * with_origins))
        return cls(
            rows[0],
            np.zeros((*size, channels), np.uint8),
            np.zeros(size, np.uint32) if with_origins else None,
            np.zeros((RECALL + len(rows), settings.grid[1]), _BLOCK_RESULT),
        )


class TableShelf:
    """Keeps what a stage prepared from one source between jobs. A job borrows a set of tables, so
    jobs in other threads, and children forked meanwhile, just make their own. Each size of tile has
    a block size of its own, so only the last two are kept."""

    def __init__(self) -> None:
        self._idle: dict[object, list[Any]] = {}

    @contextlib.contextmanager
    def borrowed(self, stage: Stage, block: object) -> Iterator[Any]:
        """Tables for this block size. After a failure they may be half built, and are dropped."""
        key, core = (stage, block), stage.build.core
        idle, previous = (
            self._idle.get(key, []),
            [each for each in self._idle.items() if each[0] != key][-1:],
        )
        # Replaced and never changed, so that threads need no lock.
        self._idle = dict([*previous, (key, idle)])
        try:
            tables = idle.pop()
        except IndexError:
            if not (tables := core.qb_tables_new()):
                raise MemoryError from None
            tables = stage.build.ffi.gc(tables, core.qb_tables_free)
        yield tables
        idle.append(tables)


def pack_candidates(members: NDArray[np.bool_]) -> Pixels:
    """A set of candidates, as the bytes of a qb_set."""
    padded = np.zeros((len(members), -(-members.shape[1] // 64) * 64), bool)
    padded[:, : members.shape[1]] = members
    return np.packbits(padded, axis=1, bitorder="little")


def unchosen_cuts(lines: int) -> NDArray[np.int32]:
    """Room for the straight cuts of so many rows or columns of blocks."""
    return np.full((lines, 2), -1, np.int32)


def unpack_candidates(packed: Pixels, cols: int) -> NDArray[np.bool_]:
    """The set that `pack_candidates` has packed."""
    return np.unpackbits(packed, -1, cols, "little").view(np.bool_)


def _check_rects(stage: Stage, rects: Sequence[Rect], shape: tuple[int, ...]) -> None:
    if not stage.is_general:
        raise InputError(f"variant {stage.name} takes the plain job only; use auto")
    for rect in rects:
        ends = (rect.y + rect.height, rect.x + rect.width, rect.first_channel + rect.channels)
        if min(rect) < 0 or any(end > size for end, size in zip(ends, shape, strict=True)):
            raise InputError(f"{rect} is not inside a block of shape {shape}; shrink it")
    if sum(rect.weight for rect in rects) > MAX_TOTAL_WEIGHT:
        raise InputError(f"the weights sum to over {MAX_TOTAL_WEIGHT}; scale them down")


def block_plan(
    stage: Stage, source: Pixels, settings: BlockPlan, threads: int = 1, guarded: bool = False
) -> Any:
    """A qb_plan of a plain quilt, with no canvas yet."""
    rows, cols = (source.shape[i] - settings.block[i] + 1 for i in (0, 1))
    plan = new_plan(stage, source, settings.seed, threads, guarded)
    searches = math.prod(settings.grid) - 1
    plan.source = (plan.source.pixels, *source.shape, *settings.block, rows, cols, searches)
    plan.down, plan.across = zip(
        settings.grid, settings.span, settings.overlap, settings.wraps, strict=True
    )
    plan.tolerance, plan.min_jump = settings.tolerance, settings.min_jump
    return plan


def place(
    stage: Stage,
    source: Pixels,
    settings: BlockPlan,
    band: Band,
    variation: Variation,
    *,
    threads: int = 1,
    progress: Progress | None = None,
    tables: Any = None,
    pools: Pixels | None = None,
    tape: Any = None,
    is_brief: bool = False,
) -> Any:
    """Fill in a band, and return the core's report, or None for one block that `is_brief`. With
    `pools`, buffers are also fenced."""
    ffi, core = stage.build.ffi, stage.build.core
    plan = block_plan(stage, source, settings, threads, guarded=pools is not None)
    plan.tables, plan.tape, total = tables or ffi.NULL, tape or ffi.NULL, math.prod(settings.grid)
    plan.first_row, plan.band_rows = band.first_row, len(band.blocks) - RECALL
    plan.canvas = pointer(stage, "uint8_t", band.canvas)
    plan.origins = pointer(stage, "uint32_t", band.origins)
    plan.above = pointer(stage, "qb_block_result", band.blocks[RECALL - 1 :])
    plan.blocks = pointer(stage, "qb_block_result", band.blocks[RECALL:])
    plan.pools = pointer(stage, "uint64_t", pools)

    plan.method, plan.sample_one_in = getattr(core, variation.method), variation.sample_one_in
    plan.usable = pointer(stage, "uint64_t", variation.usable)
    weights, rects = (
        ffi.new("int[]", variation.distance_weights),
        ffi.new("qb_rect[]", list(variation.rects or ())),
    )
    plan.distance_weights = weights if variation.distance_weights else ffi.NULL
    if variation.rects is not None:
        plan.rects, plan.rect_count, plan.strips = rects, len(rects), variation.strips
        plan.source.searches = variation.searches
    if variation.penalties:
        cells, shift = variation.penalties
        plan.penalties = (pointer(stage, "uint64_t", cells), shift, cells.shape[1])
    plan.tries, plan.beats, plan.pattern = variation.tries, variation.beats, variation.lattice
    plan.straight_cuts = [pointer(stage, "int32_t", each) for each in variation.straight_cuts]
    *numbers, shares, earlier = variation.reuse
    plan.reuse = (*numbers, pointer(stage, "uint16_t", shares), pointer(stage, "uint32_t", earlier))
    if variation.proposals:
        picks, plan.refinement = variation.proposals
        plan.proposals = pointer(stage, "qb_point", picks[band.first_row :])
    if guide := variation.guide:
        plan.colours = pointer(stage, "uint8_t", guide.colours)
        plan.guide = pointer(stage, "uint8_t", guide.wanted)
        plan.colour_channels, plan.canvas_is_known = guide.colours.shape[2], guide.canvas_is_known
        plan.colour_weight, plan.guide_weight = guide.colour_weight, guide.guide_weight
    if is_brief:
        return execute_here(stage, plan)
    first = band.first_row * settings.grid[1]
    return execute(stage, plan, progress, range(first, first + band.blocks[RECALL:].size), total)


def quilt_plainly(
    stage: Stage,
    source: Pixels,
    settings: BlockPlan,
    *,
    threads: int = 1,
    inspect: bool = False,
    query: tuple[Pixels, Sequence[Rect]] | None = None,
    tape: Any = None,
) -> Outcome:
    """Quilt an H x W x C source by the plain rule.

    `inspect` fences the variant's buffers and keeps every pool. `query`, a target and rectangles,
    replaces the known region of a quilt of one block. `tape` is a qb_tape to record on.
    """
    channels, source = source.shape[2], as_stage_takes_it(stage, source)
    band = Band.blank(settings, range(settings.grid[0]), source.shape[2], with_origins=False)
    rows, cols = (source.shape[i] - settings.block[i] + 1 for i in (0, 1))
    pools = (
        np.zeros((math.prod(settings.grid), rows, -(-cols // 64) * 8), np.uint8)
        if inspect
        else None
    )
    if query:
        _check_rects(stage, query[1], band.canvas.shape)
        band.canvas[...] = query[0]
    variation = Variation(rects=query[1] if query else None)
    report = place(
        stage, source, settings, band, variation, threads=threads, pools=pools, tape=tape
    )

    blocks = band.blocks[RECALL:].ravel()
    members = None if pools is None else unpack_candidates(pools, cols)
    return Outcome(
        pixels=band.canvas[: settings.shape[0], : settings.shape[1], :channels],
        picks=blocks["pick"],
        least_errors=blocks["least_error"] // np.uint64(source.shape[2] // channels),
        pools=members,
        counts=counts_of(report),
        search_seconds=report.search_seconds,
        seam_seconds=report.seam_seconds,
    )
