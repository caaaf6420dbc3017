import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import noise

import quilting
from harness.families.builtin.quilting import looks, patterns
from quilting import InputError, samples


def step_at(picture, axis, line):
    rolled = np.roll(picture.astype(float), 1, axis)
    return abs(picture - rolled).take(line, axis).mean()


@given(
    st.tuples(st.integers(12, 60), st.integers(12, 60)),
    st.sampled_from([(), (3,), (4,)]),
    st.sampled_from(["uint8", "uint16", "float32"]),
    st.sampled_from(["x", "y", "xy"]),
    st.integers(4, 20),
)
def test_only_the_band_changes(shape, channels, dtype, tile, band):
    picture, band = noise(*shape, *channels).astype(dtype), min(band, min(shape) // 3)
    before = picture.copy()
    found = quilting.make_seamless(picture, tile=tile, band=band, threads=1)
    inner = tuple(slice(band, -band) if name in tile else slice(None) for name in "yx")
    assert (found.shape, found.dtype) == (picture.shape, picture.dtype)
    np.testing.assert_array_equal(found[inner], before[inner])
    np.testing.assert_array_equal(picture, before)
    np.testing.assert_array_equal(
        quilting.make_seamless(picture, tile=tile, band=band, threads=3), found
    )


@given(st.tuples(st.integers(60, 90), st.integers(60, 90)), st.integers(0, 99))
def test_both_wraps_run_through_the_middle_of_pieces(shape, seed):
    labels = np.arange(np.prod(shape), dtype=np.uint16).reshape(shape)
    found = quilting.make_seamless(labels, blend=None, seed=seed).astype(int)
    assert (found[0] - found[-1] == shape[1]).mean() > 0.8
    assert (found[:, 0] - found[:, -1] == 1).mean() > 0.5


@pytest.mark.parametrize("name", ["berries", "gravel", "chelsea"])
def test_the_wrap_is_as_smooth_as_the_picture(name):
    picture = looks.lit_from_one_side(samples.load(name))
    found = quilting.make_seamless(picture)
    for axis in (0, 1):
        usual = step_at(picture, axis, range(1, 190))
        assert step_at(found, axis, 0) < 1.5 * usual < step_at(picture, axis, 0) / 1.5


@pytest.mark.parametrize(
    ("shape", "options", "words"),
    [
        ((11, 40), {}, "12 a side"),
        ((40, 40), {"band": 14}, "4 to 13"),
        ((40, 40), {"tile": None}, "x, y"),
    ],
)
def test_bad_input_is_refused(shape, options, words):
    with pytest.raises(InputError, match=words):
        quilting.make_seamless(noise(*shape), **options)


@pytest.mark.parametrize("name", ["chequer", "pennies", "diamonds"])
def test_a_fitted_pattern_is_unbroken_across_its_edges(name):
    picture = patterns.lattice(*patterns.LATTICES[name], side=128)
    tile = quilting.make_seamless(picture, fit=True)
    assert tile.shape[:2] == quilting.find_pattern(picture).fitted(128, crop=True) != (128, 128)
    top, left = ((128 - side) // 2 for side in tile.shape[:2])
    own = picture[top : top + len(tile), left : left + tile.shape[1]]
    assert np.mean(np.abs(tile.astype(int) - own).max(2) > 90) < 0.005


def test_part_of_a_repeat_is_not_taken_for_light():
    tartan = patterns.plaid(side=216, sett=72)
    columns = (quilting.make_seamless(tartan).astype(float) - tartan).mean(0)
    assert np.abs(columns).max() < 4


@pytest.mark.parametrize("axis", [0, 1])
def test_boards_keep_their_colours_through_the_band(axis):
    boards = patterns.boards(side=160, count=6).swapaxes(0, axis)
    tile = quilting.make_seamless(boards).swapaxes(0, axis).astype(int)
    hue = tile[..., 0] - tile[..., 2]
    assert np.mean(np.abs(hue - np.median(hue, 1, keepdims=True)) > 20) < 0.002
