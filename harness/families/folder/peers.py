"""Times a Python function on the buffers and the problems that a stage gets."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ...family import Done, Piece, Session
from ...measuring.stopwatch import Stopwatch
from .arrays import Arrays, flat, shaped
from .calling import Kernel
from .jobs import KernelRecording
from .problems import outputs_of
from .rig import Rig
from .session import TURN_SECONDS, VERY_LONG_SECONDS

_MOST_CALLS = 64


class PeerSession(Session):
    """Times a peer. One whose answer differs is marked, and goes on."""

    def __init__(self, name: str, empty: Kernel, recording: KernelRecording) -> None:
        self._name, self._job = f"the peer {name}", recording.job
        self._function, self._rig = self._job.definition.peers[name], Rig(empty, recording)
        self._fault: str | None = None
        self._calls, self._capacities = 2, recording.pool.capacities

    def _bound(self, problem: int) -> tuple[Callable[[], Any], Arrays]:
        slots, numbers = self._rig.slots(problem), self._rig.numbers(problem)
        known = {**self._job.settings, **slots, **numbers}
        return self._job.definition.bound(self._function, self._name, known), slots

    def _store(self, returned: Any, slots: Arrays) -> None:
        definition = self._job.definition
        for name, value in outputs_of(definition, returned, self._name).items():
            memory = np.ravel(value, definition.orders.get(name, "C"))
            if name in self._capacities:
                flat(slots[name])[: memory.size] = memory
            else:
                slots[name][...] = shaped(memory, slots[name])

    def _pass(self, calls: int) -> tuple[list[float], Stopwatch]:
        """The seconds of each call. Little Python runs between them, as it would push the peer's
        own code out of the caches."""
        problems, span = self._rig.next_problems(calls)
        bound, times = [self._bound(problem) for problem in problems], []
        with Stopwatch() as watch:
            for index, (call, slots) in enumerate(bound):
                self._rig.renew(problems + index)
                start = time.perf_counter()
                returned = call()
                times.append(time.perf_counter() - start)
                if returned is not None:
                    self._store(returned, slots)
                self._rig.collect(problems + index)
        self._fault = self._fault or self._rig.wrong_answer(span)
        return times, watch

    def run(self, piece: Piece) -> Done:
        """Times one very long call, or takes the mean of the later half of some others."""
        self._rig.poison_outputs()
        times, _ = self._pass(1)
        if times[0] < VERY_LONG_SECONDS:
            times, watch = self._pass(min(self._calls, self._rig.most_batches))
            fitting = len(times) * TURN_SECONDS / (watch.wall - watch.stolen)
            self._calls = min(max(2, round(fitting)), _MOST_CALLS)
            times = times[len(times) // 2 :]
        return Done(statistics.fmean(times), fault=self._fault)
