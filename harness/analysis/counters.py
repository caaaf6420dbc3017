"""Observes a driver with the processor's own counters."""

from __future__ import annotations

import re

from .. import processes
from ..family import Ladder, Recording
from . import drivers
from .drivers import Observation, UnobservableError

METHOD = "hardware counters"
_NO_COUNTERS = 77


def count_in_hardware(ladder: Ladder, name: str, recording: Recording) -> Observation | None:
    """None where the system gives no counters."""
    if ladder.stages[name].obstacle:
        return None
    process = drivers.run(ladder.driver(name, recording), recording, QUILTBENCH_COUNTERS="1")
    if process.returncode not in (0, _NO_COUNTERS):
        raise UnobservableError(
            f"it {processes.cause_of_death(process.returncode, process.stderr)}"
        )
    events = {
        event: int(n) for event, n in re.findall(r"^counted (\w+) (\d+)$", process.stdout, re.M)
    }
    return Observation(METHOD, events, {}, {}) if events.get("instructions") else None
