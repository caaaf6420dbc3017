"""What a stage's timings say of the commits between each two timed ones."""

from __future__ import annotations

import enum
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..statistics import levels, segments

#: Rounds for the commits beside a change, since a step in the wrong place is lost, and for any.
_PLACING_ROUNDS, _MOST_ROUNDS = 8, 16
#: So many gaps show by their own scatter how well a level is known.
_MANY_GAPS, _MEDIAN_OF_HALF_NORMAL = 8, 0.6745
#: A gap is left alone once a change of so many margins in it is ruled out.
_MARGINS_SOUGHT = 3
#: In standard errors: what is worth more rounds, and what counts as shown.
_DOUBTFUL, _SHOWN = 2.5, 3.2


class Verdict(enum.Enum):
    """What the timings say of the commits between two timed ones."""

    LEVEL = enum.auto()
    CHANGED = enum.auto()
    #: The time changes about here, but perhaps in the next gap or the last.
    CHANGED_NEARBY = enum.auto()
    IN_DOUBT = enum.auto()
    #: Still in doubt after the most rounds.
    TOO_NOISY = enum.auto()


class Gap(NamedTuple):
    """Two timed commits with no timed one between them."""

    before: int
    after: int
    verdict: Verdict
    is_slower: bool = False


class Series:
    """The timed commits of a stage, in stretches of one level. A step lasts, so each side of a gap
    is judged by its whole stretch, in which the commits' own noise averages out."""

    def __init__(self, seconds: pd.DataFrame, margin: float) -> None:
        """`seconds` has a row for each round, and a column for each commit, in their order.
        `margin` is the logarithm of the smallest ratio that is a step."""
        fit, self._margin = levels.of(seconds), margin
        self._points, self._rounds = list(seconds.columns), seconds.count().to_numpy()
        self._logs, noise = fit.logs.to_numpy(), fit.deviation
        # The fit's residuals also hold what each offset does, which cancels in a level. Most gaps
        # are level, so their median says better how far noise alone moves one.
        if len(self._points) > _MANY_GAPS:
            spreads = np.sqrt(1 / self._rounds[1:] + 1 / self._rounds[:-1])
            scatter = np.median(np.abs(np.diff(self._logs)) / spreads) / _MEDIAN_OF_HALF_NORMAL
            noise = min(noise, float(scatter))
        self._weights = self._rounds / max(noise, margin / 10, 1e-4) ** 2
        self._boundaries = segments.boundaries(self._logs, self._weights, _SHOWN**2)

    def _mean(self, start: int, end: int) -> float:
        return float(np.average(self._logs[start:end], weights=self._weights[start:end]))

    def _can_go_on(self, index: int) -> bool:
        return bool(min(self._rounds[index - 1 : index + 1]) < _MOST_ROUNDS)

    def _at_a_boundary(self, start: int, index: int, end: int) -> Verdict:
        """A change is placed once the commit on either side is shown to belong to its stretch."""
        before, after = self._mean(start, index), self._mean(index, end)
        if abs(after - before) <= self._margin:
            return Verdict.LEVEL
        is_placed = all(
            self._rounds[i] >= _PLACING_ROUNDS
            and self._weights[i] * ((self._logs[i] - other) ** 2 - (self._logs[i] - own) ** 2)
            > _SHOWN**2
            for i, own, other in ((index - 1, before, after), (index, after, before))
        )
        if not is_placed and self._can_go_on(index):
            return Verdict.CHANGED_NEARBY
        is_abrupt = abs(self._logs[index] - self._logs[index - 1]) > self._margin
        return Verdict.CHANGED if is_abrupt else Verdict.LEVEL

    def _in_a_stretch(self, start: int, index: int, end: int) -> Verdict:
        """A commit that stands out may be a step that the next one undoes."""
        change = abs(self._mean(index, end) - self._mean(start, index))
        error = math.sqrt(1 / self._weights[start:index].sum() + 1 / self._weights[index:end].sum())
        could_hide = change + _DOUBTFUL * error >= _MARGINS_SOUGHT * self._margin
        limit = max(self._margin, _DOUBTFUL / math.sqrt(self._weights[index]))
        stands_out = abs(self._logs[index] - self._mean(start, end)) > limit
        if self._can_go_on(index) and (could_hide or stands_out):
            return Verdict.IN_DOUBT
        return Verdict.TOO_NOISY if could_hide else Verdict.LEVEL

    def gaps(self) -> Iterator[Gap]:
        """Each gap in turn."""
        for number, (start, end) in enumerate(itertools.pairwise(self._boundaries)):
            for index in range(max(start, 1), end):
                verdict = (
                    self._at_a_boundary(self._boundaries[number - 1], start, end)
                    if index == start
                    else self._in_a_stretch(start, index, end)
                )
                is_slower = bool(self._logs[index] > self._logs[index - 1])
                yield Gap(self._points[index - 1], self._points[index], verdict, is_slower)
