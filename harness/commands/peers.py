"""Time the fastest stages beside other libraries that do the same job."""

from __future__ import annotations

import argparse

from quilting import InputError, SetupError

from ..measuring.experiment import Experiment, Point, contenders, measure
from ..plotting import curves, style
from ..statistics import summary
from . import options as shared
from . import running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    shared.add_variants(parser)
    shared.add_family(parser)
    parser.add_argument("--peers", nargs="+", metavar="NAME", help="default: all installed")
    shared.add_job(parser, "peers")
    shared.add_build(parser)
    shared.add_run(parser)


def run(options: argparse.Namespace) -> int:
    """Measure in one interleaved run. Speedups are over the first peer."""
    ladder = shared.ladder(options)
    known = [name for name, stage in ladder.stages.items() if stage.is_peer]
    if not known or not set(options.peers or ()) <= set(known):
        raise InputError(
            f"{ladder.family.name} has no such peer; "
            f"choose from {', '.join(known) or 'another family'}"
        )
    peers = options.peers or known
    if all(ladder.stages[name].obstacle for name in peers):
        raise SetupError(f"no peer runs here: {peers[0]} {ladder.stages[peers[0]].obstacle}")
    study = ladder.family.peer_study(ladder, shared.settings(options))
    stages = contenders(ladder, [*peers, *(options.variants or study.variants)])
    points = [Point(value, job, stages, study.note) for value, job in study.jobs.items()]
    name = f"peers{points[0].job.suffix}{study.suffix}{ladder.family.suffix}"
    how_long = running.rounds(options, running.Pace(study.budget or ladder.family.budget))
    with running.folders(options) as folders:
        experiment = Experiment(study.param, points, **how_long, counted=False)
        frame, faults = measure(experiment, folders.timings(name), options.resume)
        if frame is not None:
            running.print_table(*summary.table(frame), frame)
            plot = curves.draw(frame, "speedup", "Beside other libraries")
            plots = [style.save(plot, folders.plots / name)] if plot else []
            running.print_files([folders.timings(name)], plots)
    return running.exit_code(faults)
