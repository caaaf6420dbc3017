"""The gates on one fixed job: output, operation counts, and speedups over floors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..csv_files import Row
from ..family import Counts, Ladder
from ..measuring import machine
from ..measuring.bench import Bench, Contender, Effort, Entry
from ..verification import runner
from . import speed
from .findings import FAIL, PASS, SKIP, Finding

SEED, ROUNDS_TO_UPDATE, RANDOM_CASES = 0, 7, 12
_EFFORT = Effort(budget=0.08)


class Gates:
    """The gates of some variants of one family."""

    def __init__(self, ladder: Ladder, variants: Sequence[str]) -> None:
        self.ladder, self.variants, self._baseline = ladder, list(variants), ladder.family.baseline
        job = ladder.family.job(ladder.family.defaults("floors"), {})
        names = [self._baseline, *variants]
        self._entries = {name: Entry(Contender(name, name, ladder), job) for name in names}
        self._bench = Bench(_EFFORT)

    def output(self, options: Sequence[str]) -> list[Finding]:
        """Verify the variants. Those that fail take no part in the other gates."""
        family, findings = self.ladder.family, []
        names, left_out = family.case_list(RANDOM_CASES, False, {})
        cases = runner.Cases(family, names, SEED, {})
        for verdict in runner.verify(self.ladder, self.variants, cases):
            status, detail = PASS, f"{verdict.passed_cases} cases"
            verdict.warn()
            if verdict.fault:
                replay = runner.replay_command(self.ladder, verdict, SEED, options)
                status, detail = FAIL, f"{verdict.fault}; replay: {replay}"
                self.variants = [name for name in self.variants if name != verdict.way.variant]
            findings.append(Finding("output", verdict.way.label, status, detail))
        return findings + [
            Finding("output", "all", SKIP, f"left to `verify`: {each}") for each in left_out
        ]

    def _counts(self, names: Sequence[str]) -> dict[str, Counts]:
        counts = self._bench.count_whole([self._entries[name] for name in names], SEED)
        return {entry.contender.variant: counted for entry, counted in counts.items()}

    def _fault(self, name: str) -> str | None:
        fault = self._bench.faults.get(self._entries[name].contender)
        return fault and f"{name} {fault}"

    def counts(self, floors: Mapping[str, Row]) -> list[Finding]:
        """Any change fails, for better or worse."""
        names, findings = [name for name in self.variants if name in floors], []
        counted = self._counts(names)
        for name in names:
            status, detail = FAIL, self._fault(name) or ""
            if name in counted:
                changes = [
                    f"{kind} {floors[name][kind]:,} became {count:,}"
                    for kind, count in counted[name]._asdict().items()
                    if count != floors[name][kind]
                ]
                detail = f"{', '.join(changes)}; if that is meant, run check --update"
                if not changes:
                    status, detail = PASS, f"{counted[name].operations:,} operations"
            findings.append(Finding("counts", name, status, detail))
        return findings

    def _round(self, comparisons: Sequence[speed.Comparison]) -> None:
        names = [self._baseline, *(comparison.variant for comparison in comparisons)]
        timings = self._bench.time([self._entries[name] for name in names], SEED)
        for comparison in comparisons:
            if fault := self._fault(comparison.variant) or self._fault(self._baseline):
                comparison.status, comparison.fault = FAIL, fault
            else:
                base, own = (
                    timings[self._entries[n]] for n in (self._baseline, comparison.variant)
                )
                comparison.ratios.append(base.seconds / own.seconds)

    def _comparisons(self, floors: Mapping[str, float]) -> list[speed.Comparison]:
        names = [name for name in self.variants if name in floors and name != self._baseline]
        return [speed.Comparison(name, self._baseline, floors[name]) for name in names]

    def speed_over_floors(self, floors: Mapping[str, Row], seconds: float) -> list[Finding]:
        """Speedups over the baseline, against their floors."""
        comparisons = self._comparisons({name: row["floor"] for name, row in floors.items()})
        speed.decide(comparisons, self._round, seconds)
        return [comparison.finding() for comparison in comparisons] + [
            Finding("speed", name, SKIP, "it has no floor; run check --update")
            for name in self.variants
            if name not in floors
        ]

    def new_floors(self, margin_percent: int) -> tuple[dict[str, Row], list[Finding]]:
        """Each variant's counts and a floor that far below its speedup, or else what failed."""
        comparisons = self._comparisons(dict.fromkeys(self.variants, 0.0))
        for _ in range(ROUNDS_TO_UPDATE):
            self._round(comparisons)
        counts = self._counts(self.variants)
        faults = {name: self._fault(name) for name in self._entries}
        if failed := [
            Finding("speed", name, FAIL, fault) for name, fault in faults.items() if fault
        ]:
            return {}, failed
        speedups = {self._baseline: 1.0} | {c.variant: c.estimate().middle for c in comparisons}
        return {
            name: {
                "variant": name,
                "floor": float(f"{speedups[name] * (1 - margin_percent / 100):.3g}"),
                "measured": float(f"{speedups[name]:.3g}"),
                "margin_percent": margin_percent,
                **counts[name]._asdict(),
                "flags": self.ladder.cflags,
                "machine": machine.description(),
            }
            for name in self.variants
        }, []
