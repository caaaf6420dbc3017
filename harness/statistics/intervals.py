"""Intervals that cover what they state. Their tests simulate that."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable
from typing import NamedTuple

from scipy.special import stdtrit

from ..storage import tables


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

    def inverse(self) -> Estimate:
        """The estimate of a ratio that is taken the other way round."""
        return Estimate(1 / self.middle, 1 / self.high, 1 / self.low, 1 / self.most, 1 / self.least)

    def text(self, unit: str = "") -> str:
        """The figure and its interval, such as ``4.12x [3.98, 4.30]``."""
        if not math.isfinite(self.middle):
            return ""
        middle, low, high = map(tables.figure, (self.middle, self.low, self.high))
        return f"{middle}{unit} [{low}, {high}]" if self.has_interval else f"{middle}{unit}"

    def range_text(self) -> str:
        """The range over the seeds, such as ``3.90 to 4.40``, or nothing if there is none."""
        is_range = self.least < self.most
        return f"{tables.figure(self.least)} to {tables.figure(self.most)}" if is_range else ""


def _exp(value: float) -> float:
    return math.exp(min(max(value, -700), 700))


def over_seeds(
    repeats: Iterable[Iterable[float]], confidence: float = 0.95, pilot: int | None = None
) -> Estimate:
    """From each seed's repeated, positive values: the geometric mean over these seeds, with Welch's
    t interval on the logarithms. Where a seed was measured once there is no interval, and the
    figure is the median.

    If the first `pilot` values of each seed decided how many would follow, the variance comes from
    those alone. That is Stein's two-stage procedure, and it keeps the interval's coverage."""
    # The lists are short, so plain Python is faster than NumPy.
    logs = [kept for values in repeats if (kept := [math.log(v) for v in values if v > 0])]
    if not logs:
        return Estimate(math.nan)
    means = [sum(values) / len(values) for values in logs]
    seeds = _exp(min(means)), _exp(max(means))
    if min(map(len, logs)) < 2:
        return Estimate(statistics.median(map(_exp, means)), math.nan, math.nan, *seeds)
    variance = spread = half = 0.0
    for values in logs:
        first = values[:pilot]
        mean, freedom = sum(first) / len(first), len(first) - 1
        of_mean = sum((value - mean) ** 2 for value in first) / freedom / len(values)
        variance, spread = variance + of_mean, spread + of_mean**2 / freedom
    if variance > 1e-24:
        half = stdtrit(variance**2 / spread, (1 + confidence) / 2) * variance**0.5 / len(logs)
    middle = sum(means) / len(means)
    return Estimate(_exp(middle), _exp(middle - half), _exp(middle + half), *seeds)


def repeats_needed(found: Estimate, pilot: int, reach: float) -> int:
    """How many repeats of each seed, the pilot's included, bring the pilot's interval to within
    `reach` of its middle, as a share."""
    if not found.has_interval:
        return pilot
    ratio = math.log(found.high / found.middle) / math.log1p(reach)
    return max(pilot, math.ceil(pilot * ratio**2))
