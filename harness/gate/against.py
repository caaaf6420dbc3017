"""Each stage against itself at another git revision."""

from __future__ import annotations

import itertools
import os
from collections.abc import Mapping, Sequence

from ..building import rebuilds
from ..explaining import simulators
from ..family import Job, Sides
from ..measuring.bench import Bench, Contender, Effort, Entry
from ..workers.threads import on_all_cores
from . import speed
from .findings import FAIL, PASS, SKIP, Finding
from .gates import SEED

#: Where in a cache line both sides' functions start. Rounds take these sets in turn.
OFFSETS = ((0, 16, 32, 48), (8, 24, 40, 56))
#: For each side and offset in a round.
_EFFORT = Effort(budget=0.06)
_MOST_SIMULATED = 1e8


class Against:
    """The gates that hold some stages to their selves at a git revision."""

    def __init__(
        self, sides: Sides, variants: Sequence[str], revision: str, jobs: Mapping[str, Job]
    ) -> None:
        old, new, vanished, self._renamed, shared_headers = sides
        self._sides = old, new
        self._revision, self._bench = revision, Bench(_EFFORT)
        self._settled = [
            Finding("speed", name, SKIP, f"{revision} has it, and it has vanished")
            for name in vanished
        ]
        self._changed: list[str] = []
        for name in variants:
            if files := ", ".join(map(os.path.relpath, shared_headers.get(name, ()))):
                detail = f"both sides read today's {files}, which git does not have at {revision}"
                self._settled.append(Finding("headers", name, SKIP, detail))
            if name not in old.stages:
                self._settled.append(Finding("speed", name, SKIP, f"{revision} does not have it"))
            elif old.program_hash(name) == new.program_hash(name):
                before = self._before(name) if name in self._renamed else revision
                self._settled.append(
                    Finding("speed", name, PASS, f"the same bytes of code as {before}")
                )
            else:
                self._changed.append(name)
        self.jobs = jobs
        #: By stage, side and set of offsets.
        self._contenders: dict[tuple[str, int, int], list[Contender]] = {}
        self._sets = itertools.cycle(range(len(OFFSETS)))

    def _before(self, name: str) -> str:
        """A stage at the revision, in words."""
        if name in self._renamed:
            return f"{self._renamed[name]} at {self._revision} (renamed)"
        return f"{name} at {self._revision}"

    def instructions(self) -> list[Finding]:
        """Findings on how a typical piece's instructions changed. That has no noise, but it is not
        time, so it never fails."""
        if not self._changed:
            return []
        # A simulation is slow, so it takes the largest job that is quick, or else the smallest.
        quick = [each for each in self.jobs.items() if each[1].operations <= _MOST_SIMULATED]
        job_name, job = (max if quick else min)(
            quick or self.jobs.items(), key=lambda each: each[1].operations
        )
        recording = job.record(self._sides[1], SEED)
        counted = on_all_cores(
            lambda task: simulators.attempt(task[1], task[0], recording, caches=False),
            itertools.product(self._changed, self._sides),
        )
        findings = []
        for name, old, new in zip(self._changed, counted[::2], counted[1::2], strict=True):
            if isinstance(old, str) or isinstance(new, str):
                status, detail = SKIP, f"not counted, since {new if isinstance(new, str) else old}"
            else:
                before, after = old.events["instructions"], new.events["instructions"]
                detail = f"{100 * (after / before - 1):+.2f} %: {before:,} became {after:,}"
                status, detail = PASS, f"{detail} in {recording.typical_is}, by {new.method}"
            findings.append(Finding("instructions", name, status, detail, job_name))
        return findings

    def _build(self) -> None:
        for name, side in itertools.product(self._changed, (0, 1)):
            ladders = iter(rebuilds.shifted(self._sides[side], name, [*itertools.chain(*OFFSETS)]))
            for index, offsets in enumerate(OFFSETS):
                self._contenders[name, side, index] = [
                    Contender(name, name, next(ladders)) for _ in offsets
                ]

    def _entries(self, comparison: speed.Comparison, side: int, index: int) -> list[Entry]:
        group = f"{comparison.variant} {comparison.job}"
        return [
            Entry(contender, self.jobs[comparison.job], group, f"{group} {place}")
            for place, contender in enumerate(self._contenders[comparison.variant, side, index])
        ]

    def _round(self, comparisons: Sequence[speed.Comparison]) -> None:
        index = next(self._sets)
        sides = [[self._entries(each, side, index) for side in (0, 1)] for each in comparisons]
        entries = [entry for old, new in sides for entry in (*old, *new)]
        timings = self._bench.time(entries, SEED)
        for comparison, (old, new) in zip(comparisons, sides, strict=True):
            old_fault, new_fault = (
                next(filter(None, (self._bench.faults.get(e.contender) for e in side)), None)
                for side in (old, new)
            )
            if new_fault:
                comparison.status, comparison.fault = FAIL, new_fault
            elif old_fault:
                comparison.status, comparison.fault = SKIP, f"at {self._revision} it {old_fault}"
            else:
                before, after = (
                    sum(timings[entry].seconds for entry in side) for side in (old, new)
                )
                comparison.ratios.append(before / after)

    def speed(self, slowdown: float, seconds: float) -> list[Finding]:
        """Findings on whether each changed stage takes at most `slowdown` times its old time."""
        self._build()
        comparisons = [
            speed.Comparison(name, self._before(name), 1 / slowdown, job)
            for name in self._changed
            for job in self.jobs
        ]
        speed.decide(comparisons, self._round, seconds)
        return self._settled + [comparison.finding() for comparison in comparisons]
