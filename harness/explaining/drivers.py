"""The small C programs that run one piece of a job under observation, and what is seen of it."""

from __future__ import annotations

import functools
import itertools
import os
import platform
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from quilting import QuiltError

from ..building import toolchain
from ..family import Recording
from ..measuring import cores, machine
from ..workers import processes
from ..workers.scratch import scratch_folder
from .assembly import Instruction

#: Whether drivers have tracer.c in them. observe.h has the same condition.
CAN_TRACE = sys.platform == "linux" and platform.machine() == "x86_64"
#: A simulation has hung after this many seconds, and this many more for each plain operation.
_LEAST_PATIENCE, _SLOWEST_OPERATION = 60, 1e-6
#: Vectors that do less of a stage's arithmetic do not decide which roof it has.
_LEAST_SHARE = 0.05
#: Neither binding a symbol nor spinning for another thread is a stage's own work.
_PLAIN_WORK = {
    "LD_BIND_NOW": "1",
    "OMP_WAIT_POLICY": "passive",
    "KMP_BLOCKTIME": "0",
    "OPENBLAS_THREAD_TIMEOUT": "4",
}


class UnobservableError(QuiltError):
    """A tool is missing, or cannot run the stage."""


class ThreadsError(UnobservableError):
    """The tool follows one thread, and the stage starts more."""


@dataclass(frozen=True)
class Observation:
    """What a stage executed in one piece of a job."""

    method: str
    #: Some of instructions, loads, stores, branch_misses, and l1_misses to l3_misses.
    events: Mapping[str, int]
    #: The bytes that each level gives or takes: L1's are all loads and stores.
    traffic: Mapping[str, int]
    executed: Mapping[Path, Sequence[tuple[Instruction, int]]]

    @property
    def most_operations(self) -> int:
        """The operations done, if every lane of every arithmetic instruction was of use."""
        return round(sum(i.most_operations * n for each in self.executed.values() for i, n in each))

    def arithmetic(self, uses_floats: bool) -> int:
        """What stands in for operations that nobody declares. Floats can be told from the work on
        indexes and counters, and integers cannot."""
        executed = itertools.chain(*self.executed.values())
        floats = sum(each.most_operations * times for each, times in executed if each.is_float)
        return round(floats) if uses_floats and floats else self.most_operations

    @property
    def vector_bits(self) -> int:
        """The width of the widest vectors that do a real share of its arithmetic, at least 128."""
        work = {128: 0.0, 256: 0.0, 512: 0.0}
        for instruction, times in itertools.chain(*self.executed.values()):
            work[max(128, 8 * instruction.vector_bytes)] += instruction.most_operations * times
        return max(b for b in work if b == 128 or work[b] > _LEAST_SHARE * sum(work.values()))


@functools.cache
def _tracer(cc: str) -> Path:
    source, made = Path(__file__).with_name("tracer.c"), scratch_folder() / "tracer.o"
    flags = ["-O2", "-w", "-mgeneral-regs-only", "-ffreestanding"]
    toolchain.compile_c([*cc.split(), *flags, "-c", source, "-o", made], source)
    return made


@functools.cache
def compile_driver(cc: str, source: Path, folders: tuple[Path, ...]) -> Path:
    """A program that includes observe.h, and headers from the `folders`."""
    program = scratch_folder() / "driver"
    includes = [f"-I{folder}" for folder in (Path(__file__).parent, *folders)]
    inputs = [source, _tracer(cc)] if CAN_TRACE else [source]
    words = [*cc.split(), "-O2", "-w", "-pthread", *includes, *inputs]
    toolchain.compile_c([*words, "-o", program, "-ldl", "-lm"], source)
    return program


def run(
    command: Sequence[str],
    recording: Recording,
    threads: int = 1,
    descriptors: Sequence[int] = (),
    **environment: str,
) -> subprocess.CompletedProcess[str]:
    """Run a driver, or a tool on one. With one thread, OpenMP has that do all the work."""
    operations = max(
        (kind.operations for kind in recording.kinds), default=recording.job.operations
    )
    try:
        return subprocess.run(
            command,
            env={**os.environ, **cores.thread_settings(threads), **_PLAIN_WORK, **environment},
            pass_fds=descriptors,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_LEAST_PATIENCE + _SLOWEST_OPERATION * operations,
        )
    except subprocess.TimeoutExpired:
        raise UnobservableError("it hung") from None


def failure(process: subprocess.CompletedProcess[str]) -> UnobservableError:
    """The error for a driver that did not end well."""
    if "it starts a thread" in process.stderr:
        return ThreadsError("it starts a thread, which only Valgrind follows")
    return UnobservableError(f"it {processes.cause_of_death(process.returncode, process.stderr)}")


def geometry(cache: machine.Cache) -> str:
    """A cache's bytes, ways and line, with the power of two of sets that a simulation needs."""
    sets = 1 << (cache.size // (cache.ways * cache.line)).bit_length() - 1
    ways = cache.size // (sets * cache.line)
    return f"{sets * ways * cache.line},{ways},{cache.line}"


def misses_and_traffic(misses: Sequence[tuple[int, int]]) -> tuple[dict[str, int], dict[str, int]]:
    """From each cache's misses on loads and on stores: the events, and the bytes that the level
    behind it gives or takes. A line that is stored to comes in, and later goes out."""
    names, caches = [*list(machine.caches())[1:3], "memory"], list(machine.caches().values())
    events = {f"l{i + 1}_misses": loads + stores for i, (loads, stores) in enumerate(misses)}
    traffic = {
        names[i]: caches[i].line * (loads + 2 * stores) for i, (loads, stores) in enumerate(misses)
    }
    return events, traffic


def stays_in_l3(l2_misses: tuple[int, int], recording: Recording) -> bool:
    """Whether what missed L2 in a warm piece would all fit in L3, and so is taken to be there."""
    l3 = list(machine.caches().values())[2]
    return not recording.is_cold and 4 * sum(l2_misses) * l3.line < l3.size
