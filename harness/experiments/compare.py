"""Sets two stored runs, or two folders of them, side by side."""

from __future__ import annotations

import textwrap
from pathlib import Path

from quilting import InputError

from ..statistics import comparing, summary
from ..storage import tables
from ..storage.runs import read_timings, runs_under


def _runs(path: Path) -> dict[str, Path]:
    return runs_under(path) if path.is_dir() else {path.stem: path}


def compare(a: Path, b: Path) -> list[str]:
    """The lines that compare two runs, or the runs of two folders that have the same names."""
    ours, theirs = _runs(a), _runs(b)
    pairs, lines, left_out, has_estimates = [(a, b)], [], [], False
    if a.is_dir() or b.is_dir():
        pairs = [(ours[name], theirs[name]) for name in ours if name in theirs]
        for side, own, other in (("A", ours, theirs), ("B", theirs, ours)):
            if only := [name for name in own if name not in other]:
                left_out.append(f"Only {side} has the run {', '.join(only)}.")
    for paths in pairs:
        first, second = map(read_timings, paths)
        is_alike = first["param"].iloc[0] == second["param"].iloc[0]
        if is_alike and (table := comparing.table(first, second))[1]:
            lines += [f"A: {paths[0]}", f"B: {paths[1]}", "", tables.plain(*table), ""]
            lines += [*comparing.differences(first, second), ""]
            has_estimates |= any(summary.ESTIMATED in c for row in table[1] for c in row[2:])
        else:
            left_out.append(f"{paths[0]} and {paths[1]} have no timing in common.")
    if not lines:
        raise InputError(
            f"{a} and {b} have no timing in common; give runs of the same parameter, values and "
            "variants"
        )
    if has_estimates:
        lines.append(f"{summary.ESTIMATED}: estimated from a sample of the job.")
    return [*lines, *left_out, textwrap.fill(comparing.DRIFT, 100)]
