"""Generated samples whose structure is known: boards, plaids, lattices and a seascape."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

Array = NDArray[Any]
Move = tuple[float, float]


def _grainy(colours: Array, rng: np.random.Generator, strength: float = 6) -> Array:
    grain = rng.normal(0, strength, (*colours.shape[:2], 1))
    return np.asarray(np.clip(colours + grain, 0, 255), np.uint8)


def boards(
    seed: int = 0, side: int = 256, count: int = 9, is_even: bool = False, roughness: float = 0
) -> Array:
    """Boards that run across, each of one colour, with dark joints and a grain along them.
    `roughness` adds a coarse grain, beside which their colours count for little in a match."""
    rng = np.random.default_rng([count, seed])
    edges = np.cumsum(np.ones(count) if is_even else rng.uniform(0.75, 1.25, count))
    y = (np.arange(side) + 0.5) * edges[-1] / side
    board = np.searchsorted(edges, y)
    tones = (160, 115, 75) + rng.uniform(-1, 1, (count, 1)) * (24, 4, -16)
    tones *= rng.uniform(0.85, 1.15, (count, 1))
    grain = ndimage.gaussian_filter(rng.normal(0, 1, (side, side)), (0.7, side / 24))
    wave = ndimage.gaussian_filter(rng.normal(0, 1, (count, side, side)), (0, 7, side / 7))
    rings = np.sin(2.5 * wave[board, np.arange(side)] / wave.std() + np.arange(side)[:, None] / 1.3)
    colours = tones[board][:, None] * (1 + 0.04 * (grain / grain.std() + rings))[..., None]
    colours[np.abs(y[:, None] - edges).min(1) * side / edges[-1] < 0.9] *= 0.45
    rough = ndimage.gaussian_filter(rng.normal(size=(side, side)), (0.6, 1.2))
    return _grainy(colours + roughness * (rough / rough.std())[..., None], rng, 3)


def plaid(seed: int = 0, side: int = 256, sett: int = 0) -> Array:
    """Threads of some colours in a twill. Their order repeats every `sett` pixels, or never."""
    rng = np.random.default_rng([sett, seed])
    dyes = np.array([(165, 30, 35), (25, 70, 50), (25, 35, 80), (225, 195, 90), (20, 20, 25)])
    order = rng.choice(len(dyes), side, p=(0.3, 0.25, 0.2, 0.1, 0.15))
    widths = np.where(order == 3, 2, rng.integers(2, 9, side) * 2)
    threads = dyes[np.resize(order.repeat(widths)[: sett or side], side)]
    y, x = np.indices((side, side))
    return _grainy(np.where(((x + y) % 4 < 2)[..., None], threads[y], threads[x]), rng)


def lattice(
    first: Move,
    second: Move,
    motif: Callable[[Array, Array], Array],
    side: int = 256,
    seed: int = 0,
) -> Array:
    """A motif at every sum of two moves. It maps the shares of each, from -0.5 to 0.5, to a shade
    from 0 to 1."""
    places = np.indices((2 * side, 2 * side)) / 2
    shares = np.tensordot(np.linalg.inv(np.transpose([first, second])), places, 1)
    shade = motif(*((shares + 0.5 + 1e-9) % 1 - 0.5)).reshape(side, 2, side, 2).mean((1, 3))
    colours = (45, 60, 80) + shade[..., None] * (170, 150, 110)
    return _grainy(colours, np.random.default_rng(seed))


def _pennies(u: Array, v: Array) -> Array:
    corners = ((u - i, v - j) for i in (-1, 0, 1) for j in (-1, 0, 1))
    return np.asarray(np.min([a * a + a * b + b * b for a, b in corners], 0) < 0.19)


#: Each has its two moves, down and across, and its motif.
LATTICES: dict[str, tuple[Move, Move, Callable[[Array, Array], Array]]] = {
    "chequer": ((11, 11), (11, -11), lambda u, v: (np.floor(u + v) + np.floor(u - v)) % 2),
    "pennies": ((0, 21), (18.187, 10.5), _pennies),
    "diamonds": ((17, 10.3), (17, -10.3), lambda u, v: np.maximum(abs(u), abs(v)) < 0.42),
    "twill": (
        (3, 3),
        (9, -3),
        lambda u, v: np.cos(np.pi * v) ** 2 * (0.7 + 0.3 * np.cos(2 * np.pi * u)),
    ),
    "bond": (
        (0, 44),
        (14.5, 22),
        lambda u, v: (abs(v) < 0.42) & (abs((u + v / 2 + 0.5) % 1 - 0.5) < 0.47),
    ),
}


def seascape(seed: int = 0, side: int = 256, horizon: float = 0.5, haze: float = 0) -> Array:
    """Soft clouds in a graded sky, over a rippled sea whose horizon is level, at that share of the
    height. `haze` is how much of the sky's colour the far sea takes on."""
    rng, y = np.random.default_rng(seed), np.arange(side)[:, None] / side

    def field(down: float, across: float) -> Array:
        noise = ndimage.gaussian_filter(rng.normal(size=(side, side)), (down, across))
        return np.asarray(noise / noise.std())[..., None]

    sky = (125, 160, 205) + (y / horizon)[..., None] * (60, 40, 15) + field(5, 22) * (13, 9, 4)
    sea = (50, 85, 115) - (y - horizon)[..., None] * 40 + 4 * field(0.6, 4) + 3 * field(6, 25)
    sea += haze * np.array((135, 115, 105)) * np.exp(-3 * np.abs(y - horizon))[..., None]
    return _grainy(np.where((y < horizon)[..., None], sky, sea), rng, 0.4)
