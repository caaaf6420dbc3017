"""The headers that are written from a declaration: for the harness's C, and for each stage."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...workers.scratch import scratch_folder
from .c_types import INCLUDES
from .declaration import Argument, Declaration, SetUp
from .definition import Definition

_FLOATS = {2: "_Float16", 4: "float", 8: "double"}


@functools.cache
def written(name: str, text: str) -> Path:
    """A header in a folder of its own."""
    (path := scratch_folder() / name).write_text(text, "utf-8")
    return path


def _in_c(dtype: np.dtype[Any]) -> str:
    """A type with none of the user's names, which might be the harness's too."""
    if dtype.names:
        members = (
            f"{_in_c(each.base)} m{index}{''.join(f'[{side}]' for side in each.shape)}; "
            for index, each in enumerate(dtype[name] for name in dtype.names)
        )
        return f"struct {{ {''.join(members)}}}"
    if dtype.kind in "fc":
        return _FLOATS[np.finfo(dtype).bits // 8] + (" _Complex" if dtype.kind == "c" else "")
    return "bool" if dtype.kind == "b" else f"{dtype.name}_t"


def _call(slots: Sequence[Argument], chosen: Sequence[Argument]) -> tuple[str, str]:
    """The types of some arguments, and their values from `at`, the addresses of all slots."""
    indexes = [(slots.index(each), each.is_pointer) for each in chosen]
    types = ("void *" if is_pointer else f"type_{i}" for i, is_pointer in indexes)
    values = (f"at[{i}]" if is_pointer else f"*(type_{i} *)at[{i}]" for i, is_pointer in indexes)
    return ", ".join(types) or "void", ", ".join(values)


def for_calls(declaration: Declaration, set_up: SetUp | None = None) -> str:
    """kernel.h, which tells the harness's C how to call the kernel and its set-up."""
    slots, last = declaration.slots, len(declaration.slots) - 1
    typedefs = "".join(
        f"typedef {_in_c(slot.dtype)} type_{index};\n"
        for index, slot in enumerate(slots)
        if slot.dtype is not None and (slot == declaration.result or not slot.is_pointer)
    )
    types, values = _call(slots, declaration.arguments)
    named = ", ".join(f"{each} a{index}" for index, each in enumerate(types.split(", ")))
    returned, store, body = "void", "", ""
    if declaration.result:
        returned = f"type_{last}"
        store, body = f"*({returned} *)at[{last}] = ", f"return ({returned}){{0}};"
    fixed = set_up.arguments if set_up else ()
    fixed_types, fixed_values = _call(slots, fixed)
    marks = ", ".join(str(int(slot in fixed and slot.is_pointer)) for slot in slots)
    return (
        f"{INCLUDES}{typedefs}{returned} empty_kernel({named}) {{ {body} }}\n"
        f"typedef {returned} kernel({types});\n"
        f"enum {{ SLOTS = {len(slots)} }};\n"
        f"#define CALL(function, at) ({store}function({values}))\n"
        f"#define SET_UP(function, at) (((void (*)({fixed_types}))(function))({fixed_values}))\n"
        f"static const bool IS_FIXED[] = {{{marks}}};\n"
    )


def _prototypes(definition: Definition, is_cpp: bool) -> str:
    """Those of the kernel and of any set-up. In C++ they have no names, which may be its words."""

    def prototype(returned: str, function: Declaration | SetUp) -> str:
        types = ", ".join(each.spelling for each in function.arguments) or "void"
        if not is_cpp:
            return f"{returned} {function.name}({types});\n"
        types = re.sub(r"\[\](\[\w*\])*\[\*\](\[[\w*]*\])*", "*", types)
        return f'extern "C" {returned} {function.name}({types});\n'

    declaration, set_up = definition.declaration, definition.set_up
    returned = declaration.result.c_type if declaration.result else "void"
    kernel = prototype(returned, declaration) if is_cpp else f"{declaration.text};\n"
    return kernel + (prototype("void", set_up) if set_up else "")


def _in_language(text: str, is_cpp: bool, has_std_complex: bool) -> str:
    start = INCLUDES
    if is_cpp:
        text = re.sub(r"\b_Bool\b", "bool", text)
    if has_std_complex:
        start += "#include <complex>\n"
        text = re.sub(r"\b(float|double) _Complex\b", r"std::complex<\1>", text)
    return f'{start}#line 1 "DECLARATION"\n{text}'


def before_a_stage(definition: Definition, is_cpp: bool, has_std_complex: bool) -> str:
    """The types and the prototype, so that the compiler finds a signature that differs."""
    text = f"{definition.declaration.definitions}\n{_prototypes(definition, is_cpp)}"
    return _in_language(text, is_cpp, has_std_complex)


def after_a_stage(definition: Definition, is_cpp: bool, has_std_complex: bool) -> str:
    """What a stage that defines the types itself has to agree with."""
    assertions = "".join(
        f"{'static_assert' if is_cpp else '_Static_assert'}({fact.expression} == {value}, "
        f'"{fact.subject} is laid out differently in DECLARATION");\n'
        for fact, value in definition.declaration.layout
    )
    return _in_language(assertions + _prototypes(definition, is_cpp), is_cpp, has_std_complex)
