"""Takes uneven lighting out of a picture. Sums are of integers and the fit is exact, so every
processor gives the same bytes."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from .._types import Array
from ..core.painting import added

#: The powers of y and x in the fitted surface: a plane, and the curve of a lamp or a vignette.
_TERMS = ((0, 0), (0, 1), (1, 0), (0, 2), (1, 1), (2, 0))
_MOST_LINES, _LEVELS, _MOST_GAIN = 128, 4096, 4


def colour_part(picture: Array) -> Array:
    """A view of H x W x C samples without the alpha, or other bands after the colours."""
    return np.atleast_3d(picture)[..., : 3 if np.prod(picture.shape[2:]) > 2 else 1]


def brighten(picture: Array, shares: Array) -> None:
    """Add to each pixel's colours this share of them, in place."""
    colours = colour_part(picture)
    colours[...] = added(colours, colours * shares[..., None])


def _solved(rows: list[list[Fraction]]) -> list[Fraction]:
    """Solves linear equations exactly, by Gauss and Jordan. A term that the pixels do not determine
    is 0."""
    for index, row in enumerate(rows):
        pivot = row[index]
        row[:] = [each / pivot if pivot else Fraction(0) for each in row]
        for other in rows:
            if other is not row:
                other[:] = [a - other[index] * b for a, b in zip(other, row, strict=True)]
    return [row[-1] for row in rows]


def _light(picture: Array, mask: Array | None) -> tuple[list[float], float]:
    """The weights of the terms, for y and x in pixels, and the mean brightness."""
    steps = [-(-side // _MOST_LINES) for side in picture.shape[:2]]
    lattice = np.s_[:: steps[0], :: steps[1]]
    colours = colour_part(picture)[lattice].astype(np.float64)
    shows = np.ones(colours.shape[:2], bool) if mask is None else ~mask[lattice]
    brightness = sum(plane[shows] / 3 for plane in np.moveaxis(colours, 2, 0)) + np.zeros(1)
    if not shows.any() or not (unit := float(np.abs(brightness).max()) / _LEVELS):
        return [0.0] * len(_TERMS), 0
    levels, (y, x) = np.rint(brightness / unit).astype(np.int64), np.nonzero(shows)
    terms = [y**down * x**across for down, across in _TERMS]
    weights = _solved([[Fraction(int(a @ b)) for b in [*terms, levels]] for a in terms])
    scales = [steps[0] ** down * steps[1] ** across for down, across in _TERMS]
    fitted = [float(weight / scale) * unit for weight, scale in zip(weights, scales, strict=True)]
    return fitted, int(levels.sum()) / len(levels) * unit


def evenly_lit(pictures: Sequence[Array], masks: Sequence[Array | None]) -> list[Array]:
    """The pictures, each divided by the light on it, at the mean brightness of them all."""
    lights, results = list(map(_light, pictures, masks)), []
    wanted = float(sum(Fraction(mean) for _, mean in lights) / len(lights))
    for picture, (weights, mean) in zip(pictures, lights, strict=True):
        results.append(result := np.array(picture, order="C"))
        x, rows = np.arange(picture.shape[1]), max(1, (1 << 18) // picture.shape[1])
        for top in range(0, len(picture) if min(mean, wanted) > 0 else 0, rows):
            band = result[top : top + rows]
            y = np.arange(top, top + len(band))[:, None]
            light = sum(w * (y**i * x**j) for w, (i, j) in zip(weights, _TERMS, strict=True))
            gain = wanted / np.clip(light, mean / _MOST_GAIN, mean * _MOST_GAIN)
            brighten(band, gain - 1)
    return results
