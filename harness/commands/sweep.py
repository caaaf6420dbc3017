"""Time the variants while one parameter varies, and plot runtime, speedup and performance."""

from __future__ import annotations

import argparse
import shutil
import sys
from dataclasses import replace

from quilting import InputError, SetupError

from .. import tuning
from ..building.stage_tree import runnable
from ..family import Job, Ladder, Purpose, Request
from ..measuring.experiment import (
    Experiment,
    Measured,
    Over,
    Point,
    contenders,
    measure,
    with_control,
)
from ..plotting import runs
from ..statistics import summary
from ..storage.runs import Folders, raw_path
from ..storage.stored_run import StoredRun
from . import options as shared
from . import running

FLAG_SETS = {
    "O2": "-O2",
    "O3": "-O3",
    "native": "-O3 -march=native",
    "scalar": "-O3 -march=native -fno-tree-vectorize -fno-tree-slp-vectorize",
    "fast-math": "-O3 -march=native -ffast-math",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("--param", metavar="NAME", help="what varies; `list` shows the choices")
    parser.add_argument(
        "--values",
        nargs="+",
        action=shared.Words,
        metavar="V",
        help=f"its values; for compiler, CC:SET with a set from {', '.join(FLAG_SETS)}",
    )
    parser.add_argument(
        "--define",
        action="append",
        metavar="NAME=V1,V2",
        help="build one stage for each preprocessor value; repeat it for a grid",
    )
    parser.add_argument(
        "--preset", choices=("default", "paper"), default="default", help="paper: the papers' sizes"
    )
    shared.add_variants(parser)
    shared.add_family(parser)
    shared.add_job(parser, "sweep")
    shared.add_build(parser)
    shared.add_run(parser)


def _fixed_job(options: argparse.Namespace, ladder: Ladder) -> Job:
    purpose = Purpose.PAPER_BUILDS if options.preset == "paper" else Purpose.BUILDS
    return ladder.family.job(ladder.family.defaults(purpose), shared.settings(options))


def _wanted(options: argparse.Namespace, ladder: Ladder) -> list[str]:
    given = shared.settings(options)
    return list(options.variants or ladder.family.usual_variants(options.param, given))


def _of_compilers(options: argparse.Namespace, ladder: Ladder) -> Experiment:
    """All builds are interleaved, and share the first one's baseline."""
    if shared.build_words(options) or options.define:
        raise InputError("--param compiler chooses the builds; give them in --values, as gcc:O2")
    found = [cc for cc in ("gcc", "clang") if shutil.which(cc)]
    if not options.values and len(found) < 2:
        print("Not both of gcc and clang are installed.", file=sys.stderr)
    values = options.values or [f"{cc}:{s}" for cc in found for s in ("O3", "native", "scalar")]
    if not values:
        raise SetupError("neither gcc nor clang is on the PATH; install one")
    for value in values:
        if value.rpartition(":")[2] not in FLAG_SETS or ":" not in value:
            raise InputError(f"{value!r} is not CC:SET; the sets are {', '.join(FLAG_SETS)}")
    job = _fixed_job(options, ladder)
    points: list[Point] = []
    for cc, _, name in (value.rpartition(":") for value in values):
        asked = Request(cc, FLAG_SETS[name], tuple(options.variant_file))
        stages = contenders(ladder.family.build(asked), _wanted(options, ladder))
        label = f"{cc.rpartition('/')[2]} {name}"
        points.append(
            Point(f"{cc} {name}" if label in (p.value for p in points) else label, job, stages)
        )
    how_long = running.rounds(options, running.Pace(ladder.family.budget))
    return Experiment(
        "compiler",
        points,
        **how_long,
        axis="compiler and flags",
        over=Over.FIRST_CONTENDER_AT_FIRST_POINT,
    )


def _of_parameter(options: argparse.Namespace, ladder: Ladder) -> Experiment:
    """With --define its points have no contenders yet, and may be just one."""
    how_long = running.rounds(options, running.Pace(ladder.family.budget))
    if not options.param:
        return Experiment("job", [Point("default", _fixed_job(options, ladder), ())], **how_long)
    varied = running.parameter(ladder.family, options.param, options.preset)
    jobs = running.swept_jobs(options, ladder.family, varied)
    stages = [] if options.define else contenders(ladder, _wanted(options, ladder))
    over = Over.FIRST_CONTENDER
    if varied.is_self_relative and stages:
        # A threaded job is never estimated, and a ratio should compare like with like.
        how_long["effort"] = replace(how_long["effort"], never_estimates=True)
        over = Over.ITSELF_AT_FIRST_POINT
    elif stages:
        stages = with_control(stages)
    points = [Point(value, job, stages) for value, job in jobs.items()]
    return Experiment(options.param, points, **how_long, axis=varied.axis, over=over)


def _run(
    options: argparse.Namespace, experiment: Experiment, folders: Folders, name: str
) -> Measured:
    path = folders.timings(name)
    frame, _ = measured = measure(experiment, path, options.resume, running.print_preview)
    if frame is not None:
        running.print_table(*summary.table(frame), frame)
        running.print_files([path, raw_path(path)], runs.draw(StoredRun.read(path), folders.plots))
    return measured


def _tune(
    options: argparse.Namespace, ladder: Ladder, experiment: Experiment, folders: Folders, name: str
) -> list[str]:
    """The best of many noisy figures is too good, so the winner's gain is measured afresh."""
    combinations = tuning.grid(options.define)
    experiment = replace(experiment, in_doubt=None)  # a gain needs all points in each round
    candidates = runnable(ladder, options.variants or ([] if options.variant_file else ["all"]))
    stage = tuning.stage_that_reads(ladder, candidates, list(combinations[0]))
    built, faults = tuning.contenders(ladder, stage, combinations)
    if len(built) < 2:
        return faults
    points = [replace(point, contenders=built) for point in experiment.points]
    frame, more = _run(options, replace(experiment, points=points), folders, name)
    if frame is None or frame["label"].nunique() < 2:
        return faults + more
    first, gains = summary.baseline_of(frame), tuning.gains(frame)
    winner = max(gains.keys() - {first}, key=lambda label: gains[label].middle)
    pair = [contender for contender in built if contender.label in (first, winner)]
    points = [replace(point, contenders=pair) for point in experiment.points]
    again, last = measure(replace(experiment, points=points), folders.timings(f"{name}-winner"))
    if again is not None and not last:
        gain = tuning.gains(again)[winner]
        verdict = "a gain" if gain.low > 1 else "no proven gain"
        mark = summary.ESTIMATED if summary.with_ratios(again)["has_estimate"].any() else ""
        print(f"Best: {winner}. Measured again: {mark}{gain.text('x')} over {first}, {verdict}.")
    return faults + more + last


def run(options: argparse.Namespace) -> int:
    """Measure, print the table, and draw the plots. Speedups are over the first variant."""
    if not (options.param or options.define) or (options.values and not options.param):
        raise InputError("sweep needs to know what varies; give --param, or --define")
    ladder = shared.ladder(options)
    plan = _of_compilers if options.param == "compiler" else _of_parameter
    experiment = plan(options, ladder)
    parts = ["sweep", *(["define"] if options.define else []), *filter(None, [options.param])]
    name = "-".join(parts) + experiment.points[0].job.suffix + ladder.family.suffix
    with running.folders(options) as folders:
        if options.define:
            return running.exit_code(_tune(options, ladder, experiment, folders, name))
        return running.exit_code(_run(options, experiment, folders, name).faults)
