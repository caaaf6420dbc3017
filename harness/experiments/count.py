"""Counts each stage's operations and bytes, or audits those counts."""

from __future__ import annotations

from typing import Any

from quilting import InputError, SetupError

from ..explaining import observing, simulators
from ..family import Counting, Purpose
from ..measuring.bench import Bench, Effort, Entry, provide
from ..measuring.experiment import Point, contenders
from ..storage import observations, tables
from .choice import Choice
from .text import Text


def _declared(bench: Bench, point: Point, seed: int) -> Text:
    counts = bench.count_whole([Entry(each, point.job) for each in point.contenders], seed)
    counted = [(entry.contender.label, each) for entry, each in counts.items()]
    if not counted:
        return Text([], [])
    first, base = counted[0]
    header = (
        list(base._fields)
        if point.job.counting is Counting.BY_EACH_STAGE
        else ["operations", "bytes"]
    )
    rows = [
        [
            name,
            *(f"{getattr(each, kind):,}" for kind in header),
            f"{each.operations / max(each.bytes, 1):.2f}",
            f"{each.operations / max(base.operations, 1):.4f}",
        ]
        for name, each in counted
    ]
    return Text([tables.plain(["variant", *header, "ops/byte", f"ops/{first}"], rows), ""], [])


def _audited(bench: Bench, point: Point, seed: int) -> Text:
    if point.job.counting is Counting.OBSERVED:
        raise InputError("this family declares no operations to audit; leave out --audit")
    if missing := simulators.missing_tool():
        raise SetupError(f"--audit cannot run, since {missing}; install that")
    if not (found := observing.observe(bench, [point], seed, caches=False)):
        if bench.faults:
            return Text([], [])
        raise SetupError("none of these stages could be simulated; choose others")
    header = ["variant", "declared", "instructions", "at most", "ratio", "verdict"]
    rows = [
        [
            row["label"],
            *(f"{row[column]:,}" for column in ("operations", "instructions", "most_operations")),
            f"{row['operations'] / max(row['most_operations'], 1):.2f}",
            observing.verdict(row),
        ]
        for row in found
    ]
    note = (
        f"For {found[0]['piece']}, by {observations.methods(found)}. 'At most' counts every lane "
        "of every arithmetic instruction."
    )
    faults = [
        f"{row['label']} declares {row['operations']:,} operations, and its instructions can do "
        f"at most {row['most_operations']:,}"
        for row in found
        if observing.verdict(row) == observing.IMPOSSIBLE
    ]
    return Text([tables.plain(header, rows), "", note], faults)


def count(audit: bool = False, seed: int = 0, **options: Any) -> Text:
    """A table of what each stage declares. With `audit`, it is held to what the stage executes."""
    choice = Choice.of("count", **options)
    ladder, bench = choice.ladder(), Bench(Effort(budget=1))
    job = choice.job(ladder.family, Purpose.COUNT)
    wanted = choice.variants_or(["all"]) if audit else choice.variants or ["all"]
    point = Point("", job, contenders(ladder, wanted))
    bench.faults |= provide(point.contenders)
    lines, faults = (_audited if audit else _declared)(bench, point, seed)
    facts = [*job.facts(), f"seed {seed}"]
    if job.counting is Counting.OBSERVED:
        facts.append("operations observed in a simulation")
    if (copied := job.record(ladder, seed).copied) is not None:
        facts.append(f"{100 * copied:.0f} % copied")
    failed = [f"{contender.label} {fault}" for contender, fault in bench.faults.items()]
    return Text([*lines, ", ".join(facts)], [*failed, *faults])
