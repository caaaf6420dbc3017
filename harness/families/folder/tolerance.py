"""How far an element of an output may be from the reference's."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

OF_LARGEST, ABSOLUTE = "TOLERANCE", "ABSOLUTE_TOLERANCE"
RELATIVE, ULPS = "RELATIVE_TOLERANCE", "ULPS"
NAMES = (ULPS, RELATIVE, OF_LARGEST, ABSOLUTE)
_UNIT_NAMES = {ULPS: " ULPs", RELATIVE: " of the element", OF_LARGEST: " of the largest"}
#: ABSOLUTE_TOLERANCE is there for elements that nearly cancel, so it may swallow this share.
_MOST_SWALLOWED = 0.01


def magnitudes(wanted: NDArray[Any]) -> NDArray[np.float64]:
    """Absolute values, with 0 for those that are not finite, which have to be met exactly."""
    sizes: NDArray[np.float64] = np.abs(
        wanted if wanted.dtype.kind in "fc" else wanted.astype(float)
    ).astype(float)
    sizes[~np.isfinite(sizes)] = 0
    return sizes


class Bound(NamedTuple):
    """An error may be `limit` times the `unit` of its element."""

    name: str
    limit: float
    unit: NDArray[np.float64] | float

    def error_text(self, error: float, index: int) -> str:
        """An element's error in this bound's measure, such as ``1.5 ULPs``."""
        unit = float(self.unit[index] if isinstance(self.unit, np.ndarray) else self.unit)
        return f"{error / unit:.2g}{_UNIT_NAMES.get(self.name, '')}" if unit else f"{error:.2g}"


@dataclass(frozen=True)
class Tolerance:
    """The limits of one output, by their names in the user's file. Each of them has to hold, and
    ABSOLUTE_TOLERANCE is added to each. With none, elements compare exactly."""

    limits: dict[str, float]

    def bounds(
        self, sizes: NDArray[np.float64], dtype: np.dtype[Any], largest: float
    ) -> list[Bound]:
        """The bounds on elements of these magnitudes, in an output whose largest has the magnitude
        given."""

        def unit(name: str) -> Any:
            if name == ULPS:
                return np.spacing(sizes.astype(np.finfo(dtype).dtype)).astype(float)
            return sizes if name == RELATIVE else largest

        found = [
            Bound(name, limit, unit(name))
            for name, limit in self.limits.items()
            if name != ABSOLUTE
        ]
        return found or [Bound(ABSOLUTE, 0, 1.0)]

    def allowed(self, bounds: list[Bound]) -> Any:
        """The most that each element may be off by."""
        least = bounds[0].limit * bounds[0].unit
        for bound in bounds[1:]:
            least = np.minimum(least, bound.limit * bound.unit)
        return least + self.limits.get(ABSOLUTE, 0)

    def swallowed(self, wanted: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[np.intp]:
        """The elements that are not 0, and for which 0 would pass, if that is worth a warning."""
        sizes = magnitudes(wanted)
        with np.errstate(all="ignore"):
            bounds = self.bounds(sizes, dtype, float(sizes.max(initial=0)))
            # What the type itself rounds to 0 or nearly is no fault of the tolerance.
            matters = sizes >= np.finfo(dtype).tiny
            found = np.flatnonzero(matters & (self.allowed(bounds) >= sizes))
        is_by_largest = [bound.name for bound in bounds] == [OF_LARGEST]
        return found if is_by_largest or len(found) > _MOST_SWALLOWED * matters.sum() else found[:0]

    def __str__(self) -> str:
        return " and ".join(f"{name} is {limit:g}" for name, limit in self.limits.items())
