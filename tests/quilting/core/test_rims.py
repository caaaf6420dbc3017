import numpy as np
import pytest
from scipy import ndimage

from quilting.core.rims import along_rim, faded, membrane


@pytest.fixture(params=range(8))
def rim_and_values(request):
    rng = np.random.default_rng(request.param)
    rim = (rng.random(rng.integers(1, 40, 2)) < 0.1).T
    rim[-1, -1] = True
    return rim, rng.normal(0, 50, (rim.sum(), request.param % 4 + 1))


@pytest.mark.parametrize("radius", [0, 5, 16])
def test_means_along_a_rim_match_a_reference(rim_and_values, radius):
    rim, values = rim_and_values
    cells = np.argwhere(rim) // max(radius // 2, 1)
    wanted = [values[abs(cells - cell).max(1) <= 2].mean(0) for cell in cells]
    np.testing.assert_allclose(along_rim(values, rim, radius), wanted, atol=1e-9)


def test_fading_matches_a_reference(rim_and_values):
    rim, values = rim_and_values
    wanted = np.zeros((values.shape[1], *rim.shape))
    wanted[:, rim] = values.T
    for _ in range(3):
        wanted = ndimage.convolve(wanted, [[[0, 1, 0], [1, 0, 1], [0, 1, 0]]], mode="constant") / 4
        wanted[:, rim] = values.T
    np.testing.assert_allclose(faded(values, rim, 3), wanted, atol=1e-4)


def test_a_membrane_meets_its_rim_and_stays_within_its_values(rim_and_values):
    rim, values = rim_and_values
    field = membrane(values, rim)
    np.testing.assert_array_equal(field[:, rim], values.T.astype(np.float32))
    assert (field.min((1, 2)) > values.min(0) - 1e-3).all()
    assert (field.max((1, 2)) < values.max(0) + 1e-3).all()
