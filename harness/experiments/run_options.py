"""How long a user wants to measure, and where the run goes."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from quilting import InputError

from ..measuring.bench import Effort
from ..statistics import summary
from ..storage.runs import Folders
from ..workers.scratch import scratch_folder
from . import arguments


class Pace(NamedTuple):
    """A command's default length: seconds for a stage in a round, seeds, and repeats of each."""

    budget: float
    seeds: int = 5
    repeats: int = 3
    quick_seeds: int = 2


@dataclasses.dataclass(frozen=True)
class RunOptions:
    """The options of every command that stores timings. docs/measuring.md explains each."""

    quick: bool
    seeds: int | None
    repeats: int | None
    budget: float | None
    whole: bool
    timeout: float | None
    resume: bool
    #: None to keep nothing on disk.
    out: Path | None
    reference: bool

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> RunOptions:
        """Checks and removes its own options from a command's, and leaves the others."""

        def take(check: Callable[..., Any], name: str, *limits: int) -> Any:
            return check(name, options.pop(name, None), *limits)

        rounds = take(arguments.whole, "rounds", 1)
        found = cls(
            take(arguments.switch, "quick"),
            take(arguments.whole, "seeds", 1) or rounds,
            take(arguments.whole, "repeats", 1),
            take(arguments.seconds, "budget"),
            take(arguments.switch, "whole"),
            take(arguments.seconds, "timeout"),
            take(arguments.switch, "resume"),
            take(arguments.path, "out"),
            take(arguments.switch, "reference"),
        )
        if not found.out and (found.resume or found.reference):
            raise InputError("resume and reference are about a run's folder; give out too")
        return found

    def length(self, full: Pace, quick: Pace | None = None) -> dict[str, Any]:
        """An Experiment's effort, seeds and repeats: the user's where given. Unless the user has
        fixed the repeats, more are added where a speedup is in doubt."""
        pace = (quick or Pace(full.budget / 2, full.quick_seeds, 1)) if self.quick else full
        is_fixed = self.repeats or self.whole or self.quick
        return {
            "effort": Effort(self.budget or pace.budget, self.whole, self.timeout, self.quick),
            "seeds": self.seeds or pace.seeds,
            "repeats": self.repeats or (min(2, pace.repeats) if self.whole else pace.repeats),
            "in_doubt": None if is_fixed else summary.in_doubt,
        }

    @contextlib.contextmanager
    def folders(self) -> Iterator[Folders]:
        """The run's folders, ready to be written to, and by no other run. Without `out` they are
        temporary."""
        try:
            with Folders.under(self.out or scratch_folder(self), self.reference).claimed() as found:
                yield found
        except KeyboardInterrupt:
            if not self.out:
                raise
            raise KeyboardInterrupt("finished rounds are stored, and --resume goes on") from None
