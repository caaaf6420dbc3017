"""Set two stored runs side by side, and say what differs between them."""

from __future__ import annotations

import argparse
import textwrap
from pathlib import Path

from quilting import InputError
from quilting.system.terminal import FINE

from ..statistics import comparing, summary
from ..storage import tables
from ..storage.runs import read_timings, runs_in


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("a", type=Path, metavar="A", help="a file of timings, or an --out folder")
    parser.add_argument("b", type=Path, metavar="B", help="another")
    parser.add_argument(
        "--family", metavar="NAME|DIR", help="not needed, since a run has all it takes"
    )


def _runs(path: Path) -> dict[str, Path]:
    return (runs_in(path / "results") or runs_in(path)) if path.is_dir() else {path.stem: path}


def run(options: argparse.Namespace) -> int:
    """Of folders, the runs with the same names. No ratio is a failure."""
    ours, theirs = _runs(options.a), _runs(options.b)
    pairs = [(ours[name], theirs[name]) for name in ours if name in theirs]
    if not (options.a.is_dir() or options.b.is_dir()):
        pairs = [(options.a, options.b)]
    compared, left_out = [], []
    if options.a.is_dir() or options.b.is_dir():
        for side, own, other in (("A", ours, theirs), ("B", theirs, ours)):
            only = [name for name in own if name not in other]
            left_out += [f"Only {side} has the run {', '.join(only)}."] if only else []
    for paths in pairs:
        a, b = map(read_timings, paths)
        if a["param"].iloc[0] == b["param"].iloc[0] and (table := comparing.table(a, b))[1]:
            compared.append((paths, table, comparing.differences(a, b)))
        else:
            left_out.append(f"{paths[0]} and {paths[1]} have no timing in common.")
    if not compared:
        raise InputError(
            f"{options.a} and {options.b} have no timing in common; give runs of the same "
            "parameter, values and variants"
        )
    for paths, table, differences in compared:
        print(
            f"A: {paths[0]}\nB: {paths[1]}\n", tables.plain(*table), "", *differences, "", sep="\n"
        )
    if any(
        summary.ESTIMATED in cell
        for _, (_, rows), _ in compared
        for row in rows
        for cell in row[2:]
    ):
        print(f"{summary.ESTIMATED}: estimated from a sample of the job.")
    print(*left_out, textwrap.fill(comparing.DRIFT, 100), sep="\n")
    return FINE
