"""Writes a run as it goes: its timings as CSV, and its raw values as pyperf's JSON."""

from __future__ import annotations

import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyperf

from quilting import InputError
from quilting.system.files import write_text

from .csv_files import Row
from .runs import TIMINGS, raw_path, read_rows, set_aside

RUNS_FORMAT = "quiltbench-runs/2"
_AS_METADATA = (
    *("param", "value", "label", "variant", "job", "note", "seed", "repeat", "method"),
    *("machine", "compiler", "flags", "level", "source_hash", "program_hash"),
)


def _one_line(value: object) -> str:
    return " ".join(str(value).split())


def _key(row: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(_one_line(row.get(name, 0)) for name in ("value", "label", "seed", "repeat"))


class Journal:
    """A run's timings and raw values while it goes on. Both files are rewritten whole at each
    save."""

    def __init__(self, path: Path, resume: bool) -> None:
        self.path = path
        self.rows: list[Row] = read_rows(path) if resume and path.exists() else []
        self._runs: dict[tuple[str, ...], Any] = {}
        self._replaces_a_run = not self.rows and path.exists()
        if self.rows and raw_path(path).exists():
            try:
                suite = pyperf.BenchmarkSuite.load(str(raw_path(path)))
                self._runs = {_key(r.get_metadata()): r for each in suite for r in each.get_runs()}
            except (ValueError, KeyError, TypeError, AttributeError) as error:
                raise InputError(f"{raw_path(path)} is damaged; remove it and resume") from error

    def add(self, row: Row, values: Sequence[float], metadata: Mapping[str, Any]) -> None:
        """Adds one timing, with its raw values and what pyperf knew of its worker."""
        facts = {key: text for key in _AS_METADATA if (text := _one_line(row[key]))}
        name = _one_line(f"{row['label']}, {row['param']} {row['value']}")
        facts = {**metadata, **facts, "name": name, "format": RUNS_FORMAT}
        self._runs[_key(row)] = pyperf.Run(values, None, facts, collect_metadata=False)
        self.rows.append(row)

    def remove(self, is_unwanted: Callable[[Row], bool]) -> None:
        """Forget some timings."""
        self.rows = [row for row in self.rows if not is_unwanted(row)]

    def save(self) -> None:
        """Writes both files. An earlier run of the same name moves to previous/."""
        if not self.rows:
            for file in () if self._replaces_a_run else (self.path, raw_path(self.path)):
                file.unlink(missing_ok=True)
            return
        if self._replaces_a_run:
            set_aside(self.path)
            self._replaces_a_run = False
        self.rows.sort(key=lambda row: (row["position"], row["seed"], row["repeat"]))
        # The CSV is written last, and decides: raw values that it lacks are measured again.
        benchmarks: dict[int, list[Any]] = {}
        for row in (row for row in self.rows if _key(row) in self._runs):
            benchmarks.setdefault(row["position"], []).append(self._runs[_key(row)])
        text = io.StringIO()
        pyperf.BenchmarkSuite(list(map(pyperf.Benchmark, benchmarks.values()))).dump(text)
        write_text(raw_path(self.path), text.getvalue())
        TIMINGS.write(self.path, self.rows)
