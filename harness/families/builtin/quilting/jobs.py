"""Quilts and transfers as jobs, and how a quilt splits into blocks."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from quilting._workbench import (
    BlockPlan,
    Features,
    Outcome,
    Pair,
    Schedule,
    Stock,
    Tape,
    check_output_bytes,
    quilt_plainly,
    run_transfer,
)

from ....family import Kind, Ladder, Recording, Session
from ..jobs import BuiltinJob, BuiltinRecording, fingerprint, set_up
from ..ladder import BuiltinLadder
from ..sources import Source
from .peers import PeerSession

_MOST_BYTES_A_KIND = 8 << 20
#: A slice has about this many operations, at least this many rows of candidates, and is cut from a
#: quilt of at most this many blocks a side.
_SLICE_OPERATIONS, _LEAST_SLICE_ROWS, _SLICE_BLOCKS = 1e8, 4, 6


@dataclass(frozen=True)
class Quilt(BuiltinJob):
    """A quilt as a job. `grid` is its rows and columns of blocks."""

    block: int
    overlap: int
    grid: Pair
    min_jump: int = 0
    threads: int = 1

    task: ClassVar[str] = "synthesize"
    witness: ClassVar[str] = "fft"

    def __post_init__(self) -> None:
        BlockPlan.checked(self.source.pixels.shape, 1, self.block, self.overlap)
        check_output_bytes(self.settings(0).canvas, 3)

    @property
    def shape(self) -> Pair:
        """The output's size, in whole blocks as in the papers."""
        height, width = (count * (self.block - self.overlap) + self.overlap for count in self.grid)
        return height, width

    @property
    def cores(self) -> int:
        return self.threads

    @property
    def running(self) -> dict[str, Any]:
        return {"threads": self.threads}

    def options(self, seed: int) -> dict[str, Any]:
        sizes = {"shape": self.shape, "block": self.block, "overlap": self.overlap}
        return {**sizes, "seed": seed, "min_jump": self.min_jump}

    def settings(self, seed: int) -> BlockPlan:
        """The quilt's sizes and seed, checked."""
        sizes = (self.source.pixels.shape, self.shape, self.block, self.overlap)
        return BlockPlan.checked(*sizes, seed=seed, min_jump=self.min_jump)

    def run(self, stage: Any, seed: int) -> tuple[Any, Any]:
        outcome = quilt_plainly(stage, self.source.pixels, self.settings(seed))
        return outcome.pixels, outcome.counts

    def open_peer(self, name: str, recording: BuiltinRecording) -> Session:
        return PeerSession(name, recording)

    def facts(self) -> list[str]:
        sizes = [f"block {self.block}", f"overlap {self.overlap}"]
        sizes += ["{1}x{0} blocks".format(*self.grid), f"min_jump {self.min_jump}"]
        threads = f"{self.threads} threads" if self.is_threaded else "one thread"
        return [*super().facts(), *sizes, threads]

    def columns(self) -> dict[str, Any]:
        return super().columns() | {
            "block": self.block,
            "overlap": self.overlap,
            "block_rows": self.grid[0],
            "block_cols": self.grid[1],
            "min_jump": self.min_jump,
            "threads": self.threads,
        }

    @property
    def _candidates(self) -> Pair:
        return self.source.size[0] - self.block + 1, self.source.size[1] - self.block + 1

    def _search_operations(self, strips: int) -> float:
        """The operations of a plain search with so many known strips: three for each sample."""
        area = strips * self.block * self.overlap - (strips == 2) * self.overlap**2
        return 9 * (area + 1) * math.prod(self._candidates)

    def _searches(self) -> list[tuple[int, int]]:
        """How many searches the first row, the first column and the rest have, and their known
        strips."""
        rows, cols = self.grid
        return [(cols - 1, 1), (rows - 1, 1), ((rows - 1) * (cols - 1), 2)]

    @property
    def operations(self) -> float:
        searches = sum(n * self._search_operations(strips) for n, strips in self._searches())
        return self._search_operations(0) + searches

    def _steps(self, seed: int) -> list[list[int]]:
        """The blocks of each kind to record: the first, and the others or a sample of them."""
        cols, rng = self.grid[1], np.random.default_rng(seed)
        most = max(8, _MOST_BYTES_A_KIND // (6 * self.block**2 + 64))
        kinds = []
        for kind, (count, _) in enumerate(self._searches()):
            others = rng.choice(max(count - 1, 1), min(max(count - 1, 0), most), replace=False)
            nth = np.array([0, *(1 + np.sort(others))][:count], int)
            row, col = np.divmod(nth, max(cols - 1, 1))
            kinds.append([nth + 1, (nth + 1) * cols, (row + 1) * cols + col + 1][kind].tolist())
        return kinds

    def _taped(self, stage: Any, seed: int, steps: list[list[int]]) -> tuple[Tape, Outcome]:
        settings = self.settings(seed)
        tape = Tape.blank(self.source.pixels, settings, sorted({0}.union(*steps)))
        return tape, quilt_plainly(stage, tape.source, settings, tape=tape.in_c(stage))

    def _kinds(
        self, number: int, tape: Tape, steps: list[list[int]], like: Quilt, scale: float = 1
    ) -> list[Kind]:
        """The pieces of a tape of this quilt, weighted to stand for the blocks of `like`."""
        errors = tape.frames["answer"]["least_error"]
        light = self._search_operations(0) / 2
        kinds = [Kind([set_up(number)], scale, light), Kind([(number, 0, 1)], scale, light)]
        for own, (count, strips) in zip(steps, like._searches(), strict=True):
            frames = np.searchsorted(tape.frames["step"], own).tolist()
            # The first of a kind may build tables for the rest. A close match stops early soonest.
            pieces = [(number, f, 1) for f in (*frames[:1], *sorted(frames[1:], key=errors.item))]
            operations = self._search_operations(strips)
            if pieces:
                kinds.append(Kind(pieces[:1], scale, operations, is_first=len(pieces) > 1))
            if pieces[1:]:
                kinds.append(Kind(pieces[1:], scale * (count - 1), operations))
        return kinds

    def _sliced(self, stage: Any, seed: int) -> tuple[list[Tape], list[Kind]]:
        """Tapes and kinds of the same searches among one row of candidates and among a few. Fixed
        work is a straight line in the rows, so those give it, unless `min_jump` spares many
        candidates."""
        rows = self._candidates[0]
        few = max(_LEAST_SLICE_ROWS, round(rows * _SLICE_OPERATIONS / self._search_operations(2)))
        if rows < 3 * few or 2 * (2 * self.min_jump) ** 2 > 0.02 * math.prod(self._candidates):
            return [], []
        grid = min(self.grid[0], _SLICE_BLOCKS), min(self.grid[1], _SLICE_BLOCKS)
        tapes, kinds, slope = [], [], (rows - 1) / (few - 1)
        for number, (kept, scale) in enumerate(((few, slope), (1, 1 - slope)), 1):
            band = replace(self.source, pixels=self.source.pixels[: self.block + kept - 1])
            thin = replace(self, source=band, grid=grid, min_jump=0)
            steps = thin._steps(seed)
            tapes.append(thin._taped(stage, seed, steps)[0])
            kinds += thin._kinds(number, tapes[-1], steps, self, scale)
        return tapes, kinds

    def _copied(self, outcome: Outcome) -> float:
        """The share of searches that just continue a neighbour, or match exactly."""
        picks, step = outcome.picks.reshape(*self.grid, 2), self.block - self.overlap
        copies = (outcome.least_errors == 0).reshape(self.grid)
        copies[1:] |= (picks[1:] - picks[:-1] == (step, 0)).all(-1)
        copies[:, 1:] |= (picks[:, 1:] - picks[:, :-1] == (0, step)).all(-1)
        return float(copies.ravel()[1:].mean()) if copies.size > 1 else 1

    def record(self, ladder: Ladder, seed: int) -> Recording:
        assert isinstance(ladder, BuiltinLadder)
        stage, steps = ladder.witness(self.witness), self._steps(seed)
        tape, outcome = self._taped(stage, seed, steps)
        kinds = self._kinds(0, tape, steps, self)
        thin_tapes, slices = self._sliced(stage, seed)
        last = kinds[-1].pieces
        typical = [set_up(0), kinds[-2].pieces[0], last[len(last) // 2]]
        return BuiltinRecording(
            job=self,
            seed=seed,
            output=fingerprint(outcome.pixels),
            tapes=[tape, *thin_tapes],
            kinds=() if self.is_threaded else kinds,
            slices=() if self.is_threaded else slices,
            typical=typical if any(steps) else (),
            typical_is="one search, with its seams",
            copied=self._copied(outcome),
        )


@dataclass(frozen=True, kw_only=True)
class Transfer(Quilt):
    """A transfer in three passes. The block, overlap and grid are the first pass's."""

    target: Source
    task: ClassVar[str] = "transfer"

    @classmethod
    def onto(cls, target: Source, like: Quilt) -> Transfer:
        """A transfer onto a target, with the source and sizes of the quilt `like`."""
        sizes = (like.source.pixels.shape, target.size, like.block, like.overlap)
        return cls(**{**vars(like), "grid": BlockPlan.checked(*sizes).grid}, target=target)

    @property
    def shape(self) -> Pair:
        return self.target.size

    @property
    def suffix(self) -> str:
        return "-transfer"

    @property
    def operations(self) -> float:
        """About what a plain stage would do, if each pass compares whole blocks."""
        return 3 * 12 * math.prod(self.grid) * self.block**2 * math.prod(self.source.size)

    @property
    def pictures(self) -> list[Source]:
        return [self.source, self.target]

    def options(self, seed: int) -> dict[str, Any]:
        sizes = {"block": self.block, "overlap": self.overlap, "passes": 3}
        return {**sizes, "seed": seed, "min_jump": self.min_jump}

    def run(self, stage: Any, seed: int) -> tuple[Any, Any]:
        material = Stock([self.source.pixels], Features())
        return run_transfer(stage, material, self.target.pixels, Schedule(**self.options(seed)))

    def warm_up(self) -> dict[str, Any]:
        return {"passes": 1, "block": min(self.source.size), "overlap": 1}

    def record(self, ladder: Ladder, seed: int) -> Recording:
        """Records only the output. A transfer is never sampled, since only fast stages take it."""
        assert isinstance(ladder, BuiltinLadder)
        pixels, _ = self.run(ladder.witness(self.witness), seed)
        return BuiltinRecording(job=self, seed=seed, output=fingerprint(pixels), typical=())
