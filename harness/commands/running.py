"""What the commands that time things share: from options to experiments, and printing results."""

from __future__ import annotations

import argparse
import contextlib
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from tqdm import tqdm

from quilting import InputError
from quilting.system.terminal import FAILED, FINE

from ..family import Family, Job, Parameter
from ..measuring.bench import Effort
from ..statistics import summary
from ..storage import tables
from ..storage.runs import Folders
from . import options as shared


class Pace(NamedTuple):
    """How long to measure: seconds for a stage in a round, seeds, and repeats of each."""

    budget: float
    seeds: int = 5
    repeats: int = 3


def rounds(options: argparse.Namespace, full: Pace, quick: Pace | None = None) -> dict[str, Any]:
    """An experiment's effort, seeds and repeats: the user's where given. Unless the user has
    fixed the repeats, more are added where a speedup is in doubt."""
    pace = (quick or Pace(full.budget / 2, 2, 1)) if options.quick else full
    is_fixed = options.repeats or options.whole or options.quick
    return {
        "effort": Effort(
            options.budget or pace.budget, options.whole, options.timeout, options.quick
        ),
        "seeds": options.rounds or pace.seeds,
        "repeats": options.repeats or (min(2, pace.repeats) if options.whole else pace.repeats),
        "in_doubt": None if is_fixed else summary.in_doubt,
    }


def parameter(family: Family, name: str, preset: str = "default") -> Parameter:
    """What --param names."""
    if name not in (known := family.parameters(preset)):
        raise InputError(
            f"the {family.name} family has no {name}; vary one of {', '.join(known)}, or compiler"
        )
    return known[name]


def swept_values(options: argparse.Namespace, varied: Parameter) -> list[Any]:
    """The user's, or else the parameter's own. Numbers are put in order."""
    if varied.setting in shared.settings(options):
        raise InputError(
            f"--{varied.setting} is what --param {options.param} varies; give it in --values"
        )
    words = list(map(str, options.values or varied.values))
    if all(word.isascii() and word.isdigit() and len(word) < 20 for word in words):
        return sorted(set(map(int, words)))
    return words


def swept_jobs(options: argparse.Namespace, family: Family, varied: Parameter) -> dict[str, Job]:
    """A job for each value."""
    given, values = shared.settings(options), swept_values(options, varied)
    return {str(v): family.job(varied.defaults, {**given, varied.setting: v}) for v in values}


def folders(options: argparse.Namespace) -> contextlib.AbstractContextManager[Folders]:
    """The run's folders, ready to be written to, and by no other run."""
    return Folders.under(options.out, options.reference).claimed()


def print_table(
    header: Sequence[str], rows: tables.Rows, frame: pd.DataFrame, has_speedups: bool = True
) -> None:
    """A table, the conditions that it was measured under, and warnings."""
    print(tables.plain(header, rows), "", sep="\n")
    if has_speedups:
        print(f"Speedups are over {summary.baseline_of(frame)}.")
    print(*summary.conditions(frame), sep="\n")
    sys.stdout.flush()
    for warning in summary.warnings(frame, has_speedups):
        print(f"warning: {warning}", file=sys.stderr)


def print_preview(frame: pd.DataFrame) -> None:
    """The speedups of a run that has only begun, with a column for each point."""
    found = summary.estimates(summary.with_ratios(frame), "speedup")
    cells = {key: f"{each.middle:.{0 if each.middle > 10 else 1}f}x" for key, each in found.items()}
    values, labels = frame["value"].unique(), frame["label"].unique()
    rows = [[label, *(cells.get((value, label), "") for value in values)] for label in labels]
    header = [f"rough so far, by {frame['param'].iloc[0]}", *map(str, values)]
    tqdm.write(tables.plain(header, rows) + "\n", sys.stderr)


def print_files(results: Sequence[Path], plots: Sequence[Path]) -> None:
    """Where everything went."""
    print("Results:", *results)
    print("Plots, also as SVG:", *plots)


def exit_code(faults: Sequence[str]) -> int:
    """After naming each stage that was wrong, crashed or hung."""
    for fault in faults:
        print(f"FAIL  {fault}")
    return FAILED if faults else FINE
