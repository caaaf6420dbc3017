"""All files of one run, read into memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from . import observations
from .csv_files import Row
from .roofs import Roofs
from .runs import read_timings, roofs_path


@dataclass(frozen=True)
class StoredRun:
    """A run's timings, and what was stored beside them."""

    name: str
    timings: pd.DataFrame
    roofs: Roofs | None
    observed: Sequence[Row]

    @classmethod
    def read(cls, path: Path) -> StoredRun:
        """Reads a file of timings, and those beside it."""
        timings = read_timings(path)
        roofs = Roofs.read(roofs_path(path)) if roofs_path(path).exists() else None
        return cls(path.stem, timings, roofs, observations.stored(path))
