"""Samples that must not count as they stand: hidden by alpha or by a mask, or far too bright."""

import threading

import numpy as np
import pytest
from PIL import Image
from support import noise, smooth

import quilting
from quilting import InputError

BLENDS = ["median", "feather", "poisson"]


def roughness(picture):
    return np.percentile(np.abs(np.diff(picture, axis=1)), 99)


@pytest.mark.parametrize("blend", BLENDS)
@pytest.mark.parametrize(("dtype", "white"), [(np.uint8, 255), (np.uint16, 65535), (np.float32, 1)])
@pytest.mark.parametrize("hidden", [0, 1])
@pytest.mark.parametrize("channels", [2, 4])
def test_a_blend_keeps_hidden_colours_out_of_a_cut_out(blend, dtype, white, hidden, channels):
    leaves = np.where(smooth(96, 4)[..., None] > 0, [0.2, 0.2, 0.8, 1], [hidden] * 3 + [0])
    leaves = (leaves[..., -channels:] * white).astype(dtype)
    plain, blended = (quilting.synthesize(leaves, 160, block=24, blend=b) for b in (None, blend))
    shown = blended[blended[..., -1] >= 0.1 * white][:, -2]
    np.testing.assert_allclose(shown / white, 0.8, atol=0.01)
    assert np.array_equal(blended[..., -1], plain[..., -1]) == (blend == "poisson")


@pytest.mark.parametrize("blend", BLENDS)
def test_a_fourth_channel_that_is_no_alpha_is_blended_like_the_others(blend):
    inks = noise(40, 40, 4)
    layout = quilting.find_layout(inks, 64, block=16)
    wanted = np.dstack([layout.apply(inks[..., c], blend=blend) for c in range(4)])
    for source, more in (
        (inks, {"has_alpha": False}),
        (Image.frombytes("CMYK", (40, 40), inks), {}),
    ):
        found = quilting.synthesize(source, 64, block=16, blend=blend, **more)
        np.testing.assert_array_equal(found, wanted)


def test_a_blend_that_cannot_start_a_thread_is_out_of_memory(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    with pytest.raises(MemoryError, match="fewer threads"):
        quilting.synthesize(noise(40, 40), (700, 64), blend="feather", threads=2)


HEIGHTS = (500 + 20 * smooth(128, 4)).astype(np.float32)
MASK = np.pad(np.ones((3, 3), bool), (40, 85))


@pytest.mark.parametrize(
    ("dtype", "filler"),
    [
        *((np.float32, filler) for filler in (-9999, -3.4e38, 0, np.nan, np.inf)),
        (np.int16, -32768),
        (np.uint16, 65535),
        (np.float16, np.nan),
    ],
)
@pytest.mark.parametrize("blend", [None, "poisson"])
def test_what_a_mask_hides_changes_nothing(dtype, filler, blend):
    def quilt(value):
        source = np.where(MASK, dtype(value), HEIGHTS.astype(dtype))
        return quilting.synthesize(source, 200, block=24, avoid=MASK, blend=blend)

    np.testing.assert_array_equal(quilt(filler), quilt(500))


def test_gaps_pass_wherever_they_are_masked_or_unused_and_nowhere_else():
    gappy = np.where(MASK, np.nan, HEIGHTS)
    layout = quilting.find_layout(HEIGHTS, 200, block=24, avoid=MASK)
    results = [layout.apply(gappy), layout.apply(gappy, blend="feather", avoid=MASK)]
    results += [quilting.transfer(gappy, noise(30, 30), avoid=MASK, passes=1)]
    results += [quilting.RandomQuilt(64, avoid=MASK)(gappy)]
    assert all(np.isfinite(result).all() for result in results)
    for attempt in (
        lambda: quilting.synthesize(gappy, 64, avoid=MASK[::-1]),
        lambda: quilting.transfer(gappy, noise(30, 30)),
        lambda: quilting.RandomQuilt()(gappy),
        lambda: layout.apply(np.full_like(gappy, np.nan)),
    ):
        with pytest.raises(InputError, match="NaN"):
            attempt()


@pytest.mark.parametrize("bright", [np.s_[:2, :2], np.s_[:30]])
def test_a_high_dynamic_range_matches_as_well_as_a_low_one(bright):
    low = (0.3 + 0.05 * smooth(128, 4)).astype(np.float32)
    high, avoid = low.copy(), np.zeros(low.shape, bool)
    high[bright] *= 1e4
    avoid[bright] = True
    usual = quilting.synthesize(low, 256, block=24, avoid=avoid)
    found = quilting.find_layout(high, 256, block=24).apply(low)
    assert roughness(found) < 1.25 * roughness(usual)


@pytest.mark.parametrize("ink", [0, 255])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_logo_on_a_clear_ground_shows_in_a_transfer(ink, dtype):
    texture = np.clip(128 + 50 * smooth(96, 5), 0, 255).astype(np.uint8)
    logo = np.full((96, 96, 4), ink, np.uint8)
    logo[..., 3] = np.pad(np.full((48, 48), 255), 24)
    on_ground = np.where(logo[..., 3], ink, 255 - ink).astype(np.uint8)
    clear = logo.astype(dtype) * dtype(np.iinfo(dtype).max // 255)
    np.testing.assert_array_equal(
        quilting.transfer(texture, clear), quilting.transfer(texture, on_ground)
    )


@pytest.mark.parametrize(("level", "overshoot"), [(0.5, -0.001), (0.5, -0.05), (0, -0.5)])
def test_float_normals_turn_about_their_own_level(level, overshoot):
    normals = np.dstack(
        [level + 0.1 * smooth(64, 2, seed) for seed in (0, 1)] + [np.ones((64, 64))]
    )
    normals[5, 5, 0] = overshoot
    layout = quilting.find_layout(normals, 128, orientations="all")
    assert layout.apply(normals, normal_map="opengl")[..., :2].mean() == pytest.approx(
        level, abs=0.05
    )
