"""Holds one output to the reference's."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .declaration import RESULT
from .definition import Definition


def element(name: str, shape: tuple[int, ...], index: int) -> str:
    """Such as ``c[2, 5]``."""
    if name == RESULT or not shape:
        return "the result" if name == RESULT else name
    return f"{name}[{', '.join(map(str, np.unravel_index(index, shape)))}]"


def differences(
    definition: Definition, found: NDArray[Any], wanted: NDArray[Any]
) -> tuple[NDArray[np.bool_], float]:
    """Which elements are wrong, and the worst error as a share of the largest wanted value."""
    found, wanted = found.ravel(), wanted.ravel()
    with np.errstate(all="ignore"):
        if found.dtype.kind not in "fc":
            return found != wanted.astype(found.dtype), 0
        if not (definition.tolerance or definition.absolute_tolerance):
            wanted = wanted.astype(found.dtype)
        is_same = (found == wanted) | (np.isnan(found) & np.isnan(wanted))
        errors = np.where(is_same, 0, np.abs(found - wanted))
        scale = float(np.abs(wanted[np.isfinite(wanted)]).max(initial=0))
        allowed = definition.tolerance * scale + definition.absolute_tolerance
        return ~(errors <= allowed), float(errors.max(initial=0)) / (scale or 1)


def judge(
    definition: Definition,
    name: str,
    found: NDArray[Any],
    wanted: NDArray[Any],
    poison: int | None = None,
) -> str | float:
    """What is wrong, or else the worst error. `poison` is the byte that filled the output."""
    wrong, worst = differences(definition, found, wanted)
    if not wrong.any():
        return worst
    index = int(wrong.argmax())
    place, value = element(name, wanted.shape, index), found.ravel()[index : index + 1]
    count = f"{wrong.sum()} of {wrong.size} wrong"
    if poison is not None and (value.view(np.uint8) == poison).all():
        return f"never wrote {place}, or added to it without clearing it ({count})"
    if found.dtype.kind in "fc" and worst < 1e-3:
        count += f", by at most {worst:.2g} of the largest; TOLERANCE is {definition.tolerance:g}"
    return f"gives {value[0]} for {place}, not {wanted.ravel()[index]} ({count})"


def change(name: str, found: NDArray[Any], original: NDArray[Any]) -> str | None:
    """Where an input is no longer as it was."""
    differs = found.ravel().view(np.uint8) != original.ravel().view(np.uint8)
    if not differs.any():
        return None
    return (
        f"changed its input {element(name, found.shape, int(differs.argmax()) // found.itemsize)}"
    )
