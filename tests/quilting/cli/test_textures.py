"""The preset's flags, and the commands that use it."""

import functools
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageCms
from support import assert_refused, noise, smooth

import quilting
from harness.families.builtin.quilting import looks
from quilting import cli, samples
from quilting.materials import names
from quilting.pictures import Picture, read_picture, write_picture

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.fixture
def quilt(command):
    Image.fromarray(looks.wall(10, 24)[:90, :110]).save("in.png")
    return functools.partial(command, cli.main)


def pixels(path):
    return read_picture(path).pixels


@pytest.mark.parametrize(
    "words", ["synth in.png", "transfer in.png in.png", "analogy in.png in.png in.png"]
)
def test_what_the_preset_chose_is_printed_as_options_that_give_the_same_picture(quilt, words):
    code, said, _ = quilt(*words.split(), "-o", "a.png", "--preset", "natural", "--tries", 3)
    flags = shlex.split(said.removeprefix("Using ").partition(";")[0])
    assert (code, flags[flags.index("--tries") + 1]) == (0, "3")
    assert quilt(*words.split(), "-o", "b.png", *flags) == (0, "", "")
    np.testing.assert_array_equal(pixels("a.png"), pixels("b.png"))


def test_a_batch_records_the_preset_and_what_overrides_it(quilt):
    words = ["batch", "in.png", "-o", "out", "--preset", "natural", "--workers", 1]
    assert quilt(*words, "--blend", "none", "--spread", 1)[0] == 0
    record = json.loads(Path("out/manifest.jsonl").read_text())
    assert record["options"] == {"scale": 2, "preset": "natural", "blend": None}
    expected = quilting.synthesize(
        pixels("in.png"), (180, 220), preset="natural", blend=None, seed=record["seed"]
    )
    np.testing.assert_array_equal(pixels(Path("out", record["output"])), expected)
    assert quilt(*words)[1].startswith("1 made")


def test_a_fill_keeps_depth_and_profile_and_takes_either_mask(quilt):
    deep, hole = (
        noise(60, 70, 3, dtype=np.uint16),
        np.pad(np.ones((20, 20), bool), [(20, 20), (25, 25)]),
    )
    write_picture("deep.png", Picture(deep, PROFILE))
    Image.fromarray(hole).save("white.png")
    Image.fromarray(~hole).save("black.png")
    assert quilt("fill", "deep.png", "white.png", "-o", "a.png", "--seed", 3)[0] == 0
    assert quilt("fill", "deep.png", "black.png", "--invert", "-o", "b.png", "--seed", 3)[0] == 0
    assert read_picture("a.png").profile == PROFILE
    for name in ("a.png", "b.png"):
        np.testing.assert_array_equal(pixels(name), quilting.fill(deep, hole, seed=3))
    assert_refused(quilt("fill", "in.png", "white.png", "-o", "c.png"), "same size")
    assert_refused(quilt("fill", "in.png", "-o", "c.png"), "no transparency")
    assert_refused(quilt("fill", "deep.png", "white.png", "-o", "white.png"), "overwritten")


def test_transparency_is_filled_from_a_source(quilt):
    clear = np.full((40, 40, 4), 255, np.uint8)
    clear[10:30, 10:30] = 0
    Image.fromarray(clear).save("clear.png")
    assert (
        quilt("fill", "clear.png", "--source", "in.png", "--blend", "none", "-o", "a.png")[0] == 0
    )
    inside = pixels("a.png")[10:30, 10:30]
    assert (inside[..., 3] == 255).all()
    assert 0 < inside[..., 1].mean() < 150


def test_a_seamless_picture_has_a_preview(quilt):
    code, said, _ = quilt("seamless", "in.png", "-o", "a.png", "--tile", "x", "--preview", "b.png")
    assert (code, said.split()[:2]) == (0, ["Using", "--band"])
    np.testing.assert_array_equal(
        pixels("a.png"), quilting.make_seamless(pixels("in.png"), tile="x")
    )
    np.testing.assert_array_equal(pixels("b.png"), np.tile(pixels("a.png"), (2, 2, 1)))


@pytest.mark.parametrize(
    ("name", "role", "convention"),
    [
        ("Metal032_1K-JPG_Color", "colour", None),
        ("Metal032_1K-JPG_NormalDX", "normal", "directx"),
        ("Bricks076C_2K-PNG_NormalGL", "normal", "opengl"),
        ("Bricks076C_2K-PNG_AmbientOcclusion", "occlusion", None),
        ("Metal032", "other", None),
        ("rough_metal_diff_4k", "colour", None),
        ("rough_metal_nor_gl_4k", "normal", "opengl"),
        ("rough_metal_arm_4k", "packed", None),
        ("rough_metal_disp_4k", "height", None),
        ("Stone Wall_Base_Color", "colour", None),
        ("wall_Normal_DirectX", "normal", "directx"),
        ("wall_normal", "normal", None),
        ("wall_Mixed_AO.1001", "occlusion", None),
        ("WallRoughness", "roughness", None),
    ],
)
def test_maps_are_known_by_their_names(name, role, convention):
    found = names.named(Path(f"{name}.png"))
    assert (found.role, found.convention) == (role, convention)


def normals_of(height, green_is_up=True):
    down, across = np.gradient(height)
    vectors = np.dstack([-across, down if green_is_up else -down, np.ones_like(height)])
    return vectors / np.linalg.norm(vectors, axis=2, keepdims=True)


@pytest.fixture
def material(quilt):
    height = 3 * smooth(256, 5).astype(np.float32)
    Path("rock").mkdir()
    maps = {
        "Color.png": samples.load("meadow")[:512, :512],
        "Height.exr": height,
        "Normal.png": np.rint((normals_of(height, False) + 1) * 32767.5).astype(np.uint16),
        "Roughness.tif": height.repeat(4, 0).repeat(4, 1),
        "Metalness.jpg": np.zeros((4, 4), np.uint8),
        "PREVIEW.png": noise(9, 20),
    }
    for name, each in maps.items():
        write_picture(f"rock/Rock_{name}", Picture(each))
    return functools.partial(quilt, "material", "rock", "-o", "out")


def test_a_material_s_maps_keep_their_kind_and_stay_in_register(material):
    code, said, notes = material(
        "--size", "600x400", "--orientations", "all", "--tile", "xy", "--blend", "none"
    )
    assert code == 0
    assert "normal directx: Rock_Normal.png, uint16, 256x256 to 300x200" in said
    assert "Rock_PREVIEW.png is left out" in notes
    found = {path.stem[5:]: pixels(path) for path in Path("out").iterdir()}
    assert {name: (each.shape, each.dtype.name) for name, each in found.items()} == {
        "Color": ((400, 600, 3), "uint8"),
        "Height": ((200, 300), "float32"),
        "Normal": ((200, 300, 3), "uint16"),
        "Roughness": ((800, 1200), "float32"),
        "Metalness": ((3, 5), "uint8"),
    }
    np.testing.assert_array_equal(found["Roughness"], found["Height"].repeat(4, 0).repeat(4, 1))
    errors = abs(found["Normal"] / 32767.5 - 1 - normals_of(found["Height"], False)).max(2)
    assert np.quantile(errors, 0.8) < 1e-3


@pytest.mark.parametrize(
    "mode", [["--scale", "1.5", "--tile", "xy"], ["--seamless", "--band", "60"]]
)
def test_blended_normals_keep_their_length_and_the_height_wraps(material, mode):
    assert material(*mode)[0] == 0
    lengths = np.linalg.norm(pixels("out/Rock_Normal.png") / 32767.5 - 1, axis=2)
    assert abs(lengths - 1).max() < 0.01
    height = pixels("out/Rock_Height.exr")
    assert abs(height[0] - height[-1]).mean() < 1.5 * abs(np.diff(height, axis=0)).mean()
    if "--seamless" in mode:
        inner = np.s_[60:-60, 60:-60]
        np.testing.assert_array_equal(
            pixels("out/Rock_Color.png")[inner], pixels("rock/Rock_Color.png")[inner]
        )


def test_the_height_takes_part_in_the_match_and_names_can_be_overridden(material):
    write_picture("rock/Rock_Color.png", Picture(np.zeros((256, 256, 3), np.uint8)))
    steps = []
    for role in ("--height", "--other"):
        assert material(role, "Rock_Height.exr", "--blend", "none", "--block", 48)[0] == 0
        steps.append(np.square(np.diff(pixels("out/Rock_Height.exr"))).mean())
    assert 1.5 * steps[0] < steps[1]


def test_a_bad_material_is_refused_before_anything_is_written(material, quilt):
    assert_refused(quilt("material", "rock", "-o", "rock"), "overwritten")
    assert_refused(material("--seamless", "--size", 9), "--size does nothing")
    assert_refused(material("--normal", "Rock_Height.exr"), "no normal map")
    assert_refused(material("--other", "Rock_PREVIEW.png"), "proportions")
    assert_refused(quilt("material", ".", "-o", "out"), "found no maps")
    write_picture("rock/Moss_Color.png", Picture(noise(9, 9)))
    assert_refused(material(), "several materials")
    assert not Path("out").exists()


def test_an_exr_s_transparent_hole_is_filled(quilt):
    erased = np.dstack([noise(32, 32, 3) / 255, np.ones((32, 32))]).astype(np.float32)
    erased[12:16, 12:16] = 0
    write_picture("in.exr", Picture(erased))
    assert quilt("fill", "in.exr", "-o", "out.exr")[0] == 0
    assert read_picture("out.exr").pixels[..., 3].min() == pytest.approx(1)


@pytest.mark.parametrize(
    ("colour", "alpha", "words", "note"),
    [
        ("cover", "1", [], ""),
        ("1 - cover", "1", ["--invert"], ""),
        ("1", "cover", [], ""),
        ("0", "cover", [], "black on a clear layer"),
        ("0", "1 - cover", [], "what is erased"),
        ("1", "1 - cover", [], "what is erased"),
    ],
)
def test_a_soft_mask_of_any_kind_leaves_no_ghost(quilt, colour, alpha, words, note):
    y, x = np.mgrid[:64, :64]
    cover = np.clip(0.5 + (8 - np.hypot(y - 32, x - 32)) / 4, 0, 1)
    planes = [255 * (eval(each, {"cover": cover}) + 0 * cover) for each in (colour, alpha)]
    write_picture("mask.png", Picture(np.dstack(planes).round().astype(np.uint8)))
    write_picture("in.png", Picture((40 + 200 * cover + noise(64, 64) % 3).astype(np.uint8)))
    code, said, notes = quilt("fill", "in.png", "mask.png", "-o", "out.png", *words)
    assert (code, note in notes, bool(notes)) == (0, True, bool(note))
    assert f"Filled {(cover > 1 / 64).sum()} pixels" in said
    assert read_picture("out.png").pixels.max() < 48


@pytest.mark.parametrize(
    ("colour", "alpha", "note"),
    [("flaw", "1", ""), ("1", "flaw", ""), ("0", "flaw", "painted"), ("0", "1 - flaw", "erased")],
)
def test_a_mask_of_any_kind_is_avoided(quilt, colour, alpha, note):
    flaw = np.pad(np.ones((16, 16), int), 24)
    planes = [255 * (eval(each, {"flaw": flaw}) + 0 * flaw) for each in (colour, alpha)]
    write_picture("mask.png", Picture(np.dstack(planes).astype(np.uint8)))
    write_picture("none.png", Picture(np.zeros((64, 64), np.uint8)))
    write_picture("in.png", Picture((noise(64, 64) % 200 | 255 * flaw).astype(np.uint8)))
    words = ["synth", "in.png", "-o", "out.png", "--block", 12, "--method", "random", "--avoid"]
    code, _, notes = quilt(*words, "mask.png")
    assert (code, note in notes, bool(notes)) == (0, True, bool(note))
    assert read_picture("out.png").pixels.max() < 200
    assert "marks nothing" in quilt(*words, "none.png")[2]
    assert read_picture("out.png").pixels.max() == 255


def test_a_mask_that_marks_nothing_or_nearly_all_gets_a_note(quilt):
    write_picture("none.png", Picture(mask := np.zeros((90, 110), np.uint8)))
    mask[:50] = 255
    write_picture("most.png", Picture(mask))
    assert "no hole is marked" in quilt("fill", "in.png", "none.png", "-o", "out.png")[2]
    assert (
        "give --invert" in quilt("fill", "in.png", "most.png", "-o", "out.png", "--attempts", 1)[2]
    )


@pytest.mark.parametrize("words", [["fill", "in.jpg", "mask.png"], ["seamless", "in.jpg"]])
@pytest.mark.parametrize("kind", ["jpg", "png", "tif", "tga"])
def test_print_resolution_and_exif_survive_or_are_missed(quilt, words, kind):
    exif = Image.Exif()
    exif[33432], exif[274] = "Copyright Ann", 6
    Image.fromarray(noise(40, 48, 3)).save("in.jpg", dpi=(300, 150), exif=exif)
    write_picture("mask.png", Picture(np.pad(np.full((4, 4), 255, np.uint8), ((22, 22), (18, 18)))))
    code, _, notes = quilt(*words, "-o", f"out.{kind}")
    assert (code, "EXIF" in notes, "resolution" in notes) == (0, kind == "tga", kind == "tga")
    if kind != "tga":
        with Image.open(f"out.{kind}") as image:
            assert tuple(map(float, image.info["dpi"])) == pytest.approx((150, 300), abs=0.02)
            assert (image.getexif()[33432], image.getexif().get(274, 1)) == ("Copyright Ann", 1)


@pytest.mark.parametrize(
    "roles",
    [
        {"T_Metal_D": "colour", "T_Metal_N": "normal", "T_Metal_ORM": "packed"},
        {"T_Wall_BC": "colour", "T_Wall_N": "normal", "T_Wall_R": "roughness"},
        {"wall": "colour", "wall_normal": "normal"},
        {"Wall_COL_2K": "colour", "Wall_NRM16_2K": "normal", "Wall_DISP16_2K": "height"},
        {"Metal Plate Color": "colour", "Metal Plate": "other", "Metal Plate Metal": "metalness"},
        {"RoughWall01_COL_2K": "colour", "RoughWall01_Sphere": "other"},
        {"Metal016_1K_Color": "colour", "Metal016": "other"},
        {"tile_color": "colour", "tile_A": "other", "tile_D": "other"},
    ],
)
def test_maps_are_known_by_each_other_s_names(roles):
    found = names.named_together([Path(f"{name}.png") for name in roles])
    assert {each.path.stem: each.role for each in found} == roles


def test_a_map_that_cannot_be_read_is_named(material):
    Path("rock/Rock_AO.avif").write_bytes(b"")
    assert "Rock_AO.avif is left out, since its format is not read" in material("--scale", 0.2)[2]


def test_a_material_is_replaced_whole_or_not_at_all(material, monkeypatch):
    def files():
        return {path.name: path.read_bytes() for path in Path("out").iterdir()}

    def full(*_):
        raise OSError(28, "No space left on device")

    material("--scale", 0.2)
    before = files()
    monkeypatch.setattr("quilting.pictures.floats.write_exr", full)
    code, _, errors = material("--scale", 0.2, "--seed", 1)
    assert (code, "Rock_Height.exr: no space" in errors, files() == before) == (2, True, True)


@pytest.mark.parametrize("mode", [["--scale", "0.5"], ["--seamless"]])
def test_a_map_of_few_values_gets_no_others(material, mode):
    labels = np.digitize(smooth(256, 9), [-0.5, 0.5]).astype(np.uint8) * 100
    write_picture("rock/Rock_Opacity.png", Picture(labels))
    assert material(*mode)[0] == 0
    assert set(np.unique(pixels("out/Rock_Opacity.png"))) == {0, 100, 200}


@pytest.mark.parametrize(
    "words",
    [["synth", "p.png", "--preset", "natural"], ["seamless", "p.png"], ["fill", "p.png", "m.png"]],
)
def test_a_palette_is_blended_only_on_request(quilt, words):
    Image.fromarray(samples.load("berries")[:64, :64]).quantize(40).save("p.png")
    write_picture("m.png", Picture(np.pad(np.full((20, 20), 255, np.uint8), 22)))
    own = set(map(tuple, pixels("p.png").reshape(-1, 3)))
    for more in ([], ["--blend", "mend"]):
        assert quilt(*words, "-o", "out.png", *more)[0] == 0
        assert (set(map(tuple, pixels("out.png").reshape(-1, 3))) <= own) == (not more)


def test_a_preview_is_no_second_colour_map(tmp_path):
    for name in ("photo", "wall", "wall_normal"):
        (tmp_path / f"{name}.png").touch()
    _, skipped = names.find_maps([tmp_path], {"colour": [tmp_path / "photo.png"]})
    assert skipped == [tmp_path / "wall.png"]


@pytest.fixture
def chequer(quilt):
    y, x = np.indices((120, 120)) // 8
    write_picture("p.png", Picture(np.uint8(50 + 150 * ((y + x) % 2))))
    return quilt


def test_the_true_repeat_is_printed_and_a_tile_is_fitted_to_it(chequer):
    words = ("synth", "p.png", "-o", "o.png", "--preset", "natural", "--size", "170x160")
    _, said, notes = chequer(*words, "--tile", "xy")
    assert "rows repeat every 16 pixels" in said
    assert "(-8, 8) and (8, 8)" in said
    assert notes.count("note") == 1
    assert "width of 170 breaks it; 160 or 176 would tile" in notes
    _, said, notes = chequer(*words, "--tile", "xy", "--fit")
    assert ("176x160" in said, notes) == (True, "")
    wanted = quilting.synthesize(pixels("p.png"), (160, 170), preset="natural", tile="xy", fit=True)
    np.testing.assert_array_equal(pixels("o.png"), wanted)
    assert "--fit does nothing with no --tile" in chequer(*words, "--fit")[2]


def test_seamless_crops_to_whole_repeats_and_knows_a_picture_that_tiles(chequer):
    assert "width of 120 breaks it; 112 would" in chequer("seamless", "p.png", "-o", "o.png")[2]
    assert chequer("seamless", "p.png", "-o", "o.png", "--fit")[2] == ""
    np.testing.assert_array_equal(pixels("o.png"), pixels("p.png")[4:-4, 4:-4])
    assert "tiles already" in chequer("seamless", "o.png", "-o", "again.png")[2]
    write_picture("g.png", Picture(samples.load("gravel")[:64, :64]))
    assert "--fit changes nothing" in chequer("seamless", "g.png", "-o", "o.png", "--fit")[2]


@pytest.mark.parametrize(
    ("mode", "side"), [(["--seamless"], 112), (["--tile=xy", "--size=90"], 96)]
)
def test_a_material_is_fitted_with_its_maps_in_register(chequer, mode, side):
    write_picture("height.png", Picture(pixels("p.png").repeat(2, 0).repeat(2, 1)))
    assert (
        chequer("material", "--colour", "p.png", "height.png", "-o", "out", "--fit", *mode)[0] == 0
    )
    assert pixels("out/p.png").shape == (side, side)
    np.testing.assert_array_equal(pixels("out/height.png")[::2, ::2], pixels("out/p.png"))


def test_search_size_reaches_synth_and_material(quilt):
    write_picture("colour.png", Picture(berries := samples.load("berries")))
    words = ("--size", 200, "--search-size", 64)
    assert "--search-size 64" in quilt("material", "colour.png", "-o", "out", *words)[1]
    assert quilt("synth", "colour.png", "-o", "o.png", "--preset", "natural", *words)[0] == 0
    wanted = quilting.synthesize(berries, 200, preset="natural", search_size=64)
    for name in ("o.png", "out/colour.png"):
        np.testing.assert_array_equal(pixels(name), wanted)
