"""Facts about this machine: its processor and its caches."""

from __future__ import annotations

import contextlib
import functools
import platform
import re
from pathlib import Path
from typing import NamedTuple

from quilting.system.processors import usable_cores

_CACHES = Path("/sys/devices/system/cpu/cpu0/cache")


def _processor_fields() -> dict[str, str]:
    info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    return dict(re.findall(r"^(.+?)\s*: (.+)$", info, re.MULTILINE))


def is_amd() -> bool:
    """Whether the processor is of AMD's design."""
    return _processor_fields().get("vendor_id") in ("AuthenticAMD", "HygonGenuine")


@functools.cache
def description() -> str:
    """The processor and the system, with nothing that identifies the host."""
    fields = _processor_fields()
    name = fields.get("model name") or platform.processor() or "unknown processor"
    if "cpu family" in fields:
        name += f" (family {fields['cpu family']}, model {fields.get('model')})"
    return f"{name}, {usable_cores()} cores, {platform.system()} {platform.machine()}"


class Cache(NamedTuple):
    """The bytes, ways and line size of one level of cache."""

    size: int
    ways: int = 8
    line: int = 64


@functools.cache
def caches() -> dict[str, Cache]:
    """The data caches, or common ones if the system does not say."""
    found = {}
    for folder in sorted(_CACHES.glob("index*")):
        names = ("type", "level", "size", "ways_of_associativity", "coherency_line_size")
        with contextlib.suppress(OSError, ValueError):
            kind, level, size, ways, line = ((folder / n).read_text().strip() for n in names)
            if kind != "Instruction":
                size_bytes = int(size.removesuffix("K")) << 10
                found[f"L{level}"] = Cache(size_bytes, int(ways) or 8, int(line) or 64)
    return found or {"L1": Cache(32 << 10), "L2": Cache(512 << 10), "L3": Cache(8 << 20)}
