import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from support import noise

import quilting
from harness.families.builtin.quilting import extensions
from quilting import InputError, samples

WEIGHTS = {1: [100], 2: [100, 33], 3: [30, 59, 11], 4: [30, 59, 11, 33]}
TURNS = {
    "none": [lambda p: p],
    "flip-x": [lambda p: p, np.fliplr],
    "rotations": [lambda p, k=k: np.rot90(p, k) for k in (0, 2, -1, 1)],
}


def stacked(pictures):
    width = max(picture.shape[1] for picture in pictures)
    padding = [(0, 0)] * (pictures[0].ndim - 2)
    return np.vstack([np.pad(p, [(0, 0), (0, width - p.shape[1]), *padding]) for p in pictures])


@st.composite
def jobs(draw):
    channels, levels = draw(st.integers(1, 4)), draw(st.sampled_from([2, 256]))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    sizes = draw(
        st.lists(st.tuples(st.integers(12, 26), st.integers(12, 26)), min_size=1, max_size=2)
    )
    sources = [rng.integers(0, levels, (*size, channels), np.uint8) for size in sizes]
    masks = [(rng.random(size) < 0.02) & (np.arange(size[1]) >= 10) for size in sizes]
    block = draw(st.tuples(st.integers(2, 10), st.integers(2, 10)))
    method, corner = draw(
        st.sampled_from(
            [("cut", "separate"), ("cut", "joint"), ("match", "separate"), ("random", "separate")]
        )
    )
    rule = {
        "shape": draw(st.tuples(st.integers(1, 24), st.integers(1, 24))),
        "block": block,
        "overlap": tuple(draw(st.integers(1, side - 1)) for side in block),
        "seed": draw(st.integers(0, 2**64 - 1)),
        "min_jump": draw(st.sampled_from([0, 3, 99])),
        "method": method,
        "corner": corner,
    }
    features = {
        "tile": draw(st.sampled_from([None, "x", "y", "xy"])),
        "metric": draw(st.sampled_from(["ssd", "luminance"])),
        "orientations": draw(st.sampled_from(list(TURNS))),
        "avoid": masks if draw(st.booleans()) else None,
    }
    return sources, rule, features


@settings(max_examples=8 * settings.default.max_examples)
@given(jobs(), st.integers(1, 3))
def test_features_in_any_mix_follow_the_reference(job, threads):
    sources, rule, features = job
    turns, masks = TURNS[features["orientations"]], features["avoid"]
    masks = masks or [np.zeros(source.shape[:2], bool) for source in sources]
    atlas = stacked([turn(source) for source in sources for turn in turns])
    panels = [~turn(mask) for mask in masks for turn in turns]
    origins = extensions.quilt(
        atlas,
        **rule,
        tile=features["tile"] or "",
        weights=WEIGHTS[atlas.shape[2]] if features["metric"] == "luminance" else (),
        regions=stacked([panel * (1 + index) for index, panel in enumerate(panels)]),
    )
    layout = quilting.find_layout(sources, **rule, **features, threads=threads)
    np.testing.assert_array_equal(layout.origins, origins)
    found = quilting.synthesize(sources, **rule, **features, threads=threads)
    np.testing.assert_array_equal(found, atlas.reshape(-1, atlas.shape[2])[origins])


@pytest.mark.parametrize("name", ["berries", "flowers", "gravel", "brick"])
def test_a_tile_s_wrap_is_as_smooth_as_its_inner_seams(name):
    source, at_wrap, at_seams = samples.load(name), [], []
    # The wrap is just two lines of the texture, so one tile's may happen to lie along mortar.
    for seed in range(24):
        layout = quilting.find_layout(source, (301, 277), tile="xy", seed=seed)
        tile = np.atleast_3d(layout.apply(source)).astype(int)
        for axis, step in enumerate((source.shape[1], 1)):
            difference = abs(np.roll(tile, -1, axis) - tile).mean(2)
            at_wrap += list(difference.take(-1, axis))
            at_seams += list(difference[np.roll(layout.origins, -1, axis) != layout.origins + step])
    assert np.mean(at_wrap) <= np.mean(at_seams)


def test_a_masked_area_never_shows_even_when_blended():
    source, mask = noise(60, 60, 3) // 2, np.zeros((60, 60), np.uint8)
    source[25:30, 25:30] = mask[25:30, 25:30] = 255
    assert quilting.synthesize(source, 200, block=16).max() == 255
    for blend in (None, "feather", "median"):
        assert quilting.synthesize(source, 200, block=16, avoid=mask, blend=blend).max() < 128


def test_the_default_block_shrinks_to_what_a_mask_leaves():
    mask = np.ones((192, 192), bool)
    mask[:12, :12] = False
    assert quilting.PreparedSource(samples.load("berries"), avoid=mask).block <= (12, 12)


def test_default_blocks_are_part_of_what_a_seed_means():
    chosen = {
        name: quilting.PreparedSource(samples.load(name)).block[0] for name in samples.names()
    }
    assert chosen == {
        "berries": 40,
        "brick": 85,
        "chelsea": 100,
        "coffee": 66,
        "flowers": 40,
        "grass": 42,
        "gravel": 42,
        "meadow": 48,
    }


@pytest.mark.parametrize(
    "dtype", ["uint16", ">u2", "int16", "float16", "float32", "float64", "bool"]
)
def test_any_depth_is_copied_without_loss(dtype):
    source = (np.random.default_rng(0).random((30, 40, 2)) * 3000).astype(int)
    source = (source % 2 if dtype == "bool" else source / 7 if "float" in dtype else source).astype(
        dtype
    )
    found = quilting.synthesize(source, (33, 70), block=9)
    _, y, x, _ = quilting.find_layout(source, (33, 70), block=9).positions()
    assert found.dtype == source.dtype
    np.testing.assert_array_equal(found, source[y, x])


def test_a_sliver_of_the_deep_range_still_matches_well():
    shallow = samples.load("berries")
    shallow[0, 0], shallow[0, 1] = 0, 255
    deep = np.dstack([shallow.astype(np.uint16) + 30000, np.full((192, 192), 65535, np.uint16)])
    found, wanted = (quilting.synthesize(source, 150, block=30) for source in (deep, shallow))
    np.testing.assert_array_equal(found[..., :3] - 30000, wanted)


@pytest.mark.parametrize("blend", [None, "median", "feather", "poisson"])
def test_a_constant_picture_stays_constant(blend):
    assert (quilting.synthesize(np.full((20, 31), 0.25, np.float32), 50, blend=blend) == 0.25).all()


@pytest.mark.parametrize(
    ("mode", "channels"), [("L", ()), ("LA", (2,)), ("P", (3,)), ("RGBA", (4,)), ("CMYK", (4,))]
)
def test_pillow_images_work(mode, channels):
    image = Image.fromarray(noise(30, 40, 3)).convert(mode)
    found = quilting.synthesize(image, 50)
    assert found.shape == (50, 50, *channels)
    np.testing.assert_array_equal(
        found, quilting.synthesize(np.array(image.convert("RGB") if mode == "P" else image), 50)
    )


def test_grey_colour_and_alpha_sources_mix():
    grey, colour = np.full((20, 20), 7, np.uint8), np.full((20, 20, 4), (1, 2, 3, 4), np.uint8)
    found = quilting.synthesize([grey, colour], 90, block=6, method="random")
    assert set(map(tuple, found.reshape(-1, 4).tolist())) == {(7, 7, 7, 255), (1, 2, 3, 4)}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"avoid": np.ones((20, 20))}, "leaves no room"),
        ({"avoid": np.ones((20, 21))}, "same size"),
        ({"avoid": [np.ones((20, 20))] * 2}, "one each"),
        ({"tile": "z"}, "choose from"),
        ({"tile": "x", "variant": "soa"}, "use auto"),
        ({"metric": "luminance", "variant": "fft"}, "use auto"),
        ({"method": "match", "corner": "joint"}, "no seams"),
        ({"source": np.full((9, 9), np.nan)}, "NaN"),
        ({"source": "berries.png"}, "is a path"),
        ({"source": []}, "H x W"),
        ({"source": [noise(9, 9), noise(9, 9, dtype=np.uint16)]}, "one depth"),
        ({"source": np.broadcast_to(np.uint8(0), (4096, 4096)), "orientations": "all"}, "limit"),
    ],
)
def test_bad_features_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        quilting.synthesize(**{"source": noise(20, 20), "shape": 30, **options})
