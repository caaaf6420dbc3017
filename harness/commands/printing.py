"""Prints what several commands return."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from quilting.system.terminal import FAILED, FINE

if TYPE_CHECKING:
    from ..experiments.run import Run
    from ..verification.runner import Verdict

_MOST_PRINTED_LINES = 20


def print_verdict(verdict: Verdict, is_whole: bool = False) -> None:
    """Prints what a stage printed, or unless `is_whole` the end of that, and then its verdict."""
    lines = verdict.printed.splitlines()
    if not is_whole and len(lines) > _MOST_PRINTED_LINES:
        lines = ["... (--case NAME shows all that one case prints)", *lines[-_MOST_PRINTED_LINES:]]
    for line in lines:
        print(f"{verdict.way.variant}> {line}")
    print(verdict, flush=True)
    verdict.warn()


def print_table(run: Run) -> None:
    """Prints a run's table, the conditions that it was measured under, and its warnings."""
    print(run.text(), flush=True)
    print_warnings(run)


def print_warnings(run: Run) -> None:
    """Says why some of a run's figures may mislead."""
    for warning in run.warnings:
        print(f"warning: {warning}", file=sys.stderr)


def print_files(results: Sequence[Path], plots: Sequence[Path]) -> None:
    """Says where everything went."""
    print("Results:", *results)
    print("Plots, also as SVG:", *plots)


def print_faults(faults: Sequence[str]) -> int:
    """Names each stage that was wrong, crashed or hung, and returns the exit code."""
    for fault in faults:
        print(f"FAIL  {fault}")
    return FAILED if faults else FINE


def unless_faulty(command: Callable[[], int]) -> int:
    """Runs a command. If faulty stages leave it with no result, they are named."""
    from ..experiments.run import NothingTimedError

    try:
        return command()
    except NothingTimedError as error:
        return print_faults(error.faults)


def print_run(measure: Callable[[], Run]) -> int:
    """Calls an experiment, prints all that came of it, and returns the exit code."""

    def show() -> int:
        print_table(run := measure())
        print_files(run.files, run.plots)
        return print_faults(run.faults)

    return unless_faulty(show)
