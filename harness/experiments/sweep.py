"""Times the stages while a parameter, the build or a preprocessor value varies."""

from __future__ import annotations

import logging
import shutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from quilting import InputError, SetupError

from .. import tuning
from ..building.flag_sets import FLAG_SETS
from ..building.stage_tree import runnable
from ..family import Job, Ladder, Purpose
from ..measuring.experiment import Experiment, Over, Point, contenders, measure, with_control
from ..statistics import summary
from ..storage import tables
from ..storage.runs import Folders, raw_path
from ..storage.stored_run import StoredRun
from . import arguments
from .arguments import PathLike, Words
from .choice import Choice
from .run import NothingTimedError, Run, stored_run
from .run_options import Pace, RunOptions

_LOG = logging.getLogger(__name__)


def _log_preview(frame: pd.DataFrame) -> None:
    """Logs the speedups of a run that has only begun, with a column for each point."""
    found = summary.estimates(summary.with_ratios(frame), "speedup")
    cells = {key: f"{each.middle:.{0 if each.middle > 10 else 1}f}x" for key, each in found.items()}
    values, labels = frame["value"].unique(), frame["label"].unique()
    rows = [[label, *(cells.get((value, label), "") for value in values)] for label in labels]
    header = [f"rough so far, by {frame['param'].iloc[0]}", *map(str, values)]
    _LOG.info("%s\n", tables.plain(header, rows))


@dataclass(frozen=True)
class _Sweep:
    """What the user asked for, on the ladder that it implies."""

    choice: Choice
    ladder: Ladder
    param: str | None
    values: Sequence[str] | None
    defines: Sequence[str]
    preset: str
    how: RunOptions

    def _fixed_job(self) -> Job:
        purpose = Purpose.PAPER_BUILDS if self.preset == "paper" else Purpose.BUILDS
        return self.choice.job(self.ladder.family, purpose)

    def _wanted(self) -> Sequence[str]:
        usual = self.ladder.family.usual_variants(self.param, self.choice.given)
        return self.choice.variants or usual

    def _length(self) -> dict[str, Any]:
        family = self.ladder.family
        return self.how.length(Pace(family.budget, quick_seeds=family.quick_seeds))

    def _builds(self) -> list[tuple[str, str]]:
        """Each value as a compiler and the name of a set of flags."""
        if self.choice.build_flags or self.defines:
            raise InputError(
                "--param compiler chooses the builds; give them in --values, as gcc:O2"
            )
        found = [cc for cc in ("gcc", "clang") if shutil.which(cc)]
        if not self.values and len(found) < 2:
            print("Not both of gcc and clang are installed.", file=sys.stderr)
        values = self.values or [f"{cc}:{s}" for cc in found for s in ("O3", "native", "scalar")]
        if not values:
            raise SetupError("neither gcc nor clang is on the PATH; install one")
        for value in values:
            if value.rpartition(":")[2] not in FLAG_SETS or ":" not in value:
                raise InputError(f"{value!r} is not CC:SET; the sets are {', '.join(FLAG_SETS)}")
        return [value.rpartition(":")[::2] for value in values]

    def of_compilers(self) -> Experiment:
        """An experiment whose builds are all interleaved, and share the first one's baseline."""
        builds, job, points = self._builds(), self._fixed_job(), list[Point]()
        for cc, name in builds:
            request = replace(self.choice.request, cc=cc, cflags=FLAG_SETS[name])
            stages = contenders(self.ladder.family.build(request), self._wanted())
            label = f"{cc.rpartition('/')[2]} {name}"
            is_taken = label in (point.value for point in points)
            points.append(Point(f"{cc} {name}" if is_taken else label, job, stages))
        axis, over = "compiler and flags", Over.FIRST_CONTENDER_AT_FIRST_POINT
        return Experiment("compiler", points, **self._length(), axis=axis, over=over)

    def of_parameter(self) -> Experiment:
        """An experiment with a point for each value. With defines, those have no contenders yet."""
        family, length = self.ladder.family, self._length()
        if not self.param:
            return Experiment("job", [Point("default", self._fixed_job(), ())], **length)
        parameter, values = self.choice.varied(family, self.param, self.values, self.preset)
        jobs = self.choice.jobs(family, parameter, values)
        stages = [] if self.defines else contenders(self.ladder, self._wanted())
        over = Over.FIRST_CONTENDER
        if parameter.is_self_relative and stages:
            # A threaded job is never estimated, and a ratio should compare like with like.
            length["effort"] = replace(length["effort"], never_estimates=True)
            over = Over.ITSELF_AT_FIRST_POINT
        elif stages and not self.how.quick:  # a control proves nothing without an interval
            stages = with_control(stages)
        points = [Point(value, job, stages) for value, job in jobs.items()]
        return Experiment(self.param, points, **length, axis=parameter.axis, over=over)

    def timed(self, experiment: Experiment, folders: Folders, name: str) -> Run:
        """Measures an experiment, and stores it under that name."""
        path = folders.timings(name)
        measured = measure(experiment, path, self.how.resume, _log_preview)
        return Run(stored_run(path, measured), measured.faults)

    def tuned(self, experiment: Experiment, folders: Folders, name: str) -> Run:
        """Times one stage under each combination of the defines. The best of many noisy figures is
        too good, so the winner's gain is measured afresh."""
        combinations = tuning.grid(self.defines)
        candidates = runnable(self.ladder, self.choice.variants_or(["all"]))
        stage = tuning.stage_that_reads(self.ladder, candidates, list(combinations[0]))
        built, faults = tuning.contenders(self.ladder, stage, combinations)
        if len(built) < 2:
            raise NothingTimedError(faults)

        def among(labels: Sequence[str]) -> Experiment:
            chosen = [contender for contender in built if contender.label in labels]
            points = [replace(point, contenders=chosen) for point in experiment.points]
            return replace(experiment, points=points, in_doubt=None)  # a gain needs every point

        run = self.timed(among([contender.label for contender in built]), folders, name)
        run.faults[:0] = faults
        if run.timings["label"].nunique() < 2:
            return run
        first, gains = summary.baseline_of(run.timings), tuning.gains(run.timings)
        winner = max(gains.keys() - {first}, key=lambda label: gains[label].middle)
        again, late_faults = measure(among([first, winner]), folders.timings(f"{name}-winner"))
        run = Run(StoredRun.read(folders.timings(name)), run.faults + late_faults)  # both files
        if again is not None and not late_faults:
            run.conclusion = tuning.verdict(again, winner, first)
        return run


def sweep(
    family: PathLike | None = None,
    param: str | None = None,
    values: Words | None = None,
    *,
    variants: Words | None = None,
    define: Mapping[str, Words] | Words | None = None,
    preset: str = "default",
    out: PathLike | None = None,
    **options: Any,
) -> Run:
    """Times the stages while one parameter varies. Speedups are over the first stage.

    Args:
        family: The name of one of ours, or your own folder. By default the stages imply it.
        param: What varies: one of the family's parameters, or "compiler". A family with only one
            needs none.
        values: The parameter's values, in place of the family's own.
        variants: Stages, or groups of them.
        define: Preprocessor values to tune one stage over, such as {"LANES": [8, 16]}.
        preset: "paper" takes the papers' sizes.
        out: The folder for results/ and plots/. Without it nothing is written.
        options: The command's other flags, with _ for -. Those of the run are `quick`, `seeds`,
            `repeats`, `budget`, `whole`, `timeout` and `resume`. Those of the build are `cc`,
            `cflags` and `variant_file`. The family has its own, such as `set={"k": 3}`.
    """
    options["out"] = out
    how = RunOptions.taken_from(options)
    choice = Choice.of("sweep", family, variants, **options)
    param, defines = arguments.text("param", param), arguments.assignments("define", define)
    preset = arguments.text("preset", preset, ("default", "paper"))
    listed = arguments.words("values", values) or None
    ladder = choice.ladder()
    if not param and (listed or not defines):
        known = ladder.family.parameters(preset)
        param, *others = (name for name in known if not known[name].is_self_relative)
        if others:
            raise InputError("sweep needs to know what varies; give --param, or --define")
    asked = _Sweep(choice, ladder, param, listed, defines, preset, how)
    experiment = asked.of_compilers() if param == "compiler" else asked.of_parameter()
    name = "-".join(filter(None, ["sweep", "define" if defines else None, param]))
    name += experiment.points[0].job.suffix + ladder.family.suffix
    with how.folders() as folders:
        run = (asked.tuned if defines else asked.timed)(experiment, folders, name)
        if how.out:
            run.files = [folders.timings(name), raw_path(folders.timings(name))]
            run.write_plots(folders.plots, is_brief=how.quick)
    return run
