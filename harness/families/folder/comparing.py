"""Holds one output to the reference's."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...family import Remark
from . import structs
from .arrays import Arrays, element, flat
from .definition import Definition
from .tolerance import Tolerance, magnitudes


def _distances(found: NDArray[Any], wanted: NDArray[Any]) -> NDArray[Any]:
    if found.dtype.kind in "fc":
        return np.asarray(np.abs(found - wanted))
    # The difference may wrap, and is right again as an unsigned number.
    wanted = wanted.astype(found.dtype)
    wrapped = np.maximum(found, wanted) - np.minimum(found, wanted)
    return np.asarray(wrapped.astype(f"u{found.itemsize}"), float)


class Comparison:
    """An output beside the reference's. TOLERANCE is a share of the `largest` magnitude, which by
    default is that of the reference's output."""

    def __init__(
        self,
        name: str,
        tolerance: Tolerance,
        found: NDArray[Any],
        wanted: NDArray[Any],
        largest: float | None = None,
    ) -> None:
        self._name, self._tolerance, self._shaped = name, tolerance, wanted
        self._found, self._wanted = found, wanted = flat(found), flat(wanted)
        loose_kinds = "fciu" if tolerance.covers_integers else "fc"
        self._is_exact = found.dtype.kind not in loose_kinds or not tolerance.limits
        with np.errstate(all="ignore"):
            # The nearest value that the type has is right under any tolerance.
            self.wrong: NDArray[np.bool_] = found != wanted.astype(found.dtype)
            if found.dtype.kind in "fc":
                self.wrong &= ~(np.isnan(found) & np.isnan(wanted))
            if self._is_exact:
                return
            self._sizes = magnitudes(wanted)
            largest = float(self._sizes.max(initial=0)) if largest is None else largest
            self._bounds = tolerance.bounds(self._sizes, found.dtype, largest)
            self._errors = np.where(self.wrong, _distances(found, wanted), 0)
            self._allowed = tolerance.allowed(self._bounds)
            self.wrong = ~(np.isfinite(self._errors) & (self._errors <= self._allowed))

    def _worst(self, measure: Any) -> tuple[int, float]:
        """The element whose error is the largest multiple of a measure, and that multiple."""
        with np.errstate(all="ignore"):
            shares = np.where(self._errors == 0, 0, self._errors / measure)
        index = int(np.where(np.isnan(shares), np.inf, shares).argmax())
        return index, float(shares[index])

    def _values(self, index: int) -> str:
        place = element(self._name, self._shaped, index)
        return f"{self._found[index]!s} for {place}, not {self._wanted[index]!s}"

    def _error_text(self, index: int) -> str:
        texts = (bound.error_text(float(self._errors[index]), index) for bound in self._bounds)
        return " and ".join(texts)

    def fault(self, poison: int | None = None) -> str | None:
        """The first wrong element, and the worst. `poison` is the byte that filled the output."""
        if not self.wrong.any():
            return None
        first, count = int(self.wrong.argmax()), f"{self.wrong.sum()} of {self.wrong.size} wrong"
        if poison is not None and (self._found[first : first + 1].view(np.uint8) == poison).all():
            place = element(self._name, self._shaped, first)
            return f"never wrote {place}, or added to it without clearing it ({count})"
        if not self._is_exact:
            worst, _ = self._worst(self._allowed)
            count += "; it is" if worst == first else f"; the worst, {self._values(worst)}, is"
            count += f" off by {self._error_text(worst)}, and {self._tolerance}"
        elif self._found.dtype.kind in "fc":
            count += "; with no RELATIVE_TOLERANCE or ULPS, floats compare exactly"
        return f"gives {self._values(first)} ({count})"

    def remarks(self) -> list[Remark]:
        """The error that comes nearest to the tolerance, and the element that is furthest off for
        its own size."""
        if self._is_exact or not self._errors.any():
            return []
        nearest, share = self._worst(self._allowed)
        furthest, relative = self._worst(self._sizes)
        return [
            Remark("error", share, f"worst error {self._error_text(nearest)}"),
            Remark("element", relative, f"worst element: {self._values(furthest)}"),
        ]


def largest_magnitudes(outputs: Iterable[Arrays]) -> dict[str, float]:
    """For each member of some problems' outputs, the magnitude that TOLERANCE is a share of."""
    found: dict[str, float] = {}
    for name, wanted in (each for arrays in outputs for each in arrays.items()):
        for label, member in structs.members(name, flat(wanted)):
            found[label] = float(magnitudes(member).max(initial=found.get(label, 0)))
    return found


def comparisons(
    definition: Definition,
    name: str,
    found: NDArray[Any],
    wanted: NDArray[Any],
    largest: Mapping[str, float] = {},
) -> Iterator[Comparison]:
    """A comparison for each member of an output. The padding of a struct is no part of it, nor is
    what lies past the reference's length."""
    found = flat(found)[: wanted.size]
    if wanted.dtype.names:
        wanted = flat(wanted)
    own = dict(structs.members(name, found))
    for label, member in structs.members(name, wanted):
        yield Comparison(
            label, definition.tolerance_of(label), own[label], member, largest.get(label)
        )


def change(name: str, found: NDArray[Any], original: NDArray[Any]) -> str | None:
    """Where an input is no longer as it was."""
    differs = flat(found).view(np.uint8) != flat(original).view(np.uint8)
    if not differs.any():
        return None
    return f"changed its input {element(name, original, int(differs.argmax()) // found.itemsize)}"
