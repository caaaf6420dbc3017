"""The gates of output, operation counts, and speedups over floors."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping, Sequence

from ..family import Counting, Counts, Job, Ladder
from ..measuring import machine
from ..measuring.bench import Bench, Contender, Effort, Entry
from ..storage.csv_files import Row
from ..verification import runner
from . import speed
from .findings import FAIL, PASS, SKIP, Finding

SEED, ROUNDS_TO_UPDATE, RANDOM_CASES = 0, 7, 12
_EFFORT = Effort(budget=0.08)


#: A stage and the name of a job.
Pair = tuple[str, str]


class Gates:
    """The gates of some stages of one family, on some jobs by name."""

    def __init__(self, ladder: Ladder, variants: Sequence[str], jobs: Mapping[str, Job]) -> None:
        self.ladder, self.variants, self._baseline = ladder, list(variants), ladder.family.baseline
        self.jobs, self._bench = jobs, Bench(_EFFORT)
        self._contenders = {n: Contender(n, n, ladder) for n in (self._baseline, *variants)}

    def _entry(self, name: str, job: str) -> Entry:
        return Entry(self._contenders[name], self.jobs[job], interleave_group=job)

    def _pairs(self) -> list[Pair]:
        return list(itertools.product(self.variants, self.jobs))

    def output(self) -> list[Finding]:
        """Verify the stages. Those that fail take no part in the other gates."""
        family, findings = self.ladder.family, []
        flags = [f"--cc={self.ladder.cc}", f"--cflags={self.ladder.cflags}"]
        names, left_out = family.case_list(RANDOM_CASES, False, {})
        cases = runner.Cases(family, names, SEED, {})
        for verdict in runner.verify(self.ladder, self.variants, cases, flags=flags):
            status, detail = PASS, f"{verdict.passed_cases} cases"
            verdict.warn()
            if verdict.fault:
                status, detail = FAIL, "; ".join([verdict.fault, *verdict.details[1:]])
                self.variants = [name for name in self.variants if name != verdict.way.variant]
            findings.append(Finding("output", verdict.way.label, status, detail))
        return findings + [
            Finding("output", "all", SKIP, f"left to `verify`: {each}") for each in left_out
        ]

    def _counts(self, pairs: Sequence[Pair]) -> dict[Pair, Counts]:
        """Observed counts change with any compiler, so they are neither stored nor held."""
        observed = {pair: Counts(0, 0, 0, 0) for pair in pairs if self._is_observed(pair)}
        entries = {pair: self._entry(*pair) for pair in pairs if pair not in observed}
        counts = self._bench.count_whole(list(entries.values()), SEED)
        return observed | {
            pair: counts[entry] for pair, entry in entries.items() if entry in counts
        }

    def _is_observed(self, pair: Pair) -> bool:
        return self.jobs[pair[1]].counting is Counting.OBSERVED

    def _fault(self, name: str) -> str | None:
        fault = self._bench.faults.get(self._contenders[name])
        return fault and f"{name} {fault}"

    def counts(self, floors: Mapping[Pair, Row]) -> list[Finding]:
        """Holds each stage's operation counts to the stored ones. Any change fails, for better or
        worse."""
        pairs, findings = [pair for pair in self._pairs() if pair in floors], []
        counted = self._counts(pairs)
        for pair in pairs:
            status, detail = FAIL, self._fault(pair[0]) or ""
            if self._is_observed(pair):
                status, detail = SKIP, "the family declares no operations"
            elif pair in counted:
                changes = [
                    f"{kind} {floors[pair][kind]:,} became {count:,}"
                    for kind, count in counted[pair]._asdict().items()
                    if count != floors[pair][kind]
                ]
                detail = f"{', '.join(changes)} (if that is meant, run check --update)"
                if not changes:
                    status, detail = PASS, f"{counted[pair].operations:,} operations"
            findings.append(Finding("counts", pair[0], status, detail, pair[1]))
        return findings

    def _round(self, comparisons: Sequence[speed.Comparison]) -> None:
        sides = [[self._entry(n, c.job) for n in (self._baseline, c.variant)] for c in comparisons]
        timings = self._bench.time(list(dict.fromkeys(itertools.chain(*sides))), SEED)
        for comparison, (base, own) in zip(comparisons, sides, strict=True):
            if fault := self._fault(comparison.variant) or self._fault(self._baseline):
                comparison.status, comparison.fault = FAIL, fault
            else:
                comparison.ratios.append(timings[base].seconds / timings[own].seconds)

    def _comparisons(self, floors: Mapping[Pair, float]) -> list[speed.Comparison]:
        return [
            speed.Comparison(name, self._baseline, floors[name, job], job)
            for name, job in self._pairs()
            if (name, job) in floors and name != self._baseline
        ]

    def speed_over_floors(
        self, floors: Mapping[Pair, Row], seconds: float, due: Collection[str]
    ) -> list[Finding]:
        """Speedups over the baseline, against their floors. The jobs that are `due` and have no
        floor are named."""
        comparisons = self._comparisons({pair: row["floor"] for pair, row in floors.items()})
        speed.decide(comparisons, self._round, seconds)
        findings = [comparison.finding() for comparison in comparisons]
        for name in self.variants:
            if lacking := [job for job in due if (name, job) not in floors]:
                place = f" at {' or '.join(lacking)}" if any(lacking) else ""
                findings.append(
                    Finding("speed", name, SKIP, f"it has no floor{place}; run check --update")
                )
        return findings

    def new_floors(self, margin_percent: int) -> tuple[dict[Pair, Row], list[Finding]]:
        """Each stage's counts, and a floor so many percent below its speedup, or else what
        failed."""
        comparisons = self._comparisons(dict.fromkeys(self._pairs(), 0.0))
        for _ in range(ROUNDS_TO_UPDATE):
            self._round(comparisons)
        counts = self._counts(self._pairs())
        faults = {name: self._fault(name) for name in self._contenders}
        if failed := [
            Finding("speed", name, FAIL, fault) for name, fault in faults.items() if fault
        ]:
            return {}, failed
        speedups = dict.fromkeys(self._pairs(), 1.0)
        speedups |= {(c.variant, c.job): c.estimate().middle for c in comparisons}
        return {
            (name, job): {
                "variant": name,
                "job": job,
                "floor": float(f"{speedup * (1 - margin_percent / 100):.3g}"),
                "measured": float(f"{speedup:.3g}"),
                "margin_percent": margin_percent,
                **counts[name, job]._asdict(),
                "flags": self.ladder.cflags,
                "machine": machine.description(),
            }
            for (name, job), speedup in speedups.items()
        }, []
