"""Which roof holds a stage back, by its observed counts."""

from __future__ import annotations

from typing import NamedTuple

from ..family import Ladder
from ..storage.csv_files import Row
from ..storage.observations import intensities
from ..storage.roofs import DOUBLE, FLOAT, VECTOR, Roofs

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
    """Of each roof, for a stage that does so many operations a cycle."""
    found = {"arithmetic": per_cycle / roofs.peaks[roofs.known_as(row["peak"])]}
    for level, intensity in intensities(row).items():
        if level in roofs.bandwidths and intensity:
            found[f"{level} bandwidth"] = per_cycle / intensity / roofs.bandwidths[level]
    for event, most in roofs.issue.items():
        if row.get(event) and row["operations"]:
            found[f"{event} a cycle"] = per_cycle * row[event] / row["operations"] / most
    return found


def bound(row: Row, per_cycle: float, roofs: Roofs) -> Bound:
    """What holds it back."""
    return Bound(*max(shares(row, per_cycle, roofs).items(), key=lambda item: item[1]))
