"""Records some steps of a plain job, and repeats them with any stage. The harness times by it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Pixels
from ..options.sizes import BlockPlan
from .blocks import block_plan
from .builds import Stage
from .growth import Growth
from .running import Counts, failure, new_plan, pointer

_ANSWER = [("pick", np.int32, 2), ("least_error", np.uint64)]
#: A qb_pixel_frame and its RGB neighbourhood.
_PIXEL_FRAME = np.dtype(
    [
        ("step", np.int64),
        ("level", np.int32),
        ("hints", np.int32, (4, 2)),
        ("answer", [("pick", np.int32, 2), ("least_error", np.uint32)]),
        ("neighbourhood", np.uint8, 64),
    ]
)


def _block_frame(settings: BlockPlan) -> np.dtype[Any]:
    """A qb_block_frame and its two RGB patches."""
    answers = [(name, _ANSWER) for name in ("above", "left", "answer")]
    patches = [(name, np.uint8, (*settings.block, 3)) for name in ("before", "after")]
    return np.dtype([("step", np.int64), *answers, *patches], align=True)


@dataclass(frozen=True)
class Tape:
    """A job on an RGB source, and a frame for each recorded step: a block, or a pixel's search."""

    source: Pixels
    rule: BlockPlan | Growth
    frames: NDArray[Any]

    @classmethod
    def blank(cls, source: Pixels, rule: BlockPlan | Growth, steps: Sequence[int]) -> Tape:
        """An empty tape for the steps with these numbers, in ascending order."""
        frames = np.zeros(
            len(steps), _PIXEL_FRAME if isinstance(rule, Growth) else _block_frame(rule)
        )
        frames["step"] = steps
        return cls(np.ascontiguousarray(source), rule, frames)

    def in_c(self, stage: Stage) -> Any:
        """Its qb_tape, for `quilt_plainly` or `grow` to fill."""
        frames = pointer(stage, "uint8_t", self.frames)
        return stage.build.ffi.new("qb_tape *", (frames, self.frames.itemsize, len(self.frames)))


class Replay:
    """One stage at work on a tape."""

    def __init__(self, stage: Stage, tape: Tape) -> None:
        ffi, core, rule = stage.build.ffi, stage.build.core, tape.rule
        self._stage, self._tape, self._c_tape = stage, tape, tape.in_c(stage)
        self._growth, self._counts = ffi.new("qb_growth *"), ffi.new("qb_counts *")
        if isinstance(rule, Growth):
            self._plan = new_plan(stage, tape.source, rule.seed, threads=1, guarded=False)
            self._growth[0] = (*rule.shape, rule.levels, rule.wrap)
            self._plan.growth = self._growth
        else:
            self._plan = block_plan(stage, tape.source, rule)
        self._plan.tape = self._c_tape
        if not (replay := core.qb_replay_new(self._plan)):
            raise MemoryError
        self._replay = ffi.gc(replay, core.qb_replay_free)

    def run(self, first: int, count: int) -> None:
        """Repeat some frames, or with a count of 0 the stage's set-up, which has to come first.
        Another answer than the recorded one is a VariantError."""
        core = self._stage.build.core
        if (status := core.qb_replay_run(self._replay, first, count, self._counts)) != core.QB_DONE:
            is_block = count == 1 and not self._plan.growth
            block = int(self._tape.frames["step"][first]) if is_block else None
            raise failure(self._stage, self._plan, status, block)

    @property
    def counts(self) -> Counts:
        """The operations of the last run."""
        return Counts(*(getattr(self._counts, name) for name in Counts._fields))

    @property
    def has_tables(self) -> bool:
        """Whether any search so far has left a table for later ones."""
        return bool(self._stage.build.core.qb_replay_has_tables(self._replay))

    def __bytes__(self) -> bytes:
        """For a C program: its qb_plan, qb_growth and qb_tape, then the source and the frames."""
        structs = map(self._stage.build.ffi.buffer, (self._plan, self._growth, self._c_tape))
        return b"".join(
            [*map(bytes, structs), self._tape.source.tobytes(), self._tape.frames.tobytes()]
        )
