"""Facts about this machine: its processor, its clock and its roofs."""

from __future__ import annotations

import functools
import platform
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cffi
import numpy as np

from quilting.native import AVX2, AVX512
from quilting.settings import thread_count

from ..builds import Toolkit

#: Virtual machines often lack counters, and the time-stamp counter is not the core clock.
CLOCK_SOURCE = "dependent adds"
SCALAR, VECTOR, FLOAT = "scalar integer", "vector integer", "vector float32"
_PEAKS = {
    SCALAR: ("scalar_integers",),
    VECTOR: ("vector_differences", "vector_products"),
    FLOAT: ("float_multiply_adds", "float_mixed"),
}
_STREAMS = ("stream_loads", "stream_mixed")
_CACHES = Path("/sys/devices/system/cpu/cpu0/cache")


@functools.cache
def description() -> str:
    """The processor and the system, with nothing that identifies the host."""
    info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    fields = dict(re.findall(r"^(.+?)\s*: (.+)$", info, re.MULTILINE))
    name = fields.get("model name") or platform.processor() or "unknown processor"
    if "cpu family" in fields:
        name += f" (family {fields['cpu family']}, model {fields.get('model')})"
    return f"{name}, {thread_count(None)} cores, {platform.system()} {platform.machine()}"


def cache_sizes() -> dict[str, int]:
    """Bytes in each data cache, or common sizes if the system does not say."""
    sizes = {}
    for cache in sorted(_CACHES.glob("index*/size")):
        kind, level = ((cache.parent / name).read_text().strip() for name in ("type", "level"))
        if kind != "Instruction":
            sizes[f"L{level}"] = int(cache.read_text().strip().removesuffix("K")) << 10
    return sizes or {"L1": 32 << 10, "L2": 512 << 10, "L3": 8 << 20}


def _best_rate(probe: Callable[[int], int], seconds: float, trials: int) -> float:
    """Work per second in the best trial, since noise only ever slows a probe."""
    turns, best = 1, 0.0
    while trials:
        start = time.perf_counter()
        work = probe(turns)
        elapsed = time.perf_counter() - start
        if elapsed < seconds:
            turns *= 4 if elapsed < seconds / 8 else 2
        else:
            best, trials = max(best, work / elapsed), trials - 1
    return best


class Probes:
    """The loops of csrc/probes.c, at the widest instruction set that this processor has."""

    def __init__(self, toolkit: Toolkit) -> None:
        cpu = toolkit.open().real_cpu
        level = "avx512" if cpu & AVX512 else "avx2" if cpu & AVX2 else "portable"
        self._ffi = cffi.FFI()
        loops = ["dependent_adds", *(name for names in _PEAKS.values() for name in names)]
        self._ffi.cdef(
            "".join(f"uint64_t {name}(uint64_t);" for name in loops)
            + "".join(f"uint64_t {name}(uint64_t, void *, size_t);" for name in _STREAMS)
        )
        self._library: Any = self._ffi.dlopen(str(toolkit.folder / f"probes_{level}.so"))

    def clock_hz(self) -> float:
        """The core clock, now."""
        return _best_rate(self._library.dependent_adds, 0.0005, 8)

    def _bandwidth(self, name: str, size: int) -> float:
        memory = np.ones(size + 64, np.uint8)
        start = self._ffi.cast("void *", memory.ctypes.data + -memory.ctypes.data % 64)
        probe = getattr(self._library, name)
        return _best_rate(lambda turns: probe(turns, start, size), 0.002, 4)

    def roofs(self, rounds: int = 8) -> tuple[dict[str, float], dict[str, float]]:
        """Peaks in operations, and bandwidths in bytes, per cycle: the best of `rounds`."""
        caches = cache_sizes()
        # Past the level below, and well inside this one, which other cores may share.
        sizes, below = {}, 0
        for name, size in caches.items():
            sizes[name], below = min(size // 2, max(8 * below, 1 << 20)) // 1024 * 1024, size
        sizes["memory"] = min(max(4 * below, 128 << 20), 1 << 30)
        peaks, bandwidths = dict.fromkeys(_PEAKS, 0.0), dict.fromkeys(sizes, 0.0)
        clock = 0.0
        for _ in range(rounds):
            clock = max(clock, self.clock_hz())
            for roof, names in _PEAKS.items():
                rates = (_best_rate(getattr(self._library, name), 0.001, 10) for name in names)
                peaks[roof] = max(peaks[roof], *rates)
            for roof, size in sizes.items():
                bandwidths[roof] = max(
                    bandwidths[roof], *(self._bandwidth(n, size) for n in _STREAMS)
                )
        return (
            {roof: rate / clock for roof, rate in peaks.items()},
            {roof: rate / clock for roof, rate in bandwidths.items()},
        )
