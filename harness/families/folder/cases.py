"""The cases of a user's kernel: awkward sizes, in memory that shows a stray access."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...family import Case, Settings
from . import comparing
from .calling import POISON, Kernel, blank_slots, fenced_pages, placed
from .definition import Definition, Problem

#: Around the usual widths of vectors and blocks.
_EDGES = (1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 127, 129, 255, 257)
_MOST_OPERATIONS, _MOST_AT_LIMITS = 1e8, 5e9
_MARGIN = 256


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


class _Fenced:
    """An array in pages of its own, whose other bytes show a write."""

    def __init__(self, contents: NDArray[Any], where: str, alignment: int, guard: int) -> None:
        unit = max(contents.itemsize, alignment)
        self._memory, self._guard = fenced_pages(contents.nbytes + 2 * _MARGIN + 2 * unit), guard
        self._memory[:] = guard
        self._start = {
            "misaligned": -(-_MARGIN // unit) * unit + unit,
            "at the end": (len(self._memory) - contents.nbytes) // unit * unit,
            "at the start": 0,
        }[where]
        self.array = placed(contents, self._memory, self._start)

    def stray_write(self) -> str | None:
        if (self._memory[: self._start] != self._guard).any():
            return "before the start"
        is_after = (self._memory[self._start + self.array.nbytes :] != self._guard).any()
        return "past the end" if is_after else None


@dataclass(frozen=True)
class KernelCase(Case):
    """Runs three times. Guard bytes name a stray write, and then unreadable pages stop a read."""

    definition: Definition
    settings: Settings
    seed: int

    def expected(self) -> Problem:
        """With the inputs."""
        return self.definition.problem(self.settings, self.seed)

    def _run(self, stage: Kernel, problem: Problem, where: str, poison: int) -> str | float:
        before = blank_slots(self.definition, problem, poison)
        fenced = {
            name: _Fenced(contents, where, self.definition.alignment, 0xA5 + index)
            for index, (name, contents) in enumerate(before.items())
        }
        stage.run([{name: buffer.array for name, buffer in fenced.items()}])
        for name, buffer in fenced.items():
            if side := buffer.stray_write():
                return f"wrote {side} of {name}"
            is_input = name not in problem.outputs and name not in self.definition.workspace
            if is_input and (fault := comparing.change(name, buffer.array, before[name])):
                return fault
        worst = 0.0
        for name, wanted in problem.outputs.items():
            filling = None if name in problem.inputs else poison
            found = comparing.judge(self.definition, name, fenced[name].array, wanted, filling)
            if isinstance(found, str):
                return found
            worst = max(worst, found)
        return worst

    def judge(self, stage: Kernel, wanted: Problem) -> str | float:
        """Each run has another poison, since one may happen to be the right answer."""
        worst = 0.0
        for where, poison in (("misaligned", POISON), ("at the end", 0xFF), ("at the start", 0xC3)):
            if isinstance(found := self._run(stage, wanted, where, poison), str):
                return found
            worst = max(worst, found)
        return worst
