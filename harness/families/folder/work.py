"""How much work a call of a user's kernel is: its operations, and the bytes that it has to move."""

from __future__ import annotations

from collections.abc import Sequence

from ...family import Counts, Settings
from .arrays import Arrays, as_given
from .calling import blank_slots
from .definition import Definition
from .problems import Problem, inputs_of

_GUESS_FOR_AN_ELEMENT = 30


def operations(definition: Definition, settings: Settings, inputs: Arrays | None = None) -> int:
    """The operations of a call on some inputs, by default those of the first seed. Where the
    family declares none it is a guess, which only sizes cases and pools."""
    if definition.declares_operations and not definition.counts_by_inputs:
        return definition.operations(settings)
    inputs = inputs_of(definition, settings, 0) if inputs is None else inputs
    if not definition.declares_operations:
        sizes = [value for value in settings.values() if type(value) is int]
        return _GUESS_FOR_AN_ELEMENT * max([*sizes, sum(array.size for array in inputs.values())])
    return definition.operations(settings, {n: as_given(a.copy("A")) for n, a in inputs.items()})


def compulsory_bytes(definition: Definition, problems: Sequence[Problem]) -> int:
    """The mean bytes that a call on one of some problems has to read and to write."""
    blank, moved = blank_slots(definition, problems[0]), 0
    for problem in problems:
        moved += sum(array.nbytes for array in problem.inputs.values() if array.ndim)
        moved += sum(wanted.size * blank[name].itemsize for name, wanted in problem.outputs.items())
    return round(moved / len(problems))


def counts(definition: Definition, settings: Settings, problems: Sequence[Problem]) -> Counts:
    """The mean of what the family declares for some problems. It counts no kinds apart, so all
    operations stand as adds."""
    counted = problems if definition.counts_by_inputs else problems[:1]
    done = sum(operations(definition, settings, problem.inputs) for problem in counted)
    return Counts(done // len(counted), 0, 0, compulsory_bytes(definition, problems))
