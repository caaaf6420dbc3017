"""Places a quilt a band of blocks at a time, and hands out its rows as they become final."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from numpy.typing import NDArray

from ..options.sizes import BlockPlan
from .blocks import RECALL, Band


def _layers(band: Band) -> list[NDArray[Any]]:
    return [band.canvas] if band.origins is None else [band.canvas, band.origins]


def finished_rows(
    settings: BlockPlan,
    band_rows: int,
    blank: Callable[[range], Band],
    place: Callable[[Band], object],
) -> Iterator[NDArray[Any]]:
    """The output from the top down: origins if the bands have them, else pixels.

    Along an axis that wraps, the canvas's first strip is repeated at its end, where the last block
    is cut into it. The output leaves the first copy out, so it never has to go back.
    """
    rows, overlap = settings.grid[0], settings.overlap[0]
    top, left = (settings.overlap[i] * settings.wraps[i] for i in (0, 1))
    starts = sorted({*range(0, rows, band_rows), *([rows - 1] if settings.wraps[0] else [])})
    opening: list[NDArray[Any]] = []
    previous, done = None, 0
    for start, end in zip(starts, [*starts[1:], rows], strict=True):
        band = blank(range(start, end))
        layers = _layers(band)
        # Where steps differ, the last band may reach one row further into this one.
        height = end * settings.span[0] // rows - done
        if previous:
            band.blocks[:RECALL], carried = previous
            for layer, strip in zip(layers, carried, strict=True):
                layer[: len(strip)] = strip
        if settings.wraps[0] and end == rows:
            for layer, strip in zip(layers, opening, strict=True):
                layer[-overlap:] = strip
        place(band)
        opening = opening or [layer[:overlap].copy() for layer in layers]
        previous = band.blocks[-RECALL:], [layer[height:].copy() for layer in layers]

        final = layers[-1] if end == rows else layers[-1][:height]
        final = final[max(top - done, 0) : top + settings.shape[0] - done]
        done += height
        if len(final):
            yield final[:, left : left + settings.shape[1]]
