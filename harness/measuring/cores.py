"""The cores that a job gets, and the threads that libraries then start."""

from __future__ import annotations

import collections
import contextlib
import os
import time
from collections.abc import Sequence
from pathlib import Path

import psutil

_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "BLIS", "RAYON")
#: Idle threads spin for a while before they sleep. These shorten that to a millisecond or less.
_SHORT_SPINS = {"KMP_BLOCKTIME": "1", "OPENBLAS_THREAD_TIMEOUT": "21"}
_MOST_WAITING_SECONDS = 0.1


def thread_settings(count: int) -> dict[str, str]:
    """The environment in which OpenMP and the usual libraries use so many threads."""
    return {f"{name}_NUM_THREADS": str(count) for name in _THREAD_LIMITS} | _SHORT_SPINS


def _physical_core(core: int) -> str:
    try:
        return Path(f"/sys/devices/system/cpu/cpu{core}/topology/thread_siblings_list").read_text()
    except OSError:
        return str(core)


def best_first() -> list[int]:
    """The cores that this process may use, from the one that the system chose for it, which is
    probably the idlest. The second threads of physical cores come last."""
    if not hasattr(os, "sched_getaffinity"):
        return []
    here, taken, ranks = psutil.Process().cpu_num(), collections.Counter[str](), {}
    for core in sorted(os.sched_getaffinity(0), key=lambda core: (core < here, core)):
        ranks[core] = taken[physical := _physical_core(core)]
        taken[physical] += 1
    return sorted(ranks, key=ranks.__getitem__)


def pin(cores: Sequence[int]) -> None:
    """Keeps this thread, and those that it starts, on some cores, where the system can."""
    if cores:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, cores)


def await_idle_threads() -> None:
    """Waits until this process's other threads sleep, or they would spin into another's turn."""

    def running() -> int:
        count = 0
        for file in Path("/proc/self/task").glob("*/stat"):
            with contextlib.suppress(OSError):  # the thread has ended
                count += file.read_text().rpartition(")")[2].split()[0] == "R"
        return count

    end = time.monotonic() + _MOST_WAITING_SECONDS
    while running() > 1 and time.monotonic() < end:
        time.sleep(0.0005)
