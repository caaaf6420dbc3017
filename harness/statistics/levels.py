"""Times that were taken in overlapping rounds, with the machine's drift between rounds removed."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd


class Levels(NamedTuple):
    """The logarithm of each column's time, and the error of one timing about it."""

    logs: pd.Series
    deviation: float


def of(seconds: pd.DataFrame) -> Levels:
    """Fits each time as its column's level times its round's drift, by least squares on the
    logarithms. `seconds` has a row for each round, and NaN where a column did not run in it."""
    logs = np.log(seconds.to_numpy(float))
    rounds, columns = np.nonzero(np.isfinite(logs))
    design = np.hstack([np.eye(logs.shape[1])[columns], np.eye(logs.shape[0])[rounds]])
    fit, _, rank, _ = np.linalg.lstsq(design, logs[rounds, columns], rcond=None)
    squares, freedom = np.square(design @ fit - logs[rounds, columns]).sum(), len(rounds) - rank
    levels = fit[: logs.shape[1]] + fit[logs.shape[1] :][rounds].mean()
    deviation = math.sqrt(squares / freedom) if freedom else math.nan
    return Levels(pd.Series(levels, seconds.columns), deviation)
