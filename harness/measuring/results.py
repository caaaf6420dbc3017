"""Where results go, and the files that hold them. Tables and plots come from these files alone."""

from __future__ import annotations

import io
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyperf

from quilting import InputError
from quilting.files import check_writable, make_folder, write_text
from quilting.job import Counts

from ..csv_files import CsvFormat, Row

_WORKLOAD = "source_height source_width output_height output_width block overlap block_rows "
_WORKLOAD += "block_cols min_jump threads"
#: What was asked for. A stored row is reused only if all of these match.
PLAN_COLUMNS: dict[str, type] = {
    **dict.fromkeys(("param", "value", "label", "variant", "task", "image", "image_hash"), str),
    **dict.fromkeys(_WORKLOAD.split(), int),
    **dict.fromkeys(("machine", "compiler", "flags", "level", "source_hash", "note"), str),
    "seed": int,
}
TIMINGS = CsvFormat(
    "quiltbench-timings",
    1,
    {
        **PLAN_COLUMNS,
        "seconds": float,
        "clock_hz": float,
        "clock_source": str,
        **dict.fromkeys(Counts._fields, int),
        "output": str,
    },
    optional=frozenset(Counts._fields),
)


@dataclass(frozen=True)
class Folders:
    """A run's two folders."""

    results: Path
    plots: Path

    @classmethod
    def under(cls, root: Path, reference: bool = False) -> Folders:
        """``root/results`` and ``root/plots``, or the committed reference run inside them."""
        subfolder = "reference" if reference else ""
        return cls(root / "results" / subfolder, root / "plots" / subfolder)

    def create(self) -> None:
        """Make both, and fail early if either cannot be written to."""
        for folder in (self.results, self.plots):
            make_folder(folder)
            check_writable(folder / "trial")

    def timings(self, name: str) -> Path:
        """An experiment's tidy CSV."""
        return self.results / f"{name}.csv"


def read_timings(path: Path) -> pd.DataFrame:
    """One row for each timing, with `operations` added."""
    frame = pd.DataFrame(TIMINGS.read(path)).astype(dict.fromkeys(Counts._fields, float))
    if frame.duplicated(["value", "label", "seed"]).any():
        raise InputError(f"{path} has the same timing twice; remove the copied rows")
    return frame.assign(operations=frame["adds"] + frame["multiplies"] + frame["compares"])


def _one_line(value: object) -> str:
    return " ".join(str(value).split())


class Journal:
    """An experiment's CSV and pyperf JSON, rewritten whole whenever a round is complete."""

    def __init__(self, path: Path, resume: bool) -> None:
        self.path, self._raw_path = path, path.with_suffix(".pyperf.json")
        self.rows: list[Row] = TIMINGS.read(path) if resume and path.exists() else []
        self._runs: dict[str, list[Any]] = {}
        self._replaces_a_run = not self.rows and path.exists()
        if self.rows and self._raw_path.exists():
            self._load_runs()

    @staticmethod
    def _benchmark_name(row: Row) -> str:
        return _one_line(f"{row['label']}, {row['param']} {row['value']}")

    def _load_runs(self) -> None:
        try:
            suite = pyperf.BenchmarkSuite.load(str(self._raw_path))
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{self._raw_path} is damaged; remove it and resume again") from error
        # A kill between the two writes leaves runs that the CSV lacks. They are measured again.
        recorded = {(self._benchmark_name(row), str(row["seed"])) for row in self.rows}
        for benchmark in suite:
            name = benchmark.get_name()
            runs = [r for r in benchmark.get_runs() if (name, r.get_metadata()["seed"]) in recorded]
            self._runs.update({name: runs} if runs else {})

    def add(self, measured: list[tuple[Row, Any]]) -> None:
        """Store rows with their pyperf runs. The run that this one replaces moves to previous/."""
        if self._replaces_a_run:
            make_folder(self.path.parent / "previous")
            for file in filter(Path.exists, (self.path, self._raw_path)):
                shutil.move(file, file.parent / "previous" / file.name)
            self._replaces_a_run = False
        for row, run in measured:
            name = self._benchmark_name(row)
            facts = {key: _one_line(row[key]) for key in PLAN_COLUMNS if _one_line(row[key])}
            metadata = {**run.get_metadata(), **facts, "name": name, "format": "quiltbench-runs/1"}
            runs = self._runs.setdefault(name, [])
            runs.append(
                pyperf.Run(run.values, run.warmups or None, metadata, collect_metadata=False)
            )
            self.rows.append(row)
        text = io.StringIO()
        pyperf.BenchmarkSuite([pyperf.Benchmark(runs) for runs in self._runs.values()]).dump(text)
        write_text(self._raw_path, text.getvalue())
        TIMINGS.write(self.path, self.rows)
