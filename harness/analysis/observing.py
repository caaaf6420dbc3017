"""What a stage really executes in a job's typical piece: by Valgrind, or by hardware counters."""

from __future__ import annotations

import collections
import functools
import os
import re
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from quilting import QuiltError

from .. import processes, toolchain
from ..family import Ladder, Recording, Request
from ..measuring import machine
from . import assembly
from .assembly import Instruction

SIMULATED, HARDWARE = "Valgrind's simulation", "hardware counters"
_PACKAGES = {"valgrind": "valgrind", "objdump": "binutils"}
_NO_COUNTERS = 77
#: Valgrind has hung after this many seconds, and this many more for each plain operation.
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


def missing_tool() -> str | None:
    """What to install before anything can be simulated."""
    missing = [package for tool, package in _PACKAGES.items() if not toolchain.is_installed(tool)]
    return f"it needs the package {' and '.join(missing)}" if missing else None


@functools.cache
def compile_driver(cc: str, source: Path, folders: tuple[Path, ...]) -> Path:
    """A program that includes observe.h, and headers from the `folders`."""
    program = toolchain.scratch_folder() / "driver"
    includes = [f"-I{folder}" for folder in (Path(__file__).parent, *folders)]
    words = [*cc.split(), "-O2", "-w", "-pthread", *includes]
    toolchain.compile_c([*words, source, "-o", program, "-ldl", "-lm"], source)
    return program


def simulable(ladder: Ladder) -> Ladder:
    """The ladder, or if it was built for what Valgrind lacks, one built without that."""
    defined = toolchain.macros(f"{ladder.cc} {ladder.cflags}")
    lacking = [f for f in ("avx512f", "avxvnni", "gfni") if toolchain.feature_macro(f) in defined]
    if not lacking:
        return ladder
    cflags = " ".join([ladder.cflags, *(f"-mno-{feature}" for feature in lacking)])
    own = tuple(stage.source for stage in ladder.stages.values() if stage.is_own and stage.source)
    return ladder.family.build(Request(ladder.cc, cflags, own, will_verify=False))


def _run(
    command: Sequence[str], recording: Recording, **environment: str
) -> subprocess.CompletedProcess[str]:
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


def _geometry(cache: machine.Cache) -> str:
    """Valgrind needs a power of two of sets."""
    sets = 1 << (cache.size // (cache.ways * cache.line)).bit_length() - 1
    ways = cache.size // (sets * cache.line)
    return f"{sets * ways * cache.line},{ways},{cache.line}"


_Costs = dict[tuple[Path, int], collections.Counter[str]]


def _callgrind(
    driver: Sequence[str], recording: Recording, last_level: machine.Cache | None
) -> _Costs:
    """Each instruction's own events, by its library and address."""
    output = toolchain.scratch_folder() / "costs"
    options = ["--toggle-collect=observed_work", "--dump-instr=yes", "--dump-line=no", "-q"]
    options += ["--compress-pos=no", "--compress-strings=no", "--skip-plt=no", "--vgdb=no"]
    if last_level:
        first = _geometry(next(iter(machine.caches().values())))
        options += ["--cache-sim=yes", "--branch-sim=yes", f"--I1={first}", f"--D1={first}"]
        options.append(f"--LL={_geometry(last_level)}")
    command = ["valgrind", "--tool=callgrind", *options, f"--callgrind-out-file={output}", *driver]
    process = _run(command, recording, LD_BIND_NOW="1")
    if "unhandled instruction" in process.stderr or process.returncode == -4:
        raise UnobservableError(
            "Valgrind lacks one of its instructions, as it lacks all of AVX-512"
        )
    if process.returncode:
        raise UnobservableError(
            f"it {processes.cause_of_death(process.returncode, process.stderr)}"
        )
    costs: _Costs = collections.defaultdict(collections.Counter)
    events, library, lines = (
        [],
        Path(),
        iter(output.read_text("utf-8", "surrogateescape").splitlines()),
    )
    for line in lines:
        if line.startswith("events:"):
            events = line.split()[1:]
        elif line.startswith("ob="):
            library = Path(line[3:])
        elif line.startswith("calls="):
            next(lines)  # the cost of the whole call
        elif line.startswith("0x"):
            address, *numbers = line.split()
            costs[library, int(address, 16)].update(
                dict(zip(events, map(int, numbers), strict=False))
            )
    return costs


def _total(costs: _Costs, *events: str) -> int:
    return sum(cost[event] for cost in costs.values() for event in events)


def _levels(driver: Sequence[str], recording: Recording, costs: _Costs) -> list[tuple[int, int]]:
    """Each cache's misses on loads and on stores. Valgrind has two levels, so a third takes
    another run, unless what missed the second would all fit in it."""
    misses = [(_total(costs, f"D{level}mr"), _total(costs, f"D{level}mw")) for level in "1L"]
    caches = list(machine.caches().values())[:3]
    if len(caches) == 3:
        fits = not recording.is_cold and 4 * sum(misses[1]) * caches[2].line < caches[2].size
        costs = {} if fits else _callgrind(driver, recording, caches[2])
        misses.append((_total(costs, "DLmr"), _total(costs, "DLmw")))
    return misses[: len(caches)]


def simulate(ladder: Ladder, name: str, recording: Recording, caches: bool = True) -> Observation:
    """The same every time. Without `caches` it is quicker, and knows only instructions."""
    if obstacle := ladder.stages[name].obstacle:
        raise UnobservableError(f"it {obstacle}")
    if missing := missing_tool():
        raise UnobservableError(missing)
    driver, levels = ladder.driver(name, recording), list(machine.caches().values())
    costs = _callgrind(driver, recording, levels[:2][-1] if caches else None)
    if not _total(costs, "Ir"):
        raise UnobservableError("Valgrind counted no instruction; try another --cc")
    executed, loads, stores, moved = {}, 0, 0, 0
    for library in {library for library, _ in costs}:
        own = {address: cost for (place, address), cost in costs.items() if place == library}
        code = assembly.instructions_at(library, list(own))
        known = [(code[address], cost) for address, cost in own.items() if address in code]
        executed[library] = [(each, cost["Ir"]) for each, cost in known if cost["Ir"]]
        for each, cost in known:
            # Valgrind takes some vector accesses a lane at a time.
            most = cost["Ir"] * each.most_accesses
            reads, writes = min(cost["Dr"], most), min(cost["Dw"], most)
            loads, stores = loads + reads, stores + writes
            moved += each.access_bytes * (reads + writes)
    events, traffic = {"instructions": _total(costs, "Ir")}, {}
    if caches:
        events |= {"loads": loads, "stores": stores}
        first, *further = *list(machine.caches())[:3], "memory"
        traffic[first] = moved
        for index, (reads, writes) in enumerate(_levels(driver, recording, costs)):
            events[f"l{index + 1}_misses"] = reads + writes
            # A line that is stored to comes in, and later goes out.
            traffic[further[index]] = levels[index].line * (reads + 2 * writes)
        events["branch_misses"] = _total(costs, "Bcm", "Bim")
    return Observation(SIMULATED, events, traffic, executed)


def count_in_hardware(ladder: Ladder, name: str, recording: Recording) -> Observation | None:
    """None where the system gives no counters."""
    if ladder.stages[name].obstacle:
        return None
    process = _run(ladder.driver(name, recording), recording, QUILTBENCH_COUNTERS="1")
    if process.returncode not in (0, _NO_COUNTERS):
        raise UnobservableError(
            f"it {processes.cause_of_death(process.returncode, process.stderr)}"
        )
    events = {
        event: int(n) for event, n in re.findall(r"^counted (\w+) (\d+)$", process.stdout, re.M)
    }
    return Observation(HARDWARE, events, {}, {}) if events.get("instructions") else None


def attempt(
    ladder: Ladder, name: str, recording: Recording, caches: bool = True
) -> Observation | str:
    """A simulation, or why there is none."""
    try:
        return simulate(ladder, name, recording, caches)
    except UnobservableError as reason:
        return str(reason)
