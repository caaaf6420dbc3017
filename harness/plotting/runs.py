"""All plots of one stored run."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from ..storage.stored_run import StoredRun
from . import curves, history, roofline, steps, style

ROOFLINE, HISTORY = "roofline", "history"


def kinds_of(run: StoredRun) -> list[str]:
    """The names of a run's plots: a roofline, time over commits, or else its curves."""
    return [ROOFLINE] if run.roofs else [HISTORY] if run.commits else list(curves.KINDS)


def main_kind(run: StoredRun) -> str:
    """The name of the plot that says most of a run."""
    return "speedup" if "speedup" in (kinds := kinds_of(run)) else kinds[0]


def figure(run: StoredRun, kind: str, by_level: bool = False) -> Figure | None:
    """One plot, or None if the run lacks its figures. `by_level` splits a roofline into panels."""
    frame = run.timings
    if run.roofs and kind == ROOFLINE:
        view = roofline.observed_view(frame, run.roofs, run.observed, by_level)
        return roofline.draw(frame, view, "Roofline")
    if kind == HISTORY:
        return history.draw(frame, run.commits)
    if kind == "speedup" and frame["value"].nunique() == 1:
        return steps.draw(frame, "Speedup")
    return curves.draw(frame, kind, f"{kind.capitalize()} by {frame['param'].iloc[0]}")


def draw(
    run: StoredRun,
    folder: Path,
    formats: Sequence[str] = style.USUAL_FORMATS,
    by_level: bool = False,
    is_brief: bool = False,
) -> list[Path]:
    """Writes every plot of a run into a folder, or if it `is_brief` the main one. An earlier run's
    plot that this one lacks is removed. Returns the paths in the first format."""
    kinds, paths = kinds_of(run), []
    for kind in kinds:
        stem = folder / (f"{run.name}-{kind}" if kinds[1:] else run.name)
        if (kind == main_kind(run) or not is_brief) and (drawn := figure(run, kind, by_level)):
            paths.append(style.save(drawn, stem, formats))
        else:
            for ending in formats:
                stem.with_name(f"{stem.name}.{ending}").unlink(missing_ok=True)
    return paths
