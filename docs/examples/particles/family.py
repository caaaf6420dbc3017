"""The potential of n particles at some probes. The lesson: lay data out for its loop."""

import numpy as np

DECLARATION = """
typedef struct { float x, y, z; } point;
typedef struct { point at, velocity; float mass; int32_t id; } particle;
void potential(int n, const particle *particles, int m, const point *probes, float *out);
"""
PARAMETERS = {"n": [256, 2048, 16384], "m": [64]}
FIXED = ["particles"]  # many calls probe one cloud, so a stage may set it up once
CFLAGS = "-fopenmp-simd"  # lets every stage's sum be reordered
RELATIVE_TOLERANCE = 1e-4

POINT = np.dtype([("x", "f4"), ("y", "f4"), ("z", "f4")])
PARTICLE = np.dtype([("at", POINT), ("velocity", POINT), ("mass", "f4"), ("id", "i4")])


def inputs(rng: np.random.Generator, n: int, m: int) -> dict:
    """Particles and probes in a unit cube."""
    particles = rng.random(8 * n, np.float32).view(PARTICLE)
    particles["id"] = np.arange(n)
    return {"particles": particles, "probes": rng.random(3 * m, np.float32).view(POINT)}


def reference(particles: np.ndarray, probes: np.ndarray) -> np.ndarray:
    """Each particle adds its mass, over one more than its squared distance."""
    squares = sum((probes[a][:, None].astype(float) - particles["at"][a]) ** 2 for a in "xyz")
    return (particles["mass"] / (1 + squares)).sum(1)


def operations(n: int, m: int) -> int:
    """For each pair: three differences, three squares, four adds and a division."""
    return 11 * n * m
