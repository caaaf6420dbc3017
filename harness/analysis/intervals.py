"""Intervals that cover what they state. tests/harness/analysis/test_intervals.py simulates them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from .. import tables


class Estimate(NamedTuple):
    """A figure, how well it is known, and how much it varies with the seed."""

    middle: float
    #: The ends of the interval, or NaN if the timings give none.
    low: float = math.nan
    high: float = math.nan
    #: The least and the most of the seeds' own figures.
    least: float = math.nan
    most: float = math.nan

    @property
    def has_interval(self) -> bool:
        """Whether the error of measurement is known."""
        return not math.isnan(self.low)

    @property
    def bar(self) -> tuple[float, float]:
        """What a plot draws: the interval, or without one the range."""
        return (self.low, self.high) if self.has_interval else (self.least, self.most)

    def text(self, unit: str = "") -> str:
        """Such as ``4.12x [3.98, 4.30]``."""
        if not math.isfinite(self.middle):
            return ""
        ends = f" [{tables.figure(self.low)}, {tables.figure(self.high)}]" * self.has_interval
        return f"{tables.figure(self.middle)}{unit}{ends}"

    def range_text(self) -> str:
        """Such as ``3.90 to 4.40``."""
        is_range = self.least < self.most
        return f"{tables.figure(self.least)} to {tables.figure(self.most)}" * is_range


def over_seeds(repeats: Sequence[ArrayLike], confidence: float = 0.95) -> Estimate:
    """From each seed's repeated, positive values: the geometric mean over these seeds, with Welch's
    t interval on the logarithms. Where a seed was measured once there is no interval, and the
    figure is the median."""
    arrays = (np.asarray(values, float) for values in repeats)
    logs = [np.log(kept) for values in arrays if len(kept := values[values > 0])]
    if not logs:
        return Estimate(math.nan)
    means = np.array([values.mean() for values in logs])
    seeds = float(np.exp(means.min())), float(np.exp(means.max()))
    counts = np.array(list(map(len, logs)))
    if counts.min() < 2:
        return Estimate(float(np.median(np.exp(means))), math.nan, math.nan, *seeds)
    variances = np.array([values.var(ddof=1) for values in logs]) / counts
    half = 0.0
    if variances.sum() > 1e-24:
        freedom = variances.sum() ** 2 / (variances**2 / (counts - 1)).sum()
        half = stdtrit(freedom, (1 + confidence) / 2) * math.sqrt(variances.sum()) / len(logs)
    middle, low, high = np.exp(np.clip(means.mean() + np.array([0, -half, half]), -700, 700))
    return Estimate(float(middle), float(low), float(high), *seeds)
