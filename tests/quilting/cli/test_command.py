import functools
import os
import struct
import sys
import zlib
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps
from support import ROOT, assert_refused, noise, python, require, run

import quilting
from quilting import cli, samples
from quilting.cli import output
from quilting.pictures import Picture, read_picture, write_picture, writing

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
RGB = noise(30, 40, 3)


@pytest.fixture
def quilt(command):
    Image.fromarray(RGB).save("in.png")
    return functools.partial(command, cli.main)


def opened(path):
    with Image.open(path) as image:
        return np.array(image)


def test_the_installed_command_needs_no_option(tmp_path):
    Image.fromarray(RGB).save(tmp_path / "crème brûlée.PNG")
    run(f"{sys.prefix}/bin/quilt", "synth", "crème brûlée.PNG", "-o", "à b.Png", cwd=tmp_path)
    np.testing.assert_array_equal(opened(tmp_path / "à b.Png"), quilting.synthesize(RGB, (60, 80)))
    assert "transfer" in python("-m", "quilting", "--help").stdout


def test_pixel_synthesis_takes_its_options_and_keeps_the_picture_s_kind(quilt):
    write_picture("deep.png", Picture(deep := noise(20, 30, 4, dtype=np.uint16), PROFILE))
    words = "pixel deep.png -o out.png --size 17x9 --seed 3 --levels 2 --wrap"
    assert quilt(*words.split())[0] == 0
    wanted = quilting.synthesize_pixels(deep, (9, 17), seed=3, levels=2, wrap=True)
    np.testing.assert_array_equal(read_picture("out.png").pixels, wanted)
    assert read_picture("out.png").profile == PROFILE
    assert_refused(quilt("pixel", "in.png", "-o", "out.png", "--levels", 9), "levels")


def test_options_reach_the_library_with_width_first(quilt):
    Image.fromarray(mask := np.arange(1200).reshape(30, 40) < 9).save("mask.png")
    words = (
        "--size 51x33 --block 12x8 --overlap 4x2 --tolerance 0.5 --min-jump 2 --seed 7 --tile x "
    )
    words += "--corner joint --metric luminance --blend median --orientations all --avoid mask.png"
    assert quilt("synth", "in.png", "-o", "out.png", *words.split())[0] == 0
    options = {"block": (8, 12), "overlap": (2, 4), "tolerance": 0.5, "min_jump": 2, "seed": 7}
    options |= {"corner": "joint", "metric": "luminance", "blend": "median", "orientations": "all"}
    wanted = quilting.synthesize(RGB, (33, 51), tile="x", avoid=mask, **options)
    np.testing.assert_array_equal(opened("out.png"), wanted)


@pytest.mark.parametrize(
    ("mode", "name", "result"),
    [
        *(("RGB", f"a.{kind}", "RGB") for kind in ("png", "JPEG", "tif", "webp", "bmp", "ppm")),
        *(("L", f"a.{kind}", "L") for kind in ("png", "jpg", "TIFF", "bmp", "pgm")),
        *((mode, f"a.{kind}", mode) for mode in ("LA", "RGBA") for kind in ("png", "tif")),
        ("RGBA", "a.webp", "RGBA"),
        *((mode, f"a.{kind}", mode) for mode in ("L", "RGB", "RGBA") for kind in ("tga", "dds")),
        ("P", "a.png", "RGBA"),
        ("1", "a.png", "L"),
        ("CMYK", "a.tif", "CMYK"),
        ("CMYK", "a.jpg", "CMYK"),
    ],
)
def test_each_kind_of_picture_keeps_its_kind(quilt, mode, name, result):
    Image.fromarray(noise(30, 40, 4)).convert(mode).save(name)
    assert quilt("synth", name, "-o", f"out {name}", "--scale", 1.5)[0] == 0
    with Image.open(name) as source, Image.open(f"out {name}") as made:
        assert (made.mode, made.size, made.format) == (result, (60, 45), source.format)
        if made.format != "JPEG":
            np.testing.assert_array_equal(
                made, quilting.synthesize(np.array(source.convert(result)), (45, 60))
            )


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("a.png", 1),
        ("a.png", 3),
        ("a.png", 4),
        ("a.tif", 1),
        ("a.tif", 3),
        ("a.ppm", 3),
        ("a.pgm", 1),
    ],
)
def test_sixteen_bits_stay_sixteen_bits(quilt, name, channels):
    source, order = (
        noise(30, 40, channels, dtype=np.uint16),
        [2, 1, 0, 3][:channels] if channels > 1 else 0,
    )
    cv2.imwrite(name, source[..., order])
    assert quilt("synth", name, "-o", f"out{name}")[0] == 0
    wanted = quilting.synthesize(source, (60, 80))[..., order]
    np.testing.assert_array_equal(cv2.imread(f"out{name}", cv2.IMREAD_UNCHANGED), wanted)


@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        ("a.png", np.uint8),
        ("a.jpg", np.uint8),
        ("a.webp", np.uint8),
        ("a.png", np.uint16),
        ("a.tif", np.uint16),
    ],
)
def test_the_colour_profile_is_kept(quilt, name, dtype):
    write_picture(name, Picture(noise(30, 40, 3, dtype=dtype), PROFILE))
    assert quilt("synth", name, "-o", f"out{name}")[0] == 0
    with Image.open(f"out{name}") as made:
        assert made.info["icc_profile"] == PROFILE


@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_rotation_is_applied_at_every_depth(tmp_path, orientation):
    image = Image.fromarray(RGB)
    image.getexif()[274] = orientation
    wanted = np.array(ImageOps.exif_transpose(image))
    image.save(tmp_path / "a.png", exif=image.getexif())
    for name, pixels in (("8.tif", RGB), ("16.tif", RGB.astype(np.uint16))):
        tifffile.imwrite(tmp_path / name, pixels, extratags=[(274, "H", 1, orientation)])
    for name in ("a.png", "8.tif", "16.tif"):
        np.testing.assert_array_equal(read_picture(tmp_path / name).pixels, wanted, name)


def test_cmyk_becomes_rgb_where_the_format_lacks_it(quilt):
    Image.new("CMYK", (20, 20), (0, 255, 255, 0)).save("red.tif")
    assert quilt("synth", "red.tif", "-o", "out.png")[0] == 0
    assert (opened("out.png") == (255, 0, 0)).all()


def test_a_layout_is_saved_and_replayed_on_a_float_map(quilt):
    tifffile.imwrite("height.tif", height := RGB.mean(2, dtype=np.float32))
    extras = [
        "--save-layout",
        "l.npz",
        "--seams",
        "seams.png",
        "--orientations",
        "all",
        "--min-jump",
        4,
    ]
    assert quilt("synth", "in.png", "-o", "out.png", *extras)[0] == 0
    assert quilt("synth", "height.tif", "-o", "out.tif", "--layout", "l.npz")[0] == 0
    np.testing.assert_array_equal(
        tifffile.imread("out.tif"), opened("out.png").mean(2, dtype=height.dtype)
    )
    assert 0 < (opened("seams.png") != opened("out.png")).any(2).mean() < 0.5


def test_transfer_analogy_and_the_contact_sheet(quilt):
    Image.fromarray(other := noise(25, 35, 3, seed=1)).save("b.png")
    Image.fromarray(255 - RGB).save("filtered.png")
    assert (
        quilt("transfer", "in.png", "b.png", "-o", "t.png", "--passes", 2, "--keep-levels")[0] == 0
    )
    np.testing.assert_array_equal(
        opened("t.png"), quilting.transfer(RGB, other, passes=2, match_levels=False)
    )
    assert (
        quilt("analogy", "in.png", "filtered.png", "b.png", "-o", "a.png", "--alpha", 0.2)[0] == 0
    )
    np.testing.assert_array_equal(
        opened("a.png"), quilting.analogy(RGB, 255 - RGB, other, alpha=0.2)
    )
    assert (
        quilt("synth", "in.png", "-o", "s.png", "--contact-sheet", "--sheet-blocks", 12, 6)[0] == 0
    )
    np.testing.assert_array_equal(
        opened("s.png")[20:65, 8:68], quilting.synthesize(RGB, (45, 60), block=12)
    )


def test_a_contact_sheet_takes_a_size(quilt):
    assert quilt("synth", "in.png", "-o", "s.png", "--contact-sheet", "--size", "20x10")[0] == 0
    assert len(opened("s.png")) == 2 * (10 + 28)


def test_a_long_transfer_says_so_with_what_would_shorten_it(quilt, monkeypatch):
    Image.fromarray(RGB).save("b.png")
    words = ("transfer", "in.png", "b.png", "-o", "t.png")
    assert quilt(*words)[2] == ""
    monkeypatch.setattr(output, "_SECONDS_OF_PACE", 0)
    monkeypatch.setattr(output, "_SECONDS_OF_A_LONG_JOB", -1)
    assert quilt(*words)[2].count("a smaller texture") == 1


def test_a_long_job_says_so_once_as_soon_as_its_pace_is_known(capsys):
    for total, expected in (
        (100, ""),
        (6005, "note: this will take about 10 minutes more; wait\n"),
    ):
        forecast = output.Forecast("wait")
        for done in range(7):
            forecast(30 + done / 10 * (total > 100 or 0.1), done, total)
        assert capsys.readouterr().err == expected
    forecast(40, 100, total)
    assert capsys.readouterr().err == ""


def test_preparing_a_large_source_is_not_taken_for_the_pace(capsys):
    forecast = output.Forecast("wait")
    for done in range(100):
        forecast(done / 50 + (done >= 2), done, 100)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("name", ["out.png", "out.tif"])
def test_a_large_output_is_streamed_with_the_same_pixels(quilt, monkeypatch, name):
    monkeypatch.setattr(writing, "STREAMED_PIXELS", 0)
    monkeypatch.setattr(quilting.prepared, "BAND_PIXELS", 9000)
    monkeypatch.delattr(writing, "_encode_picture")
    assert quilt("synth", "in.png", "-o", name, "--size", "270x300", "--tile", "xy")[0] == 0
    np.testing.assert_array_equal(opened(name), quilting.synthesize(RGB, (300, 270), tile="xy"))


@pytest.mark.parametrize("name", ["out.png", "out.bmp"])
def test_a_file_has_the_same_bytes_whatever_the_bands(quilt, monkeypatch, name):
    words = ("synth", "in.png", "--size", "700x300", "--blend", "mend", "-o")
    assert quilt(*words, f"whole-{name}")[0] == 0
    monkeypatch.setattr(writing, "STREAMED_PIXELS", 0)
    monkeypatch.setattr(quilting.prepared, "BAND_PIXELS", 9000)
    assert quilt(*words, name)[0] == 0
    assert Path(name).read_bytes() == Path(f"whole-{name}").read_bytes()


def png_claiming(side):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    return (
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", struct.pack(">IIBBBBB", side, side, 8, 2, 0, 0, 0))
        + chunk(b"IDAT", b"")
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("in.png -o old.png --block 31", "smaller block"),
        ("in.png -o old.png --avoid white.png", "leaves no room"),
        ("in.png -o old.png --size 2000000x5", "1 to 1048576"),
        ("in.png -o old.png --size 5by5", "not a size"),
        ("in.png -o old.png --scale nan", "positive number"),
        ("in.png -o old.png --layout in.png", "not an intact layout"),
        ("in.png -o old.png --layout x --tile x", "does nothing"),
        ("in.png -o old.png --normal-map opengl", "--save-layout"),
        ("in.png -o in.png", "overwritten"),
        ("in.png -o no/folder.png --size 99999", "cannot write"),
        ("in.png -o out.xyz", "format"),
        ("in.png -o out.webp --size 17000x9", "cannot be"),
        ("in.png -o out.pgm", "3 channels"),
        ("alpha.png -o out.jpg", "transparency"),
        ("nan.tif -o old.png", "NaN"),
        ("float.tif -o old.png", "write a .tif"),
        ("huge.png -o old.png", "crop or shrink"),
        ("vast.png -o old.png", "crop or shrink"),
        ("absent.png -o old.png", "no such file"),
    ],
)
def test_bad_input_gets_one_line_and_harms_nothing(quilt, tmp_path, arguments, cause):
    Image.new("L", (40, 30), 255).save("white.png")
    Image.fromarray(noise(9, 9, 4)).save("alpha.png")
    for name, value in (("nan.tif", np.nan), ("float.tif", 1)):
        tifffile.imwrite(name, np.full((9, 9), value, np.float32))
    for name, data in (
        ("huge.png", png_claiming(9000)),
        ("vast.png", png_claiming(99999)),
        ("old.png", b"old"),
    ):
        (tmp_path / name).write_bytes(data)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert_refused(quilt("synth", *arguments.split()), cause)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("kept", [0, 0.01, 0.5, 0.9])
def test_truncated_files_of_every_format_are_refused(quilt, tmp_path, dtype, kept):
    for kind in ["png", "tif", "ppm"] + (
        ["jpg", "webp", "bmp", "tga", "dds"] if dtype is np.uint8 else []
    ):
        write_picture(path := tmp_path / f"cut.{kind}", Picture(noise(30, 40, 3, dtype=dtype)))
        path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
        assert_refused(quilt("synth", path, "-o", "out.png"), path.name)


def test_the_gallery_script_draws_every_picture_of_the_docs(tmp_path):
    python(ROOT / "tools" / "make_gallery.py", tmp_path)
    pages = dict.fromkeys(["blends.jpg", "contact-sheet.jpg", "methods.jpg"], "docs/textures.md")
    pages |= {"front.jpg": "README.md", "pixels.jpg": "docs/pixels.md"}
    names = sorted(path.name for path in tmp_path.iterdir())
    assert names == sorted(path.name for path in (ROOT / "docs" / "gallery").iterdir())
    for name in names:
        assert f"gallery/{name}" in (ROOT / pages.get(name, "docs/gallery.md")).read_text()


@pytest.mark.thorough
def test_the_features_are_clean_under_the_sanitizers():
    from harness import families
    from harness.family import Request

    require("gcc")
    sanitized = families.named("quilting").build(Request("gcc")).sanitized()
    sanitized.toolkit.provide("timed", sanitized.toolkit.names())
    tests = ["test_features.py", "core/test_blends.py", "test_guided.py", "test_prepared.py"]
    tests += ["test_natural.py", "test_filling.py", "test_seamless.py", "test_drafts.py"]
    tests += [
        "test_layout.py",
        "sources/test_filters.py",
        "core/test_rims.py",
        "core/test_large_tiles.py",
    ]
    chosen = [
        "-q",
        "-p",
        "no:cacheprovider",
        "--hypothesis-profile=sanitized",
        "-k",
        "reference or bands or blend or before or never_read or only_the_band or box_means"
        " or resiz or off_a_mask or sky or through_the_band or membrane",
    ]
    python(
        "-m",
        "pytest",
        *chosen,
        *tests,
        cwd=ROOT / "tests" / "quilting",
        QUILTBENCH_BUILD=sanitized.toolkit.folder,
        **sanitized.environment,
    )


def test_a_quilt_loads_no_parser_of_c_and_no_other_job_s_code(quilt):
    script = "import sys; from quilting import cli; cli.main(sys.argv[1:]); print(*sys.modules)"
    loaded = set(python("-c", script, "synth", "in.png", "-o", "out.png").stdout.split())
    assert "quilting.prepared" in loaded
    assert not loaded & {"pycparser", "scipy", "quilting.guided", "quilting.layout", "tifffile"}


@pytest.mark.parametrize("name", ["out.png", "out.tif"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_every_compression_keeps_the_pixels_and_more_is_smaller(quilt, name, dtype):
    source, sizes = samples.load("coffee").astype(dtype), []
    write_picture("in.tif", Picture(source))
    for level in (0, 1, 9):
        assert quilt("synth", "in.tif", "-o", name, "--compression", level)[0] == 0
        found = cv2.imread(name, cv2.IMREAD_UNCHANGED)[..., ::-1]
        np.testing.assert_array_equal(found, quilting.synthesize(source, (400, 600)))
        sizes.append(os.path.getsize(name))
    assert sizes[0] > sizes[1] > sizes[2]
