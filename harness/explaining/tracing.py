"""Observes a driver with tracer.c, which runs any code that this x86-64 processor can."""

from __future__ import annotations

import collections
import os
import socket
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ..family import Recording
from ..measuring import machine
from . import assembly, drivers
from .drivers import Observation

METHOD = "the tracer's simulation"
#: How often each instruction ran, by its file and its address there.
_Counts = dict[Path, collections.Counter[int]]


def _serve(line: socket.socket) -> tuple[Any, _Counts] | None:
    """Answer the tracer's questions. Returns its totals and counts, unless it dies."""
    from . import bundles  # its decoder is installed on x86-64 alone

    ffi, offsets = bundles.ffi, {}
    with line, line.makefile("rb") as received:

        def receive(kind: str) -> Any:
            message = ffi.new(f"{kind} *")
            return message if received.readinto(ffi.buffer(message)) == ffi.sizeof(kind) else None

        while (asked := receive("question")) and asked.length:
            code = bytes(asked.code)[: asked.length]
            bundle, offsets[asked.address] = bundles.decode(asked.address, code)
            line.sendall(ffi.buffer(bundle))
        if not (totals := receive("totals")):
            return None
        counts: _Counts = collections.defaultdict(collections.Counter)
        for record in received.read().split(b"\0")[:-1]:
            address, count, in_file, file = record.split(b" ", 3)
            own = counts[Path(os.fsdecode(file)).resolve()]
            for offset in offsets[int(address)]:
                own[int(in_file) + offset] += int(count)
    return totals, counts


def simulate(driver: Sequence[str], recording: Recording, caches: bool) -> Observation:
    """Runs a driver under the tracer. Without `caches` it is quicker, and knows only
    instructions."""
    levels = dict(list(machine.caches().items())[: 3 if caches else 0])
    ours, theirs = socket.socketpair()
    with ThreadPoolExecutor(1) as pool, theirs:
        served = pool.submit(_serve, ours)
        settings = ",".join([str(theirs.fileno()), *map(drivers.geometry, levels.values())])
        process = drivers.run(driver, recording, 1, [theirs.fileno()], QUILTBENCH_TRACE=settings)
    if not (report := served.result()) or process.returncode:
        raise drivers.failure(process)
    totals, counts = report
    method = METHOD + (" of one thread that does all the work" if recording.job.is_threaded else "")
    executed = {}
    for file, own in counts.items():
        code = assembly.instructions_at(file, list(own))
        executed[file] = [
            (code[address], count) for address, count in own.items() if address in code
        ]
    events, traffic = {"instructions": sum(own.total() for own in counts.values())}, {}
    if caches:
        events |= {
            "loads": totals.loads,
            "stores": totals.stores,
            "branch_misses": totals.branch_misses,
        }
        traffic[next(iter(levels))] = totals.bytes
    if caches and totals.unknown_addresses:
        return Observation(
            f"{method}, which cannot follow gathers into the caches", events, traffic, executed
        )
    misses = list(zip(totals.load_misses, totals.store_misses, strict=True))[: len(levels)]
    if len(misses) == 3 and drivers.stays_in_l3(misses[1], recording):
        misses[2] = 0, 0  # the driver read its input before the tracing began
    more_events, more_traffic = drivers.misses_and_traffic(misses)
    return Observation(method, events | more_events, traffic | more_traffic, executed)
