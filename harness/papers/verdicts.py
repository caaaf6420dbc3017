"""How a paper's claim is judged by our measurement."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..statistics import summary
from ..statistics.intervals import Estimate
from ..storage.runs import ESTIMATE
from ..storage.tables import figure
from .measures import Measure, NotMeasuredError, Results
from .studies import STUDIES

HEADER = (
    "Claim",
    "What is measured",
    "Accepted",
    "Measured",
    "Verdict",
    "Our set-up departs",
    "Remark",
)
REPRODUCED, EXCEEDED, BORDERLINE = "reproduced", "exceeded", "borderline"
NOT_REPRODUCED, REFUTED, NOT_RUN = "not reproduced", "refuted", "not run"
METHOD = (
    "The accepted range runs from three quarters to four thirds of a stated figure, and to help "
    f"means to gain over 10 %. A claim is {REPRODUCED} when our interval lies in that range, and "
    f"{BORDERLINE} when it crosses a limit. A gain wholly above the range is {EXCEEDED}. Anything "
    f"else is {NOT_REPRODUCED}, or {REFUTED} if putting in a fault of the authors' program brings "
    "their figure back. All stages are our own code, written after the papers. Sizes and seeds are "
    f"combined by their geometric mean. Brackets are 95 % intervals, and {summary.ESTIMATED} marks "
    "what is estimated from a sample of the job."
)


class Accepted(NamedTuple):
    """The figures that agree with a claim. Above them, one that `is_gain` is exceeded."""

    low: float
    high: float
    is_gain: bool = False

    @classmethod
    def about(cls, stated: float, is_gain: bool = True) -> Accepted:
        """The figures that are near enough to a stated one."""
        return cls(stated * 3 / 4, stated * 4 / 3, is_gain)

    def __str__(self) -> str:
        if math.isinf(self.high):
            return f"{figure(self.low)} or more"
        return (
            f"{figure(self.low)} to {figure(self.high)}"
            if self.low
            else f"up to {figure(self.high)}"
        )

    def verdict(self, found: Estimate) -> str:
        """Judges a measurement by its interval, or by the figure itself if it has none."""
        low, high = (found.low, found.high) if found.has_interval else (found.middle,) * 2
        if self.low <= low and high <= self.high:
            return REPRODUCED
        if low > self.high and self.is_gain:
            return EXCEEDED
        return NOT_REPRODUCED if low > self.high or high < self.low else BORDERLINE


@dataclass(frozen=True)
class Claim:
    """A statement of a paper, and the test of it."""

    statement: str
    method: str
    study: str
    accepted: Accepted
    measure: Measure
    unit: str = "x"
    #: Where this test departs from the paper's, beyond where its whole study does.
    departure: str = ""
    #: It has a {} for each figure of the `evidence`, and is left out if one is missing.
    remark: str = ""
    evidence: Sequence[Measure] = ()
    #: Whether the evidence is the same figure with a fault of the authors' program put in.
    shows_fault: bool = False

    def _measured(self, measure: Measure, results: Results) -> tuple[str, str]:
        """The figure in words, and its verdict."""
        results.read.clear()
        if math.isnan((found := summary.estimate(measure(results))).middle):
            raise NotMeasuredError("no complete round")
        is_estimate = any((frame["method"] == ESTIMATE).any() for frame in results.read)
        mark = summary.ESTIMATED if is_estimate else ""
        return mark + found.text(self.unit), self.accepted.verdict(found)

    def row(self, results: Results) -> list[str]:
        """The claim's line of the table, measured and judged."""
        start, remark = [self.statement, self.method, str(self.accepted)], ""
        try:
            text, verdict = self._measured(self.measure, results)
            departures = STUDIES[self.study].departures(results.timings(self.study))
        except NotMeasuredError as reason:
            return [*start, str(reason), NOT_RUN, "", ""]
        with contextlib.suppress(NotMeasuredError):
            shown = [self._measured(measure, results) for measure in self.evidence]
            remark = self.remark.format(*(words for words, _ in shown))
            if self.shows_fault and (verdict, shown[0][1]) == (NOT_REPRODUCED, REPRODUCED):
                verdict = REFUTED
        return [
            *start,
            text,
            verdict,
            " ".join(filter(None, [*departures, self.departure])),
            remark,
        ]
