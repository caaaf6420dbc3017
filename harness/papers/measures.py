"""The figures that the papers' claims are about, taken from stored results."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..statistics import summary
from ..storage import observations
from ..storage.csv_files import CsvFormat
from ..storage.roofs import VECTOR, Roofs, at_width
from ..storage.runs import read_timings
from . import causes
from .figures import ROOFS_FILE


class NotMeasuredError(Exception):
    """The results lack what a claim needs."""


class Results:
    """A folder of stored results. It notes the timings that were read, for the caller to clear."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.read: list[pd.DataFrame] = []
        self._frame = functools.cache(lambda path: summary.with_ratios(read_timings(path)))

    def file(self, name: str) -> Path:
        """The path of one of the folder's files. Raises NotMeasuredError if it is missing."""
        if not (self._folder / name).exists():
            raise NotMeasuredError(f"no {name}")
        return self._folder / name

    def timings(self, study: str) -> pd.DataFrame:
        """A study's timings, with their ratios."""
        return self._frame(self.file(f"{study}.csv"))

    def grid(self, study: str, variant: str, column: str = "seconds") -> pd.DataFrame:
        """One stage's column, with a row for each round and a column for each value."""
        frame = self.timings(study)
        if (frame := frame[frame["label"] == variant]).empty:
            raise NotMeasuredError(f"{variant} did not run")
        self.read.append(frame)
        return summary.by_round(frame, column, across="value")


#: From results to one figure for each round.
Measure = Callable[[Results], pd.Series]


def _combined(grid: pd.DataFrame, values: Sequence[object] = ()) -> pd.Series:
    chosen = grid.reindex(columns=list(map(str, values))) if values else grid
    return np.exp(np.log(chosen).mean(axis=1, skipna=False))


def _best(grid: pd.DataFrame) -> pd.Series:
    return grid[grid.median().idxmax()]


def _for_seeds(values: ArrayLike) -> pd.Series:
    return pd.Series(values).rename_axis("seed")


def gain(study: str, variant: str, over: str, *values: object) -> Measure:
    """One stage's speedup over another, at some values or at all."""
    return lambda at: _combined(at.grid(study, over) / at.grid(study, variant), values)


def best_gain(study: str, variant: str, over: str) -> Measure:
    """One stage's speedup over another, at the value where it is largest."""
    return lambda at: _best(at.grid(study, over) / at.grid(study, variant))


def intensity(variant: str) -> Measure:
    """Operations for a byte of executed loads and stores."""

    def measure(results: Results) -> pd.Series:
        rows = observations.stored(results.file("steiner-roofline.csv"))
        if not (own := [row for row in rows if row["label"] == variant]):
            raise NotMeasuredError("needs Valgrind")
        return _for_seeds([observations.intensities(own[0])["L1"]])

    return measure


def _seam_shares(form: CsvFormat, path: Path) -> pd.DataFrame:
    times = pd.DataFrame(form.read(path))
    return times.assign(share=100 / (1 + times["search_seconds"] / times["seam_seconds"]))


def seam_share(results: Results) -> pd.Series:
    """The seams' percentage of the baseline's time."""
    return _for_seeds(_seam_shares(causes.SEAMS, results.file(causes.SEAMS_FILE))["share"])


def seam_share_on_crop(side: int) -> Measure:
    """The seams' percentage on a square crop of the source."""

    def measure(results: Results) -> pd.Series:
        shares = _seam_shares(causes.CROPS, results.file(causes.CROPS_FILE))
        return _for_seeds(shares["share"][shares["side"] == side])

    return measure


def gain_as_listed(results: Results) -> pd.Series:
    """The gain of loop reordering with the paper's bounds. Only runs that left terms out, and so
    gave a wrong picture, count."""
    runs = pd.DataFrame(causes.LISTING.read(results.file(causes.LISTING_FILE)))
    is_short = (runs["output"] == "differs") & (runs["multiplies"] < runs["multiplies_needed"])
    return _for_seeds((runs["soa_seconds"] / runs["seconds"]).where(is_short))


def operations_saved(results: Results) -> pd.Series:
    """The percentage of operations that integral images save."""
    new, old = (
        results.grid("leutenegger-input", v, "operations") for v in ("integral", "float_ilp")
    )
    return 100 * (1 - _combined(new / old, [239]))


def zigzag(results: Results) -> pd.Series:
    """How much faster overlaps that fill whole vectors are than their neighbours."""
    rate = results.grid("leutenegger-block", "integral_areas", "per_cycle")

    def at(*overlaps: int) -> pd.Series:
        return _combined(rate, [f"{32 + 2 * overlap}/{overlap}" for overlap in overlaps])

    # Each multiple of 16 against its two neighbours, so that a steady trend cancels.
    return at(16, 32, 48) / at(8, 24, 24, 40, 40, 56)


def share_of_peak(results: Results) -> pd.Series:
    """The best percentage of the AVX2 peak that `integral_avx2` reaches."""
    roofs = Roofs.read(results.file(ROOFS_FILE))
    peak = roofs.peaks[roofs.known_as(at_width(VECTOR, 256))]
    return 100 * _best(results.grid("leutenegger-blocks", "integral_avx2", "per_cycle")) / peak
