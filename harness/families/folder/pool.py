"""The problems that timed calls take in turn, packed so that C can copy each into place."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...family import Settings
from .arrays import flat, order_of
from .comparing import largest_magnitudes
from .definition import Definition, Order, Shape
from .problems import Problem, later_problem, make_problem
from .script import in_words
from .work import operations

_MOST_PROBLEMS = 2048
#: The bytes and seconds at which a pool stops growing if it has enough work, and if not.
_USUAL_LIMITS, _UTMOST_LIMITS = (16 << 20, 0.1), (128 << 20, 2.0)
_ROUGH_LIMITS = (4 << 20, 0.01)
#: A processor learns some tens of thousands of branches, and an operation may be a branch.
_ENOUGH_WORK, _LEAST_WORK = 1 << 18, 1 << 15


@dataclass(frozen=True)
class Column:
    """One argument's array for each problem. Starts and lengths are in bytes of `memory`."""

    memory: NDArray[np.uint8]
    starts: NDArray[np.int64]
    lengths: NDArray[np.int64]
    forms: Sequence[tuple[np.dtype[Any], tuple[int, ...], Order]]

    @classmethod
    def of(cls, arrays: Sequence[NDArray[Any]], shares: bool = False) -> Column:
        """The arrays end to end. With `shares`, one that is always the same object is kept once."""
        lengths = np.array([array.nbytes for array in arrays], np.int64)
        is_constant = shares and all(array is arrays[0] for array in arrays)
        kept = [flat(array).view(np.uint8) for array in (arrays[:1] if is_constant else arrays)]
        starts = np.zeros_like(lengths) if is_constant else lengths.cumsum() - lengths
        forms = [(array.dtype, array.shape, order_of(array)) for array in arrays]
        return cls(np.concatenate(kept), starts, lengths, forms)

    @property
    def is_constant(self) -> bool:
        """Whether all problems have the same array."""
        return not self.starts.any() and bool((self.lengths == self.lengths[0]).all())

    def span(self, problems: range) -> NDArray[Any]:
        """The elements of neighbouring problems as one flat array."""
        last = problems[-1]
        memory = self.memory[self.starts[problems[0]] : self.starts[last] + self.lengths[last]]
        return memory.view(self.forms[last][0])

    def __getitem__(self, index: int) -> NDArray[Any]:
        _, shape, order = self.forms[index]
        return self.span(range(index, index + 1)).reshape(shape, order=order)


@dataclass(frozen=True)
class Pool:
    """Problems with the same parameters. The first is that of the pool's seed."""

    size: int
    inputs: dict[str, Column]
    outputs: dict[str, Column]
    #: Each output's largest magnitude, which TOLERANCE is a share of. It is taken over all the
    #: problems, since among thousands of sums some nearly cancel.
    largest: dict[str, float]
    #: Each problem's room for the outputs that need not fill theirs.
    capacities: dict[str, list[Shape]]

    @classmethod
    def of(cls, problems: Sequence[Problem]) -> Pool:
        """Packs some problems into a pool."""
        inputs = {
            name: Column.of([each.inputs[name] for each in problems], shares=True)
            for name in problems[0].inputs
        }
        outputs = {}
        for name in problems[0].outputs:
            dtype = np.result_type(*{each.outputs[name].dtype for each in problems})
            outputs[name] = Column.of([p.outputs[name].astype(dtype, copy=False) for p in problems])
        whole = {name: column.span(range(len(problems))) for name, column in outputs.items()}
        largest = largest_magnitudes([whole])
        capacities = {n: [each.capacities[n] for each in problems] for n in problems[0].capacities}
        return cls(len(problems), inputs, outputs, largest, capacities)

    def __getitem__(self, index: int) -> Problem:
        inputs, outputs = (
            {n: c[index] for n, c in cs.items()} for cs in (self.inputs, self.outputs)
        )
        return Problem(inputs, outputs, {n: rooms[index] for n, rooms in self.capacities.items()})


def _sharing(problem: Problem, first: Problem) -> Problem:
    """The problem with the first one's own array for each input that equals it."""

    def shared(array: NDArray[Any], other: NDArray[Any]) -> NDArray[Any]:
        if array is other:
            return other
        is_same = (array.shape, array.dtype) == (other.shape, other.dtype)
        return other if is_same and array.tobytes("A") == other.tobytes("A") else array

    return replace(
        problem, inputs={n: shared(a, first.inputs[n]) for n, a in problem.inputs.items()}
    )


def fresh_problems(
    definition: Definition, settings: Settings, seed: int, is_rough: bool = False
) -> list[Problem]:
    """Two or more problems, and so many that a processor cannot learn their branches. A warning
    says if they could not be had. For a rough run it stops as soon as there are enough."""
    problems = [first := make_problem(definition, settings, seed)]
    arrays = [
        a for n, a in first.inputs.items() if a.ndim and a.size and n not in definition.workspace
    ]
    work = max(
        1,
        min(operations(definition, settings, first.inputs), sum(a.size for a in arrays) or 1 << 62),
    )
    usual = _ROUGH_LIMITS if is_rough else _USUAL_LIMITS
    size, start, is_varied, has_more = 0, time.monotonic(), False, True
    while len(problems) < _MOST_PROBLEMS:
        most_bytes, most_seconds = usual if len(problems) * work >= _ENOUGH_WORK else _UTMOST_LIMITS
        if size > most_bytes or (len(problems) > 1 and time.monotonic() - start > most_seconds):
            break
        later = (
            later_problem(definition, settings, seed, len(problems), first) if has_more else None
        )
        has_more = later is not None and later.names == first.names
        problems.append(problem := _sharing(later, first) if later and has_more else first)
        new = [a for name, a in problem.inputs.items() if a is not first.inputs[name]]
        is_varied |= bool(new)
        size += sum(array.nbytes for array in (*new, *problem.outputs.values()))
        size += sum(
            math.prod(s) * problem.outputs[n].itemsize for n, s in problem.capacities.items()
        )
    if arrays and has_more and not is_varied:
        definition.warn(
            "inputs() gives the same arguments for every seed, so the processor can learn their "
            "branches; draw them from rng"
        )
    elif is_varied and len(problems) < _MOST_PROBLEMS and len(problems) * work < _LEAST_WORK:
        definition.warn(
            f"at {in_words(settings)}, only {len(problems)} inputs fit in time and memory, so the "
            "processor may learn their branches; give a call more work, or make large "
            "inputs constant",
            topic="few inputs",
        )
    return problems
