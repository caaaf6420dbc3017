"""All files of one run, read into memory."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from quilting.system.files import replacing

from . import commits, observations
from .csv_files import Row
from .roofs import Roofs
from .runs import COMPANIONS, read_timings, roofs_path, set_aside

_TIMINGS = ".csv"
#: A tuning has a second run, of its winner.
_OTHERS = (*COMPANIONS, "-winner.csv", "-winner.pyperf.json")


def paths_of(timings: Path) -> dict[str, Path]:
    """Where each file of a run would be, by what follows the run's name."""
    return {_TIMINGS: timings} | {end: timings.with_name(timings.stem + end) for end in _OTHERS}


@dataclass(frozen=True)
class StoredRun:
    """A run's timings, and what was stored beside them."""

    name: str
    timings: pd.DataFrame
    roofs: Roofs | None
    observed: Sequence[Row]
    commits: Sequence[Row]
    #: The bytes of each file, by what follows the run's name.
    files: Mapping[str, bytes]

    @classmethod
    def read(cls, path: Path) -> StoredRun:
        """Reads a file of timings, and those beside it."""
        timings = read_timings(path)
        roofs = Roofs.read(roofs_path(path)) if roofs_path(path).exists() else None
        files = {end: file.read_bytes() for end, file in paths_of(path).items() if file.is_file()}
        return cls(
            path.stem, timings, roofs, observations.stored(path), commits.stored(path), files
        )

    def write(self, folder: Path) -> Path:
        """Writes the files as they were read, and returns the path of the timings. Another run of
        that name moves to previous/."""
        path = folder / f"{self.name}{_TIMINGS}"
        if path.exists() and path.read_bytes() != self.files[_TIMINGS]:
            set_aside(path)
        for end in (*_OTHERS, _TIMINGS):
            if end in self.files:
                with replacing(folder / f"{self.name}{end}") as file:
                    file.write(self.files[end])
            else:
                (folder / f"{self.name}{end}").unlink(missing_ok=True)
        return path
