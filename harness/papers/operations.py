"""The slides' table of operations, from a closed form that the counted runs confirm."""

from __future__ import annotations

import pandas as pd

from quilting import InputError

from ..families.builtin.pixel.jobs import comparisons

#: d'Atri et al.'s billions of operations for their baseline, by the sample's side.
_THEIR_BASELINE = {32: 1.89, 64: 32.29, 128: 484.47, 256: 7751.16}


def table(frame: pd.DataFrame) -> tuple[list[str], list[list[str]], list[str]]:
    """The header, rows and notes. Each version takes a fixed number of operations a comparison."""
    points = frame.drop_duplicates(["value", "label"])
    sides = sorted(set(points["source_width"]))
    rows = []
    for label, runs in points.groupby("label", sort=False):
        each, cells = set(), {}
        for run in runs.itertuples():
            side, output = (run.source_width,) * 2, (run.output_height, run.output_width)
            each.add(rate := run.operations / comparisons(side, output))
            whole = rate * comparisons(side, (2 * side[0], 2 * side[1]))
            cells[side[0]] = f"{whole / 1e9:,.2f}" + ("*" if output[0] != 2 * side[0] else "")
        if len(each) > 1 or not float(rate).is_integer():
            raise InputError(f"the counts of {label} fit no closed form; measure them again")
        rows.append([label, f"{rate:.0f}", *(cells.get(side, "") for side in sides)])
    theirs = (f"{_THEIR_BASELINE[side]:,.2f}" if side in _THEIR_BASELINE else "" for side in sides)
    rows.append(["the slides' baseline", "", *theirs])
    notes = ["The output has twice the sample's side. Index arithmetic is not counted."]
    if any(cell.endswith("*") for row in rows for cell in row):
        notes.append("* From a smaller output, as operations per comparison times comparisons.")
    else:
        notes.append("Each level's searches all do the same work, so a sample of them is exact.")
    return ["variant", "per comparison", *(f"{side}x{side}" for side in sides)], rows, notes
