"""A user's kernel in a simulation: the driver's input, and counts where none are declared."""

from __future__ import annotations

import sys
from dataclasses import replace

from ...explaining import simulators
from ...family import Counts, Done, Ladder, Piece, Session, Way
from ...workers.scratch import scratch_folder
from . import work
from .calling import Kernel, blank_slots
from .jobs import KernelRecording
from .rig import Rig, flood_bytes

#: A simulation is about a hundred times as slow as these native seconds, and it holds all inputs.
_USUAL_SECONDS, _MOST_SECONDS, _MOST_CALLS = 0.005, 0.5, 32


def driver_arguments(recording: KernelRecording) -> list[object]:
    """The end of the command line of driver.c, which explains it."""
    job, pool, path, lengths = recording.job, recording.pool, scratch_folder() / "slots", []
    before, after = (blank_slots(job.definition, pool[i]) for i in (1 % pool.size, 0))
    renewed = [n for n in before if job.is_fresh or (n in pool.inputs and n in pool.outputs)]
    renewed = [name for name in renewed if name not in (job.definition.fixed or ())]
    with path.open("wb") as file:
        for name in before:
            file.write(before[name].tobytes("A"))
            file.write(after[name].tobytes("A") if name in renewed else b"")
            lengths += [before[name].nbytes, after[name].nbytes if name in renewed else -1]
        for index in range(1, recording.observed_calls):
            for name, contents in blank_slots(job.definition, pool[index]).items():
                length = contents.nbytes if name in renewed else -1
                file.write(length.to_bytes(8, sys.byteorder, signed=True))
                file.write(contents.tobytes("A") if name in renewed else b"")
    return [path, flood_bytes() if job.is_cold else 0, recording.observed_calls, *lengths]


class CountingSession(Session):
    """Counts the mean arithmetic that a stage executes in some calls."""

    def __init__(self, ladder: Ladder, name: str, recording: KernelRecording) -> None:
        self._ladder, self._name, self._recording = ladder, name, recording

    def _native_seconds(self) -> float:
        kernel: Kernel = self._ladder.load(Way(self._name))
        rig, times = Rig(kernel, self._recording), list[float]()
        kernel.set_up(rig.arguments)
        for _ in range(2):  # the first call pays for loading
            rig.renew(rig.next_problems(1)[0])
            times.append(kernel.time_once(rig.arguments)[0])
        return max(min(times), 1e-9)

    def run(self, piece: Piece) -> Done:
        """The counts, or why there are none."""
        job, pool, seconds = self._recording.job, self._recording.pool, self._native_seconds()
        if seconds > _MOST_SECONDS:
            return Done(seconds, uncounted="a call is too long to simulate; define operations()")
        calls = max(1, min(int(_USUAL_SECONDS / seconds), _MOST_CALLS, pool.size))
        recording = replace(self._recording, observed_calls=calls)
        found = simulators.attempt(self._ladder, self._name, recording, caches=False)
        if isinstance(found, str):
            return Done(seconds, uncounted=found)
        arithmetic = found.arithmetic(self._ladder.stages[self._name].uses_floats)
        moved = work.compulsory_bytes(job.definition, [pool[index] for index in range(calls)])
        return Done(seconds, Counts(round(arithmetic / calls), 0, 0, moved))
