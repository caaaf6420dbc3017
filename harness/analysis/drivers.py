"""The small C programs that run one piece of a job under observation, and what is seen of it."""

from __future__ import annotations

import functools
import os
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from quilting import QuiltError

from .. import toolchain
from ..family import Recording
from ..measuring import machine
from .assembly import Instruction

#: A simulation has hung after this many seconds, and this many more for each plain operation.
_LEAST_PATIENCE, _SLOWEST_OPERATION = 60, 1e-6


class UnobservableError(QuiltError):
    """A tool is missing, or cannot run the stage."""


@dataclass(frozen=True)
class Observation:
    """Of one piece."""

    method: str
    #: Some of instructions, loads, stores, branch_misses, and l1_misses to l3_misses.
    events: Mapping[str, int]
    #: The bytes that each level gives or takes: L1's are all loads and stores.
    traffic: Mapping[str, int]
    executed: Mapping[Path, Sequence[tuple[Instruction, int]]]

    @property
    def most_operations(self) -> int:
        """If every lane of every arithmetic instruction was of use."""
        return round(sum(i.most_operations * n for each in self.executed.values() for i, n in each))


@functools.cache
def compile_driver(cc: str, source: Path, folders: tuple[Path, ...]) -> Path:
    """A program that includes observe.h, and headers from the `folders`."""
    program = toolchain.scratch_folder() / "driver"
    includes = [f"-I{folder}" for folder in (Path(__file__).parent, *folders)]
    words = [*cc.split(), "-O2", "-w", "-pthread", *includes]
    toolchain.compile_c([*words, source, "-o", program, "-ldl", "-lm"], source)
    return program


def run(
    command: Sequence[str], recording: Recording, **environment: str
) -> subprocess.CompletedProcess[str]:
    """Run a driver, or a tool on one."""
    operations = max(
        (kind.operations for kind in recording.kinds), default=recording.job.operations
    )
    try:
        return subprocess.run(
            command,
            env={**os.environ, **environment},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_LEAST_PATIENCE + _SLOWEST_OPERATION * operations,
        )
    except subprocess.TimeoutExpired:
        raise UnobservableError("it hung") from None


def geometry(cache: machine.Cache) -> str:
    """A cache's bytes, ways and line, with the power of two of sets that a simulation needs."""
    sets = 1 << (cache.size // (cache.ways * cache.line)).bit_length() - 1
    ways = cache.size // (sets * cache.line)
    return f"{sets * ways * cache.line},{ways},{cache.line}"
