"""What every job in the C core shares: its plan, its execution and its errors."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._types import Pixels, Progress
from ..errors import InputError, SetupError, VariantError
from .builds import QUILTING, Stage

_SECONDS_BETWEEN_SIGNAL_CHECKS = 0.05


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


def as_stage_takes_it(stage: Stage, source: Pixels, family: str = QUILTING) -> Pixels:
    """The source as one contiguous array, with grey expanded for a stage that knows only RGB."""
    if stage.family != family:
        raise InputError(f"variant {stage.name} is not of the {family} family; use auto")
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


def pointer(stage: Stage, c_type: str, array: NDArray[Any] | None) -> Any:
    """The address of a contiguous array, which the caller keeps alive."""
    assert array is None or array.flags.c_contiguous
    ffi = stage.build.ffi
    return ffi.NULL if array is None else ffi.cast(f"{c_type} *", ffi.from_buffer(array))


def new_plan(stage: Stage, source: Pixels, seed: int, threads: int, guarded: bool) -> Any:
    """A qb_plan with what every job has. The caller keeps `source` alive."""
    plan = stage.build.ffi.new("qb_plan *")
    plan.variant, plan.source = stage.functions, (pointer(stage, "uint8_t", source), *source.shape)
    plan.seed, plan.threads, plan.cpu, plan.guarded = seed, threads, stage.build.cpu, guarded
    return plan


def execute_here(stage: Stage, plan: Any) -> None:
    """Runs a plan of one block on this thread, for a job so short that starting another would take
    as long. Signals wait for it."""
    status = stage.build.core.qb_job_run(plan)
    if status != stage.build.core.QB_DONE:
        raise failure(stage, plan, status, 0)


def execute(stage: Stage, plan: Any, progress: Progress | None, part: range, total: int) -> Any:
    """Run a plan that does `part` of `total` blocks, and return the core's report."""
    ffi, core = stage.build.ffi, stage.build.core
    job, report = ffi.new("qb_job **"), ffi.new("qb_report *")
    try:
        core.qb_job_start(plan, job)
        while job[0] and (placed := core.qb_job_wait(job[0], _SECONDS_BETWEEN_SIGNAL_CHECKS)) >= 0:
            if progress:
                progress(part.start + placed, total)
    finally:
        status = core.qb_job_finish(job[0], report) if job[0] else core.QB_NO_MEMORY

    if status == core.QB_DONE:
        if progress:
            progress(part.stop, total)
        return report
    block = part.start + report.failed_block if report.failed_block >= 0 else None
    raise failure(stage, plan, status, block)


def failure(stage: Stage, plan: Any, status: int, block: int | None) -> Exception:
    """The error that a status of the core stands for."""
    core = stage.build.core
    if status == core.QB_NO_MEMORY:
        return MemoryError("out of memory; use a smaller source, or fewer threads")
    if status == core.QB_NO_THREAD:
        return SetupError("cannot start a thread; raise the limit on processes or on memory")
    if status == core.QB_OUT_OF_BOUNDS:
        fault = "wrote out of bounds"
    elif status == core.QB_MISMATCH:
        fault = "gave another answer than the recorded one"
    elif plan.growth:
        fault = "picked a pixel that is no candidate"
    else:
        fault = "gave a pool that is empty or holds a candidate that is not allowed"
    if block is not None:
        fault += f" at block {divmod(block, plan.across.count)}"
    return VariantError(f"{stage.name} {fault}")


def counts_of(report: Any) -> Counts:
    """The operations in a report of the core."""
    return Counts(*(getattr(report.counts, name) for name in Counts._fields))
