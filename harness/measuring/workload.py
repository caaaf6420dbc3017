"""What is measured: a picture and a job's parameters."""

from __future__ import annotations

import abc
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from quilting import InputError, job, pixel_job, samples
from quilting.features import Features
from quilting.guided import Schedule, run_transfer
from quilting.job import Counts, Pixels
from quilting.native import Stage
from quilting.painting import gather
from quilting.pictures import read_picture
from quilting.pixel_job import Growth
from quilting.pixels import FASTEST
from quilting.prepared import Material
from quilting.settings import Pair, Settings, check_output_bytes, describe

from ..builds import digest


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

    @property
    def size(self) -> Pair:
        """Its height and width."""
        return self.pixels.shape[0], self.pixels.shape[1]

    def resized(self, side: int) -> Source:
        """Scaled to a square."""
        from PIL import Image

        picture = Image.fromarray(self.pixels).resize((side, side), Image.Resampling.BICUBIC)
        return replace(self, pixels=np.array(picture))

    def cropped(self, side: int) -> Source:
        """Its top-left square."""
        if side > min(self.pixels.shape[:2]):
            raise InputError(
                f"{self.name} is {describe(self.pixels.shape)}, too small for a crop of {side}; "
                "use a larger picture or a smaller size"
            )
        return replace(self, pixels=np.ascontiguousarray(self.pixels[:side, :side]))


@dataclass(frozen=True)
class Workload(abc.ABC):
    """One job, but for its seed."""

    source: Source

    #: The function of `quilting` that does it.
    task: ClassVar[str]
    #: The variant whose output the others have to give: one that is quick at every size, and that
    #: `verify` holds to the reference.
    witness: ClassVar[str]

    @property
    @abc.abstractmethod
    def shape(self) -> Pair:
        """The output's size."""

    @abc.abstractmethod
    def options(self, seed: int) -> dict[str, Any]:
        """The task's keyword arguments that decide the picture."""

    @abc.abstractmethod
    def run(self, stage: Stage, seed: int) -> tuple[Pixels, Counts]:
        """Do it in this process, on one thread."""

    @property
    @abc.abstractmethod
    def compared_samples(self) -> int:
        """How many squared differences a brute-force search takes in all."""

    @property
    def pictures(self) -> list[Source]:
        """The task's positional arguments."""
        return [self.source]

    @property
    def running(self) -> dict[str, Any]:
        """The task's other keyword arguments."""
        return {}

    def warm_up(self) -> dict[str, Any]:
        """Changes to the options that make the task trivial, and still load all that it needs."""
        return {"shape": (1, 1)}

    def columns(self) -> dict[str, Any]:
        """Its part of a row of results. What it does not have is 0."""
        return {
            "task": self.task,
            "image": " onto ".join(picture.name for picture in self.pictures),
            "image_hash": digest(picture.pixels.tobytes() for picture in self.pictures),
            "source_height": self.source.size[0],
            "source_width": self.source.size[1],
            "output_height": self.shape[0],
            "output_width": self.shape[1],
            **dict.fromkeys(("block", "overlap", "block_rows", "block_cols", "min_jump"), 0),
            "threads": 1,
        }


@dataclass(frozen=True)
class PixelWorkload(Workload):
    """Pixel synthesis with the default levels, from a sample that wraps, as on the slides."""

    size: Pair
    task: ClassVar[str] = "synthesize_pixels"
    witness: ClassVar[str] = FASTEST

    def __post_init__(self) -> None:
        Growth.checked(self.source.size, self.size)

    @property
    def shape(self) -> Pair:
        return self.size

    def options(self, seed: int) -> dict[str, Any]:
        return {"shape": self.size, "wrap": True, "seed": seed}

    def run(self, stage: Stage, seed: int) -> tuple[Pixels, Counts]:
        growth = Growth.checked(self.source.size, **self.options(seed))
        grown = pixel_job.run(stage, self.source.pixels, growth)
        return gather(self.source.pixels, grown.origins), grown.counts

    @property
    def compared_samples(self) -> int:
        return 63 * comparisons(self.source.size, self.size)


def comparisons(sample: Pair, shape: Pair) -> int:
    """How many pairs of neighbourhoods a brute-force PixelWorkload compares."""
    return sum(map(math.prod, Growth.checked(sample, shape, wrap=True).scans))


@dataclass(frozen=True)
class Quilt(Workload):
    """`grid` is its rows and columns of blocks."""

    block: int
    overlap: int
    grid: Pair
    min_jump: int = 0
    threads: int = 1

    task: ClassVar[str] = "synthesize"
    witness: ClassVar[str] = "fft"

    def __post_init__(self) -> None:
        Settings.checked(self.source.pixels.shape, 1, self.block, self.overlap)
        check_output_bytes(self.settings(0).canvas, 3)

    @property
    def shape(self) -> Pair:
        """Whole blocks, as in the papers."""
        height, width = (count * (self.block - self.overlap) + self.overlap for count in self.grid)
        return height, width

    def options(self, seed: int) -> dict[str, Any]:
        sizes = {"shape": self.shape, "block": self.block, "overlap": self.overlap}
        return {**sizes, "seed": seed, "min_jump": self.min_jump}

    @property
    def running(self) -> dict[str, Any]:
        return {"threads": self.threads}

    def run(self, stage: Stage, seed: int) -> tuple[Pixels, Counts]:
        outcome = job.run(stage, self.source.pixels, self.settings(seed))
        return outcome.pixels, outcome.counts

    def settings(self, seed: int) -> Settings:
        """Its sizes, checked."""
        sizes = (self.source.pixels.shape, self.shape, self.block, self.overlap)
        return Settings.checked(*sizes, seed=seed, min_jump=self.min_jump)

    @property
    def compared_samples(self) -> int:
        (rows, cols), strip = self.grid, self.block * self.overlap
        area = strip * (rows * (cols - 1) + cols * (rows - 1))
        area -= self.overlap**2 * (rows - 1) * (cols - 1)
        return 3 * area * math.prod(side - self.block + 1 for side in self.source.size)

    def columns(self) -> dict[str, Any]:
        return super().columns() | {
            "block": self.block,
            "overlap": self.overlap,
            "block_rows": self.grid[0],
            "block_cols": self.grid[1],
            "min_jump": self.min_jump,
            "threads": self.threads,
        }


@dataclass(frozen=True, kw_only=True)
class Transfer(Quilt):
    """A transfer in three passes. The block, overlap and grid are the first pass's."""

    target: Source
    task: ClassVar[str] = "transfer"

    @classmethod
    def onto(cls, target: Source, like: Quilt) -> Transfer:
        """With the source and sizes of `like`."""
        sizes = (like.source.pixels.shape, target.pixels.shape[:2], like.block, like.overlap)
        return cls(**{**vars(like), "grid": Settings.checked(*sizes).grid}, target=target)

    @property
    def shape(self) -> Pair:
        return self.target.size

    @property
    def pictures(self) -> list[Source]:
        return [self.source, self.target]

    def options(self, seed: int) -> dict[str, Any]:
        sizes = {"block": self.block, "overlap": self.overlap, "passes": 3}
        return {**sizes, "seed": seed, "min_jump": self.min_jump}

    def run(self, stage: Stage, seed: int) -> tuple[Pixels, Counts]:
        material = Material([self.source.pixels], Features())
        return run_transfer(stage, material, self.target.pixels, Schedule(**self.options(seed)))

    def warm_up(self) -> dict[str, Any]:
        return {"passes": 1, "block": min(self.source.pixels.shape[:2]), "overlap": 1}
