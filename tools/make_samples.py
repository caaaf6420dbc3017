"""Rebuild the pictures in quilting/samples. Needs scikit-image, for the photographs."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import skimage.data
from numpy.typing import NDArray
from PIL import Image, ImageDraw

Array = NDArray[Any]
Colour = tuple[float, float, float]
FOLDER = Path(__file__).resolve().parent.parent / "quilting" / "samples"
OVERSAMPLING = 2


def clouds(rng: np.random.Generator, shape: tuple[int, int], scale: int) -> Array:
    """Smooth noise of about unit spread, with features of `scale` pixels."""
    coarse = rng.normal(size=(shape[0] // scale + 2, shape[1] // scale + 2)).astype(np.float32)
    return np.asarray(Image.fromarray(coarse).resize(shape[::-1], Image.Resampling.BICUBIC))


def scatter(rng: np.random.Generator, shape: tuple[int, int], spacing: float) -> Array:
    """Jittered grid points that reach past the edges, in random order."""
    grid = np.mgrid[
        -spacing : shape[0] + spacing : spacing, -spacing : shape[1] + spacing : spacing
    ]
    points = grid.reshape(2, -1).T
    return rng.permutation(points + rng.uniform(-0.45, 0.45, points.shape) * spacing)


def around(canvas: Array, centre: Array, radius: float) -> tuple[Array, Array, Array]:
    """A view of the canvas near `centre`, and its y and x coordinates in radii."""
    low = np.clip((centre - 1.5 * radius).astype(int), 0, canvas.shape[:2])
    high = np.clip((centre + 1.5 * radius).astype(int) + 1, 0, canvas.shape[:2])
    ys, xs = np.mgrid[low[0] : high[0], low[1] : high[1]]
    view = canvas[low[0] : high[0], low[1] : high[1]]
    return view, (ys - centre[0]) / radius, (xs - centre[1]) / radius


def cast_shadow(view: Array, y: Array, x: Array, depth: float) -> None:
    """Darken what lies below and to the right of a round thing."""
    view *= 1 - depth * np.clip((1.3 - np.hypot(y - 0.15, x - 0.15)) / 0.5, 0, 1)[..., None]


def berry(canvas: Array, rng: np.random.Generator, centre: Array, radius: float) -> None:
    """A glossy red ball, lit from the upper left."""
    view, y, x = around(canvas, centre, radius)
    cast_shadow(view, y, x, 0.65)
    inside = y**2 + x**2 < 1
    height = np.sqrt(np.clip(1 - y**2 - x**2, 0, 1))
    light = np.clip(0.75 * height - 0.45 * y - 0.45 * x, 0, 1)[..., None]
    colour = np.array([rng.uniform(170, 255), rng.uniform(15, 60), rng.uniform(25, 55)])
    view[inside] = (colour * (0.25 + 0.8 * light) + 260 * light**40)[inside]


def flower(
    canvas: Array, rng: np.random.Generator, centre: Array, radius: float, petals: int, hue: Colour
) -> None:
    """A flower seen from above, with a golden eye."""
    view, y, x = around(canvas, centre, radius)
    cast_shadow(view, y, x, 0.5)
    distance, angle = np.hypot(y * rng.uniform(1, 1.3), x), np.arctan2(y, x) + rng.uniform(0, 7)
    petal = np.abs(np.cos(angle * petals / 2)) ** 0.5
    inside = distance < 0.55 + 0.45 * petal
    shade = rng.uniform(0.65, 1.05) * (0.55 + 0.3 * petal + 0.2 * distance - 0.08 * y)
    view[inside] = (np.array(hue) * rng.uniform(0.88, 1.1, 3) * shade[..., None])[inside]
    view[distance < 0.17] = np.array([235, 175, 40]) * rng.uniform(0.7, 1)


def foliage(rng: np.random.Generator, shape: tuple[int, int], green: Colour) -> Array:
    """Blades of grass over dark ground."""
    picture = Image.new("RGB", shape[::-1], (12, 20, 12))
    pen = ImageDraw.Draw(picture)
    for y, x in scatter(rng, shape, 7):
        colour = np.array(green) * rng.uniform(0.25, 1.2) * rng.uniform(0.85, 1.15, 3)
        tip = (x + rng.normal(0, 14), y - rng.uniform(15, 55))
        pen.polygon([(x - 2, y), (x + 2, y), tip], fill=tuple(int(c) for c in colour))
    return np.array(picture, np.float64)


def develop(canvas: Array, rng: np.random.Generator) -> Image.Image:
    """Add uneven light and grain, and shrink to the final size."""
    shape = canvas.shape[0], canvas.shape[1]
    canvas *= (1 + 0.07 * clouds(rng, shape, 160) + 0.04 * clouds(rng, shape, 5))[..., None]
    return Image.fromarray(np.clip(canvas, 0, 255).astype(np.uint8)).reduce(OVERSAMPLING)


def berries() -> Image.Image:
    """192 x 192, mostly red."""
    rng, shape = np.random.default_rng(1), (192 * OVERSAMPLING,) * 2
    canvas = np.full((shape[0], shape[1], 3), (45.0, 12.0, 14.0))
    for spacing in (34, 42):
        canvas *= 0.7
        for centre in scatter(rng, (shape[0], shape[1]), spacing):
            berry(canvas, rng, centre, rng.uniform(17, 23))
    return develop(canvas, rng)


def flowers() -> Image.Image:
    """192 x 192, mostly blue."""
    rng, shape = np.random.default_rng(2), (192 * OVERSAMPLING, 192 * OVERSAMPLING)
    canvas = foliage(rng, shape, (25, 60, 45))
    for centre in scatter(rng, shape, 33):
        flower(canvas, rng, centre, rng.uniform(16, 23), 5, (70, 105, 255))
    return develop(canvas, rng)


def meadow() -> Image.Image:
    """1024 x 683, yellow on green."""
    rng, shape = np.random.default_rng(3), (683 * OVERSAMPLING, 1024 * OVERSAMPLING)
    canvas = foliage(rng, shape, (85, 140, 45))
    for centre in scatter(rng, shape, 62):
        if rng.random() < 0.7:
            flower(canvas, rng, centre, rng.uniform(13, 27), 13, (255, 220, 35))
    return develop(canvas, rng)


def main() -> None:
    """Write every sample."""
    pictures = {make.__name__: make() for make in (berries, flowers, meadow)}
    for name in ("brick", "grass", "gravel"):
        pictures[name] = Image.fromarray(getattr(skimage.data, name)()[128:384, 128:384])
    pictures["coffee"] = Image.fromarray(skimage.data.coffee()).reduce(2)
    pictures["chelsea"] = Image.fromarray(skimage.data.chelsea()[:, 80:380])
    for name, picture in pictures.items():
        picture.save(FOLDER / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
