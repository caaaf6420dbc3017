"""How long a user wants to measure, and where the run goes."""

from __future__ import annotations

import contextlib
import dataclasses
from pathlib import Path
from typing import Any, NamedTuple

from ..measuring.bench import Effort
from ..statistics import summary
from ..storage.runs import Folders


class Pace(NamedTuple):
    """A command's default length: seconds for a stage in a round, seeds, and repeats of each."""

    budget: float
    seeds: int = 5
    repeats: int = 3


@dataclasses.dataclass(frozen=True)
class RunOptions:
    """The options of every command that stores timings. docs/measuring.md explains each."""

    quick: bool = False
    seeds: int | None = None
    repeats: int | None = None
    budget: float | None = None
    whole: bool = False
    timeout: float | None = None
    resume: bool = False
    out: Path = Path()
    reference: bool = False

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> RunOptions:
        """Removes its own options from a command's, and leaves the others."""
        return cls(**{f.name: options.pop(f.name, f.default) for f in dataclasses.fields(cls)})

    def length(self, full: Pace, quick: Pace | None = None) -> dict[str, Any]:
        """An Experiment's effort, seeds and repeats: the user's where given. Unless the user has
        fixed the repeats, more are added where a speedup is in doubt."""
        pace = (quick or Pace(full.budget / 2, 2, 1)) if self.quick else full
        is_fixed = self.repeats or self.whole or self.quick
        return {
            "effort": Effort(self.budget or pace.budget, self.whole, self.timeout, self.quick),
            "seeds": self.seeds or pace.seeds,
            "repeats": self.repeats or (min(2, pace.repeats) if self.whole else pace.repeats),
            "in_doubt": None if is_fixed else summary.in_doubt,
        }

    def folders(self) -> contextlib.AbstractContextManager[Folders]:
        """The run's folders, ready to be written to, and by no other run."""
        return Folders.under(self.out, self.reference).claimed()
