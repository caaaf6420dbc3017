"""Draws each figure from its study's stored timings."""

from __future__ import annotations

from pathlib import Path

from quilting import InputError

from ..plotting import curves, grid, roofline, steps, style
from ..storage import observations
from ..storage.roofs import Roofs
from ..storage.runs import read_timings
from . import manners, operations, steiner_timings
from .catalogue import FIGURES, title

ROOFS_FILE = "figure-roofs.csv"


_ROOFLINES = {"steiner-7": manners.steiner_roofline, "leutenegger-12": manners.leutenegger_roofline}


def _manner(name: str) -> curves.Manner:
    if name.startswith("steiner"):
        return manners.STEINER._replace(is_linear=FIGURES[name].kind == "speedup")
    return curves.Manner(is_linear=True)


def is_stored(name: str, results: Path) -> bool:
    """Whether a folder of results has the figure's timings."""
    return (results / f"{FIGURES[name].study}.csv").exists()


def draw(name: str, results: Path, plots: Path) -> Path:
    """Draw one figure, and return its PNG's path."""
    figure = FIGURES[name]
    frame = read_timings(path := results / f"{figure.study}.csv")
    if figure.only:
        frame = frame[frame["label"].isin(figure.only)]
    if frame.empty:
        drawn = None
    elif figure.kind == "roofline":
        roofs = Roofs.read(results / ROOFS_FILE)
        view = _ROOFLINES.get(name, roofline.observed_view)(frame, roofs, observations.stored(path))
        drawn = roofline.draw(frame, view, title(name))
    elif figure.kind == "table":
        drawn = grid.draw(*operations.table(frame), title(name))
    elif figure.kind == "ladder":
        drawn = steps.draw(frame, title(name))
    else:
        theirs = steiner_timings.beside(figure.theirs, figure.kind) if figure.theirs else None
        drawn = curves.draw(frame, figure.kind, title(name), theirs, _manner(name))
    if not drawn:
        raise InputError(f"{path.name} has none of the stages of {name}; measure it again")
    return style.save(drawn, plots / name)
