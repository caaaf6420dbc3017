"""One fresh pyperf worker: a round in which stages take short turns on the same cores.

Each stage runs in a fork of its own, so that a crash or a hang ends no other, and so that nothing
it remembers outlasts the round.
"""

from __future__ import annotations

import contextlib
import functools
import gc
import math
import os
import pickle
import random
import signal
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import pyperf

from quilting import QuiltError
from quilting.system.terminal import one_line

from ..family import Done, Ladder, Piece, Recording
from ..workers import processes
from . import cores
from .stopwatch import Stopwatch

#: pyperf's metadata that would name the host or its folders.
_PRIVATE = ("hostname", "python_executable", "python_cflags", "python_config_args", "boot_time")


@dataclass(frozen=True)
class Task:
    """One stage's part of a round."""

    ladder: Ladder
    variant: str
    recording: Path
    turns: Sequence[Sequence[Piece]]
    #: A turn that takes more seconds has hung.
    patience: float
    counting: bool = False
    #: Tasks that share this, and have as many turns, take each turn right after one another.
    pairing: str = ""
    #: Tasks that share this are interleaved. One group follows another.
    interleave_group: str = ""
    #: Its later turns are dropped once the earlier ones have taken this long.
    most_seconds: float = math.inf


class Turn(NamedTuple):
    """One time slice of a stage: its pieces, the seconds that they took, and those of them that
    other programs took."""

    pieces: list[Done]
    wall: float
    stolen: float

    @property
    def timed_seconds(self) -> float:
        """The turn's length, less the warming up that no later turn repeats."""
        return self.wall - self.pieces[0].warm_up_seconds


@dataclass
class Outcome:
    """What came of a task. After a fault it has no more turns."""

    turns: list[Turn] = field(default_factory=list)
    fault: str | None = None


@functools.cache
def _recording(path: Path) -> Recording:
    with path.open("rb") as file:
        recording: Recording = pickle.load(file)
    return recording


def _serve(task: Task, line: Connection, usable: Sequence[int]) -> None:
    try:
        recording = _recording(task.recording)
        cores.pin(usable[: recording.job.cores])
        session = task.ladder.open(task.variant, recording, task.counting)
        line.send(None)
        while True:
            pieces = line.recv()
            with Stopwatch() as watch:
                done = [session.run(piece) for piece in pieces]
            if recording.job.is_threaded:
                cores.await_idle_threads()
            line.send(Turn(done, watch.wall, watch.stolen))
    except (QuiltError, MemoryError) as error:
        line.send(one_line(error).removeprefix(f"{task.variant} "))
    except Exception as error:  # a peer is anyone's Python
        line.send(f"raised {type(error).__name__} ({one_line(error)})")


class _Runner:
    """The fork that does one task."""

    def __init__(self, task: Task, usable: Sequence[int]) -> None:
        self._task, self.outcome = task, Outcome()
        self._line, theirs = Pipe()
        _recording(task.recording)
        task.ladder.preload()
        with warnings.catch_warnings(action="ignore"):  # the other thread only waits
            self._pid = os.fork()
        if not self._pid:
            try:
                processes.end_with_the_harness()
                _serve(task, theirs, usable)
            finally:
                os._exit(0)
        theirs.close()
        self._await()

    def _await(self) -> None:
        answer: Turn | str | None
        try:
            if self._line.poll(self._task.patience):
                answer = self._line.recv()
            else:
                answer = f"hung (no answer in {self._task.patience:.0f} s; --timeout allows more)"
        except (EOFError, ConnectionError):
            answer = processes.cause_of_death(self.stop())
        if isinstance(answer, Turn):
            self.outcome.turns.append(answer)
            is_peer = self._task.ladder.stages[self._task.variant].is_peer
            answer = None if is_peer else next((d.fault for d in answer.pieces if d.fault), None)
        if answer:
            self.outcome.fault = answer
            self.stop()

    def take_turn(self) -> None:
        spent = sum(turn.timed_seconds for turn in self.outcome.turns)
        if not self.outcome.fault and spent < self._task.most_seconds:
            with contextlib.suppress(ConnectionError):
                self._line.send(self._task.turns[len(self.outcome.turns)])
            self._await()

    def stop(self) -> int:
        pid, self._pid = self._pid, 0
        if not pid:
            return 0
        os.kill(pid, signal.SIGKILL)
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def _schedule(tasks: Sequence[Task]) -> list[int]:
    """The index of the task that has each turn. Every task's turns are spread over the whole
    round."""
    moments, salt = [], random.random()
    for index, task in enumerate(tasks):
        rng, count = random.Random(f"{salt} {task.pairing or index}"), len(task.turns)
        moments += [((i + rng.random()) / count, random.random(), index) for i in range(count)]
    return [index for *_, index in sorted(moments)]


def _interleave(tasks: Sequence[Task], usable: Sequence[int]) -> list[Outcome]:
    gc.freeze()  # or a collection in a fork would copy every page that holds an object
    runners = {i: _Runner(tasks[i], usable) for i in random.sample(range(len(tasks)), len(tasks))}
    for index in _schedule(tasks):
        runners[index].take_turn()
    for runner in runners.values():
        runner.stop()
    _recording.cache_clear()
    return [runners[index].outcome for index in range(len(tasks))]


def _conduct(tasks: Sequence[Task]) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    usable = [] if any(task.counting for task in tasks) else cores.best_first()
    cores.pin(usable[:1])
    groups = sorted({task.interleave_group for task in tasks})
    for group in random.sample(groups, len(groups)):
        members = {
            index: task for index, task in enumerate(tasks) if task.interleave_group == group
        }
        outcomes.update(zip(members, _interleave(list(members.values()), usable), strict=True))
    return [outcomes[index] for index in range(len(tasks))]


def main() -> None:
    """Write the tasks' outcomes, and pyperf's facts about this worker."""
    tasks, folder = processes.received()
    outcomes: list[Outcome] = []

    def one_round(loops: int) -> float:
        start = time.perf_counter()
        outcomes.extend(_conduct(tasks))
        return time.perf_counter() - start

    runner = pyperf.Runner()
    runner.parse_args(["--worker", "-q", "--loops=1", "--warmups=0", "--values=1"])
    facts: dict[str, Any] = runner.bench_time_func("round", one_round).get_metadata()
    public = {key: value for key, value in facts.items() if key not in _PRIVATE}
    (folder / "answer").write_bytes(pickle.dumps((outcomes, public)))


if __name__ == "__main__":
    # Under its own name, so that the harness can unpickle its classes.
    from . import worker

    worker.main()
