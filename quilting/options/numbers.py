"""A caller's numbers, checked."""

from __future__ import annotations

import math
import numbers
import operator
from typing import Any

from .._types import Pair
from ..errors import InputError
from ..system.processors import usable_cores
from .limits import MAX_THREADS


def whole_number(name: str, value: Any, least: int, most: int | None = None) -> int:
    """`value` as an int, if it is one and in range."""
    try:
        number = operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool):
        raise InputError(f"{name} is {value!r}; give a whole number")
    if number < least or (most is not None and number > most):
        wanted = f"{least} or more" if most is None else f"{least} to {most}"
        raise InputError(f"{name} is {number}; give {wanted}")
    return number


def real_number(name: str, value: Any, most: float) -> float:
    """`value` as a float, if it is a number from 0 to `most`."""
    if not isinstance(value, numbers.Real) or not 0 <= float(value) <= most:
        raise InputError(f"{name} is {value!r}; give 0 to {most}")
    return float(value)


def as_pair(name: str, value: Any, least: int, most: int | None = None) -> Pair:
    """A (vertical, horizontal) pair of whole numbers in range."""
    is_sequence = isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1
    parts = list(value) if is_sequence else [value, value]
    if len(parts) != 2:
        raise InputError(f"{name} is {value!r}; give one number, or (vertical, horizontal)")
    return whole_number(name, parts[0], least, most), whole_number(name, parts[1], least, most)


def tolerance_units(tolerance: Any) -> int:
    """The tolerance in ten-thousandths, as the rule uses it."""
    if not isinstance(tolerance, numbers.Real) or not 0 <= float(tolerance) < math.inf:
        raise InputError(f"tolerance is {tolerance!r}; give a finite number, 0 or more")
    return min(round(min(float(tolerance), 1e18) * 10000), 2**64 - 1)


def thread_count(threads: Any) -> int:
    """`threads`, or for None every core that this process may use."""
    if threads is not None:
        return whole_number("threads", threads, 1, MAX_THREADS)
    return min(usable_cores(), MAX_THREADS)
