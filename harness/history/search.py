"""Decides which commits to time next, and at which a step may lie."""

from __future__ import annotations

import enum
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..statistics import levels
from .timeline import Timeline

#: How many versions the first rounds time, and how many are added inside a gap that has a change.
FIRST_POINTS, INNER_POINTS = 33, 9
#: The rounds that two commits need side by side: one at each offset, and at most.
LEAST_ROUNDS, MOST_ROUNDS = 4, 16
#: A gap is left alone once a change of so many margins in it is ruled out.
_MARGINS_SOUGHT = 3


class Verdict(enum.Enum):
    """What the timings say of the commits between two timed ones."""

    LEVEL = enum.auto()
    CHANGED = enum.auto()
    IN_DOUBT = enum.auto()


class Gap(NamedTuple):
    """Two timed commits with no timed one between them."""

    before: int
    after: int
    verdict: Verdict
    is_slower: bool = False


class Search:
    """Bisects one stage's timeline. Comparing only its ends would miss changes that cancel, so it
    starts from many commits, and splits each gap that has a change into several."""

    def __init__(self, timeline: Timeline, margin: float) -> None:
        """`margin` is the logarithm of the smallest ratio that is a step."""
        self.timeline, self._margin = timeline, margin
        #: The commits that are timed, or are about to be.
        self.points: set[int] = set()

    def _gaps(self, seconds: pd.DataFrame) -> Iterator[Gap]:
        """`seconds` has a row for each round, and a column for each position that has run."""
        deviation = levels.of(seconds).deviation if seconds.size else math.nan
        logs, hashes = (
            np.log(seconds.reindex(columns=sorted(self.points))),
            self.timeline.code_hashes,
        )
        for before, after in itertools.pairwise(sorted(self.points)):
            changes = (logs[after] - logs[before]).dropna()
            if hashes[before] == hashes[after]:
                yield Gap(before, after, Verdict.LEVEL)
            elif len(changes) < LEAST_ROUNDS:
                yield Gap(before, after, Verdict.IN_DOUBT)
            else:
                verdict = self._verdict(abs(changes.mean()), deviation, len(changes))
                yield Gap(before, after, verdict, changes.mean() > 0)

    def _verdict(self, change: float, deviation: float, rounds: int) -> Verdict:
        error = deviation * math.sqrt(2 / rounds)
        if change > max(self._margin, 2.5 * error):
            return Verdict.CHANGED
        if change + 2.5 * error < _MARGINS_SOUGHT * self._margin:
            return Verdict.LEVEL
        if rounds < MOST_ROUNDS:
            return Verdict.IN_DOUBT
        return Verdict.CHANGED if change > max(self._margin, 1.5 * error) else Verdict.LEVEL

    def next_round(self, seconds: pd.DataFrame) -> list[int]:
        """The commits that need another round, if any do, and the first, which ties all rounds
        together."""
        timeline = self.timeline
        self.points = {*self.points, *seconds.columns} - timeline.failures.keys()
        if not self.points:
            self.points = {*timeline.pick(FIRST_POINTS)}
        else:  # an end that proved wrong in a round gives way to its neighbour
            self.points |= {
                *timeline.pick(2, before=min(self.points)),
                *timeline.pick(2, max(self.points)),
            }
        for gap in list(self._gaps(seconds)):
            if gap.verdict is Verdict.CHANGED:
                self.points.update(timeline.pick(INNER_POINTS, gap.before, gap.after))
        counts = seconds.count().reindex(sorted(self.points), fill_value=0)
        due = {*counts.index[counts < LEAST_ROUNDS]}
        due.update(
            p for gap in self._gaps(seconds) if gap.verdict is Verdict.IN_DOUBT for p in gap[:2]
        )
        return sorted({min(self.points), *due}) if due else []

    def suspects(self, seconds: pd.DataFrame) -> list[Gap]:
        """The changes between neighbouring versions, once no commit needs another round."""
        return [gap for gap in self._gaps(seconds) if gap.verdict is Verdict.CHANGED]
