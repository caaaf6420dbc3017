"""Makes inputs of the sizes that artists bring, from the bundled samples, and the commands to time
on them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

import quilting
from quilting import samples

Array = NDArray[Any]
#: Each command, and the options that only this tree is given.
COMMANDS = {
    "2K to 4K, coarse": ("synth coarse.png --preset natural", "--search-size 512"),
    "2K to 4K, fine": ("synth fine.png --preset natural", "--search-size 512"),
    "A material of three 2K maps, to 4K": ("material maps", ""),
    "seamless, 24 megapixels of texture": ("seamless texture.jpg", ""),
    "seamless, a photograph of 24 megapixels": ("seamless photograph.jpg", ""),
    "fill, 1,000 specks in 2K": ("fill coarse.png specks.png", ""),
}


def _enlarged(picture: Array, shape: tuple[int, int]) -> Array:
    """With a grain, so that no two parts are the same."""
    large = np.atleast_3d(Image.fromarray(picture).resize(shape[::-1], Image.Resampling.BICUBIC))
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 10, shape).astype("f4"), 0.8)
    return np.asarray(np.clip(large + grain[..., None], 0, 255), np.uint8)


def _grown(sample: Array, shape: tuple[int, int], times: int) -> Array:
    small = (shape[0] // times, shape[1] // times)
    return _enlarged(quilting.synthesize(sample, small, preset="natural", seed=1), shape)


def _specks(side: int, count: int) -> Array:
    rng, mask, (y, x) = np.random.default_rng(0), np.zeros((side, side), bool), np.mgrid[-6:7, -6:7]
    for top, left in rng.integers(0, side - 13, (count, 2)):
        mask[top : top + 13, left : left + 13] |= y * y + x * x <= rng.uniform(1.5, 5) ** 2
    return mask


def write_inputs(folder: Path) -> None:
    """All that COMMANDS read."""
    berries, gravel = samples.load("berries"), samples.load("gravel")[..., None] * (1, 0.9, 0.8)
    fine = _grown(gravel.astype(np.uint8), (2048, 2048), 2)
    height = ndimage.gaussian_filter(fine.mean(2), 1.5)
    down, across = np.gradient(height / 8)
    normals = np.dstack([-across, down, np.ones_like(height)])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    (folder / "maps").mkdir()
    for name, pixels in {
        "coarse.png": _grown(berries, (2048, 2048), 4),
        "fine.png": fine,
        "maps/color.png": fine,
        "maps/normal.png": (127.5 * normals + 127.5).astype(np.uint8),
        "maps/roughness.png": (255 - height).astype(np.uint8),
        "texture.jpg": _grown(berries, (4000, 6000), 4),
        "photograph.jpg": _enlarged(samples.load("coffee"), (4000, 6000)),
        "specks.png": _specks(2048, 1000),
    }.items():
        Image.fromarray(pixels).save(folder / name, compress_level=1, quality=92)
