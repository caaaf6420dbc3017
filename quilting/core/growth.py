"""Runs pixel synthesis in the C core, by the rule in docs/pixels.md."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Pair, PairLike, Pixels, Progress
from ..errors import InputError
from ..options.limits import describe
from ..options.numbers import as_pair, whole_number
from .builds import PIXEL, Stage
from .running import Counts, as_stage_takes_it, counts_of, execute, new_plan, pointer

MAX_SAMPLE_PIXELS = 2048 * 2048
MAX_OUTPUT_SIDE, MAX_OUTPUT_PIXELS = 16384, 8192 * 8192
_WINDOW, _COARSEST_SIDE, _MOST_DEFAULT_LEVELS, _LEAD = 5, 16, 5, 8
_MATCH = np.dtype([("pick", np.int32, 2), ("error", np.uint32)])


def _halved(size: Pair, times: int) -> Pair:
    return -(-size[0] >> times), -(-size[1] >> times)


def _levels_down_to(size: Pair, side: int) -> int:
    return sum(min(_halved(size, level)) >= side for level in range(16))


@dataclass(frozen=True)
class Growth:
    """All that decides the picks, besides the sample. Make one with `Growth.checked`."""

    sample: Pair
    shape: Pair
    levels: int
    wrap: bool
    seed: int

    @classmethod
    def checked(
        cls,
        sample_shape: Sequence[int],
        shape: PairLike,
        levels: int | None = None,
        wrap: bool = False,
        seed: int = 0,
    ) -> Growth:
        """A Growth for a sample of that size. Raises an InputError that says what to change."""
        sample = sample_shape[0], sample_shape[1]
        if min(sample) < _WINDOW or math.prod(sample) > MAX_SAMPLE_PIXELS:
            raise InputError(
                f"the source is {describe(sample)}; for pixel synthesis give at least "
                f"{_WINDOW}x{_WINDOW} and at most {MAX_SAMPLE_PIXELS:,} pixels"
            )
        shape = as_pair("the output's size", shape, 1, MAX_OUTPUT_SIDE)
        if math.prod(shape) > MAX_OUTPUT_PIXELS:
            raise InputError(
                f"the output is {describe(shape)}; ask for at most {MAX_OUTPUT_PIXELS:,} pixels"
            )
        if not isinstance(wrap, bool | np.bool_):
            raise InputError(f"wrap is {wrap!r}; give True or False")
        if levels is None:
            levels = min(max(_levels_down_to(sample, _COARSEST_SIDE), 1), _MOST_DEFAULT_LEVELS)
        levels = whole_number("levels", levels, 1, _levels_down_to(sample, _WINDOW))
        return cls(sample, shape, levels, bool(wrap), whole_number("seed", seed, 0, 2**64 - 1))

    @property
    def scans(self) -> list[tuple[int, int, int]]:
        """From the coarsest level on: the rows scanned, their length, and the candidates."""
        scans: list[tuple[int, int, int]] = []
        for level in reversed(range(self.levels)):
            height, width = _halved(self.shape, level)
            lead = min(_LEAD, height) if scans else height
            sides = (side - (0 if self.wrap else 4) for side in _halved(self.sample, level))
            scans.append((lead + height, min(_LEAD, width) + width, math.prod(sides)))
        return scans


@dataclass(frozen=True)
class Grown:
    """A finished picture."""

    #: Each pixel's index in the sample.
    origins: NDArray[np.uint32]
    #: Every match in order, as `pick` and `error`. None unless asked for.
    steps: NDArray[Any] | None
    counts: Counts


def grow(
    stage: Stage,
    sample: Pixels,
    growth: Growth,
    *,
    inspect: bool = False,
    progress: Progress | None = None,
    tape: Any = None,
) -> Grown:
    """Grow an H x W x C sample. `inspect` fences the variant's buffers and keeps every match."""
    channels, sample = sample.shape[2], as_stage_takes_it(stage, sample, PIXEL)
    origins = np.empty(growth.shape, np.uint32)
    step_count = sum(rows * width for rows, width, _ in growth.scans)
    steps = np.zeros(step_count, _MATCH) if inspect else None
    buffers = pointer(stage, "uint32_t", origins), pointer(stage, "qb_match", steps)
    c_growth = stage.build.ffi.new(
        "qb_growth *", (*growth.shape, growth.levels, growth.wrap, *buffers)
    )
    plan = new_plan(stage, sample, growth.seed, threads=1, guarded=inspect)
    plan.growth, plan.tape = c_growth, tape or stage.build.ffi.NULL
    rows = sum(rows for rows, _, _ in growth.scans)
    report = execute(stage, plan, progress, range(rows), rows)
    if steps is not None:
        steps["error"] //= sample.shape[2] // channels
    return Grown(origins, steps, counts_of(report))
