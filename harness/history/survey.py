"""Builds the commits of a range, and times those that the searches ask for, into a journal."""

from __future__ import annotations

import functools
import logging
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from quilting import InputError

from ..building import rebuilds
from ..family import Counting, Job
from ..gate.against import OFFSETS
from ..gate.gates import SEED
from ..measuring.bench import Contender, Effort, Entry
from ..measuring.rows import Rounds, job_columns, stage_columns
from ..storage.commits import SHORT, State
from ..storage.csv_files import Row
from ..storage.journal import Journal
from ..storage.runs import PLANNED
from ..workers.threads import on_all_cores
from .search import Search
from .timeline import Timeline

_LOG = logging.getLogger(__name__)
#: After so many seconds, only the commits that a search asks for are built, and verified.
BUILDING_SECONDS, VERIFYING_SECONDS = 50, 20
#: What has to be as before for a run to be resumed.
_KEPT = ("value", "label", "job", "machine", "compiler", "flags", "source_hash")


def _in_bisecting_order(positions: Sequence[int]) -> list[int]:
    """The ends, the middle, the quarters and so on, so that any start of it covers the range."""
    last = len(positions) - 1
    steps = (2**depth for depth in range(last.bit_length() + 1))
    indexes = (round(i * last / step) for step in steps for i in range(step + 1))
    return [positions[index] for index in dict.fromkeys(indexes)] if positions else []


def prepare(timelines: Sequence[Timeline]) -> None:
    """Builds every commit that may change a stage, and verifies each version, as time allows."""
    start = time.monotonic()

    def work_off(
        title: str, work: Callable[[Timeline, int], None], state: State, seconds: float
    ) -> bool:
        queues = [(t, _in_bisecting_order(t.with_state(state))) for t in timelines]
        tasks = [(rank, t, p) for t, queue in queues for rank, p in enumerate(queue)]
        if not tasks or time.monotonic() - start > seconds:
            return False

        def do(task: tuple[int, Timeline, int]) -> None:
            if time.monotonic() - start < seconds:
                work(*task[1:])
                bar.update()

        with tqdm(desc=title, total=len(tasks), leave=False, disable=None) as bar:
            if bar.disable:
                _LOG.info("%s: %d", title, len(tasks))
            on_all_cores(do, sorted(tasks, key=lambda task: task[0]))
        return True

    # A build may read files that no earlier one did, and so make more commits matter.
    while work_off("commits to build", Timeline.build, State.NOT_BUILT, BUILDING_SECONDS):
        pass
    work_off("versions to verify", Timeline.verify, State.NOT_TIMED, VERIFYING_SECONDS)


class Survey:
    """Rounds in which commits take turns. Each round puts all their code at another offset in a
    cache line, since any edit moves code, and that alone changes its speed."""

    def __init__(
        self, searches: Sequence[Search], job: Job, effort: Effort, path: Path, resume: bool
    ) -> None:
        self._searches, self._job = searches, job
        self._rounds, self._journal = (
            Rounds(effort, job.counting is Counting.DECLARED),
            Journal(path, resume),
        )
        self._prepared = functools.cache(self._prepare)
        self._check_resumable()

    def _place(self, row: Row) -> tuple[int, int]:
        """The position of a row's commit, and the index of its search."""
        position, index = divmod(row["position"], len(self._searches))
        return position, index

    def _prepare(self, position: int, index: int) -> tuple[Row, list[Contender]]:
        """The columns of a stage at a commit, and its build at each offset."""
        timeline = self._searches[index].timeline
        ladder, name = timeline.ladders[position], timeline.name
        row = {
            "param": "commit",
            "axis": "commit",
            "value": timeline.commits[position].name[:SHORT],
            "note": ladder.caveat(name, self._job),
            "position": position * len(self._searches) + index,
            **stage_columns(Contender(name, name, ladder), index, timeline.today),
            **job_columns(self._job),
        }
        return row, [
            Contender(name, name, each) for each in rebuilds.shifted(ladder, name, OFFSETS[0])
        ]

    def _check_resumable(self) -> None:
        def difference(row: Row) -> str:
            position, index = self._place(row)
            timeline = self._searches[index].timeline
            if position < len(timeline.commits):
                timeline.verify(position)
            if position not in timeline.ladders:
                return f"{row['label']} at commit {row['value']}"
            planned = self._prepared(position, index)[0]
            return next((f"another {k}, {row[k]!r}" for k in _KEPT if row[k] != planned[k]), "")

        rows = {row["position"]: row for row in self._journal.rows}.values()
        if found := next(filter(None, on_all_cores(difference, rows)), None):
            raise InputError(
                f"cannot resume: {self._journal.path} has {found}, which this run has not; "
                "repeat the first run's range and options, or leave out --resume"
            )

    def seconds(self, index: int) -> pd.DataFrame:
        """One search's timings, with a row for each round and a column for each position."""
        columns: dict[int, dict[int, float]] = {}
        for row in self._journal.rows:
            position, own = self._place(row)
            if own == index:
                columns.setdefault(position, {})[row["repeat"]] = row["seconds"]
        return pd.DataFrame(columns, dtype=float)

    def run_round(self) -> bool:
        """Runs and stores the round that the searches ask for. False if they need none."""
        places = [
            (position, index)
            for index, search in enumerate(self._searches)
            for position in search.next_round(self.seconds(index))
        ]
        if not places:
            return False
        repeat = 1 + max((row["repeat"] for row in self._journal.rows), default=-1)
        _LOG.info("round %d: %d versions", repeat + 1, len(places))
        prepared = on_all_cores(lambda place: self._prepared(*place), places)
        entries = [
            Entry(builds[repeat % len(builds)], self._job, row["label"], row["label"])
            for row, builds in prepared
        ]
        measured = self._rounds.run(entries, SEED)
        for (position, index), (row, _), entry in zip(places, prepared, entries, strict=True):
            if fault := self._rounds.bench.faults.get(entry.contender):
                self._searches[index].timeline.mark_wrong(position, fault)
            elif entry in measured:
                columns, values = measured[entry]
                row = {**row, "repeat": repeat, "phase": PLANNED, **columns}
                self._journal.add(row, values, self._rounds.metadata)
        self.save()
        return True

    def save(self) -> None:
        """Stores the timings of the right commits, with speedups over each stage's first."""

        def has_failed(row: Row) -> bool:
            position, index = self._place(row)
            return position in self._searches[index].timeline.failures

        self._journal.remove(has_failed)
        firsts: dict[str, str] = {}
        for row in sorted(self._journal.rows, key=lambda row: row["position"]):
            first = firsts.setdefault(row["label"], row["value"])
            row.update(baseline=row["label"], baseline_value=first)
        self._journal.save()
