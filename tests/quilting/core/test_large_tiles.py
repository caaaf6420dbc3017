import numpy as np
from scipy import fft, ndimage
from support import noise

from quilting.core.blocks import Rect, quilt_plainly
from quilting.core.builds import open_build
from quilting.options.sizes import BlockPlan


def test_tiles_that_go_together_give_the_pool_of_a_reference():
    shape, block = (2500, 2100), 500
    source = ndimage.uniform_filter(noise(*shape, 3), (9, 9, 1)) * np.uint8(3)
    target = source[900 : 900 + block, 700 : 700 + block][::-1].copy()
    rects = [Rect(0, 0, 160, block, 0, 3, 2), Rect(160, 0, block - 160, 90, 0, 3, 1)]
    weights = np.zeros((block, block, 1))
    weights[:160], weights[160:, :90] = 2, 1

    def products(plane, kernel):
        return fft.rfft2(plane) * fft.rfft2(kernel, shape).conj()

    spectrum = products((source**2.0).sum(2), weights[..., 0])
    for channel in range(3):
        spectrum -= 2 * products(source[..., channel], (weights * target)[..., channel])
    errors = fft.irfft2(spectrum)[: 1 - block, : 1 - block] + (weights * target**2.0).sum()
    errors = np.rint(errors).astype(np.int64)
    plan = BlockPlan.checked(shape, block, block, 1, tolerance=0.02)
    for threads in (1, 3):
        found = quilt_plainly(
            open_build().stage("auto"),
            source,
            plan,
            threads=threads,
            inspect=True,
            query=(target, rects),
        )
        assert found.least_errors[0] == errors.min()
        assert np.array_equal(found.pools[0], 100 * errors <= 102 * errors.min())
