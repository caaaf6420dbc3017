"""Times a stretch of work, and tells how much of it other programs took."""

from __future__ import annotations

import resource
import time
from typing import NamedTuple

#: Less than this is the error of reading several clocks one after another.
_LEAST_SECONDS = 2e-5
_THIS_THREAD = getattr(resource, "RUSAGE_THREAD", resource.RUSAGE_SELF)


class Reading(NamedTuple):
    """Seconds, and how often a thread gave the processor up by itself to sleep or wait."""

    wall: float
    processor: float
    thread_processor: float
    sleeps: int
    thread_sleeps: int


def _read() -> Reading:
    sleeps = [resource.getrusage(who).ru_nvcsw for who in (resource.RUSAGE_SELF, _THIS_THREAD)]
    return Reading(time.perf_counter(), time.process_time(), time.thread_time(), *sleeps)


def stolen_seconds(spent: Reading) -> float:
    """The time without the processor, unless the work slept: then that time may be its own.
    Waiting for a thread that does the work is no sleep. The work's length has no say."""
    is_delegated = spent.processor - spent.thread_processor > _LEAST_SECONDS
    has_slept = spent.sleeps > (spent.thread_sleeps if is_delegated else 0)
    idle = spent.wall - spent.processor
    return 0 if has_slept or idle < _LEAST_SECONDS else idle


class Stopwatch:
    """A context, after which `wall` and `stolen` are seconds."""

    wall = stolen = 0.0

    def __enter__(self) -> Stopwatch:
        self._start = _read()
        return self

    def __exit__(self, *_: object) -> None:
        spent = Reading._make(end - start for start, end in zip(self._start, _read(), strict=True))
        self.wall, self.stolen = spent.wall, stolen_seconds(spent)
