"""C = A B for square float matrices, stored by rows. Arithmetic bounds it, once it is blocked."""

import numpy as np

DECLARATION = "void matmul(int n, const float *a, const float *b, float *restrict c);"
PARAMETERS = {"n": [24, 48, 96, 192, 384, 768]}
DEFAULTS = {"n": 384}
RELATIVE_TOLERANCE = 1e-5


def inputs(rng: np.random.Generator, n: int) -> dict:
    return {name: rng.random((n, n), np.float32) for name in "ab"}


def reference(a: np.ndarray, b: np.ndarray) -> dict:
    return {"c": a.astype(float) @ b}


def operations(n: int) -> int:
    return 2 * n**3


def with_numpy(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> None:
    np.matmul(a, b, out=c)


PEERS = {"numpy": with_numpy}
