"""A kernel for quiltbench: y = A x. Every C or C++ file in this folder is one stage of it."""

import numpy as np

DECLARATION = "void matvec(int n, const float *a, const float *x, float *y);"
PARAMETERS = {"n": [16, 64, 256, 1024]}  # what `sweep --param n` tries
RELATIVE_TOLERANCE = 1e-5  # of each element; leave it out to compare exactly


def inputs(rng: np.random.Generator, n: int) -> dict:
    """The arguments by name. The parameter n is passed as it is, and y is an output."""
    return {"a": rng.random((n, n), np.float32), "x": rng.random(n, np.float32)}


def reference(a: np.ndarray, x: np.ndarray) -> dict:
    """The outputs by name."""
    return {"y": a.astype(float) @ x}


def operations(n: int) -> int:
    """Adds and multiplies in one call."""
    return 2 * n * n
