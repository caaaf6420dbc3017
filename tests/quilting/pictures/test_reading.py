"""The readers, held to ImageMagick and to files built by hand."""

import re
import struct
import zlib
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image
from support import noise, require, run

from quilting import InputError
from quilting.pictures import Picture, check_format, losses, read_picture, write_picture


@pytest.fixture(autouse=True)
def quiet(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    yield
    assert capfd.readouterr() == ("", "")


def as_rgba(picture):
    """From 0 to 1."""
    pixels = np.atleast_3d(picture.pixels)
    pixels = pixels / (1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max)
    alpha = pixels[..., -1] if pixels.shape[2] in (2, 4) else np.ones(picture.shape)
    return np.dstack([pixels[..., [0, 1, 2] if pixels.shape[2] > 2 else [0] * 3], alpha])


def by_imagemagick(name, shape, *options):
    run("convert", name, *options, "-depth", 16, "-endian", "LSB", "rgba:seen.raw")
    return np.fromfile("seen.raw", "<u2").reshape(*shape, 4) / 65535


def assert_shows_the_same(found, wanted, tolerance):
    np.testing.assert_allclose(found[..., 3], wanted[..., 3], atol=tolerance)
    shows = wanted[..., 3] > 0.5
    np.testing.assert_allclose(found[shows], wanted[shows], atol=2 * tolerance)


GREY, COLOUR, KEYED = (
    "-alpha off -colorspace gray",
    "-alpha off",
    "-alpha off -posterize 4 -transparent black",
)
WRITTEN = [
    *(
        f"{kind} -depth {bits} -define tiff:endian={order} a.tif"
        for kind in (GREY, COLOUR)
        for bits in (1, 2, 4, 6, 8, 10, 12, 14, 16, 24, 32)
        for order in ("lsb", "msb")
    ),
    *(
        f"{kind} -depth {bits} -interlace plane a.tif"
        for kind in (COLOUR, "", "-colorspace gray")
        for bits in (8, 12, 16)
    ),
    *(
        f"{kind} -depth {bits} -define tiff:alpha={alpha} a.tif"
        for kind in ("", "-colorspace gray")
        for bits in (8, 16)
        for alpha in ("associated", "unassociated", "unspecified")
    ),
    *(f"{COLOUR} -depth 8 -compress {method} a.tif" for method in ("lzw", "rle", "jpeg", "zstd")),
    *(
        f"{COLOUR} -define quantum:format=floating-point -depth {bits} -compress zip a.tif"
        for bits in (16, 32, 64)
    ),
    f"{COLOUR} -depth 8 -colors 16 -type palette a.tif",
    f"{COLOUR} -monochrome -compress group4 a.tif",
    f"{GREY} -depth 8 -define quantum:polarity=min-is-white a.tif",
    f"{COLOUR} -depth 8 -define tiff:tile-geometry=16x16 -define tiff:endian=msb tiff64:a.tif",
    *(
        f"-colorspace gray {KEYED} -define png:color-type=0 -define png:bit-depth={bits} a.png"
        for bits in (2, 4, 8, 16)
    ),
    *(f"{KEYED} -define png:color-type=2 -define png:bit-depth={bits} a.png" for bits in (8, 16)),
    f"{KEYED} png8:a.png",
    *(f"-define bmp:subtype={kind} a.bmp" for kind in ("RGB555", "RGB565", "ARGB1555", "ARGB4444")),
    *(
        f"{kind} -depth 8 {name}"
        for kind in ("", COLOUR)
        for name in (
            "a.bmp",
            "a.gif",
            "-orient top-left a.tga",
            "-orient top-left -compress rle a.tga",
        )
    ),
    *(f"-define dds:compression={method} a.dds" for method in ("none", "dxt1", "dxt5")),
    *(f"{COLOUR} -depth {bits} a.ppm" for bits in (4, 10, 16)),
]


@pytest.mark.parametrize("words", WRITTEN)
def test_what_imagemagick_writes_reads_as_it_reads_it(words):
    require("convert")
    write_picture("start.png", Picture(noise(20, 27, 4, dtype=np.uint16)))
    run("convert", "start.png", *words.split())
    picture = read_picture(name := words.split()[-1].rpartition(":")[2])
    is_rough = any(word in words for word in ("bmp:subtype", "dxt", "jpeg"))
    tolerance = 0.02 if is_rough else 0.004 if picture.pixels.itemsize == 1 else 0.001
    if "4444" in words:
        tolerance = 1 / 16  # it shifts four bits up, so that opaque comes out as 240 of 255
    if "-depth 24" in words:
        tolerance = 1 / 255  # it writes the three bytes in reverse, and the outer two are alike
    if re.search("-depth 24|gray -depth 12 -interlace", words):  # it misreads these, its own files
        run("convert", "start.png", *re.sub(r"-depth \d+", "-depth 16", words).split())
    assert_shows_the_same(as_rgba(picture), by_imagemagick(name, (20, 27)), tolerance)


@pytest.mark.parametrize("kind", ["tga", "dds", "hdr", "png", "tif"])
def test_imagemagick_reads_what_we_write(kind):
    require("convert")
    pixels = noise(20, 27, 4, dtype=np.uint16 if kind in ("png", "tif") else np.uint8)
    picture = Picture((pixels[..., :3] / 256).astype(np.float32) if kind == "hdr" else pixels)
    write_picture(f"a.{kind}", picture)
    seen = by_imagemagick(f"a.{kind}", (20, 27), "-auto-orient", "-set", "colorspace", "sRGB")
    assert_shows_the_same(as_rgba(picture), seen, 0.005)


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("photometric", ["cielab", "icclab"])
def test_cielab_becomes_its_colours(bits, photometric):
    # Mid grey, and sRGB's red under D50.
    lab = np.array([[[53.585, 0, 0], [54.29, 80.80, 69.89]]] * 2)
    stored = np.rint(lab * [(2**bits - 1) / 100, 2 ** (bits - 8), 2 ** (bits - 8)]).astype(int)
    stored[..., 1:] += 2 ** (bits - 1) * (photometric == "icclab")
    tifffile.imwrite("a.tif", stored.astype(f"u{bits // 8}"), photometric=photometric)
    np.testing.assert_allclose(
        as_rgba(read_picture("a.tif"))[0, :, :3], [[0.502] * 3, [1, 0, 0]], atol=0.03
    )


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize(
    ("photometric", "channels", "extras"),
    [
        ("rgb", 4, [0]),
        ("rgb", 5, [0, 0]),
        ("minisblack", 3, [0, 0]),
        ("minisblack", 4, [0] * 3),
        ("separated", 5, [2]),
    ],
)
def test_extra_samples_keep_their_values_and_their_meaning(dtype, photometric, channels, extras):
    pixels = noise(9, 11, channels).astype(dtype)
    tifffile.imwrite(
        "a.tif", pixels, photometric=photometric, extrasamples=extras, planarconfig="contig"
    )
    write_picture("b.tif", read_picture("a.tif"))
    with tifffile.TiffFile("b.tif") as file:
        np.testing.assert_array_equal(file.asarray(), pixels)
        assert (file.pages[0].photometric.name.lower(), list(file.pages[0].extrasamples)) == (
            photometric,
            extras,
        )


@pytest.mark.parametrize(
    "options",
    [{"bigtiff": True, "byteorder": ">"}, {"compression": "webp"}, {"compression": "png"}],
)
def test_sound_tiffs_are_read(options):
    tifffile.imwrite("a.tif", noise(20, 20, 3), photometric="rgb", **options)
    np.testing.assert_array_equal(read_picture("a.tif").pixels, tifffile.imread("a.tif"))


@pytest.mark.parametrize(
    ("bits", "widths", "shifts"),
    [
        (32, (8, 8, 8), (24, 4, 16)),
        (32, (10, 10, 10, 2), (20, 10, 0, 30)),
        (16, (4, 4, 4, 4), (8, 4, 0, 12)),
        (16, (5, 5, 5, 1), (10, 5, 0, 15)),
    ],
)
def test_any_bit_fields_of_a_bmp(tmp_path, bits, widths, shifts):
    whites = 2 ** np.array(widths) - 1
    samples = np.random.default_rng(0).integers(0, whites + 1, (5, 6, len(widths)))
    data = (samples << shifts).sum(2)[::-1].astype(f"<u{bits // 8}").tobytes()
    masks = [*(whites << shifts), 0][:4]
    head = struct.pack("<IiiHHI20x4I", 56, 6, 5, 1, bits, 3, *masks)
    (tmp_path / "a.bmp").write_bytes(b"BM" + struct.pack("<III", 0, 0, 70) + head + data)
    np.testing.assert_allclose(
        as_rgba(read_picture("a.bmp"))[..., : len(widths)], samples / whites, atol=0.002
    )


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
@pytest.mark.parametrize("names", ["Y", "RGB", "RGBA"])
def test_openexr_comes_back_to_the_bit(dtype, names):
    planes = {name: (noise(9, 11, seed=ord(name)) * 7.5).astype(dtype) for name in names}
    OpenEXR.File({}, {name: plane.copy() for name, plane in planes.items()}).write("a.exr")
    write_picture("b.exr", picture := read_picture("a.exr"))
    np.testing.assert_array_equal(np.atleast_3d(picture.pixels), np.dstack(list(planes.values())))
    for name, channel in OpenEXR.File("b.exr", separate_channels=True).channels().items():
        np.testing.assert_array_equal(channel.pixels, planes[name], strict=True)


@pytest.mark.parametrize(
    ("size", "turn"),
    [
        (b"-Y 2 +X 3", lambda a: a),
        (b"+Y 2 -X 3", lambda a: a[::-1, ::-1]),
        (b"+X 2 -Y 3", np.transpose),
    ],
)
def test_radiance_in_any_orientation(tmp_path, size, turn):
    levels = np.arange(128, 134).reshape(2, 3)
    data = np.dstack([levels] * 3 + [np.full((2, 3), 140)]).astype(np.uint8).tobytes()
    (tmp_path / "a.hdr").write_bytes(
        b"#?RGBE\nFORMAT=32-bit_rle_rgbe\nEXPOSURE=1\n\n" + size + b"\n" + data
    )
    np.testing.assert_allclose(read_picture("a.hdr").pixels[..., 0], turn(levels) * 16, atol=8)


@pytest.mark.parametrize("kind", ["exr", "hdr"])
@pytest.mark.parametrize("kept", [0.05, 0.5, 0.9])
def test_truncated_float_files_are_refused(tmp_path, kind, kept):
    write_picture(path := tmp_path / f"a.{kind}", Picture(noise(30, 40, 3).astype(np.float32)))
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match="damaged"):
        read_picture(path)


def twelve_bit_jpeg(name):
    Image.fromarray(noise(9, 9)).save(name, "JPEG")
    with open(name, "r+b") as file:
        file.seek(file.read().index(b"\xff\xc0") + 4)
        file.write(b"\x0c")


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda name: tifffile.imwrite(name, np.ones((9, 9), np.complex64)), "samples of 64 bits"),
        (lambda name: tifffile.imwrite(name, noise(5, 9, 9), volumetric=True), "volume"),
        (lambda name: Image.fromarray(noise(9, 9, 3)).save(name, "JPEG2000"), "JPEG 2000"),
        (twelve_bit_jpeg, "12-bit"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_true_cause(write, cause):
    write("a")
    with pytest.raises(InputError, match=cause) as refusal:
        read_picture("a")
    assert "damaged" not in str(refusal.value)


@pytest.mark.parametrize("order", ["<", ">"])
def test_24_bits_follow_the_byte_order_of_the_file(order):
    values = [0x123456, 0xFEDC01, 0x000080]
    data = b"".join(value.to_bytes(3, "little" if order == "<" else "big") for value in values)
    tags = {256: 3, 257: 1, 258: 24, 259: 1, 262: 1, 273: 8, 277: 1, 278: 1, 279: 9}
    entries = b"".join(struct.pack(f"{order}HHIHH", tag, 3, 1, n, 0) for tag, n in tags.items())
    head = struct.pack(f"{order}2sHI", b"II" if order == "<" else b"MM", 42, 18)
    directory = struct.pack(f"{order}H", len(tags)) + entries + bytes(4)
    with open("a.tif", "wb") as file:
        file.write(head + data + b"\0" + directory)
    assert (read_picture("a.tif").pixels >> 8).tolist() == [values]


def tga(kind, bits, data, entry_bits=0, table=b"", flags=0x20):
    """A file of 2 rows of 3 pixels."""
    entries = len(table) // -(-entry_bits // 8) if table else 0
    fields = (0, bool(table), kind, 0, entries, entry_bits, 0, 0, 3, 2, bits, flags)
    return struct.pack("<BBBHHBHHHHBB", *fields) + table + bytes(data)


WORDS = struct.pack("<6H", 0xFC00, 0x83E0, 0x801F, 0x7C00, 0x8421, 0xFFFF)


@pytest.mark.parametrize(
    "data",
    [
        tga(10, 24, [0x83, 10, 20, 30, 1, 1, 2, 3, 4, 5, 6]),
        tga(11, 8, [0x84, 9, 0, 200], flags=0),
        tga(9, 8, [0x83, 1, 0x81, 0], 24, bytes(range(0, 240, 40))),
        tga(1, 8, [0, 1, 2, 3, 4, 5], 15, WORDS),
        tga(2, 16, WORDS, flags=0x21),
        tga(10, 16, b"\x05" + WORDS, flags=0x21),
    ],
)
def test_unusual_tga_files_show_as_in_imagemagick(tmp_path, data):
    require("convert")
    (tmp_path / "a.tga").write_bytes(data)
    wanted = by_imagemagick("a.tga", (2, 3), "-auto-orient")
    assert_shows_the_same(as_rgba(read_picture("a.tga")), wanted, 0.005)
    (tmp_path / "a.tga").write_bytes(data[:-2])
    with pytest.raises(InputError, match="truncated"):
        read_picture("a.tga")


def test_radiance_with_the_old_runs_and_with_grain(tmp_path):
    row = bytes([128, 64, 32, 129, 1, 1, 1, 42, 1, 1, 1, 1, 200, 0, 0, 130])
    (tmp_path / "a.hdr").write_bytes(b"#?RADIANCE\n\n-Y 2 +X 300\n" + 2 * row)
    wanted = [[[1, 0.5, 0.25]] * 299 + [[3.125, 0, 0]]] * 2
    np.testing.assert_allclose(read_picture("a.hdr").pixels, wanted, atol=0.01)
    for shape in ((40, 8), (3, 700), (1, 1)):
        grain = np.float32(2) ** (noise(*shape, 1) % 30) * (128.0 + noise(*shape, 3, seed=1) // 2)
        write_picture("b.hdr", Picture(grain.astype(np.float32)))
        np.testing.assert_allclose(read_picture("b.hdr").pixels, grain, rtol=0.01)


@pytest.mark.parametrize(
    "names", ["d.R d.G d.B", "d.R d.G d.B d.A", "X Y Z", "R G B Z", "R G B A N.x N.y N.z Z", "Z A"]
)
def test_an_exr_keeps_its_channels_and_primaries(names):
    planes = {name: np.full((4, 5), i, np.float32) for i, name in enumerate(names.split())}
    aces = (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, 0.32168, 0.33767)
    parts = [OpenEXR.Part({"chromaticities": aces}, dict(planes), f"p{i}") for i in range(6)]
    OpenEXR.File(parts).write("a.exr")
    write_picture("b.exr", picture := read_picture("a.exr"))
    assert picture.pixels[0, 0].tolist() == list(range(len(planes)))
    written = OpenEXR.File("b.exr", separate_channels=True)
    assert {name: each.pixels[0, 0] for name, each in written.channels().items()} == {
        name: plane[0, 0] for name, plane in planes.items()
    }
    np.testing.assert_allclose(np.ravel(written.header()["chromaticities"]), aces, atol=1e-6)
    assert "primaries" in losses(check_format(Path("a.tif"), picture, (4, 5)), picture)[0]


def _png_chunk(name, data):
    return len(data).to_bytes(4) + name + data + zlib.crc32(name + data).to_bytes(4)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("exif_at", [None, 33, -12])
def test_a_large_png_is_read_upright_wherever_its_exif_lies(tmp_path, channels, exif_at):
    pixels, path = noise(600, 900, channels).squeeze(), tmp_path / "a.png"
    Image.fromarray(pixels).save(path, compress_level=0)
    if exif_at:
        (exif := Image.Exif())[274] = 6
        data, chunk = path.read_bytes(), _png_chunk(b"eXIf", exif.tobytes()[6:])
        path.write_bytes(data[:exif_at] + chunk + data[exif_at:])
    assert np.array_equal(read_picture(path).pixels, np.rot90(pixels, -1) if exif_at else pixels)


def test_a_large_png_with_a_wrong_check_sum_is_read_as_a_small_one_is(tmp_path):
    pixels, path = noise(600, 900, 3), tmp_path / "a.png"
    Image.fromarray(pixels).save(path, compress_level=0)
    data = bytearray(path.read_bytes())
    data[data.index(b"IDAT") + 4 + int.from_bytes(data[33:37])] ^= 1
    path.write_bytes(data)
    assert np.array_equal(read_picture(path).pixels, pixels)
