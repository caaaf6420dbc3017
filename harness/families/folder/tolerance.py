"""How far an element of an output may be from the reference's."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .declaration import RESULT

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
    #: Whether they hold for integers too.
    covers_integers: bool = False

    def bounds(
        self, sizes: NDArray[np.float64], dtype: np.dtype[Any], largest: float
    ) -> list[Bound]:
        """The bounds on elements of these magnitudes, in an output whose largest has the magnitude
        given."""

        def unit(name: str) -> Any:
            if name == ULPS and dtype.kind in "iu":
                return 1.0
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


def _limits(
    name: str, given: Any, kinds: Mapping[str, str], warn: Callable[[str], None]
) -> dict[str, float]:
    """One constant's limit for each member that it holds for. A dict has to name an integer."""
    floats = [label for label, kind in kinds.items() if kind in "fc?"]
    integers = [label for label, kind in kinds.items() if kind in "iu"]
    if isinstance(given, dict):
        found: dict[str, float] = {}
        for key in sorted(given, key=len):  # a member's own limit goes over its struct's
            covered = [label for label in floats if f"{label}.".startswith(f"{key}.")]
            found |= dict.fromkeys([key] if key in integers else covered, given[key])
            if given[key] and not covered and key not in integers:
                warn(
                    f"{name} is ignored for {key}, which has no float; remove it, or name a member"
                )
        return found
    # A count or a member such as an id is hardly meant, and a step of less than 1 cannot be.
    loose = [label for label in integers if label != RESULT and "." not in label]
    loose = (loose or ([] if floats else integers)) if name == ABSOLUTE and given >= 1 else []
    if loose and floats:
        warn(f"{name} holds for the integers of {', '.join(loose)} too; give a dict by output")
    if given and integers and not (loose or floats):
        example = {integers[0]: given}
        warn(f"{name} is ignored, since integers compare exactly; remove it, or write {example}")
    return dict.fromkeys([*floats, *loose], given)


def by_member(
    given: Mapping[str, Any], kinds: Mapping[str, str], warn: Callable[[str], None]
) -> dict[str, Tolerance]:
    """The tolerance of each member of the outputs, from the constants that are `given`. `kinds` has
    NumPy's letter for each member's type, or ? behind a pointer to void."""
    limits: dict[str, dict[str, float]] = {label: {} for label in kinds}
    for name, value in given.items():
        for label, limit in _limits(name, value, kinds, warn).items():
            if limit or name in (RELATIVE, ULPS):
                limits[label][name] = float(limit)
    named = {key for value in given.values() if isinstance(value, dict) for key in value}
    return {
        label: Tolerance(each, kinds[label] in "iu" or label in named)
        for label, each in limits.items()
    }
