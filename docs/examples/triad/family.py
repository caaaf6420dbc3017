"""a = b + s c. With two operations for twelve bytes, memory bounds it at every size."""

import numpy as np

DECLARATION = "void triad(long n, float s, const float *b, const float *c, float *restrict a);"
PARAMETERS = {"n": [2000, 20_000, 500_000, 12_000_000]}
ULPS = 2  # a fused multiply-add rounds once, and NumPy twice


def inputs(rng: np.random.Generator, n: int) -> dict:
    return {"s": 1.5, "b": rng.random(n, np.float32), "c": rng.random(n, np.float32)}


def reference(s: float, b: np.ndarray, c: np.ndarray) -> dict:
    return {"a": b + s * c}


def operations(n: int) -> int:
    return 2 * n
