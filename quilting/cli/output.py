"""Checking the outputs before the work starts, and showing its progress."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._types import Pair, Progress
from ..errors import InputError
from ..pictures import Format, Picture, check_format, losses
from ..system.files import check_writable

_SECONDS_BEFORE_A_BAR = 0.7
#: A core takes a few seconds for this many.
_PIXELS_OF_A_LONG_SEARCH = 2e9


def note(text: str) -> None:
    """Tell of what may surprise, and go on."""
    print(f"note: {text}", file=sys.stderr)


def check_paths(outputs: Sequence[Path | None], inputs: Sequence[Path | None]) -> None:
    """Each output has to be writable, and no other file of the command."""
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice and would be overwritten; name another output")
        taken.add(path.resolve())
        check_writable(path)


def check_picture(path: Path, like: Picture, shape: Pair) -> Format:
    """The format, if it can hold the picture."""
    kind = check_format(path, like, shape)
    for lost in losses(kind, like):
        note(f"{path} cannot hold {lost}")
    return kind


@contextlib.contextmanager
def progress_bar(unit: str = "block", searched: Pair | None = None) -> Iterator[Progress]:
    """A callback that draws a bar on a terminal, once the work has proved to be long. With the
    size of a picture that each block is `searched` in, it says at once if the work will be long."""
    start = time.monotonic()
    with contextlib.ExitStack() as stack:
        bar: Any = None

        def show(done: int, total: int) -> None:
            nonlocal bar, searched
            if searched and total * searched[0] * searched[1] > _PIXELS_OF_A_LONG_SEARCH:
                note(
                    f"{total:,} blocks are each searched for in {searched[1]}x{searched[0]} "
                    "pixels, which takes a while; shrink the texture, or give a larger --block"
                )
            searched = None
            if (
                bar is None
                and sys.stderr.isatty()
                and time.monotonic() > start + _SECONDS_BEFORE_A_BAR
            ):
                from tqdm import tqdm

                bar = stack.enter_context(tqdm(total=total, initial=done, unit=unit, leave=False))
            if bar is not None:
                bar.total = total
                bar.update(done - bar.n)

        yield show
