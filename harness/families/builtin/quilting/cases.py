"""The cases of quilting."""

from __future__ import annotations

import functools
import hashlib
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quilting._workbench import (
    MAX_SOURCE_PIXELS,
    MAX_SOURCE_SIDE,
    QUILTING,
    BlockPlan,
    Rect,
    Stage,
    quilt_plainly,
)

from ....family import Case, Remark
from .. import pictures
from ..pictures import Rng, flat, flawed, noise, pair, periodic
from . import reference
from .reference import Array, Pair, draw

Query = tuple[Array, list[tuple[int, ...]]]


@dataclass(frozen=True)
class QuiltCase(Case):
    """A quilt to make, or with `query` (a target and rectangles) one block to search for."""

    source: Array
    shape: Pair
    block: Pair
    overlap: Pair
    tolerance: float = 0.1
    seed: int = 0
    min_jump: int = 0
    query: Query | None = None
    #: The published picks and hash, which the reference has to match too.
    golden: dict[str, Any] = field(default_factory=dict)

    @property
    def is_plain(self) -> bool:
        """Whether the papers' stages can take it."""
        return self.query is None and self.source.shape[2] in (1, 3)

    def suits(self, stage: Stage) -> bool:
        """Whether the stage can take it."""
        return stage.family == QUILTING and (self.is_plain or stage.is_general)

    def expected(self) -> reference.Quilt:
        """The reference's result."""
        search = None
        if self.query:
            error = reference.errors(self.source, *self.query)

            def search(*plain: object) -> tuple[int, reference.Array]:
                return reference.pool_of(error, error >= 0, round(self.tolerance * 10000))

        options = (self.tolerance, self.seed, self.min_jump, search)
        quilt = reference.quilt(self.source, self.shape, self.block, self.overlap, *options)
        picks, digest = [list(pick) for pick in quilt.picks], hashlib.sha256(quilt.pixels.tobytes())
        pictures.check_golden(self.golden, {"picks": picks, "sha256": digest.hexdigest()})
        return quilt

    def judge(self, stage: Stage, wanted: reference.Quilt) -> str | list[Remark]:
        """Run the stage with fenced buffers, and name the first difference."""
        settings = BlockPlan.checked(
            self.source.shape,
            *(self.shape, self.block, self.overlap, self.tolerance, self.seed, self.min_jump),
        )
        query = (self.query[0], [Rect(*rect) for rect in self.query[1]]) if self.query else None
        # The thread count follows from the case, so that a replay has the same one.
        threads = 1 + sum(self.shape) % 3
        found = quilt_plainly(
            stage, self.source, settings, threads=threads, inspect=True, query=query
        )
        assert found.pools is not None

        for index, place in enumerate(np.ndindex(settings.grid)):
            least, pool = found.least_errors[index], found.pools[index]
            if least != wanted.least_errors[index]:
                return (
                    f"has least error {least}, not {wanted.least_errors[index]}, at block {place}"
                )
            if (strays := pool != wanted.pools[index]).any():
                y, x = divmod(int(strays.argmax()), pool.shape[1])
                fault = "an extra" if pool[y, x] else "a missing"
                return f"has {fault} candidate ({y}, {x}) in the pool at block {place}"
            if (pick := tuple(found.picks[index].tolist())) != wanted.picks[index]:
                return f"picks {pick}, not {wanted.picks[index]}, at block {place}"
        if len(strays := np.argwhere(found.pixels != wanted.pixels)):
            y, x, _ = strays[0].tolist()
            row, col = (
                min(at // settings.step[i], settings.grid[i] - 1) for i, at in enumerate((y, x))
            )
            return (
                f"has the right picks, but pixel ({y}, {x}) is wrong, in a seam of block {row, col}"
            )
        return []


def _golden(entry: dict[str, Any], _: Rng) -> QuiltCase:
    shape, block, overlap = (pair(entry[key]) for key in ("shape", "block", "overlap"))
    options = {key: entry[key] for key in ("tolerance", "seed", "min_jump") if key in entry}
    return QuiltCase(pictures.golden_source(entry), shape, block, overlap, golden=entry, **options)


def _random(rng: Rng, channels: int | None = None) -> QuiltCase:
    # A large source, with small blocks to keep the reference quick, spans several FFT tiles.
    is_large = rng.random() < 0.15
    size = rng.integers(60, 200, 2) if is_large else rng.integers(2, 50, 2)
    block = np.minimum(rng.integers(2, 15 if is_large else 42, 2), size)
    if not is_large and rng.random() < 0.1:
        block = size
    overlap = rng.integers(1, block)
    shape = rng.integers(1, (block - overlap) * (3 if is_large else 4) + overlap + 1)
    channels = channels or int(rng.choice([3, 3, 3, 3, 3, 1, 1, 2, 4, 5]))
    return QuiltCase(
        source=pictures.any_kind(rng, (*size, channels)),
        shape=pair(shape.tolist()),
        block=pair(block.tolist()),
        overlap=pair(overlap.tolist()),
        tolerance=float(rng.choice([0, 0.0001, 0.1, 0.1, 0.1, 0.35, 3, 1e15])),
        seed=int(rng.integers(2**64, dtype=np.uint64)),
        min_jump=int(rng.choice([0, 0, 1, 3, 9, 70])),
    )


def _random_query(rng: Rng) -> QuiltCase:
    """Rectangles that may overlap, with any weights, over any channels."""
    case = _random(rng, channels=int(rng.choice([1, 2, 3, 4, 7, 16])))
    shape = (*case.block, case.source.shape[2])
    rects: list[tuple[int, ...]] = []
    for _ in range(rng.integers(1, 5)):
        y, x, channel = corner = rng.integers(0, shape)
        height, width, channels = rng.integers(1, shape - corner + 1)
        weight = rng.choice([0, 1, 1, 7, 16000])
        rects.append(tuple(map(int, (y, x, height, width, channel, channels, weight))))
    target = case.source[-shape[0] :, : shape[1]] ^ noise(rng, shape, int(rng.choice([1, 2, 256])))
    return QuiltCase(
        case.source, case.block, case.block, (1, 1), case.tolerance, query=(target, rects)
    )


def _white_on_black(rng: Rng) -> QuiltCase:
    """The first block is white, and `min_jump` leaves only black: the least error is over 2^32."""
    source = noise(rng, (160, 340, 3), 3)
    source[:, :160] = 255
    seed = next(seed for seed in itertools.count() if draw(seed, 0, 0) % 181 == 0)
    return QuiltCase(source, (170, 170), (160, 160), (150, 150), 0.0001, seed, min_jump=150)


def _saturated_checks(rng: Rng) -> QuiltCase:
    """The largest norms that samples allow, around errors of a few units."""
    checks = np.indices((90, 140, 3))[:2].sum(0) % 2 * 255
    source = (checks ^ (rng.random(checks.shape) < 0.002)).astype(np.uint8)
    return QuiltCase(source, (80, 80), (48, 48), (24, 24), min_jump=2)


def _huge_block(rng: Rng) -> QuiltCase:
    return QuiltCase(
        flawed(rng, (404, 409, 3)), (500, 500), (400, 400), (300, 300), 0.001, min_jump=2
    )


def _near_ties(rng: Rng) -> QuiltCase:
    source = noise(rng, (70, 150, 3), 2)
    source[:, 75:] += 254
    return QuiltCase(source, (60, 60), (24, 24), (8, 8), 0.02, min_jump=5)


def _scan(rng: Rng) -> QuiltCase:
    """Paper with one level of noise, specks just in and out of a close-up's reach, and print."""
    source = 255 - noise(rng, (150, 170, 3), 2)
    source[rng.random(source.shape) < 0.002] -= 9
    source[rng.random(source.shape) < 0.001] -= 24
    source[:, 140:] = noise(rng, (150, 30, 3))
    return QuiltCase(source, (40, 40), (16, 16), (8, 8), min_jump=4)


def _one_hue(size: Pair, block: int, rng: Rng) -> QuiltCase:
    """One axis holds all colours, so a projection's bound is the error, but for rounding."""
    source = (noise(rng, (*size, 1), 2) + 120 * (np.arange(size[1]) // 90 % 2)[:, None]) * [1, 2, 1]
    target = source[:block, :block] ^ (noise(rng, (block, block, 1), 2) * [1, 2, 1])
    query: Query = target.astype(np.uint8), [(0, 0, block, block, 0, 3, 1)]
    return QuiltCase(source.astype(np.uint8), pair(block), pair(block), (1, 1), 0.5, query=query)


def _heavy_guide(rng: Rng) -> QuiltCase:
    source = noise(rng, (90, 140, 4))
    query: Query = noise(rng, (9, 9, 4)), [(0, 0, 3, 9, 0, 3, 10), (0, 0, 9, 9, 3, 1, 270)]
    return QuiltCase(source, (9, 9), (9, 9), (1, 1), 0.3, query=query)


def _tied_above_zero(rng: Rng) -> QuiltCase:
    """Thousands of equal candidates, none of which matches exactly."""
    source = np.tile(noise(rng, (2, 3, 3)), (60, 70, 1))
    source[50:54, 100:103] = 0
    rects: list[tuple[int, ...]] = [(0, 0, 5, 20, 0, 3, 1), (5, 0, 15, 5, 0, 3, 1)]
    return QuiltCase(source, (20, 20), (20, 20), (1, 1), 0, query=(source[:20, :20] ^ 1, rects))


def _large(size: Pair, block: Pair, grid: Pair, tolerance: float, rng: Rng) -> QuiltCase:
    """Few searches among many candidates. Their pools are thousands, scattered over the source, so
    a stage that loses some candidates, or mixes them up, has to show it."""
    overlap = block[0] * 3 // 5, block[1] * 3 // 5
    shape = pair([count * (b - o) + o for count, b, o in zip(grid, block, overlap, strict=True)])
    seed = int(rng.integers(2**32))
    return QuiltCase(noise(rng, (*size, 3)), shape, block, overlap, tolerance, seed, min_jump=1)


def _large_ties(rng: Rng) -> QuiltCase:
    """One in 64 of a million candidates matches exactly."""
    return QuiltCase(noise(rng, (1030, 1040, 3), 2), (2, 4), (2, 2), (1, 1))


def _on_picture(source: Array, block: int, min_jump: int, rng: Rng) -> QuiltCase:
    """A few searches in a user's picture, with blocks that keep the reference to seconds."""
    affordable = math.isqrt(_MOST_PIXELS_COMPARED // source[..., 0].size)
    block = max(2, min(block, affordable, *source.shape[:2]))
    side, seed = 2 * block - block // 2, int(rng.integers(2**32))
    return QuiltCase(source, pair(side), pair(block), pair(block // 2), 0.1, seed, min_jump)


_MOST_PIXELS_COMPARED = 1 << 27
_LARGE: dict[str, Callable[[Rng], QuiltCase]] = {
    "wide": functools.partial(_large, (7, MAX_SOURCE_SIDE), (3, 4), (2, 2), 4),
    "tall": functools.partial(_large, (MAX_SOURCE_SIDE, 7), (4, 3), (2, 2), 4),
    "wide-block": functools.partial(_large, (3, MAX_SOURCE_SIDE), (2, 16300), (2, 1), 0.02),
    "tall-block": functools.partial(_large, (MAX_SOURCE_SIDE, 3), (16300, 2), (1, 2), 0.02),
    "megapixel": functools.partial(_large, (1060, 1050), (2, 2), (2, 2), 20),
    "one-hue": functools.partial(_one_hue, (500, 640), 4),
    "megapixel-ties": _large_ties,
    # Past 2^24 candidates, which a float cannot count.
    "17-megapixels": functools.partial(_large, (4130, 4140), (2, 2), (1, 2), 40),
}
#: The most pixels that a source may have. It takes seconds and gigabytes.
AT_LIMITS: dict[str, Callable[[Rng], QuiltCase]] = {
    "limit/pixels": functools.partial(
        _large, (MAX_SOURCE_PIXELS // MAX_SOURCE_SIDE, MAX_SOURCE_SIDE), (2, 2), (1, 2), 40
    )
}
ON_PICTURES: dict[str, Callable[[Array, Rng], QuiltCase]] = {
    "image/small-blocks": lambda source, rng: _on_picture(source, 8, 2, rng),
    "image/large-blocks": lambda source, rng: _on_picture(source, 48, 12, rng),
    "image/copying": lambda source, rng: _on_picture(source, 20, 0, rng),
}
_HARD: dict[str, Callable[[Rng], QuiltCase]] = {
    "white-on-black": _white_on_black,
    "saturated-checks": _saturated_checks,
    "huge-block": _huge_block,
    "near-ties": _near_ties,
    "scan": _scan,
    "one-hue": functools.partial(_one_hue, (60, 100), 5),
    "heavy-guide": _heavy_guide,
    "tied-above-zero": _tied_above_zero,
    "block-is-source": lambda rng: QuiltCase(noise(rng, (17, 33, 3)), (40, 70), (17, 33), (5, 16)),
    "one-row": lambda rng: QuiltCase(
        noise(rng, (20, 70, 3)), (12, 40), (12, 12), (6, 6), min_jump=2
    ),
    "smallest": lambda rng: QuiltCase(noise(rng, (2, 2, 3)), (5, 5), (2, 2), (1, 1)),
    "flat": lambda rng: QuiltCase(flat(rng, (70, 131, 3)), (40, 40), (16, 16), (6, 6), min_jump=9),
    "periodic": lambda rng: QuiltCase(periodic(rng, (64, 150, 3)), (50, 50), (18, 18), (7, 7)),
}
#: The cases that are always run.
FIXED: dict[str, Callable[[Rng], QuiltCase]] = {
    **{
        f"golden/{name}": functools.partial(_golden, entry)
        for name, entry in pictures.golden_entries("cases.json").items()
    },
    **{f"hard/{name}": make for name, make in _HARD.items()},
    **{f"large/{name}": make for name, make in _LARGE.items()},
}
#: The kinds of random case, and how many of each go with one random quilt.
RANDOM: dict[str, tuple[Callable[[Rng], QuiltCase], float]] = {
    "random": (_random, 1),
    "query": (_random_query, 0.25),
}
