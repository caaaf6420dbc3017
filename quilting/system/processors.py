"""How many processors there are to use."""

from __future__ import annotations

import contextlib
import functools
import math
import os
from pathlib import Path, PurePosixPath

_MEMBERSHIPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


@functools.cache
def _quota() -> float:
    """The least processor time, in cores, that a control group of this process allows. loky can
    tell too, but importing it takes longer than a small quilt."""
    try:
        memberships = [line.split(":", 2) for line in _MEMBERSHIPS.read_text().splitlines()]
    except OSError:
        return math.inf
    least = math.inf
    for _, controllers, group in memberships:
        if controllers and "cpu" not in controllers.split(","):
            continue
        # Version 1 names its controllers. A container may see its own group as the root.
        root = _CGROUPS / "cpu" if controllers else _CGROUPS
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        own = PurePosixPath(group.lstrip("/"))
        for folder in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError):  # no limit reads as "max"
                words = " ".join((root / folder / file).read_text() for file in files).split()
                quota, period = map(int, words)
                least = min(least, quota / period) if quota > 0 else least
    return least


def usable_cores() -> int:
    """The cores that this process may run on, or fewer if a container's quota says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, _quota()))
