import hashlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from support import noise, peak_bytes

import quilting
from harness.families.builtin.quilting import looks, patterns
from quilting import InputError, samples
from quilting.core.canvases import FIXED, UNKNOWN, CoreCanvas
from quilting.patches import closing, regions
from quilting.patches.skies import Sky
from quilting.sources.masks import Cover


def square(side, top, size, left=None):
    hole, left = np.zeros((side, side), bool), top if left is None else left
    hole[top : top + size, left : left + size] = True
    return hole


@st.composite
def holed(draw):
    shape = draw(st.integers(12, 70)), draw(st.integers(12, 70))
    rng, hole = np.random.default_rng(draw(st.integers(0, 999))), np.zeros(shape, bool)
    for _ in range(draw(st.integers(1, 4))):
        y, x, height, width = rng.integers(0, [*shape, 25, 25])
        hole[y : y + height + 1, x : x + width + 1] = True
    hole |= rng.random(shape) < draw(st.sampled_from([0, 0.003]))
    hole[:6, :6] = False
    dtype = draw(st.sampled_from(["uint8", "uint16", "float32"]))
    return noise(*shape, *draw(st.sampled_from([(), (2,), (3,), (4,), (6,)]))).astype(dtype), hole


@given(holed(), st.integers(0, 2**64 - 1), st.sampled_from(["none", "all"]), st.booleans())
def test_the_hole_is_never_read_and_the_rest_never_written(job, seed, turns, has_source):
    picture, hole = job
    options = {"seed": seed, "orientations": turns, "attempts": 2}
    options["source"] = picture[:9, :11].copy() if has_source else None
    filled = quilting.fill(picture, hole, threads=1, **options)
    assert (filled.shape, filled.dtype) == (picture.shape, picture.dtype)
    np.testing.assert_array_equal(filled[~hole], picture[~hole])
    picture[hole] = np.nan if picture.dtype.kind == "f" else np.iinfo(picture.dtype).max
    np.testing.assert_array_equal(quilting.fill(picture, hole, threads=3, **options), filled)
    assert np.isfinite(filled).all()


@given(holed())
def test_unblended_pixels_are_copies_of_those_that_may_be_used(job):
    hole = job[1]
    labels, avoid = np.arange(hole.size, dtype=np.uint16).reshape(hole.shape), np.zeros_like(hole)
    avoid[8:, 8:10] = True
    filled = quilting.fill(labels, hole, blend=None, avoid=avoid, attempts=1)
    assert not (hole | avoid).ravel()[filled[hole]].any()


@pytest.mark.parametrize(("top", "left"), [(50, 50), (0, 30), (100, 100)])
def test_a_pattern_is_restored_exactly(top, left):
    pattern, hole = np.tile(noise(11, 13, 3), (15, 13, 1))[:160, :160], square(160, top, 60, left)
    np.testing.assert_array_equal(quilting.fill(pattern * ~hole[..., None], hole), pattern)


def test_rows_and_a_line_go_on_across_the_hole():
    hole = square(256, 70, 110)
    filled = quilting.fill(looks.wall(16, 48), hole)
    is_mortar = filled[70:180, 70:180, 2] > 125
    assert is_mortar[np.arange(70, 180) % 16 < 2].mean() > 0.97
    field = samples.load("grass") // 2
    field[120:126] = 255
    assert quilting.fill(field, hole)[121:125, 70:180].min() > 200


def test_light_is_matched_at_the_rim():
    dark, hole = samples.load("grass") // 4, square(256, 90, 70)
    lit = (dark + np.linspace(60, 180, 256)).astype(np.uint8)
    error = quilting.fill(lit, hole, source=dark).astype(int) - lit
    assert abs(error[90:160, 90:160].mean(0)).max() < 8


def test_nearby_pieces_come_first():
    tile, hole = noise(8, 8), np.zeros((64, 400), bool)
    hole[24:40, 24:40] = True
    # The fraction tells the column, and is lost in the 8-bit copy.
    picture = np.tile(tile, (8, 50)) + np.arange(400) / 1e6
    columns = quilting.fill(picture, hole, blend=None)[hole] % 1 * 1e6
    assert columns.max() < 80


def test_transparency_is_the_hole_by_default():
    picture = np.dstack([samples.load("berries"), 255 * ~square(192, 60, 40)]).astype(np.uint8)
    picture[59, 60:100, 3] = 200
    assert (quilting.fill(picture)[..., 3] == 255).all()


def test_an_empty_mask_gives_a_copy_and_a_full_one_needs_a_source():
    picture, everything = noise(40, 40), np.ones((40, 40), bool)
    same = quilting.fill(picture, ~everything)
    assert same is not picture
    np.testing.assert_array_equal(same, picture)
    assert (quilting.fill(picture, everything, source=np.full((20, 20), 7, np.uint8)) == 7).all()


@pytest.mark.parametrize(
    ("mask", "options", "words"),
    [
        (np.ones((40, 40)), {}, "whole picture.*source"),
        (np.ones((40, 41)), {}, "41 wide.*same size"),
        (None, {}, "no transparency"),
        (np.indices((40, 40)).sum(0) % 2, {}, "no room"),
        (square(40, 10, 20), {"block": 20}, "no room.*smaller block"),
        (square(40, 10, 20), {"source": noise(20, 20, 3)}, "1 channels"),
        (square(40, 10, 20), {"source": noise(20, 20, dtype=np.uint16)}, "one depth"),
        (square(40, 10, 20), {"block": 8, "overlap": 5}, "1 to 4"),
        (square(40, 10, 20), {"blend": "median"}, "mend or None"),
    ],
)
def test_what_cannot_be_filled_is_refused(mask, options, words):
    with pytest.raises(InputError, match=words):
        quilting.fill(noise(40, 40), mask, **options)


def test_progress_only_rises_and_a_long_scratch_comes_in_parts():
    hole, calls = np.zeros((60, 1300), bool), []
    hole[28:31, 5:] = hole[5, 5] = True
    parts = list(regions.separate_holes(hole))
    assert sum(part.sum() for _, part in parts) == hole.sum()
    assert max(part.shape[1] for _, part in parts) <= 512
    quilting.fill(noise(60, 1300), hole, attempts=1, progress=lambda *pair: calls.append(pair))
    assert calls == sorted(calls)
    assert calls[-1] == (hole.sum(), hole.sum())


@given(st.integers(0, 999), st.integers(1, 4), st.integers(0, 3))
def test_rectangles_weigh_each_pixel_as_its_cell(seed, side, cropped):
    rng, block = np.random.default_rng(seed), 16 * side - cropped % side
    cells = rng.choice(3, (16, 16), p=(0.03, 0.1, 0.87)).astype(np.uint8)
    is_rim = ndimage.maximum_filter(cells != FIXED, 5, mode="constant") & (cells == FIXED)
    states, wanted = (
        each.repeat(side, 0).repeat(side, 1)[:block, :block].copy()
        for each in (cells, (cells != UNKNOWN) + 3 * is_rim)
    )
    pixels, found = noise(block, block, 3), np.zeros((block, block), int)
    canvas = CoreCanvas(pixels, states, np.zeros((block, block), np.uint32), None, block)
    for y, x, height, width, *_, weight in canvas.read((0, 0), np.empty_like(pixels)):
        found[y : y + height, x : x + width] += weight
    np.testing.assert_array_equal(found, wanted)


@pytest.mark.thorough
def test_a_hole_in_24_megapixels_takes_under_a_gibibyte():
    script = (
        "import numpy as np, quilting, quilting.samples as s;"
        "p = np.tile(s.load('meadow'), (6, 6, 1))[:4000, :6000];"
        "m = np.zeros(p.shape[:2], bool); m[2000:2300, 3000:3300] = True; quilting.fill(p, m)"
    )
    assert peak_bytes(script) < 1 << 30


@pytest.mark.parametrize("offset", [0, -0.2])
def test_blends_make_no_negative_light_and_leave_signed_samples_alone(offset):
    light = (samples.load("gravel")[:96, :96] / np.float32(255) - 0.5).clip(0) + np.float32(offset)
    hole = np.zeros(light.shape[:2], bool)
    hole[30:60, 30:60] = True
    natural = quilting.synthesize(light, 128, preset="natural")
    for made in (quilting.fill(light, hole), quilting.make_seamless(light), natural):
        assert made.min() < offset - 1e-3 if offset else made.min() == 0


def test_a_large_white_shape_on_a_clear_layer_is_still_the_hole():
    layer = np.zeros((40, 40, 4), np.uint8)
    layer[:28] = 255
    np.testing.assert_array_equal(Cover.of(layer).hole(), layer[..., 3] > 0)


def box_in(side, height, width):
    return np.pad(np.ones((height, width), bool), [[(side - n) // 2] * 2 for n in (height, width)])


@pytest.mark.parametrize("depth", [np.uint8, np.uint16, np.float32])
def test_the_rim_does_not_show_in_a_sky(depth):
    scale = {np.uint8: 1, np.uint16: 257, np.float32: 1 / 255}[depth]
    sky, hole = patterns.seascape(1, 160, horizon=1), box_in(160, 60, 50)
    filled = quilting.fill((sky * float(scale)).astype(depth), hole, attempts=1) / scale
    for picture in (sky.astype(float), filled):
        assert np.abs(np.diff(picture, axis=1))[np.diff(hole, axis=1)].max() < 4.5


@pytest.mark.parametrize("axis", [0, 1])
def test_a_faint_level_horizon_stays_level(axis):
    picture = patterns.seascape(2).astype(float)
    picture[128:] += 0.8 * (picture[127] - picture[128]).mean(0)
    picture[128:] += np.random.default_rng(0).normal(0, 9, (128, 256, 1))
    picture, hole = (
        np.uint8(each).swapaxes(0, axis) for each in (picture.clip(0, 255), box_in(256, 60, 120))
    )
    filled = quilting.fill(picture, hole, attempts=1, blend=None).swapaxes(0, axis)
    roughness = np.abs(np.diff(filled[..., 2].astype(int), axis=1))[:, 68:188].reshape(256, 6, 20)
    assert ((roughness.mean(2) > 3).argmax(0) == 128).all()


def _digest_of_brick(top, left, height, width, **options):
    hole = np.zeros((256, 256), bool)
    hole[top : top + height, left : left + width] = True
    filled = quilting.fill(samples.load("brick"), hole, attempts=1, **options)
    return hashlib.sha256(filled.tobytes()).hexdigest()[:12]


def test_mortar_is_no_horizon_so_bricks_keep_the_bytes_of_b7f601f():
    assert _digest_of_brick(150, 30, 50, 70, blend=None) == "07622380a708"
    assert _digest_of_brick(100, 60, 30, 60, blend=None) == "914e628c2c35"


def test_a_brick_s_face_is_no_sky_so_bricks_keep_the_bytes_of_b7f601f():
    assert _digest_of_brick(40, 100, 60, 80) == "875e2c6757c1"
    assert _digest_of_brick(180, 120, 40, 80) == "a41361800d1a"


def test_a_rim_beside_a_line_is_no_sky():
    patches, hole = patterns.seascape(1, 160, horizon=1), box_in(160, 60, 60)
    picture, rim = patches.copy(), regions.grown(hole, 1) & ~hole
    picture[47:50], picture[hole] = 255, 0
    sky, rows = Sky.around(rim, picture, ~hole, patches, hole), np.nonzero(rim)[0]
    np.testing.assert_array_equal([sky.is_clear, sky.is_open], [rows > 50 + 6, rows > 50 + 20])


def test_specks_side_by_side_give_the_bytes_of_one_thread(monkeypatch):
    monkeypatch.setattr(closing, "can_fork", lambda: True)  # the test runner has a thread
    picture, specks = samples.load("meadow")[:300, :600], np.zeros((300, 600), bool)
    specks[tuple(np.random.default_rng(0).integers(0, (300, 600), (60, 2)).T)] = True
    # The specks in the middle have no room nearby, and have to look further.
    avoid, calls = np.pad(np.ones((300, 240), bool), ((0, 0), (180, 180))), []
    options = {"grow": 2, "attempts": 1, "avoid": avoid, "block": 12}
    found = quilting.fill(
        picture, specks, threads=3, progress=lambda *n: calls.append(n), **options
    )
    np.testing.assert_array_equal(found, quilting.fill(picture, specks, threads=1, **options))
    assert calls == sorted(calls)
    assert calls[-1][0] == calls[-1][1]
