"""The sources of the cases: golden ones from files, and generated ones of several kinds."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from quilting import QuiltError
from quilting._workbench import Array, Pair

GOLDEN = Path(__file__).parent / "golden"
Rng = np.random.Generator


def pair(value: Any) -> Pair:
    """A vertical and a horizontal size, where one number stands for both."""
    return (value, value) if isinstance(value, int) else (value[0], value[1])


def golden_entries(file: str) -> dict[str, dict[str, Any]]:
    """The golden cases of a file, each by a name that needs no quoting."""
    entries = json.loads((GOLDEN / file).read_text(encoding="utf-8"))
    return {"-".join(entry["name"].replace(",", "").split()): entry for entry in entries}


def golden_source(entry: dict[str, Any]) -> Array:
    """The picture that a golden case names."""
    with Image.open(GOLDEN / entry["source"]) as picture:
        return np.array(picture)


def check_golden(entry: dict[str, Any], found: dict[str, Any]) -> None:
    """Holds the reference itself to a golden case. Other cases have an empty entry."""
    if entry and not found.items() <= entry.items():
        raise QuiltError(f"the reference fails golden case {entry['name']!r}; restore both")


def noise(rng: Rng, shape: tuple[int, ...], levels: int = 256) -> Array:
    return rng.integers(0, levels, shape, dtype=np.uint8)


def smooth(rng: Rng, shape: tuple[int, ...]) -> Array:
    walk = rng.normal(size=shape).cumsum(0).cumsum(1)
    return np.asarray((walk - walk.min()) * (255 / np.ptp(walk)), np.uint8)


def flat(rng: Rng, shape: tuple[int, ...]) -> Array:
    return np.broadcast_to(noise(rng, shape[2:]), shape).copy()


def periodic(rng: Rng, shape: tuple[int, ...]) -> Array:
    period = rng.integers(1, rng.choice([4, 9, 80]), 2)
    cell = noise(rng, (*period, shape[2]), 2) * np.uint8(rng.choice([1, 100, 255]))
    return cell[np.ix_(np.arange(shape[0]) % period[0], np.arange(shape[1]) % period[1])]


def flawed(rng: Rng, shape: tuple[int, ...]) -> Array:
    """Periodic but for a few samples that are off by one: near ties beside exact ones."""
    return np.asarray(periodic(rng, shape) ^ (rng.random(shape) < rng.choice([0.0005, 0.01, 0.3])))


def half_white(rng: Rng, shape: tuple[int, ...]) -> Array:
    picture = noise(rng, shape)
    picture.swapaxes(0, axis := int(rng.integers(2)))[: shape[axis] // 2] = 255
    return picture


def any_kind(rng: Rng, shape: tuple[int, ...]) -> Array:
    """A picture of a kind that is drawn at random."""
    kinds = (noise, smooth, smooth, flat, periodic, flawed, half_white)
    return kinds[rng.integers(len(kinds))](rng, shape)
