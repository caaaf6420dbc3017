"""The cases that variants are verified on. A name and a seed are enough to make one again."""

from __future__ import annotations

import itertools
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from quilting import InputError

from .reference import Array, Pair, draw

GOLDEN = Path(__file__).parent / "golden"
Rng = np.random.Generator


@dataclass(frozen=True)
class Case:
    """A quilt to make, or with `query` (a target and rectangles) one block to search for."""

    source: Array
    shape: Pair
    block: Pair
    overlap: Pair
    tolerance: float = 0.1
    seed: int = 0
    min_jump: int = 0
    query: tuple[Array, list[tuple[int, ...]]] | None = None
    #: The published picks and hash, which the reference has to match too.
    golden: dict[str, Any] = field(default_factory=dict)

    @property
    def is_plain(self) -> bool:
        """Whether the papers' stages can take it."""
        return self.query is None and self.source.shape[2] in (1, 3)


def _pair(value: Any) -> Pair:
    return (value, value) if isinstance(value, int) else (value[0], value[1])


def _golden_entries() -> dict[str, dict[str, Any]]:
    entries = json.loads((GOLDEN / "cases.json").read_text(encoding="utf-8"))
    return {"-".join(entry["name"].replace(",", "").split()): entry for entry in entries}


def _golden(entry: dict[str, Any]) -> Case:
    with Image.open(GOLDEN / entry["source"]) as picture:
        source = np.array(picture)
    shape, block, overlap = (_pair(entry[key]) for key in ("shape", "block", "overlap"))
    options = {key: entry[key] for key in ("tolerance", "seed", "min_jump") if key in entry}
    return Case(source, shape, block, overlap, golden=entry, **options)


def _noise(rng: Rng, shape: tuple[int, ...], levels: int = 256) -> Array:
    return rng.integers(0, levels, shape, dtype=np.uint8)


def _smooth(rng: Rng, shape: tuple[int, ...]) -> Array:
    walk = rng.normal(size=shape).cumsum(0).cumsum(1)
    return np.asarray((walk - walk.min()) * (255 / np.ptp(walk)), np.uint8)


def _flat(rng: Rng, shape: tuple[int, ...]) -> Array:
    return np.broadcast_to(_noise(rng, shape[2:]), shape).copy()


def _periodic(rng: Rng, shape: tuple[int, ...]) -> Array:
    period = rng.integers(1, rng.choice([4, 9, 80]), 2)
    cell = _noise(rng, (*period, shape[2]), 2) * np.uint8(rng.choice([1, 100, 255]))
    return cell[np.ix_(np.arange(shape[0]) % period[0], np.arange(shape[1]) % period[1])]


def _flawed(rng: Rng, shape: tuple[int, ...]) -> Array:
    """Periodic but for a few samples that are off by one: near ties beside exact ones."""
    return np.asarray(_periodic(rng, shape) ^ (rng.random(shape) < rng.choice([0.0005, 0.01, 0.3])))


def _half_white(rng: Rng, shape: tuple[int, ...]) -> Array:
    picture = _noise(rng, shape)
    picture.swapaxes(0, axis := int(rng.integers(2)))[: shape[axis] // 2] = 255
    return picture


_PICTURES = (_noise, _smooth, _smooth, _flat, _periodic, _flawed, _half_white)


def _random(rng: Rng, channels: int | None = None) -> Case:
    # A large source, with small blocks to keep the reference quick, spans several FFT tiles.
    is_large = rng.random() < 0.15
    size = rng.integers(60, 200, 2) if is_large else rng.integers(2, 50, 2)
    block = np.minimum(rng.integers(2, 15 if is_large else 42, 2), size)
    if not is_large and rng.random() < 0.1:
        block = size
    overlap = rng.integers(1, block)
    shape = rng.integers(1, (block - overlap) * (3 if is_large else 4) + overlap + 1)
    channels = channels or int(rng.choice([3, 3, 3, 3, 3, 1, 1, 2, 4, 5]))
    return Case(
        source=_PICTURES[rng.integers(len(_PICTURES))](rng, (*size, channels)),
        shape=_pair(shape.tolist()),
        block=_pair(block.tolist()),
        overlap=_pair(overlap.tolist()),
        tolerance=float(rng.choice([0, 0.0001, 0.1, 0.1, 0.1, 0.35, 3, 1e15])),
        seed=int(rng.integers(2**64, dtype=np.uint64)),
        min_jump=int(rng.choice([0, 0, 1, 3, 9, 70])),
    )


def _random_query(rng: Rng) -> Case:
    """Rectangles that may overlap, with any weights, over any channels."""
    case = _random(rng, channels=int(rng.choice([1, 2, 3, 4, 7, 16])))
    shape = (*case.block, case.source.shape[2])
    rects: list[tuple[int, ...]] = []
    for _ in range(rng.integers(1, 5)):
        y, x, channel = corner = rng.integers(0, shape)
        height, width, channels = rng.integers(1, shape - corner + 1)
        weight = rng.choice([0, 1, 1, 7, 16000])
        rects.append(tuple(map(int, (y, x, height, width, channel, channels, weight))))
    target = case.source[-shape[0] :, : shape[1]] ^ _noise(rng, shape, int(rng.choice([1, 2, 256])))
    return Case(case.source, case.block, case.block, (1, 1), case.tolerance, query=(target, rects))


def _white_on_black(rng: Rng) -> Case:
    """The first block is white, and `min_jump` leaves only black: the least error is over 2^32."""
    source = _noise(rng, (160, 340, 3), 3)
    source[:, :160] = 255
    seed = next(seed for seed in itertools.count() if draw(seed, 0, 0) % 181 == 0)
    return Case(source, (170, 170), (160, 160), (150, 150), 0.0001, seed, min_jump=150)


def _saturated_checks(rng: Rng) -> Case:
    """The largest norms that samples allow, around errors of a few units."""
    checks = np.indices((90, 140, 3))[:2].sum(0) % 2 * 255
    source = (checks ^ (rng.random(checks.shape) < 0.002)).astype(np.uint8)
    return Case(source, (80, 80), (48, 48), (24, 24), min_jump=2)


def _huge_block(rng: Rng) -> Case:
    return Case(_flawed(rng, (404, 409, 3)), (500, 500), (400, 400), (300, 300), 0.001, min_jump=2)


def _near_ties(rng: Rng) -> Case:
    source = _noise(rng, (70, 150, 3), 2)
    source[:, 75:] += 254
    return Case(source, (60, 60), (24, 24), (8, 8), 0.02, min_jump=5)


def _tied_above_zero(rng: Rng) -> Case:
    """Thousands of equal candidates, none of which matches exactly."""
    source = np.tile(_noise(rng, (2, 3, 3)), (60, 70, 1))
    source[50:54, 100:103] = 0
    rects: list[tuple[int, ...]] = [(0, 0, 5, 20, 0, 3, 1), (5, 0, 15, 5, 0, 3, 1)]
    return Case(source, (20, 20), (20, 20), (1, 1), 0, query=(source[:20, :20] ^ 1, rects))


_HARD: dict[str, Callable[[Rng], Case]] = {
    "white-on-black": _white_on_black,
    "saturated-checks": _saturated_checks,
    "huge-block": _huge_block,
    "near-ties": _near_ties,
    "tied-above-zero": _tied_above_zero,
    "block-is-source": lambda rng: Case(_noise(rng, (17, 33, 3)), (40, 70), (17, 33), (5, 16)),
    "smallest": lambda rng: Case(_noise(rng, (2, 2, 3)), (5, 5), (2, 2), (1, 1)),
    "flat": lambda rng: Case(_flat(rng, (70, 131, 3)), (40, 40), (16, 16), (6, 6), min_jump=9),
    "periodic": lambda rng: Case(_periodic(rng, (64, 150, 3)), (50, 50), (18, 18), (7, 7)),
}


def names(random_cases: int) -> list[str]:
    """The golden and hard cases, that many random quilts, and a quarter as many general queries."""
    return [
        *(f"golden/{name}" for name in _golden_entries()),
        *(f"hard/{name}" for name in _HARD),
        *(f"random/{index}" for index in range(random_cases)),
        *(f"query/{index}" for index in range(-(-random_cases // 4))),
    ]


def make(name: str, seed: int) -> Case:
    """The case of that name."""
    kind, _, which = name.partition("/")
    rng = np.random.default_rng([seed, *name.encode()])
    if kind == "golden" and which in _golden_entries():
        return _golden(_golden_entries()[which])
    if kind == "hard" and which in _HARD:
        return _HARD[which](rng)
    if kind in ("random", "query") and which.isdigit():
        return _random(rng) if kind == "random" else _random_query(rng)
    raise InputError(f"there is no case {name!r}; give one like golden/plain or random/7")
