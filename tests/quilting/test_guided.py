import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import noise

import quilting
from harness.families.builtin.quilting import extensions
from quilting import InputError, samples


@st.composite
def schedules(draw):
    block = draw(st.tuples(st.integers(3, 14), st.integers(3, 14)))
    return {
        "block": block,
        "overlap": tuple(draw(st.integers(1, side // 2)) for side in block),
        "passes": draw(st.integers(1, 3)),
        "alpha": draw(st.sampled_from([None, 0, 0.3, 1])),
        "sample": draw(st.sampled_from([1, 1, 20, 10**6])),
        "seed": draw(st.sampled_from([0, 5, 2**64 - 1])),
        "min_jump": draw(st.sampled_from([0, 3])),
    }


@given(schedules(), st.booleans(), st.integers(1, 3))
def test_transfer_follows_the_reference(options, match_levels, threads):
    texture, target = samples.load("berries")[:26, :31], samples.load("coffee")[::11, ::13]
    wanted = extensions.guided(
        texture, *extensions.intensities(texture, target, match_levels), **options
    )
    found = quilting.transfer(
        texture, target, match_levels=match_levels, threads=threads, **options
    )
    np.testing.assert_array_equal(found, wanted)


@given(schedules(), st.integers(1, 4), st.integers(1, 4))
def test_analogy_follows_the_reference(options, guides, colours):
    a, filtered, b = (
        noise(22, 27, guides),
        noise(22, 27, colours, seed=1),
        noise(17, 21, guides, seed=2),
    )
    wanted = extensions.guided(filtered, a, b, **options)
    np.testing.assert_array_equal(quilting.analogy(a, filtered, b, **options), wanted)


def test_a_transfer_looks_like_its_target():
    target = samples.load("coffee")
    found = quilting.transfer(samples.load("gravel"), target)
    assert np.corrcoef(found.ravel(), target.mean(2).ravel())[0, 1] > 0.7


def test_the_analogy_of_a_picture_with_itself_is_its_filtered_copy():
    a = samples.load("flowers")[:80, :80]
    filtered = a[..., 0].astype(np.uint16) * 200
    np.testing.assert_array_equal(quilting.analogy(a, filtered, a, block=20, overlap=5), filtered)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"alpha": 2}, "0 to 1"),
        ({"passes": 0}, "passes"),
        ({"sample": 0}, "sample"),
        ({"variant": "soa"}, "auto"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        quilting.transfer(noise(20, 20, 3), noise(20, 20), **options)
