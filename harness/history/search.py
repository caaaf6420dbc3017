"""Decides which commits to time next, and at which a step may lie."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import pandas as pd

from ..gate.against import OFFSETS
from ..storage.commits import State
from .gaps import Gap, Series, Verdict
from .timeline import Timeline

#: How many versions are timed at first: of all stages if that is all there are, and else of one
#: stage, or of each of several.
_ALL_POINTS, _FIRST_POINTS, _FEWER_POINTS = 150, 33, 17
#: How many versions are added inside a gap that has a change.
_INNER_POINTS = 9
#: Rounds take the offsets of the code in turn, and a commit always runs at each equally often.
_OFFSETS = len(OFFSETS[0])


def first_points(timelines: Sequence[Timeline]) -> int:
    """How many versions of each stage to time at first. It is all of them if they are built and not
    too many, since changes that cancel can hide between any two points."""
    counts = [len(timeline.versions()) for timeline in timelines]
    if sum(counts) <= _ALL_POINTS and not any(t.with_state(State.NOT_BUILT) for t in timelines):
        return _ALL_POINTS
    busy = sum(count > _FEWER_POINTS for count in counts)
    return _FIRST_POINTS if busy < 2 else _FEWER_POINTS


class Search:
    """Bisects one stage's timeline. Comparing only its ends would miss changes that cancel, so it
    starts from many commits, and splits each gap that has a change into several."""

    def __init__(self, timeline: Timeline, margin: float, first_points: int) -> None:
        """`margin` is the logarithm of the smallest ratio that is a step."""
        self.timeline, self._margin, self._first_points = timeline, margin, first_points
        #: The commits that are timed, or are about to be.
        self.points: set[int] = set()

    def _gaps(self, seconds: pd.DataFrame) -> list[Gap]:
        """`seconds` has a row for each round, and a column for each position that has run."""
        timed, hashes = sorted(self.points & {*seconds.columns}), self.timeline.code_hashes
        if len(timed) < 2:
            return []
        return [
            gap._replace(verdict=Verdict.LEVEL) if hashes[gap.before] == hashes[gap.after] else gap
            for gap in Series(seconds[timed], self._margin).gaps()
        ]

    def _with_neighbours(self, due: Collection[int]) -> list[int]:
        """Some commits, and those that tie their new rounds to the old: their neighbours, and the
        first."""
        points = sorted(self.points)
        near = (
            p for i, p in enumerate(points) if any(q in due for q in points[max(i - 1, 0) : i + 2])
        )
        return sorted({points[0], *near}) if due else []

    def next_round(self, seconds: pd.DataFrame) -> list[int]:
        """The commits that need another round, if any do."""
        timeline = self.timeline
        self.points = {*self.points, *seconds.columns} - timeline.failures.keys()
        if unfinished := [p for p, count in seconds.count().items() if count % _OFFSETS]:
            return sorted(map(int, unfinished))
        if not self.points:
            self.points = {*timeline.pick(self._first_points)}
        else:  # an end that proved wrong in a round gives way to its neighbour
            self.points |= {
                *timeline.pick(2, before=min(self.points)),
                *timeline.pick(2, max(self.points)),
            }
        due: set[int] = set()
        for gap in self._gaps(seconds):
            has_changed = gap.verdict in (Verdict.CHANGED, Verdict.CHANGED_NEARBY)
            inner = timeline.pick(_INNER_POINTS, gap.before, gap.after) if has_changed else []
            self.points.update(inner)
            if inner or gap.verdict in (Verdict.IN_DOUBT, Verdict.CHANGED_NEARBY):
                due.update(gap[:2])
        return self._with_neighbours(due | (self.points - {*seconds.columns}))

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
