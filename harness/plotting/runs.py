"""All plots of one stored run."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ..storage import observations
from ..storage.roofs import Roofs
from . import curves, roofline, steps, style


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
        drawn = {path.stem: roofline.draw(frame, view, "Roofline")}
    else:
        drawn = {f"{path.stem}-{kind}": _curves(frame, kind) for kind in curves.KINDS}
    return [style.save(figure, plots / name, formats) for name, figure in drawn.items() if figure]


def _curves(frame: pd.DataFrame, kind: str) -> Figure | None:
    if kind == "speedup" and frame["value"].nunique() == 1:
        return steps.draw(frame, "Speedup")
    return curves.draw(frame, kind, f"{kind.capitalize()} by {frame['param'].iloc[0]}")
