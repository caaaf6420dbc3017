"""Times the fastest stages beside other libraries that do the same job."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from quilting import InputError, SetupError

from ..family import Ladder
from ..measuring.experiment import Experiment, Point, contenders, measure
from ..plotting import curves, style
from .choice import Choice
from .run import Run, stored_run
from .run_options import Pace, RunOptions


def _peers_of(ladder: Ladder, named: Sequence[str]) -> Sequence[str]:
    known = [name for name, stage in ladder.stages.items() if stage.is_peer]
    if not known or not set(named) <= set(known):
        raise InputError(
            f"{ladder.family.name} has no such peer; "
            f"choose from {', '.join(known) or 'another family'}"
        )
    chosen = named or known
    if all(ladder.stages[name].obstacle for name in chosen):
        raise SetupError(f"no peer runs here: {chosen[0]} {ladder.stages[chosen[0]].obstacle}")
    return chosen


def peers(peers: Sequence[str] | None = None, **options: Any) -> Run:
    """Times peers and stages in one interleaved run. Speedups are over the first peer."""
    how = RunOptions.taken_from(options)
    choice = Choice.of("peers", **options)
    ladder = choice.ladder()
    others, study = _peers_of(ladder, peers or []), ladder.family.peer_study(ladder, choice.given)
    stages = contenders(ladder, [*others, *(choice.variants or study.variants)])
    points = [Point(value, job, stages, study.note) for value, job in study.jobs.items()]
    name = f"peers{points[0].job.suffix}{study.suffix}{ladder.family.suffix}"
    length = how.length(Pace(study.budget or ladder.family.budget))
    with how.folders() as folders:
        path = folders.timings(name)
        experiment = Experiment(study.param, points, **length, counted=False)
        measured = measure(experiment, path, how.resume)
        run = Run(stored_run(path, measured), measured.faults)
        run.files = [path]
        if plot := curves.draw(run.timings, "speedup", "Beside other libraries"):
            run.plots = [style.save(plot, folders.plots / name)]
    return run
