"""The blend `mend`, in the float32 operations that the rule lists, on a whole picture at once."""

from __future__ import annotations

import numpy as np

from ..reference import Array

_F = np.float32
REACH = 64


def pull(source: Array, origins: Array) -> Array:
    """Each pixel takes that of its upper, left, right and lower seam, in this order."""
    values, total = source.astype(_F), np.zeros((*origins.shape, source.shape[2]), _F)
    places = np.stack(np.divmod(origins.astype(int), source.shape[1]), -1)

    def missing(axis: int) -> Array:
        move = np.array([1 - axis, axis])
        first, second = np.delete(places, -1, axis), np.delete(places, 0, axis)
        terms, counts = [], []
        for place, neighbour in ((first + move, second), (second - move, first)):
            exists = ((place >= 0) & (place < source.shape[:2])).all(-1, keepdims=True)
            place = np.where(exists, place, neighbour)
            terms.append(values[*np.moveaxis(place, 2, 0)] - values[*np.moveaxis(neighbour, 2, 0)])
            counts.append(exists)
        stride = source.shape[1] if axis == 0 else 1
        is_seam = (np.diff(origins.astype(int), axis=axis) != stride)[..., None]
        return np.asarray(
            (terms[0] - terms[1]) * np.where(counts[0] & counts[1], 0.5, 1) * is_seam, _F
        )

    down, across = missing(0), missing(1)
    total[1:] += down
    total[:, 1:] += across
    total[:, :-1] -= across
    total[:-1] -= down
    return total


def _at(grid: Array, places: Array, axis: int) -> Array:
    return grid.take(places, axis, mode="clip")


def _field(pulls: Array, level: int) -> Array:
    field, screening = np.zeros_like(pulls), _F(4**level / 256)
    if level < 3:
        field = pulls
        for axis in (0, 1):
            a, b, c, d = (
                _at(field, np.arange(0, field.shape[axis], 2) + k, axis) for k in range(-1, 3)
            )
            field = _F(0.25) * (a + d) + _F(0.75) * (b + c)
        field = _field(field, level + 1)
        for axis in (1, 0):
            places = np.arange(pulls.shape[axis])
            near, far = places // 2, places // 2 + 2 * (places % 2) - 1
            field = _F(0.75) * _at(field, near, axis) + _F(0.25) * _at(field, far, axis)
    for node in (7.6, 2.4, 5):
        rate = _F(1) / (_F(node) + screening)
        down, across = (
            _at(field, np.arange(side) - 1, axis) + _at(field, np.arange(side) + 1, axis)
            for axis, side in enumerate(field.shape[:2])
        )
        field = (_F(1) - rate * (_F(4) + screening)) * field + rate * (pulls + (down + across))
    return field


def mended(source: Array, origins: Array, tile: str = "") -> Array:
    """The output, for a source of bytes that has no alpha."""
    down, across = (
        REACH * (name in tile and side > 1) for name, side in zip("yx", origins.shape, strict=True)
    )
    field = _field(pull(source, np.pad(origins, ((down, down), (across, across)), "wrap")), 0)
    field = field[down : down + origins.shape[0], across : across + origins.shape[1]]
    pixels = source.reshape(-1, source.shape[2])[origins] + field
    return np.asarray(np.clip(np.rint(pixels), 0, 255), np.uint8)
