"""The filters in C, against NumPy and SciPy."""

import numpy as np
import pytest
from scipy import ndimage

from quilting.sources.structure import box_means, variance


@pytest.mark.parametrize("seed", range(12))
def test_box_means_repeat_the_edges_and_leave_out_what_is_hidden(seed):
    rng = np.random.default_rng(seed)
    shape, radius = rng.integers(1, 40, 2), int(rng.integers(0, 30))
    plane = rng.integers(0, 256, shape[::-1], np.uint8).T
    hidden = rng.random(shape) < seed % 3 / 2.1

    def sums(values):
        for axis in (0, 1):
            values = ndimage.convolve1d(values, np.ones(2 * radius + 1), axis, int, "nearest")
        return values

    counts = sums(1 - hidden).clip(1)
    wanted = (sums(plane * ~hidden) + counts // 2) // counts
    assert np.array_equal(box_means(plane, radius, hidden if seed % 3 else None), wanted)


@pytest.mark.parametrize("seed", range(6))
def test_variance_matches_a_reference(seed):
    rng = np.random.default_rng(seed)
    shapes = [(64 * rng.integers(1, 3), 128, seed % 4 + 1) for _ in range(2)]
    copies = [rng.integers(0, rng.integers(1, 257), shape, np.uint8) for shape in shapes]
    hidden = rng.random(shapes[1][:2]) < 0.5
    first, second, gaps = (each[:: len(each) // 64, ::2] for each in (*copies, hidden))
    shown = np.vstack([*first, second[~gaps]])
    assert 0 <= 256 * shown.var(0).mean() - variance(copies, [None, hidden]) < 1


@pytest.mark.parametrize("radius", [64, 65, 200])
def test_box_means_round_down_just_under_a_half(radius):
    side = 2 * radius + 1
    plane = np.full(side * side, 254, np.uint8)
    for brighter, wanted in ((side * side // 2, 254), (side * side // 2 + 1, 255)):
        plane[:brighter] = 255
        assert box_means(plane.reshape(side, side), radius)[radius, radius] == wanted
