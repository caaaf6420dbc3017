"""Measure this machine's roofs, place each variant by observed traffic, and say what bounds it."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence

import pandas as pd

from ..explaining import bounds, observing, simulators
from ..family import Ladder, Purpose
from ..measuring import probes
from ..measuring.bench import Bench, Effort
from ..measuring.experiment import Experiment, Point, contenders, measure
from ..plotting import runs
from ..statistics import summary
from ..storage import observations, tables
from ..storage.csv_files import Row
from ..storage.roofs import Roofs
from ..storage.runs import roofs_path
from ..storage.stored_run import StoredRun
from . import options as shared
from . import running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    shared.add_variants(parser)
    shared.add_family(parser)
    parser.add_argument(
        "--declared", action="store_true", help="place by the bytes that stages declare"
    )
    shared.add_panels(parser)
    parser.add_argument("--param", metavar="NAME", help="a point for each value of this parameter")
    parser.add_argument("--values", nargs="+", action=shared.Words, metavar="V")
    shared.add_job(parser, "roofline")
    shared.add_build(parser)
    shared.add_run(parser)


def _table(
    frame: pd.DataFrame, roofs: Roofs, rows: Sequence[Row], ladder: Ladder
) -> tuple[list[str], list[list[str]], list[str]]:
    """The header, the rows, and the stages that lie above a roof."""
    frame, by_key = summary.with_ratios(frame), {(row["value"], row["label"]): row for row in rows}
    declared, is_rough = (
        summary.estimates(frame, "intensity"),
        frame.groupby(["value", "label"])["is_estimate"].any(),
    )
    levels = [
        level
        for level in roofs.bandwidths
        if any(level in observations.intensities(row) for row in rows)
    ]
    lines, above = [], []
    for key, rate in summary.estimates(frame, "per_cycle").items():
        peak = bounds.peak_of(ladder, key[1])
        row = by_key.get(key) or {"peak": peak, "operations": declared[key].middle, "l1_bytes": 1}
        shares, intensities = bounds.shares(row, rate.middle, roofs), observations.intensities(row)
        # Another mix of instructions may pass the peak of its own width, and that is no fault.
        of_best_peak = rate.middle / roofs.peaks[roofs.known_as(peak)]
        if max(of_best_peak, shares.get("L1 bandwidth", 0)) > summary.MOST_OF_A_PEAK:
            above.append(key[1])
        places = [
            tables.figure(intensities[level]) if key in by_key and level in intensities else ""
            for level in levels
        ]
        lines.append(
            [
                *key,
                summary.marked(tables.figure(rate.middle), is_rough[key]),
                f"{100 * shares['arithmetic']:.0f} % of {roofs.known_as(row['peak'])}",
                *(places or [tables.figure(declared[key].middle)]),
                str(bounds.bound(row, rate.middle, roofs)) if key in by_key else "",
            ]
        )
    header = [
        frame["param"].iloc[0],
        "variant",
        "ops/cycle",
        "of its peak",
        *(f"ops/B {level}" for level in levels or ["declared"]),
        "bound by",
    ]
    first = int(frame["value"].nunique() == 1)
    return header[first:], [line[first:] for line in lines], list(dict.fromkeys(above))


def run(options: argparse.Namespace) -> int:
    """Print the roofs and the points, and draw them. A point above its roof is a failure."""
    ladder, given = shared.ladder(options), shared.settings(options)
    family, bench = ladder.family, Bench(Effort(budget=1, timeout=options.timeout))
    if options.param:
        jobs = running.swept_jobs(options, family, running.parameter(family, options.param))
    else:
        jobs = {"default": family.job(family.defaults(Purpose.ROOFLINE), given)}
    stages = contenders(ladder, options.variants or family.usual_variants(None, given))
    points = [Point(value, job, stages) for value, job in jobs.items()]
    observing.declared(bench, stages[:1], points[0].job, 0)  # refuses a job with nothing to place
    with running.folders(options) as folders:
        path = folders.timings(f"roofline{points[0].job.suffix}{family.suffix}")
        how_long = running.rounds(options, running.Pace(family.budget, seeds=3))
        how_long["in_doubt"] = None  # it shows no speedups
        experiment = Experiment(options.param or "job", points, **how_long)
        frame, faults = measure(experiment, path, options.resume)
        if frame is None:
            return running.exit_code(faults)
        roofs, rows = probes.measure_roofs(roofs_path(path), 2 if options.quick else 6), []
        if not options.declared and (missing := simulators.missing_tool()):
            print(f"Traffic is as declared. To observe it, {missing}.", file=sys.stderr)
        elif not options.declared:
            sound = [stage for stage in stages if stage.label in set(frame["label"])]
            rows = observing.observe(bench, [Point(p.value, p.job, sound) for p in points])
        observations.store(path, rows)
        for unit, values in (
            ("operations", roofs.distinct_peaks()),
            ("bytes", roofs.bandwidths),
            ("starts", roofs.issue),
        ):
            listed = "; ".join(f"{name} {tables.figure(value)}" for name, value in values.items())
            print(f"Roofs in {unit} per cycle: {listed}")
        header, lines, above = _table(frame, roofs, rows, ladder)
        print()
        running.print_table(header, lines, frame, has_speedups=False)
        if rows:
            print(f"Traffic is that of {rows[0]['piece']}, by {observations.methods(rows)}.")
        plots = runs.draw(StoredRun.read(path), folders.plots, by_level=options.panels)
        running.print_files([path, roofs_path(path)], plots)
    if above:
        faults.append(f"Above the roof, so their counts or the roofs are wrong: {', '.join(above)}")
    return running.exit_code(faults)
