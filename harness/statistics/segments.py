"""Splits a series into stretches that each have one level."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray


def boundaries(
    values: NDArray[np.float64], weights: NDArray[np.float64], penalty: float
) -> list[int]:
    """Where each stretch starts, and where the last ends. The split has the least weighted squares
    about the stretches' means, plus `penalty` for each stretch."""
    centred = values - values[0]
    total, sums, squares = (np.cumsum([0, *(weights * centred**power)]) for power in range(3))
    least, starts = np.zeros(len(total)), np.zeros(len(total), int)
    for end in range(1, len(total)):
        explained = (sums[end] - sums[:end]) ** 2 / (total[end] - total[:end])
        costs = least[:end] + squares[end] - squares[:end] - explained + penalty
        least[end], starts[end] = costs.min(), costs.argmin()
    found = [len(values)]
    while found[0]:
        found.insert(0, int(starts[found[0]]))
    return found
