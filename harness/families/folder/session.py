"""Times a user's kernel, from tens of nanoseconds to minutes a call."""

from __future__ import annotations

import itertools
import random
import statistics
import time
from collections.abc import Sequence
from dataclasses import replace

from quilting import VariantError

from ...family import Done, Piece, Session
from ...measuring.stopwatch import Stopwatch
from .calling import Kernel
from .jobs import KernelRecording
from .pool import Pool
from .problems import Problem, later_problem
from .rig import Rig

#: Calls are repeated for about this long in each turn, in passes of about this long.
TURN_SECONDS, _PASS_SECONDS = 0.002, 0.0007
#: Calls from the first length on are timed singly, and from the second on with no warming up.
_LONG_SECONDS, VERY_LONG_SECONDS = 0.00025, 0.02
#: A batch hides the clock's cost, and has to be far shorter than the system's time slice.
_BATCH_SECONDS = 2e-5
_MOST_DISTURBED_PASSES, _EMPTY_CALLS = 4, 4000
#: A stage is taken to remember only if it shows so in as many trials.
_TRIALS = 4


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
        #: The rig that the stage was last set up for, and what that takes.
        self._ready: Rig | None = None
        self._set_up_seconds: float | None = None

    def _set_up(self, rig: Rig) -> float:
        """Sets the stage up for a rig's buffers, since it may keep pointers to them."""
        self._ready, (seconds, fault) = rig, self._kernel.set_up(rig.arguments)
        _refuse(fault)
        return seconds

    def _single(self, rig: Rig, checks_inputs: bool = False) -> float:
        """The seconds of one call, less those that other programs took."""
        if rig is not self._ready:
            self._set_up(rig)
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

    def _time_new_and_seen(self, problems: Sequence[Problem]) -> list[float]:
        """The seconds of two calls on the last of some problems. Any before it take the cost of a
        first call, such as that of touching what the set-up has allocated."""
        job = replace(self._recording.job, is_fresh=True)
        rig, times = (
            Rig(self._kernel, replace(self._recording, job=job, pool=Pool.of(problems))),
            [],
        )
        self._set_up(rig)
        *earlier, last = (rig.next_problems(1)[0] for _ in problems)
        for problem in (*earlier, last, last):
            self._kernel.calls.forget_branches()  # or an honest stage is faster too
            rig.renew(problem)
            times.append(self._kernel.time_once(rig.arguments)[0])
        return times[-2:]

    def _remembers(self) -> bool:
        """Whether it is always much faster on inputs that it has seen than on new ones."""
        definition, settings = self._recording.job.definition, self._recording.job.settings
        for _ in range(_TRIALS):
            seed = random.getrandbits(31)
            problems = [first := later_problem(definition, settings, seed, 0, None)]
            if first and self._kernel.has_set_up:
                problems.append(later_problem(definition, settings, seed, 1, first))
            if not all(problems):
                return False
            new, seen = self._time_new_and_seen(list(filter(None, problems)))
            if new < 2 * seen + 1e-6:
                return False
        return True

    def _has_one_answer(self) -> bool:
        """Whether the fixed inputs alone seem to decide the outputs."""
        job, pool, seed = self._recording.job, self._recording.pool, self._recording.seed
        others = itertools.chain(
            (pool[index] for index in range(1, pool.size)),
            (later_problem(job.definition, job.settings, seed, i, pool[0]) for i in range(1, 33)),
        )
        answer = [array.tobytes() for array in pool[0].outputs.values()]
        return all([a.tobytes() for a in p.outputs.values()] == answer for p in others if p)

    def _time_set_up(self) -> float:
        """The seconds of a set-up, with whatever it leaves to the first call."""
        with Stopwatch() as watch:
            seconds = self._set_up(self._rig)
        first, later = self._single(self._rig), self._single(self._rig)
        return max(_less_stolen(seconds, watch), 1e-9) + max(0, first - later)

    def _warm_up(self) -> float:
        """Returns about how long a call takes, or if it is very long, the first one's seconds."""
        seconds, has_set_up = self._single(self._rig, checks_inputs=True), self._kernel.has_set_up
        if has_set_up and self._has_one_answer():
            raise VariantError(
                "could do all its work in set-up, since the answer is the same for every call; "
                "leave an input that matters out of FIXED"
            )
        if (self._keeps_state or has_set_up) and self._remembers():
            raise VariantError(
                "keeps its answers in static memory, so a repeated call says nothing; work that is "
                "done once belongs in a set-up, with FIXED"
            )
        if has_set_up:
            self._set_up_seconds = self._time_set_up()
        problems, _ = self._rig.next_problems(2)
        self._call_seconds, _ = self._empty.time_batches(self._rig.in_c, problems, 1, _EMPTY_CALLS)
        if seconds >= VERY_LONG_SECONDS:
            return seconds
        seconds = min(seconds, self._single(self._rig))  # the first call paid for loading
        if seconds < _LONG_SECONDS:
            self._batched = Rig(
                self._kernel, self._recording, int(_BATCH_SECONDS / max(seconds, 1e-9))
            )
            self._set_up(self._batched)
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
            set_up_seconds=self._set_up_seconds,
            is_net=True,
            warm_up_seconds=warm_up_seconds,
        )
