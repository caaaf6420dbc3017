"""What is found in samples whose structure is known, and what is kept of it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import quilting
from harness.families.builtin.quilting import looks, patterns
from quilting import find_pattern, samples

PENNIES = patterns.LATTICES["pennies"][2]


def chequer(square, side=128):
    y, x = np.indices((side, side)) // square
    return np.uint8(50 + 150 * ((y + x) % 2))


@given(st.floats(9, 22), st.floats(0, 3.2), st.floats(1, 1.5), st.floats(1.1, 2))
def test_any_lattice_is_found(length, turn, ratio, angle):
    moves = [
        r * length * np.array([np.sin(a), np.cos(a)]) for r, a in ((1, turn), (ratio, turn + angle))
    ]
    found = find_pattern(patterns.lattice(*moves, PENNIES, 112)).moves
    times = np.array(found) @ np.linalg.inv(moves)
    np.testing.assert_allclose(times, times.round(), atol=0.01)
    assert abs(round(np.linalg.det(times))) == 1


@pytest.mark.parametrize(
    ("picture", "repeat"),
    [
        (lambda: chequer(8), (16, 16)),
        (lambda: chequer(2), (4, 4)),
        (lambda: chequer(8)[:, :1].repeat(90, 1), (16, 0)),
        (lambda: np.uint8([(200, 60, 60), (0, 160, 70)])[chequer(8) // 200], (16, 16)),
        (lambda: patterns.lattice((0, 21), (18.187, 10.5), PENNIES, 128), (36.37, 21)),
        (lambda: patterns.lattice((9.4, 0), (-0.6, 1), lambda u, _: u > 0, 128), (9.4, 15.67)),
        (lambda: patterns.plaid(side=600, sett=200), (200, 200)),
        (lambda: looks.lit_from_one_side(patterns.plaid(sett=72)), (72, 72)),
        (lambda: Image.fromarray(chequer(8)).resize((678, 678), Image.BICUBIC), (84.75, 84.75)),
        (lambda: patterns.boards(count=8, is_even=True), (32, 0)),
    ],
)
def test_the_true_repeat_is_found(picture, repeat):
    assert find_pattern(picture()).repeat == pytest.approx(repeat, abs=0.1)


def test_a_masked_flaw_hides_no_pattern():
    picture, mask = chequer(8).astype(np.float32), np.zeros((128, 128), bool)
    mask[40:75, 30:70] = True
    picture[mask] = np.nan
    assert find_pattern(picture, avoid=mask).repeat == (16, 16)


def test_stripes_are_found_along_their_axis_with_their_tilt():
    boards = patterns.boards(2, 300)
    tilted = np.asarray(Image.fromarray(boards).rotate(1.2, Image.BICUBIC))[22:278, 22:278]
    assert find_pattern(boards.swapaxes(0, 1)).stripes == (None, 0)
    assert find_pattern(tilted).stripes == (pytest.approx(4, abs=1), None)
    assert find_pattern(patterns.plaid()).stripes == (0, 0)


@pytest.mark.parametrize("name", samples.names())
def test_an_irregular_picture_has_no_pattern_in_any_light(name):
    sample = samples.load(name)[:256, :256]
    for picture in (sample, looks.lit_from_one_side(sample)):
        pattern = find_pattern(picture)
        assert (pattern.moves, pattern.stripes) == ([], (None, None))


def test_a_wall_of_uneven_colours_has_only_its_rows():
    for course, length in looks.WALLS:
        pattern = find_pattern(looks.wall(course, length))
        assert (pattern.is_more_than_rows, pattern.stripes) == (False, (None, None))


@pytest.mark.parametrize("options", [{}, {"tile": "xy"}, {"search_size": 40}, {"spread": 20}])
def test_a_chequer_stays_one(options):
    noisy = chequer(8) + np.random.default_rng(0).integers(0, 9, (128, 128), np.uint8)
    dark = quilting.synthesize(noisy, 208, preset="natural", **options) < 125
    assert (dark[8:] != dark[:-8]).all()
    assert (dark[:, 8:] != dark[:, :-8]).all()


def test_nearest_sizes_hold_whole_repeats():
    pattern = find_pattern(patterns.lattice((0, 21), (18.187, 10.5), PENNIES, 128))
    assert [pattern.nearest_sizes(n, 0) for n in (20, 364, 380)] == [[36], [364], [364, 400]]
    assert pattern.fitted((390, 390)) == (400, 399)
    assert pattern.fitted((390, 390), "x", crop=True) == (390, 378)
    assert pattern.fitted(20, crop=True) == (20, 20)
    assert find_pattern(samples.load("grass")).fitted(333) == (333, 333)


def test_it_knows_edges_that_meet():
    def meet(picture):
        return [find_pattern(picture).wraps_already(axis) for axis in (0, 1)]

    gravel = samples.load("gravel")
    assert meet(gravel) == meet(chequer(8, 120)) == [False, False]
    assert meet(chequer(8)) == meet(quilting.make_seamless(gravel)) == [True, True]
    assert meet(quilting.synthesize(gravel, 200, preset="natural", tile="x")) == [False, True]
