"""The pictures that jobs work on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from quilting import InputError, samples
from quilting._workbench import Pair, Pixels, describe


@dataclass(frozen=True, eq=False)
class Source:
    """An RGB picture, since that is the job which all stages share."""

    name: str
    pixels: Pixels

    @classmethod
    def load(cls, name: str) -> Source:
        """Reads a file, or else the bundled sample of that name."""
        from quilting.pictures import read_picture

        is_sample = name in samples.names() and not Path(name).is_file()
        picture = read_picture(samples.path(name) if is_sample else Path(name))
        return cls(Path(name).name, np.ascontiguousarray(picture.as_rgb()))

    @property
    def size(self) -> Pair:
        """Its height and width."""
        return self.pixels.shape[0], self.pixels.shape[1]

    def resized(self, side: int) -> Source:
        """The picture scaled to a square."""
        from PIL import Image

        picture = Image.fromarray(self.pixels).resize((side, side), Image.Resampling.BICUBIC)
        return replace(self, pixels=np.array(picture))

    def cropped(self, side: int | None) -> Source:
        """Its top-left square, or for None all of it."""
        if side and side > min(self.size):
            raise InputError(
                f"{self.name} is {describe(self.size)}, too small for a crop of {side}; "
                "use a larger picture or a smaller size"
            )
        return replace(self, pixels=np.ascontiguousarray(self.pixels[:side, :side]))
