"""Decides whether speed ratios are above their floors, measuring more while there is doubt."""

from __future__ import annotations

import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from tqdm import tqdm

from ..measuring.contender import Contender
from ..measuring.summary import Estimate, estimate
from ..tables import figure
from .findings import FAIL, INCONCLUSIVE, PASS, Finding

# The interval is looked at after every round, and for many variants, so it is a wide one. A failure
# also needs more rounds than a pass: a false alarm costs people more than one late alarm does.
CONFIDENCE = 0.99
ROUNDS_TO_PASS, ROUNDS_TO_FAIL, MOST_ROUNDS = 4, 8, 60


@dataclass
class Comparison:
    """The ratios, one a round, of `reference`'s time to `subject`'s."""

    subject: Contender
    reference: Contender
    floor: float
    ratios: list[float] = field(default_factory=list)

    @property
    def estimate(self) -> Estimate:
        """The median ratio and its interval."""
        return estimate(self.ratios, CONFIDENCE)

    @property
    def status(self) -> str:
        """Decided only when the whole interval is on one side of the floor."""
        if len(self.ratios) >= ROUNDS_TO_PASS and self.estimate.low >= self.floor:
            return PASS
        if len(self.ratios) >= ROUNDS_TO_FAIL and self.estimate.high < self.floor:
            return FAIL
        return INCONCLUSIVE

    def finding(self) -> Finding:
        """The verdict, with its evidence."""
        detail = (
            f"{self.estimate.text('x')} over {self.reference.label}, floor {figure(self.floor)}x"
        )
        return Finding(
            "speed", self.subject.variant, self.status, f"{detail}, {len(self.ratios)} rounds"
        )


def run_round(comparisons: Sequence[Comparison], seconds_of: Callable[[Contender], float]) -> None:
    """Add a ratio to each. Those with one reference run together, in shuffled order."""
    references = list(dict.fromkeys(comparison.reference for comparison in comparisons))
    for reference in random.sample(references, len(references)):
        group = [comparison for comparison in comparisons if comparison.reference is reference]
        contenders = [reference, *(comparison.subject for comparison in group)]
        seconds = {c: seconds_of(c) for c in random.sample(contenders, len(contenders))}
        for comparison in group:
            comparison.ratios.append(seconds[reference] / seconds[comparison.subject])


def decide(
    comparisons: Sequence[Comparison], seconds_of: Callable[[Contender], float], deadline: float
) -> None:
    """Run rounds of those in doubt until none is, or the next would end after the monotonic
    `deadline`. The first round always runs."""
    seconds_each = 0.0
    for index in tqdm(range(MOST_ROUNDS), "rounds", leave=False, disable=None):
        start, doubtful = time.monotonic(), [c for c in comparisons if c.status == INCONCLUSIVE]
        if not doubtful or (index and start + seconds_each * (len(doubtful) + 1) > deadline):
            return
        run_round(doubtful, seconds_of)
        seconds_each = (time.monotonic() - start) / len(doubtful)
