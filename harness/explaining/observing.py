"""Observes stages at work, and audits the operations that they declare."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence

from tqdm import tqdm

from quilting import InputError

from ..family import Counting, Job
from ..measuring.bench import Bench, Contender, Entry
from ..measuring.experiment import Point
from ..measuring.sampling import Sample
from ..storage.csv_files import Row
from ..storage.observations import BYTE_COLUMNS, EVENTS
from ..storage.roofs import at_width
from ..workers.threads import on_all_cores
from . import simulators
from .bounds import peak_of

#: A compiler may fold or hoist a little of what the source does.
_MOST_SAVED, _FEWEST = 1.25, 0.15
IMPOSSIBLE = "cannot be true"


def declared(
    bench: Bench, contenders: Sequence[Contender], job: Job, seed: int
) -> Mapping[Contender, int | None]:
    """The operations that each contender declares for the job's typical piece, if any does."""
    if job.counting is Counting.OBSERVED:
        return dict.fromkeys(contenders)
    entries = [Entry(contender, job) for contender in contenders]
    recording = bench.outlines(entries, seed)[job]
    if not recording.typical:
        raise InputError("this job has no search to look at; give it 2 or more blocks a side")
    weights = [0.0] * (len(recording.typical) - 1) + [1]
    operations = max((kind.operations for kind in recording.kinds), default=job.operations)
    sample = Sample([[piece] for piece in recording.typical], weights, operations)
    counts = bench.count(dict.fromkeys(entries, sample), seed)
    return {entry.contender: counted.operations for entry, counted in counts.items()}


def observe(bench: Bench, points: Sequence[Point], seed: int = 0, caches: bool = True) -> list[Row]:
    """A row for each stage that can be simulated. Others are named, or in the bench's faults."""
    tasks = []
    for point in points:
        stages = [contender for contender in point.contenders if not contender.stage.is_peer]
        if not stages:
            continue
        operations = declared(bench, stages, point.job, seed)
        recording = bench.recording(Entry(stages[0], point.job), seed)
        tasks += [(point.value, c, count, recording) for c, count in operations.items()]

    def row_of(index: int) -> Row | None:
        value, contender, operations, recording = tasks[index]
        ladder = contender.ladder
        found = simulators.attempt(ladder, contender.variant, recording, caches)
        bar.update()
        if isinstance(found, str):
            tqdm.write(f"Not observed: {contender.label}, since {found}.", sys.stderr)
            return None
        if operations is None:
            operations = found.arithmetic(contender.stage.uses_floats)
        return {
            **dict.fromkeys((*EVENTS, *BYTE_COLUMNS)),
            "value": value,
            "label": contender.label,
            "piece": recording.typical_is,
            "method": found.method,
            "peak": at_width(peak_of(ladder, contender.variant), found.vector_bits),
            "operations": operations,
            "most_operations": found.most_operations,
            **found.events,
            **{f"{level.lower()}_bytes": moved for level, moved in found.traffic.items()},
        }

    with tqdm(desc="simulating", total=len(tasks), leave=False, disable=None) as bar:
        return list(filter(None, on_all_cores(row_of, range(len(tasks)))))


def traffic(bench: Bench, points: Sequence[Point]) -> list[Row]:
    """Observes the stages for a roofline. Without the tools it says so, and gives no rows."""
    if missing := simulators.missing_tool():
        print(f"Traffic is as declared. To observe it, {missing}.", file=sys.stderr)
        return []
    return observe(bench, points)


def verdict(row: Row) -> str:
    """Judges a stage's declared operations by its instructions. Too many are impossible. Too few
    are only doubtful, as indexes go uncounted."""
    if row["operations"] > _MOST_SAVED * row["most_operations"]:
        return IMPOSSIBLE
    return "doubtfully few" if row["operations"] < _FEWEST * row["most_operations"] else "possible"
