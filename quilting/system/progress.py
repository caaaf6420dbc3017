"""Reports the progress of work that comes in bands of rows, or in parts."""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterable, Iterator, Sequence

from .._types import Array, Progress


def counted(bands: Iterable[Array], height: int, progress: Progress | None) -> Iterator[Array]:
    """The bands. `progress` gets the number of rows that have been dealt with, and `height`."""
    done = 0
    for band in bands:
        yield band
        if progress:
            progress(done := done + len(band), height)


def shares(progress: Progress, weights: Sequence[int]) -> list[Progress]:
    """A callback for each part of a job. Together they count up to the sum of the weights, from any
    thread."""
    reached, lock = [0] * len(weights), threading.Lock()

    def report(part: int, done: int, total: int) -> None:
        with lock:
            reached[part] = weights[part] * done // total
            progress(sum(reached), sum(weights))

    return [functools.partial(report, part) for part in range(len(weights))]
