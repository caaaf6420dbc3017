"""Pixel synthesis as a job, and how it splits into runs of searches."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from quilting._workbench import FASTEST, Growth, Pair, Tape, gather, grow

from ....family import Kind, Ladder, Recording
from ..jobs import BuiltinJob, BuiltinRecording, fingerprint, set_up
from ..ladder import BuiltinLadder

#: Consecutive searches share what is in cache, so a piece is a run of them. A slice is its start.
_RUN, _SLICE, _TYPICAL, _MOST_RUNS_A_LEVEL = 128, 2, 16, 192
_OPERATIONS_A_COMPARISON = 190


def comparisons(sample: Pair, shape: Pair) -> int:
    """How many pairs of neighbourhoods a brute-force PixelJob compares."""
    return sum(map(math.prod, Growth.checked(sample, shape, wrap=True).scans))


@dataclass(frozen=True)
class PixelJob(BuiltinJob):
    """Pixel synthesis with the default levels, from a sample that wraps, as on the slides."""

    size: Pair
    task: ClassVar[str] = "synthesize_pixels"
    witness: ClassVar[str] = FASTEST

    def __post_init__(self) -> None:
        Growth.checked(self.source.size, self.size)

    @property
    def shape(self) -> Pair:
        return self.size

    @property
    def operations(self) -> float:
        return _OPERATIONS_A_COMPARISON * comparisons(self.source.size, self.size)

    def facts(self) -> list[str]:
        return [*super().facts(), "output {1}x{0}".format(*self.size), "one thread"]

    def options(self, seed: int) -> dict[str, Any]:
        return {"shape": self.size, "wrap": True, "seed": seed}

    def _growth(self, seed: int) -> Growth:
        return Growth.checked(self.source.size, **self.options(seed))

    def run(self, stage: Any, seed: int) -> tuple[Any, Any]:
        grown = grow(stage, self.source.pixels, self._growth(seed))
        return gather(self.source.pixels, grown.origins), grown.counts

    def record(self, ladder: Ladder, seed: int) -> Recording:
        assert isinstance(ladder, BuiltinLadder)
        stage, growth = ladder.witness(self.witness), self._growth(seed)
        rng, done = np.random.default_rng(seed), 0
        steps: list[int] = []
        levels = []
        for rows, width, candidates in growth.scans:
            length = min(_RUN, rows * width)
            runs = rows * width // length
            chosen = np.sort(rng.choice(runs, min(runs, _MOST_RUNS_A_LEVEL), replace=False))
            firsts = range(len(steps), len(steps) + length * len(chosen), length)
            levels.append((firsts, rows * width, _OPERATIONS_A_COMPARISON * candidates))
            steps += (done + length * chosen[:, None] + np.arange(length)).ravel().tolist()
            done += rows * width
        tape = Tape.blank(self.source.pixels, growth, steps)
        grown = grow(stage, tape.source, growth, tape=tape.in_c(stage))
        errors = tape.frames["answer"]["least_error"]

        def kinds(most: int) -> list[Kind]:
            found = [Kind([set_up(0)], 1, math.prod(self.source.size))]
            for firsts, searches, operations in levels:
                count = min(most, firsts.step)
                ordered = sorted(firsts, key=lambda first: int(errors[first : first + count].sum()))
                found.append(
                    Kind([(0, f, count) for f in ordered], searches / count, operations * count)
                )
            return found

        finest = kinds(_TYPICAL)[-1].pieces
        return BuiltinRecording(
            job=self,
            seed=seed,
            output=fingerprint(gather(tape.source, grown.origins)),
            tapes=[tape],
            kinds=kinds(_RUN),
            slices=kinds(_SLICE),
            typical=[set_up(0), finest[0], finest[len(finest) // 2]],
            typical_is=f"{finest[0][2]} searches on the finest level",
            copied=float((errors == 0).mean()),
        )
