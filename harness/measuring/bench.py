"""Takes timings and counts of contenders on jobs, a round at a time."""

from __future__ import annotations

import dataclasses
import math
import pickle
import random
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from quilting import SetupError
from quilting.system.processors import usable_cores

from ..building.stage_tree import unbuildable
from ..family import Counting, Counts, Done, Job, Ladder, Recording, Stage, Way
from ..workers import processes
from ..workers.scratch import scratch_folder
from ..workers.threads import on_all_cores
from . import sampling
from .sampling import Sample
from .worker import Outcome, Task

#: A turn has hung after this many seconds, and this many more for each plain operation.
_LEAST_PATIENCE, _SLOWEST_OPERATION = 10, 1e-8
_SIMULATING_SECONDS = 300
_WORKER = f"{__package__}.worker"


@dataclass(frozen=True, eq=False)
class Contender:
    """A stage of some build. `label` tells it from the others at the same point."""

    label: str
    variant: str
    ladder: Ladder

    @property
    def stage(self) -> Stage:
        """The stage, as its ladder describes it."""
        return self.ladder.stages[self.variant]


def provide(contenders: Iterable[Contender], counting: bool = False) -> dict[Contender, str]:
    """Compiles what some contenders need, all of one build at once. Returns the faults of those
    that cannot be built."""
    by_ladder: dict[Ladder, list[Contender]] = {}
    for contender in contenders:
        by_ladder.setdefault(contender.ladder, []).append(contender)
    faults: dict[Contender, str] = {}
    for ladder, own in by_ladder.items():
        broken = unbuildable(ladder, (each.variant for each in own))
        faults |= {each: broken[each.variant] for each in own if each.variant in broken}
        ladder.provide([Way(each.variant) for each in own if each not in faults], counting)
    return faults


class Entry(NamedTuple):
    """A contender on a job. Those of one `interleave_group` take turns, and those with one
    `pairing` run the same pieces, side by side."""

    contender: Contender
    job: Job
    interleave_group: str = ""
    pairing: str = ""

    @property
    def team(self) -> object:
        """A key that entries share if they run the same pieces."""
        return self.pairing or self


@dataclass(frozen=True)
class Timing:
    """What one entry took in one round."""

    sample: Sample
    seconds: float
    #: Of each whole run, or the one estimate.
    values: Sequence[float]
    #: The share of its time in which other programs had its core.
    lost: float
    is_identical: bool
    call_seconds: float | None
    set_up_seconds: float | None = None


@dataclass(frozen=True)
class Effort:
    """How long to measure."""

    #: Seconds for one stage in one round. Those whose work varies get twice this.
    budget: float
    never_estimates: bool = False
    timeout: float | None = None
    #: Rough rounds run in forks, which start sooner and share one layout of memory.
    is_rough: bool = False


def _timing(sample: Sample, outcome: Outcome, is_threaded: bool) -> Timing:
    wall, stolen = (sum(t.wall for t in outcome.turns), sum(t.stolen for t in outcome.turns))
    seconds = [
        done.seconds * (1 if is_threaded or done.is_net else 1 - turn.stolen / turn.wall)
        for turn in outcome.turns
        for done in turn.pieces
    ]
    pieces: list[Done] = [done for turn in outcome.turns for done in turn.pieces]
    # A slice with a negative weight could, if badly disturbed, outweigh the rest.
    total = max(sample.total(seconds), min(seconds), 1e-12)
    runs = [max(s, 1e-12) for s, weight in zip(seconds, sample.weights, strict=True) if weight]
    return Timing(
        sample,
        total,
        runs if sample.is_whole else [total],
        0 if is_threaded else stolen / wall,
        not any(done.fault for done in pieces),
        pieces[-1].call_seconds,
        pieces[-1].set_up_seconds,
    )


def start_workers() -> None:
    """Has the fork server do its imports now, while this process prepares the first round."""
    processes.start_server(_WORKER)


class Bench:
    """Runs rounds in workers, and checks every answer. A contender with a fault is in `faults`, and
    runs no more."""

    def __init__(self, effort: Effort) -> None:
        self.faults: dict[Contender, str] = {}
        #: What pyperf knew of the last worker.
        self.metadata: dict[str, Any] = {}
        self._effort, self._folder = effort, scratch_folder(self)
        self._recordings: dict[tuple[Job, int], Path] = {}
        self._outlines: dict[Path, Recording] = {}
        self._seconds: dict[object, float] = {}
        self._with_tables: set[object] = set()

    def _path(self, entry: Entry, seed: int) -> Path:
        if (entry.job, seed) not in self._recordings:
            record = entry.job.record_roughly if self._effort.is_rough else entry.job.record
            recording = record(entry.contender.ladder, seed)
            path = self._folder / f"recording-{len(self._recordings)}"
            with path.open("wb") as file:
                pickle.dump(recording, file, pickle.HIGHEST_PROTOCOL)
            self._recordings[entry.job, seed] = path
            shared = (field.name for field in dataclasses.fields(Recording))
            self._outlines[path] = Recording(**{name: getattr(recording, name) for name in shared})
        return self._recordings[entry.job, seed]

    def outlines(self, entries: Sequence[Entry], seed: int) -> dict[Job, Recording]:
        """The recording of each entry's job, without its family's inputs and answers. Each is made
        once for a job and a seed."""
        return {entry.job: self._outlines[self._path(entry, seed)] for entry in entries}

    def recording(self, entry: Entry, seed: int) -> Recording:
        """The whole recording of an entry's job."""
        with self._path(entry, seed).open("rb") as file:
            recording: Recording = pickle.load(file)
        return recording

    def _task(self, entry: Entry, seed: int, sample: Sample, counting: bool) -> Task:
        patience = _SLOWEST_OPERATION * sample.operations
        if entry.team in self._seconds:
            expected = self._seconds[entry.team] * sample.operations / entry.job.operations
            patience = min(patience, 30 * expected) if sample.is_whole else patience
            patience = max(patience, 10 * expected)
        patience = self._effort.timeout or _LEAST_PATIENCE + patience
        if counting and entry.job.counting is Counting.OBSERVED:
            patience += _SIMULATING_SECONDS
        contender, path = entry.contender, self._path(entry, seed)
        return Task(
            contender.ladder,
            contender.variant,
            path,
            sample.turns,
            patience,
            counting,
            entry.pairing,
            entry.interleave_group,
            self._effort.budget if sample.is_open_ended else math.inf,
        )

    def _run(
        self, samples: dict[Entry, Sample], seed: int, counting: bool, is_fresh: bool = False
    ) -> dict[Entry, Outcome]:
        if not samples:
            return {}
        tasks = [self._task(entry, seed, sample, counting) for entry, sample in samples.items()]
        folder = scratch_folder(self)
        code, printed = processes.run_worker(_WORKER, tasks, folder, {}, is_fresh)
        if code:
            raise SetupError(f"a worker {processes.cause_of_death(code, printed)}; run it again")
        outcomes, self.metadata = pickle.loads((folder / "answer").read_bytes())
        for entry, outcome in zip(samples, outcomes, strict=True):
            if outcome.fault:
                self.faults[entry.contender] = f"{outcome.fault}, on {_described(entry.job, seed)}"
        return {e: o for e, o in zip(samples, outcomes, strict=True) if not o.fault}

    def _run_on_all_cores(
        self, samples: dict[Entry, Sample], seed: int, counting: bool
    ) -> dict[Entry, Outcome]:
        """Runs samples side by side, which suits only those whose times give no figure."""
        for entry in samples:
            self._path(entry, seed)
        cores = usable_cores()
        shares = [dict(list(samples.items())[core::cores]) for core in range(cores)]
        parts = on_all_cores(lambda part: self._run(part, seed, counting), shares)
        return {entry: outcome for part in parts for entry, outcome in part.items()}

    def _sound(self, entries: Sequence[Entry]) -> list[Entry]:
        return [entry for entry in entries if entry.contender not in self.faults]

    def _timings(
        self, samples: dict[Entry, Sample], outcomes: dict[Entry, Outcome]
    ) -> dict[Entry, Timing]:
        """Turns outcomes into timings, and notes what later rounds have to know of each entry."""
        timings = {}
        for entry, outcome in outcomes.items():
            sample = sampling.as_run(samples[entry], len(outcome.turns))
            timing = timings[entry] = _timing(sample, outcome, entry.job.is_threaded)
            # A whole run's turn may hold many short calls, or what a peer is not charged for.
            turn = min(each.timed_seconds for each in outcome.turns)
            self._seconds[entry.team] = turn if timing.sample.is_whole else timing.seconds
            if outcome.turns[-1].pieces[-1].has_tables:
                self._with_tables.add(entry.team)
        return timings

    def time(self, entries: Sequence[Entry], seed: int) -> dict[Entry, Timing]:
        """One round in one worker. Entries that are new have a short trial first, in another."""
        self.faults |= provide(entry.contender for entry in self._sound(entries))
        recordings, draw = self.outlines(entries, seed), random.getrandbits(32)
        # A rough round of whole jobs needs no trial, since it can stop when its time is up.
        samples = {
            e: sampling.open_ended(recordings[e.job])
            for e in self._sound(entries)
            if self._effort.is_rough and not recordings[e.job].kinds
        }
        planned = [entry for entry in entries if entry not in samples]
        untried = {e.team: e for e in self._sound(planned) if e.team not in self._seconds}
        trials = {
            e: sampling.trial(
                recordings[e.job], e.contender.stage.has_fixed_work, e.contender.ladder.runs_pieces
            )
            for e in untried.values()
        }
        # Whole jobs may take much memory, or several cores.
        is_light = not any(sample.is_whole for sample in trials.values())
        self._timings(
            trials, (self._run_on_all_cores if is_light else self._run)(trials, seed, False)
        )
        for entry in (entry for entry in self._sound(planned) if entry.team in self._seconds):
            is_fixed = entry.contender.stage.has_fixed_work
            samples[entry] = sampling.within(
                self._effort.budget * (1 if is_fixed else 2),
                self._seconds[entry.team],
                recordings[entry.job],
                is_fixed,
                entry.contender.ladder.runs_pieces and not self._effort.never_estimates,
                draw,
                entry.team in self._with_tables,
            )
        is_fresh = not self._effort.is_rough
        return self._timings(samples, self._run(samples, seed, False, is_fresh))

    def count(self, samples: dict[Entry, Sample], seed: int) -> dict[Entry, Counts]:
        """The operations in the job, by what each sample has of them. Peers have none."""
        sound = self._sound(list(samples))
        outlines = self.outlines(sound, seed)
        counts = {entry: known for entry in sound if (known := outlines[entry.job].counts)}
        wanted = [entry for entry in sound if not entry.contender.stage.is_peer]
        once = {
            entry: replace(sample, turns=sample.turns[:1], weights=[1])
            if sample.is_whole
            else sample
            for entry in wanted
            if entry not in counts and (sample := samples[entry])
        }
        provide((entry.contender for entry in once), counting=True)
        for entry, outcome in self._run_on_all_cores(once, seed, True).items():
            if why := outcome.turns[-1].pieces[-1].uncounted:
                job = ", ".join(entry.job.facts())
                tqdm.write(
                    f"Not counted: {entry.contender.label} at {job}, since {why}.", sys.stderr
                )
                continue
            each = [done.counts for turn in outcome.turns for done in turn.pieces if done.counts]
            totals = (once[entry].total(column) for column in zip(*each, strict=True))
            counts[entry] = Counts(*(max(0, round(total)) for total in totals))
        return {entry: counts[entry] for entry in samples if entry in counts}

    def count_whole(self, entries: Sequence[Entry], seed: int) -> dict[Entry, Counts]:
        """The exact operations of each entry's whole job."""
        recordings = self.outlines(entries, seed)
        return self.count({e: sampling.whole(recordings[e.job]) for e in entries}, seed)


def _described(job: Job, seed: int) -> str:
    return ", ".join([*job.facts(), f"seed {seed}"])
