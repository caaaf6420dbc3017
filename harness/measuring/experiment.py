"""Runs an experiment in shuffled, interleaved rounds, with a fresh worker for each timing."""

from __future__ import annotations

import random
import statistics
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from quilting import InputError
from quilting.job import Counts

from ..builds import scratch_folder
from ..csv_files import Row
from . import machine
from .contender import Contender, MeasurementError, true_hash
from .results import PLAN_COLUMNS, Journal, read_timings
from .workload import Workload

#: Ends the label of a variant that runs twice a round, to show the noise.
AGAIN = " (again)"


@dataclass(frozen=True)
class Point:
    """One value of the parameter. `note` says how it departs from what was asked for."""

    value: str
    workload: Workload
    contenders: Sequence[Contender]
    note: str = ""


@dataclass(frozen=True)
class Experiment:
    """Round k of each point uses seed k, for every contender alike."""

    param: str
    points: Sequence[Point]
    rounds: int = 5
    counted: bool = True
    #: Timings of one seed that should sit side by side, because the points differ only in build or
    #: threads, or are compared with each other.
    across_points: bool = False


class Bench:
    """Takes timings and counts, and checks the output of everything that it times."""

    def __init__(self, first: Contender, min_seconds: float = 0.06) -> None:
        self._toolkit, self._min_seconds = first.toolkit, min_seconds
        self._probes, self._folder = machine.Probes(first.toolkit), scratch_folder()
        self._hashes: dict[tuple[Workload, int], str] = {}
        self._counts: dict[tuple[object, ...], Counts] = {}

    def count(self, contender: Contender, workload: Workload, seed: int) -> Counts:
        """Counted once for all seeds if the variant's work is fixed."""
        stage = contender.toolkit.stage(contender.variant)
        is_fixed = stage.has_fixed_work and not workload.options(seed).get("min_jump")
        key = (contender.toolkit.folder, contender.variant, workload, None if is_fixed else seed)
        if key not in self._counts:
            self._counts[key] = contender.count(workload, seed)
        return self._counts[key]

    def time(self, contender: Contender, workload: Workload, seed: int) -> tuple[Row, Any]:
        """A row's measured columns but for the counts, and the pyperf run behind them."""
        if (workload, seed) not in self._hashes:
            self._hashes[workload, seed] = true_hash(self._toolkit, workload, seed)
        clock = self._probes.clock_hz()
        run = contender.time(workload, seed, self._min_seconds, self._folder)
        is_identical = run.get_metadata()["output_hash"] == self._hashes[workload, seed]
        if not is_identical and not contender.is_peer:
            raise MeasurementError(
                f"{contender.label} gave another picture than {workload.witness} with seed {seed}, "
                "so its time does not count; `python -m harness verify` may say where"
            )
        row = {
            "seconds": statistics.median(run.values),
            "clock_hz": max(clock, self._probes.clock_hz()),
            "clock_source": machine.CLOCK_SOURCE,
            "output": "identical" if is_identical else "differs",
        }
        return row, run


def _planned(experiment: Experiment, point: Point, contender: Contender, seed: int) -> Row:
    where = {"param": experiment.param, "value": point.value, "note": point.note, "seed": seed}
    return {**where, **point.workload.columns(), **contender.columns()}


def _key(row: Row) -> tuple[str, str, int]:
    return row["value"], row["label"], row["seed"]


def _check_resumable(journal: Journal, plan: dict[tuple[str, str, int], Row]) -> None:
    for row in journal.rows:
        if _key(row) not in plan:
            difference = f"{row['label']} at {row['param']} {row['value']}, seed {row['seed']}"
        else:
            changed = [name for name in PLAN_COLUMNS if row[name] != plan[_key(row)][name]]
            difference = f"another {changed[0]}, {row[changed[0]]!r}" if changed else ""
        if difference:
            raise InputError(
                f"cannot resume: {journal.path} has {difference}, which this run has not; "
                "repeat the first run's options, or leave out --resume"
            )


def _rounds(experiment: Experiment) -> list[tuple[Sequence[Point], int]]:
    groups = [experiment.points] if experiment.across_points else [[p] for p in experiment.points]
    return [(points, seed) for points in groups for seed in range(experiment.rounds)]


def _reporter(bar: tqdm[Any]) -> Callable[[str], None]:
    """A log has no progress bar, so it gets a line at each round."""

    def report(place: str) -> None:
        bar.set_description(place)
        if bar.disable:
            print(place, file=sys.stderr, flush=True)

    return report


def measure(experiment: Experiment, path: Path, resume: bool = False) -> pd.DataFrame:
    """Measure what `path` lacks, and return all its rows. Each complete round is stored at once."""
    plan = {
        _key(row): row
        for point in experiment.points
        for contender in point.contenders
        for row in [_planned(experiment, point, contender, 0)]
    }
    plan = {
        (value, label, seed): {**row, "seed": seed}
        for (value, label, _), row in plan.items()
        for seed in range(experiment.rounds)
    }
    journal = Journal(path, resume)
    _check_resumable(journal, plan)
    stored = set(map(_key, journal.rows))
    bench = Bench(experiment.points[0].contenders[0])

    with tqdm(
        total=len(plan), initial=len(stored), unit="timing", leave=False, disable=None
    ) as bar:
        report = _reporter(bar)
        for points, seed in _rounds(experiment):
            entries = [(point, contender) for point in points for contender in point.contenders]
            entries = [(p, c) for p, c in entries if (p.value, c.label, seed) not in stored]
            if not entries:
                continue
            place = f"{experiment.param} {points[0].value}, " if len(points) == 1 else ""
            report(f"{path.stem}: {place}round {seed + 1} of {experiment.rounds}")
            measured = {}
            try:
                for index in random.sample(range(len(entries)), len(entries)):
                    measured[index] = bench.time(
                        entries[index][1], entries[index][0].workload, seed
                    )
                    bar.update()
                # Counts run in this process, so they wait until a worker has shown no crash.
                for index, (point, contender) in enumerate(entries):
                    row = measured[index][0]
                    row.update(
                        plan[point.value, contender.label, seed], **dict.fromkeys(Counts._fields)
                    )
                    if experiment.counted and not contender.is_peer:
                        row.update(bench.count(contender, point.workload, seed)._asdict())
            except KeyboardInterrupt:
                raise KeyboardInterrupt(
                    "finished rounds are stored, and --resume goes on"
                ) from None
            journal.add([measured[index] for index in range(len(entries))])
    return read_timings(path)
