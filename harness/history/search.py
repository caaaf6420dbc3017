"""Decides which commits to time next, and at which a step may lie."""

from __future__ import annotations

import enum
import itertools
import math
import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..gate.against import OFFSETS
from ..statistics import levels
from .timeline import Timeline

_FIRST_POINTS, _FEWER_POINTS = 33, 17
#: How many versions are added inside a gap that has a change.
_INNER_POINTS = 9
#: Rounds take the offsets of the code in turn, and two commits need one side by side at each.
_OFFSETS, _MOST_ROUNDS = len(OFFSETS[0]), 16
#: So many gaps show by their own scatter how well a change is known.
_MANY_GAPS, _MEDIAN_OF_HALF_NORMAL = 8, 0.6745
#: A gap is left alone once a change of so many margins in it is ruled out.
_MARGINS_SOUGHT = 3


class Verdict(enum.Enum):
    """What the timings say of the commits between two timed ones."""

    LEVEL = enum.auto()
    CHANGED = enum.auto()
    IN_DOUBT = enum.auto()
    #: Still in doubt after the most rounds.
    TOO_NOISY = enum.auto()


class Gap(NamedTuple):
    """Two timed commits with no timed one between them."""

    before: int
    after: int
    verdict: Verdict
    is_slower: bool = False


def _changes(seconds: pd.DataFrame) -> list[tuple[float, int]]:
    """From each column to the next: the mean logarithm of their ratio, in which every offset counts
    alike, and how many of their rounds cover all offsets equally."""
    ratios, offsets = (
        np.diff(np.log(seconds.to_numpy(float))),
        seconds.index.to_numpy(int) % _OFFSETS,
    )
    by_offset = [ratios[offsets == offset] for offset in range(_OFFSETS)]
    counts = np.array([np.isfinite(each).sum(0) for each in by_offset])
    means = np.array([np.nansum(each, 0) for each in by_offset]) / np.maximum(counts, 1)
    return list(zip(means.mean(0).tolist(), (_OFFSETS * counts.min(0)).tolist(), strict=True))


def first_points(timelines: Sequence[Timeline]) -> int:
    """How many versions of each stage to time at first: fewer if several stages have many."""
    busy = sum(len(timeline.versions()) > _FEWER_POINTS for timeline in timelines)
    return _FIRST_POINTS if busy < 2 else _FEWER_POINTS


class Search:
    """Bisects one stage's timeline. Comparing only its ends would miss changes that cancel, so it
    starts from many commits, and splits each gap that has a change into several."""

    def __init__(self, timeline: Timeline, margin: float, first_points: int) -> None:
        """`margin` is the logarithm of the smallest ratio that is a step."""
        self.timeline, self._margin, self._first_points = timeline, margin, first_points
        #: The commits that are timed, or are about to be.
        self.points: set[int] = set()

    def _gaps(self, seconds: pd.DataFrame) -> Iterator[Gap]:
        """`seconds` has a row for each round, and a column for each position that has run."""
        points, hashes = sorted(self.points), self.timeline.code_hashes
        changes = dict(
            zip(itertools.pairwise(points), _changes(seconds.reindex(columns=points)), strict=True)
        )
        known = [abs(change) * math.sqrt(rounds) for change, rounds in changes.values() if rounds]
        # The fit's residuals also hold what each offset does, which cancels in a change. Most gaps
        # are level, so their median says better how far noise alone moves one.
        noise = math.sqrt(2) * levels.of(seconds).deviation if known else math.nan
        if len(known) >= _MANY_GAPS:
            noise = min(noise, statistics.median(known) / _MEDIAN_OF_HALF_NORMAL)
        for (before, after), (change, rounds) in changes.items():
            if hashes[before] == hashes[after]:
                yield Gap(before, after, Verdict.LEVEL)
            elif not rounds:
                yield Gap(before, after, Verdict.IN_DOUBT)
            else:
                yield Gap(before, after, self._verdict(abs(change), noise, rounds), change > 0)

    def _verdict(self, change: float, noise: float, rounds: int) -> Verdict:
        error = noise / math.sqrt(rounds)
        if change > max(self._margin, 2.5 * error):
            return Verdict.CHANGED
        if change + 2.5 * error < _MARGINS_SOUGHT * self._margin:
            return Verdict.LEVEL
        if rounds < _MOST_ROUNDS:
            return Verdict.IN_DOUBT
        return Verdict.CHANGED if change > max(self._margin, 1.5 * error) else Verdict.TOO_NOISY

    def next_round(self, seconds: pd.DataFrame) -> list[int]:
        """The commits that need another round, if any do, and the first, which ties all rounds
        together."""
        timeline = self.timeline
        self.points = {*self.points, *seconds.columns} - timeline.failures.keys()
        if not self.points:
            self.points = {*timeline.pick(self._first_points)}
        else:  # an end that proved wrong in a round gives way to its neighbour
            self.points |= {
                *timeline.pick(2, before=min(self.points)),
                *timeline.pick(2, max(self.points)),
            }
        for gap in list(self._gaps(seconds)):
            if gap.verdict is Verdict.CHANGED:
                self.points.update(timeline.pick(_INNER_POINTS, gap.before, gap.after))
        counts = seconds.count().reindex(sorted(self.points), fill_value=0)
        due = {*counts.index[counts < _OFFSETS]}
        due.update(
            p for gap in self._gaps(seconds) if gap.verdict is Verdict.IN_DOUBT for p in gap[:2]
        )
        return sorted({min(self.points), *due}) if due else []

    def warning(self, seconds: pd.DataFrame) -> str | None:
        """Says if a step may lie where the rounds could not tell."""
        if not (count := sum(gap.verdict is Verdict.TOO_NOISY for gap in self._gaps(seconds))):
            return None
        return (
            f"the machine was too noisy to rule out a step of {self.timeline.name} in {count} of "
            f"{len(self.points) - 1} gaps; stop other programs, or raise --budget"
        )

    def suspects(self, seconds: pd.DataFrame) -> list[Gap]:
        """The changes between neighbouring versions, once no commit needs another round."""
        return [gap for gap in self._gaps(seconds) if gap.verdict is Verdict.CHANGED]
