"""Measures this machine's roofs, places each stage under them, and says what bounds it."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from quilting import InputError
from quilting.system.processors import usable_cores

from ..explaining import bounds, observing
from ..family import Purpose
from ..measuring import probes
from ..measuring.bench import Bench, Effort
from ..measuring.experiment import Experiment, Point, contenders, measure
from ..statistics import summary
from ..storage import observations, tables
from ..storage.runs import roofs_path
from ..storage.stored_run import StoredRun
from . import arguments
from .arguments import PathLike, Words
from .choice import Choice
from .run import NothingTimedError, Run
from .run_options import Pace, RunOptions


class Roofline(Run):
    """A run with the machine's `roofs`. A stage above a roof is among its `faults`."""

    def __init__(
        self, stored: StoredRun, faults: Sequence[str], panels: bool, peaks: Mapping[str, str]
    ) -> None:
        super().__init__(stored, faults, panels)
        assert stored.roofs
        self.roofs = stored.roofs
        self._places = bounds.places(stored.timings, stored.roofs, stored.observed, peaks)
        if above := dict.fromkeys(key[1] for key, at in self._places.items() if at.is_above):
            self.faults.append(
                f"Above the roof, so their counts or the roofs are wrong: {', '.join(above)}"
            )

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        """A run's columns, and each stage's `peak`, its share `of_peak`, its `ops_per_byte` as
        plotted, and what it is `bound_by`."""
        places, keys = self._places.values(), self.timings.set_index(["value", "label"]).index
        return summary.figures(self.timings[keys.isin(list(self._places))]).assign(
            peak=[place.peak for place in places],
            of_peak=[place.of_peak for place in places],
            ops_per_byte=[p.intensities.get("L1", p.intensities[bounds.DECLARED]) for p in places],
            bound_by=[str(place.bound or "") for place in places],
        )

    @property
    def warnings(self) -> list[str]:
        """Why some of the figures may mislead."""
        return summary.warnings(self.timings, has_speedups=False)

    def _cells(self) -> tuple[list[str], list[list[str]]]:
        seen = {level for place in self._places.values() for level in place.intensities}
        levels = [level for level in self.roofs.bandwidths if level in seen] or [bounds.DECLARED]
        rates = summary.rates(summary.with_ratios(self.timings))
        header = [self.timings["param"].iloc[0], "variant", *rates, "of its peak"]
        header += [*(f"ops/B {level}" for level in levels), "bound by"]
        rows = [
            [
                *key,
                *(cells[key] for cells in rates.values()),
                f"{100 * place.of_peak:.0f} % of {place.peak}",
                *(tables.figure(place.intensities.get(level, math.nan)) for level in levels),
                str(place.bound or ""),
            ]
            for key, place in self._places.items()
        ]
        first = 1 if self.timings["value"].nunique() == 1 else 0
        return header[first:], [row[first:] for row in rows]

    def _notes(self) -> list[str]:
        notes, observed = summary.conditions(self.timings), self._stored.observed
        if observed:
            notes.append(observations.origin(observed))
        gigahertz = self.timings["clock_hz"].median() / 1e9
        for unit, roofs in (
            ("operations", self.roofs.distinct_peaks()),
            ("bytes", self.roofs.bandwidths),
            ("starts", self.roofs.issue),
        ):
            listed = (
                f"{name} {tables.figure(value)} ({tables.figure(value * gigahertz)})"
                for name, value in roofs.items()
            )
            notes.append(f"Roofs in {unit} per cycle (and billions a second): {'; '.join(listed)}")
        return notes


def roofline(
    family: PathLike | None = None,
    param: str | None = None,
    values: Words | None = None,
    *,
    variants: Words | None = None,
    declared: bool = False,
    panels: bool = False,
    out: PathLike | None = None,
    **options: Any,
) -> Roofline:
    """Places each stage under this machine's roofs, by the traffic that it is observed to have.

    Args:
        family: The name of one of ours, or your own folder. By default the stages imply it.
        param: A parameter that gets a point for each value.
        values: The parameter's values, in place of the family's own.
        variants: Stages, or groups of them.
        declared: Place the stages by the bytes that they declare, which needs no simulation.
        panels: Draw a roofline for each level of memory.
        out: The folder for results/ and plots/. Without it nothing is written.
        options: The command's other flags, as for `sweep`.
    """
    options["out"] = out
    how = RunOptions.taken_from(options)
    choice = Choice.of("roofline", family, variants, **options)
    declared, panels = arguments.switch("declared", declared), arguments.switch("panels", panels)
    ladder, bench = choice.ladder(), Bench(Effort(budget=1, timeout=how.timeout))
    kernel = ladder.family
    if param := arguments.text("param", param):
        jobs = choice.jobs(kernel, *choice.varied(kernel, param, values))
    elif values is not None:
        raise InputError("--values needs to know what varies; give --param")
    else:
        jobs = {"default": choice.job(kernel, Purpose.ROOFLINE)}
    stages = contenders(ladder, choice.variants or kernel.usual_variants(None, choice.given))
    cores = min(max(job.cores for job in jobs.values()), usable_cores())
    note = f"The roofs are those of {cores} cores together." if cores > 1 else ""
    points = [Point(value, job, stages, note) for value, job in jobs.items()]
    observing.declared(bench, stages[:1], points[0].job, 0)  # refuses a job with nothing to place
    length = how.length(Pace(kernel.budget, 3, quick_seeds=kernel.quick_seeds))
    length["in_doubt"] = None  # it shows no speedups
    with how.folders() as folders:
        path = folders.timings(f"roofline{points[0].job.suffix}{kernel.suffix}")
        frame, faults = measure(Experiment(param or "job", points, **length), path, how.resume)
        if frame is None:
            raise NothingTimedError(faults)
        if not (frame["operations"] > 0).any():
            raise InputError("no stage has a count of operations; define operations() in family.py")
        probes.measure_roofs(roofs_path(path), 2 if how.quick else 6, cores)
        sound = [stage for stage in stages if stage.label in set(frame["label"])]
        points = [Point(point.value, point.job, sound) for point in points]
        observations.store(path, [] if declared else observing.traffic(bench, points))
        peaks = {stage.label: bounds.peak_of(ladder, stage.variant) for stage in sound}
        run = Roofline(StoredRun.read(path), faults, panels, peaks)
        if how.out:
            run.files = [path, roofs_path(path)]
            run.write_plots(folders.plots)
    return run
