"""Arguments as NumPy's arrays: their order in memory, and the names of their elements."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .declaration import RESULT
from .definition import Order

#: By the declaration's names.
Arrays = dict[str, NDArray[Any]]


def order_of(array: NDArray[Any]) -> Order:
    """How an array lies in memory."""
    return "F" if np.isfortran(array) else "C"


def flat(array: NDArray[Any]) -> NDArray[Any]:
    """An array's elements in the order that they have in memory."""
    return array.ravel("A")


def shaped(memory: NDArray[Any], like: NDArray[Any]) -> NDArray[Any]:
    """A view of a flat array with the shape and order of another."""
    return memory.reshape(like.shape, order=order_of(like))


def element(name: str, array: NDArray[Any], index: int) -> str:
    """The name of the element that is at an index of the array's memory, such as ``c[2, 5]``."""
    if name == RESULT or not array.ndim:
        return "the result" if name == RESULT else name
    indexes = np.unravel_index(index, array.shape, order_of(array))
    return f"{name}[{', '.join(map(str, indexes))}]"


def as_given(argument: NDArray[Any]) -> Any:
    """An argument as the user's functions get it: an array, or a number of Python's."""
    return argument if argument.ndim or argument.dtype.names else argument.item()
