"""A case of a user's kernel: calls in memory that shows a stray access."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from ...family import Case, Remark, Settings
from . import comparing
from .calling import POISON, Kernel, blank_slots, fenced_pages, placed
from .definition import Definition
from .problems import Problem, make_problem, warn_of_tolerances

_MARGIN = 256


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
        problem = make_problem(self.definition, self.settings, self.seed)
        warn_of_tolerances(self.definition, self.settings, problem)
        return problem

    def _run(self, stage: Kernel, problem: Problem, where: str, poison: int) -> str | list[Remark]:
        before = blank_slots(self.definition, problem, poison)
        fenced = {
            name: _Fenced(contents, where, self.definition.alignment, 0xA5 + index)
            for index, (name, contents) in enumerate(before.items())
        }
        if fault := stage.call_guarded({name: buffer.array for name, buffer in fenced.items()}):
            return fault
        for name, buffer in fenced.items():
            if side := buffer.stray_write():
                return f"wrote {side} of {name}"
            is_input = name not in problem.outputs and name not in self.definition.workspace
            if is_input and (fault := comparing.change(name, buffer.array, before[name])):
                return fault
        remarks = []
        for name, wanted in problem.outputs.items():
            filling = None if name in problem.inputs else poison
            tolerance = self.definition.tolerances[name]
            comparison = comparing.Comparison(name, tolerance, fenced[name].array, wanted)
            if fault := comparison.fault(filling):
                return fault
            remarks += comparison.remarks()
        return remarks

    def judge(self, stage: Kernel, wanted: Problem) -> str | list[Remark]:
        """Each run has another poison, since one may happen to be the right answer."""
        remarks = []
        for where, poison in (("misaligned", POISON), ("at the end", 0xFF), ("at the start", 0xC3)):
            if isinstance(found := self._run(stage, wanted, where, poison), str):
                return found
            remarks += found
        return remarks
