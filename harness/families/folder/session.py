"""Times a user's kernel, from tens of nanoseconds to minutes a call."""

from __future__ import annotations

import random
import statistics
import time
from dataclasses import replace

from quilting import VariantError

from ...family import Done, Piece, Session
from ...measuring.stopwatch import Stopwatch
from .calling import Kernel
from .jobs import KernelRecording
from .pool import Pool
from .problems import later_problem
from .rig import Rig

#: Calls are repeated for about this long in each turn, in passes of about this long.
TURN_SECONDS, _PASS_SECONDS = 0.002, 0.0007
#: Calls from the first length on are timed singly, and from the second on with no warming up.
_LONG_SECONDS, VERY_LONG_SECONDS = 0.00025, 0.02
#: A batch hides the clock's cost, and has to be far shorter than the system's time slice.
_BATCH_SECONDS = 2e-5
_MOST_DISTURBED_PASSES, _EMPTY_CALLS = 4, 4000


def _refuse(fault: str | None) -> None:
    if fault:
        raise VariantError(fault)


def _less_stolen(seconds: float, watch: Stopwatch) -> float:
    """A call's seconds, or all that the watch had the processor for if that is less. Subtracting
    would also take off what was stolen just outside the call."""
    return min(seconds, watch.wall - watch.stolen)


class KernelSession(Session):
    """Times a stage. One that is wrong raises VariantError."""

    def __init__(
        self, kernel: Kernel, empty: Kernel, recording: KernelRecording, keeps_state: bool
    ) -> None:
        self._kernel, self._empty, self._keeps_state = kernel, empty, keeps_state
        self._recording, self._rig = recording, Rig(kernel, recording)
        self._batched: Rig | None = None
        self._seconds = 0.0
        self._call_seconds: float | None = None
        #: How many batches fill a pass, or repeats where nothing has to be renewed between calls.
        self._count = 1

    def _single(self, rig: Rig, checks_inputs: bool = False) -> float:
        """The seconds of one call, less those that other programs took."""
        problems, span = rig.next_problems(1)
        rig.renew(problems)
        with Stopwatch() as watch:
            seconds, fault = self._kernel.time_once(rig.arguments)
        rig.collect(problems)
        _refuse(
            fault
            or rig.wrong_answer(span)
            or (rig.changed_input(span.start) if checks_inputs else None)
        )
        return _less_stolen(seconds, watch)

    def _long_turn(self) -> float:
        if self._seconds < VERY_LONG_SECONDS:
            self._single(self._rig)
        end, times = time.perf_counter() + TURN_SECONDS, [self._single(self._rig)]
        while time.perf_counter() < end:
            times.append(self._single(self._rig))
        return statistics.fmean(times)

    def _pass(self, rig: Rig) -> tuple[float, Stopwatch]:
        """The mean seconds of a call in some batches."""
        is_looped = not (rig.renewed or self._recording.is_cold)
        batches = 1 if is_looped else min(self._count, rig.most_batches - 1)
        problems, span = rig.next_problems(1 + batches)
        with Stopwatch() as watch:
            seconds, fault = self._kernel.time_batches(
                rig.in_c, problems, batches, self._count if is_looped else 1
            )
        _refuse(fault or rig.wrong_answer(span))
        growth = min(_PASS_SECONDS / (watch.wall - watch.stolen), 16)
        self._count = max(1, round(growth * (self._count if is_looped else batches)))
        return seconds, watch

    def _short_turn(self, rig: Rig) -> float:
        """The mean seconds of a call over some passes. A pass that lost time to another program is
        left out, as it is unknown which call did."""
        end = time.perf_counter() + TURN_SECONDS
        clean: list[float] = []
        disturbed: list[float] = []
        while time.perf_counter() < end or not (clean or len(disturbed) >= _MOST_DISTURBED_PASSES):
            seconds, watch = self._pass(rig)
            (disturbed if watch.stolen else clean).append(seconds)
        return statistics.fmean(clean) if clean else min(disturbed)

    def _remembers(self) -> bool:
        """Whether it is always much faster on inputs that it has seen than on new ones."""
        job, seed = self._recording.job, random.getrandbits(31)
        for index in range(1, 5):
            if not (problem := later_problem(job.definition, job.settings, seed, index)):
                return False
            pool = Pool.of([problem])
            fresh = replace(self._recording, job=replace(job, is_fresh=True), pool=pool)
            rig, times = Rig(self._kernel, fresh), []
            for _ in range(2):
                self._kernel.calls.forget_branches()  # or an honest stage is faster too
                rig.renew(rig.next_problems(1)[0])
                times.append(self._kernel.time_once(rig.arguments)[0])
            if times[0] < 2 * times[1] + 1e-6:
                return False
        return True

    def _warm_up(self) -> float:
        """Returns about how long a call takes, or if it is very long, the first one's seconds."""
        seconds = self._single(self._rig, checks_inputs=True)
        if self._keeps_state and self._remembers():
            raise VariantError(
                "keeps its answers in static memory, so a repeated call says nothing"
            )
        problems, _ = self._rig.next_problems(2)
        self._call_seconds, _ = self._empty.time_batches(self._rig.in_c, problems, 1, _EMPTY_CALLS)
        if seconds >= VERY_LONG_SECONDS:
            return seconds
        seconds = min(seconds, self._single(self._rig))  # the first call paid for loading
        if seconds < _LONG_SECONDS:
            self._batched = Rig(
                self._kernel, self._recording, int(_BATCH_SECONDS / max(seconds, 1e-9))
            )
            for _ in range(3):  # until a pass has about its length
                self._pass(self._batched)
        return seconds

    def run(self, piece: Piece) -> Done:
        """Times one very long call, or takes the mean of some others."""
        start, is_first = time.perf_counter(), self._call_seconds is None
        if is_first:
            self._seconds = self._warm_up()
        warm_up_seconds = time.perf_counter() - start
        if is_first and self._seconds >= VERY_LONG_SECONDS:
            warm_up_seconds -= self._seconds
        else:
            (self._batched or self._rig).poison_outputs()
            self._seconds = self._short_turn(self._batched) if self._batched else self._long_turn()
        return Done(
            self._seconds,
            call_seconds=self._call_seconds,
            is_net=True,
            warm_up_seconds=warm_up_seconds,
        )
