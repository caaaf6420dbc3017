"""The stages whose paths depend on how sizes divide into vectors, tiles and steps."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support import noise, stage_of

from quilting.core.blocks import quilt_plainly
from quilting.options.sizes import BlockPlan


def quilt(stage, source, block, overlap, **options):
    shape = [2 * (block - overlap) + overlap] * 2
    return quilt_plainly(
        stage, source, BlockPlan.checked(source.shape, shape, block, overlap, **options)
    )


@pytest.mark.parametrize("name", ["avx512", "tiled_avx2", "tiled_avx512"])
@given(*[st.integers(1, 45)] * 2, st.integers(2, 24), st.floats(0, 1), st.sampled_from([2, 256]))
@example(33, 33, 16, 0.5, 256)  # a transposed edge of one column
@example(25, 24, 11, 0.5, 2)  # one of eight, overlapping bands, odd sizes and many ties
@example(17, 1, 5, 0.5, 256)  # nothing but the edge
def test_any_shape_gives_the_baseline_s_errors_and_picks(name, rows, cols, block, share, levels):
    overlap = 1 + round(share * (block - 2))
    source = noise(rows + block - 1, cols + block - 1, 3) // (256 // levels) * (255 // (levels - 1))
    found, wanted = (
        quilt(stage_of(n), source, block, overlap, min_jump=min(rows, cols) // 4)
        for n in (name, "baseline")
    )
    assert np.array_equal(found.least_errors, wanted.least_errors)
    assert np.array_equal(found.picks, wanted.picks)


@pytest.mark.parametrize("name", ["tiled_avx2", "tiled_avx512"])
def test_a_tiled_stage_declares_the_products_of_integral(name):
    source = noise(43, 51, 3)  # its candidates leave no edge at either width
    tiled, plain = (quilt(stage_of(n, "count"), source, 6, 3).counts for n in (name, "integral"))
    assert tiled.multiplies == plain.multiplies
    assert plain.adds < tiled.adds < 1.01 * plain.adds
