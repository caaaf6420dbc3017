"""A kernel's C declaration: the types that it defines, and the function's arguments."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from . import c_types, structs
from .c_types import Fact, Types

#: The name of the output that a function returns, and that name as an argument of Python's.
RESULT, RESULT_IN_PYTHON = "return", "result"
_QUALIFIERS = re.compile(r"\b(const|volatile|restrict|__restrict|__restrict__)\b")
_COMPLEX = re.compile(
    r"\b(?:(float|double)\s+(?:complex|_Complex)|(?:complex|_Complex)\s+(float|double))\b"
)


class Argument(NamedTuple):
    """One argument of the kernel. `dtype` is None for a pointer to void."""

    name: str
    c_type: str
    dtype: np.dtype[Any] | None
    is_pointer: bool
    is_writable: bool
    #: Its whole type, without its name and without the names of other arguments.
    spelling: str = ""

    @property
    def number_types(self) -> list[np.dtype[Any]]:
        """The types of the numbers in it, if they are known."""
        return [] if self.dtype is None else [*structs.member_types("", self.dtype).values()]


class SetUp(NamedTuple):
    """The function in which a stage does work once for many calls. It returns nothing."""

    name: str
    arguments: tuple[Argument, ...]


def _with_plain_complex(text: str) -> str:
    """Complex types as they are written with no header."""
    return _COMPLEX.sub(lambda found: f"{found[1] or found[2]} _Complex", text)


def _argument(text: str, types: Types) -> Argument:
    """An argument, as yet without its `dtype`."""
    parts = re.fullmatch(
        r"\s*([\w\s]+?[\s*][\w\s*]*?)\b([A-Za-z_]\w*)\s*((?:\[[^\]]*\]\s*)*)", text
    )
    base = parts[1].partition("*")[0] if parts else ""
    c_type = " ".join(_QUALIFIERS.sub("", base).split())
    if not (parts and c_type) or parts[1].count("*") + bool(parts[3]) > 1:
        raise ValueError(
            f"has the argument {text.strip()!r}; give each a name, and make it a number, a struct, "
            "or a pointer to those"
        )
    is_pointer = "*" in parts[1] or bool(parts[3]) or types.decays(c_type)
    sides = re.findall(r"\[([^\]]*)\]", parts[3])
    brackets = "".join(f"[{s if s.strip().isdigit() else '*'}]" for s in sides[1:])
    spelling = re.sub(r"\b(__)?restrict(__)?\b", "", parts[1]) + (f"[]{brackets}" if sides else "")
    is_writable = is_pointer and "const" not in base.split()
    return Argument(parts[2], c_type, None, is_pointer, is_writable, spelling)


def _typed(argument: Argument, types: Types, is_value: bool) -> Argument:
    dtype = types.dtype(argument.c_type)
    if is_value and (dtype is None or dtype.shape or not structs.is_natural(dtype)):
        raise ValueError(
            f"passes {argument.c_type} by value, which it cannot; pass a pointer to it"
        )
    return argument._replace(dtype=None if dtype is None else dtype.base)


@dataclass(frozen=True)
class Declaration:
    """One C function."""

    #: The prototype alone.
    text: str
    name: str
    arguments: tuple[Argument, ...]
    result: Argument | None
    #: The C that stands before it, and the layout of the types that this gives it.
    definitions: str = ""
    layout: tuple[tuple[Fact, int], ...] = ()

    @classmethod
    def parse(cls, text: str, compiler: Sequence[str] = ("cc",)) -> Declaration:
        """Reads a C prototype, which may follow definitions and directives. Only those need the
        `compiler` and its flags. Raises a ValueError whose words follow "DECLARATION"."""
        text = re.sub(r'/\*.*?\*/|//[^\n]*|\bextern\s*"C"(?!\s*\{)', " ", text, flags=re.DOTALL)
        text = _with_plain_complex(text).rstrip("; \t\r\n")
        definitions = "".join(
            re.findall(r"\A(?:.*(?:[;}]|^[ \t]*#[^\n]*))?", text, re.DOTALL | re.M)
        )
        if definitions:
            text = _with_plain_complex(c_types.preprocessed(text, compiler))
        *others, text = c_types.statements(text) or [""]
        if not (parts := re.fullmatch(r"([\w\s]+?)\s+([A-Za-z_]\w*)\s*\(([^()]+)\)", text)):
            raise ValueError(
                "does not end in one C function that returns a number, a struct or void; write it "
                'like "void scale(int n, const float *x, float *y);"'
            )
        types, returned = Types(others), parts[1].removeprefix("extern ")
        arguments = [_argument(each, types) for each in parts[3].split(",")]
        if len({each.name for each in arguments}) < len(arguments):
            raise ValueError("has two arguments of one name; rename one")
        if types.decays(returned):
            raise ValueError("returns a pointer; return a number, a struct or void")
        named = dict.fromkeys([returned, *(each.c_type for each in arguments)])
        types.measure(named, definitions, compiler)
        result = Argument(RESULT, returned, None, True, True)
        return cls(
            text,
            parts[2],
            tuple(_typed(each, types, not each.is_pointer) for each in arguments),
            None if types.dtype(returned) is None else _typed(result, types, is_value=True),
            definitions,
            tuple(types.layout.items()),
        )

    @property
    def slots(self) -> tuple[Argument, ...]:
        """What a call reads or writes, in the order of its array of addresses."""
        return (*self.arguments, *filter(None, [self.result]))
