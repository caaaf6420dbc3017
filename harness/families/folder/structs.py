"""NumPy's structured arrays, as the arrays of numbers that their members are."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray


def members(name: str, array: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    """A view of each member that is no struct, under a name such as ``p.x``. An array of numbers is
    its own only member."""
    if array.dtype.names is None:
        yield name, array
    for member in array.dtype.names or ():
        yield from members(f"{name}.{member}", array[member])


def member_types(name: str, dtype: np.dtype[Any]) -> dict[str, np.dtype[Any]]:
    """The type of each member that `members` gives."""
    return {label: view.dtype for label, view in members(name, np.empty(0, dtype))}


def _places(name: str, dtype: np.dtype[Any], start: int = 0) -> Iterator[str]:
    """Each member's type and offset in words, and then the size."""
    for member, (inner, offset, *_) in (dtype.base.fields or {}).items():
        yield from _places(f"{name}.{member}", inner, start + offset)
    shape = "".join(f"[{side}]" for side in dtype.shape)
    if dtype.base.names is None:
        yield f"{name}{shape} as {dtype.base} at byte {start}"
    else:
        yield f"{dtype.base.itemsize} bytes for {name}{shape}"


def difference(name: str, given: np.dtype[Any], declared: np.dtype[Any]) -> tuple[str, str] | None:
    """The first thing in which two layouts differ, in words for each."""
    pairs = zip(_places(name, given), _places(name, declared), strict=False)
    return next((pair for pair in pairs if pair[0] != pair[1]), None)


def _description(dtype: np.dtype[Any]) -> Any:
    if dtype.names is None:
        return dtype.str.lstrip("<|")
    return [(n, _description(dtype[n].base), *filter(None, [dtype[n].shape])) for n in dtype.names]


def is_natural(dtype: np.dtype[Any]) -> bool:
    """Whether a type is laid out as C does with no attribute."""
    return not difference("", np.dtype(_description(dtype), align=True), dtype)


def in_python(dtype: np.dtype[Any]) -> str:
    """An expression that gives a struct's type."""
    return f"np.dtype({_description(dtype)}, align=True)" if is_natural(dtype) else f"np.{dtype!r}"


def without_stray_padding(array: NDArray[Any]) -> NDArray[Any]:
    """A copy whose padding is zero, so that equal arrays have equal bytes."""
    copy = np.zeros(array.shape, array.dtype, "F" if np.isfortran(array) else "C")
    for (_, new), (_, old) in zip(members("", copy), members("", array), strict=True):
        new[...] = old
    return copy
