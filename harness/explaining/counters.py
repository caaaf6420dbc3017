"""Observes a driver with the processor's own counters."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..family import Ladder, Recording
from ..measuring import machine
from . import drivers

#: On AMD's processors, Linux's event for L1 reads counts stores too.
ACCESSES = "loads_and_stores"
_EVENTS = ("instructions", "loads", "stores", "l1_misses", "l3_misses", "branch_misses")
_NO_COUNTERS, _MULTIPLEXED = 77, "multiplexed"


class Counted(NamedTuple):
    """The events that were counted for the whole time, and those that were not."""

    events: Mapping[str, int]
    multiplexed: Sequence[str]
    unavailable: Sequence[str]


def _readings(driver: Sequence[str], recording: Recording, wanted: str) -> dict[str, str]:
    process = drivers.run(driver, recording, QUILTBENCH_COUNTERS=wanted)
    if process.returncode not in (0, _NO_COUNTERS):
        raise drivers.failure(process)
    return dict(re.findall(r"^counted (\w+) (\w+)$", process.stdout, re.MULTILINE))


def count_in_hardware(ladder: Ladder, name: str, recording: Recording) -> Counted | None:
    """Counts a stage's events on a typical piece, or gives None where the system has no counters.
    An event that had to share a counter gets a run alone."""
    if ladder.stages[name].obstacle:
        return None
    if recording.job.is_threaded:
        raise drivers.ThreadsError("they follow one thread, and the job has several")
    driver = ladder.driver(name, recording)
    readings = _readings(driver, recording, "all")
    if (
        readings.get("instructions", "0") == "0"
    ):  # a virtual machine may have counters that stand still
        return None
    for event in [event for event, reading in readings.items() if reading == _MULTIPLEXED]:
        readings |= _readings(driver, recording, event)
    unavailable = [event for event in _EVENTS if event not in readings]
    if machine.is_amd() and "loads" in readings:
        readings[ACCESSES] = readings.pop("loads")
        unavailable.insert(0, "loads")
    events = {event: int(reading) for event, reading in readings.items() if reading != _MULTIPLEXED}
    return Counted(events, [event for event in readings if event not in events], unavailable)
