"""Observes a driver with Valgrind's tool Callgrind."""

from __future__ import annotations

import collections
from collections.abc import Sequence
from pathlib import Path

from ..family import Recording
from ..measuring import machine
from ..workers.scratch import scratch_folder
from . import assembly, drivers
from .drivers import Observation, UnobservableError

METHOD = "Valgrind's simulation"
_Costs = dict[tuple[Path, int], collections.Counter[str]]


class CannotRunError(UnobservableError):
    """Valgrind gave up, through no fault of the stage."""


def _callgrind(
    driver: Sequence[str], recording: Recording, last_level: machine.Cache | None
) -> _Costs:
    """Each instruction's own events, by its library and address."""
    output = scratch_folder() / "costs"
    # Unlike --toggle-collect, these take in what other threads do meanwhile.
    options = ["--zero-before=observed_work", "--dump-after=observed_work", "--fair-sched=try"]
    options += ["--dump-instr=yes", "--dump-line=no", "-q"]
    options += ["--compress-pos=no", "--compress-strings=no", "--skip-plt=no", "--vgdb=no"]
    if last_level:
        first = drivers.geometry(next(iter(machine.caches().values())))
        options += ["--cache-sim=yes", "--branch-sim=yes", f"--I1={first}", f"--D1={first}"]
        options.append(f"--LL={drivers.geometry(last_level)}")
    command = ["valgrind", "--tool=callgrind", *options, f"--callgrind-out-file={output}", *driver]
    process = drivers.run(command, recording, recording.job.cores)
    if "unhandled instruction" in process.stderr or process.returncode == -4:
        raise CannotRunError("Valgrind lacks one of its instructions, as it lacks all of AVX-512")
    if "debuginfo reader" in process.stderr:
        raise CannotRunError("Valgrind cannot read its debugging information")
    if process.returncode:
        raise drivers.failure(process)
    dump = output.with_suffix(".1")
    costs: _Costs = collections.defaultdict(collections.Counter)
    events, library, lines = (
        [],
        Path(),
        iter(dump.read_text("utf-8", "surrogateescape").splitlines() if dump.exists() else []),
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
        fits = drivers.stays_in_l3(misses[1], recording)
        costs = {} if fits else _callgrind(driver, recording, caches[2])
        misses.append((_total(costs, "DLmr"), _total(costs, "DLmw")))
    return misses[: len(caches)]


def simulate(driver: Sequence[str], recording: Recording, caches: bool) -> Observation:
    """Runs a driver under Callgrind. Without `caches` it is quicker, and knows only
    instructions."""
    levels = list(machine.caches().values())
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
    events = {"instructions": _total(costs, "Ir")}
    traffic: dict[str, int] = {}
    if caches:
        events |= {"loads": loads, "stores": stores}
        misses, traffic = drivers.misses_and_traffic(_levels(driver, recording, costs))
        events, traffic = events | misses, {next(iter(machine.caches())): moved, **traffic}
        events["branch_misses"] = _total(costs, "Bcm", "Bim")
    threads = f" of {recording.job.cores} threads on one core" if recording.job.is_threaded else ""
    return Observation(METHOD + threads, events, traffic, executed)
