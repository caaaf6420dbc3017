"""One call's arguments and right outputs, from the user's functions."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...family import Settings
from .declaration import RESULT, Argument
from .definition import Definition

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Problem:
    """One call's arguments, and its right outputs. Numbers are arrays of no dimension."""

    #: By the declaration's names. An output that is not also an input has no entry.
    inputs: Arrays
    outputs: Arrays


def _as_argument(definition: Definition, argument: Argument, value: Any) -> NDArray[Any]:
    if not argument.is_pointer:
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            number = np.array(value, argument.dtype)
            if not number.ndim and (number.dtype.kind in "fc" or number == value):
                return number
        raise definition.mistake(
            f"{argument.name} is {value!r:.40}; give what fits {argument.c_type}"
        )
    if not isinstance(value, np.ndarray):
        raise definition.mistake(
            f"inputs() gives a {type(value).__name__} for {argument.name}; give a NumPy array"
        )
    is_text = argument.c_type == "char" and value.itemsize == 1
    if argument.dtype not in (None, value.dtype) and not is_text:
        raise definition.mistake(
            f"inputs() gives {value.dtype} for {argument.name}, which points to "
            f"{argument.c_type}; add .astype(np.{argument.dtype})"
        )
    return np.array(value, order="C")


def inputs_of(definition: Definition, settings: Settings, seed: int) -> Arrays:
    """What `inputs` returns, and the parameters that are arguments too."""
    given = definition.call("inputs", settings, rng=np.random.default_rng(seed), seed=seed)
    arguments = {argument.name: argument for argument in definition.declaration.arguments}
    if not isinstance(given, dict):
        raise definition.mistake(
            f"inputs() returns a {type(given).__name__}; return a dict of arguments"
        )
    if strangers := given.keys() - arguments.keys():
        raise definition.mistake(
            f"inputs() returns {strangers.pop()!r}; use only {', '.join(arguments)}"
        )
    given = {**settings, **given}
    for name, argument in arguments.items():
        if name not in given and not argument.is_writable:
            raise definition.mistake(f"nothing gives the argument {name}; return it from inputs()")
    return {n: _as_argument(definition, a, given[n]) for n, a in arguments.items() if n in given}


def outputs_of(definition: Definition, returned: Any, what: str) -> dict[str, Any]:
    """What a reference or a peer returned, by name."""
    names = [
        s.name
        for s in definition.declaration.slots
        if s.is_writable and s.name not in definition.workspace
    ]
    if not isinstance(returned, dict):
        if len(names) != 1 or returned is None:
            raise definition.mistake(
                f"{what} returns no dict; return the outputs by name: {', '.join(names)}"
            )
        returned = {names[0]: returned}
    if strangers := returned.keys() - set(names):
        raise definition.mistake(
            f"{what} returns {strangers.pop()!r}, which a call cannot write; use "
            f"{', '.join(names) or 'a pointer that is not const'}"
        )
    return dict(returned)


def make_problem(definition: Definition, settings: Settings, seed: int) -> Problem:
    """The inputs for a seed, and the reference's outputs."""
    inputs = inputs_of(definition, settings, seed)
    copies = {name: value.copy() if value.ndim else value.item() for name, value in inputs.items()}
    returned = outputs_of(
        definition, definition.call("reference", settings, **copies), "reference()"
    )
    outputs = {name: np.array(value, order="C") for name, value in returned.items()}
    for slot in definition.declaration.slots:
        name, output = slot.name, outputs.get(slot.name)
        if output is None and name not in inputs:
            raise definition.mistake(
                f"nothing gives {name!r}; return it from reference(), or from inputs()"
            )
        if output is None:
            continue
        size = 1 if name == RESULT else inputs[name].size if name in inputs else output.size
        if output.dtype.kind not in "biufc" or output.size != size:
            raise definition.mistake(
                f"reference() gives {output.size} of {output.dtype} for {name!r}; "
                f"give {size} numbers"
            )
    if not outputs:
        raise definition.mistake("reference() returns no output; return at least one")
    return Problem(inputs, outputs)
