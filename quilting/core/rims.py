"""Carries N x C values, one row for each pixel of a rim, along it and away from it."""

from __future__ import annotations

import numpy as np

from .._types import Array
from .loops import any_build, call


def _carry(name: str, values: Array, rim: Array, *arguments: object) -> None:
    ffi = any_build().ffi
    mask = ffi.from_buffer("uint8_t[]", np.ascontiguousarray(rim))
    numbers = ffi.from_buffer("double[]", np.ascontiguousarray(values, np.float64))
    own = ffi.new("qb_rim *", (mask, *rim.shape, numbers, values.shape[1]))
    if not call(name, own, *arguments):
        raise MemoryError


def along_rim(values: Array, rim: Array, radius: int) -> Array:
    """The values' means over the rim nearby."""
    _carry("along_rim", values, rim, max(radius // 2, 1), means := np.empty(values.shape))
    return means


def membrane(values: Array, rim: Array) -> Array:
    """C x H x W floats that are the values on the rim, and smooth in between."""
    _carry("membrane", values, rim, field := np.empty((values.shape[1], *rim.shape), np.float32))
    return field


def faded(values: Array, rim: Array, steps: int) -> Array:
    """C x H x W floats that are the values on the rim, and 0 beyond `steps` pixels from it."""
    field = np.empty((values.shape[1], *rim.shape), np.float32)
    _carry("fade", values, rim, steps, field)
    return field
