"""Redraw the pictures of docs/gallery.md and the README from the bundled samples."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter

import quilting
from quilting import samples, synthesize
from quilting.sheets import Captioned, arrange

Array = NDArray[Any]
Sheet = list[list[Captioned]]
BERRIES, FLOWERS, BRICK, GRAVEL, GRASS, MEADOW, COFFEE, CAT = map(
    samples.load, ("berries", "flowers", "brick", "gravel", "grass", "meadow", "coffee", "chelsea")
)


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


def maps() -> Sheet:
    """One layout on a colour map, a float height map and a normal map."""
    height = filtered(BERRIES[..., 0], ImageFilter.GaussianBlur(1.5)).astype(np.float32) / 255
    down, across = np.gradient(height * 12)
    normals = np.dstack([-across, down, np.ones_like(height)])
    normals = (normals / np.linalg.norm(normals, axis=2, keepdims=True) + 1) / 2
    layout = quilting.find_layout(BERRIES, 240, orientations="all", min_jump=10, seed=2)
    return [
        [
            ("colour, in all orientations", layout.apply(BERRIES)),
            ("height, float32", layout.apply(height)),
            ("normals, not corrected", layout.apply(normals)),
            ("--normal-map opengl", layout.apply(normals, normal_map="opengl")),
        ]
    ]


def sources() -> Sheet:
    """Orientations, several sources and a mask."""
    marked, mask = Image.fromarray(FLOWERS), Image.new("L", FLOWERS.shape[:2])
    ImageDraw.Draw(marked).ellipse((70, 70, 104, 104), "white")
    ImageDraw.Draw(mask).rectangle((66, 66, 108, 108), "white")
    corner = BERRIES[:96, :96]
    return [
        [
            ("a small source", corner),
            ("as it is", synthesize(corner, 240)),
            ("--orientations all", synthesize(corner, 240, orientations="all")),
            (
                "two sources: grass and gravel",
                synthesize([GRASS, GRAVEL], 240, block=40, min_jump=10, seed=3),
            ),
        ],
        [
            ("a flawed source", np.array(marked)),
            ("mask", np.array(mask)),
            ("without the mask", synthesize(marked, 240, seed=1)),
            ("--avoid mask.png", synthesize(marked, 240, seed=1, avoid=mask)),
        ],
    ]


def analogies() -> Sheet:
    """Texture by numbers, and a learnt filter."""
    grass = MEADOW[:220, :260]
    red, green = grass[..., 0].astype(int), grass[..., 1].astype(int)
    is_flower = ((red > 150) & (10 * red > 9 * green)).astype(np.uint8) * 255
    labels = filtered(is_flower, ImageFilter.MedianFilter(5))
    drawing = Image.new("L", (260, 220))
    for angle in np.linspace(0, 2 * np.pi, 14, endpoint=False):
        x, y = 130 + 85 * np.cos(angle), 110 + 80 * np.sin(angle)
        ImageDraw.Draw(drawing).ellipse((x - 11, y - 11, x + 11, y + 11), "white")
    ring = quilting.analogy(
        labels, grass, drawing, block=36, overlap=12, passes=3, orientations="flips"
    )
    a, b = GRAVEL[:128], GRAVEL[128:]
    tinted = np.dstack([a, a.astype(int) ** 2 // 255, 255 - a]).astype(np.uint8)
    learnt = quilting.analogy(a, tinted, b, block=12, passes=2, alpha=0.2, orientations="all")
    names = ("A", "A filtered", "B", "quilt analogy")
    rows = ((labels, grass, np.array(drawing), ring), (a, tinted, b, learnt))
    return [list(zip(names, row, strict=True)) for row in rows]


def sheets() -> Iterator[tuple[str, Sheet]]:
    """Each picture's name and contents."""
    target = scaled(CAT, 512 / 300)
    cat = quilting.transfer(GRAVEL, target)
    yield (
        "front",
        [
            [
                ("source", FLOWERS),
                ("quilt synth", synthesize(FLOWERS, (288, 440))),
                ("quilt transfer", quilting.transfer(BERRIES, scaled(COFFEE, 1.44)[:, 70:370])),
            ]
        ],
    )
    named = {"berries": BERRIES, "brick": BRICK, "gravel": GRAVEL, "meadow": MEADOW[:256, :256]}
    yield (
        "synthesis",
        [[(name, s), ("no options", synthesize(s, (300, 700)))] for name, s in named.items()],
    )

    fixed: dict[str, Any] = {"block": 48, "overlap": 12, "min_jump": 12, "seed": 1}
    methods: tuple[Any, ...] = ("random", "match", "cut")
    yield (
        "methods",
        [
            [(f"--method {m}", synthesize(BERRIES, 300, method=m, **fixed)) for m in methods],
            [
                ("--seams", seams(BERRIES, 300, **fixed)),
                ("--corner joint --seams", seams(BERRIES, 300, corner="joint", **fixed)),
                ("--metric luminance", synthesize(BERRIES, 300, metric="luminance", **fixed)),
            ],
        ],
    )
    yield (
        "blocks",
        [
            [
                ("--block 48 --seams", seams(GRAVEL, 240, block=48)),
                ("--min-jump 12 --seams", seams(GRAVEL, 240, block=48, min_jump=12)),
                ("--block 40", synthesize(BRICK, 240, block=40, min_jump=10)),
                (
                    "--block 60x130 --overlap 20x30",
                    synthesize(BRICK, 240, block=(130, 60), overlap=(30, 20), min_jump=10),
                ),
            ]
        ],
    )
    blends: tuple[Any, ...] = (None, "median", "feather", "poisson")
    patches = [
        synthesize(CAT, 120, block=40, overlap=8, min_jump=60, tolerance=4, blend=b) for b in blends
    ]
    yield (
        "blends",
        [
            [
                (f"--blend {b}" if b else "a poor match, 2x", scaled(p, 2, False))
                for b, p in zip(blends, patches, strict=True)
            ]
        ],
    )
    yield "sources", sources()
    plain, tile = (
        synthesize(FLOWERS, (150, 230), seed=4),
        synthesize(FLOWERS, (150, 230), seed=4, tile="xy"),
    )
    yield (
        "tiles",
        [
            [
                ("repeated 2x2", np.tile(plain, (2, 2, 1))),
                ("--tile xy, repeated 2x2", np.tile(tile, (2, 2, 1))),
            ]
        ],
    )
    yield "layout", maps()
    yield "contact-sheet", [[("", quilting.contact_sheet(BERRIES, 230, min_jump=6))]]
    cup = scaled(COFFEE, 1.5)
    yield (
        "transfer",
        [
            [("target", scaled(target, 0.5)), ("texture", GRAVEL), ("quilt transfer", cat)],
            [
                ("quilt transfer berries coffee", quilting.transfer(BERRIES, cup)),
                ("--sample 20", quilting.transfer(BERRIES, cup, sample=20)),
            ],
        ],
    )
    yield "analogy", analogies()
    small = {"berries": BERRIES, "flowers": FLOWERS, "gravel": GRAVEL}
    grown = {name: quilting.synthesize_pixels(s[:128, :128], 256) for name, s in small.items()}
    yield (
        "pixels",
        [
            [
                (name, s[:128, :128]),
                ("quilt pixel", grown[name]),
                ("rolled by half, so that the edges meet", np.roll(grown[name], 128, (0, 1))),
            ]
            for name, s in small.items()
        ],
    )


def main() -> None:
    """Write them all to the folder given, by default docs/gallery."""
    default = Path(__file__).resolve().parent.parent / "docs" / "gallery"
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else default
    folder.mkdir(exist_ok=True)
    for name, sheet in sheets():
        Image.fromarray(arrange(sheet)).save(folder / f"{name}.jpg", quality=85, subsampling=0)


if __name__ == "__main__":
    main()
