"""The rows of a file of timings: who ran, on which job, and what a round measured."""

from __future__ import annotations

import collections
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..building import toolchain
from ..building.stage_tree import ancestry, in_order
from ..family import Counting, Counts, Job, Ladder
from ..storage.csv_files import Row
from ..storage.runs import (
    AGAIN,
    ESTIMATE,
    FACT_SEPARATOR,
    FLOATS,
    INTEGERS,
    OBSERVED,
    WHOLE_JOB,
)
from . import machine, probes
from .bench import Bench, Contender, Effort, Entry, Timing

#: Counts that differ by less than this share are of the same work.
_SAME_WORK = 0.02


def stage_columns(contender: Contender, index: int, home: Ladder | None = None) -> Row:
    """The columns that say who ran, and how it was built. `index` ranks a contender that is not
    just its stage. `home` is the ladder that places the stage, if that is not its own."""
    ladder, stage = contender.ladder, contender.stage
    home = home or ladder
    is_plain = contender.label.removesuffix(AGAIN) == stage.name
    # The rank decides a stage's colour, which a user's added file must not change.
    ranked = [each.name for each in sorted(in_order(home), key=lambda each: each.is_own)]
    build = {
        "compiler": "" if stage.flags is None else toolchain.compiler_name(ladder.cc),
        "flags": "" if stage.flags is None else f"{ladder.cflags} {stage.flags}".strip(),
        "level": ladder.level,
        "source_hash": "" if stage.is_peer else ladder.source_hash(stage.name),
        "program_hash": "" if stage.is_peer else ladder.program_hash(stage.name),
    }
    return {
        "family": ladder.family.name,
        "label": contender.label,
        "variant": stage.name,
        "ancestors": " ".join(ancestry(home, stage.parent)),
        "summary": " ".join(stage.summary.split()),
        "rank": ranked.index(stage.name) if is_plain else len(home.stages) + index,
        "machine": machine.description(),
        "caches": " ".join(f"{name}={cache.size}" for name, cache in machine.caches().items()),
        **(dict.fromkeys(build, "") if stage.is_peer else build),
    }


def job_columns(job: Job) -> Row:
    """The columns that describe a job."""
    columns = {"job": FACT_SEPARATOR.join(job.facts()), "data_bytes": job.data_bytes}
    return (
        columns
        | job.columns()
        | ({"counted": OBSERVED} if job.counting is Counting.OBSERVED else {})
    )


class Rounds:
    """Runs rounds on a bench, with the clock measured around each, and the work counted."""

    def __init__(self, effort: Effort, is_counted: bool) -> None:
        self.bench, self._is_counted = Bench(effort), is_counted
        self._counts: dict[Entry, dict[int | None, Counts | None]] = collections.defaultdict(dict)
        #: What pyperf knew of the last round's worker.
        self.metadata: Mapping[str, Any] = {}

    def _known(self, entry: Entry, seed: int) -> int | None:
        """A seed that is counted already, and whose count holds for this one. Whether a stage's
        work is fixed may only show by two seeds that agree."""
        counts = self._counts[entry]
        if seed in counts or not counts:
            return seed if counts else None
        first, *others = counts.values()
        is_fixed = entry.contender.stage.has_fixed_work
        if first and entry.job.counting is Counting.OBSERVED:
            is_fixed = bool(others) and all(
                each and math.isclose(each.operations, first.operations, rel_tol=_SAME_WORK)
                for each in others
            )
        return next(iter(counts)) if is_fixed else None

    def _count(self, timings: dict[Entry, Timing], seed: int) -> dict[Entry, Counts]:
        """The operations of each timed entry. They are counted once for each seed, and for fixed
        work once in all."""
        if not self._is_counted:
            return {}
        outlines = self.bench.outlines(list(timings), seed)
        found = {entry: outlines[entry.job].mean_counts for entry in timings}
        own = [entry for entry in timings if not found[entry]]
        # A control is the same code as its twin.
        twins = {(e.contender.ladder, e.contender.variant, e.job): e for e in reversed(own)}
        new = {e: timings[e].sample for e in twins.values() if self._known(e, seed) is None}
        counted = self.bench.count(new, seed)
        for entry in new:
            self._counts[entry][seed] = counted.get(entry)
        for entry in own:
            twin = twins[entry.contender.ladder, entry.contender.variant, entry.job]
            found[entry] = self._counts[twin].get(self._known(twin, seed))
        return {entry: counts for entry, counts in found.items() if counts}

    @functools.cached_property
    def _probes(self) -> probes.Probes:
        return probes.Probes()

    def run(self, entries: Sequence[Entry], seed: int) -> dict[Entry, tuple[Row, Sequence[float]]]:
        """Runs one round. Each entry that has no fault gets its measured columns and raw values."""
        clock = self._probes.clock_hz()
        timings = self.bench.time(entries, seed)
        clock, self.metadata = max(clock, self._probes.clock_hz()), self.bench.metadata
        counts, outlines = self._count(timings, seed), self.bench.outlines(entries, seed)
        family = entries[0].contender.ladder.family if counts else None
        peak = self._probes.peak_rate(family.number_types) if family else 0
        rows = {}
        for entry, timing in timings.items():
            copied = outlines[entry.job].copied
            row = {
                "seed": seed,
                "seconds": timing.seconds,
                "method": WHOLE_JOB if timing.sample.is_whole else ESTIMATE,
                "call_seconds": timing.call_seconds,
                "set_up_seconds": timing.set_up_seconds,
                "clock_hz": clock,
                "peak_per_cycle": math.ceil(peak / clock),
                "clock_source": probes.CLOCK_SOURCE,
                "arithmetic": FLOATS if entry.contender.stage.uses_floats else INTEGERS,
                "output": "identical" if timing.is_identical else "differs",
                "copied_percent": None if copied is None else round(100 * copied),
                "lost_percent": round(100 * timing.lost),
                **(counts[entry]._asdict() if entry in counts else {}),
            }
            rows[entry] = row, timing.values
        return rows
