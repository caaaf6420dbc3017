"""Which roof holds a stage back, by its observed counts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from ..family import Ladder
from ..statistics import summary
from ..storage.csv_files import Row
from ..storage.observations import intensities
from ..storage.roofs import DOUBLE, FLOAT, VECTOR, Roofs
from ..storage.runs import has_observed_counts

DECLARED = "declared"
#: Under this share of every roof, waiting is what bounds a stage.
_LEAST_BOUND = 0.4


def peak_of(ladder: Ladder, name: str) -> str:
    """The roof of a stage's arithmetic at the best width, since compilers may vectorise it."""
    floats = DOUBLE if ladder.family.uses_doubles else FLOAT
    return floats if ladder.stages[name].uses_floats else VECTOR


class Bound(NamedTuple):
    """The roof that a stage comes nearest to, and how near."""

    roof: str
    share: float

    def __str__(self) -> str:
        if self.share < _LEAST_BOUND:
            return f"latency or branches (nearest: {self.roof}, {100 * self.share:.0f} %)"
        return f"{self.roof} ({100 * self.share:.0f} %)"


def shares(row: Row, per_cycle: float, roofs: Roofs) -> dict[str, float]:
    """The share of each roof that a stage reaches, at so many operations a cycle."""
    found = {"arithmetic": per_cycle / roofs.peaks[roofs.known_as(row["peak"])]}
    for level, intensity in intensities(row).items():
        if level in roofs.bandwidths and intensity:
            found[f"{level} bandwidth"] = per_cycle / intensity / roofs.bandwidths[level]
    for event, most in roofs.issue.items():
        if row.get(event) and row["operations"]:
            found[f"{event} a cycle"] = per_cycle * row[event] / row["operations"] / most
    return found


def bound(row: Row, per_cycle: float, roofs: Roofs) -> Bound:
    """The roof that a stage comes nearest to, at so many operations a cycle."""
    return Bound(*max(shares(row, per_cycle, roofs).items(), key=lambda item: item[1]))


class Place(NamedTuple):
    """Where a stage lies on the roofline, at one point of a run."""

    #: The name of its arithmetic's roof, and the share of that which it reaches.
    peak: str
    of_peak: float
    #: Operations a byte: under DECLARED, and at each level whose traffic was observed.
    intensities: Mapping[str, float]
    #: None if its traffic was not observed.
    bound: Bound | None
    is_above: bool


def places(
    frame: pd.DataFrame, roofs: Roofs, observed: Sequence[Row], peaks: Mapping[str, str]
) -> dict[tuple[str, str], Place]:
    """The place of each (value, label) of a run. `peaks` has each label's roof at any width."""
    frame, rows = summary.with_ratios(frame), {(r["value"], r["label"]): r for r in observed}
    declared, found = summary.estimates(frame, "intensity"), {}
    for key, (rate, *_) in summary.estimates(frame, "per_cycle").items():
        if not rate > 0:  # it was not counted
            continue
        intensity, peak = declared[key].middle, peaks[key[1]]
        row = rows.get(key) or {"peak": peak, "operations": intensity, "l1_bytes": 1}
        reached = shares(row, rate, roofs)
        # Another mix of instructions may pass the peak of its own width, and that is no fault.
        most = max(rate / roofs.peaks[roofs.known_as(peak)], reached.get("L1 bandwidth", 0))
        found[key] = Place(
            roofs.known_as(row["peak"]),
            reached["arithmetic"],
            {DECLARED: intensity, **(intensities(row) if key in rows else {})},
            bound(row, rate, roofs) if key in rows else None,
            most > summary.MOST_OF_A_PEAK and not has_observed_counts(frame),
        )
    return found
