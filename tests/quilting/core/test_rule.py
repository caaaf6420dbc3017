import hashlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import case_named

import quilting
from harness import families
from harness.families.builtin.quilting import reference

GOLDEN = [
    name
    for name in families.named("quilting").case_list(0, False, {}).names
    if name.startswith("golden/")
]


def test_the_published_draw():
    assert reference.draw(1, 2, 3) == 0xD0734750FDE362B3


@pytest.mark.parametrize("name", GOLDEN)
def test_synthesize_gives_the_golden_hash(name):
    case = case_named(name)
    options = {
        key: getattr(case, key) for key in ("block", "overlap", "tolerance", "seed", "min_jump")
    }
    output = quilting.synthesize(case.source, case.shape, **options)
    assert hashlib.sha256(output.tobytes()).hexdigest() == case.golden["sha256"]


@st.composite
def quilts(draw):
    size = draw(st.tuples(st.integers(2, 20), st.integers(2, 20), st.sampled_from([1, 3])))
    block = tuple(draw(st.integers(2, side)) for side in size[:2])
    return {
        "source": draw(arrays(np.uint8, size)),
        "shape": draw(st.tuples(st.integers(1, 24), st.integers(1, 24))),
        "block": block,
        "overlap": tuple(draw(st.integers(1, side - 1)) for side in block),
        "tolerance": draw(st.floats(0, 5) | st.just(1e300)),
        "seed": draw(st.integers(0, 2**64 - 1)),
        "min_jump": draw(st.integers(0, 6) | st.just(10**12)),
    }


@given(quilts(), st.integers(1, 4))
def test_every_variant_follows_the_reference(options, threads):
    wanted = reference.quilt(**options).pixels
    for variant in quilting.variants():
        found = quilting.synthesize(**options, variant=variant, threads=threads)
        np.testing.assert_array_equal(found, wanted, err_msg=variant)


@given(quilts())
def test_a_larger_output_starts_with_the_same_first_block(options):
    step = np.minimum(np.subtract(options["block"], options["overlap"]), options["shape"])
    small, large = (
        quilting.synthesize(**options | {"shape": shape}) for shape in (options["shape"], 30)
    )
    np.testing.assert_array_equal(small[: step[0], : step[1]], large[: step[0], : step[1]])


def test_the_white_on_black_case_has_a_least_error_past_32_bits():
    case = case_named("hard/white-on-black")
    quilt = reference.quilt(case.source, (160, 170), case.block, case.overlap, 0, case.seed, 150)
    assert quilt.least_errors[1] > 2**32
