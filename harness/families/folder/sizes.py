"""The parameters at which a user's kernel is verified."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...family import CaseList, Settings
from . import work
from .definition import Definition

#: Around the usual widths of vectors and blocks.
_EDGES = (1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 127, 129, 255, 257)
_MOST_OPERATIONS, _MOST_AT_LIMITS = 1e8, 5e9
_MOST_COMBINATIONS, _MOST_NAMED = 256, 8


def _is_size(values: list[Any]) -> bool:
    """True for a parameter of positive whole numbers, which is varied. Flags, fractions and words
    keep to their lists."""
    return all(type(value) is int and value > 0 for value in values)


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return " ".join(names[:_MOST_NAMED]) + more


def choose_cases(
    definition: Definition, random_cases: int, at_limits: bool, fixed: Settings
) -> CaseList:
    """Every listed value, however long it takes. Up to a limit of work: the sizes at the edges,
    the listed values' neighbours and combinations, and random sizes."""
    free = {name: values for name, values in definition.parameters.items() if name not in fixed}
    sizes = {name: values for name, values in free.items() if _is_size(values)}
    least = {name: min(values) if name in sizes else values[0] for name, values in free.items()}
    usual = {name: definition.defaults[name] for name in free}

    def accepted(candidates: Iterable[Settings]) -> dict[str, Settings]:
        whole = {name_of(each): each for each in ({**c, **fixed} for c in candidates)}
        return {name: settings for name, settings in whole.items() if definition.accepts(settings)}

    product = itertools.islice(itertools.product(*free.values()), _MOST_COMBINATIONS)
    combinations = [dict(zip(free, values, strict=True)) for values in product]
    listed, refused = accepted([usual]), []
    wanted = [least | {n: min(edge, max(v)) for n, v in sizes.items()} for edge in _EDGES]
    for name, values in free.items():
        for value in values:
            others = (c | {name: value} for c in (usual, least, *combinations))
            listed |= (found := next(filter(None, (accepted([c]) for c in others)), {}))
            refused += [] if found else [f"{name}={value}"]
            near = (value, value + 1, max(1, value - 1)) if name in sizes else (value,)
            wanted += [least | {name: each} for each in near]
    most = _MOST_AT_LIMITS if at_limits else _MOST_OPERATIONS
    chosen: list[str] = []
    too_long: list[str] = []
    for name, settings in (accepted([*wanted, *combinations]) | listed).items():
        (
            chosen if name in listed or work.operations(definition, settings) <= most else too_long
        ).append(name)

    rng, drawn = np.random.default_rng(0), []
    for _ in range(20 * random_cases):
        each = {name: values[rng.integers(len(values))] for name, values in free.items()}
        drawn.append(each | {n: round(max(v) ** rng.random()) for n, v in sizes.items()})
    quick = (
        n
        for n, s in accepted(drawn).items()
        if work.operations(definition, s) <= _MOST_OPERATIONS / 10
    )
    chosen += itertools.islice(quick, random_cases)

    left_out = []
    if refused:
        left_out.append(f"{_some(refused)}, which accepts() refuses")
    if too_long:
        guessed = "" if definition.declares_operations else " by a guess from their size"
        limit = f"over {most:,.0f} operations{guessed}; --case runs one"
        left_out.append(
            f"{_some(too_long)}, of {limit}" + ("" if at_limits else ", and --limits more")
        )
    if (untried := math.prod(map(len, free.values())) - len(combinations)) > 0:
        left_out.append(
            f"{untried:,} combinations of listed values, past the first {_MOST_COMBINATIONS}"
        )
    return CaseList(list(dict.fromkeys(chosen)) or [name_of({**least, **fixed})], left_out)


def name_of(settings: Settings) -> str:
    """Settings as the name of a case, such as ``n=17,k=3``."""
    return ",".join(f"{name}={value}" for name, value in settings.items())
