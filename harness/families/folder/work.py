"""How much work a call of a user's kernel is: its operations, and the bytes that it has to move."""

from __future__ import annotations

from collections.abc import Sequence

from ...family import Counts, Settings
from .calling import blank_slots
from .definition import Definition
from .problems import Arrays, Problem, as_given, inputs_of


def operations(definition: Definition, settings: Settings, inputs: Arrays | None = None) -> int:
    """The operations of a call on some inputs, by default those of the first seed."""
    if not definition.counts_by_inputs:
        return definition.operations(settings)
    inputs = inputs_of(definition, settings, 0) if inputs is None else inputs
    return definition.operations(settings, {n: as_given(a.copy("A")) for n, a in inputs.items()})


def counts(definition: Definition, settings: Settings, problems: Sequence[Problem]) -> Counts:
    """The mean operations and compulsory bytes of some problems. The family counts no kinds apart,
    so all operations stand as adds."""
    blank, moved = blank_slots(definition, problems[0]), 0
    for problem in problems:
        moved += sum(array.nbytes for array in problem.inputs.values() if array.ndim)
        moved += sum(wanted.size * blank[name].itemsize for name, wanted in problem.outputs.items())
    counted = problems if definition.counts_by_inputs else problems[:1]
    done = sum(operations(definition, settings, problem.inputs) for problem in counted)
    return Counts(
        (2 * done + len(counted)) // (2 * len(counted)), 0, 0, round(moved / len(problems))
    )
