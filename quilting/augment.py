"""Quilting as a transform for training data."""

from __future__ import annotations

import numbers
import random
from typing import Any

import numpy as np

from ._types import Array, PairLike, PictureLike
from .errors import InputError
from .layout import Layout
from .options.numbers import thread_count, whole_number
from .options.sizes import output_shape
from .prepared import PreparedSource, check_options
from .sources.arrays import as_array, is_cmyk, is_pillow


class RandomQuilt:
    """A callable that replaces a picture by a fresh quilt of it. It can be pickled.

    Args:
        shape: The output's (height, width). By default each picture's own.
        probability: How often it quilts. The other pictures are returned as they are.
        threads: For one call. A data loader's workers are the better way to use more cores.
        options: As for `quilting.synthesize`.

    Its randomness comes from Python's `random` module, which starts afresh in a forked or spawned
    worker, so workers do not repeat each other. `random.seed`, or a call's `seed`, fixes it.

    >>> import numpy as np
    >>> picture = np.random.default_rng(0).integers(0, 256, (48, 48, 3), dtype=np.uint8)
    >>> quilt, labels = RandomQuilt(64, block=16)(picture, picture[..., 0] > 128)
    >>> quilt.shape, bool((labels == (quilt[..., 0] > 128)).all())
    ((64, 64, 3), True)
    """

    def __init__(
        self,
        shape: PairLike | None = None,
        *,
        probability: float = 1.0,
        threads: int | None = 1,
        **options: Any,
    ) -> None:
        if not isinstance(probability, float | numbers.Real) or not 0 <= probability <= 1:
            raise InputError(f"probability is {probability!r}; give a number from 0 to 1")
        check_options(**options)
        self.shape = None if shape is None else output_shape(shape, None, (1, 1))
        self.probability, self.threads, self.options = probability, thread_count(threads), options

    def __call__(self, picture: PictureLike, *maps: PictureLike, seed: int | None = None) -> Any:
        """The quilt: a Pillow image for a Pillow image, and else an array.

        `maps`, such as labels or depth, follow the picture's layout and are never blended. With
        them the result is a tuple, the quilt first. A Pillow photo with an EXIF orientation comes
        out upright, and its maps rotate with it.
        """
        seed = random.getrandbits(64) if seed is None else whole_number("seed", seed, 0)
        if random.Random(seed).random() >= self.probability:
            return (picture, *maps) if maps else picture
        pixels = as_array(picture, "the picture", allows_gaps=True)
        options: dict[str, Any] = {"has_alpha": not is_cmyk(picture), **self.options}
        prepared = PreparedSource(pixels, **options)
        shape = self.shape or pixels.shape[:2]
        if not maps:
            return _like(picture, prepared.synthesize(shape, seed=seed, threads=self.threads))
        layout = prepared.layout(shape, seed=seed, threads=self.threads)
        quilt = _like(picture, prepared.paint(layout, threads=self.threads))
        return quilt, *(_replayed(layout, picture, each) for each in maps)


def _oriented_like(picture: PictureLike, pixels: Array, layer: PictureLike) -> Array:
    """A map's samples, turned upright by its own EXIF orientation or else by the picture's. One
    that only fits the upright picture was drawn on that, and stays as it is."""
    from .pictures.decoding import upright
    from .pictures.pillow import orientation_of

    orientation = orientation_of(layer.getexif()) if is_pillow(layer) else 1
    if orientation == 1 and is_pillow(picture) and pixels.shape[:2] == picture.size[::-1]:
        orientation = orientation_of(picture.getexif())
    return upright(pixels, orientation)


def _replayed(layout: Layout, picture: PictureLike, layer: PictureLike) -> Any:
    """A map's samples are classes or data, so a palette or a transparent value is not expanded."""
    if not (is_pillow(picture) or is_pillow(layer)):
        return layout.apply(layer)
    pixels = as_array(np.asarray(layer) if is_pillow(layer) else layer, "a map", allows_gaps=True)
    result = _like(layer, layout.apply(_oriented_like(picture, pixels, layer)))
    if is_pillow(layer) and layer.mode in ("P", "PA"):
        result.putpalette(layer.getpalette())
    return result


def _like(original: PictureLike, pixels: Any) -> Any:
    if not is_pillow(original):
        return pixels
    from PIL import Image

    if original.mode == "CMYK":
        return Image.frombytes("CMYK", pixels.shape[1::-1], pixels.tobytes())
    return Image.fromarray(pixels)
