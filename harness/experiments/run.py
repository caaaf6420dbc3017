"""A run of timings as a result: its table, its notes and its plots."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from quilting import InputError, VariantError

from ..history import telling
from ..measuring.experiment import Measured
from ..plotting import curves, runs, style
from ..statistics import summary
from ..storage import google_benchmark, tables
from ..storage.runs import Folders, runs_under
from ..storage.stored_run import StoredRun, paths_of
from . import arguments
from .arguments import PathLike
from .result import Result


class NothingTimedError(VariantError):
    """Stages that were wrong, crashed or hung leave no result. `faults` has a line for each."""

    def __init__(self, faults: Sequence[str]) -> None:
        super().__init__(f"there is no result, since {'; '.join(faults)}")
        self.faults = faults


def stored_run(path: Path, measured: Measured) -> StoredRun:
    """What an experiment has just stored. Raises NothingTimedError if that is nothing."""
    if measured.frame is None:
        raise NothingTimedError(measured.faults)
    return StoredRun.read(path)


class Run(Result):
    """A run of timings, with its statistics and its plots.

    Attributes:
        faults: A line for each stage that was wrong, crashed or hung, and so has no timings.
        files: The files of results that it was read from, or written to.
        plots: The plots that were written, each by its first format.
    """

    def __init__(self, stored: StoredRun, faults: Sequence[str] = (), panels: bool = False) -> None:
        self._stored, self._panels = stored, panels
        self.faults = list(faults)
        self.files: list[Path] = []
        self.plots: list[Path] = []
        #: What follows from the table, if the command draws a conclusion.
        self.conclusion = ""

    @property
    def ok(self) -> bool:
        """True if no stage had a fault."""
        return not self.faults

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        """A row for each stage and value: `variant`, `value`, `seconds`, `speedup` with the `low`
        and `high` ends of its 95 % interval, rates, and whether it is estimated or rough. Without
        repeats there is no interval, and its ends are NaN."""
        return summary.figures(self.timings)

    @property
    def timings(self) -> pd.DataFrame:
        """A row for each stage, value and round, with the columns of docs/formats.md."""
        return self._stored.timings

    @property
    def warnings(self) -> list[str]:
        """Why some of the figures may mislead."""
        return summary.warnings(self.timings, has_speedups=not self._stored.commits)

    def steps(self) -> list[str]:
        """For a history, a line for each step and for each commit that was passed over, and then
        one for each stage."""
        return telling.lines(self._stored.commits, self.timings) if self._stored.commits else []

    def _cells(self) -> tuple[list[str], list[list[str]]]:
        return summary.table(self.timings)

    def _notes(self) -> list[str]:
        over = f"Speedups are over {summary.baseline_of(self.timings)}."
        if self._stored.commits:
            return [*filter(None, self.steps()), over, *summary.conditions(self.timings)]
        return [over, *summary.conditions(self.timings), *filter(None, [self.conclusion])]

    def _problems(self) -> list[str]:
        warnings = [f"warning: {warning}" for warning in self.warnings]
        return [*warnings, *(f"FAIL  {fault}" for fault in self.faults)]

    def __repr__(self) -> str:
        return f"<Run {self._stored.name}: {'; '.join(self.faults) or 'ok'}>"

    def plot(self, kind: str | None = None) -> Figure:
        """A matplotlib figure of "speedup", "runtime", "performance" or "bandwidth". By default it
        is the speedups, or the roofline of a run that has one."""
        kinds = list(dict.fromkeys([runs.main_kind(self._stored), *curves.KINDS]))
        kind = arguments.text("kind", kind, kinds) or kinds[0]
        if figure := runs.figure(self._stored, kind, self._panels):
            return figure
        raise InputError(f"this run has no counts for a {kind} plot; plot its runtime or speedup")

    def save(self, folder: PathLike) -> Path:
        """Writes the run into `folder`/results and its plots into `folder`/plots, as the command's
        --out does. Returns the file of timings, which `read_run` takes."""
        with Folders.under(arguments.path("folder", folder or "")).claimed() as folders:
            self.files = [self._stored.write(folders.results)]
            self.write_plots(folders.plots)
        return self.files[0]

    def export(self, format: str = "json") -> str:
        """The run as Google Benchmark's "json", or its table and notes as "markdown"."""
        if arguments.text("format", format or "json", ("json", "markdown")) == "json":
            return google_benchmark.as_json(self.timings)
        # Two tildes in a line would strike out what lies between them.
        notes = (tables.as_markdown_text(note) for note in (*self._notes(), *self._problems()))
        text = "\n".join([tables.markdown(*self._cells()), *(f"- {note}" for note in notes), ""])
        return text.replace("~", "\\~")

    def write_plots(
        self, folder: Path, formats: Sequence[str] = style.USUAL_FORMATS, is_brief: bool = False
    ) -> None:
        """Draws every plot into a folder, or the main one alone, and lists them in `plots`."""
        self.plots = runs.draw(self._stored, folder, formats, self._panels, is_brief)


def read_run(
    path: PathLike, *, baseline: str | None = None, declared: bool = False, panels: bool = False
) -> Run:
    """Opens a stored run of any release. Nothing is timed.

    Args:
        path: Its file of timings, such as results/sweep-block.csv, or a folder with one run.
        baseline: The stage to give speedups over, in place of the run's own.
        declared: Draw a roofline by the bytes that the stages declare.
        panels: Draw a roofline for each level of memory.
    """
    file = arguments.path("path", path or "")
    if file.is_dir():
        if len(found := runs_under(file)) != 1:
            raise InputError(f"{file} has {len(found)} runs; name one's file of timings")
        (file,) = found.values()
    stored = StoredRun.read(file)
    if baseline := arguments.text("baseline", baseline):
        stored = replace(stored, timings=summary.rebased(stored.timings, baseline))
    run = Run(replace(stored, observed=[]) if declared else stored, panels=panels)
    run.files = [path for path in paths_of(file).values() if path.is_file()]
    return run
