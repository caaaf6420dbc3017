"""Quilting as a transform for training data."""

from __future__ import annotations

import numbers
import random
from typing import Any

import numpy as np

from ._types import PairLike, PictureLike
from .errors import InputError
from .layout import Layout
from .options.numbers import thread_count, whole_number
from .options.sizes import output_shape
from .prepared import PreparedSource, check_options
from .sources.arrays import as_array, is_pillow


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
        them the result is a tuple, the quilt first.
        """
        seed = random.getrandbits(64) if seed is None else whole_number("seed", seed, 0)
        if random.Random(seed).random() >= self.probability:
            return (picture, *maps) if maps else picture
        pixels = as_array(picture, "the picture")
        prepared = PreparedSource(pixels, **self.options)
        shape = self.shape or pixels.shape[:2]
        if not maps:
            return _like(picture, prepared.synthesize(shape, seed=seed, threads=self.threads))
        layout = prepared.layout(shape, seed=seed, threads=self.threads)
        quilt = _like(picture, prepared.paint(layout, threads=self.threads))
        return quilt, *(_replayed(layout, each) for each in maps)


def _replayed(layout: Layout, picture: PictureLike) -> Any:
    """A palette's indexes are a label map's classes, so they are not turned into colours."""
    if not (is_pillow(picture) and picture.mode in ("P", "1")):
        return _like(picture, layout.apply(picture))
    result = _like(picture, layout.apply(np.asarray(picture)))
    if picture.mode == "P":
        result.putpalette(picture.getpalette())
    return result


def _like(original: PictureLike, pixels: Any) -> Any:
    if not is_pillow(original):
        return pixels
    from PIL import Image

    if original.mode == "CMYK":
        return Image.frombytes("CMYK", pixels.shape[1::-1], pixels.tobytes())
    return Image.fromarray(pixels)
