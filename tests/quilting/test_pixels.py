import hashlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image
from scipy import ndimage
from support import noise

import quilting
from harness.families.builtin.pixel import cases as pixel_cases
from harness.families.builtin.pixel import reference as pixel_reference
from quilting import InputError, samples, synthesize_pixels
from quilting.core.builds import open_build
from quilting.core.growth import Growth, grow

BERRIES = samples.load("berries")


def operations(variant, source, shape, **options):
    stage = open_build(flavour="count").stage(variant)
    growth = Growth.checked(source.shape, shape, **options)
    return grow(stage, source, growth).counts.operations


@pytest.mark.parametrize("name", [name for name in pixel_cases.FIXED if "golden" in name])
def test_the_golden_hashes(name):
    case = pixel_cases.FIXED[name](None)
    options = {key: getattr(case, key) for key in ("levels", "wrap", "seed")}
    output = synthesize_pixels(case.source, case.shape, **options)
    assert hashlib.sha256(output.tobytes()).hexdigest() == case.golden["sha256"]


@pytest.mark.parametrize(("wrap", "mode"), [(True, "wrap"), (False, "nearest")])
def test_the_reference_s_pyramid_is_a_binomial_filter(wrap, mode):
    picture, weights = noise(11, 14, 2).astype(int), np.array([1, 4, 6, 4, 1])
    blurred = ndimage.convolve(picture, np.outer(weights, weights)[..., None], mode=mode)
    np.testing.assert_array_equal(
        pixel_reference.halve(picture, wrap), (blurred[::2, ::2] + 128) // 256
    )


@given(
    arrays(np.uint8, st.tuples(st.integers(9, 16), st.integers(9, 16), st.sampled_from([1, 3]))),
    st.tuples(st.integers(1, 9), st.integers(1, 9)),
    st.integers(1, 2),
    st.booleans(),
    st.integers(0, 2**64 - 1),
)
def test_every_variant_follows_the_reference(source, shape, levels, wrap, seed):
    wanted = pixel_reference.grow(source, shape, levels, wrap, seed).pixels
    for variant in quilting.variants("pixel"):
        options = {"levels": levels, "wrap": wrap, "seed": seed, "variant": variant}
        np.testing.assert_array_equal(synthesize_pixels(source, shape, **options), wanted, variant)


@pytest.mark.parametrize("name", ["meadow", "brick"])
def test_pruning_changes_nothing_on_a_photograph(name):
    source = samples.load(name)[:100, :120]
    np.testing.assert_array_equal(
        synthesize_pixels(source, 70), synthesize_pixels(source, 70, variant="pixel_packed")
    )


@pytest.mark.parametrize(
    ("variant", "each"),
    [("pixel_baseline", 190), ("pixel_inlined", 189), ("pixel_packed", 193), ("pixel_vector", 192)],
)
def test_fixed_work_matches_its_closed_form(variant, each):
    if variant not in quilting.variants("pixel"):
        pytest.skip("needs AVX2")
    # With lead-ins: 12 rows of 10 among 7x8 candidates, then 19 rows of 18 among 17x20.
    comparisons = 12 * 10 * 7 * 8 + 19 * 18 * 17 * 20
    assert operations(variant, noise(21, 24, 3), (11, 10), levels=2) == each * comparisons


def test_pruning_saves_most_work_and_ties_cost_less_than_a_photograph():
    photograph = operations("pixel_pruned", BERRIES[:64, :64], 64)
    assert photograph < operations("pixel_packed", BERRIES[:64, :64], 64) / 10
    for period in (1, 7):
        periodic = np.tile(noise(period, period, 3), (64, 64, 1))[:64, :64]
        assert operations("pixel_pruned", periodic, 64) < photograph


def test_the_edges_of_a_sample_that_does_not_tile_stay_out():
    ramp = np.repeat(np.arange(0, 240, 6, dtype=np.uint8)[:, None], 40, axis=1)

    def largest_step(wrap):
        return abs(np.diff(synthesize_pixels(ramp, 96, wrap=wrap).astype(int), axis=0)).max()

    assert largest_step(wrap=True) > 200 > 2 * largest_step(wrap=False)


@pytest.mark.parametrize(("shape", "most"), [((96, 96), 1.1), ((90, 101), 1.3)])
@pytest.mark.parametrize("axis", [0, 1])
def test_the_output_tiles(shape, most, axis):
    """Lines between the coarsest level's pixels are a little rougher, and the wrap is one. At
    an odd size its last pixel stands for fewer than the others, which is rougher still."""
    source = samples.load("flowers")[:96, :96]
    grown = np.array([synthesize_pixels(source, shape, seed=seed) for seed in range(12)], int)
    steps = abs(grown - np.roll(grown, 1, axis + 1)).mean((0, 2 - axis, 3))
    assert steps[0] < most * steps[4::4].mean()


def test_depth_channels_and_pillow_images_are_kept():
    deep = noise(20, 24, 4, dtype=np.uint16)[:, ::-1]
    grown = synthesize_pixels(deep, (7, 30))
    assert (grown.dtype, grown.shape) == (np.uint16, (7, 30, 4))
    assert set(map(bytes, grown.reshape(-1, 4))) <= set(map(bytes, deep.reshape(-1, 4)))
    grey = noise(20, 20)
    np.testing.assert_array_equal(
        synthesize_pixels(Image.fromarray(grey), 9), synthesize_pixels(grey, 9)
    )


def test_default_levels_are_part_of_what_a_seed_means():
    sides = (5, 30, 31, 64, 128, 256, 2048)
    assert [Growth.checked((side, 2048), 1).levels for side in sides] == [1, 1, 2, 3, 4, 5, 5]


def test_progress_ends_at_its_total_and_can_interrupt():
    seen = []
    synthesize_pixels(BERRIES[:40, :40], 20, progress=lambda *counts: seen.append(counts))
    assert seen[-1] == (48, 48)

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        synthesize_pixels(BERRIES, 2000, variant="pixel_baseline", progress=interrupt)


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (noise(4, 30), {}, "at least 5x5"),
        (np.zeros((2049, 2048), np.uint8), {}, "at most"),
        (np.full((9, 9), math.nan), {}, "NaN"),
        (noise(20, 20), {"shape": 10**4}, "at most"),
        (noise(20, 20), {"levels": 4}, "1 to 3"),
        (noise(20, 20), {"wrap": "no"}, "True or False"),
        (noise(20, 20), {"variant": "soa"}, "not of the pixel family"),
        (noise(20, 20, 4), {"variant": "pixel_baseline"}, "grey or RGB"),
    ],
)
def test_bad_input_is_refused(source, options, cause):
    with pytest.raises(InputError, match=cause):
        synthesize_pixels(source, **{"shape": 8} | options)


def test_quilting_refuses_a_pixel_variant():
    with pytest.raises(InputError, match="not of the quilting family"):
        quilting.synthesize(BERRIES, 8, variant="pixel_pruned")
