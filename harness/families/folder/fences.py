"""A kernel's arguments in memory that shows a stray access, and a call that is judged there."""

from __future__ import annotations

import enum
import mmap
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...family import Remark, Settings
from . import checking, comparing
from .calling import Kernel, address_of, blank_slots, libc, placed
from .declaration import RESULT
from .problems import Problem

_MARGIN = 256


class Place(enum.Enum):
    """Where an array lies in its pages. The value is the byte that outputs start as: each place
    has another, since one may happen to be the right answer."""

    MISALIGNED = 0x7B
    AT_THE_END = 0xFF
    AT_THE_START = 0xC3


def _fenced_pages(size: int) -> NDArray[np.uint8]:
    """Whole pages for at least so many bytes, between two that cannot be read."""
    page = mmap.PAGESIZE
    memory = np.frombuffer(mmap.mmap(-1, (size // page + 3) * page, mmap.MAP_PRIVATE), np.uint8)
    for fence in (memory[:page], memory[-page:]):
        if libc.mprotect(address_of(fence), page, 0):
            raise MemoryError
    return memory[page:-page]


class _Fenced:
    """An array in pages of its own, whose other bytes show a write."""

    def __init__(self, largest: NDArray[Any], place: Place, alignment: int, guard: int) -> None:
        natural = largest.itemsize & -largest.itemsize  # a struct's size need be no power of two
        self._unit, self._place, self._guard = max(natural, alignment), place, guard
        self._memory = _fenced_pages(largest.nbytes + 2 * _MARGIN + 2 * self._unit)

    def fill(self, contents: NDArray[Any]) -> None:
        self._memory[:], unit = self._guard, self._unit
        self._start = {
            Place.MISALIGNED: -(-_MARGIN // unit) * unit + unit,
            Place.AT_THE_END: (len(self._memory) - contents.nbytes) // unit * unit,
            Place.AT_THE_START: 0,
        }[self._place]
        self.array = placed(contents, self._memory, self._start)

    def stray_write(self) -> str | None:
        if (self._memory[: self._start] != self._guard).any():
            return "before the start"
        is_after = (self._memory[self._start + self.array.nbytes :] != self._guard).any()
        return "past the end" if is_after else None


class FencedCalls:
    """One set of buffers, with room for each of some problems, which share their fixed inputs."""

    def __init__(
        self, stage: Kernel, settings: Settings, problems: Sequence[Problem], place: Place
    ) -> None:
        self._stage, self._poison, definition = stage, place.value, stage.definition
        self._settings, self._is_set_up = settings, False
        self._before = {id(each): blank_slots(definition, each, place.value) for each in problems}
        self._buffers = {}
        for index, slot in enumerate(definition.declaration.slots):
            largest = max((s[slot.name] for s in self._before.values()), key=lambda a: a.nbytes)
            self._buffers[slot.name] = _Fenced(largest, place, definition.alignment, 0xA5 + index)

    def contents(self, names: Collection[str]) -> list[bytes]:
        """What those buffers hold now."""
        return [self._buffers[name].array.tobytes() for name in names]

    def judge(
        self, problem: Problem, left: Collection[str] = (), largest: Mapping[str, float] = {}
    ) -> str | list[Remark]:
        """Call the stage, with the buffers in `left` as the last call left them. `largest` has the
        magnitudes that TOLERANCE is a share of, where they are not the problem's own."""
        before, definition = self._before[id(problem)], self._stage.definition
        for name, buffer in self._buffers.items():
            if name not in left or buffer.array.shape != before[name].shape:
                buffer.fill(before[name])
        slots = {name: each.array for name, each in self._buffers.items()}
        if not self._is_set_up:
            self._is_set_up = True
            if fault := self._stage.set_up(list(map(address_of, slots.values())))[1]:
                return fault
        if fault := self._stage.call_guarded(slots):
            return fault
        for name, buffer in self._buffers.items():
            if side := buffer.stray_write():
                is_counted = (
                    RESULT in problem.outputs
                    and problem.outputs[RESULT].item() == buffer.array.size
                )
                is_tight = is_counted and name in problem.outputs.keys() - problem.capacities.keys()
                return f"wrote {side} of {name}" + (", which has no capacity()" if is_tight else "")
            is_input = name not in problem.outputs and name not in definition.workspace
            if is_input and (fault := comparing.change(name, buffer.array, before[name])):
                return fault
        remarks, found = [], {name: self._buffers[name].array for name in problem.outputs}
        for name in (name for name in found if name not in definition.checked):
            wanted = problem.outputs[name]
            for comparison in comparing.comparisons(definition, name, found[name], wanted, largest):
                if fault := comparison.fault(None if name in problem.inputs else self._poison):
                    return fault
                remarks += comparison.remarks()
        return checking.fault(definition, self._settings, problem, found) or remarks
