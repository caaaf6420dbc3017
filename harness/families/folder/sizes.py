"""The parameters at which a user's kernel is verified."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from ...family import Settings
from .definition import Definition

#: Around the usual widths of vectors and blocks.
_EDGES = (1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 127, 129, 255, 257)
_MOST_OPERATIONS, _MOST_AT_LIMITS = 1e8, 5e9


def _is_size(values: list[Any]) -> bool:
    """Whole numbers are varied. Flags, fractions and words keep to their lists."""
    return all(type(value) is int and value > 0 for value in values)


def settings_to_try(
    definition: Definition, random_cases: int, at_limits: bool, fixed: Settings
) -> list[Settings]:
    """The sizes at the edges, those of the sweeps and their neighbours, and random ones."""
    free = {name: values for name, values in definition.parameters.items() if name not in fixed}
    sizes = {name: values for name, values in free.items() if _is_size(values)}
    least = {name: min(values) if name in sizes else values[0] for name, values in free.items()}
    found = [least | {n: min(edge, max(v)) for n, v in sizes.items()} for edge in _EDGES]
    for name, values in free.items():
        steps = (0, 1, -1) if name in sizes else (0,)
        for value, step in itertools.product(values, steps):
            found.append(least | {name: max(1, value + step) if step else value})
    listed, rng = len(found), np.random.default_rng(0)
    for _ in range(20 * random_cases):
        drawn = {name: values[rng.integers(len(values))] for name, values in free.items()}
        found.append(drawn | {n: round(max(v) ** rng.random()) for n, v in sizes.items()})
    most = _MOST_AT_LIMITS if at_limits else _MOST_OPERATIONS

    def usable(candidates: list[Settings], limit: float) -> list[Settings]:
        whole = {name_of(each): each for each in ({**c, **fixed} for c in candidates)}.values()
        return [s for s in whole if definition.accepts(s) and definition.operations(s) <= limit]

    chosen = (
        usable(list(found[:listed]), most)
        + usable(list(found[listed:]), _MOST_OPERATIONS / 10)[:random_cases]
    )
    return chosen or [{**least, **fixed}]


def name_of(settings: Settings) -> str:
    """Such as ``n=17,k=3``."""
    return ",".join(f"{name}={value}" for name, value in settings.items())
