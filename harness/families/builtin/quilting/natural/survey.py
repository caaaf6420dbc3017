"""What the preset measures of a source, and the sizes that it chooses from that."""

from __future__ import annotations

from fractions import Fraction
from math import ceil, floor

import numpy as np

from ..reference import Array, Pair

#: Periods are in this many parts of a pixel.
PIXEL = 65536


def brightness(source: Array) -> Array:
    """Of an H x W x C source."""
    samples = source.astype(np.int64)
    return samples[..., 0] if source.shape[2] < 3 else (samples[..., :3] @ [30, 59, 11] + 50) // 100


def bins(source: Array) -> Array:
    """Each pixel's place in a histogram of eight levels a channel."""
    levels = np.moveaxis(source[..., :3] // 32, 2, 0)
    return np.asarray(np.ravel_multi_index(tuple(levels), [8] * len(levels)))


def _columns(level: Array, most: int, longest: int) -> Array:
    return level[:longest, :: ceil(level.shape[1] / most)]


def feature_length(level: Array) -> int:
    """The first lag that has 85 % of the largest rise in mean difference over lag 2."""
    lags = [2]
    while lags[-1] < min(min(level.shape) // 4, 192):
        lags.append(lags[-1] * 6 // 5 + 1)

    def difference(lag: int) -> int:
        steps = [abs(c[lag:] - c[:-lag]) for c in (_columns(p, 64, 1024) for p in (level, level.T))]
        return sum(1000 * int(each.sum()) // max(each.size, 1) for each in steps)

    rises = {lag: difference(lag) - difference(2) for lag in lags}
    return min(lag for lag in lags if 100 * rises[lag] >= 85 * max(rises.values()))


def roundness(level: Array) -> int:
    """The mean squared step along the smoother axis over that along the other, in sixteenths."""
    steps = [c[2:] - c[:-2] for c in (_columns(p, 256, 2048) for p in (level, level.T))]
    low, high = sorted(256 * int((each**2).sum()) // max(each.size, 1) for each in steps)
    return max(16 * low // high, 1) if high else 16


def _nearest(length: int) -> int:
    return floor(Fraction(length, PIXEL) + Fraction(1, 2))


def _period(profile: Array) -> int:
    def likeness(lag: int) -> int:
        a, b = profile[lag:], profile[: len(profile) - lag]
        return 2000 * int((a * b).sum()) // max(int((a**2 + b**2).sum()), 1) if lag else 1000

    def peak(near: int) -> tuple[int, int]:
        lag = near - 1 + int(np.argmax([likeness(near + move) for move in (-1, 0, 1)]))
        before, top, after = (likeness(lag + move) for move in (-1, 0, 1))
        bend = 2 * top - before - after
        shift = Fraction(after - before, 2 * bend) if bend > 0 else 0
        return floor(PIXEL * (lag + min(max(shift, Fraction(-1, 2)), Fraction(1, 2)))), top

    for lag in range(4, len(profile) // 2):
        if not likeness(lag - 1) <= likeness(lag) > likeness(lag + 1) or likeness(lag) < 650:
            continue
        if all(likeness(shorter) > 0 for shorter in range(lag)):
            continue
        period, times, top = peak(lag)[0], 1, 650
        while top >= 650 and _nearest((times + 1) * period) <= len(profile) * 2 // 3:
            times += 1
            place, top = peak(_nearest(times * period))
            period = place // times
        if top >= 650:
            whole = _nearest(period) * PIXEL
            return whole if abs(period - whole) * times <= PIXEL // 4 else period
    return 0


def rows(level: Array) -> Pair:
    """Their period and their joint, or zeros."""
    samples = _columns(level, 256, 2048)
    edges, middle = abs(samples[2:] - samples[:-2]), ceil(samples.shape[1] / 2)
    if len(level) < 16:
        return 0, 0
    left, right = (
        h - h.sum() // len(h) for h in (edges[:, :middle].sum(1), edges[:, middle:].sum(1))
    )
    profile = 16 * edges.sum(1) // edges.shape[1]
    profile -= profile.sum() // len(profile)
    if 4 * ((left - right) ** 2).sum() >= ((left + right) ** 2).sum():
        return 0, 0
    if not (period := _period(profile)):
        return 0, 0
    strengths = [0] * (period // PIXEL + 1)
    for y in range(2, len(profile)):
        strengths[y * PIXEL % period // PIXEL] += int(profile[y - 2 : y + 1].sum())
    return period, PIXEL * strengths.index(max(strengths))


def freedom(level: Array, periods: Pair) -> int:
    """In sixteenths."""
    return 16 if any(periods) else min(roundness(level) * 3 // 2, 16)


def sizes(source: Array, held: Pair) -> tuple[Pair, Pair]:
    """The block and the overlap, where rows and columns of these periods are held in step."""
    level, side = brightness(source), min(source.shape[:2])
    period = max(rows(level)[0], rows(level.T)[0]) // PIXEL
    block = min(max(9 * feature_length(level), 4 * period, min(side // 4, 64)), 384)
    if freedom(level, held) < 10:
        block = max(min(block, side // 4), 2)
        return (block, block), (block // 2, block // 2)
    block, skip = max(min(block, side * 2 // 5), 2), ceil(max(level.shape) / 256)
    places = bins(source)[::skip, ::skip]

    def shares(rim: int) -> list[Fraction]:
        inner = places[rim : places.shape[0] - rim, rim : places.shape[1] - rim]
        return [Fraction(int(n), inner.size) for n in np.bincount(inner.ravel(), minlength=512)]

    def drift(rim: int) -> Fraction:
        return Fraction(sum(abs(a - b) for a, b in zip(shares(0), shares(rim), strict=True))) / 2

    overlap = max(block // 3, 1)
    while overlap * 7 // 8 >= max(side // 24, 4) and drift(overlap // 2 // skip) > Fraction(1, 20):
        overlap = overlap * 7 // 8
    step = min(block - overlap, 3 * overlap)
    down, across = (overlap + ((p and _nearest(step * PIXEL // p * p)) or step) for p in held)
    return (down, across), (overlap, overlap)
