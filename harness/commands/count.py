"""Count each variant's adds, multiplies, compares and bytes, or audit those counts."""

from __future__ import annotations

import argparse

from quilting import SetupError
from quilting.system.terminal import at_least

from ..explaining import observing, simulators
from ..family import Purpose
from ..measuring.bench import Bench, Effort, Entry
from ..measuring.experiment import Point, contenders
from ..storage import observations, tables
from . import options as shared
from . import running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    shared.add_variants(parser)
    shared.add_family(parser)
    parser.add_argument(
        "--audit",
        action="store_true",
        help="hold the declared operations against executed instructions; with --variant-file "
        "alone, only those stages",
    )
    shared.add_job(parser, "count")
    parser.add_argument("--seed", type=at_least(0), default=0)
    shared.add_build(parser)


def _count(bench: Bench, point: Point, seed: int) -> None:
    entries = [Entry(contender, point.job) for contender in point.contenders]
    counts = bench.count_whole(entries, seed)
    counted = [(entry.contender.label, each) for entry, each in counts.items()]
    if not counted:
        return
    first, base = counted[0]
    header = ["operations", "bytes"] if point.job.counts else list(base._fields)
    rows = [
        [
            name,
            *(f"{getattr(each, kind):,}" for kind in header),
            f"{each.operations / max(each.bytes, 1):.2f}",
            f"{each.operations / max(base.operations, 1):.4f}",
        ]
        for name, each in counted
    ]
    print(tables.plain(["variant", *header, "ops/byte", f"ops/{first}"], rows), end="\n\n")


def _audit(bench: Bench, point: Point, seed: int) -> list[str]:
    if missing := simulators.missing_tool():
        raise SetupError(f"--audit cannot run, since {missing}; install that")
    found = observing.observe(bench, [point], seed, caches=False)
    if not (found or bench.faults):
        raise SetupError("none of these variants could be simulated; choose others")
    rows = [
        [
            row["label"],
            *(f"{row[column]:,}" for column in ("operations", "instructions", "most_operations")),
            f"{row['operations'] / max(row['most_operations'], 1):.2f}",
            observing.verdict(row),
        ]
        for row in found
    ]
    if found:
        print(
            tables.plain(
                ["variant", "declared", "instructions", "at most", "ratio", "verdict"], rows
            )
        )
        print(
            f"\nFor {found[0]['piece']}, by {observations.methods(found)}. 'At most' counts "
            "every lane of every arithmetic instruction."
        )
    return [
        f"{row['label']} declares {row['operations']:,} operations, and its instructions can do "
        f"at most {row['most_operations']:,}"
        for row in found
        if observing.verdict(row) == observing.IMPOSSIBLE
    ]


def run(options: argparse.Namespace) -> int:
    """Print one row for each variant."""
    ladder, bench = shared.ladder(options), Bench(Effort(budget=1))
    job = ladder.family.job(ladder.family.defaults(Purpose.COUNT), shared.settings(options))
    wanted = options.variants or ([] if options.audit and options.variant_file else ["all"])
    point, faults = Point("", job, contenders(ladder, wanted)), []
    if options.audit:
        faults = _audit(bench, point, options.seed)
    else:
        _count(bench, point, options.seed)
    copied = job.record(ladder, options.seed).copied
    facts = [*job.facts(), f"seed {options.seed}"]
    print(", ".join(facts if copied is None else [*facts, f"{100 * copied:.0f} % copied"]))
    return running.exit_code([f"{c.label} {fault}" for c, fault in bench.faults.items()] + faults)
