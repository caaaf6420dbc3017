"""One call's arguments and right outputs, from the user's functions."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quilting import InputError

from ...family import Settings
from . import structs
from .arrays import Arrays, as_given, element, flat
from .declaration import RESULT, Argument
from .definition import Definition, Shape
from .script import in_words
from .tolerance import RELATIVE, ULPS

#: Far from the seeds that a user names, and thousands of steps still fit 32 bits.
_SEED_STEP = 1_000_003


@dataclass(frozen=True)
class Problem:
    """One call's arguments, and its right outputs. Numbers are arrays of no dimension."""

    #: By the declaration's names. An output that is not also an input has no entry.
    inputs: Arrays
    outputs: Arrays
    #: The shape of the room for each output that need not fill it.
    capacities: Mapping[str, Shape] = field(default_factory=dict)

    @property
    def names(self) -> tuple[set[str], ...]:
        """The names of its inputs, of its outputs, and of those with a capacity."""
        return set(self.inputs), set(self.outputs), set(self.capacities)


def _as_argument(definition: Definition, argument: Argument, value: Any) -> NDArray[Any]:
    if not argument.is_pointer:
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            number = np.array(value, argument.dtype)
            if not number.ndim and (number.dtype.kind in "fcV" or number == value):
                return structs.without_stray_padding(number)
        raise definition.mistake(
            f"{argument.name} is {value!r:.40}; give what fits {argument.c_type}"
        )
    if not isinstance(value, np.ndarray):
        raise definition.mistake(
            f"inputs() gives a {type(value).__name__} for {argument.name}; give a NumPy array"
        )
    is_text = argument.c_type == "char" and value.itemsize == 1
    if argument.dtype is not None and argument.dtype.names:
        if words := structs.difference(argument.name, value.dtype, argument.dtype):
            raise definition.mistake(
                f"inputs() gives {words[0]}, where {argument.c_type} has {words[1]}; use "
                f"{structs.in_python(argument.dtype)}"
            )
    elif argument.dtype is not None and argument.dtype != value.dtype and not is_text:
        raise definition.mistake(
            f"inputs() gives {value.dtype} for {argument.name}, which points to "
            f"{argument.c_type}; add .astype(np.{argument.dtype})"
        )
    steps = [abs(step) for step, side in zip(value.strides, value.shape, strict=True) if side > 1]
    is_by_columns = steps and 0 < steps[0] < steps[-1]
    if is_by_columns and argument.name not in definition.orders:
        definition.warn(
            f"inputs() gives {argument.name!r} column-major, and stages get it row-major; set "
            'ORDER = "F" to keep it, or ORDER = "C" if that is meant'
        )
    array = np.array(value, order=definition.orders.get(argument.name, "C"))
    return structs.without_stray_padding(array) if array.dtype.names else array


def inputs_of(
    definition: Definition, settings: Settings, seed: int, fixed_seed: int | None = None
) -> Arrays:
    """What `inputs` returns, and the parameters that are arguments too. The fixed inputs may have
    another seed."""
    sources = {"rng": np.random.default_rng(seed), "seed": seed}
    if definition.fixed:
        sources["fixed_rng"] = np.random.default_rng(
            [seed if fixed_seed is None else fixed_seed, 1]
        )
    given = definition.call("inputs", settings, **sources)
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


def _held(
    definition: Definition,
    settings: Settings,
    slot: Argument,
    wanted: NDArray[Any],
    dtype: np.dtype[Any],
) -> NDArray[Any]:
    """The reference's output, unless the output's type would wrap or cut it. Integers get that
    type, and floats keep their precision."""
    if wanted.dtype == dtype:
        return wanted
    if wanted.dtype.names or dtype.names:
        given, due = (
            dict(structs.members(slot.name, np.empty(0, t))) for t in (wanted.dtype, dtype)
        )
        if {n: a.shape for n, a in given.items()} != {n: a.shape for n, a in due.items()}:
            raise definition.mistake(
                f"reference() gives {wanted.dtype} for {slot.name}, which holds {slot.c_type}; "
                f"use {structs.in_python(dtype)}"
            )
        for label, member in structs.members(slot.name, wanted):
            inner = slot._replace(name=label, c_type=str(due[label].dtype))
            _held(definition, settings, inner, member, due[label].dtype)
        return wanted
    if dtype.kind not in "biufc":
        return wanted
    real = wanted if dtype.kind == "c" else wanted.real
    with np.errstate(all="ignore"):
        held = real.astype(dtype)
        if dtype.kind in "fc":
            is_lost = np.isfinite(real) & ~np.isfinite(held)
        elif slot.c_type == "char" and wanted.itemsize == 1:  # it stands for bytes of either sign
            is_lost = np.False_
        else:  # the way back undoes a wrap of the sign, and a comparison may round
            is_lost = (held.astype(real.dtype) != real) | ((held < 0) != (real < 0))
    if wanted.dtype.kind == "c" and dtype.kind != "c":
        is_lost = is_lost | (wanted.imag != 0)
    if is_lost.any():
        index = int(flat(is_lost).argmax())
        raise definition.mistake(
            f"at {in_words(settings)}, reference() gives {flat(wanted)[index]} for "
            f"{element(slot.name, wanted, index)}, which {slot.c_type} cannot hold; declare a "
            f"wider type, or if that is meant, return it with .astype(np.{dtype})"
        )
    return wanted if dtype.kind in "fc" else held


def make_problem(definition: Definition, settings: Settings, seed: int) -> Problem:
    """The inputs for a seed, and the reference's outputs."""
    return _solved(definition, settings, inputs_of(definition, settings, seed))


def _solved(definition: Definition, settings: Settings, inputs: Arrays) -> Problem:
    copies = {name: as_given(value.copy("A")) for name, value in inputs.items()}
    capacities = definition.capacities(settings, copies)
    returned = outputs_of(
        definition, definition.call("reference", settings, **copies), "reference()"
    )
    outputs = {
        name: np.array(value, order=definition.orders.get(name, "C"))
        for name, value in returned.items()
    }
    for slot in definition.declaration.slots:
        name, output = slot.name, outputs.get(slot.name)
        if output is None and name not in inputs:
            raise definition.mistake(
                f"nothing gives {name!r}; return it from reference(), or from inputs()"
            )
        if output is None:
            continue
        size = 1 if name == RESULT else inputs[name].size if name in inputs else output.size
        kinds = {each.kind for each in structs.member_types(name, output.dtype).values()}
        if name in capacities:
            room = math.prod(capacities[name])
            if room < output.size or (name in inputs and room != size):
                raise definition.mistake(
                    f"at {in_words(settings)}, capacity() gives {room} for {name!r}, which has "
                    f"{size} elements; give {'as many' if name in inputs else 'at least as many'}"
                )
            size = output.size
        if not kinds <= {*"biufc"} or output.size != size:
            shorter = ", or give it a capacity()" if output.size < size else ""
            raise definition.mistake(
                f"reference() gives {output.size} of {output.dtype} for {name!r}; "
                f"give {size} numbers{shorter}"
            )
        dtype = output.dtype if slot.dtype is None else slot.dtype
        outputs[name] = _held(
            definition, settings, slot, output, inputs[name].dtype if name in inputs else dtype
        )
    for name in (n for n in definition.fixed or () if n in outputs):
        raise definition.mistake(f"FIXED has {name}, which reference() returns; list only inputs")
    if not outputs:
        raise definition.mistake("reference() returns no output; return at least one")
    return Problem(inputs, outputs, {n: room for n, room in capacities.items() if n in outputs})


def _misfit(definition: Definition, own: Arrays, first: Arrays) -> str | None:
    """An input that seems to follow from the fixed ones, if those are to be swapped for others."""
    fixed = definition.fixed or ()
    if all(own[name].tobytes() == first[name].tobytes() for name in fixed):
        return None
    lengths = [(len(own[name]), len(first[name])) for name in fixed if own[name].ndim]
    for name in (name for name in own if name in first and name not in fixed):
        values = () if own[name].ndim else (own[name].item(), first[name].item())
        if own[name].shape != first[name].shape or (values in lengths and len({*values}) > 1):
            return name
    return None


def later_problem(
    definition: Definition, settings: Settings, seed: int, index: int, first: Problem | None
) -> Problem | None:
    """Another problem that goes with a seed's own, from 1 on, and has the fixed inputs of that
    `first`. A file that takes only some seeds gets a warning, and gives none."""
    try:
        inputs = inputs_of(definition, settings, seed + _SEED_STEP * index, seed)
        if not (misfit := first and _misfit(definition, inputs, first.inputs)):
            fixed = {name: first.inputs[name] for name in definition.fixed or ()} if first else {}
            return _solved(definition, settings, inputs | fixed)
    except InputError as error:
        cause = str(error).removeprefix(str(definition.path)).lstrip(":, ")
        definition.warn(
            f"calls repeat their inputs, since seed {seed + _SEED_STEP * index} fails: {cause}",
            topic="later seeds",
        )
        return None
    raise definition.mistake(
        f"{misfit} may not fit the fixed inputs of another seed; add it to FIXED, or have inputs() "
        "draw those from fixed_rng"
    )


def warn_of_tolerances(definition: Definition, settings: Settings, problem: Problem) -> None:
    """Say so if an element of these outputs could be wholly wrong, and pass."""
    members = (
        (label, wanted, slot)
        for slot in definition.declaration.slots
        if slot.name in problem.outputs
        for label, wanted in structs.members(slot.name, problem.outputs[slot.name])
    )
    for label, wanted, slot in members:
        declared = {} if slot.dtype is None else structs.member_types(slot.name, slot.dtype)
        dtype, tolerance = declared.get(label, wanted.dtype), definition.tolerance_of(label)
        if dtype.kind not in "fc" or not tolerance.limits:
            continue
        if len(swallowed := tolerance.swallowed(flat(wanted), dtype)):
            first = int(swallowed[0])
            is_by_element = tolerance.limits.keys() & {RELATIVE, ULPS}
            definition.warn(
                f"{tolerance}, which lets elements be wholly wrong: at {in_words(settings)}, 0 "
                f"would pass for {len(swallowed)} of {wanted.size}, such as "
                f"{element(label, wanted, first)} = {flat(wanted)[first]:.3g}; "
                + (
                    "lower it"
                    if is_by_element
                    else f"set {RELATIVE} or {ULPS}, which hold each element"
                ),
                topic=f"tolerance of {slot.name}",
            )
