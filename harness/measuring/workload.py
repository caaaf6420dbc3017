"""What is measured: a picture and a quilt's parameters."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from quilting import InputError, samples
from quilting.job import Pixels
from quilting.pictures import read_picture
from quilting.settings import Pair, Settings, check_output_bytes, describe


@dataclass(frozen=True, eq=False)
class Source:
    """An RGB picture, since that is the job which all stages share."""

    name: str
    pixels: Pixels

    @classmethod
    def load(cls, name: str) -> Source:
        """A file, or else a bundled sample."""
        is_sample = name in samples.names() and not Path(name).is_file()
        picture = read_picture(samples.path(name) if is_sample else Path(name))
        return cls(Path(name).name, picture.as_rgb())

    def cropped(self, side: int) -> Source:
        """Its top-left square."""
        if side > min(self.pixels.shape[:2]):
            raise InputError(
                f"{self.name} is {describe(self.pixels.shape)}, too small for a crop of {side}; "
                "use a larger picture or a smaller size"
            )
        return replace(self, pixels=np.ascontiguousarray(self.pixels[:side, :side]))


@dataclass(frozen=True)
class Workload:
    """One quilt, but for its seed. `grid` is its rows and columns of blocks."""

    source: Source
    block: int
    overlap: int
    grid: Pair
    min_jump: int = 0
    threads: int = 1

    def __post_init__(self) -> None:
        Settings.checked(self.source.pixels.shape, 1, self.block, self.overlap)
        check_output_bytes(self.settings(0).canvas, 3)

    @property
    def shape(self) -> Pair:
        """The output's size: whole blocks, as in the papers."""
        height, width = (count * (self.block - self.overlap) + self.overlap for count in self.grid)
        return height, width

    def options(self, seed: int) -> dict[str, Any]:
        """The arguments of `quilting.synthesize` that decide the picture."""
        sizes = {"shape": self.shape, "block": self.block, "overlap": self.overlap}
        return {**sizes, "seed": seed, "min_jump": self.min_jump}

    def settings(self, seed: int) -> Settings:
        """The same, checked."""
        return Settings.checked(self.source.pixels.shape, **self.options(seed))

    @property
    def compared_samples(self) -> int:
        """How many squared differences a brute-force search takes in all."""
        (rows, cols), strip = self.grid, self.block * self.overlap
        area = strip * (rows * (cols - 1) + cols * (rows - 1))
        area -= self.overlap**2 * (rows - 1) * (cols - 1)
        sides: tuple[int, ...] = self.source.pixels.shape[:2]
        return 3 * area * math.prod(side - self.block + 1 for side in sides)

    def columns(self) -> dict[str, Any]:
        """Its part of a row of results."""
        pixels = self.source.pixels
        return {
            "task": "synthesize",
            "image": self.source.name,
            "image_hash": hashlib.sha256(pixels.data).hexdigest()[:12],
            "source_height": pixels.shape[0],
            "source_width": pixels.shape[1],
            "output_height": self.shape[0],
            "output_width": self.shape[1],
            "block": self.block,
            "overlap": self.overlap,
            "block_rows": self.grid[0],
            "block_cols": self.grid[1],
            "min_jump": self.min_jump,
            "threads": self.threads,
        }
