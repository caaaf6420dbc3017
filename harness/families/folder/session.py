"""Times a user's kernel, from tens of nanoseconds to minutes a call."""

from __future__ import annotations

import random
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...family import Done, Piece, Session
from . import comparing
from .calling import POISON, Kernel, blank_slots, placed
from .jobs import KernelRecording
from .problems import Arrays, inputs_of, outputs_of, shaped

#: Short calls are repeated for about this long in each turn.
_TURN_SECONDS = 0.002
#: What is changed in place gets copies, so that one reading of the clock covers several calls.
_COPIES_BYTES, _MOST_COPIES = 8 << 10, 64


def _aligned(contents: NDArray[Any], index: int, alignment: int) -> NDArray[Any]:
    """On a cache line, and for each index on another of its page, as separate allocations would
    rarely be: equal offsets make loads wait for unrelated stores."""
    memory = np.empty(contents.nbytes + 8192, np.uint8)
    offset = index * 13 * max(64, alignment) % 4096
    return placed(contents, memory, -memory.ctypes.data % 4096 + offset)


class KernelSession(Session):
    """A stage, or with `peer` a Python function in the place of `kernel`."""

    def __init__(
        self,
        kernel: Kernel,
        empty: Kernel,
        recording: KernelRecording,
        keeps_state: bool,
        peer: str | None = None,
    ) -> None:
        self._kernel, self._empty, self._keeps_state = kernel, empty, keeps_state
        self._job, self._problem, self._peer = recording.job, recording.problem, peer
        self._definition, cold = kernel.definition, recording.job.is_cold
        self._before = blank_slots(self._definition, self._problem)
        self._in_place = [name for name in self._problem.outputs if name in self._problem.inputs]
        changed = sum(self._before[name].nbytes for name in self._in_place)
        copies = (
            min(_COPIES_BYTES // changed, _MOST_COPIES) if changed and not (cold or peer) else 1
        )
        alignment = self._definition.alignment
        first = {n: _aligned(a, i, alignment) for i, (n, a) in enumerate(self._before.items())}
        self._sets = [first] + [
            first | {name: _aligned(first[name], copy, alignment) for name in self._in_place}
            for copy in range(1, copies)
        ]
        self._buffers = [
            (array, self._before[name] if name in self._in_place else None)
            for slots in self._sets
            for name, array in slots.items()
            if name in self._in_place or (cold and array.ndim)
        ]
        self._repeats = 0
        self._call_seconds: float | None = None
        self._passed: Arrays = {}

    def _time(self, kernel: Kernel, repeats: int) -> float:
        turns, batches = (1, repeats) if self._buffers else (repeats, 1)
        return kernel.run(self._sets, turns, batches, self._buffers, self._job.is_cold)

    def _time_peer(self, peer: str, repeats: int) -> float:
        slots = self._sets[0]
        known = {**self._job.settings, **{n: a if a.ndim else a.item() for n, a in slots.items()}}
        call = self._definition.bound(self._definition.peers[peer], f"the peer {peer}", known)
        seconds, (turns, batches) = 0.0, (1, repeats) if self._buffers else (repeats, 1)
        for _ in range(batches):
            if self._buffers:
                self._time(self._empty, 1)
            start = time.perf_counter()
            for _ in range(turns):
                returned = call()
            seconds += time.perf_counter() - start
        if returned is not None:
            for name, value in outputs_of(self._definition, returned, f"the peer {peer}").items():
                slots[name][...] = shaped(
                    np.ravel(value, self._definition.orders.get(name, "C")), slots[name]
                )
        return seconds / repeats

    def _seconds(self, repeats: int) -> float:
        return (
            self._time_peer(self._peer, repeats)
            if self._peer
            else self._time(self._kernel, repeats)
        )

    def _remembers(self) -> bool:
        """Whether it is always much faster on inputs that it has seen than on new ones."""
        for _ in range(4):
            fresh = inputs_of(self._definition, self._job.settings, random.getrandbits(32))
            slots = {
                n: _aligned(a, 0, self._definition.alignment)
                for n, a in (self._before | fresh).items()
            }
            restored = [(slots[name], array) for name, array in fresh.items()]
            first, again = (self._kernel.run([slots], buffers=restored) for _ in range(2))
            if first < 2 * again + 1e-6:
                return False
        return True

    def _fault(self) -> str | None:
        slots, is_first = self._sets[-1], not self._passed
        for name, wanted in self._problem.outputs.items():
            if name not in self._passed or not np.array_equal(slots[name], self._passed[name]):
                poison = None if name in self._in_place else POISON
                tolerance = self._definition.tolerances[name]
                if fault := comparing.Comparison(name, tolerance, slots[name], wanted).fault(
                    poison
                ):
                    return fault
                self._passed[name] = slots[name].copy()
        spared = (*self._problem.outputs, *self._definition.workspace)
        inputs = [name for name in self._problem.inputs if is_first and name not in spared]
        return next(
            filter(None, (comparing.change(n, slots[n], self._before[n]) for n in inputs)), None
        )

    def run(self, piece: Piece) -> Done:
        """One long call, or the mean of many short ones."""
        for name in self._problem.outputs.keys() - self._in_place:
            self._sets[0][name][...] = self._before[name]
        start = time.perf_counter()
        seconds = self._seconds(1)
        if time.perf_counter() - start < 10 * _TURN_SECONDS:  # that call warmed the caches
            self._repeats = self._repeats or self._calibrated()
            seconds = self._seconds(self._repeats)
        fault = self._fault()
        if self._call_seconds is None and not self._peer:
            self._call_seconds = self._time(
                self._empty, max(self._repeats, 1 if self._buffers else 1000)
            )
            if self._keeps_state and not fault and self._remembers():
                fault = "keeps its answers in static memory, so a repeated call says nothing"
        return Done(seconds, fault=fault, call_seconds=self._call_seconds)

    def _calibrated(self) -> int:
        """How many repeats fill a turn."""
        repeats = 1
        while True:
            start = time.perf_counter()
            self._seconds(repeats)
            if (elapsed := time.perf_counter() - start) > _TURN_SECONDS / 2:
                return max(1, round(repeats * _TURN_SECONDS / elapsed))
            repeats *= 4
