"""Keeps the positive numbers. The lesson: a mispredicted branch costs more than work."""

import numpy as np

DECLARATION = "int keep(int n, const int *x, int *out);"
PARAMETERS = {"n": [256, 4096, 65536], "share": [0.01, 0.1, 0.5, 0.9, 0.99]}  # that is kept


def inputs(rng: np.random.Generator, n: int, share: float) -> dict:
    """Numbers with random signs."""
    signs = np.where(rng.random(n) < share, 1, -1).astype(np.int32)
    return {"x": signs * rng.integers(1, 1000, n, np.int32)}


def capacity(n: int) -> dict:
    """A stage may write all of this, and only the reference's length is compared."""
    return {"out": n}


def reference(x: np.ndarray) -> dict:
    """The numbers that are kept, and how many they are."""
    return {"out": x[x > 0], "return": np.count_nonzero(x > 0)}


def operations(n: int) -> int:
    """One comparison for each number."""
    return n
