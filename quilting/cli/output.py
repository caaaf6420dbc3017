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
from ..pictures import Format, Picture, check_format
from ..system.files import check_writable

_SECONDS_BEFORE_A_BAR = 0.7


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
    if like.profile and not kind.takes_profile:
        print(f"note: {path} cannot hold the colour profile; .png can", file=sys.stderr)
    return kind


@contextlib.contextmanager
def progress_bar(unit: str = "block") -> Iterator[Progress]:
    """A callback that draws a bar on a terminal, once the work has proved to be long."""
    start = time.monotonic()
    with contextlib.ExitStack() as stack:
        bar: Any = None

        def show(done: int, total: int) -> None:
            nonlocal bar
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
