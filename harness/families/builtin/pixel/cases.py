"""The cases of pixel synthesis."""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quilting._workbench import PIXEL, Growth, Stage, gather, grow

from ....family import Case, Remark
from .. import pictures
from ..pictures import Rng
from ..quilting.reference import Array, Pair
from . import reference


@dataclass(frozen=True)
class PixelCase(Case):
    """A picture to grow."""

    source: Array
    shape: Pair
    levels: int
    wrap: bool = False
    seed: int = 0
    #: The published hashes, which the reference has to match too.
    golden: dict[str, Any] = field(default_factory=dict)

    def suits(self, stage: Stage) -> bool:
        """Whether the stage can take it."""
        return stage.family == PIXEL and (stage.is_general or self.source.shape[2] in (1, 3))

    def expected(self) -> reference.Texture:
        """The reference's result."""
        texture = reference.grow(self.source, self.shape, self.levels, self.wrap, self.seed)
        pictures.check_golden(self.golden, fingerprint(texture))
        return texture

    def judge(self, stage: Stage, wanted: reference.Texture) -> str | list[Remark]:
        """Run the stage with fenced buffers, and name the first difference."""
        options = (self.shape, self.levels, self.wrap, self.seed)
        growth = Growth.checked(self.source.shape, *options)
        found = grow(stage, self.source, growth, inspect=True)
        assert found.steps is not None
        matches = zip(found.steps["pick"].tolist(), found.steps["error"].tolist(), strict=True)
        for step, (pick, error) in zip(wanted.steps, matches, strict=True):
            if (tuple(pick), error) != (step.pick, step.error):
                return (
                    f"picks {tuple(pick)} with error {error}, not {step.pick} with {step.error}, "
                    f"at pixel {step.pixel} of level {step.level}"
                )
        is_same = np.array_equal(gather(self.source, found.origins), wanted.pixels)
        return [] if is_same else "has the right picks, but another picture"


def fingerprint(texture: reference.Texture) -> dict[str, Any]:
    """What a golden case records."""
    return {
        "searches": len(texture.steps),
        "total_error": sum(step.error for step in texture.steps),
        "sha256": hashlib.sha256(texture.pixels.tobytes()).hexdigest(),
    }


def _golden(entry: dict[str, Any], _: Rng) -> PixelCase:
    source = pictures.golden_source(entry)[: entry["crop"][0], : entry["crop"][1]]
    options = {key: entry[key] for key in ("levels", "wrap", "seed")}
    return PixelCase(source, pictures.pair(entry["shape"]), golden=entry, **options)


def _random(rng: Rng) -> PixelCase:
    # A large sample gives a deep tree, and a small output keeps the reference quick.
    is_large = rng.random() < 0.15
    size = rng.integers(40, 80, 2) if is_large else rng.integers(5, 28, 2)
    most_levels = sum(-(-size.min() // 2**level) >= 5 for level in range(4))
    return PixelCase(
        source=pictures.any_kind(rng, (*size, rng.choice([3, 3, 3, 3, 1, 1, 2, 4, 16]))),
        shape=pictures.pair(rng.integers(1, 7 if is_large else 18, 2).tolist()),
        levels=int(rng.integers(1, most_levels + 1)),
        wrap=bool(rng.integers(2)),
        seed=int(rng.integers(2**64, dtype=np.uint64)),
    )


def _tight_ties(rng: Rng) -> PixelCase:
    """Bright columns that differ by a unit. They span few axes, so bounds equal errors but for
    rounding, and many errors tie."""
    columns = 254 + pictures.noise(rng, (1, 150, 3), 2)
    return PixelCase(np.repeat(columns[..., :1], 12, axis=0), (14, 30), 2)


def _large(size: Pair, shape: Pair, rng: Rng) -> PixelCase:
    """Few searches among many candidates. Only the far end has the dark greys that a small
    output asks for, so a stage that cannot reach it, or mixes candidates up, has to show it."""
    source = pictures.noise(rng, (*size, 3), 2) * np.uint8(255)
    far_end = np.s_[min(size[0] * 199 // 200, size[0] - 5) :, min(size[1] * 9 // 10, size[1] - 5) :]
    source[far_end] = 64 + pictures.noise(rng, source[far_end].shape, 128)
    return PixelCase(source, shape, 1, seed=int(rng.integers(2**32)))


def _on_picture(source: Array, rng: Rng) -> PixelCase:
    """As many pixels as keep the reference to seconds."""
    side = max(1, min(math.isqrt((1 << 21) // source[..., 0].size), 12))
    levels = 1 + (side > 2 and min(source.shape[:2]) > 8)
    return PixelCase(source, (side, side), levels, seed=int(rng.integers(2**32)))


#: The most pixels that a sample may have.
AT_LIMITS: dict[str, Callable[[Rng], PixelCase]] = {
    "pixel-limit/pixels": functools.partial(_large, (256, 16384), (1, 1))
}
ON_PICTURES: dict[str, Callable[[Array, Rng], PixelCase]] = {"pixel-image/small": _on_picture}
#: The cases that are always run.
FIXED: dict[str, Callable[[Rng], PixelCase]] = {
    **{
        f"pixel-golden/{name}": functools.partial(_golden, entry)
        for name, entry in pictures.golden_entries("pixels.json").items()
    },
    "pixel-hard/smallest": lambda rng: PixelCase(pictures.noise(rng, (5, 5, 3)), (1, 1), 1),
    "pixel-hard/flat": lambda rng: PixelCase(pictures.flat(rng, (20, 23, 3)), (9, 9), 2),
    "pixel-hard/saturated": lambda rng: PixelCase(
        pictures.noise(rng, (19, 18, 3), 2) * np.uint8(255), (12, 11), 2, wrap=True
    ),
    "pixel-hard/noise": lambda rng: PixelCase(pictures.noise(rng, (50, 47, 3)), (10, 10), 2),
    "pixel-hard/tight-ties": _tight_ties,
    "pixel-large/wide": functools.partial(_large, (6, 16384), (4, 4)),
    "pixel-large/tall": functools.partial(_large, (16384, 6), (4, 4)),
    "pixel-large/megapixel": functools.partial(_large, (1040, 1030), (1, 1)),
}
#: The kinds of random case, and how many of each go with one random quilt.
RANDOM: dict[str, tuple[Callable[[Rng], PixelCase], float]] = {"pixel-random": (_random, 1)}
