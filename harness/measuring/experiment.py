"""Runs an experiment: for each seed and repeat, a round in a fresh worker."""

from __future__ import annotations

import enum
import logging
import sys
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from tqdm import tqdm

from quilting import InputError
from quilting.system.processors import usable_cores

from ..building.stage_tree import runnable
from ..family import Job, Ladder
from ..storage.csv_files import Row
from ..storage.journal import Journal
from ..storage.runs import (
    ADDED,
    AGAIN,
    ESTIMATE,
    PLANNED,
    ROUGH,
    read_timings,
)
from .bench import Contender, Effort, Entry, provide, start_workers
from .rows import Rounds, job_columns, stage_columns

_LOG = logging.getLogger(__name__)
#: A run of so many rounds is long enough to want a preview.
_MANY_ROUNDS = 6
#: A point's value and a contender's label.
Place = tuple[str, str]


@dataclass(frozen=True)
class Point:
    """One value of the parameter. `note` says what a reader has to know of it."""

    value: str
    job: Job
    contenders: Sequence[Contender]
    note: str = ""


class Over(enum.Enum):
    """What a contender's speedups are over."""

    FIRST_CONTENDER = enum.auto()
    FIRST_CONTENDER_AT_FIRST_POINT = enum.auto()
    ITSELF_AT_FIRST_POINT = enum.auto()


@dataclass(frozen=True)
class Experiment:
    """The points to time, and how long to time them."""

    param: str
    points: Sequence[Point]
    effort: Effort
    seeds: int = 5
    #: Rounds for each seed. Their differences are the error of measurement.
    repeats: int = 3
    axis: str = ""
    over: Over = Over.FIRST_CONTENDER
    counted: bool = True
    #: From the planned rounds' timings, the places that need more repeats, and how many in all.
    in_doubt: Callable[[pd.DataFrame], Mapping[Place, int]] | None = None


class Round(NamedTuple):
    """One seed in one worker."""

    seed: int
    repeat: int
    places: Collection[Place]


class Measured(NamedTuple):
    """All stored rows, if there are any, and a line for each stage that was dropped."""

    frame: pd.DataFrame | None
    faults: list[str]


def contenders(ladder: Ladder, wanted: Sequence[str]) -> list[Contender]:
    """The stages asked for that run here."""
    return [Contender(name, name, ladder) for name in runnable(ladder, wanted)]


def with_control(given: Sequence[Contender]) -> list[Contender]:
    """The contenders, and the first once more, whose ratio to itself shows the noise."""
    first = given[0]
    return [*given, Contender(first.label + AGAIN, first.variant, first.ladder)]


def _entries(point: Point, interleave_group: str) -> list[Entry]:
    """A point's entries. A control runs the same pieces as its twin, and right beside it."""
    twinned = {c.label.removesuffix(AGAIN) for c in point.contenders if c.label.endswith(AGAIN)}
    return [
        Entry(c, point.job, interleave_group, f"{point.value} {name}" if name in twinned else "")
        for c in point.contenders
        for name in [c.label.removesuffix(AGAIN)]
    ]


class _Run:
    """One experiment on its way into a journal."""

    def __init__(self, experiment: Experiment, path: Path, resume: bool) -> None:
        self._experiment, self._rounds = experiment, Rounds(experiment.effort, experiment.counted)
        self._phase = ROUGH if experiment.effort.is_rough else PLANNED
        start_workers()
        self._plan: dict[tuple[str, Entry], Row] = {}
        builds = {c: None for point in experiment.points for c in point.contenders}
        self._faults = {c.label.removesuffix(AGAIN): fault for c, fault in provide(builds).items()}
        columns = {
            contender: stage_columns(contender, index)
            for index, contender in enumerate(builds)
            if contender.label.removesuffix(AGAIN) not in self._faults
        }
        for point in experiment.points:
            group = point.value if experiment.over is Over.FIRST_CONTENDER else ""
            for entry in filter(self._is_sound, _entries(point, group)):
                self._plan[point.value, entry] = {
                    "param": experiment.param,
                    "axis": experiment.axis or experiment.param,
                    "value": point.value,
                    "note": self._note(point, entry.contender),
                    "position": len(self._plan),
                    **columns[entry.contender],
                    **job_columns(point.job),
                }
        self._journal = Journal(path, resume)
        self._check_resumable()

    def _note(self, point: Point, contender: Contender) -> str:
        varies_threads = len({each.job.cores for each in self._experiment.points}) > 1
        notes = [point.note, contender.ladder.caveat(contender.variant, point.job, varies_threads)]
        if point.job.cores > usable_cores():
            notes.append(f"{point.job.cores} threads are more than this machine has cores.")
        return " ".join(filter(None, notes))

    def _check_resumable(self) -> None:
        plan = {(row["value"], row["label"]): row for row in self._plan.values()}
        for row in self._journal.rows:
            planned = plan.get((row["value"], row["label"]))
            if not planned or row["seed"] >= self._experiment.seeds:
                difference = f"{row['label']} at {row['param']} {row['value']}, seed {row['seed']}"
            elif row["method"] == ESTIMATE and self._experiment.effort.never_estimates:
                difference = "estimates"
            elif (row["phase"] == ROUGH) != (self._phase == ROUGH):
                difference = f"{row['phase']} rounds"
            else:
                changed = [key for key in planned if str(row.get(key)) != str(planned[key])]
                difference = f"another {changed[0]}, {row.get(changed[0])!r}" if changed else ""
            if difference:
                raise InputError(
                    f"cannot resume: {self._journal.path} has {difference}, which this run has "
                    "not; repeat the first run's options and sources, or leave out --resume"
                )

    def _lacking(self, repeats: Mapping[Place, int], phases: Collection[str]) -> list[Round]:
        """The rounds that the journal lacks. A seed's repeats lie far apart, so that their error
        holds drift."""
        stored = {
            (row["value"], row["label"], row["seed"], row["repeat"])
            for row in self._journal.rows
            if row["phase"] in phases
        }
        rounds = (
            Round(seed, repeat, {place for place, count in repeats.items() if repeat < count})
            for repeat in range(max(repeats.values(), default=0))
            for seed in range(self._experiment.seeds)
        )
        return [r for r in rounds if any((*p, r.seed, r.repeat) not in stored for p in r.places)]

    def planned_rounds(self) -> list[Round]:
        """The planned rounds that have yet to run."""
        places = [(row["value"], row["label"]) for row in self._plan.values()]
        return self._lacking(dict.fromkeys(places, self._experiment.repeats), [self._phase])

    def added_rounds(self) -> list[Round]:
        """The rounds that have yet to run where the planned ones have left doubt."""
        if not self._experiment.in_doubt or (frame := self.result().frame) is None:
            return []
        return self._lacking(self._experiment.in_doubt(frame), [PLANNED, ADDED])

    def _drop_the_faulty(self) -> None:
        for contender, fault in self._rounds.bench.faults.items():
            label = contender.label.removesuffix(AGAIN)
            if label not in self._faults:
                self._faults[label] = fault
                tqdm.write(f"Dropping {label}, and going on with the others.", sys.stderr)
        self._journal.remove(lambda row: row["label"].removesuffix(AGAIN) in self._faults)

    def _is_sound(self, entry: Entry) -> bool:
        return entry.contender.label.removesuffix(AGAIN) not in self._faults

    def _baselines(self, row: Row) -> Row:
        sound = [planned for (_, entry), planned in self._plan.items() if self._is_sound(entry)]
        over = self._experiment.over
        value = row["value"] if over is Over.FIRST_CONTENDER else sound[0]["value"]
        first = next(planned["label"] for planned in sound if planned["value"] == value)
        label = row["label"] if over is Over.ITSELF_AT_FIRST_POINT else first
        return {"baseline": label, "baseline_value": value}

    def measure(self, due: Round) -> None:
        """Run one round, and store it."""
        seed, repeat = due.seed, due.repeat
        phase = self._phase if repeat < self._experiment.repeats else ADDED
        places = [
            (value, entry)
            for value, entry in self._plan
            if self._is_sound(entry) and (value, entry.contender.label) in due.places
        ]
        measured = self._rounds.run([entry for _, entry in places], seed)
        self._drop_the_faulty()
        # A ratio needs both of its times from one round, so a round is replaced whole.
        self._journal.remove(lambda row: (row["seed"], row["repeat"]) == (seed, repeat))
        if phase != ADDED:  # earlier additions followed from other planned rounds
            self._journal.remove(lambda row: row["phase"] == ADDED)
        for value, entry in places:
            if entry in measured and self._is_sound(entry):
                columns, values = measured[entry]
                row = {**self._plan[value, entry], "repeat": repeat, "phase": phase, **columns}
                self._journal.add(row, values, self._rounds.metadata)
        for row in self._journal.rows:
            row.update(self._baselines(row))
        self._journal.save()

    def result(self) -> Measured:
        """The timings that are stored now, and the faults so far."""
        frame = read_timings(self._journal.path) if self._journal.rows else None
        return Measured(frame, [f"{label} {fault}" for label, fault in self._faults.items()])


def _with_progress(rounds: Sequence[Round], title: str) -> Iterator[Round]:
    with tqdm(rounds, title, unit="round", leave=False, disable=None) as bar:
        for done, due in enumerate(bar):
            if bar.disable and done % -(-len(rounds) // 5) == 0:  # a log has no progress bar
                _LOG.info("%s: round %d of %d", title, done + 1, len(rounds))
            yield due


def measure(
    experiment: Experiment,
    path: Path,
    resume: bool = False,
    preview: Callable[[pd.DataFrame], None] | None = None,
) -> Measured:
    """Measure what `path` lacks. Each round is stored at once. A faulty stage keeps none. Where
    many rounds follow the first, `preview` gets the timings so far."""
    run = _Run(experiment, path, resume)
    planned = run.planned_rounds()
    for due in _with_progress(planned, path.stem):
        run.measure(due)
        is_early = due is planned[0] and len(planned) >= _MANY_ROUNDS
        if preview and is_early and (frame := run.result().frame) is not None:
            preview(frame)
    for due in _with_progress(run.added_rounds(), f"{path.stem}, where in doubt"):
        run.measure(due)
    return run.result()
