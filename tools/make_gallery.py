"""Redraw the pictures of the docs and the README from the bundled samples, and a few more."""

from __future__ import annotations

import functools
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter

import quilting
from harness.families.builtin.quilting import patterns
from quilting import cli, samples, synthesize
from quilting.pictures import Picture, read_picture, write_picture
from quilting.sheets import Captioned, arrange

Array = NDArray[Any]
Sheet = list[list[Captioned]]
BERRIES, FLOWERS, BRICK, GRAVEL, GRASS, MEADOW, COFFEE, CAT = map(
    samples.load, ("berries", "flowers", "brick", "gravel", "grass", "meadow", "coffee", "chelsea")
)
natural = functools.partial(synthesize, preset="natural")
transfer = functools.partial(quilting.transfer, preset="natural")


def scaled(pixels: Array, factor: float, smooth: bool = True) -> Array:
    """Resized; without `smooth`, single pixels show."""
    size = (round(pixels.shape[1] * factor), round(pixels.shape[0] * factor))
    kind = Image.Resampling.LANCZOS if smooth else Image.Resampling.NEAREST
    return np.array(Image.fromarray(pixels).resize(size, kind))


def filtered(pixels: Array, *filters: Any) -> Array:
    """Through some of Pillow's filters."""
    picture = Image.fromarray(pixels)
    for each in filters:
        picture = picture.filter(each)
    return np.array(picture)


def seams(source: Array, shape: int, **options: Any) -> Array:
    """A quilt with its seams drawn."""
    layout = quilting.find_layout(source, shape, **options)
    return layout.draw_seams(layout.apply(source))


def material() -> Sheet:
    """One layout on a colour map, a float height map and a normal map."""
    height = filtered(BERRIES[..., 0], ImageFilter.GaussianBlur(1.5)).astype(np.float32) / 255
    down, across = np.gradient(height * 12)
    normals = np.dstack([-across, down, np.ones_like(height)])
    normals = (normals / np.linalg.norm(normals, axis=2, keepdims=True) + 1) / 2
    maps = {"Color.png": BERRIES, "Height.exr": height, "NormalGL.tif": normals}
    with tempfile.TemporaryDirectory() as folder:
        for name, pixels in maps.items():
            write_picture(Path(folder, name), Picture(pixels))
        cli.main(["material", folder, "-o", f"{folder}/out", "--size", "320", "--tile", "xy"])
        return [[(name, read_picture(Path(folder, "out", name)).pixels) for name in maps]]


def fills() -> Sheet:
    """A stroke across bricks, a disc in gravel, and a band from edge to edge."""
    jobs = []
    for picture, kind, places, width in (
        (BRICK, "line", (40, 150, 210, 90), 36),
        (GRAVEL, "ellipse", (70, 70, 186, 186), 1),
        (MEADOW[:256, :256], "line", (0, 60, 130, 170, 256, 110), 50),
    ):
        mask = Image.new("1", picture.shape[1::-1])
        getattr(ImageDraw.Draw(mask), kind)(places, fill=1, width=width)
        holed = picture.copy()
        holed[np.array(mask)] = 255
        jobs.append((("white is the hole", holed), ("quilt fill", quilting.fill(holed, mask))))
    return [list(row) for row in zip(*jobs, strict=True)]


def tiles() -> Sheet:
    """Each is repeated 2x2."""
    made = {
        "--tile xy": natural(FLOWERS, 192, tile="xy"),
        "quilt seamless berries": quilting.make_seamless(BERRIES),
        "quilt seamless gravel": quilting.make_seamless(GRAVEL[:192, :192]),
    }
    return [[(f"{name}, 2x2", np.tile(p, (2, 2, 1)[: p.ndim])) for name, p in made.items()]]


def regular() -> Sheet:
    """Boards, a tartan that is fitted to tile, and penny tiles that are cropped to."""
    boards, tartan = patterns.boards(3), patterns.plaid(1, sett=84)
    pennies = patterns.lattice(*patterns.LATTICES["pennies"], side=150)
    woven = natural(tartan, (170, 260), tile="xy", fit=True)
    cropped = quilting.make_seamless(pennies, fit=True)
    return [
        [("boards", boards), ("--preset natural", natural(boards, (340, 800)))],
        [
            ("a tartan", tartan),
            ("--tile xy --fit, 2x2", np.tile(woven, (2, 2, 1))),
            ("quilt seamless --fit, 2x2", np.tile(cropped, (2, 2, 1))),
        ],
    ]


def removal() -> Sheet:
    """Two masts taken out of SpaceX's photograph, which is in the public domain."""
    picture = read_picture(Path(__file__).with_name("rocket.jpg")).pixels[:330]
    mask = Image.new("1", picture.shape[1::-1])
    ImageDraw.Draw(mask).polygon((196, 120, 207, 120, 208, 400, 163, 400, 185, 190), 1)
    ImageDraw.Draw(mask).polygon((440, 120, 452, 120, 461, 190, 478, 400, 435, 400, 437, 190), 1)
    shown = {"a photograph": picture, "quilt fill": quilting.fill(picture, mask)}
    return [[(name, pixels[60:, 90:560]) for name, pixels in shown.items()]]


def sources() -> Sheet:
    """Uneven light, orientations, several sources and a mask."""
    marked, mask = Image.fromarray(FLOWERS), Image.new("L", FLOWERS.shape[:2])
    ImageDraw.Draw(marked).ellipse((70, 70, 104, 104), "white")
    ImageDraw.Draw(mask).rectangle((66, 66, 108, 108), "white")
    lit, corner = (GRASS * np.linspace(0.4, 1.1, 256)).astype(np.uint8), FLOWERS[:110, :110]
    return [
        [
            ("lit from one side", lit),
            ("--even-light", natural(lit, (256, 330), even_light=True)),
            ("a flawed source", np.array(marked)),
            ("--avoid mask.png", natural(marked, (256, 300), avoid=mask)),
        ],
        [
            ("a small source", corner),
            ("--orientations all", natural(corner, (256, 476), orientations="all")),
            ("two sources: grass and gravel", natural([GRASS, GRAVEL], (256, 500))),
        ],
    ]


def analogies() -> Sheet:
    """Texture by numbers."""
    grass = MEADOW[:220, :260]
    red, green = grass[..., 0].astype(int), grass[..., 1].astype(int)
    is_flower = ((red > 70) & (10 * red > 8 * green)).astype(np.uint8) * 255
    labels = filtered(is_flower, ImageFilter.MedianFilter(5))
    drawing = Image.new("L", (260, 220))
    for angle in np.linspace(0, 2 * np.pi, 14, endpoint=False):
        x, y = 130 + 85 * np.cos(angle), 110 + 80 * np.sin(angle)
        ImageDraw.Draw(drawing).ellipse((x - 11, y - 11, x + 11, y + 11), "white")
    given: dict[str, Any] = {"passes": 3, "orientations": "flips", "preset": "natural"}
    ring = quilting.analogy(labels, grass, drawing, **given)
    names = ("A", "A filtered", "B", "quilt analogy")
    return [list(zip(names, (labels, grass, np.array(drawing), ring), strict=True))]


def options() -> Iterator[tuple[str, Sheet]]:
    """The diagrams of docs/textures.md, which show what goes wrong without an option."""
    fixed: dict[str, Any] = {"block": 48, "overlap": 12, "min_jump": 12, "seed": 1}
    methods: tuple[Any, ...] = ("random", "match", "cut")
    compared = [(f"--method {m}", synthesize(BERRIES, 240, method=m, **fixed)) for m in methods]
    copying = [
        (f"--min-jump {jump} --seams", seams(GRAVEL, 240, block=48, min_jump=jump))
        for jump in (0, 12)
    ]
    joint = ("--corner joint --seams", seams(GRAVEL, 240, block=48, min_jump=12, corner="joint"))
    yield "methods", [compared, [*copying, joint]]
    blends: tuple[Any, ...] = (None, "median", "feather", "poisson", "mend")
    poorly = functools.partial(synthesize, CAT, 100, block=40, overlap=8, min_jump=60, tolerance=4)
    yield (
        "blends",
        [[(f"--blend {b or 'none'}", scaled(poorly(blend=b), 2, False)) for b in blends]],
    )
    yield "contact-sheet", [[("", quilting.contact_sheet(BERRIES, 230, min_jump=6))]]


def sheets() -> Iterator[tuple[str, Sheet]]:
    """Each picture's name and contents."""
    cat, cup = scaled(CAT, 440 / 300), scaled(COFFEE, 2.2)[:, 110:550]
    front = [
        ("sample", FLOWERS),
        ("quilt synth --preset natural", natural(FLOWERS, (300, 460))),
        ("quilt transfer --preset natural", scaled(transfer(GRAVEL, cat), 300 / 440)),
    ]
    yield "front", [front]
    named = {"berries": BERRIES, "brick": BRICK, "gravel": GRAVEL, "meadow": MEADOW[:256, :256]}
    yield (
        "synthesis",
        [[(n, s), ("--preset natural", natural(s, (300, 700)))] for n, s in named.items()],
    )
    yield "fill", fills()
    yield "removal", removal()
    yield "tiles", tiles()
    yield "patterns", regular()
    yield "material", material()
    yield "sources", sources()
    drawn = [
        ("a cat of gravel", transfer(GRAVEL, cat)),
        ("a cup of berries", transfer(BERRIES, cup)),
    ]
    yield "transfer", [drawn]
    yield "analogy", analogies()
    small = {"berries": BERRIES[:128, :128], "flowers": FLOWERS[:128, :128]}
    grown = [
        ((n, s), ("quilt pixel", quilting.synthesize_pixels(s, 256))) for n, s in small.items()
    ]
    yield "pixels", [[*grown[0], *grown[1]]]
    yield from options()


def main() -> None:
    """Write them all to the folder given, by default docs/gallery."""
    default = Path(__file__).resolve().parent.parent / "docs" / "gallery"
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else default
    folder.mkdir(exist_ok=True)
    for name, sheet in sheets():
        Image.fromarray(arrange(sheet)).save(folder / f"{name}.jpg", quality=85, subsampling=0)


if __name__ == "__main__":
    main()
