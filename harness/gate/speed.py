"""Decides whether speed ratios are above their floors, measuring more while there is doubt."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from tqdm import tqdm

from ..statistics.intervals import Estimate, over_seeds
from ..storage.tables import figure
from .findings import FAIL, INCONCLUSIVE, PASS, Finding

#: The numbers of rounds after which the gate looks.
LOOKS = (4, 7, 11, 16)
#: The chance that a run fails any stage that is just at its floor. It is shared out between the
#: looks, stages and jobs. A stage just below its floor passes with at most the same chance.
RISK = 0.01


@dataclass
class Comparison:
    """The ratios, one a round, of the time of `over` to that of the stage."""

    variant: str
    over: str
    floor: float
    job: str = ""
    ratios: list[float] = field(default_factory=list)
    status: str = INCONCLUSIVE
    #: What went wrong, if a round could not be measured.
    fault: str = ""

    def estimate(self, risk: float = RISK) -> Estimate:
        """Each end of its interval is wrong with that chance, over all looks."""
        return over_seeds([self.ratios], 1 - 2 * risk / len(LOOKS))

    def look(self, rivals: int) -> None:
        """Decide, if the whole interval is on one side of the floor."""
        if self.estimate().low >= self.floor:
            self.status = PASS
        elif self.estimate(RISK / rivals).high < self.floor:
            self.status = FAIL

    def finding(self) -> Finding:
        """The verdict, with its evidence."""
        detail = f"{self.estimate().text('x')} over {self.over}, floor {figure(self.floor)}x"
        detail = self.fault or f"{detail}, {len(self.ratios)} rounds"
        speedup = Estimate(math.nan) if self.fault else self.estimate()
        return Finding("speed", self.variant, self.status, detail, self.job, speedup, self.floor)


#: Adds a ratio to each comparison, or settles it by a fault.
Round = Callable[[Sequence[Comparison]], None]


def decide(comparisons: Sequence[Comparison], run_round: Round, seconds: float) -> None:
    """Run rounds of those in doubt until none is, or `seconds` of them have passed. The first look
    is always reached, so that a large loss is never left in doubt for want of time."""
    deadline = time.monotonic() + seconds
    for done in tqdm(range(1, LOOKS[-1] + 1), "rounds", leave=False, disable=None):
        doubtful = [each for each in comparisons if each.status == INCONCLUSIVE]
        if not doubtful or (done > LOOKS[0] and time.monotonic() > deadline):
            return
        run_round(doubtful)
        for each in doubtful:
            if done in LOOKS and not each.fault:
                each.look(len(comparisons))
