"""Keeps the positive numbers, for beside_google_benchmark.py. Half of them are."""

import numpy as np

DECLARATION = "int keep(int n, const int *x, int *out);"
PARAMETERS = {"n": [256, 4096]}
WORKSPACE = ["out"]


def inputs(rng: np.random.Generator, n: int) -> dict:
    return {"x": rng.integers(-1000, 1000, n, np.int32), "out": np.zeros(n, np.int32)}


def reference(x: np.ndarray) -> int:
    return np.count_nonzero(x > 0)


def operations(n: int) -> int:
    return n
