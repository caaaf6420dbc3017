"""Which pieces of a job a stage runs in one round, and the job's time that follows from them."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..family import WHOLE, Kind, Piece, Recording

#: Shorter turns would mostly time caches that the stage before has emptied.
_LEAST_TURN_SECONDS = 0.004
_MOST_WHOLE_RUNS = 40
#: Slices stand in where one piece of each kind would take this many budgets.
_MOST_BUDGETS = 4
#: Any search may build a table, whose cost a small sample would multiply. A stage that has tables
#: therefore gets a sample of so many budgets, which is mostly the whole job.
_BUDGETS_WITH_TABLES = 15


@dataclass(frozen=True)
class Sample:
    """Pieces in turns. The job's total is the sum of their values times their weights."""

    turns: Sequence[Sequence[Piece]]
    weights: Sequence[float]
    #: About the most that the plainest stage does in one piece.
    operations: float
    #: Whether its turns are to stop when the budget is spent.
    is_open_ended: bool = False

    @property
    def is_whole(self) -> bool:
        """True if it runs the whole job, false if it gives an estimate."""
        return self.turns[-1][0] == WHOLE

    def total(self, values: Sequence[float]) -> float:
        """The job's total, from a value for each piece of the sample."""
        return math.fsum(w * value for w, value in zip(self.weights, values, strict=True))


def _whole(runs: int, operations: float) -> Sample:
    counted = runs - 1 if runs > 2 else runs
    weights = [0.0] * (runs - counted) + [1 / counted] * counted
    return Sample([[WHOLE]] * runs, weights, operations)


def whole(recording: Recording, runs: int = 1) -> Sample:
    """The whole job so many times. Of three or more, the first only warms up."""
    return _whole(runs, recording.job.operations)


def open_ended(recording: Recording) -> Sample:
    """The whole job, as often as fits the budget."""
    return replace(whole(recording, _MOST_WHOLE_RUNS), is_open_ended=True)


def as_run(sample: Sample, turns: int) -> Sample:
    """The sample that ran, which for an open-ended one is its first so many turns."""
    return _whole(turns, sample.operations) if sample.is_open_ended else sample


def _spread(pieces: Sequence[Piece], count: int, rng: random.Random) -> list[Piece]:
    """Some pieces, evenly spaced from a random start: each is as likely as any, and easy and hard
    ones mix."""
    start = rng.random()
    return [pieces[int((start + i) * len(pieces) / count)] for i in range(count)]


def _drawn(kinds: Sequence[Kind], share: float, seconds: float, rng: random.Random) -> Sample:
    """About `share` of a job that takes `seconds`, and at least one piece of each kind."""
    pace = seconds / sum(kind.weight * kind.operations for kind in kinds)
    leading: list[tuple[Piece, float, float]] = []
    rest: list[tuple[Piece, float, float]] = []
    for kind in kinds:
        count = max(1, min(round(share * abs(kind.weight)), len(kind.pieces)))
        drawn = [
            (p, kind.weight / count, kind.operations) for p in _spread(kind.pieces, count, rng)
        ]
        (leading if len(kind.pieces) == 1 else rest).extend(drawn)
    rng.shuffle(rest)
    turns: list[list[Piece]] = []
    filled = math.inf
    for piece, _, operations in leading + rest:
        if filled >= _LEAST_TURN_SECONDS:
            turns.append([])
            filled = 0
        turns[-1].append(piece)
        filled += operations * pace
    return Sample(turns, [w for _, w, _ in leading + rest], max(k.operations for k in kinds))


def _without_firsts(kinds: Sequence[Kind]) -> list[Kind]:
    """For a stage that builds no tables, each kind's other pieces stand for its first too."""
    firsts = [0, *(kind.weight if kind.is_first else 0 for kind in kinds)]
    return [
        kind._replace(weight=kind.weight + first)
        for kind, first in zip(kinds, firsts, strict=False)
        if not kind.is_first
    ]


def trial(recording: Recording, has_fixed_work: bool, splits: bool) -> Sample:
    """The smallest sample that tells how long the job takes."""
    kinds = recording.slices if has_fixed_work and recording.slices else recording.kinds
    return _drawn(kinds, 0, 1, random.Random(0)) if kinds and splits else whole(recording)


def within(
    budget: float,
    seconds: float,
    recording: Recording,
    has_fixed_work: bool,
    splits: bool,
    draw: int,
    has_tables: bool = False,
) -> Sample:
    """What to run in about `budget` seconds, if the whole job takes `seconds`."""
    kinds, runs = recording.kinds, max(1, min(round(budget / seconds), _MOST_WHOLE_RUNS))
    budget *= _BUDGETS_WITH_TABLES if has_tables else 1
    if not (kinds and splits) or seconds <= 1.5 * budget:
        return whole(recording, runs)
    least = seconds * sum(kind.operations for kind in kinds) / recording.job.operations
    if has_fixed_work and recording.slices and least > _MOST_BUDGETS * budget:
        kinds = recording.slices
    # In a longer sample the first pieces cost little, and warm the stage's memory.
    elif has_fixed_work and least > budget / 4 and not has_tables:
        kinds = _without_firsts(kinds)
    return _drawn(kinds, budget / seconds, seconds, random.Random(draw))
