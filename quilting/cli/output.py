"""Checking the outputs before the work starts, and showing its progress."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from .._types import Pair, Progress
from ..errors import InputError
from ..pictures import Format, Picture, check_format, losses, write_picture
from ..system.files import check_writable

_SECONDS_BEFORE_A_BAR = 0.7
#: A job's pace is taken over this long, and it is long if that foretells more than the second.
_SECONDS_OF_PACE, _SECONDS_OF_A_LONG_JOB = 0.4, 5
FOR_QUILTS = "a --search-size such as 512, fewer --orientations or a larger --block shortens it"
FOR_GUIDES = "a smaller texture, a larger --block or fewer --passes shortens it"


def note(text: str) -> None:
    """Tell of what may surprise, and go on."""
    print(f"note: {text}", file=sys.stderr)


def check_paths(outputs: Sequence[Path | None], inputs: Sequence[Path | None]) -> None:
    """Refuses an output that cannot be written, or that is another file of the command."""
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


def is_lossy(path: Path) -> bool:
    """True if the format of that file changes pixels."""
    return path.suffix.lower() in (".jpg", ".jpeg")


def tell_choices(choices: Mapping[str, Any], remark: str = "") -> None:
    """Print what a preset came to, as the options that give the same picture."""
    words = []
    for name, value in choices.items():
        flag = name.replace("_", "-")
        if name in ("block", "overlap"):
            words.append(f"--{flag} {value[1]}" + (f"x{value[0]}" if value[0] != value[1] else ""))
        elif isinstance(value, bool):
            words += [f"--{flag}"] if value else (["--no-keep-rows"] if name == "keep_rows" else [])
        elif name != "periods":
            words.append(f"--{flag} {'none' if value is None else value}")
    periods = zip(("rows", "columns"), choices.get("periods", ()), strict=False)
    found = [f"; {kind} repeat every {period:.4g} pixels" for kind, period in periods if period]
    print(f"Using {' '.join(words)}{''.join(found)}{remark}", flush=True)


class Forecast:
    """Says once, as soon as its pace is known, that a job will be long. The pace leaves out the
    first `unpaced` steps: a quilt's first block needs no search, and the next prepares the source.
    """

    def __init__(self, advice: str, unpaced: int = 2) -> None:
        self._advice, self._unpaced, self._is_told = advice, unpaced, False
        self._first: tuple[float, int] | None = None

    def __call__(self, now: float, done: int, total: int) -> None:
        if self._is_told or done < self._unpaced:
            return
        start, before = self._first = self._first or (now, done)
        if now - start >= _SECONDS_OF_PACE and done > before:
            seconds = (now - start) * (total - done) / (done - before)
            if seconds > _SECONDS_OF_A_LONG_JOB:
                length = (
                    f"{seconds / 60:.0f} minutes" if seconds > 120 else f"{seconds:.0f} seconds"
                )
                note(f"this will take about {length} more; {self._advice}")
                self._is_told = True


@contextlib.contextmanager
def progress_bar(
    unit: str = "block", advice: str = FOR_QUILTS, label: str | None = None, unpaced: int = 2
) -> Iterator[Progress]:
    """A callback that says if the work will be long, with `advice`, and then draws a bar on a
    terminal."""
    start, forecast = time.monotonic(), Forecast(advice, unpaced)
    with contextlib.ExitStack() as stack:
        bar: Any = None

        def show(done: int, total: int) -> None:
            nonlocal bar
            forecast(time.monotonic(), done, total)
            if (
                bar is None
                and sys.stderr.isatty()
                and time.monotonic() > start + _SECONDS_BEFORE_A_BAR
            ):
                from tqdm import tqdm

                bar = stack.enter_context(
                    tqdm(desc=label, total=total, initial=done, unit=unit, leave=False)
                )
            if bar is not None:
                bar.total = total
                bar.update(done - bar.n)

        yield show


def painting_bar() -> contextlib.AbstractContextManager[Progress]:
    """A `progress_bar` for the rows that are painted and blended."""
    return progress_bar("row", "a smaller picture or --blend none shortens it", "painting", 0)


def write(path: Path, picture: Picture, compression: int) -> None:
    """Writes a picture, and shows the progress of that."""
    with progress_bar("row", "a lower --compression shortens it", "writing", 0) as progress:
        write_picture(path, picture, compression, progress)
