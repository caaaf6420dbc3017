"""A run of timings as a result: its table, its notes and its plots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from quilting import VariantError

from ..measuring.experiment import Measured
from ..plotting import runs, style
from ..statistics import summary
from ..storage import tables
from ..storage.stored_run import StoredRun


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


class Run:
    """What was timed, with its statistics.

    Attributes:
        faults: A line for each stage that was wrong, crashed or hung, and so has no timings.
        files: The results that were written.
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
    def timings(self) -> pd.DataFrame:
        """A row for each stage, value and round, with the columns of docs/formats.md."""
        return self._stored.timings

    @property
    def warnings(self) -> list[str]:
        """Why some of the figures may mislead."""
        return summary.warnings(self.timings)

    def _cells(self) -> tuple[list[str], list[list[str]]]:
        return summary.table(self.timings)

    def _notes(self) -> list[str]:
        over = f"Speedups are over {summary.baseline_of(self.timings)}."
        return [over, *summary.conditions(self.timings), *filter(None, [self.conclusion])]

    def __str__(self) -> str:
        return "\n".join([tables.plain(*self._cells()), "", *self._notes()])

    def write_plots(self, folder: Path, formats: Sequence[str] = style.USUAL_FORMATS) -> None:
        """Draws every plot into a folder, and lists them in `plots`."""
        self.plots = runs.draw(self._stored, folder, formats, self._panels)


def read_run(
    path: Path, *, baseline: str | None = None, declared: bool = False, panels: bool = False
) -> Run:
    """Opens a stored run of any release. Nothing is timed.

    Args:
        path: Its file of timings, such as results/sweep-block.csv.
        baseline: The stage to give speedups over, in place of the run's own.
        declared: Draw a roofline by the bytes that the stages declare.
        panels: Draw a roofline for each level of memory.
    """
    stored = StoredRun.read(path)
    if baseline:
        stored = replace(stored, timings=summary.rebased(stored.timings, baseline))
    return Run(replace(stored, observed=[]) if declared else stored, panels=panels)
