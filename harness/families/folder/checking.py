"""Lets a family's check() judge the outputs that no tolerance can, such as those with ties."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from quilting.system.terminal import one_line

from ...family import Settings
from . import structs
from .arrays import Arrays, as_given, flat, shaped
from .calling import POISON, blank_slots
from .declaration import RESULT, RESULT_IN_PYTHON
from .definition import Definition
from .problems import Problem
from .script import in_words


def _read_only(array: NDArray[Any]) -> Any:
    (view := array.view()).flags.writeable = False
    return as_given(view)


def _as_found(problem: Problem, name: str, found: NDArray[Any]) -> Any:
    """A copy of an output: one number, all of its capacity, or in the reference's shape."""
    if name == RESULT:
        return as_given(found.reshape(()).copy())
    is_whole = name in problem.capacities
    return found.copy("A") if is_whole else shaped(flat(found).copy(), problem.outputs[name])


def fault(
    definition: Definition, settings: Settings, problem: Problem, found: Arrays
) -> str | None:
    """What check() holds against a call's outputs, if the family has one. It passes them by
    returning None or True. What it raises is the outputs' fault, since the reference's pass."""
    if not definition.check:
        return None
    given, expected = (
        {name: _read_only(array) for name, array in arrays.items()}
        for arrays in (problem.inputs, problem.outputs)
    )
    outputs = {name: _as_found(problem, name, found[name]) for name in problem.outputs}
    known = {"given": given, "expected": expected, **settings, **given}
    known |= {RESULT_IN_PYTHON: outputs.pop(RESULT)} if RESULT in outputs else {}
    call = definition.bound(definition.check, "check()", known | outputs)
    try:
        verdict = call()
        if verdict is None or (not isinstance(verdict, str) and np.all(verdict)):
            return None
        reason = verdict if isinstance(verdict, str) else ""
    except Exception as error:
        reason = f"{definition.line_of(error)}: {type(error).__name__} {one_line(error)}"
    reason = " ".join(reason.split())[:300]
    return f"fails check() ({reason})" if reason else "fails check()"


def vet(definition: Definition, settings: Settings, problem: Problem) -> None:
    """Refuses a check() that the reference fails, and warns of one that anything passes."""
    if not definition.check:
        return
    blank = blank_slots(definition, problem)
    poisoned = {name: blank[name].copy("A") for name in problem.outputs}
    for array in poisoned.values():
        flat(array).view(np.uint8)[:] = POISON
    right = {name: array.copy("A") for name, array in poisoned.items()}
    for name, wanted in problem.outputs.items():
        own = dict(structs.members(name, flat(right[name])[: wanted.size]))
        for label, member in structs.members(name, flat(wanted)):
            own[label][...] = member if own[label].dtype.kind == "c" else member.real
    if found := fault(definition, settings, problem, right):
        raise definition.mistake(
            f"at {in_words(settings)}, what reference() gives {found}; fix one of the two"
        )
    is_empty = not all(wanted.size for wanted in problem.outputs.values())
    for name in sorted(definition.checked & problem.outputs.keys()):
        if not is_empty and not fault(
            definition, settings, problem, right | {name: poisoned[name]}
        ):
            definition.warn(
                f"check() passes {name} even if it is never written; have it assert something of "
                "that, or return False",
                topic=f"check of {name}",
            )
