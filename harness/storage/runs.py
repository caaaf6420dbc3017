"""Where results go, and the file that holds a run. Tables and plots come from such files alone."""

from __future__ import annotations

import collections
import contextlib
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import filelock
import pandas as pd

from quilting import InputError
from quilting.system.files import check_writable, make_folder

from ..family import Counts
from . import timings_1
from .csv_files import CsvFormat, Row, format_of

#: Ends the label of a stage that runs twice a round, to show the noise.
AGAIN = " (again)"
WHOLE_JOB, ESTIMATE = "whole", "estimate"
FACT_SEPARATOR = " | "
#: A round's `phase`: one that was planned, one added where those left doubt, or one of --quick.
PLANNED, ADDED, ROUGH = "planned", "added", "rough"
#: A row's `arithmetic`: what its stage mostly computes with. Older files do not say.
FLOATS, INTEGERS = "float", "integer"
#: In the column `counted`, which a run has only if its operations were not declared.
OBSERVED = "observed"
#: What follows a run's name in the files that belong to its timings.
COMPANIONS = (".pyperf.json", "-roofs.csv", "-observed.csv", "-commits.csv")
_OPTIONAL = {
    **dict.fromkeys((*Counts._fields, "copied_percent", "lost_percent", "data_bytes"), int),
    "call_seconds": float,
    "set_up_seconds": float,
}
TIMINGS = CsvFormat(
    "quiltbench-timings",
    2,
    {
        **dict.fromkeys(("param", "value", "label", "variant"), str),
        **dict.fromkeys(("seed", "repeat"), int),
        "seconds": float,
        **dict.fromkeys(("method", "output", "baseline", "baseline_value"), str),
        **_OPTIONAL,
        "clock_hz": float,
        **dict.fromkeys(
            ("clock_source", "family", "job", "axis", "note", "ancestors", "summary"), str
        ),
        **dict.fromkeys(("position", "rank"), int),
        **dict.fromkeys(("machine", "caches", "compiler", "flags", "level"), str),
        **dict.fromkeys(("source_hash", "program_hash"), str),
    },
    optional=frozenset(_OPTIONAL),
    is_open=True,
    may_lack=frozenset(["set_up_seconds"]),
)


@dataclass(frozen=True)
class Folders:
    """The folders of a run's results and of its plots."""

    results: Path
    plots: Path

    @classmethod
    def under(cls, root: Path, reference: bool = False) -> Folders:
        """``root/results`` and ``root/plots``, or the committed reference run inside them."""
        subfolder = "reference" if reference else ""
        return cls(root / "results" / subfolder, root / "plots" / subfolder)

    @contextlib.contextmanager
    def claimed(self) -> Iterator[Folders]:
        """Makes both folders, fails early if either cannot be written to, and keeps other runs
        out."""
        for folder in (self.results, self.plots):
            make_folder(folder)
            check_writable(folder / "trial")
        lock = filelock.FileLock(self.results / ".lock", timeout=0)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"another run is writing to {self.results}; wait for it, or give another --out"
            ) from None
        try:
            yield self
        finally:
            lock.release()

    def timings(self, name: str) -> Path:
        """An experiment's tidy CSV."""
        return self.results / f"{name}.csv"


def raw_path(path: Path) -> Path:
    """Where the raw values of a file of timings are."""
    return path.with_suffix(".pyperf.json")


def roofs_path(path: Path) -> Path:
    """Where the roofs are that were measured with a file of timings."""
    return path.with_name(f"{path.stem}-roofs.csv")


def set_aside(path: Path) -> None:
    """Moves a file of timings and those beside it to previous/, to make way for another run."""
    make_folder(previous := path.parent / "previous")
    for file in (path, *(path.with_name(path.stem + ending) for ending in COMPANIONS)):
        if file.exists():
            shutil.move(file, previous / file.name)
        else:
            (previous / file.name).unlink(missing_ok=True)


def runs_in(folder: Path) -> dict[str, Path]:
    """A folder's files of timings, by name."""
    files = sorted(folder.glob("*.csv"))
    return {file.stem: file for file in files if format_of(file).startswith(f"{TIMINGS.name}/")}


def runs_under(folder: Path) -> dict[str, Path]:
    """The files of timings, by name, of a folder that was given as --out or that holds them."""
    return runs_in(folder / "results") or runs_in(folder)


def _with_inputs(row: Row) -> Row:
    """A user's kernel that was timed before there was a choice of inputs always had the same,
    and one thread."""
    if "inputs" in row or not row["job"].endswith(" caches"):
        return row
    job = FACT_SEPARATOR.join([row["job"], "same inputs", "one thread"])
    return row | {"inputs": "same", "threads": "1", "job": job}


def _check_places(path: Path, rows: Sequence[Row]) -> None:
    """Refuse a spoilt cell among those that say whose timing a row is, since the row would then
    drop out of its figure. Rows with one position are of one stage at one point."""
    for column in ("param", "value", "label"):
        by_position: dict[int, collections.Counter[str]] = collections.defaultdict(
            collections.Counter
        )
        for row in rows:
            by_position[0 if column == "param" else row["position"]][row[column]] += 1
        for cells in by_position.values():
            if len(cells) > 1 or "" in cells:
                odd = min(cells, key=lambda cell: (cell != "", cells[cell]))
                usual = next(
                    (f"as {cell!r}" for cell, _ in cells.most_common() if cell != odd), "again"
                )
                raise InputError(f"{path} has a row whose {column} is {odd!r}; write it {usual}")


def read_rows(path: Path) -> list[Row]:
    """Reads timings of any version, in the order of their plan, whatever a spreadsheet has made of
    the file's."""
    if format_of(path) == timings_1.FORMAT.tag:
        blank = {name: "" if kind is str else None for name, kind in TIMINGS.columns.items()}
        rows = timings_1.migrated(path, raw_path(path), AGAIN)
        rows = [
            blank | row | {"job": FACT_SEPARATOR.join(row["job"]), "method": WHOLE_JOB}
            for row in rows
        ]
    else:
        rows = list(map(_with_inputs, TIMINGS.read(path)))
    if strange := {row["method"] for row in rows} - {WHOLE_JOB, ESTIMATE}:
        raise InputError(f"{path} has method {min(strange)!r}; write {WHOLE_JOB} or {ESTIMATE}")
    rows = [{**row, "phase": row.get("phase", PLANNED)} for row in rows]
    if strange := {row["phase"] for row in rows} - {PLANNED, ADDED, ROUGH}:
        raise InputError(f"{path} has phase {min(strange)!r}; write {PLANNED}, {ADDED} or {ROUGH}")
    _check_places(path, rows)
    return sorted(rows, key=lambda row: (row["position"], row["seed"], row["repeat"]))


def has_observed_counts(frame: pd.DataFrame) -> bool:
    """Whether the operations of some timings are what each stage was seen to execute."""
    return OBSERVED in set(frame.get("counted", ()))


def read_timings(path: Path) -> pd.DataFrame:
    """One row for each timing, with `operations` added."""
    frame = pd.DataFrame(read_rows(path)).astype(dict.fromkeys(_OPTIONAL, float))
    if frame.duplicated(["value", "label", "seed", "repeat"]).any():
        raise InputError(f"{path} has the same timing twice; remove the copied rows")
    for name in frame.columns.difference(list(TIMINGS.columns)):
        if frame[name].astype(str).str.fullmatch(r"0|[1-9][0-9]{0,9}").all():
            frame[name] = frame[name].astype(int)
    return frame.assign(operations=frame["adds"] + frame["multiplies"] + frame["compares"])
