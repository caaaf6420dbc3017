"""The three gates, all on one fixed job: output, operation counts, and speed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from quilting.job import Counts
from quilting.native import PIXEL

from ..builds import Toolkit
from ..csv_files import Row
from ..ladder import BASELINES
from ..measuring import machine
from ..measuring.contender import Contender
from ..measuring.experiment import Bench
from ..measuring.workload import PixelWorkload, Quilt, Source, Workload
from ..verification import cases, runner
from . import revision, speed
from .findings import FAIL, PASS, SKIP, Finding

SEED, ROUNDS_TO_UPDATE = 0, 7


def _workload(family: str) -> Workload:
    """Stored floors and counts belong to it, so it is part of their format's version."""
    berries = Source.load("berries")
    if family == PIXEL:
        return PixelWorkload(berries.cropped(32), (40, 40))
    # min_jump keeps the engine from just copying.
    return Quilt(berries.cropped(128), 32, 16, (4, 4), min_jump=8)


class Gates:
    """The gates of some variants of one family."""

    def __init__(self, toolkit: Toolkit, family: str, variants: Sequence[str]) -> None:
        self.toolkit, self.variants, self.workload = toolkit, list(variants), _workload(family)
        self._family, self._baseline = family, BASELINES[family]
        names = [self._baseline, *variants]
        self._contenders = {name: Contender(name, name, toolkit) for name in names}
        self._bench = Bench(self._contenders[self._baseline], min_seconds=0.15)

    def _seconds(self, contender: Contender) -> float:
        """A worker's fastest value, since on a busy machine noise only adds."""
        return float(min(self._bench.time(contender, self.workload, SEED)[1].values))

    def _counts(self, name: str) -> Counts:
        return self._bench.count(self._contenders[name], self.workload, SEED)

    def output(self, options: Sequence[str]) -> list[Finding]:
        """Verify the variants. Those that fail take no part in the other gates."""
        findings = []
        for verdict in runner.verify(self.toolkit, self.variants, cases.names(12, [self._family])):
            status, detail = PASS, f"{verdict.passed_cases} cases"
            if verdict.fault:
                replay = runner.replay_command(self.toolkit, verdict, 0, options)
                status, detail = FAIL, f"{verdict.fault}; replay: {replay}"
                self.variants = [name for name in self.variants if name != verdict.subject.variant]
            findings.append(Finding("output", verdict.subject.label, status, detail))
        return findings

    def counts(self, floors: Mapping[str, Row]) -> list[Finding]:
        """Any change fails, for better or worse."""
        findings = []
        for name in (name for name in self.variants if name in floors):
            counts = self._counts(name)
            changes = [
                f"{kind} {floors[name][kind]:,} became {count:,}"
                for kind, count in counts._asdict().items()
                if count != floors[name][kind]
            ]
            status, detail = PASS, f"{counts.operations:,} operations"
            if changes:
                status, detail = FAIL, f"{', '.join(changes)}; if that is meant, run check --update"
            findings.append(Finding("counts", name, status, detail))
        return findings

    def _over_baseline(self, floors: Mapping[str, float]) -> list[speed.Comparison]:
        return [
            speed.Comparison(self._contenders[name], self._contenders[self._baseline], floors[name])
            for name in self.variants
            if name in floors and name != self._baseline
        ]

    def speed_over_floors(self, floors: Mapping[str, Row], deadline: float) -> list[Finding]:
        """Speedups over the baseline, against their floors."""
        comparisons = self._over_baseline({name: row["floor"] for name, row in floors.items()})
        speed.decide(comparisons, self._seconds, deadline)
        return [comparison.finding() for comparison in comparisons] + [
            Finding("speed", name, SKIP, "it has no floor; run check --update")
            for name in self.variants
            if name not in floors
        ]

    def speed_against(self, name_of_old: str, slowdown: float, deadline: float) -> list[Finding]:
        """Each variant against itself in another revision. It may be `slowdown` times as slow."""
        old = revision.build(name_of_old, self.toolkit)
        findings, comparisons = [], []
        for name in self.variants:
            if not revision.has_variant(old, name):
                findings.append(Finding("speed", name, SKIP, f"{name_of_old} does not have it"))
            elif revision.runs_the_same_code(self.toolkit, old, name):
                findings.append(
                    Finding("speed", name, PASS, f"the same bytes of code as {name_of_old}")
                )
            else:
                before = Contender(f"{name} at {name_of_old}", name, old)
                comparisons.append(speed.Comparison(self._contenders[name], before, 1 / slowdown))
        speed.decide(comparisons, self._seconds, deadline)
        return findings + [comparison.finding() for comparison in comparisons]

    def new_floors(self, margin_percent: int) -> dict[str, Row]:
        """Each variant's counts, and a floor that far below its median speedup."""
        comparisons = self._over_baseline(dict.fromkeys(self.variants, 0.0))
        for _ in range(ROUNDS_TO_UPDATE):
            speed.run_round(comparisons, self._seconds)
        medians = {c.subject.variant: c.estimate.middle for c in comparisons} | {
            self._baseline: 1.0
        }
        return {
            name: {
                "variant": name,
                "floor": float(f"{medians[name] * (1 - margin_percent / 100):.3g}"),
                "measured": float(f"{medians[name]:.3g}"),
                "margin_percent": margin_percent,
                **self._counts(name)._asdict(),
                "flags": self.toolkit.settings["cflags"],
                "machine": machine.description(),
            }
            for name in self.variants
        }
