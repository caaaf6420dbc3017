"""The cases that variants are verified on. A name and a seed are enough to make one again."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection

import numpy as np

from quilting import InputError
from quilting.native import PIXEL, QUILTING

from ..families.pixels import cases as pixel_cases
from ..families.quilts import cases as quilt_cases

_FAMILIES = {QUILTING: quilt_cases, PIXEL: pixel_cases}
_Maker = Callable[[np.random.Generator], quilt_cases.Case | pixel_cases.PixelCase]


def names(random_cases: int, families: Collection[str] = (QUILTING,)) -> list[str]:
    """The golden and hard cases of each family, and that many random ones."""
    found: list[str] = []
    for module in (module for family, module in _FAMILIES.items() if family in families):
        found += module.FIXED
        for kind, (_, share) in module.RANDOM.items():
            found += (f"{kind}/{index}" for index in range(math.ceil(share * random_cases)))
    return found


def make(name: str, seed: int) -> quilt_cases.Case | pixel_cases.PixelCase:
    """The case of that name."""
    kind, _, index = name.partition("/")
    makers: dict[str, _Maker] = {**quilt_cases.FIXED, **pixel_cases.FIXED}
    random: dict[str, tuple[_Maker, float]] = {**quilt_cases.RANDOM, **pixel_cases.RANDOM}
    make_case = random[kind][0] if kind in random and index.isdigit() else makers.get(name)
    if make_case is None:
        raise InputError(f"there is no case {name!r}; give one like golden/plain or random/7")
    return make_case(np.random.default_rng([seed, *name.encode()]))
