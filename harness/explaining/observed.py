"""Observed counts beside declared ones: stored, audited, and turned into what bounds a stage."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from quilting import InputError

from ..family import Job, Ladder
from ..measuring.bench import Bench, Contender, Entry
from ..measuring.experiment import Point
from ..measuring.sampling import Sample
from ..storage.csv_files import CsvFormat, Row
from ..storage.roofs import DOUBLE, FLOAT, VECTOR, Roofs, at_width
from ..workers.threads import on_all_cores
from . import observing

EVENTS = ("instructions", "loads", "stores", "l1_misses", "l2_misses", "l3_misses", "branch_misses")
LEVELS = ("L1", "L2", "L3", "memory")
_BYTES = [f"{level.lower()}_bytes" for level in LEVELS]
OBSERVED = CsvFormat(
    "quiltbench-observed",
    1,
    {
        **dict.fromkeys(("value", "label", "piece", "method", "peak"), str),
        **dict.fromkeys(("operations", "most_operations", *EVENTS, *_BYTES), int),
    },
    optional=frozenset((*EVENTS, *_BYTES)),
)
#: A compiler may fold or hoist a little of what the source does.
_MOST_SAVED, _FEWEST = 1.25, 0.15
IMPOSSIBLE = "cannot be true"
#: Under this share of every roof, waiting is what bounds a stage.
_LEAST_BOUND = 0.4


def _beside(timings: Path) -> Path:
    return timings.with_name(f"{timings.stem}-observed.csv")


def store(timings: Path, rows: Sequence[Row]) -> None:
    """Beside a run. With no rows, those of the run before go."""
    if rows:
        OBSERVED.write(_beside(timings), rows)
    else:
        _beside(timings).unlink(missing_ok=True)


def stored(timings: Path) -> list[Row]:
    """A run's observed counts, if it has any."""
    return OBSERVED.read(_beside(timings)) if _beside(timings).exists() else []


def peak_of(ladder: Ladder, name: str) -> str:
    """The roof of a stage's arithmetic at the best width, since compilers may vectorise it."""
    floats = DOUBLE if ladder.family.uses_doubles else FLOAT
    return floats if ladder.stages[name].uses_floats else VECTOR


def declared(
    bench: Bench, contenders: Sequence[Contender], job: Job, seed: int
) -> dict[Contender, int]:
    """The operations that each declares for the job's typical piece."""
    entries = [Entry(contender, job) for contender in contenders]
    recording = bench.recordings(entries, seed)[job]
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
        recording = bench.recordings([Entry(stages[0], point.job)], seed)[point.job]
        tasks += [(point.value, c, count, recording) for c, count in operations.items()]

    def row_of(index: int) -> Row | None:
        value, contender, operations, recording = tasks[index]
        ladder = contender.ladder
        found = observing.attempt(ladder, contender.variant, recording, caches)
        bar.update()
        if isinstance(found, str):
            tqdm.write(f"Not observed: {contender.label}, since {found}.", sys.stderr)
            return None
        return {
            **dict.fromkeys((*EVENTS, *_BYTES)),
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


def methods(rows: Sequence[Row]) -> str:
    """How some rows were observed, in words."""
    return " and by ".join(dict.fromkeys(row["method"] for row in rows))


def verdict(row: Row) -> str:
    """Too many operations are impossible. Too few are only doubtful, as indexes go uncounted."""
    if row["operations"] > _MOST_SAVED * row["most_operations"]:
        return IMPOSSIBLE
    return "doubtfully few" if row["operations"] < _FEWEST * row["most_operations"] else "possible"


def intensities(row: Row) -> dict[str, float]:
    """Operations a byte, at each level that saw any."""
    moved = {level: row.get(f"{level.lower()}_bytes") for level in LEVELS}
    return {level: row["operations"] / count for level, count in moved.items() if count}


class Bound(NamedTuple):
    """The roof that a stage comes nearest to, and how near."""

    roof: str
    share: float

    def __str__(self) -> str:
        if self.share < _LEAST_BOUND:
            return f"latency or branches (nearest: {self.roof}, {100 * self.share:.0f} %)"
        return f"{self.roof} ({100 * self.share:.0f} %)"


def shares(row: Row, per_cycle: float, roofs: Roofs) -> dict[str, float]:
    """Of each roof, for a stage that does so many operations a cycle."""
    found = {"arithmetic": per_cycle / roofs.peaks[roofs.known_as(row["peak"])]}
    for level, intensity in intensities(row).items():
        if level in roofs.bandwidths and intensity:
            found[f"{level} bandwidth"] = per_cycle / intensity / roofs.bandwidths[level]
    for event, most in roofs.issue.items():
        if row.get(event) and row["operations"]:
            found[f"{event} a cycle"] = per_cycle * row[event] / row["operations"] / most
    return found


def bound(row: Row, per_cycle: float, roofs: Roofs) -> Bound:
    """What holds it back."""
    return Bound(*max(shares(row, per_cycle, roofs).items(), key=lambda item: item[1]))
