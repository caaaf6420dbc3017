"""All plots of one stored run."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..storage import observations
from ..storage.roofs import Roofs
from . import curves, roofline, steps
from .style import Target


def roofs_beside(timings: Path) -> Path:
    """Where a roofline run's roofs are."""
    return timings.with_name(f"{timings.stem}-roofs.csv")


def draw(
    frame: pd.DataFrame,
    path: Path,
    plots: Path,
    formats: Sequence[str] = ("png", "svg"),
    declared: bool = False,
    by_level: bool = False,
) -> list[Path]:
    """A roofline if the run has roofs, and else its curves."""
    if roofs_beside(path).exists():
        roofs, rows = Roofs.read(roofs_beside(path)), [] if declared else observations.stored(path)
        view = roofline.observed_view(frame, roofs, rows, by_level)
        drawn = [roofline.draw(frame, view, "Roofline", Target(plots / path.stem, formats))]
        return list(filter(None, drawn))
    drawn, param = [], frame["param"].iloc[0]
    for kind in curves.KINDS:
        target = Target(plots / f"{path.stem}-{kind}", formats)
        if kind == "speedup" and frame["value"].nunique() == 1:
            drawn.append(steps.draw(frame, "Speedup", target))
        else:
            drawn.append(curves.draw(frame, kind, f"{kind.capitalize()} by {param}", target))
    return list(filter(None, drawn))
