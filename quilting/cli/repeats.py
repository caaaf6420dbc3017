"""`--fit`, and what the commands say about a pattern's repeats."""

from __future__ import annotations

import argparse

from .._types import Pair
from ..options.features import Tile, wraps_of
from ..sources.pattern import Pattern
from .output import note

_SIDES, _EDGES = ("height", "width"), ("top to bottom", "side to side")


def add_fit(parser: argparse.ArgumentParser, about: str) -> None:
    """Adds the option that changes a size to suit a pattern."""
    parser.add_argument("--fit", action="store_true", help=f"{about} whole repeats of its pattern")


def moves_of(pattern: Pattern) -> str:
    """Its lattice in words, to follow the repeats; or nothing, if rows and columns say it all."""
    if len(pattern.moves) < 2 or all(min(map(abs, move)) < 0.5 for move in pattern.moves):
        return ""
    moves = (f"({x:.4g}, {y:.4g})" for y, x in pattern.moves)
    return f"; the lattice's moves (x, y) are {' and '.join(moves)}"


def _axes(tile: Tile) -> list[int]:
    return [axis for axis in (1, 0) if wraps_of(tile)[axis]]


def size_to_use(pattern: Pattern, shape: Pair, tile: Tile, fit: bool, crop: bool = False) -> Pair:
    """A tile's size, or with `crop` a picture's. It says what `fit` did, or what it could do."""
    used = pattern.fitted(shape, tile, crop) if fit else shape
    if used != shape:
        done = "Cropped" if crop else "Fitted"
        print(f"{done} to whole repeats: {used[1]}x{used[0]}", flush=True)
    elif fit and not any(pattern.periods[axis] for axis in _axes(tile)):
        note("no repeat was found along the axes that wrap, so --fit changes nothing")
    is_askew = len(pattern.moves) == 2 and not all(pattern.periods[axis] for axis in _axes(tile))
    for axis in _axes(tile):
        if not pattern.periods[axis] or pattern.fits(used[axis], axis):
            continue
        sizes = [n for n in pattern.nearest_sizes(used[axis], axis) if n < used[axis] or not crop]
        is_askew |= not sizes
        if sizes:
            note(
                f"the pattern repeats every {pattern.repeat[axis]:.4g} pixels, so a {_SIDES[axis]} "
                f"of {used[axis]} breaks it; {' or '.join(map(str, sizes))} would tile; see --fit"
            )
    if is_askew:
        note("the pattern lies askew, so no size near this one tiles; straighten the picture")
    return used


def tell_if_it_tiles(pattern: Pattern, tile: Tile) -> None:
    """Says which of the edges that are to be reworked meet as they are."""
    meeting = [axis for axis in _axes(tile) if pattern.wraps_already(axis)]
    if meeting == _axes(tile):
        note("the picture tiles already, so you may rather keep it as it is")
    elif meeting:
        note(
            f"the picture tiles already from {_EDGES[meeting[0]]}; "
            f"--tile {'xy'[meeting[0]]} leaves those edges alone"
        )
