"""How many processors there are to use."""

from __future__ import annotations

import os


def usable_cores() -> int:
    """Those that this process may run on."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def allotted_cores() -> int:
    """The same, or fewer if a container's quota says so. It takes longer to find out."""
    from loky import cpu_count

    return int(cpu_count())
