"""A case of a user's kernel: calls in guarded memory, and then new inputs in the same buffers."""

from __future__ import annotations

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ...family import Case, Remark, Settings
from . import checking, work
from .calling import Kernel
from .comparing import largest_magnitudes
from .definition import Definition
from .fences import FencedCalls, Place
from .problems import Problem, later_problem, make_problem, warn_of_tolerances

#: In all of a case's calls, if each misses every cache.
_SECONDS_FOR_AN_OPERATION = 2e-7
#: How a stage takes scratch that another call has used.
_IGNORES_IT, _NEEDS_IT_RESTORED, _REUSES_IT = 0, 1, 2
#: Stages that hung on such scratch, which is not waited for again.
_hung: set[Kernel] = set()


def _in_a_fork(task: Callable[[], int], seconds: float) -> int:
    """The exit code of a process that does some work, which may crash or hang."""
    with warnings.catch_warnings(action="ignore"):
        child = os.fork()
    if not child:
        try:
            signal.setitimer(signal.ITIMER_REAL, seconds)
            # On the thread that forked, OpenMP would wait for threads that the fork does not have.
            thread = threading.Thread(target=lambda: os._exit(task()))
            thread.start()
            thread.join()
        finally:
            os._exit(_NEEDS_IT_RESTORED)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


@dataclass(frozen=True)
class KernelCase(Case):
    """A case of a user's kernel. Guard bytes name a stray write, and then unreadable pages stop a
    stray read."""

    definition: Definition
    settings: Settings
    seed: int

    @property
    def extra_seconds(self) -> float:
        """More time for more operations, since a listed size is verified however large it is."""
        return _SECONDS_FOR_AN_OPERATION * work.operations(self.definition, self.settings)

    def expected(self) -> tuple[Problem, Problem]:
        """Two problems of the same parameters, with their inputs."""
        first = make_problem(self.definition, self.settings, self.seed)
        warn_of_tolerances(self.definition, self.settings, first)
        checking.vet(self.definition, self.settings, first)
        return first, later_problem(self.definition, self.settings, self.seed, 1, first) or first

    def _scratch(self, first: Problem, second: Problem) -> list[str]:
        """The workspace that holds no data: it starts the same for both problems."""
        return [
            name
            for name in self.definition.workspace
            if name in first.inputs
            and name not in first.outputs
            and first.inputs[name].tobytes() == second.inputs[name].tobytes()
        ]

    def _judge_scratch(
        self,
        stage: Kernel,
        calls: FencedCalls,
        problems: tuple[Problem, Problem],
        largest: Mapping[str, float],
        seconds: float,
    ) -> str | list[Remark]:
        """A workspace is an input, so a stage may count on what it starts as, and gets a warning.
        One that takes the last call's scratch for its own, and leaves it untouched, is wrong."""
        if stage in _hung or not (scratch := self._scratch(*problems)):
            return []

        def after(earlier: Problem, later: Problem) -> int:
            calls.judge(earlier)
            left = calls.contents(scratch)
            if not isinstance(calls.judge(later, scratch, largest), str):
                return _IGNORES_IT
            return _REUSES_IT if calls.contents(scratch) == left else _NEEDS_IT_RESTORED

        def both_ways() -> int:
            # A set that already has every member is untouched too, but in one order only.
            found = after(*problems)
            return (
                found
                if found != _REUSES_IT or after(*problems[::-1]) == found
                else _NEEDS_IT_RESTORED
            )

        found, names = _in_a_fork(both_ways, seconds), " and ".join(scratch)
        if found == -signal.SIGALRM:
            _hung.add(stage)
        if found == _REUSES_IT:
            return f"is wrong on a second call: it reuses what the first left in {names}"
        text = f"is right only if {names} is restored before each call, which is not timed"
        return [] if found == _IGNORES_IT else [Remark("scratch", 0, text, is_warning=True)]

    def judge(self, stage: Kernel, wanted: tuple[Problem, Problem]) -> str | list[Remark]:
        """The first problem runs in each place, and the second in the last one's buffers."""
        first, second = wanted
        start, remarks = time.monotonic(), []
        for place in Place:
            calls = FencedCalls(stage, self.settings, wanted, place)
            if isinstance(found := calls.judge(first), str):
                return found
            remarks += found
        # An output that is one number may nearly cancel, so more problems must not be more risk.
        largest = largest_magnitudes(each.outputs for each in wanted)
        written = first.outputs.keys() - first.inputs.keys()
        if isinstance(found := calls.judge(second, written, largest), str):
            return f"is wrong on a second call, with new inputs in the same buffers: it {found}"
        remarks += found
        # The first call may set something up that later ones use.
        if (leak := min(stage.growths[-len(Place) :])) > 0:
            text = f"leaks about {leak:,} bytes with each call"
            remarks.append(Remark("leak", leak, text, is_warning=True))
        seconds = 0.5 + 5 * (time.monotonic() - start)
        found = self._judge_scratch(stage, calls, wanted, largest, seconds)
        return found if isinstance(found, str) else remarks + found
