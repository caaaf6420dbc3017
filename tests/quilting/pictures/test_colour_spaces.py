"""A profile or a gamma is kept, converted, or missed aloud."""

import functools
import struct
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageCms, PngImagePlugin
from support import noise

import quilting
from quilting import cli
from quilting.pictures import Picture, read_picture, write_picture

SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
#: The same space with its red and green exchanged.
SWAPPED = SRGB.replace(b"rXYZ", b"????").replace(b"gXYZ", b"rXYZ").replace(b"????", b"gXYZ")
REDS = noise(30, 30, 3) // 16 + np.array([200, 30, 30], np.uint8)


@pytest.fixture
def quilt(command):
    return functools.partial(command, cli.main)


def test_a_bmp_s_profile_is_read(quilt):
    data = noise(8, 8, 3).tobytes()
    head = struct.pack("<IiiHH40x4s52xII4x", 124, 8, 8, 1, 24, b"DEBM", 124 + len(data), len(SRGB))
    Path("a.bmp").write_bytes(b"BM" + struct.pack("<III", 0, 0, 138) + head + data + SRGB)
    assert read_picture("a.bmp").profile == SRGB


@pytest.mark.parametrize(("kind", "channels"), [("bmp", 3), ("tga", 3), ("dds", 3), ("webp", 1)])
def test_a_profile_that_is_lost_gets_a_note(quilt, kind, channels):
    write_picture("a.png", Picture(REDS[..., :channels], SRGB))
    for words in (["synth", "-o", f"b.{kind}"], ["batch", "-o", "out", "--format", kind]):
        code, _, errors = quilt(*words, "a.png")
        assert (code, errors.count("cannot hold the colour profile")) == (0, 1)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(("gamma", "is_missed"), [(100_000, True), (45_455, False)])
def test_gamma_is_kept_in_png_and_else_missed_aloud(quilt, dtype, gamma, is_missed):
    (info := PngImagePlugin.PngInfo()).add(b"gAMA", gamma.to_bytes(4))
    Image.fromarray(noise(20, 20, dtype=dtype)).save("a.png", pnginfo=info)
    assert quilt("synth", "a.png", "-o", "b.png")[2] == ""
    with Image.open("b.png") as output:
        assert output.info["gamma"] == gamma / 100_000
    assert ("gamma" in quilt("synth", "a.png", "-o", "b.tif")[2]) == is_missed


def test_sources_are_converted_to_the_first_one_s_profile(quilt):
    write_picture("a.png", Picture(REDS, SRGB))
    write_picture("b.png", Picture(REDS[..., [1, 0, 2]], SWAPPED))
    for seed in range(4):
        assert (
            "b.png is converted"
            in quilt("synth", "a.png", "b.png", "-o", "c.png", "--seed", seed)[2]
        )
        with Image.open("a.png") as a, Image.open("b.png") as b:
            in_python = quilting.synthesize([a, b], 60, seed=seed)
        np.testing.assert_array_equal(read_picture("c.png").pixels, in_python)
        assert in_python[..., 1].max() < 60


def test_one_space_under_two_names_changes_no_pixel_and_deep_ones_get_a_note(quilt):
    for dtype, profile, note in (
        (np.uint8, None, ""),
        (np.uint16, SWAPPED, "another colour profile"),
    ):
        write_picture("a.png", Picture(REDS.astype(dtype), SRGB))
        write_picture("b.png", Picture(REDS[::-1].astype(dtype), profile))
        errors = quilt("synth", "a.png", "b.png", "-o", "c.png")[2]
        assert note in errors and bool(note) == bool(errors)
        wanted = quilting.synthesize([REDS.astype(dtype), REDS[::-1].astype(dtype)], 60)
        np.testing.assert_array_equal(read_picture("c.png").pixels, wanted)
