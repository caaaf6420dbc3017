"""A sparse matrix times many vectors. The lesson: a better format pays only after some calls."""

import numpy as np

DECLARATION = """void product(int n, const int *starts, const int *columns, const float *values,
                               const float *x, float *y);"""
PARAMETERS = {"n": [1000, 10000, 100000]}
FIXED = ["starts", "columns", "values"]
RELATIVE_TOLERANCE = 1e-5


def inputs(rng: np.random.Generator, n: int) -> dict:
    """Compressed rows, each with 1 to 12 entries near the diagonal."""
    lengths = rng.integers(1, 13, n)
    rows = np.repeat(np.arange(n), lengths)
    return {
        "starts": np.cumsum([0, *lengths.tolist()]).astype(np.int32),
        "columns": ((rows + rng.integers(-500, 500, len(rows))) % n).astype(np.int32),
        "values": rng.random(len(rows), np.float32),
        "x": rng.random(n, np.float32),
    }


def reference(starts: np.ndarray, columns: np.ndarray, values: np.ndarray, x: np.ndarray) -> dict:
    """Each row's sum of products."""
    return {"y": np.add.reduceat(values.astype(float) * x[columns], starts[:-1])}


def operations(values: np.ndarray) -> int:
    """A multiply and an add for each entry."""
    return 2 * len(values)
