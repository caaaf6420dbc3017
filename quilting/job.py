"""Runs one quilt in C, and returns all that it found."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, SetupError, VariantError
from .native import Stage
from .settings import Settings, check_output_bytes

Pixels = NDArray[np.uint8]
#: Called now and then with the number of blocks placed, and their total.
Progress = Callable[[int, int], None]

_SECONDS_BETWEEN_SIGNAL_CHECKS = 0.05
_BLOCK_RESULT = np.dtype([("pick", np.int32, 2), ("least_error", np.uint64)])
MAX_TOTAL_WEIGHT = 65535


class Rect(NamedTuple):
    """A part of the block that is compared, over `channels` channels from `first_channel` on."""

    y: int
    x: int
    height: int
    width: int
    first_channel: int
    channels: int
    weight: int = 1


class Counts(NamedTuple):
    """Operations done and bytes moved. Only a counting build fills them in."""

    adds: int
    multiplies: int
    compares: int
    bytes: int

    @property
    def operations(self) -> int:
        """Adds, multiplies and compares, weighted alike as in the papers."""
        return self.adds + self.multiplies + self.compares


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


def _as_stage_takes_it(stage: Stage, source: Pixels) -> Pixels:
    if stage.obstacle:
        raise SetupError(f"variant {stage.name} {stage.obstacle}; use auto")
    if stage.is_general or source.shape[2] == 3:
        return np.ascontiguousarray(source)
    if source.shape[2] == 1:
        # Three equal channels triple every error, which changes no pool and no seam.
        return np.repeat(source, 3, axis=2)
    raise InputError(
        f"variant {stage.name} takes grey or RGB, and the source has {source.shape[2]} channels; "
        "use auto"
    )


def _check_rects(stage: Stage, rects: Sequence[Rect], shape: tuple[int, ...]) -> None:
    if not stage.is_general:
        raise InputError(f"variant {stage.name} takes the plain job only; use auto")
    for rect in rects:
        ends = (rect.y + rect.height, rect.x + rect.width, rect.first_channel + rect.channels)
        if min(rect) < 0 or any(end > size for end, size in zip(ends, shape, strict=True)):
            raise InputError(f"{rect} is not inside a block of shape {shape}; shrink it")
    if sum(rect.weight for rect in rects) > MAX_TOTAL_WEIGHT:
        raise InputError(f"the weights sum to over {MAX_TOTAL_WEIGHT}; scale them down")


def _execute(stage: Stage, plan: Any, progress: Progress | None) -> Any:
    ffi, core = stage.build.ffi, stage.build.core
    job, report = ffi.new("qb_job **"), ffi.new("qb_report *")
    total = plan.block_rows * plan.block_cols
    try:
        core.qb_job_start(plan, job)
        while job[0] and (placed := core.qb_job_wait(job[0], _SECONDS_BETWEEN_SIGNAL_CHECKS)) >= 0:
            if progress:
                progress(placed, total)
    finally:
        status = core.qb_job_finish(job[0], report) if job[0] else core.QB_NO_MEMORY

    if status == core.QB_DONE:
        if progress:
            progress(total, total)
        return report
    if status == core.QB_NO_MEMORY:
        raise MemoryError("out of memory; use a smaller source, or fewer threads")
    if status == core.QB_NO_THREAD:
        raise SetupError("cannot start a thread; raise the limit on processes or on memory")
    fault = (
        "wrote out of bounds"
        if status == core.QB_OUT_OF_BOUNDS
        else "gave a pool that is empty or holds a candidate that is not allowed"
    )
    row, col = divmod(report.failed_block, plan.block_cols)
    place = f" at block ({row}, {col})" if report.failed_block >= 0 else ""
    raise VariantError(f"{stage.name} {fault}{place}")


def run(
    stage: Stage,
    source: Pixels,
    settings: Settings,
    *,
    threads: int = 1,
    progress: Progress | None = None,
    inspect: bool = False,
    query: tuple[Pixels, Sequence[Rect]] | None = None,
) -> Outcome:
    """Quilt an H x W x C source.

    `inspect` fences the variant's buffers and keeps every pool. `query`, a target and rectangles,
    replaces the known region of a quilt of one block.
    """
    ffi, channels = stage.build.ffi, source.shape[2]
    source = _as_stage_takes_it(stage, source)
    check_output_bytes(settings.canvas, source.shape[2])
    count = math.prod(settings.grid)
    rows, cols = (source.shape[i] - settings.block[i] + 1 for i in (0, 1))
    canvas = np.zeros((*settings.canvas, source.shape[2]), np.uint8)
    blocks = np.zeros(count, _BLOCK_RESULT)
    pools = np.zeros((count if inspect else 0, rows, -(-cols // 64) * 8), np.uint8)

    def pointer(c_type: str, array: NDArray[Any]) -> Any:
        return ffi.cast(f"{c_type} *", array.ctypes.data) if array.size else ffi.NULL

    plan = ffi.new("qb_plan *")
    plan.variant = stage.functions
    plan.source = (
        pointer("uint8_t", source),
        *source.shape,
        *settings.block,
        rows,
        cols,
        count - 1,
    )
    plan.overlap_height, plan.overlap_width = settings.overlap
    plan.block_rows, plan.block_cols = settings.grid
    plan.tolerance, plan.seed, plan.min_jump = settings.tolerance, settings.seed, settings.min_jump
    plan.threads, plan.cpu, plan.guarded = threads, stage.build.cpu, inspect
    plan.canvas = pointer("uint8_t", canvas)
    plan.blocks = pointer("qb_block_result", blocks)
    plan.pools = pointer("uint64_t", pools)
    if query is not None:
        _check_rects(stage, query[1], canvas.shape)
        canvas[...] = query[0]
        plan.rects = rects = ffi.new("qb_rect[]", list(query[1]))
        plan.rect_count = len(rects)

    report = _execute(stage, plan, progress)
    members = np.unpackbits(pools, axis=2, count=cols, bitorder="little").view(np.bool_)
    return Outcome(
        pixels=np.ascontiguousarray(canvas[: settings.shape[0], : settings.shape[1], :channels]),
        picks=blocks["pick"],
        least_errors=blocks["least_error"] // np.uint64(source.shape[2] // channels),
        pools=members if inspect else None,
        counts=Counts(*(getattr(report.counts, name) for name in Counts._fields)),
        search_seconds=report.search_seconds,
        seam_seconds=report.seam_seconds,
    )
