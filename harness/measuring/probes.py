"""Measures this machine's clock, peaks and bandwidths with the loops of probes.c."""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
import threading
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import cffi
import numpy as np

from ..building import recipes, toolchain
from ..family import Recipe, Unit
from ..storage.roofs import DOUBLE, FLOAT, INSTRUCTIONS, LOADS, SCALAR, VECTOR, Roofs, at_width
from ..workers.scratch import scratch_folder
from ..workers.threads import in_threads, on_all_cores
from .machine import caches, description

#: Virtual machines often lack counters, and the time-stamp counter is not the core clock.
CLOCK_SOURCE = "dependent adds"
_RATES = {
    SCALAR: ("scalar_integers",),
    VECTOR: ("vector_differences", "vector_products", "vector_dot_products"),
    FLOAT: ("float_multiply_adds", "float_mixed"),
    DOUBLE: ("double_multiply_adds", "double_mixed"),
    INSTRUCTIONS: ("mixed_instructions",),
    LOADS: ("scalar_loads",),
}
#: One instruction may do this many operations on each byte, as a sum of absolute differences does.
_MOST_OPERATIONS_A_BYTE = 3
_PRIVATE_LEVELS = ("L1", "L2")
_STREAMS = ("stream_loads", "stream_mixed", "stream_lines")


def vector_widths() -> list[int]:
    """The bits of each kind of vector that this processor has, from the narrowest."""
    needs = {256: "avx2", 512: "avx512bw"}
    return [128, *(bits for bits, feature in needs.items() if toolchain.processor_has(feature))]


@functools.cache
def _compiled_probes(bits: int) -> Path:
    """The roofs belong to the machine, so no build's flags have a say in them."""
    cc, library = toolchain.system_cc(), scratch_folder() / "probes.so"
    flags = [*toolchain.native_flags(cc).split(), "-O2", "-ffp-contract=fast", "-fPIC"]
    flags.append(f"-DLANES={bits // 32}")
    recipes.build(
        Recipe([Unit([*cc.split(), *flags], Path(__file__).with_name("probes.c"))]), library
    )
    return library


class Probes:
    """The loops of probes.c, with vectors of so many bits, or else the widest here."""

    def __init__(self, bits: int | None = None) -> None:
        self._ffi = cffi.FFI()
        loops = [
            "dependent_adds",
            "byte_adds",
            *(name for names in _RATES.values() for name in names),
        ]
        self._ffi.cdef(
            "".join(f"uint64_t {name}(uint64_t);" for name in loops)
            + "".join(f"uint64_t {name}(uint64_t, void *, size_t);" for name in _STREAMS)
            + "double best_rate(void *, double, int);"
            + "double best_stream_rate(void *, void *, size_t, double, int);"
        )
        self._library: Any = self._ffi.dlopen(str(_compiled_probes(bits or vector_widths()[-1])))

    def _best_rate(self, name: str, seconds: float, trials: int) -> float:
        return float(self._library.best_rate(getattr(self._library, name), seconds, trials))

    def clock_hz(self) -> float:
        """The core clock, now."""
        return self._best_rate("dependent_adds", 0.0005, 8)

    def peak_rate(self, number_types: Collection[np.dtype[Any]]) -> float:
        """The most operations a second that one core does on any of these types."""
        rates = []
        for dtype in number_types:
            names, factor = _RATES[VECTOR], 1.0
            if dtype.kind in "fc":
                names = _RATES[DOUBLE if np.finfo(dtype).bits == 64 else FLOAT]
            elif dtype.itemsize < 4:
                names, factor = ("byte_adds",), _MOST_OPERATIONS_A_BYTE / dtype.itemsize
            rates += [factor * self._best_rate(n, 0.0002, 8) for n in names]
        return max(rates)

    def peak(self, name: str) -> float:
        """Operations or instructions a second, in the best of that peak's probes. Trials are
        short, since a core that is shared with another thread is seldom free for long."""
        return max(self._best_rate(probe, 0.00025, 32) for probe in _RATES[name])

    def bandwidth(self, level: str, size: int, wait: Callable[[], object] = tuple) -> float:
        """Bytes a second, through a buffer of that size. `wait` is called once that is ready."""
        memory = np.ones(size + 64, np.uint8)
        start = self._ffi.cast("void *", memory.ctypes.data + -memory.ctypes.data % 64)
        wait()
        streams = (getattr(self._library, n) for n in (_STREAMS[:2] if level == "L1" else _STREAMS))
        return float(max(self._library.best_stream_rate(s, start, size, 0.002, 4) for s in streams))


def _on_each_core_in_turn(rounds: int) -> Iterator[None]:
    """Moves this thread for each round, since one core may be shared for all of them."""
    if not hasattr(os, "sched_setaffinity"):
        yield from [None] * rounds
        return
    allowed = os.sched_getaffinity(0)
    try:
        for core in itertools.islice(itertools.cycle(sorted(allowed)), rounds):
            with contextlib.suppress(OSError):
                os.sched_setaffinity(0, {core})
            yield
    finally:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, allowed)


def _shared_bandwidth(probes: Probes, level: str, size: int, cores: int) -> float:
    """Bytes a second for some cores at once, each with its share of the buffer."""
    share, start = size // cores // 1024 * 1024, threading.Barrier(cores)

    def stream(_: int) -> float:
        return probes.bandwidth(level, share, start.wait)

    return sum(in_threads(stream, range(cores), cores))


def _roofs(rounds: int, cores: int) -> tuple[dict[str, float], dict[str, float]]:
    """Peak rates, and bandwidths in bytes, per cycle of some cores: the best of `rounds`. Each
    vector peak is there for each width, and under its plain name for the best of them."""
    # Past the level below, and well inside this one, which other cores may share.
    sizes, below = {}, 0
    for name, (size, _, _) in caches().items():
        sizes[name], below = min(size // 2, max(8 * below, 1 << 20)) // 1024 * 1024, size
    sizes["memory"] = min(max(4 * below, 128 << 20), 1 << 30)
    widths, vector_peaks = vector_widths(), (VECTOR, FLOAT, DOUBLE)
    *_, widest = each_width = on_all_cores(Probes, widths)
    probed = {name: (widest, name) for name in _RATES if name not in vector_peaks}
    for name in vector_peaks:
        probed |= {at_width(name, b): (p, name) for b, p in zip(widths, each_width, strict=True)}
    peaks, bandwidths, clock = dict.fromkeys(probed, 0.0), dict.fromkeys(sizes, 0.0), 0.0
    for _ in _on_each_core_in_turn(rounds):
        clock = max(clock, widest.clock_hz())
        for roof, (probes, name) in probed.items():
            peaks[roof] = max(peaks[roof], probes.peak(name))
        for level, size in sizes.items():
            bandwidths[level] = max(bandwidths[level], widest.bandwidth(level, size))
    for level, size in sizes.items():
        if level in _PRIVATE_LEVELS:
            bandwidths[level] *= cores
        elif cores > 1:
            together = (_shared_bandwidth(widest, level, size, cores) for _ in range(rounds))
            bandwidths[level] = max(bandwidths[level], *together)
    peaks |= {name: max(peaks[at_width(name, bits)] for bits in widths) for name in vector_peaks}
    return (
        {roof: cores * rate / clock for roof, rate in peaks.items()},
        {roof: rate / clock for roof, rate in bandwidths.items()},
    )


def measure_roofs(path: Path, rounds: int, cores: int = 1) -> Roofs:
    """Measures the roofs of some cores as the best of so many rounds, and stores them."""
    peaks, bandwidths = _roofs(rounds, cores)
    issue = {name: peaks.pop(name) for name in (INSTRUCTIONS, LOADS)}
    Roofs(peaks, bandwidths, issue).write(path, description(), CLOCK_SOURCE)
    return Roofs.read(path)
