"""The extensions of docs/rule.md in plain NumPy: tiles, masks, other cuts and metrics, and guides.

Like reference.py it shares nothing with the C code. It wraps by taking indexes modulo the size.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from . import reference
from .reference import Array, Pair, Search


def _axis(size: int, block: int, overlap: int, wraps: bool) -> tuple[list[int], int, int, int]:
    """The blocks' starts, their size and overlap, and the canvas's length."""
    step = block - overlap
    if not wraps:
        count = max(1, -((overlap - size) // step))
        return [i * step for i in range(count)], block, overlap, count * step + overlap
    count = max(2, -(-size // step))
    short, long = size // count, -(-size // count)
    overlap = max(1, min(overlap, 2 * short - long))
    return [i * size // count for i in range(count)], long + overlap, overlap, size


def _surface(a: Array, b: Array, weights: Sequence[int]) -> Array:
    squares = (a.astype(np.int64) - b) ** 2
    return np.asarray(np.sqrt(squares @ weights) if weights else squares.sum(-1), np.int64)


def _joint_paths(surface: Array, top: int, left: int) -> tuple[Array, Array]:
    up = reference.costs(surface[::-1, :left])[::-1]
    back = reference.costs(surface[:top, ::-1].T)[::-1]
    total = up[:top] + back[:left].T - surface[:top, :left]
    y, x = divmod(int(total.argmin()), left)
    return (
        np.array([x] * y + reference.trace(up[y:], x)),
        np.array([y] * x + reference.trace(back[x:], y)),
    )


def _lines(surface: Array, first: int, last: int) -> list[int]:
    """The cheapest of the first so many rows, and of the last."""
    sums = surface.sum(1)
    top = sums[:first].argmin() if first else 0
    return [int(top), len(sums) - (last - int(sums[-last:].argmin()) if last else 1)]


def _cut(
    surface: Array,
    top: int,
    left: int,
    bottom: int,
    right: int,
    joint: bool,
    straight: Sequence[list[int] | None] = (None, None),
) -> tuple[Array, list[tuple[Array, Array]]]:
    """Which pixels are copied, and the rows and columns of each path. Seams are `straight` along an
    axis that has a list: at its two places, or if it is empty where they cost least."""
    (height, width), (ys, xs) = surface.shape, np.indices(surface.shape)
    down, across = np.arange(height), np.arange(width)
    first_x: Array
    if joint and top and left:
        first_x, first_y = _joint_paths(surface, top, left)
    else:
        first_x = reference.path(surface[:, :left]) if left else 0 * down
        first_y = reference.path(surface[:top].T) if top else 0 * across
    last_x = width - right + (reference.path(surface[:, -right:]) if right else 0 * down)
    last_y = height - bottom + (reference.path(surface[-bottom:].T) if bottom else 0 * across)
    if straight[0] is not None:
        first_y, last_y = (n + 0 * across for n in straight[0] or _lines(surface, top, bottom))
    if straight[1] is not None:
        first_x, last_x = (n + 0 * down for n in straight[1] or _lines(surface.T, left, right))
    copied = (xs >= first_x[:, None]) & (xs <= last_x[:, None]) & (ys >= first_y) & (ys <= last_y)
    paths = [(first_y, across), (down, first_x), (last_y, across), (down, last_x)]
    return copied, [p for p, depth in zip(paths, (top, left, bottom, right), strict=True) if depth]


class Grid(NamedTuple):
    """Where the blocks lie. Each field is a pair, down and across."""

    starts: tuple[list[int], list[int]]
    block: Pair
    overlap: Pair
    size: Pair
    wraps: Sequence[bool]


class Steering(Protocol):
    """What the preset `natural` adds to the choice of a block."""

    @property
    def straight(self) -> Sequence[bool]:
        """Whether the seams between rows of blocks are straight, and those between columns."""

    def allowed(self, allowed: Array, grid: Grid, place: Pair, picks: Mapping[Pair, Pair]) -> Array:
        """Those that are left."""

    def penalties(
        self, allowed: Array, grid: Grid, place: Pair, picks: Mapping[Pair, Pair], samples: int
    ) -> Array:
        """What each candidate adds to its error."""


def _sampled(allowed: Array, one_in: int, draw: int) -> Array:
    drawn = np.zeros(allowed.size, bool)
    for index in range(-(-allowed.size // one_in)):
        drawn[reference.mix((draw + index) % 2**64) % allowed.size] = True
    sample = allowed & drawn.reshape(allowed.shape)
    return sample if sample.any() else allowed


@dataclass(frozen=True)
class Guidance:
    """The source's guide, what it should be in the output, and the pass before."""

    guide: Array
    wanted: Array
    percent: int
    previous: Array | None = None


def quilt(
    source: Array,
    shape: Pair,
    block: Pair,
    overlap: Pair,
    *,
    tolerance: float = 0.1,
    seed: int = 0,
    min_jump: int = 0,
    method: str = "cut",
    corner: str = "separate",
    weights: Sequence[int] = (),
    tile: str = "",
    regions: Array | None = None,
    sample: int = 1,
    tries: int = 1,
    steering: Steering | None = None,
    guidance: Guidance | None = None,
    search: Search | None = None,
) -> Array:
    """Each output pixel's index in an H x W x C source. A block lies within one non-zero region."""
    wraps = ["y" in tile and shape[0] > 1, "x" in tile and shape[1] > 1]
    (tops, bh, oh, height), (lefts, bw, ow, width) = map(_axis, shape, block, overlap, wraps)
    colours, indexes = source.shape[2], np.arange(source[..., 0].size).reshape(source.shape[:2])
    labels = sliding_window_view(np.ones_like(indexes) if regions is None else regions, (bh, bw))
    usable = (labels.min((2, 3)) == labels.max((2, 3))) & (labels[..., 0, 0] > 0)
    canvas, origins = np.zeros((height, width, colours), np.uint8), np.zeros((height, width), int)
    searched, weight, guide_rects = source, 1, []
    if guidance:
        held = np.ix_(
            np.minimum(range(height), shape[0] - 1), np.minimum(range(width), shape[1] - 1)
        )
        canvas = np.dstack(
            [
                canvas if guidance.previous is None else guidance.previous[held],
                guidance.wanted[held],
            ]
        )
        searched, guides = np.dstack([source, guidance.guide]), guidance.guide.shape[2]
        weight = guidance.percent * guides
        guide_rects = [(0, 0, bh, bw, colours, guides, (100 - guidance.percent) * colours)]

    picks: dict[Pair, Pair] = {}
    cuts: dict[Pair, list[int]] = {}
    is_straight = steering.straight if steering else (False, False)
    grid = Grid((tops, lefts), (bh, bw), (oh, ow), (height, width), wraps)
    for r, c in np.ndindex(len(tops), len(lefts)):
        place = np.ix_((tops[r] + np.arange(bh)) % height, (lefts[c] + np.arange(bw)) % width)
        target, draw = canvas[place], reference.draw(seed, r, c)
        top, left = oh * (r > 0), ow * (c > 0)
        bottom, right = (
            oh * (wraps[0] and r == len(tops) - 1),
            ow * (wraps[1] and c == len(lefts) - 1),
        )
        moves = [((r - 1, c), tops[r] - tops[r - 1], 0), ((r, c - 1), 0, lefts[c] - lefts[c - 1])]
        continuations = [(picks[n][0] + dy, picks[n][1] + dx) for n, dy, dx in moves if n in picks]
        allowed = reference.allowed_by_jump(usable, continuations, min_jump)
        allowed = steering.allowed(allowed, grid, (r, c), picks) if steering else allowed
        pool = allowed = _sampled(allowed, sample, draw) if sample > 1 else allowed

        known_rows = bh if guidance and guidance.previous is not None else top
        last_rows, last_cols = min(bottom, bh - known_rows), min(right, bw - left)
        middle = bh - known_rows - last_rows
        known = [(0, 0, known_rows, bw), (known_rows, 0, middle, left)]
        known += [
            (known_rows, bw - last_cols, middle, last_cols),
            (bh - last_rows, 0, last_rows, bw),
        ]
        rects = [(*rect, 0, colours, weight) for rect in known] + guide_rects
        if method != "random" and search:
            pool = search(target, rects, allowed, round(tolerance * 10000))[1]
        elif method != "random":
            if weights:
                each = _surface(sliding_window_view(source, target.shape)[:, :, 0], target, weights)
                error = sum(each[..., y : y + h, x : x + w].sum((2, 3)) for y, x, h, w in known)
            else:
                error = reference.errors(searched, target, rects)
            if steering:
                samples = sum(h * w for _, _, h, w in known) * colours * weight
                error = error + steering.penalties(allowed, grid, (r, c), picks, samples)
            pool = reference.pool_of(error, allowed, round(tolerance * 10000))[1]
        members, trials = np.flatnonzero(pool), []
        straight = [cuts.get((i, (r, c)[i]), []) if is_straight[i] else None for i in (0, 1)]
        for trial in range(count := min(tries, len(members))):
            member = members[(draw + trial * len(members) // count) % len(members)]
            y, x = divmod(int(member), usable.shape[1])
            pick, copied, cost = source[y : y + bh, x : x + bw], np.ones((bh, bw), bool), 0
            if method == "cut":
                surface = _surface(pick, target[..., :colours], weights)
                copied, paths = _cut(surface, top, left, bottom, right, corner == "joint", straight)
                cost = sum(_surface(pick, target[..., :colours], ())[path].sum() for path in paths)
            trials.append((cost, y, x, pick, copied))
        _, y, x, pick, copied = min(trials, key=lambda each: each[0])
        picks[r, c] = y, x
        if any(is_straight):
            surface = _surface(pick, target[..., :colours], weights)
            cuts.setdefault((0, r), _lines(surface, top, bottom))
            cuts.setdefault((1, c), _lines(surface.T, left, right))
        target[copied, :colours] = pick[copied]
        canvas[place] = target
        origins[place] = np.where(copied, indexes[y : y + bh, x : x + bw], origins[place])
    return np.roll(origins, (-oh * wraps[0], -ow * wraps[1]), (0, 1))[: shape[0], : shape[1]]


def intensities(texture: Array, target: Array, match_levels: bool = True) -> tuple[Array, Array]:
    """The guides of a transfer between RGB pictures, as H x W x 1."""
    guide, wanted = (((p.astype(int) @ [30, 59, 11] + 50) // 100) for p in (texture, target))
    if match_levels:
        # A level goes to the texture's level at the middle of its own ranks.
        ordered = np.sort(wanted, axis=None)
        twice_rank = np.searchsorted(ordered, wanted) + np.searchsorted(ordered, wanted, "right")
        wanted = np.sort(guide, axis=None)[-(-twice_rank * guide.size // (2 * wanted.size)) - 1]
    return guide.astype(np.uint8)[..., None], wanted.astype(np.uint8)[..., None]


def guided(
    source: Array,
    guide: Array,
    wanted: Array,
    block: Pair,
    overlap: Pair,
    passes: int = 1,
    alpha: float | None = None,
    seed: int = 0,
    min_jump: int = 0,
    sample: int = 1,
    search: Search | None = None,
) -> Array:
    """The pixels of a transfer or an analogy."""
    pixels = None
    for index in range(passes):
        percent = 10 + 80 * index // (passes - 1) if passes > 1 else 50
        origins = quilt(
            source,
            wanted.shape[:2],
            block,
            overlap,
            seed=(seed + index) % 2**64,
            min_jump=min_jump,
            sample=sample,
            guidance=Guidance(
                guide, wanted, percent if alpha is None else round(100 * alpha), pixels
            ),
            search=search,
        )
        pixels = source.reshape(-1, source.shape[2])[origins]
        block = (max(2, block[0] * 2 // 3), max(2, block[1] * 2 // 3))
        down, across = (max(1, min(o * 2 // 3, b - 1)) for o, b in zip(overlap, block, strict=True))
        overlap = (down, across)
    assert pixels is not None
    return pixels
