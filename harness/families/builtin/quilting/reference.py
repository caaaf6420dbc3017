"""The rule of docs/rule.md in plain NumPy. It shares no code with the stages or their loader."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[Any]
Pair = tuple[int, int]
_MOST_SAMPLES_AT_ONCE = 1 << 20
#: y, x, height, width, first channel, channels, weight
Region = Iterable[Sequence[int]]
#: Gives the least error and the pool, from the target, the known region, the allowed candidates
#: and the tolerance.
Search = Callable[[Array, Region, Array, int], tuple[int, Array]]


@dataclass(frozen=True)
class Quilt:
    """The output, and each block's pick, least error and pool."""

    pixels: Array
    picks: list[Pair]
    least_errors: list[int]
    pools: list[Array]


def mix(z: int) -> int:
    """SplitMix64."""
    z = (z + 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def draw(seed: int, row: int, col: int) -> int:
    """The random number of one block."""
    return mix(mix(mix(seed) ^ row) ^ col)


def errors(source: Array, target: Array, region: Region) -> Array:
    """Every candidate's weighted sum of squared differences."""
    windows = sliding_window_view(source, target.shape)[:, :, 0]
    total = np.zeros(windows.shape[:2], np.int64)
    for top, left, height, width, first, channels, weight in region:
        # So many rows of the block and of candidates at once, as far as memory allows.
        fitting = max(1, _MOST_SAMPLES_AT_ONCE // max(1, windows.shape[1] * width * channels))
        lines = max(1, min(height, fitting))
        band = max(1, fitting // lines)
        for start, y in itertools.product(
            range(0, len(total), band), range(top, top + height, lines)
        ):
            rows, end = np.s_[start : start + band], min(y + lines, top + height)
            part = np.s_[..., y:end, left : left + width, first : first + channels]
            difference = np.subtract(windows[rows][part], target[part], dtype=np.int64, order="C")
            difference = difference.reshape(*difference.shape[:2], -1)
            total[rows] += weight * np.einsum("yxs,yxs->yx", difference, difference)
    return total


def pool_of(error: Array, allowed: Array, tolerance: int) -> tuple[int, Array]:
    """The least error, and the candidates within the tolerance of it."""
    best = int(error[allowed].min())
    return best, allowed & (error <= min(best + best * tolerance // 10000, 2**63 - 1))


def allowed_by_jump(usable: Array, continuations: list[Pair], min_jump: int) -> Array:
    """The usable candidates that are far enough from every continuation, or all if none is."""
    ys, xs = np.ogrid[: usable.shape[0], : usable.shape[1]]
    allowed = usable.copy()
    for y, x in continuations:
        allowed &= (abs(ys - y) >= min_jump) | (abs(xs - x) >= min_jump)
    return allowed if allowed.any() else usable


def costs(surface: Array) -> Array:
    """The cost of the cheapest path from the first row to each cell."""
    cost = surface.astype(np.int64)
    for y in range(1, len(cost)):
        above = np.concatenate([cost[y - 1, :1], cost[y - 1], cost[y - 1, -1:]])
        cost[y] += np.minimum(np.minimum(above[:-2], above[1:-1]), above[2:])
    return cost


def trace(cost: Array, start: int) -> list[int]:
    """From column `start` of the first row, step to the cheapest of three. Ties go left."""
    columns = [start]
    for row in cost[1:]:
        first = max(columns[-1] - 1, 0)
        columns.append(first + int(row[first : columns[-1] + 2].argmin()))
    return columns


def path(surface: Array) -> Array:
    """The column of the cheapest path down `surface`, in each row."""
    cost = costs(surface)
    return np.array(trace(cost[::-1], int(cost[-1].argmin()))[::-1])


def cut(chosen: Array, target: Array, top: int, left: int) -> Array:
    """Which pixels come from the pick, when `top` rows and `left` columns are known."""
    surface = ((chosen.astype(np.int64) - target) ** 2).sum(axis=2)
    ys, xs = np.indices(surface.shape)
    copied = np.ones(surface.shape, bool)
    if left:
        copied &= xs >= path(surface[:, :left])[:, None]
    if top:
        copied &= ys >= path(surface[:top].T)[None, :]
    return copied


def question(
    place: Pair,
    block: Pair,
    overlap: Pair,
    candidates: Sequence[int],
    neighbours: tuple[Pair, Pair],
    min_jump: int,
) -> tuple[Region, Array]:
    """A block's known region and allowed candidates. `candidates` has their rows, columns and
    channels, and `neighbours` the picks above and to the left."""
    (row, col), (rows, cols, channels), (above, before) = place, candidates, neighbours
    top, left = overlap[0] * (row > 0), overlap[1] * (col > 0)
    region = [(0, 0, top, block[1], 0, channels, 1), (top, 0, block[0] - top, left, 0, channels, 1)]
    continuations = [(above[0] + block[0] - overlap[0], above[1])] if row > 0 else []
    continuations += [(before[0], before[1] + block[1] - overlap[1])] if col > 0 else []
    return region, allowed_by_jump(np.ones((rows, cols), bool), continuations, min_jump)


def pick(pool: Array, seed: int, place: Pair) -> Pair:
    """The member of the pool that the block's draw selects."""
    members = np.flatnonzero(pool)
    return divmod(int(members[draw(seed, *place) % len(members)]), int(pool.shape[1]))


def quilt(
    source: Array,
    shape: Pair,
    block: Pair,
    overlap: Pair,
    tolerance: float = 0.1,
    seed: int = 0,
    min_jump: int = 0,
    search: Search | None = None,
) -> Quilt:
    """Quilt an H x W x C source. `search` replaces the exact search, for the peers."""
    (bh, bw), (oh, ow), channels = block, overlap, source.shape[2]
    sy, sx = bh - oh, bw - ow
    rows, cols = max(1, -((oh - shape[0]) // sy)), max(1, -((ow - shape[1]) // sx))
    candidates = (source.shape[0] - bh + 1, source.shape[1] - bw + 1)
    canvas = np.zeros((rows * sy + oh, cols * sx + ow, channels), source.dtype)
    result = Quilt(canvas[: shape[0], : shape[1]], [], [], [])
    for r, c in np.ndindex(rows, cols):
        target = canvas[r * sy : r * sy + bh, c * sx : c * sx + bw]
        neighbours = result.picks[-cols] if r else (0, 0), result.picks[-1] if c else (0, 0)
        region, allowed = question(
            (r, c), block, overlap, (*candidates, channels), neighbours, min_jump
        )
        t = round(tolerance * 10000)
        if search:
            best, pool = search(target, region, allowed, t)
        else:
            best, pool = pool_of(errors(source, target, region), allowed, t)
        y, x = pick(pool, seed, (r, c))
        chosen = source[y : y + bh, x : x + bw]
        copied = cut(chosen, target, oh * (r > 0), ow * (c > 0))
        target[copied] = chosen[copied]
        result.picks.append((y, x))
        result.least_errors.append(best)
        result.pools.append(pool)
    return result
